// Runs statements that all differ in text, columns and target, and prints the memory that they leave behind.
import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { connect, t } from "rowcast";
import { entityOf } from "../contenders/rowcast.ts";
import { ORDERS } from "../workloads/made-up.ts";

const count = Number(process.argv[3]);
/** Fills the caches, which may then keep their size and no more. */
const WARM_UP = Math.ceil(count / 5);
const db = await connect(process.argv[2]!);
const order = entityOf(ORDERS);

async function run(from: number, to: number): Promise<void> {
  for (let turn = from; turn < to; turn++) {
    const name = `extra${turn}`;
    const statement = `select orders.*, ${turn} as ${name} from orders where id = 1`;
    // In turn, a lasting class with new columns, and a new target.
    if (turn % 2 === 0) assert.equal((await db.query(order, statement))[0]!.id, 1);
    else assert.equal((await db.query({ [name]: t.int() }, statement))[0]![name], turn);
  }
}

async function settledMemory(): Promise<NodeJS.MemoryUsage> {
  // Native objects and weak entries are released only after the collection that finds them.
  for (let pass = 0; pass < 3; pass++) {
    gc!();
    await setImmediate();
  }
  return process.memoryUsage();
}

await run(0, WARM_UP);
const before = await settledMemory();
await run(WARM_UP, WARM_UP + count);
const after = await settledMemory();
await db.close();
const growth = (kind: "heapUsed" | "rss"): number => (after[kind] - before[kind]) / 2 ** 20;
console.log(JSON.stringify({ heap: growth("heapUsed"), resident: growth("rss") }));
