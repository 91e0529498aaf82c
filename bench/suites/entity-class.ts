// Reading into a class made by `entityClass`, beside one given to `defineEntity`.
import { type Class, connect, entityClass, mapRows } from "rowcast";
import { definitionOf } from "../contenders/declarations.ts";
import { entityOf } from "../contenders/rowcast.ts";
import { compare } from "../measure.ts";
import { MADE_UP, rowsOf } from "../workloads/made-up.ts";
import { sqliteWith } from "../workloads/on-sqlite.ts";
import { digestOf, selectOf } from "../workloads/workload.ts";

for (const workload of MADE_UP) {
  const db = await connect(sqliteWith(workload));
  const table = await db.table(selectOf(workload));
  const defined = entityOf(workload);
  class Extended extends entityClass(definitionOf(workload)) {}
  const outcome = (items: unknown) => digestOf(workload, items);
  const reads: Record<string, (entity: Class) => unknown> = {
    "SQLite query": (entity) => db.query(entity, selectOf(workload)),
    mapRows: (entity) => mapRows(entity, table),
  };
  for (const [way, read] of Object.entries(reads)) {
    await compare({
      title: `${way} into an entityClass: ${rowsOf(workload)}`,
      target: 1.05,
      sides: [
        { name: "defineEntity", run: () => read(defined), outcome },
        { name: "rowcast", run: () => read(Extended), outcome },
      ],
    });
  }
}
