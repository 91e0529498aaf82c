import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { creates, hasTable, migrating, numbers, sqlMigration } from "./folder.ts";

onEachDatabase((databases) => {
  test("dbmate's names, remarks and several pairs run, and are reverted from the last pair", async () => {
    const { db, migrator, states } = await migrating(databases, {
      "1-a.sql": `-- migrate:up creates a\ncreate table a (id integer);\n-- migrate:down drops it\ndrop table a;
-- migrate:up transaction:false because of its size\ninsert into a values (1);\n-- migrate:down\ndelete from a;
-- migrate:up\ninsert into a values (2);\n-- migrate:down\ndelete from a where id = 2;`,
      "2.sql": creates("b"),
    });
    await migrator.up();
    expect(await states()).toEqual(["1-a applied", "2 applied"]);
    expect(await numbers(db, "select id from a order by id")).toEqual([1, 2]);
    expect(await migrator.down({ steps: 2 })).toEqual(["2", "1-a"]);
    expect(await hasTable(db, "a")).toBe(false);
    expect(await states()).toEqual(["1-a pending", "2 pending"]);
  });

  test("a pair that fails after another was committed leaves the migration failed", async () => {
    const text =
      sqlMigration("insert into a values (1);") + sqlMigration("insert into a values (2);\nselect nothing;");
    const { db, migrator, states } = await migrating(
      databases,
      { "1_a.sql": text },
      "create table a (id integer)",
    );
    expect((await rejectionOf(migrator.up())).message).toMatch(/at line 7.*recorded as failed/s);
    expect(await numbers(db, "select id from a")).toEqual([1]);
    expect(await states()).toEqual(["1_a failed"]);
  });

  test("what dbmate has applied is never run again", async () => {
    const { db, migrator } = await migrating(
      databases,
      { "001_a.sql": sqlMigration("insert into a values (1);") },
      "create table a (id integer); create table schema_migrations (version varchar(128) primary key); insert into schema_migrations values ('001')",
    );
    for (const dryRun of [true, false])
      expect(await rejectionOf(migrator.up({ dryRun }))).toMatchObject({
        code: "MIGRATION_BLOCKED",
        message: expect.stringContaining("migrate baseline"),
      });
    expect(await numbers(db, "select id from a")).toEqual([]);
  });
});
