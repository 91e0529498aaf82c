// Rows that are already in memory, as better-sqlite3 gave them.
import { DataTable, mapRows } from "rowcast";
import { NODE_FLAGS, outputOf } from "../child.ts";
import { BY_HAND } from "../contenders/by-hand.ts";
import { entityOf } from "../contenders/rowcast.ts";
import { withClassTransformer, withZod } from "../contenders/validators.ts";
import { instanceMapper, recordCopier } from "../contenders/written-out.ts";
import { compare } from "../measure.ts";
import { MADE_UP, ORDERS, rowsOf } from "../workloads/made-up.ts";
import { sqliteWith } from "../workloads/on-sqlite.ts";
import { aliasedSelectOf, digestOf, type Item, selectOf } from "../workloads/workload.ts";

for (const workload of MADE_UP) {
  const select = sqliteWith(workload).prepare<[], never[]>(selectOf(workload)).raw();
  const rows = select.all();
  const table = new DataTable(
    select.columns().map(({ name }) => name),
    rows,
  );
  const [entity, byHand] = [entityOf(workload), instanceMapper(workload, "sqlite")];
  const outcome = (items: unknown) => digestOf(workload, items);
  await compare({
    title: `mapRows: ${rowsOf(workload)}`,
    target: workload === ORDERS ? 1 : undefined,
    sides: [
      { name: BY_HAND, run: () => byHand.many(rows), outcome },
      { name: "rowcast", run: () => mapRows(entity, table), outcome },
    ],
  });
}

const records = sqliteWith(ORDERS).prepare<[], Item>(aliasedSelectOf(ORDERS)).all();
const order = entityOf(ORDERS);
const mappers = {
  [BY_HAND]: recordCopier(ORDERS, "sqlite").many,
  rowcast: (rows: Item[]) => mapRows(order, rows),
  zod: withZod(ORDERS, "sqlite"),
  "class-transformer": withClassTransformer(ORDERS),
};
await compare({
  title: `mapRows: ${rowsOf(ORDERS)}, from objects`,
  sides: Object.entries(mappers).map(([name, map]) => ({
    name,
    run: () => map(records),
    outcome: (items) => digestOf(ORDERS, items),
  })),
});

const flags = [...NODE_FLAGS, "--disallow-code-generation-from-strings"];
process.stdout.write(outputOf(new URL("../probes/interpreter.ts", import.meta.url), [], flags));
