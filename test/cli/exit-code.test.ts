import { existsSync, readdirSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { numbers } from "../migrations/folder.ts";
import { onEachDatabase } from "../support/databases.ts";
import { COMMAND, type Running, Workspace } from "./run.ts";

const rowsOf = (cell: string, count: number) =>
  `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${count}) select ${cell} as x from n`;
const WIDE_ENTITY = `import { defineEntity, t } from "rowcast";
export class Wide {}
const columns = Array.from({ length: 60 }, (_, at) => ["column" + at, t.int()]);
defineEntity(Wide, { table: "wide", columns: Object.fromEntries(columns) });`;
/** Files end at 512 or 1,024 bytes, as on a disk that fills during a write. */
const SMALL_DISK = "ulimit -f 1;";

function withoutReader(running: Running): Running {
  running.child.stdout.destroy();
  return running;
}

onEachDatabase(
  (databases) => {
    const onLinux = test.skipIf(process.platform !== "linux");

    onLinux.each([
      ["query", rowsOf("i", 500)],
      ["export", "--query", rowsOf("i", 500)],
      ["import", "--help"],
    ])("%s fails when its last write to a redirected file is cut short", async (...args) => {
      const outcome = await new Workspace({}, ":memory:").inShell(`${SMALL_DISK} "$@" > out`, ...args);
      expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining("EFBIG") });
    });

    onLinux("a list or a message that meets a full disk is a failure", async () => {
      const workspace = new Workspace({ "migrations/.keep": "" }, ":memory:");
      expect(await workspace.inShell('"$@" > /dev/full', "migrate", "status")).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("ENOSPC"),
      });
      expect((await workspace.inShell('"$@" 2> /dev/full', "migrate", "up")).code).toBe(1);
    });

    onLinux("a program's own export to a redirected stdout rejects when it is cut short", async () => {
      const files = join(COMMAND, "../../files/index.js");
      const script = `const { writeTable } = await import("${files}");
        const { DataTable } = await import("${join(COMMAND, "../../index.js")}");
        await writeTable(new DataTable(["x"], [["x".repeat(3000)]]), process.stdout).catch((e) => console.error(e.code));`;
      const outcome = await new Workspace({ "a.mjs": script }).inShell(`${SMALL_DISK} "$1" a.mjs > out`);
      expect(outcome.stderr).toBe("FILE_UNWRITABLE\n");
    });

    onLinux("migrate generate leaves no file when the disk fills", async () => {
      const workspace = new Workspace({ "wide.mjs": WIDE_ENTITY }, ":memory:");
      const script = `${SMALL_DISK} TSX_DISABLE_CACHE=1 "$@"`;
      expect(await workspace.inShell(script, "migrate", "generate", "--entities", "wide.mjs")).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("EFBIG"),
      });
      expect(readdirSync(join(workspace.folder, "migrations"))).toEqual([]);
    });

    test("a closed pipe fails a command that writes, which says what became of its work", async () => {
      const { db, url } = await databases.open("create table a (n integer)");
      const workspace = new Workspace({ "a.csv": "n\n1\nmany\n" }, url);
      expect(
        await withoutReader(workspace.rowcast("import", "a.csv", "--table", "a", "--rejects", "-")),
      ).toMatchObject({ code: 1, stderr: expect.stringContaining("Nothing was imported.") });
      expect(
        await withoutReader(workspace.rowcast("query", "insert into a values (7) returning n")),
      ).toMatchObject({ code: 1, stderr: expect.stringContaining("The statement was committed.") });
      expect(await numbers(db, "select n from a")).toEqual([7]);
    });

    test.each(["process.exit(0)", "new Promise(() => {})"])(
      "a migration that ends the process by %s is a failure",
      async (code) => {
        const files = { "migrations/1_a.mjs": `export const up = () => ${code};` };
        expect(await new Workspace(files, "app.db").rowcast("migrate", "up")).toMatchObject({
          code: 1,
          stderr: expect.stringContaining("ended before the work did"),
        });
      },
    );

    test("the next export removes what a killed one left, and not what a running one writes", async () => {
      const [old, foreign] = [".rowcast-0123456789abcdef.tmp", ".rowcast-00000000-1-0123456789abcdef.tmp"];
      const workspace = new Workspace({ [old]: "", [foreign]: "" }, ":memory:");
      utimesSync(join(workspace.folder, old), 0, 0);
      const endless = workspace.rowcast("export", "a.csv", "--query", rowsOf("i", 1e15));
      const others = () => readdirSync(workspace.folder).filter((name) => name !== foreign);
      const temporary = await vi.waitUntil(() => others().find((name) => name !== old), { timeout: 50_000 });
      endless.child.kill("SIGSTOP");
      await workspace.rowcast("export", "b.csv", "--query", "select 1");
      expect(others()).toEqual([temporary, "b.csv"]);
      endless.child.kill("SIGKILL");
      await endless;
      await workspace.rowcast("export", "b.csv", "--query", "select 1");
      expect([others(), existsSync(join(workspace.folder, foreign))]).toEqual([["b.csv"], true]);
    });
  },
  ["sqlite"],
);

onEachDatabase(
  (databases) => {
    test("a table of large rows is printed whole, in a heap that is smaller than they are", async () => {
      const workspace = new Workspace({}, await databases.url());
      const script = 'NODE_OPTIONS=--max-old-space-size=128 "$@" | grep -c xxx';
      const outcome = await workspace.inShell(script, "query", rowsOf("repeat('x', 1000000)", 150));
      expect(outcome).toMatchObject({ stdout: "150\n", stderr: "" });
    });
  },
  ["postgres"],
);

const WRITING_FUNCTION = {
  postgres:
    "create function note(n integer) returns integer language sql as 'insert into a values (n) returning n'",
  mysql:
    "create function note(n integer) returns integer modifies sql data begin insert into a values (n); return n; end",
};

onEachDatabase(
  (databases) => {
    test("a reader may leave a query early, unless it calls a function that may write", async () => {
      const { db, url } = await databases.open("create table a (n integer)");
      await db.script(WRITING_FUNCTION[databases.dialect]);
      const workspace = new Workspace({}, url);
      const outcomes = await Promise.all([
        withoutReader(workspace.rowcast("export", "--query", rowsOf("abs(i)", 900))),
        withoutReader(workspace.rowcast("query", "--json", rowsOf("note(i)", 900))),
      ]);
      expect(outcomes).toMatchObject([
        { code: 0, stderr: "" },
        { code: 1, stderr: expect.stringContaining("It calls note()") },
      ]);
    });
  },
  ["postgres", "mysql"],
);
