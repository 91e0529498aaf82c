import { connect, type Database, defineEntity, hasMany, op, t } from "rowcast";
import { ORDERS } from "../workloads/made-up.ts";
import { keyOf, patchedOf, type Workload } from "../workloads/workload.ts";
import { type Access, type Address, type Contender, RANGE_LENGTH } from "./contender.ts";
import { DECLARATIONS, definitionOf } from "./declarations.ts";
import { statementsOf } from "./statements.ts";
import { classOf, type ItemClass } from "./written-out.ts";

export function entityOf(workload: Workload): ItemClass {
  const { children } = workload;
  const child = children && entityOf(children.workload);
  const relations = child && { [children.property]: hasMany(() => child, keyOf(workload).property) };
  return defineEntity(classOf(workload), { ...definitionOf(workload), relations } as never);
}

function includeOf({ children }: Workload): object {
  return children
    ? { include: { [children.property]: children.workload.children ? includeOf(children.workload) : true } }
    : {};
}

export async function openRowcast(address: Address): Promise<Contender & { readonly db: Database }> {
  const db = await connect(address.dialect === "sqlite" ? address.handle : address.url);
  return { db, ways: (workload) => waysOf(db, workload), close: () => db.close() };
}

function waysOf(db: Database, workload: Workload): Record<string, Access> {
  const entity = entityOf(workload);
  const repository = db.repository(entity);
  // rowcast takes "?" on every database.
  const text = statementsOf(workload, "sqlite");
  const key = keyOf(workload).property;
  const patched = patchedOf(workload).property;
  const include = includeOf(workload);
  return {
    rowcast: {
      all: () => db.query(entity, text.all),
      range: (from) => db.query(entity, text.range, [from]),
      byKey: (id) => repository.get(id),
      nested: () => repository.find(include),
      insert: (items) => repository.insertMany(items),
      insertOne: (item) => repository.insert(item),
      update: (id, value) => repository.update(id, { [patched]: value }),
      save: (item) => repository.save(item),
      select: (sql) => db.query(t.int(), sql),
      readTwo: (first, second) =>
        db.transaction(async () => [await repository.get(first), await repository.get(second)]),
    },
    "rowcast, find": {
      range: (from) =>
        repository.find({ where: { [key]: op.gte(from) }, orderBy: { [key]: "asc" }, limit: RANGE_LENGTH }),
    },
    "rowcast, db.one": { byKey: (id) => db.one(entity, text.byKey, [id]) },
    ...(workload === ORDERS ? declaredWays(db, text.all) : {}),
  };
}

function declaredWays(db: Database, select: string): Record<string, Access> {
  const ways = Object.entries(DECLARATIONS).map(([name, declaration]): [string, Access] => {
    const entity = declaration.classOf(ORDERS) as ItemClass;
    const repository = db.repository(entity);
    return [
      `rowcast, ${name}`,
      {
        all: () => db.query(entity, select),
        byKey: (id) => repository.get(id),
        insert: (items) => repository.insertMany(items),
      },
    ];
  });
  return Object.fromEntries(ways);
}
