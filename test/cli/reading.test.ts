import { join } from "node:path";
import { readTable } from "rowcast/files";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const LEDGER = `create table entry (id bigint primary key, note text, amount decimal(10, 2), day date);
  insert into entry values (9007199254740993, '=1+1', -2.5, '2024-02-29'), (2, null, 10, null);`;

onEachDatabase((databases) => {
  test("query binds parameters and prints JSON with every digit", async () => {
    const { url } = await databases.open(LEDGER);
    const { stdout } = await new Workspace({}, url).rowcast(
      "query",
      "select id, note, day from entry where id > :least order by id;",
      "-p",
      "least=1",
      "--json",
    );
    expect(JSON.parse(stdout)).toEqual([
      { id: 2, note: null, day: null },
      { id: "9007199254740993", note: "=1+1", day: "2024-02-29" },
    ]);
  });

  test("a table exports as the same CSV on every database, in the order of its key", async () => {
    const { url } = await databases.open(LEDGER);
    expect(await new Workspace({}, url).rowcast("export", "--table", "entry")).toEqual({
      code: 0,
      stdout: "id,note,amount,day\n2,,10.00,\n9007199254740993,'=1+1,-2.50,2024-02-29\n",
      stderr: "",
    });
  });
});

onEachDatabase(
  (databases) => {
    async function ledger(files = {}) {
      const { db, url } = await databases.open(LEDGER);
      return { db, url, workspace: new Workspace(files, url) };
    }

    test("query prints an aligned table, in which data cannot drive the terminal", async () => {
      const { workspace } = await ledger();
      expect(
        await workspace.rowcast(
          "query",
          "select 7 as n, null as text union all select 1000, 'a' || char(27) || '[2J'",
        ),
      ).toEqual({
        code: 0,
        stdout: "   n  text\n----  ----------\n   7  NULL\n1000  a\\u001b[2J\n",
        stderr: "",
      });
    });

    test("query reads a statement from stdin, and prints the header of an empty result", async () => {
      const { workspace } = await ledger();
      const running = workspace.rowcast("query", "-", "--csv");
      running.child.stdin.end("\ufeff-- None.\r\nselect id, id from entry where 0;\r\n");
      expect((await running).stdout).toBe("id,id\n");
    });

    test("a statement that starts with a comment is not taken for a flag", async () => {
      const { workspace } = await ledger();
      expect((await workspace.rowcast("query", "--One\nselect 1 as n", "--csv")).stdout).toBe("n\n1\n");
    });

    test("a write tells its count on stderr", async () => {
      const { workspace } = await ledger();
      expect(await workspace.rowcast("query", "delete from entry")).toEqual({
        code: 0,
        stdout: "",
        stderr: "Changed 2 rows.\n",
      });
    });

    test.each(["--json", "--csv"])(
      "an endless result with %s ends quietly when its reader leaves",
      async (flag) => {
        const { workspace } = await ledger();
        const running = workspace.rowcast(
          "query",
          "with recursive n(i) as (select 1 union all select i + 1 from n) select i from n",
          flag,
        );
        running.child.stdout.once("data", () => running.child.stdout.destroy());
        expect(await running).toMatchObject({ code: 0, stderr: "" });
      },
    );

    test("a workbook has numbers and dates, keeps what fits no type, and imports as it was", async () => {
      const { db, workspace } = await ledger();
      await db.execute("insert into entry values (3, 'odd', 'n/a', 'soon')");
      expect((await workspace.rowcast("export", "e.xlsx", "--table", "entry")).stderr).toBe(
        "Exported 3 rows to e.xlsx.\n",
      );
      const { rows } = await readTable(join(workspace.folder, "e.xlsx"));
      expect(rows.map((row) => row[2])).toEqual([10, "n/a", -2.5]);
      await db.execute("delete from entry");
      await workspace.rowcast("import", "e.xlsx", "--table", "entry", "--rejects", "r.xlsx");
      expect((await db.table("select * from entry order by id")).rows).toEqual([
        [2, null, 10, null],
        [9007199254740993n, "=1+1", -2.5, "2024-02-29"],
      ]);
    });

    test("an entity's hidden column is not exported", async () => {
      const { workspace } = await ledger({
        "entities.ts": `import { column, t } from "rowcast";
          export class Entry { @column(t.bigint().key()) id!: bigint; @column(t.text().nullable().hidden()) note!: string | null; }`,
      });
      expect((await workspace.rowcast("export", "--entity", "Entry")).stdout).toBe(
        "id\n2\n9007199254740993\n",
      );
    });

    test("a failed export leaves the old file, and none may replace the database", async () => {
      const { url, workspace } = await ledger({ "old.csv": "old" });
      expect((await workspace.rowcast("export", "old.csv", "--query", "select absent from entry")).code).toBe(
        1,
      );
      expect(workspace.read("old.csv")).toBe("old");
      expect(
        (await workspace.rowcast("export", url.slice("sqlite:".length), "--table", "entry")).stderr,
      ).toContain("is the database");
    });

    // biome-ignore format: a table of commands and refusals
    test.each([
      [["query", "select absent"], 1, "error: no such column: absent.\n"],
      [["query", "delete from entry; select 1"], 2, "error: There are 2 statements. Run one at a time, or write a migration.\n"],
      [["query", "select 1 as a, 2 as a", "--json"], 1, 'error: Two columns are named "a", and a JSON object would keep one. Rename one with AS.\n'],
      [["export", "--query", "delete from entry returning id"], 2, 'error: --query takes a statement that only reads. Run others with "rowcast query".\n'],
      [["export", "--table", "entri"], 1, 'error: There is no table or view "entri". Did you mean "entry"? Correct --table, or create it first.\n'],
    ])("%j is refused in one line", async (args, code, stderr) => {
      const { db, workspace } = await ledger();
      expect(await workspace.rowcast(...args)).toEqual({ code, stdout: "", stderr });
      expect((await db.table("select 1 from entry")).length).toBe(2);
    });
  },
  ["sqlite"],
);
