import fc from "fast-check";
import { defineEntity, op, t } from "rowcast";
import { expect, test } from "vitest";
import { z } from "zod";
import { type DialectName, onEachDatabase } from "../support/databases.ts";
import { type JudgedDatabase, outcomeOf, withJudgedDatabase } from "./bare-driver.ts";
import { AMOUNTS, RECIPES } from "./triggers.ts";

const COLUMNS = ["id", "name", "amount", "state", "revision"];
const INVALID_AMOUNT = 18;
/** The entity cannot read the last of these rows. */
const ROWS = "(1, 'a', 1, 'new', 1), (2, 'b', 2, 'done', 1), (3, 'c', 3, 'new', 1), (4, 'd', 4, 'bad', 1)";

/** Each write gives its rows a name of their own, by which the bare driver finds what it stored. */
// biome-ignore format: a table
const WRITES = {
  insert: (items, { name, amount }) => items.insert({ name, amount }),
  insertWithKey: (items, { id, name, amount }) => items.insert({ id: id + 20, name, amount, state: "new" }),
  upsert: (items, { id, name, amount }) => items.upsert({ id, name, amount }),
  update: (items, { id, name, amount }) => items.update(id, { name, amount }),
  save: async (items, { id, name, amount }) => items.save(Object.assign(await items.get(1 + (id % 3)), { name, amount })),
  saveChanges: async (items, { name, amount }) => items.save(Object.assign(await items.get(2), { name, amount }), await items.get(2)),
  insertMany: (items, { name, amount }) => items.insertMany([5, amount, 6].map((each) => ({ name, amount: each }))),
  upsertMany: (items, { id, name, amount }) => items.upsertMany([{ id: 30, name, amount: 5 }, { id, name, amount }]),
  updateWhere: (items, { id, name, amount }) => items.updateWhere({ id: op.lte(id) }, { name, amount }),
  delete: (items, { id }) => items.delete(id),
  deleteWhere: (items, { id }) => items.deleteWhere({ id: op.lte(id) }),
  deleteAll: (items) => items.deleteAll(),
};

function shapesOf(dialect: DialectName) {
  const { triggers, views } = RECIPES[dialect];
  const random = fc.record({
    triggers: fc.subarray(Object.keys(triggers), { minLength: 2, maxLength: 4 }),
    view: fc.constantFrom(undefined, ...Object.keys(views)),
  });
  return [
    { triggers: [] },
    { triggers: [] },
    ...Object.keys(triggers).map((trigger) => ({ triggers: [trigger] })),
    ...Object.keys(views).map((view) => ({ triggers: [], view })),
    ...fc.sample(random, { seed: 2, numRuns: 5, unbiased: true }),
  ];
}

/** Gives the outcome of each write, by its method's name. */
async function judgeWrites({ db, bare, stored }: JudgedDatabase, dialect: DialectName, shape, seed: number) {
  const { tables, triggers, views } = RECIPES[dialect];
  const table = `t${seed}`;
  const ddl = shape.triggers.flatMap((name) => triggers[name]);
  const statements = [
    tables(seed % 4 === 1 ? "odd" : "new"),
    ...ddl,
    ...(shape.view ? [views[shape.view]] : []),
  ];
  for (const statement of statements) await bare(statement.replaceAll("@", table));
  const hasVersion = seed % 3 === 2;
  const items = db.repository(
    defineEntity(class Item {}, {
      table: shape.view ? `${table}_view` : table,
      columns: {
        id: t.int().key().generated(),
        name: t.text(),
        amount: t.int(),
        state: t.enum(["new", "done"]).generated(),
        revision: hasVersion ? t.int().version() : t.int().generated(),
      },
      validate: seed % 5 === 3 ? z.object({ amount: z.number().lt(INVALID_AMOUNT) }) : undefined,
    }),
  );
  const everything = async () => [await stored(table, COLUMNS), await stored(`${table}_log`, ["name"])];
  const read = () => bare(`select * from ${table} order by id`);

  // Mostly the amounts that this table's triggers and view react to.
  const special = Object.values(AMOUNTS).filter((amount) =>
    new RegExp(`(=|<>) ${amount}\\b`).test(statements.join()),
  );
  const call = fc.record({
    id: fc.integer({ min: 1, max: 5 }),
    amount: fc.constantFrom(7, INVALID_AMOUNT, ...special, ...special, ...special),
    isInTransaction: fc.boolean(),
  });
  const methods = [...Object.keys(WRITES), ...Object.keys(WRITES).slice(0, 4)];
  const calls = fc.sample(call, { seed, numRuns: methods.length, unbiased: true });
  const outcomes = [];
  for (const [at, { id, amount, isInTransaction }] of calls.entries()) {
    const [method, name] = [methods[at], `write ${at}`];
    const label = `${table} (${[...shape.triggers, shape.view ?? "table"]}): ${method} of id ${id}, amount ${amount}${isInTransaction ? ", in a transaction" : ""}`;
    await bare(
      `update ${table} set amount = 0; delete from ${table}; insert into ${table} values ${ROWS}; delete from ${table}_log`,
    );
    const before = await everything();

    let outcome = {};
    const write = async () => {
      outcome = await outcomeOf(WRITES[method](items, { id, name, amount }));
    };
    // The callback swallows the write's error, so the transaction commits if it still can.
    const whole = await outcomeOf(isInTransaction ? db.transaction(write) : write());
    const { value, error } = outcome;
    outcomes.push(`${method} ${error ? "rejects" : "resolves"}`);
    if (error) {
      expect.soft(await everything(), `${label}, after "${error.message}"`).toEqual(before);
      const isOrdinary =
        !shape.view && !/Rule/.test(shape.triggers) && amount === 7 && id < 4 && seed % 4 !== 1;
      if (isOrdinary && !method.startsWith("delete")) expect.soft(error.message, label).toBeUndefined();
      continue;
    }

    expect.soft(whole.error, label).toBeUndefined();
    const rows = await read();
    const written = rows.filter((row) => row.name === name);
    if (method.startsWith("delete")) expect.soft(Number(value), label).toBe(before[0].length - rows.length);
    else if (typeof value !== "number") {
      const isSkipped = amount === AMOUNTS.skipped && !method.startsWith("insert");
      expect
        .soft([{ ...value }], label)
        .toEqual(isSkipped ? rows.filter((row) => row.id === value.id) : written);
      if (method === "insert") expect.soft(value.id, label).toBeGreaterThan(4);
    }
    // A row that a trigger removes once it is written counts, as in plain SQL, but leaves no trace to count.
    else if (amount !== AMOUNTS.removed) expect.soft(value, label).toBe(written.length);
  }
  return outcomes;
}

onEachDatabase((databases) => {
  test("under triggers, rules and views, a write that rejects stores nothing, and one that resolves tells what is stored", () =>
    withJudgedDatabase(databases, async (judged) => {
      const outcomes = [];
      for (const [at, shape] of shapesOf(databases.dialect).entries())
        outcomes.push(...(await judgeWrites(judged, databases.dialect, shape, at)));
      for (const method of Object.keys(WRITES)) expect(outcomes).toContain(`${method} resolves`);
      for (const method of ["insert", "upsert", "update", "save"])
        expect(outcomes).toContain(`${method} rejects`);
    }));
});
