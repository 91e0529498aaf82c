import { statSync } from "node:fs";
import { t } from "rowcast";
import { expect, test, vi } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const UPDATE = "update a set n = 2";
const PATIENTLY = { timeout: 50_000 };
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
  },
  ["postgres", "mysql"],
);

onEachDatabase(
  (databases) => {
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
