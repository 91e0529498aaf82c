import { ConstraintError, DataTable, nest, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

const SCHEMA = `
  create table film (id integer primary key, title varchar(20) not null, price decimal(10,2), released date);
  insert into film values (1, 'Alien', 2.50, '1979-05-25'), (2, 'Brazil', null, null)`;
const Film = { id: t.int().key(), title: t.text() };

onEachDatabase((databases) => {
  const open = async () => (await databases.open(SCHEMA)).db;
  const titlesIn = (db) => db.query(t.text(), "select title from film order by id");

  test("each statement has its own parameters, and an empty result set keeps its place", async () => {
    const db = await open();
    const sets = await db.queryMultiple(
      [Film, Film, t.text(), nest({ id: t.int().key() }, { names: [{ title: t.text() }] })],
      sql`select id, title from film where id in ${[1, 2]} and title <> ${"a;?"} and title <> ';$1?' order by id;
        -- nothing; at all?
        select id, title from film where id = ${9};;
        update film set title = ${"Brazil!"} where id = ${2};
        select title from film where id = ${2};
        select 1 as id, title as names_title from film where id >= ${1} order by title;`,
    );
    expect(sets).toEqual([
      [
        { id: 1, title: "Alien" },
        { id: 2, title: "Brazil" },
      ],
      [],
      ["Brazil!"],
      [{ id: 1, names: [{ title: "Alien" }, { title: "Brazil!" }] }],
    ]);
    const twice =
      "select title from film where id = :a; select id from film where id = :b or id = :a order by id";
    expect((await db.tables(twice, { a: 1, b: 2 })).map(({ rows }) => rows)).toEqual([
      [["Alien"]],
      [[1], [2]],
    ]);
  });

  test("the statements share a connection", async () => {
    const tables = await (await open()).tables(sql`create temporary table picked (id integer);
      insert into picked values (${7}); select id from picked; drop table picked`);
    expect(tables).toEqual([new DataTable(["id"], [[7]])]);
  });

  test("a failure names its statement or result set, and undoes the writes before it", async () => {
    const db = await open();
    const rename = sql`update film set title = ${"X"} where id = 1`;
    const clash = await rejectionOf(
      db.tables(sql`${rename}; insert into film (id, title) values (${2}, 'Y'); select 1`),
    );
    expect(clash).toBeInstanceOf(ConstraintError);
    expect(clash.message).toMatch(/^Statement 2 of 3: /);
    expect(clash.sql).toMatch(/^insert into film[^;]*$/);

    const count = await rejectionOf(db.queryMultiple([Film, Film], sql`${rename}; select * from film`));
    expect(count.message).toContain("2 targets, but the SQL gave 1 result set.");
    const cell = await rejectionOf(
      db.queryMultiple([t.int(), t.int()], sql`${rename}; select 1; select title from film`),
    );
    expect(cell.message).toMatch(/^Result set 2 of 2: /);
    expect(cell.issues[0].column).toBe("title");

    expect((await rejectionOf(db.tables(sql`${rename}; commit`))).code).toBe("INVALID_STATEMENT");
    expect((await rejectionOf(db.tables("; -- none"))).code).toBe("INVALID_STATEMENT");
    expect((await rejectionOf(db.queryMultiple(Film, "select 1"))).code).toBe("INVALID_ARGUMENT");
    expect(await titlesIn(db)).toEqual(["Alien", "Brazil"]);
  });

  test("sqlTypes are declared types, also without rows", async () => {
    const db = await open();
    const expected = {
      sqlite: ["INTEGER", "varchar(20)", "decimal(10,2)", "date"],
      postgres: ["integer", "character varying(20)", "numeric(10,2)", "date"],
      mysql: ["int", "varchar(20)", "decimal(10,2)", "date"],
    }[databases.dialect];
    expect((await db.table("select * from film where id = 9")).sqlTypes).toEqual(expected);
    const [first, second] = await db.tables(sql`select * from film where id = ${2}; select price from film`);
    expect([first.sqlTypes, second.sqlTypes]).toEqual([expected, [expected[2]]]);
  });
});

onEachDatabase(
  (databases) => {
    test("a write whose stream is left early reports that it could not commit", async () => {
      const { db } = await databases.open(`create table a (id integer primary key);
        create table b (a integer references a deferrable initially deferred)`);
      const leaveEarly = async () => {
        for await (const _ of db.stream(t.int(), insertOrphans)) break;
      };
      const insertOrphans = `with recursive n(i) as (select 1 union all select i + 1 from n where i < 5000)
        insert into b select i from n returning a`;
      expect(await rejectionOf(leaveEarly())).toBeInstanceOf(ConstraintError);
      expect(await db.one(t.int(), "select count(*) from b")).toBe(0);
    });
  },
  ["sqlite", "postgres"],
);

onEachDatabase(
  (databases) => {
    test("a CALL gives each of its result sets, and its OUT parameters come through variables", async () => {
      const { db } = await databases.open(`${SCHEMA};
        create procedure films_from(in first int, out total int) begin
          select id, title from film where id >= first order by id;
          select price from film where id = 9;
          select count(*) into total from film;
          select released from film where id = 1;
        end`);
      expect(
        await db.queryMultiple(
          [Film, t.decimal(), t.date(), t.int()],
          sql`call films_from(${2}, @total); select @total`,
        ),
      ).toEqual([[{ id: 2, title: "Brazil" }], [], ["1979-05-25"], [2]]);
      const tables = await db.tables("call films_from(1, @total)");
      expect(tables.map(({ sqlTypes }) => sqlTypes)).toEqual([
        ["int", "varchar(20)"],
        ["decimal(10,2)"],
        ["date"],
      ]);
      expect((await db.table("call films_from(1, @total)")).columns).toEqual(["id", "title"]);
    });

    test("sqlTypes spell MySQL's types", async () => {
      const types = [
        "tinyint(1)",
        "bigint unsigned",
        "decimal(7,0) unsigned",
        "double",
        "char(3)",
        "varbinary(9)",
      ];
      types.push(
        "text",
        "mediumtext",
        "longtext",
        "tinyblob",
        "longblob",
        "datetime(3)",
        "time",
        "year",
        "bit(5)",
      );
      const { db } = await databases.open(
        `create table kinds (${types.map((type, at) => `c${at} ${type}`)}, e enum('a'))`,
      );
      expect((await db.table("select kinds.*, null from kinds")).sqlTypes).toEqual([...types, "enum", null]);
    });
  },
  ["mysql"],
);

onEachDatabase(
  (databases) => {
    test("OUT parameters are a row, and refcursors are fetched in a transaction", async () => {
      const { db } = await databases.open(`${SCHEMA};
        create procedure count_films(first int, out total int) language sql
          as $$ select count(*) from film where id >= first $$;
        create procedure open_report(first int, films refcursor, prices refcursor) language plpgsql as $$ begin
          open films for select id, title from film where id >= first;
          open prices for select price from film where id = 9;
        end $$`);
      expect(await db.one({ total: t.int() }, sql`call count_films(${1}, null)`)).toEqual({ total: 2 });
      const report = await db.transaction(() =>
        db.queryMultiple(
          [Film, t.decimal()],
          sql`call open_report(${2}, 'films', 'prices'); fetch all from films; fetch all from prices`,
        ),
      );
      expect(report).toEqual([[{ id: 2, title: "Brazil" }], []]);
      const numbered = await db.tables("select $2::int; select $1::text, $2::int, $1::text", ["a", 2]);
      expect(numbered.map(({ rows }) => rows)).toEqual([[[2]], [["a", 2, "a"]]]);
    });
  },
  ["postgres"],
);

test("a DataTable of one's own may declare types", () => {
  expect(new DataTable(["a", "b"]).sqlTypes).toEqual([null, null]);
  expect(new DataTable(["a", "b"], [], ["int", null]).sqlTypes).toEqual(["int", null]);
  expect(() => new DataTable(["a", "b"], [], ["int"])).toThrow("a type or null for each of its 2 columns");
});
