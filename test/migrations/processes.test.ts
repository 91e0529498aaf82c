import { Migrator } from "rowcast/migrations";
import { expect, test } from "vitest";
import { Workspace } from "../cli/run.ts";
import { onEachDatabase } from "../support/databases.ts";
import { lacks } from "../support/drivers.ts";
import { rejectionOf } from "../support/failure.ts";
import { creates, numbers, sqlMigration } from "./folder.ts";

/** Writes a row, then hangs if the folder holds a file named "hang". */
const HANGING = `import { existsSync } from "node:fs";
  export async function up(db) {
    await db.execute("insert into log values (1)");
    console.error("midway");
    if (existsSync("hang")) await new Promise((resolve) => setTimeout(resolve, 60_000));
  }`;

onEachDatabase((databases) => {
  test.skipIf(lacks.secondConnection)(
    "processes that start at once on a new database apply each migration once",
    async () => {
      const url = await databases.url();
      const workspace = new Workspace(
        {
          "migrations/1_log.sql": sqlMigration("create table log (n integer); insert into log values (1);"),
          "migrations/2_more.sql": "-- migrate:up transaction:false\ninsert into log values (2);",
          "migrations/3_a.sql": creates("a"),
        },
        url,
      );
      const outcomes = await Promise.all([1, 2, 3, 4].map(() => workspace.rowcast("migrate", "up")));
      expect(outcomes).toMatchObject(Array(4).fill({ code: 0 }));
      expect(outcomes.flatMap(({ stderr }) => stderr.match(/Applied \w+/g) ?? [])).toEqual([
        "Applied 1_log",
        "Applied 2_more",
        "Applied 3_a",
      ]);
      expect(await numbers(await databases.connect(url), "select n from log order by n")).toEqual([1, 2]);
    },
  );

  test.skipIf(lacks.secondConnection)(
    "a process that is killed midway leaves no lock, and its migration rolled back or failed",
    async () => {
      const { db, url } = await databases.open("create table log (n integer)");
      const workspace = new Workspace({ "migrations/1_slow.mjs": HANGING, hang: "" }, url);
      const dir = `${workspace.folder}/migrations`;
      const victim = workspace.rowcast("migrate", "up");
      await victim.told("midway");

      const impatient = new Migrator(db, { dir, lockTimeout: 20 });
      expect(await impatient.status()).toEqual([{ name: "1_slow", state: "pending" }]);
      expect((await rejectionOf(impatient.up())).message).toContain("Another process is still migrating");

      // This one has no "hang" in its working folder.
      const waiter = new Workspace({}, url).rowcast("migrate", "up", "--dir", dir);
      await waiter.told("Waiting for another process");
      victim.child.kill("SIGKILL");
      const isRolledBack = databases.dialect !== "mysql";
      expect(await waiter).toMatchObject({
        code: isRolledBack ? 0 : 1,
        stderr: expect.stringContaining(
          isRolledBack ? "Applied 1_slow" : "1_slow.mjs failed or was stopped partway",
        ),
      });
      expect(await numbers(db, "select n from log")).toEqual([1]);
      expect(await impatient.status()).toEqual([
        { name: "1_slow", state: isRolledBack ? "applied" : "failed" },
      ]);
    },
  );
});
