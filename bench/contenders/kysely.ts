// Kysely with its reads compiled once. It gives the driver's row objects, which are converted in place.
import {
  CompiledQuery,
  Kysely,
  type Dialect as KyselyDialect,
  MysqlDialect,
  PostgresDialect,
  SqliteDialect,
} from "kysely";
import { type Dialect, type Item, keyOf, patchedOf, type Workload } from "../workloads/workload.ts";
import { withNesting } from "./by-hand.ts";
import { type Access, type Address, batchesOf, type Contender, RANGE_LENGTH } from "./contender.ts";
import { mysqlPool, postgresPool } from "./pools.ts";
import { columnsMapper, recordMapper } from "./written-out.ts";

type Tables = Record<string, Item>;

function dialectOf(address: Address): KyselyDialect {
  if (address.dialect === "sqlite") return new SqliteDialect({ database: address.handle });
  if (address.dialect === "postgres") return new PostgresDialect({ pool: postgresPool(address.url) });
  return new MysqlDialect({ pool: mysqlPool(address.url) as never });
}

export function openKysely(address: Address): Contender {
  const db = new Kysely<Tables>({ dialect: dialectOf(address) });
  return {
    ways: (workload) => ({ Kysely: withNesting(workload, (each) => accessOf(db, each, address.dialect)) }),
    close: () => db.destroy(),
  };
}

function accessOf(db: Kysely<Tables>, workload: Workload, dialect: Dialect): Access {
  const { one, many } = recordMapper(workload, dialect);
  const { one: toRow, many: toColumns } = columnsMapper(workload, dialect);
  const key = keyOf(workload).column;
  const selected = workload.fields.map(({ column, property }) => `${column} as ${property}`);
  const select = db.selectFrom(workload.table).select(selected);
  const all = select.compile();
  const range = select.where(key, ">=", 0).orderBy(key).limit(RANGE_LENGTH).compile();
  const byKey = select.where(key, "=", 0).compile();
  const run = (query: CompiledQuery, parameters: unknown[]) => db.executeQuery({ ...query, parameters });
  async function update(id: unknown, row: Item): Promise<Item> {
    const query = db.updateTable(workload.table).set(row).where(key, "=", id);
    if (dialect !== "mysql") return one(await query.returning(selected).executeTakeFirst());
    await query.execute();
    return one((await run(byKey, [id])).rows[0]);
  }
  return {
    select: (select) => db.executeQuery(CompiledQuery.raw(select)),
    readTwo: (first, second) =>
      db
        .transaction()
        .execute(async (tx) => [
          one((await tx.executeQuery({ ...byKey, parameters: [first] })).rows[0]),
          one((await tx.executeQuery({ ...byKey, parameters: [second] })).rows[0]),
        ]),
    async insertOne(item) {
      // On MariaDB, only executeQuery gives the rows of a RETURNING.
      const query = db.insertInto(workload.table).values(toRow(item)).returning(selected);
      return one((await db.executeQuery(query.compile())).rows[0]);
    },
    update: (id, value) => update(id, { [patchedOf(workload).column]: value }),
    save: (item) => update(item[keyOf(workload).property], { ...toRow(item), [key]: undefined }),
    all: async () => many((await run(all, [])).rows),
    range: async (from) => many((await run(range, [from, RANGE_LENGTH])).rows),
    byKey: async (id) => one((await run(byKey, [id])).rows[0]),
    insert: (items) =>
      db.transaction().execute(async (tx) => {
        for (const batch of batchesOf(items))
          await tx.insertInto(workload.table).values(toColumns(batch)).execute();
      }),
  };
}
