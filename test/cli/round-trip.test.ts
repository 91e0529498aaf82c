import { join } from "node:path";
import { readTable } from "rowcast/files";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const OWN_TYPES = {
  sqlite: "seen datetime, whole datetime",
  postgres: "seen timestamp, whole timestamp(0)",
  mysql: "seen datetime(6), whole datetime",
};

const EXPORTED = `id,doc,raw,seen,whole
1,"{""id"": 1234567890123456789}",\\x00ff,2024-01-02T03:04:05.123456Z,2024-01-02T03:04:05.000Z
2,null,,,
3,,,,
`;

onEachDatabase((databases) => {
  test("microseconds, long JSON numbers, JSON's null and bytes survive CSV and xlsx", async () => {
    const columns = `(id integer primary key, doc json, raw {bytes}, ${OWN_TYPES[databases.dialect]})`;
    const { db, url } = await databases.open(`create table a ${columns}; create table b ${columns}`);
    const workspace = new Workspace({ "a.csv": EXPORTED }, url);
    await workspace.rowcast("import", "a.csv", "--table", "a");
    await workspace.rowcast("export", "a.xlsx", "--table", "a");
    await workspace.rowcast("import", "a.xlsx", "--table", "b");
    expect((await workspace.rowcast("export", "--table", "b")).stdout).toBe(EXPORTED);
    expect((await db.table("select id from b where doc is null")).rows).toEqual([[3]]);
  });

  test("JSON Lines keeps every digit, and refuses a JSON null that it could not tell from NULL", async () => {
    const columns = "(id bigint primary key, price decimal(10,2), doc json)";
    const { db, url } = await databases.open(`
      create table a ${columns}; create table b ${columns};
      insert into a values (9007199254740993, 2.50, '{"n": 1234567890123456789}'), (9007199254740994, null, '"x"')`);
    const workspace = new Workspace({}, url);
    await workspace.rowcast("export", "a.jsonl", "--table", "a");
    await workspace.rowcast("import", "a.jsonl", "--table", "b");
    expect((await workspace.rowcast("export", "--table", "b", "--format", "jsonl")).stdout).toBe(
      '{"id":9007199254740993,"price":2.50,"doc":{"n": 1234567890123456789}}\n{"id":9007199254740994,"price":null,"doc":"x"}\n',
    );
    await db.execute("update a set doc = 'null'");
    expect((await workspace.rowcast("export", "a.jsonl", "--table", "a")).stderr).toContain(
      "cannot tell it from NULL",
    );
  });

  test("a query's decimals and dates are typed cells in a workbook, and its text stays text", async () => {
    const { url } = await databases.open(`
      create table sale (price decimal(10,2), day date, ${OWN_TYPES[databases.dialect]}, code varchar(10));
      insert into sale values (2.50, '2024-01-02', '2024-01-02 03:04:05', null, '007')`);
    const workspace = new Workspace({}, url);
    await workspace.rowcast(
      "export",
      "sales.xlsx",
      "--query",
      "select price as paid, day, seen, code from sale",
    );
    expect((await readTable(join(workspace.folder, "sales.xlsx"))).rows).toEqual([
      [2.5, new Date("2024-01-02"), new Date("2024-01-02T03:04:05Z"), "007"],
    ]);
  });
});

onEachDatabase(
  (databases) => {
    test("arrays keep their NULLs and microseconds", async () => {
      const { db, url } = await databases.open("create table a (n integer[], seen timestamp[])");
      const workspace = new Workspace(
        { "a.csv": 'n,seen\n"{1,NULL}","{""2024-01-02 03:04:05.123456""}"\n' },
        url,
      );
      await workspace.rowcast("import", "a.csv", "--table", "a");
      expect((await db.table("select n::text, seen::text from a")).rows).toEqual([
        ["{1,NULL}", '{"2024-01-02 03:04:05.123456"}'],
      ]);
    });

    test("a column that is always numbered is left out by --skip, and still finds the rows of an upsert", async () => {
      const { db, url } = await databases.open(
        "create table a (id integer generated always as identity primary key, name text)",
      );
      const workspace = new Workspace(
        { "a.csv": "id,name\n7,Ada\n", "b.csv": "id,name\n1,Ida\n,Eva\n9,Una\n" },
        url,
      );
      expect(await workspace.rowcast("import", "a.csv", "-t", "a")).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("--skip"),
      });
      expect((await workspace.rowcast("import", "a.csv", "-t", "a", "--skip", "id")).stderr).toBe(
        "Imported 1 row into a.\n",
      );
      const { stdout } = await workspace.rowcast("import", "b.csv", "-t", "a", "--upsert", "--rejects", "-");
      expect(stdout).toMatch(/^[^\n]+\n4,[^\n]+the database numbers id itself[^\n]+,9,Una\n$/);
      expect((await db.table("select name from a order by id")).rows).toEqual([["Ida"], ["Eva"]]);
    });
  },
  ["postgres"],
);
