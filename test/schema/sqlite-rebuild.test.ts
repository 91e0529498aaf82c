import { type Database, t } from "rowcast";
import { planSchema } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { entityOf, id, migrate, migratorFor, rowsOf, serial } from "./planning.ts";

const LIBRARY = `create table author (
    id integer primary key autoincrement, -- never used twice
    name text not null collate nocase constraint named check (length(author.name) > 1),
    born integer default (1900 + 1),
    mail text unique on conflict ignore,
    shout text generated always as (upper(name)) virtual,
    /* a comment, with a comma */ unique (name, born),
    check (born < 2100)
  );
  create index living on author (lower(name) desc) where born > 1950;
  create table book (id integer primary key, author_id integer references author on delete cascade deferrable initially deferred);
  create table log (entry text);
  create trigger logged after insert on author begin insert into log values ('+' || new.name); end;
  create trigger counted after insert on book begin update author set born = born where id = new.author_id; end;
  create view shelf as select name, book.id from author join book on author_id = author.id;
  insert into author (id, name, born, mail) values (1, 'Ann', 1960, 'a@x'), (2, 'Bo', null, null), (9, 'Gone', 1, null);
  delete from author where id = 9;
  insert into book values (10, 1), (20, 2);`;
const Author = entityOf("Author", { id: serial, name: t.text(), born: t.int().default(1970) });

const objectsOf = async (db: Database) =>
  (
    await db.table(
      "select name, sql from sqlite_schema where type <> 'table' and tbl_name not like 'rowcast%' order by name",
    )
  ).rows;
const definitionOf = (db: Database, table: string) =>
  db.one(t.text(), "select sql from sqlite_schema where name = ?", [table]);
const script = (statements: string[]): string => statements.join(";\n");

onEachDatabase(
  (databases) => {
    test("a rebuilt parent keeps its rows, children, indexes, triggers and views", async () => {
      const { db } = await databases.open(LIBRARY);
      const objects = await objectsOf(db);
      const { up, revert } = await migrate(db, [Author]);
      expect(up).toContain('drop table "author"');
      expect(await rowsOf(db, "author")).toEqual([
        [1, "Ann", 1960, "a@x", "ANN"],
        [2, "Bo", 1970, null, "BO"],
      ]);
      expect(await rowsOf(db, "shelf")).toEqual([
        ["Ann", 10],
        ["Bo", 20],
      ]);
      expect(await rowsOf(db, "log")).toEqual([["+Ann"], ["+Bo"], ["+Gone"]]);
      expect(await objectsOf(db)).toEqual(objects);
      await revert();
      expect(await objectsOf(db)).toEqual(objects);
      await db.execute("delete from author where id = 1");
      expect(await rowsOf(db, "book")).toEqual([[20, 2]]);
    });

    test("what no entity mentions still holds: checks, collation, defaults, conflict rules, the counter, comments", async () => {
      const { db } = await databases.open(LIBRARY);
      await migrate(db, [Author]);
      const inserting = (values: string) =>
        db.execute(`insert into author (name, born, mail) values (${values})`);
      await db.execute("insert into author (name) values ('Cy')");
      expect((await rowsOf(db, "author")).at(-1)).toEqual([10, "Cy", 1901, null, "CY"]);
      expect(await rowsOf(db, "log")).toContainEqual(["+Cy"]);
      await expect(inserting("'X', 1, null")).rejects.toMatchObject({ kind: "check" });
      await expect(inserting("'Di', 2100, null")).rejects.toMatchObject({ kind: "check" });
      await expect(inserting("'ANN', 1960, null")).rejects.toMatchObject({ kind: "unique" });
      await expect(inserting("'Di', null, null")).rejects.toMatchObject({ kind: "notNull" });
      expect(await inserting("'Di', 1, 'a@x'")).toEqual({ changes: 0 });
      expect(await definitionOf(db, "author")).toMatch(
        /-- never used twice.*\/\* a comment, with a comma \*\//s,
      );
    });

    test("a rebuilt child keeps its deferred foreign key, and an old orphan blocks nothing", async () => {
      const { db } = await databases.open(
        `${LIBRARY} pragma foreign_keys = off; insert into book values (30, 99); pragma foreign_keys = on`,
      );
      await migrate(db, [entityOf("Book", { id, authorId: t.int() })]);
      expect(await definitionOf(db, "book")).toContain(
        "not null references author on delete cascade deferrable initially deferred",
      );
      expect(await rowsOf(db, "book")).toEqual([
        [10, 1],
        [20, 2],
        [30, 99],
      ]);
    });

    test("a foreign key whose action changes keeps its name, and stays deferred", async () => {
      const { db } = await databases.open(`${LIBRARY} create table fan (id integer primary key,
        idol integer constraint "Adores" references Author on update cascade DEFERRABLE INITIALLY DEFERRED not null)`);
      await migrate(db, [
        entityOf("Fan", { id, idol: t.int().references(() => Author, { onDelete: "cascade" }) }),
      ]);
      expect(await definitionOf(db, "fan")).toContain(
        'idol integer not null,\n  constraint "Adores" foreign key ("idol") references "author" ("id") on delete cascade on update cascade deferrable initially deferred',
      );
    });

    test("a new foreign key that the rows break is rolled back", async () => {
      const { db } = await databases.open(
        `${LIBRARY} create table fan (id integer primary key, idol integer not null); insert into fan values (1, 99)`,
      );
      const plan = await planSchema(db, [entityOf("Fan", { id, idol: t.int().references(() => Author) })]);
      expect((await rejectionOf(migratorFor(db, plan).up())).message).toContain("fan (idol) refers to 99");
    });

    test("run as a script the plan keeps the children, and inside a transaction it stops before it could lose them", async () => {
      const { db } = await databases.open(LIBRARY);
      const { up } = await planSchema(db, [Author]);
      const error = await rejectionOf(db.transaction((tx) => tx.script(script(up))));
      expect(error.message).toContain("rebuilding author needs foreign keys off");
      await db.script(script(up));
      expect(await rowsOf(db, "book")).toEqual([
        [10, 1],
        [20, 2],
      ]);
      expect(await db.one(t.int(), "pragma foreign_keys")).toBe(1);
    });

    test.each([
      ["a view", "create view v as select b from item"],
      ["a trigger", "create trigger g after insert on item begin select new.b; end"],
    ])("dropping a column that %s needs fails, and loses nothing", async (_, user) => {
      const { db } = await databases.open(
        `create table item (id integer primary key, b text); insert into item values (1, 'x'); ${user}`,
      );
      const plan = await planSchema(db, [entityOf("Item", { id })], { drop: true });
      expect((await rejectionOf(migratorFor(db, plan).up())).message).toMatch(/no such column: (new\.)?b/);
      expect(await rowsOf(db, "item")).toEqual([[1, "x"]]);
    });

    test.each([" strict", " without rowid", " strict, without rowid"])(
      "a table that is%s stays so",
      async (options) => {
        const { db } = await databases.open(
          `create table item (code text primary key, n integer)${options}; insert into item values ('a', 1)`,
        );
        const Item = entityOf("Item", {
          code: t.text().key(),
          n: t.int(),
          price: t.decimal(8, 2),
          note: t.text(5),
          at: t.datetime(),
          kind: t.enum(["x"]),
          on: t.boolean(),
        });
        const { revert } = await migrate(db, [Item]);
        expect(await definitionOf(db, "item")).toMatch(new RegExp(`\\)${options}$`));
        expect(await db.repository(Item).get("a")).toMatchObject({ n: 1, price: "0.00", at: new Date(0) });
        await revert();
      },
    );

    test("rows keep their rowid, so a full-text index over them still finds them", async () => {
      const { db } = await databases.open(`create table page (slug text primary key, body text);
        insert into page (rowid, slug, body) values (7, 'a', 'red fox'), (3, 'b', 'blue whale');
        create virtual table search using fts5 (body, content = page); insert into search (search) values ('rebuild');`);
      await migrate(db, [entityOf("Page", { slug: t.text().key(), body: t.text() })], { drop: true });
      expect(await db.query(t.text(), "select body from search where search match 'fox'")).toEqual([
        "red fox",
      ]);
    });

    test("a table written in any of SQLite's spellings is edited in the right place", async () => {
      const { db } = await databases.open(`CREATE TABLE [My "Item"] ( -- (
        'Id' INT CONSTRAINT [primary] PRIMARY KEY DESC, \`not\` DEFAULT NULL, "check" UNSIGNED BIG INT NOT NULL ON CONFLICT FAIL DEFAULT -1,
        [up] INT REFERENCES [my "item"] ON DELETE SET DEFAULT NOT DEFERRABLE, gone TEXT DEFAULT 'a,b)', UNIQUE (gone COLLATE NOCASE) CHECK ("check" <> 0) -- end
        ); insert into [My "Item"] (id, "not") values (1, 2)`);
      const Item = entityOf(
        "Item",
        { id, not: t.int(), check: t.bigint().nullable(), up: t.int().default(1) },
        { table: 'My "Item"' },
      );
      const { revert } = await migrate(db, [Item], { drop: true });
      expect(await rowsOf(db, 'My "Item"')).toEqual([[1, 2, -1, 1]]);
      await expect(db.repository(Item).update(1, { check: 0n })).rejects.toMatchObject({ kind: "check" });
      await revert();
    });

    test("a nullable column is added without a rebuild", async () => {
      const { db } = await databases.open(LIBRARY);
      const { up, down, revert } = await migrate(db, [
        entityOf("Log", { entry: t.text().nullable(), at: t.date().nullable() }),
      ]);
      expect([up, down]).toEqual([
        ['alter table "log" add column "at" date'],
        ['alter table "log" drop column "at"'],
      ]);
      await revert();
    });
  },
  ["sqlite"],
);
