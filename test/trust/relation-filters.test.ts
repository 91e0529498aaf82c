import fc from "fast-check";
import { belongsTo, defineEntity, hasMany, manyToMany, op, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { combined, leftOut, type Modelled, on } from "./filter-model.ts";

class Topic {}
defineEntity(Topic, {
  table: "topic",
  columns: {
    id: t.int().key(),
    parentId: t.int().nullable(),
    n: t.int().nullable(),
    name: t.text().nullable(),
    deletedAt: t.datetime().deletedAt(),
  },
  relations: {
    parent: belongsTo(() => Topic, "parentId"),
    children: hasMany(() => Topic, "parentId"),
    related: manyToMany(() => Topic, { through: "topic_pair", from: "one", to: "other" }),
  },
});

const words = (maxLength) => fc.string({ unit: fc.constantFrom(..."eEéÉжЖ%.["), maxLength, size: "max" });
const anId = fc.nat(9999).map((n) => (n % 45) + 1);
const ROWS = fc
  .sample(
    fc.record({
      parentId: fc.option(anId),
      n: fc.option(fc.nat(3), { freq: 3 }),
      name: fc.option(words(5)),
      deletedAt: fc.constantFrom(null, null, null, new Date("2020-01-01T00:00:00Z")),
    }),
    { seed: 21, numRuns: 40 },
  )
  .map((row, at) => ({ ...row, id: at + 1 }));
const PAIRS = fc.sample(fc.tuple(anId, anId), { seed: 22, numRuns: 70 });

/** The rows that a call sees, each with its relations. */
function graphOf(withDeleted: boolean) {
  const rows = ROWS.filter(({ deletedAt }) => withDeleted || deletedAt === null).map((row) => ({ ...row }));
  for (const row of rows)
    Object.assign(row, {
      parent: rows.find(({ id }) => id === row.parentId),
      children: rows.filter(({ parentId }) => parentId === row.id),
      related: rows.filter(({ id }) => PAIRS.some(([one, other]) => one === row.id && other === id)),
    });
  return rows;
}

const ignoreCase = { ignoreCase: true };
const caseless = (condition, holds) => on("name", condition, (own: string) => holds(own.toLowerCase()));
const leaves = fc.oneof(
  fc.nat(3).map((n) => on("n", op.ifDefined(n), (own) => own === n)),
  fc.nat(3).map((n) => on("n", op.ifDefined(n, op.gte), (own) => own >= n)),
  words(2).chain((text) =>
    fc.constantFrom(
      caseless(op.contains(text, ignoreCase), (own) => own.includes(text.toLowerCase())),
      caseless(op.startsWith(text, ignoreCase), (own) => own.startsWith(text.toLowerCase())),
      caseless(
        op.like(`_%${text.replaceAll("%", "\\%")}`, ignoreCase),
        (own) => own.length > text.length && own.endsWith(text.toLowerCase()),
      ),
    ),
  ),
  fc.constantFrom(leftOut({ n: op.ifDefined(undefined) }), {
    where: { parent: null },
    holds: (row) => row.parent === undefined,
  }),
);

/** Right under a relation, a combination is one of tests on that relation. */
function byParent({ where, holds, isLeftOut, ofParts }: Modelled): Modelled {
  if (ofParts !== undefined) return { where: { parent: where }, holds: ofParts(byParent).holds };
  if (isLeftOut) return leftOut({ parent: where });
  return { where: { parent: where }, holds: (row) => row.parent !== undefined && holds(row.parent) === true };
}

function byList(name: string, quantifier: string, { where, holds }: Modelled): Modelled {
  return {
    where: { [name]: op[quantifier](where) },
    holds(row) {
      const count = row[name].filter((each) => holds(each) === true).length;
      return { some: count > 0, none: count === 0, every: count === row[name].length }[quantifier];
    },
  };
}

const filter = combined(
  leaves,
  (inner) => [
    inner.map(byParent),
    fc
      .tuple(fc.constantFrom("children", "related"), fc.constantFrom("some", "none", "every"), inner)
      .map((parts) => byList(...parts)),
    inner.map((each) => {
      const { where, holds } = byList("children", "some", each);
      return { where: { children: op.ifDefined(1, () => where.children) }, holds };
    }),
  ],
  3,
);

onEachDatabase((databases) => {
  test("random filters through relations, with deleted rows, absent values and either case, select what a model selects", async () => {
    const { db } =
      await databases.open(`create table topic (id integer primary key, parent_id integer, n integer,
        name varchar(9), deleted_at {instant});
      create table topic_pair (one integer, other integer);
      insert into topic_pair values ${PAIRS.map((pair) => `(${pair})`)}`);
    const topics = db.repository(Topic);
    await topics.insertMany(ROWS);
    const graphs = [graphOf(false), graphOf(true)];
    const property = fc.asyncProperty(filter, fc.boolean(), async ({ where, holds }, withDeleted) => {
      const found = await topics.find({ where, withDeleted, select: ["id"], orderBy: { id: "asc" } });
      const expected = graphs[Number(withDeleted)].filter((row) => holds(row) === true);
      expect(found).toEqual(expected.map(({ id }) => ({ id })));
    });
    await fc.assert(property, { seed: 23, numRuns: 300, endOnFailure: true });
    const deepest = Array.from({ length: 25 }).reduce((inner) => ({ related: op.some(inner) }), { id: 0 });
    await db.execute("delete from topic_pair");
    expect(await topics.count({ id: 1, ...deepest })).toBe(0);
  });
});
