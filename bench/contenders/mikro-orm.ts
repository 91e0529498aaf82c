// MikroORM's entities without the identity map, and its query builder's raw results.
import { BetterSqliteDriver, BetterSqliteKnexDialect, type SqlEntityManager } from "@mikro-orm/better-sqlite";
import { EntitySchema, MikroORM, type Options, Type } from "@mikro-orm/core";
import { MySqlDriver } from "@mikro-orm/mysql";
import { PostgreSqlDriver } from "@mikro-orm/postgresql";
import {
  type Dialect,
  type Item,
  type Kind,
  keyOf,
  patchedOf,
  type Workload,
} from "../workloads/workload.ts";
import { withNesting } from "./by-hand.ts";
import { type Access, type Address, batchesOf, type Contender, RANGE_LENGTH } from "./contender.ts";
import { KEEP_IDLE_MS, MYSQL_OPTIONS } from "./pools.ts";
import { classOf, recordMapper } from "./written-out.ts";

const UNTRACKED = { disableIdentityMap: true } as const;

class IsoInstant extends Type<Date, string> {
  override convertToDatabaseValue(date: Date): string {
    return date.toISOString();
  }
  override convertToJSValue(text: string): Date {
    return new Date(text);
  }
}

function typeOf(kind: Kind, dialect: Dialect): unknown {
  const instant = dialect === "sqlite" ? IsoInstant : "Date";
  const price = dialect === "sqlite" ? "decimal" : "string";
  return {
    int: "number",
    float: "number",
    text: "string",
    boolean: "boolean",
    instant,
    enum: "string",
    decimal: "string",
    price,
  }[kind];
}

/** With a parent, the column that holds its key is a relation, so a table read by itself has its own entity. */
function schemaOf(name: string, workload: Workload, dialect: Dialect, links: Item = {}): EntitySchema {
  const columns = workload.fields.map(({ property, column, kind, nullable }, at) => [
    property,
    { type: typeOf(kind, dialect), fieldName: column, nullable, primary: at === 0, autoincrement: false },
  ]);
  const properties = { ...Object.fromEntries(columns), ...links };
  return new EntitySchema({
    class: classOf({ ...workload, table: name }),
    tableName: workload.table,
    properties,
  });
}

function nestedName({ table }: Workload): string {
  return `Nested${table}`;
}

function nestedSchemas(workload: Workload, dialect: Dialect, parent?: Workload): EntitySchema[] {
  const { children } = workload;
  const links: Item = {};
  if (parent)
    links[keyOf(parent).property] = {
      kind: "m:1",
      entity: nestedName(parent),
      fieldName: keyOf(parent).column,
    };
  if (children)
    links[children.property] = {
      kind: "1:m",
      entity: nestedName(children.workload),
      mappedBy: keyOf(workload).property,
    };
  return [
    schemaOf(nestedName(workload), workload, dialect, links),
    ...(children ? nestedSchemas(children.workload, dialect, workload) : []),
  ];
}

function optionsOf(address: Address): Options {
  const pool = { idleTimeoutMillis: KEEP_IDLE_MS };
  if (address.dialect === "sqlite") {
    const { handle } = address;
    class SharedHandle extends BetterSqliteKnexDialect {
      acquireRawConnection = async () => handle;
    }
    return { driver: BetterSqliteDriver, dbName: ":memory:", pool, driverOptions: { client: SharedHandle } };
  }
  if (address.dialect === "postgres") return { driver: PostgreSqlDriver, clientUrl: address.url, pool };
  return {
    driver: MySqlDriver,
    clientUrl: address.url,
    pool,
    timezone: "Z",
    driverOptions: { connection: MYSQL_OPTIONS },
  };
}

export async function openMikroOrm(
  address: Address,
  workloads: readonly Workload[],
  root: Workload,
): Promise<Contender> {
  const { dialect } = address;
  const orm = await MikroORM.init({
    ...optionsOf(address),
    entities: [
      ...workloads.map((each) => schemaOf(each.table, each, dialect)),
      ...nestedSchemas(root, dialect),
    ],
    discovery: { checkDuplicateTableNames: false },
    allowGlobalContext: true,
  });
  const em = orm.em as SqlEntityManager;
  return {
    ways: (workload) => ({
      MikroORM: entityAccess(em, workload),
      "MikroORM, raw results": withNesting(workload, (each) => rawAccess(em, each, dialect)),
    }),
    close: () => orm.close(),
  };
}

function pathOf({ children }: Workload): string[] {
  return children ? [children.property, ...pathOf(children.workload)] : [];
}

function entityAccess(em: SqlEntityManager, workload: Workload): Access {
  const { table } = workload;
  const key = keyOf(workload).property;
  const populate = [pathOf(workload).join(".")] as never;
  return {
    all: () => em.find(table, {}, UNTRACKED),
    range: (from) =>
      em.find(
        table,
        { [key]: { $gte: from } },
        { ...UNTRACKED, orderBy: { [key]: "asc" }, limit: RANGE_LENGTH },
      ),
    byKey: (id) => em.findOne(table, { [key]: id }, UNTRACKED),
    nested: () => em.find(nestedName(workload), {}, { ...UNTRACKED, populate, strategy: "select-in" }),
    // `transactional` would switch on an AsyncLocalStorage, which slows every side's promises.
    async insert(items) {
      const fork = em.fork();
      await fork.begin();
      for (const batch of batchesOf(items)) await fork.insertMany(table, batch);
      await fork.commit();
    },
  };
}

function rawAccess(em: SqlEntityManager, workload: Workload, dialect: Dialect): Access {
  // Its result mapper renames the columns, and converts booleans and its own kind of date.
  const fields = workload.fields.filter(({ kind }) => kind !== "boolean");
  const { one, many } = recordMapper({ ...workload, fields }, dialect);
  const key = keyOf(workload).property;
  const select = () => em.createQueryBuilder<Item>(workload.table).select("*");
  const patched = patchedOf(workload).property;
  const byKey = async (scope: SqlEntityManager, id: number) =>
    one(
      await scope
        .createQueryBuilder<Item>(workload.table)
        .select("*")
        .where({ [key]: id })
        .execute("get"),
    );
  return {
    all: async () => many(await select().execute("all")),
    range: async (from) =>
      many(
        await select()
          .where({ [key]: { $gte: from } })
          .orderBy({ [key]: "asc" })
          .limit(RANGE_LENGTH)
          .execute("all"),
      ),
    byKey: (id) => byKey(em, id),
    select: (sql) => em.execute(sql),
    async readTwo(first, second) {
      const fork = em.fork();
      await fork.begin();
      const items = [await byKey(fork, first), await byKey(fork, second)];
      await fork.commit();
      return items;
    },
    async update(id, value) {
      const query = em
        .createQueryBuilder<Item>(workload.table)
        .update({ [patched]: value })
        .where({ [key]: id });
      if (dialect === "postgres") return one(await query.returning("*").execute("get"));
      await query.execute("run");
      return byKey(em, id);
    },
  };
}
