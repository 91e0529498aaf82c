import { connect, sql, t } from "rowcast";
import { checkQuery, describeQuery } from "rowcast/check";
import { expect, test } from "vitest";
import { isMariadb } from "../servers/is-mariadb.ts";
import { onEachDatabase } from "../support/databases.ts";
import { SCHEMA } from "./random-statements.ts";

/** One letter for each column: "-" is never NULL, "N" can be by the schema, and "?" is not known. */
async function verdicts(db, text) {
  const columns = await describeQuery(db, text);
  const shape = Object.fromEntries(
    columns.map((_, at) => [`c${at}`, t.custom({ read: (cell) => cell, write: (value) => value }).at(at)]),
  );
  const problems = await checkQuery(db, shape, text);
  return columns
    .map(({ nullable }, at) => {
      const severity = problems.find(({ property }) => property === `c${at}`)?.severity;
      expect(severity !== undefined).toBe(nullable);
      return { error: "N", warning: "?" }[severity] ?? "-";
    })
    .join("");
}

async function expectVerdicts(db, cases) {
  const found = [];
  for (const [, text] of cases) found.push([await verdicts(db, text), text]);
  expect(found).toEqual(cases);
}

// biome-ignore format: a table
const EVERYWHERE = [
  ["--N-N", "select * from a"],
  ["-NN", "select a.n, b.n, b.m from a left join b on b.id = a.id"],
  ["N-", "select a.n, b.n from a right join b on b.id = a.id"],
  ["--", "select a.m, b.m from a join b on b.m = a.m"],
  ["--N", "select b.n, b.m, b.r from a left join b on b.id = a.id where b.m > 0"],
  ["N", "select b.n from a left join b on b.id = a.id where b.m > 0 or a.n = 1"],
  ["--", "select b.n, e.n from a left join b on b.id = a.id join e on e.id = b.n"],
  ["N", "select m from a where m not in (select n from e)"],
  ["NN-", "select a.n, b.n, e.n from a cross join b right join e on e.id = b.id"],
  ["--N-N", "select * from v"],
  ["-NN-", "select count(*), max(n), sum(n), coalesce(sum(n), 0) from a"],
  ["--N-", "select n, max(id), max(m), sum(id) / count(*) from a group by n"],
  ["-", "select max(m) from a group by n having max(m) > 0"],
  ["--NN", "select row_number() over (order by id), sum(n) over (), lag(n) over (order by id), sum(n) over (order by id rows between 2 preceding and 1 preceding) from a"],
  ["-NN-", "select (select count(*) from b), (select max(n) from b), (select n from b where b.id = a.id), exists (select 1 from b) from a"],
  ["-N-N", "select case when m is null then 0 else m end, case when n = 1 then 1 end, coalesce(m, n), nullif(n, 1) from a"],
  ["-N", "select n, n from a union all select n, m from b"],
  ["-", "select m from a intersect select n from b"],
  ["-N", "with c as (select * from a) select x.m, y.m from c x, c y where x.m = 1"],
  ["-NN", "with recursive c (i, p, q) as (select 1, id, id from a union all select i + 1, q, nullif(i, 1) from c where i < 4) select * from c"],
  ["N", "with b as (select m as n from a) select n from b"],
  ["-", "select d.x from (select coalesce(m, id + m) as x from a) d where d.x is not null"],
  ["?", "select (select count(a.n) from e) from a"],
  ["--N", "insert into a (id, n, s) values (9, 1, 'x') returning id, n, m"],
  ["-N", "delete from a where m = 1 returning m, r"],
];

// biome-ignore format: a table
const OWN = {
  sqlite: {
    ddl: `create table k (code text primary key, data blob not null); create table kw (code text primary key) without rowid;
      create trigger put instead of insert on v begin select 1; end; create virtual table f using fts5(body)`,
    cases: [
      ["N-", "select n, count(*) from a"],
      ["N-", "select code, rowid from k"],
      ["-", "select code from kw"],
      ["?-?", "select n / id, n / 2, n % 0.5 from a"],
      ["??", "select date(code), substr(data, 1) from k where code = 'x'"],
      ["N", "select a.n from a, b right join e on e.id = b.id"],
      ["-", "select coalesce(a.id, b.id) from a full join b on a.id = b.id"],
      ["?", "insert into v (id) values (null) returning id"],
      ["N-", "update a set m = null, r = 'x' where m = 1 returning m, r"],
      ["?", "select body from f"],
      ["N", "select a.n from a join b right join e on e.id = b.id"],
    ],
  },
  postgres: {
    ddl: `create table parent (n int not null); create table child () inherits (parent); alter table child alter n drop not null;
      create table spans (span int4range not null, tags int[], day date not null);
      create function public.abs(text) returns int language sql as 'select null::int';
      create function skip() returns trigger language plpgsql as 'begin return new; end';
      create trigger put instead of insert on v for each row execute function skip();
      create materialized view mv as select n from a`,
    cases: [
      ["N", "select n from parent"],
      ["?", "select abs(s) from a"],
      ["?N-?", "select lower(span), tags, extract(year from day), extract(month from day) from spans where tags || 1 = '{1}'"],
      ["-N-", "select n, s, count(*) from a group by n, rollup (s)"],
      ["?", "select coalesce(m, 0) from a group by rollup (coalesce(m, 0))"],
      ["-", "select id from a full join b using (id)"],
      ["-", "select a.n from a, b right join e on e.id = b.id"],
      ["-N", "select x.c, y.n from a left join lateral (select count(*) c from b where b.n = a.n) x on true left join lateral (select n from b where b.n = a.n) y on true"],
      ["---", "select n / id, g, greatest(m, n) from a, generate_series(1, 2) g"],
      ["?", "insert into v (id) values (null) returning id"],
      ["N-", "with u as (update a set m = null, r = 'x' where m = 1 returning m, r) select * from u"],
      ["?", "select n from mv"],
      ["?", "select (select c from (select count(a.n) as c from e) d) from a"],
      ["?????", "table a"],
    ],
  },
  mysql: {
    ddl: "create table hid (x int invisible, n int not null)",
    cases: [
      ["N-", "select n, count(*) from a"],
      ["??-", "select n / id, cast(s as date), cast(s as signed) from a"],
      ["N-", "select n, count(*) from a group by n with rollup"],
      ["-", "select * from hid"],
      ["-?", "insert into a (id, n, s, m) values (9, 1, 'x', 1) returning n, m"],
      ["N-", "select greatest(m, n), if(m is null, 0, m) from a"],
      ["?", "select m from a where n = 1 xor n = 2 and m = 1"],
      ["?", "select n /*! + null */ as n from a"],
    ],
  },
};

onEachDatabase((databases) => {
  test("a column is nullable just where its statement and the schema allow NULL, and nothing runs", {
    timeout: 60_000,
  }, async () => {
    const { ddl, cases } = OWN[databases.dialect];
    const { db } = await databases.open(`${SCHEMA} ${ddl}`);
    const hasReturning = databases.dialect !== "mysql" || (await isMariadb(db));
    await expectVerdicts(
      db,
      [...EVERYWHERE, ...cases].filter(([, text]) => hasReturning || !/ returning /.test(text)),
    );
    expect(await db.query(t.int(), "select id from a order by id")).toEqual([1, 2, 3, 4, 7]);
    expect(await describeQuery(db, sql`select n as total from a where id = ${1}`)).toEqual([
      { name: "total", sqlType: expect.stringMatching(/^int/i), nullable: false },
    ]);
  });
});

test("a function of the user's that hides one of SQLite's is not trusted, and a pragma is not prepared", async () => {
  const { default: Sqlite } = await import("better-sqlite3");
  const handle = new Sqlite(":memory:");
  const db = await connect(handle);
  await db.script(SCHEMA);
  await expectVerdicts(db, [["--", "select lower(s), n from a"]]);
  handle.function("LOWER", (_text) => null);
  handle.aggregate("middle", { step: (_total, _next) => 0 });
  await expectVerdicts(db, [
    ["?-", "select lower(s), n from a"],
    ["?N", "select middle(n), n from a"],
  ]);
  expect(await checkQuery(db, t.int(), "pragma query_only = on")).toMatchObject([{ severity: "warning" }]);
  expect(handle.pragma("query_only", { simple: true })).toBe(0);
  await db.close();
});
