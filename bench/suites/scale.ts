// What grows with the data: time and peak memory at a million rows, and the caches of statements and mappers.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { laterOutputOf } from "../child.ts";
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import type { Address } from "../contenders/contender.ts";
import { entityOf, openRowcast } from "../contenders/rowcast.ts";
import { LABELS, type ThrowawayDatabase, withDatabase } from "../databases.ts";
import { compare, isChosen, record, sized, spelled } from "../measure.ts";
import { createTableOf, ORDERS } from "../workloads/made-up.ts";
import { type Dialect, digestOf, selectOf } from "../workloads/workload.ts";

const COPIES = 10;
const MANY = ORDERS.count * COPIES;
const LARGE = { ...ORDERS, table: "many_orders" };
/** A server's caches hold a few hundred statements, and each new one costs round trips. */
const STATEMENTS = { sqlite: sized(100_000), postgres: sized(20_000), mysql: sized(20_000) };
const MOST_RETAINED_MB = 2;

async function fill(database: ThrowawayDatabase): Promise<void> {
  const { address } = database;
  for (const each of [ORDERS, LARGE]) await database.run(createTableOf(each, address.dialect));
  const byHand = await openByHand(address);
  await byHand.ways(ORDERS)[BY_HAND]!.insert!(ORDERS.make(ORDERS.count));
  await byHand.close();
  const others = ORDERS.fields.slice(1).map(({ column }) => column);
  for (let copy = 0; copy < COPIES; copy++)
    await database.run(
      `insert into ${LARGE.table} select id + ${copy * ORDERS.count}, ${others} from ${ORDERS.table}`,
    );
  for (const { table } of [ORDERS, LARGE]) await database.settle(table);
}

async function measureGrowth(address: Address): Promise<void> {
  const { db, close } = await openRowcast(address);
  const entity = entityOf(ORDERS);
  const side = (name: string, workload: typeof ORDERS, count: number) => ({
    name,
    run: () => db.query(entity, selectOf(workload)),
    outcome(result: unknown) {
      const orders = result as { id: number }[];
      assert.equal(orders.length, count);
      return digestOf(
        ORDERS,
        orders.filter(({ id }) => id <= ORDERS.count),
      );
    },
  });
  await compare({
    title: `${LABELS[address.dialect]}: read ${spelled(MANY)} rows`,
    target: 12,
    rounds: 3,
    sides: [
      side(`rowcast, ${spelled(ORDERS.count)} rows`, ORDERS, ORDERS.count),
      side("rowcast", LARGE, MANY),
    ],
  }).finally(close);
}

async function probe<T>(name: string, ...args: unknown[]): Promise<T> {
  return JSON.parse(await laterOutputOf(new URL(`../probes/${name}.ts`, import.meta.url), args.map(String)));
}

async function measurePeak(dialect: Dialect, place: string): Promise<void> {
  for (const [{ table }, count] of [
    [ORDERS, ORDERS.count],
    [LARGE, MANY],
  ] as const) {
    const title = `${LABELS[dialect]}: peak memory to read ${spelled(count)} rows`;
    if (!isChosen(title)) continue;
    const peakOf = (side: string) =>
      probe<{ mb: number; count: number }>("peak-memory", dialect, place, table, side);
    const [byHand, rowcast] = [await peakOf(BY_HAND), await peakOf("rowcast")];
    assert.deepEqual([byHand.count, rowcast.count], [count, count]);
    record({ title: `${title}, ${BY_HAND}`, value: byHand.mb, unit: "MB" });
    record({ title, value: rowcast.mb / byHand.mb, unit: `of ${BY_HAND}`, target: 1 });
  }
}

async function measureRetention(dialect: Dialect, place: string): Promise<void> {
  const title = `${LABELS[dialect]}: ${spelled(STATEMENTS[dialect])} distinct statements and shapes`;
  if (!isChosen(title)) return;
  const url = dialect === "sqlite" ? `sqlite:${place}` : place;
  const { heap, resident } = await probe<{ heap: number; resident: number }>(
    "retention",
    url,
    STATEMENTS[dialect],
  );
  record({ title: `${title}, heap growth`, value: heap, unit: "MB", target: MOST_RETAINED_MB });
  record({ title: `${title}, resident growth`, value: resident, unit: "MB" });
}

const folder = mkdtempSync(join(tmpdir(), "rowcast-bench-"));
try {
  for (const dialect of ["sqlite", "postgres", "mysql"] as const)
    await withDatabase(dialect, async (database) => {
      const { address } = database;
      await fill(database);
      await measureGrowth(address);
      const place = address.dialect === "sqlite" ? join(folder, "orders.db") : address.url;
      if (address.dialect === "sqlite") await address.handle.backup(place);
      await Promise.all([measurePeak(dialect, place), measureRetention(dialect, place)]);
    });
} finally {
  rmSync(folder, { recursive: true, force: true });
}
