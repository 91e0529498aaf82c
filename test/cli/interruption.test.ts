import { readdirSync, statSync } from "node:fs";
import { t } from "rowcast";
import { expect, test, vi } from "vitest";
import { sqlMigration } from "../migrations/folder.ts";
import { withBareConnection } from "../servers/bare-connection.ts";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const UPDATE = "update a set n = 2";
const PATIENTLY = { timeout: 50_000 };
const LOCK = { postgres: ["begin", "lock table a"], mysql: ["lock tables a write"] };
const WAITING = {
  postgres:
    "select count(*) from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'",
  mysql:
    "select count(*) from information_schema.processlist where db = database() and state like 'Waiting for table%'",
};
const RUNNING = {
  postgres: `select count(*) from pg_stat_activity where datname = current_database() and state = 'active' and query = '${UPDATE}'`,
  mysql: `select count(*) from information_schema.processlist where db = database() and info = '${UPDATE}'`,
};

onEachDatabase(
  (databases) => {
    test("Ctrl-C cancels a write on the server", async () => {
      const { db, url } = await databases.open("create table a (n integer); insert into a values (1)");
      const observer = await databases.connect(url);
      const running = () => observer.one(t.int(), RUNNING[databases.dialect]);
      await db.transaction(async (tx) => {
        await tx.table("select n from a for update");
        const command = new Workspace({}, url).rowcast("query", UPDATE);
        await vi.waitUntil(running, PATIENTLY);
        command.child.kill("SIGINT");
        expect(await command).toEqual({
          code: 130,
          stdout: "",
          stderr: "error: Interrupted. The statement was cancelled.\n",
        });
        expect(await running()).toBe(0);
      });
      expect(await db.one(t.int(), "select n from a")).toBe(1);
    });

    test("SIGTERM cancels an import, a migration, a read and an export that wait on a lock", async () => {
      const { db, url } = await databases.open("create table a (n integer); insert into a values (1)");
      const waiting = () => db.one(t.int(), WAITING[databases.dialect]);
      const workspace = new Workspace({ "a.csv": "n\n5\n", "migrations/1_a.sql": sqlMigration(UPDATE) }, url);
      await withBareConnection(url, async (query) => {
        for (const text of LOCK[databases.dialect]) await query(text);
        const commands = [
          workspace.rowcast("import", "a.csv", "--table", "a", "--rejects", "r.csv"),
          workspace.rowcast("migrate", "up"),
          workspace.rowcast("query", "select n from a"),
          workspace.rowcast("export", "e.csv", "--table", "a"),
        ];
        await expect.poll(waiting, PATIENTLY).toBe(commands.length);
        for (const { child } of commands) child.kill("SIGTERM");
        expect(await Promise.all(commands)).toMatchObject(
          ["Nothing was changed", "is still pending", "was cancelled", "Nothing was changed"].map(
            (words) => ({
              code: 130,
              stderr: expect.stringContaining(words),
            }),
          ),
        );
        expect(await waiting()).toBe(0);
      });
      expect(readdirSync(workspace.folder).sort()).toEqual(["a.csv", "migrations"]);
    });
  },
  ["postgres", "mysql"],
);

onEachDatabase(
  (databases) => {
    test("Ctrl-C cancels an import and migrations that wait for the file or for each other", async () => {
      const { db, url } = await databases.open("create table a (n integer)");
      const files = { "a.csv": "n,extra\n5,6\n", "migrations/1_a.sql": sqlMigration(UPDATE) };
      const workspace = new Workspace(files, url);
      await db.transaction(async () => {
        await db.execute("insert into a values (1)");
        const migrations = [workspace.rowcast("migrate", "up"), workspace.rowcast("migrate", "up")];
        const importing = workspace.rowcast("import", "a.csv", "--table", "a");
        await Promise.all([
          importing.told("warning"),
          Promise.any(migrations.map(({ told }) => told("Waiting"))),
        ]);
        const commands = [...migrations, importing];
        for (const { child } of commands) child.kill("SIGINT");
        expect((await Promise.all(commands)).map(({ code }) => code)).toEqual([130, 130, 130]);
      });
      expect(await db.query(t.int(), "select n from a")).toEqual([1]);
    });

    test("Ctrl-C ends an endless write, and keeps none of it", async () => {
      const { db, url } = await databases.open("create table a (n integer)");
      const endless =
        "insert into a with recursive c(n) as (select 1 union all select n + 1 from c) select zeroblob(1e6) from c where n < 30";
      const command = new Workspace({}, url).rowcast("query", endless);
      // Its first rows overflow the cache, which shows that it has begun.
      await vi.waitUntil(() => statSync(`${url.slice("sqlite:".length)}-wal`).size > 1e6, PATIENTLY);
      command.child.kill("SIGINT");
      await command;
      expect(await db.one(t.int(), "select count(*) from a")).toBe(0);
    });
  },
  ["sqlite"],
);
