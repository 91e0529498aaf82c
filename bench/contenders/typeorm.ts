// TypeORM's entities, and the raw results that its documentation advises where entities are not needed.
import {
  DataSource,
  type DataSourceOptions,
  type EntityManager,
  EntitySchema,
  type EntitySchemaColumnOptions,
  type EntitySchemaRelationOptions,
} from "typeorm";
import {
  type Dialect,
  type Item,
  type Kind,
  keyOf,
  patchedOf,
  SCALE,
  type Workload,
} from "../workloads/workload.ts";
import { withNesting } from "./by-hand.ts";
import { type Access, type Address, batchesOf, type Contender, RANGE_LENGTH } from "./contender.ts";
import { KEEP_IDLE_MS, MYSQL_OPTIONS } from "./pools.ts";
import { classOf, recordMapper } from "./written-out.ts";

/** Longer batches are slower, as it looks up each parameter by name. */
const ROWS_PER_INSERT = 200;

function columnOf(kind: Kind, dialect: Dialect): EntitySchemaColumnOptions {
  if (dialect === "sqlite" && kind === "instant")
    return {
      type: "text",
      transformer: { from: (text) => new Date(text), to: (date) => date.toISOString() },
    };
  if (dialect === "sqlite" && kind === "price")
    return { type: "real", transformer: { from: (price) => price?.toFixed(SCALE.price), to: Number } };
  const types = {
    int: "integer",
    float: "double precision",
    text: "text",
    boolean: Boolean,
    instant: dialect === "postgres" ? "timestamptz" : "datetime",
    enum: "text",
    decimal: dialect === "sqlite" ? "text" : "decimal",
    price: "decimal",
  } as const;
  return { type: types[kind] };
}

function schemaOf(workload: Workload, all: readonly Workload[], dialect: Dialect): EntitySchema<Item> {
  const { table, fields, children } = workload;
  const columns = fields.map(({ property, column, kind, nullable }, at) => [
    property,
    { ...columnOf(kind, dialect), name: column, nullable, primary: at === 0 },
  ]);
  const parent = all.find((each) => each.children?.workload === workload);
  const relations: Record<string, EntitySchemaRelationOptions> = {};
  if (children)
    relations[children.property] = {
      type: "one-to-many",
      target: children.workload.table,
      inverseSide: "parent",
    };
  if (parent)
    relations.parent = {
      type: "many-to-one",
      target: parent.table,
      joinColumn: { name: keyOf(parent).column },
    };
  return new EntitySchema({
    name: table,
    tableName: table,
    target: classOf(workload),
    columns: Object.fromEntries(columns),
    relations,
  });
}

function optionsOf(address: Address): DataSourceOptions {
  if (address.dialect === "sqlite") {
    const driver = new Proxy(Object, { construct: () => address.handle });
    return { type: "better-sqlite3", database: ":memory:", driver };
  }
  if (address.dialect === "postgres")
    return { type: "postgres", url: address.url, extra: { idleTimeoutMillis: KEEP_IDLE_MS } };
  return { type: "mariadb", url: address.url, ...MYSQL_OPTIONS };
}

export async function openTypeorm(address: Address, workloads: readonly Workload[]): Promise<Contender> {
  const entities = workloads.map((workload) => schemaOf(workload, workloads, address.dialect));
  const source = await new DataSource({ ...optionsOf(address), entities }).initialize();
  return {
    ways: (workload) => ({
      TypeORM: entityAccess(source, workload),
      "TypeORM, raw results": withNesting(workload, (each) => rawAccess(source, each, address.dialect)),
    }),
    close: () => source.destroy(),
  };
}

function builderOf(source: DataSource | EntityManager, workload: Workload) {
  const key = `t.${keyOf(workload).property}`;
  const all = () => source.getRepository<Item>(workload.table).createQueryBuilder("t");
  return {
    all,
    range: (from: number) => all().where(`${key} >= :from`, { from }).orderBy(key).limit(RANGE_LENGTH),
    byKey: (id: number) => all().where(`${key} = :id`, { id }),
  };
}

function entityAccess(source: DataSource, workload: Workload): Access {
  const { all, range, byKey } = builderOf(source, workload);
  return {
    all: () => all().getMany(),
    range: (from) => range(from).getMany(),
    byKey: (id) => byKey(id).getOne(),
    nested() {
      const query = all().orderBy(`t.${keyOf(workload).property}`);
      for (
        let alias = "t", link = workload.children;
        link;
        alias = link.property, link = link.workload.children
      )
        query.leftJoinAndSelect(`${alias}.${link.property}`, link.property);
      return query.getMany();
    },
    insert: (items) =>
      source.transaction(async (manager) => {
        for (const batch of batchesOf(items, ROWS_PER_INSERT))
          await manager
            .createQueryBuilder()
            .insert()
            .into(workload.table)
            .values(batch)
            .updateEntity(false)
            .callListeners(false)
            .execute();
      }),
  };
}

function rawAccess(source: DataSource, workload: Workload, dialect: Dialect): Access {
  const { all, range, byKey } = builderOf(source, workload);
  const { one, many } = recordMapper(workload, dialect);
  const columns = workload.fields.map(({ column, property }) => `${column} as "${property}"`).join(", ");
  const [key, patched] = [keyOf(workload).column, patchedOf(workload).property];
  return {
    select: (sql) => source.query(sql),
    // On SQLite all callers share one query runner, on which transactions cannot overlap.
    readTwo:
      dialect === "sqlite"
        ? undefined
        : (first, second) =>
            source.transaction(async (manager) => {
              const inside = builderOf(manager, workload);
              return [
                one(await inside.byKey(first).select(columns).getRawOne()),
                one(await inside.byKey(second).select(columns).getRawOne()),
              ];
            }),
    async update(id, value) {
      const query = source
        .createQueryBuilder()
        .update(workload.table)
        .set({ [patched]: value })
        .where(`${key} = :id`, { id });
      if (dialect === "postgres") return one((await query.returning(columns).execute()).raw[0]);
      await query.execute();
      return one(await byKey(id).select(columns).getRawOne());
    },
    all: async () => many(await all().select(columns).getRawMany()),
    range: async (from) => many(await range(from).select(columns).getRawMany()),
    byKey: async (id) => one(await byKey(id).select(columns).getRawOne()),
  };
}
