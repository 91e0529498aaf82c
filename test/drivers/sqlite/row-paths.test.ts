import BetterSqlite3 from "better-sqlite3";
import fc from "fast-check";
import { column, connect, DataTable, defineEntity, fromRow, mapRows, op, sql, t } from "rowcast";
import { test as anyTest, expect } from "vitest";
import { z } from "zod";
import { TestDatabases } from "../../support/databases.ts";
import { lacks } from "../../support/drivers.ts";
import { rejectionOf } from "../../support/failure.ts";

const test = anyTest.skipIf(lacks.betterSqlite3);

const SCHEMA = `create table a (id integer primary key, r real, s text collate nocase, n numeric, x);
  create table b (id integer primary key, a_id integer, big integer);
  create index a_s on a (s desc);
  create view mixed as select r as v from a union all select big from b;
  create virtual table f using fts5(body);
  insert into f values ('a fox');
  create table rowcast_rows (c0);
  insert into rowcast_rows values (1), (2);
  insert into a values (1, 1.5, 'b', 2, x'00ff'), (2, 2, 'A', '007x', 2.0), (3, null, '007', 1.25, 'z'), (4, -0.5, 'a', null, 3);
  insert into b values (1, 2, 9007199254740993), (2, 2, -4294967297), (3, null, 2147483648), (4, 1, -9223372036854775808)`;

/** A database on a handle that logs what it really runs, so a test can tell which path was taken. */
async function open() {
  const executed = [];
  const handle = new BetterSqlite3(":memory:", { verbose: (text) => executed.push(text) });
  handle.exec(SCHEMA);
  const tookFastPath = () => executed.splice(0).some((text) => text.includes("rowcast_sink"));
  return { handle, db: await connect(handle), tookFastPath };
}

/** What better-sqlite3 itself gives, with no code of ours. */
function plainTable(handle, text) {
  const statement = handle.prepare(text).raw().safeIntegers();
  const narrow = (cell) =>
    typeof cell === "bigint" && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
  return new DataTable(
    statement.columns().map(({ name }) => name),
    statement.all().map((row) => row.map(narrow)),
  );
}

test.each([
  [true, "select * from a order by s, id desc"],
  [true, "select id from a order by r desc nulls first limit 2 offset 1"],
  [true, "select id from a order by s collate binary"],
  [true, "select distinct s from a order by 1 desc"],
  [true, "select a_id, count(*), max(big) from b group by a_id order by 2 desc, 1"],
  [true, "select id, rank() over (order by r desc), sum(id) over (rows 1 preceding) from a order by id desc"],
  [false, "with c0 as (select * from b order by big) select * from c0"],
  [false, "with recursive n(i) as (select 5 union all select i - 1 from n where i > 1) select i from n"],
  [true, "select a.id, b.id, a.id from a left join b on b.a_id = a.id order by b.id desc, a.id"],
  [false, "select * from mixed"],
  [false, "select v from mixed order by v desc"],
  [false, "select * from (select r from a union all select big from b) limit 7"],
  [true, "select ';' as \"--\" from a; -- the end"],
  [true, "/* first */ SELECT id FROM a ORDER BY id DESC -- no line break"],
  [true, "select id from a where 0 /* left open"],
  [true, "select json_object('id', id), json('[1]') from a"],
  [true, 'select "a".id from main."a", [b] where s is not distinct from x or a.id in (select a_id from b)'],
  [true, "select id from a where id in (select value from json_each('[1, 3]')) order by rowcast_key(n, 1)"],
  [
    true,
    "select id, big from a join (select a_id, big from b where id > 1) l on l.a_id = id where s like 'a%'",
  ],
  [false, "select (select 9007199254740993 union all select r from a) from a limit 1 offset 1"],
  [false, "select snippet(f, 0, '[', ']', '', 2) from f where f match 'a'"],
  [false, "select a.id, body from a join b on b.id in (1, 2), f"],
  [false, "select id from a where r in (select v from (mixed))"],
  [false, "select r from a full join (select big as r from b) using (r)"],
  [false, "select name from pragma_table_info('a')"],
  [false, "select id, random() is null from a"],
  [false, "select r from a union all select big from b"],
  [false, "select r from a union select big from b order by 1 desc limit 6"],
  [false, "select s from a except select 'B'"],
  [false, "select c0 from rowcast_rows"],
  [false, "values (1, 'x'), (2.5, null)"],
  [false, "pragma table_info(a)"],
  [false, "explain query plan select * from a"],
  [false, `select ${Array.from({ length: 300 }, (_, at) => `id + ${at}`)} from a`],
])("the same columns, rows and order as the driver gives (fast path: %s): %s", async (isFast, text) => {
  const { handle, db, tookFastPath } = await open();
  expect(await db.table(text)).toEqual(plainTable(handle, text));
  expect(tookFastPath()).toBe(isFast);
});

test("random queries give the driver's rows in the driver's order", async () => {
  const { handle, db } = await open();
  const expressions = fc.constantFrom(
    "a.id",
    "r",
    "s",
    "n",
    "x",
    "big",
    "r + big",
    "s || x",
    "row_number() over (order by n, a.id)",
    "(select max(v) from mixed)",
  );
  const queries = fc
    .tuple(
      fc.constantFrom("", "distinct"),
      fc.array(expressions, { minLength: 1, maxLength: 4 }),
      fc.constantFrom(
        "join b on b.a_id = a.id",
        "left join b on b.a_id = a.id",
        "join (select v as big from mixed)",
        "full join b on b.id = a.id + 2",
      ),
      fc.constantFrom("", "where s > 'a'", "group by s"),
      fc.constantFrom("", "order by 1", "order by s desc", "order by big, r desc"),
      fc.constantFrom("", "limit 3", "limit -1 offset 2"),
    )
    .map(([distinct, list, ...rest]) => `select ${distinct} ${list} from a ${rest.join(" ")}`);
  await fc.assert(
    fc.asyncProperty(queries, async (text) => {
      expect(await db.table(text)).toEqual(plainTable(handle, text));
    }),
    { seed: 7, numRuns: 1000 },
  );
});

test.each([
  ["a bad cell", "select s as id from a order by id desc", "MAPPING_FAILED"],
  ["a missing column", "select 1 as idd from a", "MISSING_COLUMN"],
  [
    "a failure of the statement after a bad cell",
    "select iif(id < 3, 'x', abs(-9223372036854775807 + (2 - id))) as id from a where id < 4",
    "QUERY_FAILED",
  ],
  ["a syntax error", "select id from a order", "QUERY_FAILED"],
  ["an unbalanced bracket", "select id from a) select (1", "QUERY_FAILED"],
])("%s is the same error on both paths", async (_name, text, code) => {
  const { db } = await open();
  const fast = await rejectionOf(db.query({ id: t.int() }, text));
  const plain = await rejectionOf(db.query({ id: t.int().validate(z.any()) }, text));
  expect({ ...fast, message: fast.message }).toEqual({ ...plain, message: plain.message, code });
  expect(fast.message + fast.sql).not.toContain("rowcast_");
});

test("integers that a double would round keep their digits and their place, on every run", async () => {
  const { handle, db } = await open();
  const edges = [
    2n ** 53n - 1n,
    2n ** 53n,
    2n ** 53n + 1n,
    -(2n ** 53n) + 1n,
    -(2n ** 53n) - 1n,
    7n,
    1e20,
    0.5,
  ];
  handle.exec("create table edge (id integer primary key, v)");
  for (const edge of edges) handle.prepare("insert into edge (v) values (?)").run(edge);
  const text = "select id, v from edge order by id desc";
  for (const _run of [1, 2]) expect(await db.table(text)).toEqual(plainTable(handle, text));
});

test("an expression beside a large integer is computed once for each row", async () => {
  const { handle, db } = await open();
  let calls = 0;
  handle.function("next_number", () => ++calls);
  expect(await db.query(t.int(), "select next_number(), big from b")).toEqual([1, 2, 3, 4]);
});

test("single rows, writes, and targets that run the user's code take the plain path", async () => {
  const { handle, db, tookFastPath } = await open();
  const count = handle.prepare("select count(*) from b").pluck();
  const usesHandle = t.custom({ read: () => count.get(), write: String });
  expect(await db.query(usesHandle, "select id from a limit 1")).toEqual([4]);
  expect(
    await db.query(
      fromRow(() => count.get()),
      "select id from a limit 1",
    ),
  ).toEqual([4]);
  expect(await db.one(t.int(), "select id from a limit 1")).toBeTypeOf("number");
  expect(
    await db.query(t.int(), "with gone as (select 1) delete from b where id in gone returning id"),
  ).toEqual([1]);
  expect(tookFastPath()).toBe(false);
});

test("a database call from a constructor or a setter is queued behind the read", async () => {
  const { handle, db, tookFastPath } = await open();
  const calls = [];
  class Audited {
    constructor() {
      calls.push(db.one(t.int(), "select count(*) from b"));
    }
    @column(t.int()) set id(id: number) {
      calls.push(db.execute(sql`delete from b where id = ${id}`));
    }
  }
  expect(await db.query(Audited, "select id from b order by id")).toHaveLength(4);
  expect(tookFastPath()).toBe(true);
  expect((await Promise.all(calls)).filter(Number.isInteger)).toEqual([4, 3, 2, 1]);
  expect(mapRows(t.int(), plainTable(handle, "select count(*) from b"))).toEqual([0]);
});

test("a repository's reads take the fast path, with sort keys and long lists", async () => {
  const { db, tookFastPath } = await open();
  const Row = defineEntity(class {}, { table: "b", columns: { id: t.int().key(), big: t.bigint() } });
  const Texts = defineEntity(class {}, { table: "a", columns: { id: t.int().key(), s: t.int() } });
  const ids = Array.from({ length: 50 }, (_, at) => at * 2);
  for (const read of [
    () => db.repository(Row).find({ where: { id: op.in(ids) }, orderBy: { big: "desc" }, limit: 5 }),
    () => db.repository(Texts).find({ where: { s: 7 }, orderBy: { s: "asc" } }),
  ]) {
    // The first read also asks the catalog.
    await read();
    tookFastPath();
    expect(await read()).not.toHaveLength(0);
    expect(tookFastPath()).toBe(true);
  }
});

test("a query stays exact when another connection replaces its table with a view", async () => {
  const databases = new TestDatabases("sqlite");
  const { db, url } = await databases.open(
    "create table r (x real); create table v (x); insert into r values (1)",
  );
  const read = () => db.query(t.bigint(), "select x from v order by 1 limit 5");
  expect(await read()).toEqual([]);
  const other = await databases.connect(url);
  await other.script(
    "drop table v; create view v as select (select 9007199254740993 union all select x from r) as x from r",
  );
  const bare = new BetterSqlite3(url.slice("sqlite:".length));
  expect(await read()).toEqual(
    bare.prepare("select x from v order by 1 limit 5").pluck().safeIntegers().all(),
  );
  bare.close();
});

test.each(["zeroblob(1000000)", "hex(zeroblob(500000))"])(
  "a stream reads only a megabyte or so ahead: %s",
  async (cell) => {
    const { handle, db } = await open();
    let made = 0;
    handle.function("count_row", () => ++made);
    const text = `with recursive n(i) as (select 1 union all select i + 1 from n limit 12) select count_row(), iif(i > 3, ${cell}, 0) from n`;
    let taken = 0;
    for await (const _row of db.stream(t.int(), text)) expect(made - ++taken).toBeLessThanOrEqual(3);
    expect(taken).toBe(12);
  },
);
