// Five million rows through `stream`, in a process whose heap could hold only a small part of them.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { NODE_FLAGS, outputOf } from "../child.ts";
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import { LABELS, type ThrowawayDatabase, withDatabase } from "../databases.ts";
import { isChosen, record, spelled } from "../measure.ts";
import { createTableOf, ORDERS } from "../workloads/made-up.ts";

const COPIES = 50;
const ROWS = ORDERS.count * COPIES;
const HEAP_MB = 128;
const PROBE = new URL("../probes/stream.ts", import.meta.url);

/** The join repeats the orders under new keys, which is far quicker than storing so many. */
const QUERY = `select id + first_id as id, ${ORDERS.fields.slice(1).map(({ column }) => column)}
  from copies cross join ${ORDERS.table}`;

async function fill(database: ThrowawayDatabase): Promise<void> {
  await database.run(createTableOf(ORDERS, database.address.dialect));
  const byHand = await openByHand(database.address);
  await byHand.ways(ORDERS)[BY_HAND]!.insert!(ORDERS.make(ORDERS.count));
  await byHand.close();
  const copies = Array.from({ length: COPIES }, (_, copy) => `(${copy * ORDERS.count})`);
  await database.run(`create table copies (first_id integer); insert into copies values ${copies}`);
  for (const table of [ORDERS.table, "copies"]) await database.settle(table);
}

function measure(title: string, url: string): void {
  const output = outputOf(PROBE, [url, QUERY], [...NODE_FLAGS, `--max-old-space-size=${HEAP_MB}`]);
  const { count, sumOfIds, heap, resident, seconds } = JSON.parse(output);
  assert.deepEqual([count, sumOfIds], [ROWS, (ROWS * (ROWS + 1)) / 2]);
  record({ title: `${title}, peak heap`, value: heap, unit: "MB", target: HEAP_MB });
  record({ title: `${title}, peak resident memory`, value: resident, unit: "MB" });
  // Not published, as this suite shares the machine with another.
  console.log(`${title}, time: ${seconds.toFixed(1)} s`);
}

const folder = mkdtempSync(join(tmpdir(), "rowcast-bench-"));
try {
  for (const dialect of ["sqlite", "postgres", "mysql"] as const) {
    const title = `${LABELS[dialect]}: stream ${spelled(ROWS)} rows with a ${HEAP_MB} MB heap`;
    if (!isChosen(title)) continue;
    await withDatabase(dialect, async (database) => {
      const { address } = database;
      const file = join(folder, "orders.db");
      await fill(database);
      if (address.dialect === "sqlite") await address.handle.backup(file);
      measure(title, address.dialect === "sqlite" ? `sqlite:${file}` : address.url);
    });
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
