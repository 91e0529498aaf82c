// A thread that reads rows by key whenever it is asked to, and answers with a digest of some of them.
import { parentPort, workerData } from "node:worker_threads";
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import { openRowcast } from "../contenders/rowcast.ts";
import { repeat } from "../repetition.ts";
import { ORDERS } from "../workloads/made-up.ts";
import { sqliteWith } from "../workloads/on-sqlite.ts";
import { digestOf } from "../workloads/workload.ts";

export interface Lookups {
  /** By hand, or through rowcast at this point of a transaction. */
  readonly situation: "by hand" | "before" | "inside" | "after";
  readonly times: number;
}

const DIGESTED_ROWS = 20;

async function prepare({ situation, times }: Lookups): Promise<() => Promise<unknown[]>> {
  const address = { dialect: "sqlite", handle: sqliteWith(ORDERS) } as const;
  if (situation === "by hand") {
    const { byKey } = (await openByHand(address)).ways(ORDERS)[BY_HAND]!;
    return () => repeat(times, ORDERS.count, byKey!);
  }
  const { db, ways } = await openRowcast(address);
  const { byKey } = ways(ORDERS).rowcast!;
  const read = () => repeat(times, ORDERS.count, byKey!);
  if (situation === "after") await db.transaction(() => byKey!(1));
  return situation === "inside" ? () => db.transaction(read) : read;
}

const read = await prepare(workerData);
parentPort!.on("message", async () => {
  parentPort!.postMessage(digestOf(ORDERS, (await read()).slice(-DIGESTED_ROWS)));
});
