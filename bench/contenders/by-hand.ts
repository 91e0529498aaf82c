// Unchecked code on each driver: prepared statements, rows as arrays, and a class with no decorators.
import type BetterSqlite3 from "better-sqlite3";
import type { Pool as MysqlPool, RowDataPacket } from "mysql2/promise";
import pg, { type CustomTypesConfig, type Pool } from "pg";
import { type Item, keyOf, sqlTypeOf, type Workload } from "../workloads/workload.ts";
import { type Access, type Address, batchesOf, byLength, type Contender } from "./contender.ts";
import { mysqlPool, postgresPool } from "./pools.ts";
import { statementsOf } from "./statements.ts";
import {
  columnArraysOf,
  inserterOf,
  instanceMapper,
  nestedByHand,
  parametersOf,
  rowParametersOf,
} from "./written-out.ts";

export const BY_HAND = "hand-written";

/** pg's own parser of timestamps is much slower than the engine's. */
const QUICK_DATES: CustomTypesConfig = {
  getTypeParser: (id) =>
    id === pg.types.builtins.TIMESTAMPTZ ? (text: string) => new Date(text) : pg.types.getTypeParser(id),
};

export async function openByHand(address: Address): Promise<Contender> {
  if (address.dialect === "sqlite") {
    const { handle } = address;
    return {
      ways: (workload) => ({
        [BY_HAND]: withNesting(workload, (each) => onSqlite(handle, each)),
        [`${BY_HAND}, 100-row INSERTs`]: { insert: batchesOnSqlite(handle, workload) },
      }),
      close: async () => {},
    };
  }
  if (address.dialect === "postgres") {
    const pool = postgresPool(address.url);
    return {
      ways: (workload) => ({
        [BY_HAND]: withNesting(workload, (each) => onPostgres(pool, each)),
        [`${BY_HAND}, own date parser`]: workload.fields.some(({ kind }) => kind === "instant")
          ? { ...onPostgres(pool, workload, QUICK_DATES), insert: undefined }
          : {},
        [`${BY_HAND}, unnest`]: { insert: unnestOnPostgres(pool, workload) },
      }),
      close: () => pool.end(),
    };
  }
  const pool = mysqlPool(address.url).promise();
  return {
    ways: (workload) => ({
      [BY_HAND]: withNesting(workload, (each) => onMysql(pool, each, "execute")),
      [`${BY_HAND}, text protocol`]: withNesting(workload, (each) => onMysql(pool, each, "query")),
    }),
    close: () => pool.end(),
  };
}

export function withNesting(workload: Workload, accessOf: (workload: Workload) => Access): Access {
  return { ...accessOf(workload), nested: nestedByHand(workload, (each) => accessOf(each).all) };
}

function onSqlite(handle: BetterSqlite3.Database, workload: Workload): Access {
  const text = statementsOf(workload, "sqlite");
  const { one, many } = instanceMapper(workload, "sqlite");
  const all = handle.prepare(text.all).raw();
  const range = handle.prepare(text.range).raw();
  const byKey = handle.prepare(text.byKey).raw();
  const insert = handle.transaction(inserterOf(workload, handle.prepare(text.insert(1))));
  const { inserted, saved } = rowParametersOf(workload, "sqlite");
  const returning = (sql: string) => handle.prepare(sql + text.returning).raw();
  const [insertOne, update, save] = [returning(text.insert(1)), returning(text.update), returning(text.save)];
  const readTwo = handle.transaction((first, second) => [one(byKey.get(first)), one(byKey.get(second))]);
  return {
    readTwo: async (first, second) => readTwo(first, second),
    insertOne: async (item) => one(insertOne.get(...inserted(item))),
    update: async (key, value) => one(update.get(value, key)),
    save: async (item) => one(save.get(...saved(item))),
    all: async () => many(all.all()),
    range: async (from) => many(range.all(from)),
    byKey: async (key) => one(byKey.get(key)),
    insert: async (items) => insert(items),
  };
}

function batchesOnSqlite(handle: BetterSqlite3.Database, workload: Workload): Access["insert"] {
  const statement = byLength((rows) => handle.prepare(statementsOf(workload, "sqlite").insert(rows)));
  const parameters = parametersOf(workload, "sqlite");
  const insert = handle.transaction((items: Item[]) => {
    for (const batch of batchesOf(items, 100)) statement(batch).run(...parameters(batch));
  });
  return async (items) => insert(items);
}

function onPostgres(pool: Pool, workload: Workload, types?: CustomTypesConfig): Access {
  const text = statementsOf(workload, "postgres");
  const { one, many } = instanceMapper(workload, "postgres");
  const parameters = parametersOf(workload, "postgres");
  const insert = byLength((rows) => ({ name: `${workload.table}_${rows}`, text: text.insert(rows) }));
  const prepare = (which: "all" | "range" | "byKey") => {
    const name = `${workload.table}_${which}`;
    return (values: number[]) => pool.query({ name, text: text[which], values, types, rowMode: "array" });
  };
  const [all, range, byKey] = [prepare("all"), prepare("range"), prepare("byKey")];
  const { inserted, saved } = rowParametersOf(workload, "postgres");
  const returning = (which: string, sql: string) => {
    const [name, whole] = [`${workload.table}_${which}`, sql + text.returning];
    return async (values: unknown[]) =>
      one((await pool.query({ name, text: whole, values, types, rowMode: "array" })).rows[0]);
  };
  const insertOne = returning("insertOne", text.insert(1));
  const [update, save] = [returning("update", text.update), returning("save", text.save)];
  const keyed = { name: `${workload.table}_byKey`, text: text.byKey, types, rowMode: "array" } as const;
  return {
    select: (sql) => pool.query(sql),
    async readTwo(first, second) {
      const client = await pool.connect();
      await client.query("begin");
      const items = [
        one((await client.query({ ...keyed, values: [first] })).rows[0]),
        one((await client.query({ ...keyed, values: [second] })).rows[0]),
      ];
      await client.query("commit");
      client.release();
      return items;
    },
    insertOne: (item) => insertOne(inserted(item)),
    update: (key, value) => update([value, key]),
    save: (item) => save(saved(item)),
    all: async () => many((await all([])).rows),
    range: async (from) => many((await range([from])).rows),
    byKey: async (key) => one((await byKey([key])).rows[0]),
    async insert(items) {
      const client = await pool.connect();
      await client.query("begin");
      for (const batch of batchesOf(items))
        await client.query({ ...insert(batch), values: parameters(batch) });
      await client.query("commit");
      client.release();
    },
  };
}

/** Sends each column as an array. */
function unnestOnPostgres(pool: Pool, workload: Workload): Access["insert"] {
  const { table, fields } = workload;
  const arrays = fields.map(({ kind }, at) => `unnest($${at + 1}::${sqlTypeOf(kind, "postgres")}[])`);
  const text = `insert into ${table} (${fields.map(({ column }) => column)}) select ${arrays}`;
  const columnsOf = columnArraysOf(workload, "postgres");
  return async (items) => {
    const client = await pool.connect();
    await client.query("begin");
    for (const batch of batchesOf(items))
      await client.query({ name: `${table}_unnest`, text, values: columnsOf(batch) });
    await client.query("commit");
    client.release();
  };
}

function onMysql(pool: MysqlPool, workload: Workload, method: "execute" | "query"): Access {
  const text = statementsOf(workload, "mysql");
  const { one, many } = instanceMapper(workload, "mysql");
  const parameters = parametersOf(workload, "mysql") as (items: Item[]) => string[];
  const insert = byLength(text.insert);
  const select = (sql: string, values: unknown[], on: Pick<MysqlPool, "execute"> = pool) =>
    on[method as "execute"]<RowDataPacket[]>({ sql, rowsAsArray: true }, values as string[]);
  const { inserted, saved } = rowParametersOf(workload, "mysql");
  const insertOne = text.insert(1) + text.returning;
  const { property } = keyOf(workload);
  // MariaDB's UPDATE has no RETURNING.
  async function updateAndRead(sql: string, values: unknown[], key: unknown): Promise<Item> {
    await select(sql, values);
    return one((await select(text.byKey, [key]))[0][0]);
  }
  return {
    select: (sql) => select(sql, []),
    async readTwo(first, second) {
      const connection = await pool.getConnection();
      await connection.beginTransaction();
      const items = [
        one((await select(text.byKey, [first], connection))[0][0]),
        one((await select(text.byKey, [second], connection))[0][0]),
      ];
      await connection.commit();
      connection.release();
      return items;
    },
    insertOne: async (item) => one((await select(insertOne, inserted(item)))[0][0]),
    update: (key, value) => updateAndRead(text.update, [value, key], key),
    save: (item) => updateAndRead(text.save, saved(item), item[property]),
    all: async () => many((await select(text.all, []))[0]),
    range: async (from) => many((await select(text.range, [from]))[0]),
    byKey: async (key) => one((await select(text.byKey, [key]))[0][0]),
    async insert(items) {
      const connection = await pool.getConnection();
      await connection.beginTransaction();
      for (const batch of batchesOf(items))
        await connection[method as "execute"](insert(batch), parameters(batch));
      await connection.commit();
      connection.release();
    },
  };
}
