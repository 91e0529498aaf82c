import { defineEntity, nest, split, sql, t } from "rowcast";
import { checkQuery } from "rowcast/check";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { SCHEMA } from "./random-statements.ts";

const Row = { id: t.int().key(), n: t.int() };
const JOINED = "from a left join b on b.id = a.id";

class Animal {}
class Dog extends Animal {}
defineEntity(Animal, { discriminator: "s", columns: { id: t.int(), s: t.text() } });
defineEntity(Dog, { variant: "x", columns: { m: t.int() } });

// biome-ignore format: a table
const CASES = [
  [Row, "select id, n from a", []],
  [Row, "select id, nn from a", ["sql error"]],
  [Row, "select id from a", ["column error n"]],
  [Row, "select a.id, a.n, b.n from a, b", ["column error"]],
  [t.int(), "select m from a", ["nullability error"]],
  [{ x: t.int().alias("m") }, "select m from a", ["nullability error x"]],
  [{ m: t.int().default(0), r: t.text().assumeNotNull() }, "select m, r from a", []],
  [{ n: t.date(), id: t.uuid() }, "select n, id from a", ["type error n", "type error id"]],
  [{ n: t.boolean(), id: t.text(), s: t.date(), x: t.datetime({ epoch: "s" }), y: t.enum([5, 6]), z: t.decimal(5, 2) }, "select n, id, s, n x, n y, n z from a", []],
  [{ b: t.embedded(Row).nullable() }, `select b.id b_id, b.n b_n ${JOINED}`, []],
  [{ b: t.embedded(Row).nullable() }, `select b.id b_id, b.m b_n ${JOINED}`, ["nullability error b.n"]],
  [{ b: t.embedded(Row) }, `select b.id b_id, b.n b_n ${JOINED}`, ["nullability error b.id", "nullability error b.n"]],
  [{ b: t.embedded({ m: t.int(), r: t.text() }).nullable() }, "select m b_m, r b_r from a", []],
  [split([Row, t.embedded(Row).nullable()], { on: "id" }), `select a.id, a.n, b.id, b.n ${JOINED}`, []],
  [split([Row, Row], { on: "id" }), `select a.id, a.n, b.id, b.n ${JOINED}`, ["nullability error id", "nullability error n"]],
  [nest(Row, { bs: [Row] }, { on: "id" }), `select a.id, a.n, b.id, b.n ${JOINED}`, []],
  [nest(Row, { bs: [Row] }, { on: "id" }), `select a.id, a.n, b.id, b.m as n ${JOINED}`, ["nullability error bs.n"]],
  [nest(Row, { bs: [nest(Row, { es: [Row] })] }, { on: "id" }), `select a.id, a.n, b.id, b.n, e.id, e.n ${JOINED} left join e on e.id = b.n`, []],
  [Animal, "select id, s, m from a", ["nullability warning m"]],
  [Animal, "select m as id, s, n as m from a", ["nullability error id"]],
];

const summary = (problems) =>
  problems.map(({ kind, severity, property }) => [kind, severity, property].join(" ").trim());

onEachDatabase((databases) => {
  test("every kind of target is checked as the mapper would read it", { timeout: 60_000 }, async () => {
    const { db } = await databases.open(SCHEMA);
    const found = [];
    for (const [target, text] of CASES) found.push([text, summary(await checkQuery(db, target, text))]);
    expect(found).toEqual(CASES.map(([, text, problems]) => [text, problems]));

    expect(summary(await checkQuery(db, Row, "select * from a where id = :id", {}))).toEqual([
      "parameter error",
    ]);
    expect(summary(await checkQuery(db, Row, sql`select * from a`, { extra: "error" }))).toEqual([
      "column error",
    ]);
    expect(await checkQuery(db, { n: t.int() }, `select b.n ${JOINED}`)).toMatchObject([
      { column: "n", message: expect.stringContaining("the LEFT JOIN may find no row of b") },
    ]);
    await db.transaction(async (tx) => {
      expect(summary(await checkQuery(tx, Row, "select * from missing"))).toEqual(["sql error"]);
      expect(await tx.one(t.int(), "select count(*) from a")).toBe(5);
    });
  });

  test("checkQueries rejects a statement that could fail before it runs, and follows the schema", {
    timeout: 60_000,
  }, async () => {
    const { db, statements } = await databases.open(SCHEMA, { checkQueries: true });
    const mismatch = { code: "QUERY_MISMATCH" };
    const lucky = "select m from a where id = 2";
    await expect(db.one(t.int(), lucky)).rejects.toMatchObject({ ...mismatch, sql: lucky });
    await expect(db.stream(t.int(), lucky).next()).rejects.toMatchObject(mismatch);
    await expect(db.query(t.int(), "delete from a returning m")).rejects.toMatchObject(mismatch);
    await expect(db.execute("delete from missing")).rejects.toMatchObject(mismatch);
    expect(statements).toEqual([]);

    await expect(db.queryMultiple([t.int(), t.int()], `select 1; ${lucky}`)).rejects.toMatchObject(mismatch);
    expect(await checkQuery(db, { id: t.int(), dueAt: t.date() }, "select id from a")).toMatchObject([
      { kind: "column", property: "dueAt" },
    ]);

    const assumed = t.int().assumeNotNull();
    expect(await db.transaction(() => db.one(assumed, lucky))).toBe(1);
    await expect(db.query(assumed, "select m from a")).rejects.toMatchObject({ code: "MAPPING_FAILED" });

    expect(await db.query(Row, "select * from e")).toEqual([]);
    await db.script("drop view w; drop table e; create table e (id integer not null, n integer)");
    await expect(db.query(Row, "select * from e")).rejects.toMatchObject(mismatch);
  });
});
