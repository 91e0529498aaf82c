import { t } from "rowcast";
import { checkSchema, generateEntities, inspect, planSchema } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { entityOf, id, migrate, rowsOf, serial } from "./planning.ts";
import { classesIn } from "./pulled.ts";

onEachDatabase(
  (databases) => {
    test("a table in another schema is inspected, pulled, changed and referenced", async () => {
      const { db } = await databases.open(
        `create schema "Sales"; create table "Sales".deal (id serial primary key, n integer)`,
      );
      expect((await inspect(db)).tables).toEqual([]);
      expect((await inspect(db, { schema: "Sales" })).tables).toMatchObject([{ name: "Sales.deal" }]);
      const pulled = classesIn(await generateEntities(db, { schema: "Sales" }));
      expect(await checkSchema(db, Object.values(pulled), { strict: true })).toEqual([]);
      const before = await inspect(db, { schema: "Sales" });
      const Deal = entityOf(
        "Deal",
        { id: t.bigint().key().generated(), n: t.int().unique() },
        { table: "Sales.deal" },
      );
      const Lead = entityOf(
        "Lead",
        { id, dealId: t.bigint().references(() => Deal) },
        { table: "Sales.lead" },
      );
      const { revert } = await migrate(db, [Deal, Lead]);
      await db.execute(`select setval('"Sales".deal_id_seq', 2147483647)`);
      expect(await db.repository(Deal).insert({ n: 1 })).toEqual({ id: 2147483648n, n: 1 });
      await db.script(`delete from "Sales".deal; select setval('"Sales".deal_id_seq', 1)`);
      await revert();
      expect(await inspect(db, { schema: "Sales" })).toEqual(before);
    });

    test("an enum type gains the members that its entity has gained", async () => {
      const { db } = await databases.open(
        "create type mood as enum ('ok'); create table day (id integer primary key, mood mood not null)",
      );
      const Day = entityOf("Day", { id, mood: t.enum(["ok", "it's bad"]) });
      const { up } = await migrate(db, [Day]);
      expect(up).toEqual(["alter type mood add value if not exists 'it''s bad'"]);
      expect(await db.repository(Day).insert({ id: 1, mood: "it's bad" })).toEqual({
        id: 1,
        mood: "it's bad",
      });
    });

    test("a partitioned table is changed through its parent, and its partitions are never dropped", async () => {
      const { db } = await databases.open(`create table hit (id integer primary key) partition by range (id);
        create table hit_low partition of hit for values from (0) to (10); insert into hit values (1)`);
      const { revert } = await migrate(db, [entityOf("Hit", { id, n: t.int().default(2).index() })], {
        drop: true,
      });
      expect(await rowsOf(db, "hit_low")).toEqual([[1, 2]]);
      await revert();
    });

    test("a dropped table comes back with its serial, identity, computed column, exclusion and trigger", async () => {
      const { db } = await databases.open(`create table kept (id integer primary key);
        create table old (id serial primary key, n bigint generated always as identity, twice bigint generated always as (n * 2) stored,
          name text collate "C", during int4range, exclude using gist (during with &&));
        create function shout() returns trigger language plpgsql as $$ begin new.name = upper(new.name); return new; end $$;
        create trigger shouting before insert on old for each row execute function shout();`);
      await (await migrate(db, [entityOf("Kept", { id })], { drop: true })).revert();
      const inserting = () => db.execute("insert into old (name, during) values ('a', '[1,3)')");
      await inserting();
      expect(await rowsOf(db, "old")).toEqual([[1, 1, 2, "A", "[1,3)"]]);
      await expect(inserting()).rejects.toThrow("exclusion");
    });

    test("a table of the same name outside the search path is neither used nor dropped", async () => {
      const { db } = await databases.open("create schema other; create table other.item (x text)");
      expect((await planSchema(db, [entityOf("Item", { id })], { drop: true })).up).toEqual([
        'create table "item" (\n  "id" integer not null,\n  primary key ("id")\n)',
      ]);
    });
  },
  ["postgres"],
);

onEachDatabase(
  (databases) => {
    const definitionOf = async (db, table: string) =>
      String((await db.table(`show create table ${table}`)).rows[0][1])
        // MySQL repeats a table's own collation on a column that named it.
        .replaceAll(" CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci", "");

    test("a column that changes keeps its collation, comment and ON UPDATE, and going down is exact", async () => {
      const { db } = await databases.open(`create table note (id int unsigned primary key auto_increment,
        title varchar(10) character set latin1 collate latin1_bin default 'a\\\\b' comment 'it''s a \\\\ title',
        body text default ('it''s'), flag bit(1) default b'1', raw varbinary(4) default x'0001', at_time datetime default (utc_timestamp()),
        touched timestamp(3) null default current_timestamp(3) on update current_timestamp(3)) comment 'notes'`);
      const before = await definitionOf(db, "note");
      const Note = entityOf("Note", {
        id: serial,
        title: t.text(20),
        body: t.text(),
        flag: t.boolean(),
        raw: t.bytes(),
        atTime: t.datetime(),
        touched: t.datetime(),
      });
      const { revert } = await migrate(db, [Note]);
      expect(await definitionOf(db, "note")).toMatch(
        /latin1_bin NOT NULL .* COMMENT 'it''s a \\\\ title'.*ON UPDATE current_timestamp\(3\)/is,
      );
      await revert();
      expect(await definitionOf(db, "note")).toBe(before);
    });

    test("a default that the catalog cannot show is kept exactly, or pointed out", async () => {
      const { db } = await databases.open(
        "create table a (id int primary key, face varchar(5) default '😀')",
      );
      const A = entityOf("A", { id, face: t.text(9).nullable() });
      const { notes } = await migrate(db, [A]);
      await db.execute("insert into a (id) values (1)");
      const { face } = await db.repository(A).get(1);
      // MySQL shows it in hex, and MariaDB nowhere.
      expect(notes).toEqual([
        ...(face === "😀" ? [] : [expect.stringContaining("Check that column's default")]),
        expect.stringContaining("may be rewritten"),
      ]);
    });

    test("giving each row a UUID does not count as an update of the row", async () => {
      const { db } =
        await databases.open(`create table a (id int primary key, touched datetime not null default now() on update now());
        insert into a values (1, '2020-01-01')`);
      const A = entityOf("A", { id, touched: t.datetime(), token: t.uuid().generated().unique() });
      await migrate(db, [A]);
      expect((await db.repository(A).get(1)).touched).toEqual(new Date("2020-01-01T00:00:00Z"));
    });

    test("an enum column gains members, and long text gets a length when it is indexed", async () => {
      const { db } = await databases.open(
        "create table day (id int primary key, mood enum('ok') not null, name text not null); insert into day values (1, 'ok', 'a')",
      );
      const Day = entityOf("Day", { id, mood: t.enum(["it's bad", "ok"]), name: t.text().unique() });
      const { revert } = await migrate(db, [Day]);
      expect(await db.repository(Day).update(1, { mood: "it's bad" })).toEqual({
        id: 1,
        mood: "it's bad",
        name: "a",
      });
      await db.repository(Day).update(1, { mood: "ok" });
      await revert();
    });

    test("an index goes when its column becomes JSON", async () => {
      const { db } = await databases.open(
        "create table a (id int primary key, tags varchar(50), key by_tags (tags))",
      );
      const { notes, revert } = await migrate(db, [entityOf("A", { id, tags: t.json().nullable() })]);
      expect(notes).toEqual([
        "The index by_tags is dropped: a.tags becomes json, which cannot be indexed.",
        expect.stringContaining("fails if a value does not fit"),
        expect.stringContaining("may be rewritten"),
      ]);
      await revert();
    });

    test("a new column references an unsigned key, or one of another collation", async () => {
      const { db } = await databases.open(`create table a (id int unsigned primary key);
        create table b (id varchar(5) character set latin1 primary key)`);
      const [A, B] = [entityOf("A", { id }), entityOf("B", { id: t.text(5).key() })];
      const C = entityOf("C", { id, aId: t.int().references(() => A), bId: t.text().references(() => B) });
      await (await migrate(db, [A, B, C])).revert();
    });

    test("a dropped table comes back as it was, with its trigger", async () => {
      const { db } = await databases.open(`create table kept (id int primary key);
        create table old (id int primary key auto_increment, name varchar(20), twice int as (length(name) * 2), body text,
          key short (name(3)), fulltext key words (body)) default charset latin1;
        create trigger shouting before insert on old for each row begin set new.name = upper(new.name); set new.body = ';'; end`);
      const before = await definitionOf(db, "old");
      await (await migrate(db, [entityOf("Kept", { id })], { drop: true })).revert();
      expect((await definitionOf(db, "old")).replace(/ CHARACTER SET latin1 COLLATE \w+/g, "")).toBe(before);
      await db.execute("insert into old (name) values ('a')");
      expect(await rowsOf(db, "old")).toEqual([[1, "A", 2, ";"]]);
    });
  },
  ["mysql"],
);
