// Reads one table in a process of its own, and prints how far that raised the resident memory.
import { readFileSync } from "node:fs";
import BetterSqlite3 from "better-sqlite3";
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import type { Address } from "../contenders/contender.ts";
import { openRowcast } from "../contenders/rowcast.ts";
import { ORDERS } from "../workloads/made-up.ts";
import type { Dialect } from "../workloads/workload.ts";

function peakKilobytes(): number {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  // Linux starts a child's maxRSS at its parent's size.
  return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "utf8"))![1]);
}

const [dialect, place, table, side] = process.argv.slice(2) as [Dialect, string, string, string];
const address: Address =
  dialect === "sqlite" ? { dialect, handle: new BetterSqlite3(place) } : { dialect, url: place };
const contender = await (side === BY_HAND ? openByHand : openRowcast)(address);
const { all, byKey } = contender.ways({ ...ORDERS, table })[side]!;
await byKey!(1);
gc!();
const before = process.memoryUsage.rss();
const { length } = await all!();
const mb = (peakKilobytes() * 1024 - before) / 2 ** 20;
await contender.close();
console.log(JSON.stringify({ mb, count: length }));
