// Drizzle with prepared statements, placeholders and its compiled mappers (`jit`). It gives plain objects.
import { defineRelations, eq, gte, type Placeholder, sql } from "drizzle-orm";
import { drizzle as onSqlite } from "drizzle-orm/better-sqlite3";
import { drizzle as onMysql } from "drizzle-orm/mysql2";
import { drizzle as onPostgres } from "drizzle-orm/node-postgres";
import type { PgTable } from "drizzle-orm/pg-core";
import type { Chinook } from "../workloads/chinook.ts";
import { type Dialect, type Item, keyOf, patchedOf, type Workload } from "../workloads/workload.ts";
import { withNesting } from "./by-hand.ts";
import { type Access, type Address, batchesOf, byLength, type Contender, RANGE_LENGTH } from "./contender.ts";
import { tableOf } from "./drizzle-tables.ts";
import { mysqlPool, postgresPool } from "./pools.ts";

/** The three dialects' builders have the same methods and unrelated types, so PostgreSQL's stand for all. */
type Drizzle = ReturnType<typeof onPostgres<ReturnType<typeof relationsOf>>>;

function relationsOf(chinook: Chinook, dialect: Dialect) {
  const [artists, albums, tracks] = [chinook.artists, chinook.albums, chinook.tracks].map((each) =>
    tableOf(each, dialect),
  );
  return defineRelations({ artists: artists!, albums: albums!, tracks: tracks! }, (r) => ({
    artists: { albums: r.many.albums({ from: r.artists.artistId!, to: r.albums.artistId! }) },
    albums: { tracks: r.many.tracks({ from: r.albums.albumId!, to: r.tracks.albumId! }) },
  }));
}

export function openDrizzle(address: Address, chinook: Chinook): Contender {
  const { dialect } = address;
  const options = { jit: true, relations: relationsOf(chinook, dialect) };
  const contender = (db: unknown, close: Contender["close"]): Contender => ({
    ways: (workload) => ({
      Drizzle: withNesting(workload, (each) => accessOf(db as Drizzle, each, dialect)),
      // Its relational queries need lateral joins, which MariaDB lacks.
      "Drizzle, relational query":
        workload === chinook.artists && dialect !== "mysql" ? relational(db as Drizzle, dialect) : {},
    }),
    close,
  });
  if (address.dialect === "sqlite")
    return contender(onSqlite({ client: address.handle, ...options }), async () => {});
  if (address.dialect === "postgres") {
    const client = postgresPool(address.url);
    return contender(onPostgres({ client, ...options }), () => client.end());
  }
  const client = mysqlPool(address.url).promise();
  return contender(onMysql({ client, ...options }), () => client.end());
}

/** SQLite's prepared statements also answer synchronously, which is quicker. */
interface Prepared {
  execute(values?: Item): Promise<unknown>;
  all(values?: Item): unknown[];
  get(values: Item): unknown;
  run(values: Item): unknown;
}

function prepare(query: { prepare(name?: string): unknown }): Prepared {
  return query.prepare() as Prepared;
}

function reader(query: Prepared, dialect: Dialect): (values?: Item) => Promise<unknown[]> {
  return dialect === "sqlite"
    ? async (values) => query.all(values)
    : (values) => query.execute(values) as Promise<unknown[]>;
}

function relational(db: Drizzle, dialect: Dialect): Access {
  return {
    nested: reader(
      prepare(db.query.artists.findMany({ with: { albums: { with: { tracks: true } } } })),
      dialect,
    ),
  };
}

function accessOf(db: Drizzle, workload: Workload, dialect: Dialect): Access {
  const table = tableOf(workload, dialect);
  const key = table[keyOf(workload).property]!;
  const select = () => db.select().from(table);
  const range = reader(
    prepare(
      select()
        .where(gte(key, sql.placeholder("from")))
        .orderBy(key)
        .limit(RANGE_LENGTH),
    ),
    dialect,
  );
  const keyedIn = (scope: Pick<Drizzle, "select">) =>
    prepare(
      scope
        .select()
        .from(table)
        .where(eq(key, sql.placeholder("id"))),
    );
  const byKey = keyedIn(db);
  const rowOf = async (query: Prepared, id: number) => ((await query.execute({ id })) as unknown[])[0];
  const patched = patchedOf(workload).property;
  const update = prepare(
    db
      .update(table)
      .set({ [patched]: sql.placeholder("value") })
      .where(eq(key, sql.placeholder("id"))),
  );
  return {
    select: (text) => db.execute(sql.raw(text)),
    readTwo: async (first, second) =>
      dialect === "sqlite"
        ? db.transaction(() => [byKey.get({ id: first }), byKey.get({ id: second })] as never)
        : db.transaction(async (tx) => {
            // A prepared query belongs to the pool or the transaction that made it.
            const query = keyedIn(tx);
            return [await rowOf(query, first), await rowOf(query, second)];
          }),
    all: reader(prepare(select()), dialect),
    range: (from) => range({ from }),
    byKey: dialect === "sqlite" ? async (id) => byKey.get({ id }) : (id) => rowOf(byKey, id),
    insert: (dialect === "sqlite" ? rowInserter : batchInserter)(db, table, workload),
    // Its MySQL builders have no RETURNING.
    ...(dialect === "mysql"
      ? { update: (id, value) => update.execute({ id, value }).then(() => rowOf(byKey, id)) }
      : rowWriters(db, workload, dialect)),
  };
}

function rowWriters(db: Drizzle, workload: Workload, dialect: Dialect): Access {
  const table = tableOf(workload, dialect);
  const [key, patched] = [keyOf(workload).property, patchedOf(workload).property];
  const { [key]: id, ...others } = placeholders(workload);
  const writer = (query: Prepared) => async (values: Item) =>
    dialect === "sqlite" ? query.get(values) : ((await query.execute(values)) as unknown[])[0];
  const updater = (set: typeof others) =>
    writer(prepare(db.update(table).set(set).where(eq(table[key]!, id!)).returning()));
  const update = updater({ [patched]: others[patched]! });
  return {
    insertOne: writer(prepare(db.insert(table).values(placeholders(workload)).returning())),
    update: (at, value) => update({ [key]: at, [patched]: value }),
    save: updater(others),
  };
}

function placeholders({ fields }: Workload, suffix = ""): Record<string, Placeholder> {
  return Object.fromEntries(fields.map(({ property }) => [property, sql.placeholder(property + suffix)]));
}

function rowInserter(db: Drizzle, table: PgTable, workload: Workload): Access["insert"] {
  const insert = prepare(db.insert(table).values(placeholders(workload)));
  const insertAll = (items: Item[]): void => {
    for (const item of items) insert.run(item);
  };
  return async (items) => db.transaction(() => insertAll(items) as never);
}

/** Filling a prepared statement's placeholders is several times quicker than building each batch's query. */
function batchInserter(db: Drizzle, table: PgTable, workload: Workload): Access["insert"] {
  const properties = workload.fields.map(({ property }) => property);
  const namesFor = byLength((length) =>
    Array.from({ length }, (_, row) => properties.map((name) => `${name}_${row}`)),
  );
  return (items) =>
    db.transaction(async (tx) => {
      const insert = byLength((length) =>
        prepare(
          tx.insert(table).values(Array.from({ length }, (_, row) => placeholders(workload, `_${row}`))),
        ),
      );
      const values: Item = {};
      for (const batch of batchesOf(items)) {
        for (const [row, names] of namesFor(batch).entries())
          for (let at = 0; at < names.length; at++) values[names[at]!] = batch[row]![properties[at]!];
        await insert(batch).execute(values);
      }
    });
}
