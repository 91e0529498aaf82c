import { defineEntity, op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { databases, isMariadb, onMysql } from "./column.ts";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

async function tableOf(definition, columns) {
  const { db, url } = await databases.open(`create table x ${definition}`);
  return { db, url, rows: db.repository(defineEntity(class X {}, { columns })) };
}

onMysql("generated values", () => {
  test("an insert and an update give the numbered key, defaults, computed columns and a trigger's values", async () => {
    const { rows } = await tableOf(
      `(id {serial}, n int not null default 7, twice int as (n * 2) stored, tag varchar(9), at datetime(6) default '2024-05-05 10:00:00.123456');
      create trigger tagging before insert on x for each row set new.tag = concat('#', new.n)`,
      {
        id: t.int().generated(),
        n: t.int(),
        twice: t.int().generated(),
        tag: t.text().nullable(),
        at: t.timestamp(),
      },
    );
    const at = "2024-05-05T10:00:00.123456Z";
    expect(await rows.insert({})).toEqual({ id: 1, n: 7, twice: 14, tag: "#7", at });
    expect(await rows.update(1, { n: 2 })).toEqual({ id: 1, n: 2, twice: 4, tag: "#7", at });
    expect(await rows.update(1, { n: 2 })).toMatchObject({ n: 2 });
  });

  test("a numbered key keeps every digit, and a zero that is given stays", async () => {
    const large = await tableOf(
      "(id bigint unsigned auto_increment primary key) auto_increment = 18446744073709551000",
      {
        id: t.bigint().generated(),
      },
    );
    expect(await large.rows.insert({})).toEqual({ id: 18446744073709551000n });
    const { rows } = await tableOf("(id {serial})", { id: t.int() });
    for (const id of [-5, 0, 300, 70_000, 17_000_000]) expect(await rows.insert({ id })).toEqual({ id });
    expect(await rows.insert({})).toEqual({ id: 17_000_001 });
  });

  test("concurrent inserts each get their own row", async () => {
    const { rows } = await tableOf("(id {serial}, n int)", { id: t.int().generated(), n: t.int() });
    const numbers = Array.from({ length: 40 }, (_, n) => n);
    const stored = await Promise.all(numbers.map((n) => rows.insert({ n })));
    expect(stored.map(({ n }) => n)).toEqual(numbers);
    expect(await rows.find({ orderBy: { n: "asc" } })).toEqual(stored);
  });

  test.each([
    ["char(36) default (uuid())", t.uuid(), expect.stringMatching(UUID)],
    ["binary(16) default (unhex(replace(uuid(), '-', '')))", t.uuid(), expect.stringMatching(UUID)],
    ["varchar(9) default 'it''s\\\\é'", t.text(), "it's\\é"],
    ["varchar(9) default (concat('it''s', '\\\\é'))", t.text(), "it's\\é"],
    ["datetime(3) default current_timestamp(3)", t.datetime(), expect.any(Date)],
    ["decimal(5, 2) default 1.5", t.decimal(5, 2), "1.50"],
    ["varbinary(2) default 'ab'", t.bytes(), new Uint8Array([97, 98])],
  ])("a key of %s comes back", async (sqlType, type, id) => {
    const { rows } = await tableOf(`(id ${sqlType} primary key)`, { id: type.generated() });
    const stored = await rows.insert({});
    expect(stored).toEqual({ id });
    expect(await rows.find()).toEqual([stored]);
  });

  test("a composite key may have a numbered part", async () => {
    const { rows } = await tableOf("(shop int, id int auto_increment, primary key (shop, id), key (id))", {
      shop: t.int(),
      id: t.int().generated(),
    });
    await rows.insert({ shop: 9 });
    expect(await rows.insert({ shop: 9 })).toEqual({ shop: 9, id: 2 });
  });

  test("an upsert gives the row that it met, whether or not it changed it", async () => {
    const { rows } = await tableOf("(id {serial}, code varchar(9) unique, n int)", {
      id: t.int().generated(),
      code: t.text(),
      n: t.int(),
    });
    await rows.insertMany(["a", "b"].map((code) => ({ code, n: 1 })));
    for (const n of [1, 2])
      expect(await rows.upsert({ code: "a", n }, { on: "code" })).toEqual({ id: 1, code: "a", n });
  });

  test("a key that only a trigger sets is read back by MariaDB, and refused by MySQL before anything is written", async () => {
    const { db, rows } = await tableOf(
      "(id char(36) primary key); create trigger keying before insert on x for each row set new.id = uuid()",
      { id: t.uuid().generated() },
    );
    if (await isMariadb(db)) expect([await rows.insert({})]).toEqual(await rows.find());
    else {
      expect((await rejectionOf(rows.insert({}))).message).toContain("only a trigger sets");
      expect(await rows.count()).toBe(0);
    }
  });
});

onMysql("schemas", () => {
  test("an entity's schema is another database, whose table is not mixed up with its namesake", async () => {
    const other = await databases.open("create table item (item_id {serial}, Unit_Price decimal(5, 2))");
    const { db } = await databases.open("create table item (name text)");
    const schema = new URL(other.url).pathname.slice(1);
    const columns = { itemId: t.int().generated(), unitPrice: t.decimal(5, 2) };
    const items = db.repository(defineEntity(class Item {}, { table: `${schema}.item`, columns }));
    expect(await items.insert({ unitPrice: "1.50" })).toEqual({ itemId: 1, unitPrice: "1.50" });
    await items.upsertMany([1, 2].map((itemId) => ({ itemId, unitPrice: "2.00" })));
    await items.update(2, { unitPrice: "3.00" });
    expect(await items.deleteWhere({ unitPrice: op.lt("3") })).toBe(1);
    expect((await other.db.table("select * from item")).rows).toEqual([[2, "3.00"]]);
    expect(await db.one(t.int(), sql`select count(*) from ${sql.id(schema, "item")}`)).toBe(1);
    expect(await db.one(t.int(), "select count(*) from item")).toBe(0);

    const url = new URL(other.url);
    url.pathname = "";
    const nowhere = await databases.connect(url.href);
    expect(
      await nowhere.repository(defineEntity(class Item {}, { table: `${schema}.item`, columns })).count(),
    ).toBe(1);
  });

  test("a name with an emoji is refused, since MySQL would take it for the one with a question mark", async () => {
    const { db } = await databases.open("create table `x?` (n int)");
    const drop = async () => db.execute(sql`drop table ${sql.id("x🦀")}`);
    expect((await rejectionOf(drop())).message).toContain("emoji");
    expect((await rejectionOf(db.script("drop table `x🦀`"))).message).toContain("emoji");
    expect(await db.query(t.int(), "select n from `x?`")).toEqual([]);
  });

  test("a kept statement follows USE", async () => {
    const other = await databases.open("create table x (n int); insert into x values (2)");
    const { db } = await databases.open("create table x (n int); insert into x values (1)", { poolSize: 1 });
    expect(await db.one(t.int(), "select n from x")).toBe(1);
    await db.execute(sql`use ${sql.id(new URL(other.url).pathname.slice(1))}`);
    expect(await db.one(t.int(), "select n from x")).toBe(2);
  });
});

onMysql("the server's modes", () => {
  test.each(["ANSI", "NO_BACKSLASH_ESCAPES", "TRADITIONAL,HIGH_NOT_PRECEDENCE", "PAD_CHAR_TO_FULL_LENGTH"])(
    "repositories work alike under %s",
    async (mode) => {
      const { db } = await databases.open("create table x (id {serial}, word char(9) unique)", {
        poolSize: 1,
      });
      await db.execute(sql`set sql_mode = ${mode}`);
      const rows = db.repository(defineEntity(class X {}, { columns: { id: t.int(), word: t.text() } }));
      const words = async (word) =>
        (await rows.find({ where: { word }, orderBy: { id: "asc" } })).map((row) => row.word);
      await rows.upsertMany(
        ["100%", "1000", "a\\b", ""].map((word) => ({ word })),
        { on: "word" },
      );
      expect(await words(op.contains("0%"))).toEqual(["100%"]);
      expect(await words(op.like("a\\\\_"))).toEqual(["a\\b"]);
      expect(await words(op.not(op.startsWith("1")))).toEqual(["a\\b", ""]);
    },
  );
});
