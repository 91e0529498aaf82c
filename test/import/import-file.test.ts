import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { belongsTo, connect, entityClass, MappingError, t } from "rowcast";
import { importFile } from "rowcast/import";
import { inspect } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { temporaryFolder } from "../support/temporary.ts";

const csv = (text: string) => Buffer.from(text);
const rowsOf = async (db, query: string) => (await db.table(query)).rows.map((row) => row.join(" "));
const tableNames = async (db) => (await inspect(db)).tables.map(({ name }) => name);
const columnsOf = async (db, table: string) =>
  (await inspect(db)).tables.find(({ name }) => name === table).columns;

onEachDatabase((databases) => {
  test("create gives each column a type that keeps every row's value", async () => {
    const { db } = await databases.open();
    const file = csv(`zip;amount;card;views;paid;day;at;note
00501;1.234,50;9007199254740993;3000000000;true;03/04/2024;2024-07-01 00:30:00.123456;
10001;0,10;2;1;false;25/04/2024;2024-07-02 10:00;x
`);
    expect(await importFile(db, file, { table: "orders", create: true })).toEqual({
      table: "orders",
      imported: 2,
      rejected: 0,
      notes: [],
    });
    const shape = {
      zip: t.text(),
      amount: t.decimal(),
      card: t.bigint(),
      views: t.int(),
      paid: t.boolean(),
      day: t.date(),
      at: t.timestamp(),
      note: t.text().nullable(),
    };
    expect(await db.one(shape, "select * from orders where zip = '00501'")).toEqual({
      zip: "00501",
      amount: "1234.50",
      card: 9007199254740993n,
      views: 3e9,
      paid: true,
      day: "2024-04-03",
      at: "2024-07-01T00:30:00.123456Z",
      note: null,
    });
    const columns = await columnsOf(db, "orders");
    expect(columns.slice(1, 4).map(({ type }) => type)).toEqual([
      expect.stringMatching(/^(numeric|decimal|decimal_text)\(18, ?2\)$/),
      expect.stringMatching(/^bigint/),
      expect.stringMatching(/^bigint/),
    ]);
    expect(columns.filter(({ nullable }) => nullable).map(({ name }) => name)).toEqual(["note"]);
  });

  test("hostile and repeated headings become names, and no column is lost", async () => {
    const { db } = await databases.open("create table kept (n integer)");
    const headings = [
      '"a""); drop table kept; --"',
      "x`y",
      "Name",
      "name",
      "name_2",
      "",
      "__proto__",
      "xmin",
      "é".repeat(600),
      "é".repeat(601),
      '"two\nlines"',
      "😀",
      "? :p $1",
      "a.b",
      "7",
      "-",
    ];
    const values = headings.map((_, at) => `v${at}`);
    const { notes } = await importFile(db, csv(`${headings}\n${values}\n`), { table: "odd", create: true });
    const { columns, rows } = await db.table("select * from odd");
    expect(rows).toEqual([values]);
    expect(columns.slice(0, 7)).toEqual([
      'a"); drop table kept; --',
      "x`y",
      "Name",
      "name_3",
      "name_2",
      "F",
      "column __proto__",
    ]);
    expect(notes).toContainEqual(
      expect.objectContaining({
        option: "map",
        column: "name",
        message: expect.stringContaining('"name_3"'),
      }),
    );
    expect(await tableNames(db)).toEqual(["kept", "odd"]);
  });

  test("a bad row, a dry run or a cancel leaves no table, and a table that exists is left alone", async () => {
    const { db } = await databases.open("create table kept (n integer)");
    const create = { table: "fresh", create: true };
    await expect(importFile(db, csv("a,b\n1,2\n3,4,5\n6,7\n"), create)).rejects.toMatchObject({
      code: "MAPPING_FAILED",
      issues: [{ line: 3 }],
    });
    expect(await importFile(db, csv("a\n1\n"), { ...create, dryRun: true })).toMatchObject({ imported: 1 });
    const controller = new AbortController();
    const cancelling = { ...create, signal: controller.signal, onIssue: () => controller.abort() };
    await expect(importFile(db, csv("a,b\n1,2\n3,4,5\n6,7\n"), cancelling)).rejects.toMatchObject({
      code: "CANCELLED",
    });
    await expect(importFile(db, csv("a\n1\n"), { table: "Kept", create: true })).rejects.toThrow(
      "The table kept already exists",
    );
    expect(await tableNames(db)).toEqual(["kept"]);
  });

  test("text that looks like the syntax of a bulk insert stays text, beside NULLs", async () => {
    const { db } = await databases.open("create table a (id integer, plain text, odd text)");
    await importFile(db, csv('id,plain,odd\n1,NULL,"a"",""b"\n2,,c\\\n3,"{x, y}",\n4,"", \n'), {
      table: "a",
    });
    expect((await db.table("select plain, odd from a order by id")).rows).toEqual([
      ["NULL", 'a","b'],
      [null, "c\\"],
      ["{x, y}", null],
      ["", " "],
    ]);
  });

  test("round consents to what the column would cut", async () => {
    const { db } = await databases.open("create table price (amount decimal(6, 2))");
    const file = csv("amount\n1.005\n-2.6750\n");
    await expect(importFile(db, file, { table: "price" })).rejects.toThrow('add "round" to accept the loss');
    await importFile(db, file, { table: "price", round: true });
    expect(await rowsOf(db, "select amount from price order by 1")).toEqual(["-2.68", "1.01"]);
  });

  test("a refused row is found among many, while the next are read ahead", async () => {
    const { db } = await databases.open("create table n (n integer primary key)", {
      joinTransactions: false,
    });
    const file = csv(`n\n${Array.from({ length: 4500 }, (_, at) => (at === 2100 ? 7 : at)).join("\n")}\nx\n`);
    const error = await importFile(db, file, { table: "n" }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(MappingError);
    expect(error.issues.map(({ line, row, column }) => [line, row, column])).toEqual([
      [2102, 2100, ""],
      [4502, 4500, "n"],
    ]);
    expect(await rowsOf(db, "select count(*) from n")).toEqual(["0"]);
  });

  test("inside a transaction the new table is part of it, or is refused where that cannot be", async () => {
    const { db } = await databases.open();
    const failing = db.transaction(async (tx) => {
      await importFile(tx, csv("a\n1\n"), { table: "fresh", create: true });
      throw new Error("undone");
    });
    await expect(failing).rejects.toThrow(
      databases.dialect === "mysql" ? "cannot be used inside a transaction" : "undone",
    );
    expect(await tableNames(db)).toEqual([]);
  });
});

onEachDatabase(
  (databases) => {
    test("the last row of a long stream still decides the type, the decimal mark and the date order", async () => {
      const { db } = await databases.open();
      const stream = Readable.from([
        "code;amount;day\n",
        "1;1.500;03/04/2024\n".repeat(20_000),
        "007;2,5;04/25/2024\n",
      ]);
      await importFile(db, stream, { table: "late", create: true });
      expect(await rowsOf(db, "select distinct * from late")).toEqual([
        "1 1500.0 2024-03-04",
        "007 2.5 2024-04-25",
      ]);
    });

    test.each([
      ["id,day\n1,03/04/2024\n", "dateOrder", "dmy", "1 2024-04-03"],
      ["id;n\n1;1.234\n", "decimal", ",", "1 1234"],
      ["id,n\n1,12.000\n2,250\n", "decimal", ",", "1 12000"],
    ])("%j asks for %s", async (text, option, value, first) => {
      const { db } = await databases.open();
      await expect(importFile(db, csv(text), { table: "a", create: true })).rejects.toMatchObject({
        code: "FILE_AMBIGUOUS",
        message: expect.stringContaining(option),
      });
      await importFile(db, csv(text), { table: "a", create: true, [option]: value });
      expect((await rowsOf(db, "select * from a"))[0]).toBe(first);
    });

    test("several files are one import, with their columns paired by heading", async () => {
      const { db } = await databases.open();
      await importFile(db, [csv("sku,qty\na,1\n"), csv("Qty;colour;SKU\n2,5;red;b\n")], {
        table: "a",
        create: true,
      });
      expect(await rowsOf(db, "select * from a")).toEqual(["a 1.0 ", "b 2.5 red"]);
      const files = [csv("sku,qty\nc,1\n"), csv("qty,sku\nmany,d\n")];
      await expect(importFile(db, files, { table: "a" })).rejects.toMatchObject({
        issues: [
          { file: "Input 2", line: 2, message: expect.stringMatching(/^Input 2, line 2, column "qty"/) },
        ],
      });
      expect(await rowsOf(db, "select count(*) from a")).toEqual(["2"]);

      const rejects = join(temporaryFolder(), "rejects.csv");
      expect(await importFile(db, files, { table: "a", rejects })).toMatchObject({
        imported: 1,
        rejected: 1,
      });
      const saved = readFileSync(rejects, "utf8");
      expect(saved).toMatch(/^Rejected file,Rejected line,Rejection reason,sku,qty\nInput 2,2,.*,d,many\n$/);
      writeFileSync(rejects, saved.replace(/many\n/, "4\n"));
      await expect(importFile(db, rejects, { table: "a", rejects })).rejects.toThrow(
        "is the file being read",
      );
      expect(await importFile(db, rejects, { table: "a" })).toMatchObject({ imported: 1, notes: [] });
    });

    test("create reads compressed JSON Lines, and a key that comes late is a bad row", async () => {
      const { db } = await databases.open();
      const lines = '{"id":9007199254740993,"tags":[1.50],"x":1}\n';
      await importFile(db, gzipSync(lines), { table: "a", create: true, skip: ["x"] });
      expect(await rowsOf(db, "select * from a")).toEqual(["9007199254740993 [1.50]"]);
      const late = importFile(db, csv(`${lines.repeat(3000)}{"id":2,"tags":[],"more":3}\n`), {
        table: "b",
        create: true,
        skip: ["x"],
        limits: { lookAhead: 10 },
      });
      await expect(late).rejects.toThrow(/Line 3001: .*"more" is new/);
    });

    test("a first row that may be data becomes the new table's header only with a note", async () => {
      const { db } = await databases.open();
      const file = csv("Ann,4\nBob,5\nCy,6\n");
      expect(await importFile(db, file, { table: "a", create: true })).toMatchObject({
        imported: 2,
        notes: [{ option: "header", line: 1 }],
      });
      expect(await importFile(db, file, { table: "b", create: true, header: false })).toMatchObject({
        imported: 3,
        notes: [],
      });
    });

    test("create follows map, skip and trim, and makes the key of an upsert", async () => {
      const { db } = await databases.open();
      const options = {
        table: "a",
        create: true,
        map: { "Mass (g)": "grams" },
        skip: ["day"],
        trim: true,
        upsert: true,
        on: "sku",
      };
      await importFile(db, csv("sku,Mass (g),day\n a ,1,03/04/2024\na,2,03/04/2024\n"), options);
      expect(await db.table("select * from a")).toMatchObject({
        columns: ["sku", "grams"],
        rows: [["a", 2]],
      });
    });

    test("an empty cell in a new integer key is a bad row, and is not numbered", async () => {
      const { db } = await databases.open();
      await expect(
        importFile(db, csv("id,name\n1,a\n,b\n"), { table: "a", create: true, upsert: true, on: "id" }),
      ).rejects.toMatchObject({ issues: [{ line: 3, column: "id" }] });
    });

    test("create makes an entity's table as it is declared", async () => {
      class Part extends entityClass({
        table: "part",
        columns: { id: t.int().key().generated().optional(), version: t.text() },
      }) {}
      const { db } = await databases.open();
      await importFile(db, csv("version\n1.2.10\n"), { entity: Part, create: true });
      expect(await rowsOf(db, "select * from part")).toEqual(["1 1.2.10"]);
    });

    test("a numeric column keeps a decimal exactly or refuses it, however long", async () => {
      const { db } = await databases.open("create table a (n decimal(30, 2))");
      await importFile(db, csv("n\n999999999999.99\n9007199254740993\n"), { table: "a" });
      expect(await rowsOf(db, "select n from a")).toEqual(["999999999999.99", "9007199254740993"]);
      await expect(importFile(db, csv("n\n99999999999999999.99\n"), { table: "a" })).rejects.toThrow(
        "keeps exactly",
      );
    });

    test("a failure does not wait for a stream that has stalled", async () => {
      const { db } = await databases.open("create table a (n integer)");
      const stream = new PassThrough();
      stream.write(`n\nx\n${"1234567890\n".repeat(20_000)}`);
      const onIssue = () => {
        throw new Error("enough");
      };
      await expect(importFile(db, stream, { table: "a", onIssue })).rejects.toThrow("enough");
    });

    test.each([
      [{}, 'Say where the rows go, with "table" or "entity"'],
      [{ table: "a", on: "n" }, 'Add "upsert"'],
      [{ table: "a", craete: true }, 'Did you mean "create"?'],
      [{ table: "b" }, 'Correct "table", or add "create"'],
      [{ entity: class A {}, round: true }, '"round" does not go with "entity"'],
      [{ table: "b", create: true, upsert: true }, 'Name its columns with "on"'],
    ])("the options %j are refused", async (options, message) => {
      const { db } = await databases.open("create table a (n integer)");
      await expect(importFile(db, csv("n\n1\n"), options)).rejects.toThrow(message);
    });
  },
  ["sqlite"],
);

test("a heading that is named as a relation is not dropped without a note", async () => {
  class Shop extends entityClass({ table: "shop", columns: { id: t.int().key() } }) {}
  class Sale extends entityClass({
    table: "sale",
    columns: { shopId: t.int() },
    relations: { shop: belongsTo(() => Shop, "shopId") },
  }) {}
  const db = await connect(":memory:");
  await db.script("create table sale (shop_id integer not null)");
  const { notes } = await importFile(db, csv("shop_id,shop\n1,Berlin\n"), { entity: Sale });
  expect(notes).toMatchObject([{ option: "extra", message: expect.stringContaining("shop") }]);
  await db.close();
});
