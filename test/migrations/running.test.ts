import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { connect, t } from "rowcast";
import { Migrator } from "rowcast/migrations";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf, thrownBy } from "../support/failure.ts";
import { creates, hasTable, migrating, numbers, sqlMigration, writeFiles } from "./folder.ts";

const THREE = { "1_a.sql": creates("a"), "02_b.sql": creates("b"), "10_c.sql": creates("c") };
const LOG = "create table log (n integer)";

onEachDatabase((databases) => {
  const rollsBackDdl = databases.dialect !== "mysql";

  test("migrations run once, by number and not by spelling, and revert from the last", async () => {
    const { db, migrator, states } = await migrating(databases, THREE);
    expect(await migrator.up({ to: 2 })).toEqual(["1_a", "02_b"]);
    expect(await migrator.status()).toEqual([
      { name: "1_a", state: "applied" },
      { name: "02_b", state: "applied" },
      { name: "10_c", state: "pending" },
    ]);
    expect(await migrator.up({ to: "10_c" })).toEqual(["10_c"]);
    expect(await migrator.up()).toEqual([]);
    expect(await migrator.down()).toEqual(["10_c"]);
    expect([await hasTable(db, "b"), await hasTable(db, "c")]).toEqual([true, false]);
    expect(await migrator.down({ steps: 5 })).toEqual(["02_b", "1_a"]);
    expect(await migrator.down()).toEqual([]);
    expect(await states()).toEqual(["1_a pending", "02_b pending", "10_c pending"]);
  });

  test("status and a dry run create nothing, not even the history", async () => {
    const { db, migrator } = await migrating(databases, THREE);
    await migrator.status();
    expect(await migrator.up({ dryRun: true })).toEqual(["1_a", "02_b", "10_c"]);
    expect([await hasTable(db, "a"), await hasTable(db, "rowcast_migrations")]).toEqual([false, false]);
  });

  test("a migration that arrives after a higher number is applied, and is then the first to revert", async () => {
    const { dir, migrator } = await migrating(databases, {
      "001_a.sql": creates("a"),
      "003_c.sql": creates("c"),
    });
    await migrator.up();
    writeFiles(dir, { "002_b.sql": creates("b") });
    expect(await migrator.up()).toEqual(["002_b"]);
    expect(await migrator.down({ steps: 2 })).toEqual(["002_b", "003_c"]);
  });

  test("new line ends are no change, but new SQL stops every run until it is restored or accepted", async () => {
    const { db, dir, migrator, states } = await migrating(databases, { "1_a.sql": creates("a") });
    await migrator.up();
    writeFiles(dir, { "1_a.sql": `\ufeff${creates("a").replaceAll("\n", "\r\n")}\r\n` });
    expect(await states()).toEqual(["1_a applied"]);
    writeFiles(dir, { "1_a.sql": creates("a").replace("integer", "bigint"), "2_b.sql": creates("b") });
    expect(await states()).toEqual(["1_a changed", "2_b pending"]);
    for (const run of [() => migrator.up(), () => migrator.down()]) {
      expect(await rejectionOf(run())).toMatchObject({
        code: "MIGRATION_CHANGED",
        message: expect.stringContaining("1_a.sql has changed since it was applied"),
      });
    }
    expect(await hasTable(db, "b")).toBe(false);
    expect(await migrator.repair()).toEqual(["1_a"]);
    expect(await migrator.up()).toEqual(["2_b"]);
  });

  test("a renumbered file does not run again, and another branch's file does not pass for the applied one", async () => {
    const { db, dir, migrator, states } = await migrating(
      databases,
      { "1_one.sql": sqlMigration("insert into log values (1)") },
      LOG,
    );
    await migrator.up();
    renameSync(join(dir, "1_one.sql"), join(dir, "5_one.sql"));
    expect((await rejectionOf(migrator.up())).message).toContain("5_one.sql was applied as 1_one");
    await migrator.repair();
    expect(await states()).toEqual(["5_one applied"]);
    expect(await numbers(db, "select n from log")).toEqual([1]);
    rmSync(join(dir, "5_one.sql"));
    writeFiles(dir, { "5_other.sql": creates("other") });
    expect((await rejectionOf(migrator.up())).message).toContain("5_other.sql has the number of 5_one");
  });

  test("a missing file lets newer ones run, but cannot be reverted", async () => {
    const { dir, migrator, states } = await migrating(databases, THREE);
    await migrator.up({ to: 2 });
    rmSync(join(dir, "02_b.sql"));
    expect(await migrator.up()).toEqual(["10_c"]);
    expect((await rejectionOf(migrator.down({ steps: 2 }))).message).toContain("02_b cannot be reverted");
    expect(await states()).toEqual(["1_a applied", "02_b missing", "10_c applied"]);
    expect(await migrator.repair()).toEqual([]);
    expect(await migrator.repair({ forgetMissing: true })).toEqual(["02_b"]);
    expect(await migrator.down({ steps: Infinity })).toEqual(["10_c", "1_a"]);
  });

  test("a failure names the file and the line, and undoes the rows that it wrote", async () => {
    const { db, migrator, states } = await migrating(
      databases,
      {
        "1_good.sql": sqlMigration("insert into log values (1);"),
        "2_bad.sql": sqlMigration("insert into log values (2);\n\n-- why\ninsert into nowhere values (3);"),
        "3_later.sql": creates("later"),
      },
      LOG,
    );
    const error = await rejectionOf(migrator.up());
    expect(error).toMatchObject({ code: "MIGRATION_FAILED", cause: { code: "QUERY_FAILED" } });
    expect(error.message).toMatch(
      /^2_bad.sql failed at line 5: .*nowhere.*\nIt was rolled back, and is still pending.$/s,
    );
    expect(await numbers(db, "select n from log")).toEqual([1]);
    expect(await states()).toEqual(["1_good applied", "2_bad pending", "3_later pending"]);
  });

  test("failed DDL is rolled back, or else recorded as failed", async () => {
    const { db, migrator, states } = await migrating(databases, {
      "1_a.sql": sqlMigration("create table a (n integer); drop table nowhere;"),
    });
    expect((await rejectionOf(migrator.up())).code).toBe("MIGRATION_FAILED");
    expect(await hasTable(db, "a")).toBe(!rollsBackDdl);
    expect(await states()).toEqual([rollsBackDdl ? "1_a pending" : "1_a failed"]);
  });

  test("a failure outside a transaction blocks both directions until it is repaired", async () => {
    const halfway = "-- migrate:up transaction:false\ncreate table a (n integer);\ndrop table nowhere;";
    const { db, dir, migrator, states } = await migrating(databases, { "1_a.sql": halfway });
    expect((await rejectionOf(migrator.up())).message).toContain("recorded as failed");
    expect((await rejectionOf(migrator.up())).code).toBe("MIGRATION_BLOCKED");
    expect((await rejectionOf(migrator.down())).code).toBe("MIGRATION_BLOCKED");
    await db.script("drop table a");
    expect(await migrator.repair({ dryRun: true })).toEqual(["1_a"]);
    expect(await states()).toEqual(["1_a failed"]);
    await migrator.repair();
    writeFiles(dir, { "1_a.sql": creates("a") });
    expect(await migrator.up()).toEqual(["1_a"]);
  });

  test("a repair takes a failed up or down as undone, or as finished", async () => {
    const failing =
      "-- migrate:up transaction:false\ndrop table x;\n-- migrate:down transaction:false\ndrop table x;";
    const { migrator, states } = await migrating(databases, { "1_a.sql": failing });
    await rejectionOf(migrator.up());
    await migrator.repair({ finished: true });
    expect(await states()).toEqual(["1_a applied"]);
    expect((await rejectionOf(migrator.down())).message).toMatch(/^Reverting 1_a.sql failed at line 4/);
    await migrator.repair();
    expect(await states()).toEqual(["1_a applied"]);
    await rejectionOf(migrator.down());
    await migrator.repair({ finished: true });
    expect(await states()).toEqual(["1_a pending"]);
  });

  test("without a transaction of ours, a file may have its own", async () => {
    const text =
      "-- migrate:up transaction:false\nbegin;\ninsert into log values (1);\ncommit;\nbegin; insert into log values (2); rollback;";
    const { db, migrator } = await migrating(databases, { "1_a.sql": text }, LOG);
    await migrator.up();
    expect(await numbers(db, "select n from log")).toEqual([1]);
  });

  test("a file's COMMIT is refused before anything runs, unless migrations have no transaction to end", async () => {
    const { db, migrator } = await migrating(databases, {
      "1_a.sql": creates("a"),
      "2_b.sql": sqlMigration("BEGIN;\nselect 1;\nCOMMIT;"),
    });
    if (rollsBackDdl) {
      expect((await rejectionOf(migrator.up())).message).toContain(
        "2_b.sql, line 2: a migration is already one transaction",
      );
    } else {
      expect(await migrator.up()).toEqual(["1_a", "2_b"]);
    }
    expect(await hasTable(db, "a")).toBe(!rollsBackDdl);
  });

  test("a module uses entities and files on a table that an earlier migration made", async () => {
    const { db, migrator } = await migrating(databases, {
      "1_table.sql": sqlMigration("create table country (code varchar(2) primary key, people integer)"),
      "countries.csv": "Code;People\nIS;380000\nNO;5400000\n",
      "shared.ts": `import { defineEntity, t } from "rowcast";
        export const Country = defineEntity(class {}, { table: "country", columns: { code: t.text().key(), people: t.int() } });`,
      "2_rows.ts": `import type { Database } from "rowcast";
        import { readRows } from "rowcast/files";
        import { Country } from "./shared.ts";
        export async function up(db: Database) {
          await db.repository(Country).insertMany(await readRows(Country, new URL("countries.csv", import.meta.url)));
        }
        export const down = (db: Database) => db.repository(Country).deleteAll();`,
    });
    expect(await migrator.up()).toEqual(["1_table", "2_rows"]);
    expect(await db.query(t.text(), "select code from country where people > 1000000")).toEqual(["NO"]);
    await migrator.down();
    expect(await numbers(db, "select count(*) from country")).toEqual([0]);
  });

  test.each([
    ["", rollsBackDdl],
    ["export const transaction = true;", true],
    ["export const transaction = false;", false],
  ])("a module that throws, with %j, is rolled back: %s", async (setting, isRolledBack) => {
    const source = `${setting} export async function up(db) { await db.execute("insert into log values (1)"); throw new Error("no more"); }`;
    const { db, migrator, states } = await migrating(databases, { "1_a.mjs": source }, LOG);
    expect((await rejectionOf(migrator.up())).message).toContain("1_a.mjs failed: no more");
    expect(await numbers(db, "select n from log")).toEqual(isRolledBack ? [] : [1]);
    expect(await states()).toEqual([isRolledBack ? "1_a pending" : "1_a failed"]);
  });

  test("a migration without a down stops a revert before any has run", async () => {
    const { migrator, states } = await migrating(databases, {
      "1_a.sql": "-- migrate:up\nselect 1",
      "2_b.sql": creates("b"),
    });
    await migrator.up();
    expect((await rejectionOf(migrator.down({ steps: 2 }))).message).toContain("1_a.sql cannot be reverted");
    expect(await states()).toEqual(["1_a applied", "2_b applied"]);
  });

  test("migrators that start at once, on one pool or several, apply each migration once", async () => {
    const files = Object.fromEntries(
      [1, 2, 3].map((n) => [`${n}_n.sql`, `-- migrate:up transaction:false\ninsert into log values (${n})`]),
    );
    const { db, url, dir } = await migrating(databases, files, LOG);
    const all = [db, db, await databases.connect(url), await databases.connect(url)];
    const applied = await Promise.all(all.map((each) => new Migrator(each, { dir }).up()));
    expect(applied.flat()).toEqual(["1_n", "2_n", "3_n"]);
    expect(await numbers(db, "select n from log order by n")).toEqual([1, 2, 3]);
  });

  test("progress is told for each migration", async () => {
    const { db, dir } = await migrating(databases, THREE);
    const events: unknown[] = [];
    await new Migrator(db, { dir: pathToFileURL(dir), onProgress: (event) => events.push(event) }).up({
      to: 1,
    });
    expect(events).toEqual([
      { phase: "started", name: "1_a", direction: "up", done: 0, total: 1 },
      { phase: "finished", name: "1_a", direction: "up", done: 1, total: 1 },
    ]);
  });
});

onEachDatabase(
  (databases) => {
    test("wrong arguments are refused by name", async () => {
      const { db, dir, migrator } = await migrating(databases, THREE);
      expect(thrownBy(() => new Migrator(db, { directory: dir })).message).toContain('no option "directory"');
      expect(thrownBy(() => new Migrator(connect(":memory:"))).message).toContain("await connect()");
      expect((await rejectionOf(migrator.up({ to: "02_bb" }))).message).toContain('Did you mean "02_b"?');
      expect((await rejectionOf(migrator.down({ steps: 0 }))).code).toBe("INVALID_OPTION");
      expect((await rejectionOf(new Migrator(db, { dir: `${dir}x` }).up())).message).toContain(
        "no migrations folder",
      );
      expect((await rejectionOf(db.transaction(() => migrator.up()))).message).toContain(
        "inside a transaction",
      );
    });
  },
  ["sqlite"],
);
