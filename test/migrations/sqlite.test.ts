import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { Migrator } from "rowcast/migrations";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { creates, migrating, numbers, sqlMigration } from "./folder.ts";

const FAMILY = `create table parent (id integer primary key);
  create table child (id integer, parent_id integer references parent on delete cascade);
  insert into parent values (1), (2);
  insert into child values (10, 1), (20, 2);`;
const ORPHAN = "pragma foreign_keys = off; insert into child values (30, 99); pragma foreign_keys = on;";

onEachDatabase(
  (databases) => {
    test.each(["", " transaction:false"])(
      "rebuilding a parent%s keeps its children, and foreign keys come back on",
      async (option) => {
        const up = `create table next (id integer primary key, name text);
        insert into next (id) select id from parent; drop table parent; alter table next rename to parent;`;
        const { db, migrator } = await migrating(
          databases,
          { "1_a.sql": `-- migrate:up${option}\n${up}` },
          FAMILY,
        );
        await migrator.up();
        expect(await numbers(db, "select id from child")).toEqual([10, 20]);
        await db.execute("delete from parent where id = 1");
        expect(await numbers(db, "select id from child")).toEqual([20]);
      },
    );

    test("deleting a parent is refused, since cascades do not fire", async () => {
      const { db, migrator } = await migrating(
        databases,
        { "1_a.sql": sqlMigration("delete from parent where id = 2") },
        FAMILY + ORPHAN,
      );
      expect((await rejectionOf(migrator.up())).message).toBe(
        "1_a.sql failed: It leaves 1 row whose foreign key has no parent: child (parent_id) refers to 2, which is not in parent. " +
          "On SQLite, cascades do not fire in migrations: delete or update the child rows yourself.\nIt was rolled back, and is still pending.",
      );
      expect(await numbers(db, "select id from parent")).toEqual([1, 2]);
      expect(await numbers(db, "pragma foreign_keys")).toEqual([1]);
    });

    test.each([
      ["is left alone", "delete from child where id = 10; delete from parent where id = 1"],
      ["has its tables renamed", "alter table child rename to kid; alter table parent rename to elder"],
      [
        "is rebuilt with other row numbers",
        `create table next (id integer primary key, owner text references parent) without rowid;
         insert into next select * from child; drop table child; alter table next rename to child;`,
      ],
    ])("an old orphan blocks nothing when it %s", async (_, up) => {
      const { migrator } = await migrating(databases, { "1_a.sql": sqlMigration(up) }, FAMILY + ORPHAN);
      expect(await migrator.up()).toEqual(["1_a"]);
    });

    test.each([
      ["takes an old one's place", "update child set parent_id = 98 where id = 30", "refers to 98"],
      ["has an old one's key", "insert into child values (40, 99)", "leaves 1 row"],
      ["has lost its whole table", "drop table parent", "leaves 2 rows"],
      ["refers to no key", "create table other (n references child (id))", "foreign key mismatch"],
    ])("a new orphan is found when it %s", async (_, up, message) => {
      const { migrator } = await migrating(databases, { "1_a.sql": sqlMigration(up) }, FAMILY + ORPHAN);
      expect((await rejectionOf(migrator.up())).message).toContain(message);
    });

    test("without a transaction, a migration may vacuum, and turn cascades on", async () => {
      const text =
        "-- migrate:up transaction:false\npragma foreign_keys = on; delete from parent where id = 1; vacuum;";
      const { db, migrator } = await migrating(databases, { "1_a.sql": text }, FAMILY);
      await migrator.up();
      expect(await numbers(db, "select id from child")).toEqual([20]);
    });

    test("a database in memory migrates, and a file is left with no lock beside it", async () => {
      const { url, dir, migrator } = await migrating(databases, { "1_a.sql": creates("a") });
      expect(await new Migrator(await databases.connect(":memory:"), { dir }).up()).toEqual(["1_a"]);
      await migrator.up();
      expect(readdirSync(dirname(url.slice("sqlite:".length)))).toEqual([
        "test.db",
        "test.db-shm",
        "test.db-wal",
      ]);
    });
  },
  ["sqlite"],
);
