// Transactions use an AsyncLocalStorage, which before Node 24 slows every promise in its thread while it
// is on. That would slow a hand-written side too and hide the cost, so each side has a thread of its own.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { BY_HAND } from "../contenders/by-hand.ts";
import { compare, sized, spelled } from "../measure.ts";
import type { Lookups } from "../probes/lookups.ts";

const times = sized(20_000);
const situations: Record<string, Lookups["situation"]> = {
  [BY_HAND]: "by hand",
  rowcast: "after",
  "rowcast, before any transaction": "before",
  "rowcast, inside a transaction": "inside",
};
const probe = JSON.stringify(new URL("../probes/lookups.ts", import.meta.url));
// A thread does not inherit the loader of TypeScript.
const source = `import("tsx/esm/api").then(({ register }) => register() && import(${probe}))`;

const sides = Object.entries(situations).map(([name, situation]) => {
  const workerData: Lookups = { situation, times };
  const worker = new Worker(source, { eval: true, execArgv: [], workerData });
  const run = async () => {
    worker.postMessage("run");
    return (await once(worker, "message"))[0];
  };
  return { name, run, worker };
});
await compare({
  title: `SQLite: one row by key after a transaction, ${spelled(times)} times`,
  target: 1.25,
  sides,
});
for (const { worker } of sides) await worker.terminate();
