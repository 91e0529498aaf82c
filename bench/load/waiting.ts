// What one caller's work on SQLite costs the others: a long queue, a long write and an open transaction.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, type Database, t } from "rowcast";
import { compare, isChosen, record, type Side, sized, spelled } from "../measure.ts";
import { makeOrders, Order } from "../mixed-rows.ts";
import { createTableOf, ORDERS } from "../workloads/made-up.ts";

const [FEW_CALLS, MANY_CALLS] = [sized(100_000), sized(400_000)];
const LONG_INSERT_ROWS = sized(300_000);
const OPEN_MS = 500;
/** The longest that one caller should hold up another. */
const LONGEST_WAIT_MS = 50;

/** Calls `meanwhile` from outside a transaction, which runs `work` and stays open until `meanwhile` has resolved. */
async function besideTransaction<T>(
  db: Database,
  work: () => Promise<unknown>,
  meanwhile: () => Promise<T>,
): Promise<T> {
  let begun!: () => void;
  const outside = new Promise<void>((resolve) => {
    begun = resolve;
  }).then(meanwhile);
  await db.transaction(async () => {
    await work();
    begun();
    await outside;
  });
  return outside;
}

async function measureQueue(): Promise<void> {
  const db = await connect(":memory:");
  const side = (name: string, length: number): Side => ({
    name,
    async run() {
      const enqueue = async () => Array.from({ length }, (_, at) => db.one(t.int(), "select ?", [at]));
      return Promise.all(await besideTransaction(db, () => db.one(t.int(), "select 1"), enqueue));
    },
    outcome: (answers) =>
      assert.deepEqual(
        answers,
        Array.from({ length }, (_, at) => at),
      ) ?? "each its own answer",
  });
  await compare({
    title: `SQLite: a wait queue of ${spelled(MANY_CALLS)} calls`,
    // Linear, with the same fifth to spare as the other targets for growth.
    target: 4.8,
    rounds: 3,
    sides: [side(`rowcast, ${spelled(FEW_CALLS)} calls`, FEW_CALLS), side("rowcast", MANY_CALLS)],
  });
  await db.close();
}

async function withFile(title: string, measureMs: (db: Database) => Promise<number>): Promise<void> {
  if (!isChosen(title)) return;
  const folder = mkdtempSync(join(tmpdir(), "rowcast-bench-"));
  const db = await connect(`sqlite:${join(folder, "orders.db")}`);
  try {
    assert.equal(await db.one(t.text(), "pragma journal_mode = wal"), "wal");
    await db.script(createTableOf(ORDERS, "sqlite"));
    record({ title, value: await measureMs(db), unit: "ms", target: LONGEST_WAIT_MS });
  } finally {
    await db.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function longestGapMs(db: Database): Promise<number> {
  const [orders, items] = [db.repository(Order), makeOrders(LONG_INSERT_ROWS)];
  globalThis.gc?.();
  let [last, longest] = [performance.now(), 0];
  function tick(): void {
    const now = performance.now();
    longest = Math.max(longest, now - last);
    last = now;
  }
  const ticking = setInterval(tick, 1);
  await orders.insertMany(items).finally(() => clearInterval(ticking));
  tick();
  assert.equal(await orders.count(), items.length);
  return longest;
}

async function readBesideTransactionMs(db: Database): Promise<number> {
  const [orders, items] = [db.repository(Order), makeOrders(2)];
  await orders.insertMany(items);
  async function timeRead(): Promise<number> {
    const start = performance.now();
    assert.deepEqual(await orders.get(1), items[0]);
    return performance.now() - start;
  }
  await timeRead();
  const { reading } = await besideTransaction(
    db,
    () => orders.update(2, { gift: true }),
    () => sleep(OPEN_MS, { reading: timeRead() }),
  );
  return reading;
}

export async function measureWaiting(): Promise<void> {
  await measureQueue();
  await withFile(
    `SQLite file: longest gap in the event loop while inserting ${spelled(LONG_INSERT_ROWS)} rows`,
    longestGapMs,
  );
  await withFile(
    `SQLite file: a read while another caller's transaction is open for ${OPEN_MS} ms`,
    readBesideTransactionMs,
  );
}
