import { inspect } from "node:util";
import { NotFoundError, QueryError, sql, TooManyRowsError, t } from "rowcast";
import { expect, test, vi } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

const PETS = `create table pet (id integer primary key, name varchar(20) not null);
  insert into pet values (1, 'cat'), (2, 'dog'), (3, 'eel')`;
const pet = { id: t.int(), name: t.text() };

onEachDatabase((databases) => {
  test("query, one, maybeOne, table and execute", async () => {
    const { db } = await databases.open(PETS);
    expect(db.dialect).toBe(databases.dialect);
    expect(await db.query(pet, sql`select * from pet where id < ${3} order by id limit ${5}`)).toEqual([
      { id: 1, name: "cat" },
      { id: 2, name: "dog" },
    ]);
    expect(await db.one(t.int(), "select count(*) from pet")).toBe(3);
    expect(await db.maybeOne(pet, "select * from pet where id = 9")).toBeNull();
    expect(await rejectionOf(db.one(pet, "select * from pet where id = 9"))).toBeInstanceOf(NotFoundError);
    expect(await rejectionOf(db.one(pet, "select * from pet"))).toBeInstanceOf(TooManyRowsError);
    expect(await rejectionOf(db.maybeOne(pet, "select * from pet"))).toBeInstanceOf(TooManyRowsError);
    expect(await db.execute(sql`update pet set name = ${"cat"} where id <= 2`)).toEqual({ changes: 2 });
    expect(await db.execute("select * from pet")).toEqual({ changes: 0 });
    expect((await db.table("delete from pet where id = 9")).columns).toEqual([]);
  });

  test("duplicate names survive in a table, and are an error for a target that reads them", async () => {
    const { db } = await databases.open(PETS);
    const statement = "select a.id, b.id from pet a join pet b on b.id = a.id + 2";
    expect(await db.table(statement)).toMatchObject({ columns: ["id", "id"], rows: [[1, 3]] });
    expect((await rejectionOf(db.query({ id: t.int() }, statement))).code).toBe("AMBIGUOUS_COLUMN");
  });

  test("a bad cell is named, and a missing column is an error even with no rows", async () => {
    const { db } = await databases.open(PETS);
    const error = await rejectionOf(
      db.query({ name: t.enum(["cat", "dog"]) }, "select name from pet order by id"),
    );
    expect(error.issues).toMatchObject([{ row: 2, column: "name", property: "name", value: "eel" }]);
    const none = sql`select 9 as totl from pet where id < 0`;
    expect((await rejectionOf(db.query({ total: t.int() }, none))).message).toMatch(/total.*"totl"/);
    expect((await rejectionOf(db.stream({ total: t.int() }, none).next())).code).toBe("MISSING_COLUMN");
    expect(
      (await rejectionOf(db.query({ id: t.int() }, sql`select * from pet`, { extra: "error" }))).code,
    ).toBe("EXTRA_COLUMN");
    expect(await db.one(pet, "select id from pet where id = 1", [], { missing: "ignore" })).toEqual({
      id: 1,
    });
  });

  test("a big integer keeps every digit, or is an error", async () => {
    const { db } = await databases.open("create table big (n bigint)");
    await db.execute(
      sql`insert into big values (${9007199254740993n}), (${-(2 ** 40)}), (${-5}), (${-(2n ** 53n)})`,
    );
    expect((await db.table("select n from big order by n")).rows).toEqual([
      [-(2n ** 53n)],
      [-(2 ** 40)],
      [-5],
      [9007199254740993n],
    ]);
    expect(await db.query(t.bigint(), sql`select n from big where n = ${9007199254740993n}`)).toEqual([
      9007199254740993n,
    ]);
    expect(await db.query(t.bigint(), sql`select n from big where n in ${[9007199254740992n]}`)).toEqual([]);
    expect((await rejectionOf(db.query(t.int(), "select n from big where n > 0"))).issues[0].value).toBe(
      9007199254740993n,
    );
  });

  test("a number bound to a text column is stored as its digits", async () => {
    const { db } = await databases.open(PETS);
    await db.execute("update pet set name = ? where id = 1", [4711]);
    expect(await db.one(t.unknown(), "select name from pet where id = 1")).toBe("4711");
  });

  test("placeholders inside strings, quoted names and comments are left alone", async () => {
    const { db } = await databases.open(PETS);
    const around = (slot) => `select 'it''s ? :x' as "a?:x" /* ? :x */ from pet where id = ${slot} -- ? :x`;
    for (const table of [
      await db.table(around("?"), [1]),
      await db.table(around(":x or id = :x"), { x: 1 }),
    ]) {
      expect(table.toRecords()).toEqual([{ "a?:x": "it's ? :x" }]);
    }
  });

  test("an array after in expands in every spelling, at any length", async () => {
    const { db } = await databases.open(PETS);
    const ids = (...statement) => db.query(t.int(), ...statement);
    expect(await ids(sql`select id from pet where id in ${[1, 3]} and name IN (${["eel", "x"]})`)).toEqual([
      3,
    ]);
    expect(
      await ids("select id from pet where id not in :ids and id in (:all)", {
        ids: [1, 3],
        all: new Set([1, 2]),
      }),
    ).toEqual([2]);
    expect(await ids("select id from pet where id in (?) and id in (?, ?)", [[1, 2], 2, 3])).toEqual([2]);
    expect(await ids(sql`select id from pet where id in ${[]}`)).toEqual([]);
    expect(await ids(sql`select count(*) from pet where id not in (${[]})`)).toEqual([3]);
    const many = Array.from({ length: 70_000 }, (_, at) => at + 2);
    expect(await ids(sql`select id from pet where id not in ${many}`)).toEqual([1]);
    expect(await ids(sql`select id from pet where name in ${[...many.map(String), "dog"]}`)).toEqual([2]);
  });

  test("fragments nest, and the helpers quote, join and convert", async () => {
    const { db } = await databases.open(PETS);
    const either = sql.join([sql`id = ${1}`, sql`name = ${sql.value(" eel ", t.text().trim())}`], " or ");
    expect(
      await db.query(
        t.int(),
        sql`select ${sql.id("pet", "id")} from pet where ${either} order by id ${sql.raw("desc")}`,
      ),
    ).toEqual([3, 1]);
    expect(await db.query(t.int(), sql`select id from pet where id in (${sql.join([2, 9])})`)).toEqual([2]);
    let deep = sql`select id from pet where id = ${2}`;
    for (let level = 0; level < 20_000; level++) deep = sql`${deep}`;
    expect(await db.query(t.int(), deep)).toEqual([2]);
  });

  test("a parameter that cannot be bound exactly is refused before the statement runs", async () => {
    const { db, statements } = await databases.open(PETS);
    for (const [call, words] of [
      [() => db.execute(sql`select ${1}, ${undefined}`), "Parameter 2 is undefined"],
      [() => db.execute("select :name", { nam: 1 }), 'Parameter :name has no value. Did you mean "nam"?'],
      [() => db.execute("select :constructor", {}), "has no value"],
      [() => db.execute("select ?, ?", [1]), "2 ? placeholders"],
      [() => db.execute("select ?", 1), "an object for :name or an array for ?"],
      [() => db.execute(sql`select ${{ a: 1 }}`), "t.json()"],
      [() => db.execute(sql`select ${Number.NaN}`), "NaN"],
      [() => db.execute(sql`select ${new Date("x")}`), "valid Date"],
      [() => db.execute(sql`select 1 where 1 in ${[1, undefined]}`), "undefined"],
    ]) {
      expect(await rejectionOf(call())).toMatchObject({
        code: "INVALID_PARAMETER",
        message: expect.stringContaining(words),
      });
    }
    expect((await rejectionOf(db.execute(sql`select '%${"a"}%'`))).message).toContain(
      "inside a quoted string",
    );
    expect((await rejectionOf(db.execute("delete from pet\0 where id = 1"))).code).toBe("INVALID_STATEMENT");
    expect((await rejectionOf(db.query("select 1"))).code).toBe("INVALID_ARGUMENT");
    expect((await rejectionOf(db.query(t.int, "delete from pet"))).code).toBe("INVALID_ARGUMENT");
    expect((await rejectionOf(db.execute(sql`select 1`, { signl: 1 }))).message).toContain(
      'Did you mean "signal"?',
    );
    expect(statements).toEqual([]);
  });

  test("a failed statement gives its SQL and cause, and no parameter value", async () => {
    const { db } = await databases.open(PETS);
    const error = await rejectionOf(db.execute(sql`select nope from pet where name = ${"hunter2"}`));
    expect(error).toBeInstanceOf(QueryError);
    expect(error).toMatchObject({
      code: "QUERY_FAILED",
      sql: expect.stringContaining("select nope"),
      cause: expect.any(Error),
    });
    expect(inspect(error, { depth: 9 })).not.toContain("hunter2");
  });

  test("execute takes one statement, and leaves transactions to db.transaction", async () => {
    const { db } = await databases.open(PETS);
    expect((await rejectionOf(db.execute("delete from pet where id = 1; delete from pet"))).code).toBe(
      "QUERY_FAILED",
    );
    expect((await rejectionOf(db.execute("/* go */ BEGIN"))).code).toBe("INVALID_STATEMENT");
    await rejectionOf(db.script("begin; delete from pet; select nope; commit"));
    expect(await db.one(t.int(), "select count(*) from pet")).toBe(3);
    await db.script("begin; delete from pet where id = 1; commit");
    expect(await db.one(t.int(), "select count(*) from pet")).toBe(2);
  });

  test("a cached select * follows a change of the schema made elsewhere", async () => {
    const { db, url } = await databases.open(
      "create table pair (a integer, b integer); insert into pair values (1, 2)",
      { poolSize: 1 },
    );
    const other = await databases.connect(url);
    const shape = { a: t.int(), b: t.int() };
    const reads = [
      async () => (await db.query(shape, "select * from pair"))[0],
      () => db.one(shape, "select * from pair"),
      async () => (await db.table("select * from pair")).toRecords()[0],
    ];
    for (const read of reads) {
      const { a, b } = await read();
      await other.script(
        "alter table pair rename column a to c; alter table pair rename column b to a; alter table pair rename column c to b",
      );
      expect(await read()).toEqual({ a: b, b: a });
    }
    await other.execute("alter table pair add column c integer");
    expect((await db.table("select * from pair")).columns).toEqual(["b", "a", "c"]);
  });

  test("onQuery is told of each statement, and of none of ours", async () => {
    const events = [];
    const { db } = await databases.open(PETS, { onQuery: (event) => events.push(event) });
    events.length = 0;
    await db.transaction(() => db.transaction(() => db.query(pet, "select * from pet")));
    await db.execute("delete from pet where id = 1");
    for await (const _ of db.stream(pet, "select id, name from pet"));
    const error = await rejectionOf(db.execute("select nope"));
    const durationMs = expect.any(Number);
    expect(events).toEqual([
      { sql: "select * from pet", rowCount: 3, durationMs },
      { sql: "delete from pet where id = 1", rowCount: 1, durationMs },
      { sql: "select id, name from pet", rowCount: 2, durationMs },
      { sql: "select nope", rowCount: 0, durationMs, error },
    ]);
  });

  test("an onQuery that throws is a warning, and does not fail the write", async () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    const { db } = await databases.open(PETS, { onQuery: () => JSON.parse("{") });
    expect(await db.execute("delete from pet")).toEqual({ changes: 3 });
    expect(warn).toHaveBeenCalledWith(expect.stringContaining("onQuery"));
    warn.mockRestore();
  });

  test("an aborted signal stops a statement from starting", async () => {
    const { db } = await databases.open(PETS);
    expect((await rejectionOf(db.execute(sql`delete from pet`, { signal: AbortSignal.abort() }))).code).toBe(
      "CANCELLED",
    );
    expect(await db.one(t.int(), "select count(*) from pet")).toBe(3);
  });

  test("close lets running work finish, and later calls are refused", async () => {
    const { db, url } = await databases.open(PETS);
    const work = db.transaction(async () => {
      await new Promise((wake) => setTimeout(wake, 30));
      await db.execute("delete from pet");
    });
    await Promise.all([db.close(), db.close(), work]);
    expect((await rejectionOf(db.execute("select 1"))).code).toBe("DATABASE_CLOSED");
    expect(await (await databases.connect(url)).one(t.int(), "select count(*) from pet")).toBe(0);
  });
});
