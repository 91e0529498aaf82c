import fc from "fast-check";
import { belongsTo, defineEntity, hasMany, hasOne, manyToMany, op, Repository, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";

/** The column's collation takes some or all of these for one tenant. */
const TENANTS = ["a", "A", "a ", "á"];
const LOOSE_TEXT = {
  sqlite: "text collate nocase",
  postgres: "text collate loose",
  mysql: "varchar(9) collate utf8mb4_general_ci",
};
const COLLATION =
  "create collation loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false);";

/** Two classes for one table, since an entity without soft deletes has statements of its own. */
function entities(extraColumns) {
  class Item {}
  class Kind {}
  defineEntity(Kind, {
    table: "kind",
    columns: { id: t.int().key() },
    relations: { items: hasMany(() => Item, "kindId") },
  });
  return defineEntity(Item, {
    table: "item",
    columns: {
      id: t.int().key(),
      shop: t.text().tenant(),
      code: t.int(),
      n: t.int(),
      parentId: t.int().nullable(),
      kindId: t.int(),
      ...extraColumns,
    },
    relations: {
      parent: belongsTo(() => Item, "parentId"),
      kind: belongsTo(() => Kind, "kindId"),
      child: hasOne(() => Item, "parentId"),
      children: hasMany(() => Item, "parentId"),
      peers: manyToMany(() => Item, { through: "peer", from: "one", to: "other" }),
    },
  });
}
const ENTITIES = [entities({ deletedAt: t.datetime().deletedAt() }), entities({})];

const IDS = Array.from({ length: 24 }, (_, at) => at + 1);
/** Links lead to rows of the same tenant and of others. */
const ROWS = IDS.map(
  (id) =>
    `(${id}, '${TENANTS[id % 4]}', ${id}, ${id % 3}, ${((id * 5 + (id % 3 ? 0 : 1)) % 24) + 4}, ${id % 2}, ${id % 7 ? "null" : "'2020-01-01 00:00:00'"})`,
);
const PEERS = IDS.flatMap((id) => [1, 2, 4].map((step) => `(${id}, ${((id + step - 1) % 24) + 1})`));

const pick = fc.constantFrom;
const id = fc.nat(999).map((n) => (n % 32) + 1);
const small = fc.nat(2);
const withDeleted = pick({}, { withDeleted: true });
const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      small.map((n) => ({ n: op.lte(n) })),
      id.map((most) => sql`code < ${most} or n = 1`),
      pick(...TENANTS.map((shop) => ({ shop })), { parent: null }, { id: op.gt(0) }),
    ),
    tie("filter").map((inner) => op.not(inner)),
    fc.tuple(tie("filter"), tie("filter")).map((parts) => op.or(...parts)),
    fc.tuple(pick("parent", "child"), tie("filter")).map(([name, inner]) => ({ [name]: inner })),
    fc
      .tuple(pick("children", "peers"), pick(op.some, op.none, op.every), tie("filter"))
      .map(([name, quantifier, inner]) => ({ [name]: quantifier(inner) })),
    tie("filter").map((inner) => ({ kind: { items: op.every(inner) } })),
  ),
}));
const orderBy = pick(
  { n: "desc" },
  { parent: { code: "desc" } },
  { parent: { parent: { code: "asc" } } },
).map((first) => [first, { id: "asc" }]);
const list = fc.record({ orderBy, where: filter, limit: pick(1, 2) }, { requiredKeys: ["orderBy"] });
const include = fc.record(
  {
    parent: pick(true, { withDeleted: true }, { include: { parent: true } }),
    child: pick({ orderBy: { id: "asc" }, limit: 1 }),
    children: list,
    peers: list,
    kind: list.map((items) => ({ include: { items } })),
  },
  { requiredKeys: [] },
);
const reading = fc.record({ where: filter, orderBy, include, withDeleted: fc.boolean() });
const sometimesShop = fc.oneof(
  { arbitrary: pick({}), weight: 5 },
  pick(...TENANTS.map((shop) => ({ shop }))),
);
const withShop = (values) => fc.tuple(values, sometimesShop).map((parts) => Object.assign({}, ...parts));
const patch = withShop(pick({ n: 7 }, { n: op.increment(1) }, { n: sql`code + 1` }, { parentId: 3 }));
const row = withShop(id.map((id) => ({ id, code: id, n: 9, parentId: 4, kindId: 1 })));
const rows = fc.array(row, { minLength: 1, maxLength: 3 });
const on = pick({}, { on: ["shop", "code"] });

/** The arguments of each method. */
const CALLS = {
  get: [id, fc.record({ include, withDeleted: fc.boolean() })],
  find: [reading],
  findOne: [reading],
  count: [filter, withDeleted],
  exists: [filter, withDeleted],
  stream: [fc.record({ where: filter, orderBy })],
  page: [fc.record({ where: filter, include, limit: pick(2), total: pick(true) })],
  insert: [row],
  insertMany: [rows, fc.record({ returning: fc.boolean(), skipDuplicates: fc.boolean() })],
  upsert: [row, on],
  upsertMany: [rows, on],
  update: [id, patch, withDeleted],
  save: [row],
  updateWhere: [filter, patch, withDeleted],
  updateMany: [
    fc
      .array(withShop(id.map((id) => ({ id, n: 8 }))), { minLength: 1, maxLength: 2 })
      .chain((list) => pick(list, [list[0], { id: ((list[0].id + 3) % 24) + 1, n: 6 }], list.slice(0, 1))),
    withDeleted,
  ],
  delete: [id],
  restore: [fc.oneof(id, pick(7, 14, 21))],
  purge: [id],
  deleteWhere: [filter],
  deleteAll: [],
};
const call = fc.oneof(
  ...Object.entries(CALLS).map(([method, args]) =>
    fc.record({ method: pick(method), args: fc.tuple(...args), entity: pick(0, 0, 1) }),
  ),
);

/** A call's result as JSON, without the time of a deletion, or its error's code. */
async function outcomeOf(db, { method, args, entity }) {
  try {
    // `save` refreshes the object that it is given.
    const given = method === "save" ? [Object.assign(new ENTITIES[entity](), args[0])] : args;
    let result = await db.repository(ENTITIES[entity])[method](...given);
    if (method === "stream") {
      const items = [];
      for await (const item of result) items.push(item);
      result = items;
    }
    return { json: JSON.stringify(result, (key, value) => (key === "deletedAt" ? value !== null : value)) };
  } catch (error) {
    if (error.code === undefined || error.code === "QUERY_FAILED") throw error;
    return { code: error.code };
  }
}

test("the calls cover every method of a repository", () => {
  const methods = Object.entries(Object.getOwnPropertyDescriptors(Repository.prototype))
    .filter(([name, { value }]) => typeof value === "function" && name !== "constructor")
    .map(([name]) => name);
  expect(Object.keys(CALLS).sort()).toEqual(methods.sort());
});

onEachDatabase((databases) => {
  const { dialect } = databases;
  const open = () =>
    databases.open(
      `${dialect === "postgres" ? COLLATION : ""}
      create table item (id integer primary key, shop ${LOOSE_TEXT[dialect]} not null, code integer not null, n integer not null,
        parent_id integer, kind_id integer not null, deleted_at {instant}, unique (shop, code));
      create table kind (id integer primary key);
      create table peer (one integer, other integer, primary key (one, other));
      insert into kind values (0), (1);
      insert into peer values ${PEERS};
      insert into item values ${ROWS}`,
      { poolSize: 2 },
    );

  test("a tenant's call gives and stores what it would with no other tenant there, and changes no other's row", async () => {
    const { db } = await open();
    expect(await db.one(t.int(), "select count(distinct shop) from item")).toBeLessThan(TENANTS.length);
    const succeeded = new Set();
    async function stored(tenant) {
      const { rows } = await db.table("select * from item order by id");
      return {
        own: rows.filter((cells) => cells[1] === tenant).map((cells) => cells.with(6, cells[6] !== null)),
        others: rows.filter((cells) => cells[1] !== tenant),
      };
    }
    async function alone(tenant, others, each) {
      const undo = {};
      await db
        .transaction(async () => {
          await db.execute(sql`delete from item where id in ${others.map(([id]) => id)}`);
          undo.outcome = await outcomeOf(db.forTenant(tenant), each);
          undo.own = (await stored(tenant)).own;
          throw undo;
        })
        .catch((error) => error === undo || Promise.reject(error));
      return undo;
    }
    const calls = fc.array(call, { minLength: 6, maxLength: 6 });
    const property = fc.asyncProperty(pick(...TENANTS), calls, async (tenant, sequence) => {
      await db.script(`delete from item; insert into item values ${ROWS}`);
      let before = await stored(tenant);
      for (const each of sequence) {
        const expected = await alone(tenant, before.others, each);
        const outcome = await outcomeOf(db.forTenant(tenant), each);
        const after = await stored(tenant);
        expect(after.others, each.method).toEqual(before.others);
        for (const [, shop] of outcome.json?.matchAll(/"shop":"(.*?)"/g) ?? []) expect(shop).toBe(tenant);
        // Unique keys are the table's own, so a new row may clash with another tenant's.
        const takesKey = (values) => before.others.some(([id]) => id === values.id);
        const mayClash = /sert/.test(each.method) && [each.args[0]].flat().some(takesKey);
        if (!mayClash) expect({ outcome, own: after.own }, each.method).toEqual(expected);
        if (outcome.code === undefined) succeeded.add(each.method);
        else expect(after.own).toEqual(before.own);
        before = after;
      }
    });
    const numRuns = Number(process.env.ROWCAST_TENANCY_RUNS ?? 50);
    await fc.assert(property, { seed: 15, numRuns, endOnFailure: true });
    expect([...succeeded].sort()).toEqual(Object.keys(CALLS).sort());
  });

  test("gets of several tenants that wait together each find only their own", async () => {
    const { db } = await open();
    for (const entity of ENTITIES) {
      const asked = IDS.flatMap((id) => TENANTS.map((tenant) => ({ id, tenant })));
      const found = await Promise.all([
        ...asked.map(({ id, tenant }) => db.forTenant(tenant).repository(entity).get(id)),
        ...IDS.map((id) => db.allTenants().repository(entity).get(id, { withDeleted: true })),
      ]);
      const isSeen = ({ id, tenant }) =>
        TENANTS[id % 4] === tenant && (entity !== ENTITIES[0] || id % 7 !== 0);
      expect(found.map((item) => item?.id)).toEqual([
        ...asked.map((each) => (isSeen(each) ? each.id : undefined)),
        ...IDS,
      ]);
    }
  });

  test("without a tenant, no call reads or changes a row", async () => {
    const { db } = await open();
    const before = await db.table("select * from item order by id");
    for (const each of fc.sample(call, { seed: 16, numRuns: 150 })) {
      if (each.method === "restore" && each.entity === 1) continue;
      expect(await outcomeOf(db, each), each.method).toEqual({ code: "TENANT_REQUIRED" });
    }
    expect((await db.table("select * from item order by id")).rows).toEqual(before.rows);
  });
});
