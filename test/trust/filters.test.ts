import fc from "fast-check";
import { op, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { COLUMNS, createTable, randomEntity } from "./columns.ts";
import { combined, on } from "./filter-model.ts";

/** No capitals, accents or spaces, which each collation treats in its own way. */
const phrases = fc.string({ unit: fc.constantFrom(..."ab%_\\'!"), maxLength: 3 });
const ORDERED = Object.entries(COLUMNS).filter(([, { rank }]) => rank !== undefined);
const { entity, rows } = randomEntity(
  { ...Object.fromEntries(ORDERED), phrase: { type: t.text(), values: phrases } },
  11,
  60,
);

const COMPARISONS = {
  ne: (a, b) => a !== b,
  gt: (a, b) => a > b,
  gte: (a, b) => a >= b,
  lt: (a, b) => a < b,
  lte: (a, b) => a <= b,
};

const comparisons = ORDERED.map(([name, { values, rank }]) => {
  const stored = rows.map((row) => row[name]).filter((value) => value !== null);
  const operands = fc.oneof(fc.constantFrom(...stored), values);
  const lists = fc.array(operands, { minLength: 1, maxLength: 30, size: "max" });
  return fc.tuple(operands, operands, lists).chain(([a, b, list]) =>
    fc.constantFrom(
      on(name, a, (own) => rank(own) === rank(a)),
      ...Object.entries(COMPARISONS).map(([kind, is]) =>
        on(name, op[kind](a), (own) => is(rank(own), rank(a))),
      ),
      on(name, op.between(a, b), (own) => rank(own) >= rank(a) && rank(own) <= rank(b)),
      on(name, op.in(list), (own) => list.map(rank).includes(rank(own))),
      on(name, op.notIn(list), (own) => !list.map(rank).includes(rank(own))),
      { where: { [name]: null }, holds: (row) => row[name] === null },
      { where: { [name]: op.ne(null) }, holds: (row) => row[name] !== null },
    ),
  );
});

/** Each part of a pattern, as a regular expression spells it. */
const LIKE = {
  a: "a",
  b: "b",
  "'": "'",
  "!": "!",
  "%": ".*",
  _: ".",
  "\\%": "%",
  "\\_": "_",
  "\\\\": "\\\\",
};
const searches = fc.oneof(
  phrases.map((text) => on("phrase", op.contains(text), (own: string) => own.includes(text))),
  phrases.map((text) => on("phrase", op.startsWith(text), (own: string) => own.startsWith(text))),
  fc.array(fc.constantFrom("%", ...Object.keys(LIKE)), { maxLength: 3 }).map((parts) => {
    const pattern = new RegExp(`^${parts.map((part) => LIKE[part]).join("")}$`);
    return on("phrase", op.like(parts.join("")), (own) => pattern.test(own));
  }),
);

const filter = combined(fc.oneof({ arbitrary: searches, weight: 4 }, ...comparisons));

const idsOf = (found) => found.map(({ id }) => id);

onEachDatabase((databases) => {
  async function openSamples() {
    const samples = await createTable((await databases.open()).db, entity);
    await samples.insertMany(rows);
    return samples;
  }

  test("random filters on every ordered type, and text searches, select what a model selects", async () => {
    const samples = await openSamples();
    const property = fc.asyncProperty(filter, async ({ where, holds }) => {
      const found = await samples.find({ where, select: ["id"], orderBy: { id: "asc" } });
      expect(idsOf(found)).toEqual(idsOf(rows.filter((row) => holds(row) === true)));
    });
    await fc.assert(property, { seed: 12, numRuns: 500, endOnFailure: true });
  });

  test("pages by every ordered type join up to the model's order", async () => {
    const samples = await openSamples();
    for (const [name, { rank }] of ORDERED) {
      const isAfter = (a, b) => b[name] !== null && (a[name] === null || rank(a[name]) > rank(b[name]));
      const paged = [];
      let after = null;
      do {
        const { items, next } = await samples.page({ orderBy: { [name]: "asc" }, limit: 13, after });
        paged.push(...items);
        after = next;
      } while (after !== null && paged.length <= rows.length);
      expect(idsOf(paged), name).toEqual(idsOf(rows.toSorted((a, b) => isAfter(a, b) - isAfter(b, a))));
    }
  });
});
