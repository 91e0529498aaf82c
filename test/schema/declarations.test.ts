import { sql, t } from "rowcast";
import { checkSchema, planSchema } from "rowcast/schema";
import { expect, onTestFinished, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { columnsOf, entityOf, id, messagesOf, migrate, migratorFor, rowsOf, tableOf } from "./planning.ts";

const film = (columns, options?) => entityOf("Film", { id, ...columns }, options);
const note = (...parts: string[]) => expect.stringMatching(new RegExp(parts.join(".*"), "s"));

onEachDatabase((databases) => {
  test("defaults, checks and indexes are made, hold, and are recognised however the server respells them", async () => {
    const { db } = await databases.open();
    const Film = film(
      {
        rating: t.text(5).sqlDefault("'G'"),
        title: t.text().sqlDefault("'it''s' -- a remark"),
        price: t.decimal(6, 2).sqlDefault("1.5"),
        face: t.text(5).sqlDefault("'é😀'"),
        stock: t.int().sqlDefault("-1"),
        total: t.int().sqlDefault("2 * (3+4)"),
        isNew: t.boolean().sqlDefault("TRUE"),
        seen: t.datetime().sqlDefault("CURRENT_TIMESTAMP"),
        day: t.date().sqlDefault("'2020-02-03'"),
        code: t.text(9).sqlDefault("UPPER('ab')"),
        remark: t.text().nullable().sqlDefault("null"),
      },
      {
        checks: {
          known: "rating IN ('G','PG')",
          priced: "price between 0 and 99 AND NOT (stock != -1 and title like 'x%')",
          short: "length(trim(code))>0 or remark is not null",
        },
        indexes: [
          { on: ["rating", "title"], unique: true },
          { on: "day", name: "by_day" },
        ],
      },
    );
    const { revert, notes } = await migrate(db, [Film], { drop: true });
    expect(notes).toEqual([]);
    await db.script("insert into film (id) values (1)");
    expect((await db.table("select rating, title, stock, total, code from film")).rows).toEqual([
      ["G", "it's", -1, 14, "AB"],
    ]);
    expect((await rejectionOf(db.script("insert into film (id, rating) values (2, 'X')"))).message).toContain(
      "known",
    );
    await rejectionOf(db.script("insert into film (id) values (2)"));
    expect(await db.transaction(() => checkSchema(db, [Film]))).toEqual([]);
    await revert();
  });

  test("another meaning is a difference, and is replaced both ways", async () => {
    const { db } =
      await databases.open(`create table film (id integer primary key, a integer not null default 1,
      b varchar(5) not null default 'g', constraint sane check (a > 0 and (b = 'g' or a < 9)));
      create index by_a on film (a, b); insert into film (id) values (1)`);
    const version = (a, b, sane, on) =>
      film(
        { a: t.int().sqlDefault(a), b: t.text(5).sqlDefault(b) },
        { checks: { sane }, indexes: [{ on, name: "by_a" }] },
      );
    const old = version("(1)", "('g')", "(A>0) AND ((b='g') OR (a<9))", ["a", "b"]);
    expect(await checkSchema(db, [old], { strict: true })).toEqual([]);
    const next = version("2", "'G'", "(a > 0 and b = 'g') or a < 9", ["b", "a"]);
    expect((await checkSchema(db, [next])).map(({ kind }) => kind)).toEqual([
      "column",
      "column",
      "table",
      "index",
    ]);
    const { revert, notes } = await migrate(db, [next]);
    expect(notes).toContainEqual(note("check sane", "fails if rows break it"));
    await db.script(
      "insert into film (id) values (2); insert into film (id, a) values (3, -1); delete from film where id = 3",
    );
    await db.script("update film set a = 2");
    expect(await rowsOf(db, "film")).toEqual([
      [1, 2, "g"],
      [2, 2, "G"],
    ]);
    await revert();
    expect(await checkSchema(db, [old], { strict: true })).toEqual([]);

    const columns = { a: t.int(), b: t.text(5) };
    expect(await planSchema(db, [film(columns)], { drop: true })).toEqual({ up: [], down: [], notes: [] });
    const none = film(columns, { checks: {}, indexes: [] });
    expect((await planSchema(db, [none])).up).toEqual([]);
    const dropped = await migrate(db, [none], { drop: true });
    await db.script("update film set a = -1; update film set a = 1");
    expect((await tableOf(db, "film")).indexes).toEqual([]);
    await dropped.revert();
    await rejectionOf(db.script("update film set a = -1"));
  });

  test("a rename keeps the data, its links and its checks, beside other changes", async () => {
    const { db } =
      await databases.open(`create table movie (id integer primary key, name varchar(9) not null, year integer,
        constraint named check (name <> ''));
      create table role (id integer primary key, movie_id integer not null, foreign key (movie_id) references movie (id));
      insert into movie values (1, 'Up', 2009); insert into role values (7, 1)`);
    const Film = film(
      {
        title: t.text(20).renamedFrom("name").unique(),
        name: t.text(9).nullable(),
        made: t.int().renamedFrom("year").sqlDefault("1900"),
      },
      {
        renamedFrom: "movie",
        checks: { named: "title <> ''", dated: "made >= 1900" },
        indexes: [{ on: ["made", "name"] }],
      },
    );
    const Role = entityOf("Role", {
      id,
      filmId: t
        .int()
        .references(() => Film)
        .renamedFrom("movieId"),
    });
    expect(await messagesOf(db, [Film, Role])).toContain(
      "The table movie is not yet renamed to film, for Film.",
    );
    const { revert, notes } = await migrate(db, [Role, Film], { drop: true });
    expect(notes).toContainEqual(note("Renaming movie.name to title breaks a running release"));
    expect(notes.join()).not.toContain("loses its data");
    expect(await columnsOf(db, "film")).toEqual(["id", "title", "made", "name"]);
    expect(await rowsOf(db, "film")).toEqual([[1, "Up", 2009, null]]);
    expect((await tableOf(db, "role")).foreignKeys).toMatchObject([{ columns: ["film_id"], table: "film" }]);
    await rejectionOf(db.script("update film set title = ''"));
    await revert();
    expect(await rowsOf(db, "movie")).toEqual([[1, "Up", 2009]]);
    expect(await rowsOf(db, "role")).toEqual([[7, 1]]);
  });

  test("a new required column needs a default in the database, or the notes say what breaks", async () => {
    const { db } = await databases.open(`create table film (id integer primary key, old integer);
      create view olds as select old from film; insert into film values (1, 0)`);
    const old = t.int().nullable();
    const notesFor = async (columns, drop = false) => (await planSchema(db, [film(columns)], { drop })).notes;
    expect(await notesFor({ old, stars: t.int().default(5) })).toContainEqual(
      note("inserts fail", "\\.sqlDefault"),
    );
    expect(await notesFor({ old: t.text(9).nullable() })).toContainEqual(
      note("rewrit", "lock", "If it is large"),
    );
    expect(await notesFor({ old: old.unique() })).toContainEqual(
      note("unique index", "fails if rows break it"),
    );
    expect(await notesFor({}, true)).toEqual(
      expect.arrayContaining([note("film.old loses its data"), note("Dropping film.old", "view olds")]),
    );
    const { notes, up, revert } = await migrate(db, [film({ old, stars: t.int().sqlDefault("5") })]);
    expect([notes, up.length]).toEqual([[], 1]);
    await db.script("insert into film (id) values (2)");
    expect(await rowsOf(db, "film")).toEqual([
      [1, 0, 5],
      [2, null, 5],
    ]);
    await revert();
  });

  test("renames may form a chain, change only the spelling, or move an embedded object's prefix", async () => {
    const { db } = await databases.open();
    const int = t.int();
    await migrate(db, [
      entityOf(
        "Film",
        { id, a: int, b: int, runTime: int.named("RunTime"), home: t.embedded({ zip: int }) },
        { table: "Film" },
      ),
    ]);
    await db.table(sql`insert into ${sql.id("Film")} values (1, 2, 3, 4, 5)`);
    const Film = film(
      {
        b: int.renamedFrom("a"),
        c: int.renamedFrom("b"),
        runTime: int.renamedFrom("RunTime"),
        studio: t.embedded({ zip: int }).renamedFrom("home"),
      },
      { table: "film", renamedFrom: "Film" },
    );
    const { revert } = await migrate(db, [Film], { drop: true });
    expect(await columnsOf(db, "film")).toEqual(["id", "b", "c", "run_time", "studio_zip"]);
    expect(await rowsOf(db, "film")).toEqual([[1, 2, 3, 4, 5]]);
    await revert();
  });

  test("SQL that the database cannot read gets a note", async () => {
    const { db } = await databases.open();
    const Film = film(
      { unitPrice: t.int().sqlDefault("no_such(1)") },
      { checks: { paid: "unitPrice > 0", fine: "unit_price < 9" } },
    );
    const plan = await planSchema(db, [Film]);
    expect(plan.notes).toEqual([
      note("likely to fail", "default of film.unit_price"),
      note("likely to fail", "check paid"),
    ]);
    await rejectionOf(migratorFor(db, plan).up());
  });

  test("a default that does not suit its column gets a note", async () => {
    const { db } = await databases.open();
    const { notes } = await planSchema(db, [
      film({ a: t.int().sqlDefault("'many'"), b: t.int().sqlDefault("'7'") }),
    ]);
    expect(notes).toEqual([note("default of film.a", "whole number")]);
  });

  test("dropping a column that a generated one reads gets a note", async () => {
    const { db } = await databases.open(
      "create table film (id integer primary key, a integer, other integer, twice integer generated always as (a * 2) stored)",
    );
    const plan = await planSchema(db, [film({ twice: t.int().nullable().generated() })], { drop: true });
    expect(plan.notes.filter((each) => /fails/.test(each))).toEqual([note("film.a", "twice")]);
    await rejectionOf(migratorFor(db, plan).up());
  });

  test("a declaration that cannot be meant is refused", async () => {
    const { db } = await databases.open("create table movie (id integer primary key)");
    const refusal = async (...entities) => (await rejectionOf(planSchema(db, entities))).message;
    expect(await refusal(film({ a: t.int().sqlDefault("1); drop table movie") }))).toContain(
      "not one SQL expression",
    );
    expect(await refusal(film({}, { checks: { open: "id <> 'a" } }))).toContain("Film's check open");
    expect(await refusal(film({ title: t.text() }, { indexes: [{ on: "titel" }] }))).toContain("titel");
    expect(await refusal(film({}, { renamedFrom: "movie" }), entityOf("Movie", { id }))).toContain(
      "still uses its old name",
    );
    if (databases.dialect === "mysql")
      expect(await refusal(film({}, { indexes: [{ on: "id", where: "id > 0" }] }))).toContain(
        "no partial indexes",
      );
  });
});

onEachDatabase(
  (databases) => {
    test("a partial index is compared by its condition", async () => {
      const { db } = await databases.open();
      const version = (where) =>
        film({ state: t.text(9), a: t.int() }, { indexes: [{ on: "a", unique: true, where }] });
      await migrate(db, [version("state in ('new', 'open') and a != 0")], { drop: true });
      await db.script("insert into film values (1, 'new', 1), (2, 'shut', 1)");
      await rejectionOf(db.script("insert into film values (3, 'open', 1)"));
      expect(await messagesOf(db, [version(`("state" IN ('new','open')) AND a<>0`)])).toEqual([]);
      const { revert } = await migrate(db, [version("state = 'new'")], { drop: true });
      await db.script("insert into film values (3, 'open', 1); delete from film where id = 3");
      await revert();
    });
  },
  ["sqlite", "postgres"],
);

onEachDatabase(
  (databases) => {
    test("a table's missing schema is created", async () => {
      const { db } = await databases.open();
      const schema = `billing_${process.pid}`;
      if (databases.dialect === "mysql") onTestFinished(() => db.script(`drop database if exists ${schema}`));
      const { revert } = await migrate(db, [entityOf("Bill", { id }, { table: `${schema}.bill` })]);
      await db.script(`insert into ${schema}.bill values (1)`);
      await revert();
    });
  },
  ["postgres", "mysql"],
);

onEachDatabase(
  (databases) => {
    test("an enum's new member can be used by the plan that adds it", async () => {
      const ddl = `create type mood as enum ('sad'); create table film (id integer primary key, mood mood); insert into film values (1, null)`;
      const Film = film(
        { mood: t.enum(["sad", "glad"]).sqlDefault("'glad'") },
        { checks: { ok: "mood = 'glad' or id > 1" } },
      );
      const { db } = await databases.open(ddl);
      expect((await migrate(db, [Film])).notes.join()).not.toContain("likely to fail");
      expect(await rowsOf(db, "film")).toEqual([[1, "glad"]]);
      const scripted = (await databases.open(ddl)).db;
      await scripted.script((await planSchema(scripted, [Film])).up.join(";\n"));
      expect(await checkSchema(scripted, [Film])).toEqual([]);
    });

    test("a type changes under views, which come back with all that they had", async () => {
      const { db } = await databases.open(`create table film (id integer primary key, stars integer not null);
        insert into film values (1, 4);
        create view b with (security_barrier) as select id, stars from film where stars > 0 with check option;
        create materialized view a as select b.stars from b join film using (id) where film.stars > 1;
        create index a_stars on a (stars); grant select on b to public; comment on view b is 'it''s b'`);
      const facts = async () =>
        (
          await db.table(`select relname::text, reloptions::text, obj_description(oid), has_table_privilege('public', oid, 'select')
            from pg_class where relname in ('a', 'b', 'a_stars') order by 1`)
        ).rows;
      const before = await facts();
      const { revert, notes } = await migrate(db, [film({ score: t.decimal(3, 1).renamedFrom("stars") })]);
      expect(notes).toContainEqual(note("view b dropped and created again"));
      expect(await rowsOf(db, "a")).toEqual([["4.0"]]);
      expect(await facts()).toEqual(before);
      await revert();

      await db.script("create policy high on film using (stars > 3)");
      const plan = await planSchema(db, [film({ stars: t.bigint() })]);
      expect(plan.notes).toContainEqual(note("fails, because of the policy high"));
      await rejectionOf(migratorFor(db, plan).up());
    });
  },
  ["postgres"],
);
