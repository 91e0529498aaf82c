import { t } from "rowcast";
import { Migrator } from "rowcast/migrations";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { creates, hasTable, migrating, numbers, sqlMigration } from "./folder.ts";

onEachDatabase(
  (databases) => {
    test("dollar quotes, atomic bodies and rules are each one statement", async () => {
      const up = `create table a (n integer); create table log (n integer);
        create function one() returns integer language plpgsql as $body$ begin perform 1; return 1; end; $body$;
        create function two() returns integer language sql begin atomic select 1; select case when true then 2 end; end;
        create procedure nothing() language sql begin atomic end;
        create rule r as on insert to a do also (insert into log values (one()); insert into log values (two()));
        do $$ begin insert into a values (0); end $$;
        select '{"a": 1}'::jsonb ? 'a', E'it\\'s; fine';`;
      const { db, migrator } = await migrating(databases, { "1_a.sql": sqlMigration(up) });
      await migrator.up();
      expect(await numbers(db, "select n from log order by n")).toEqual([1, 2]);
    });

    test("indexes are built concurrently, also while another migrator waits", async () => {
      const text =
        "-- migrate:up transaction:false\nselect pg_sleep(0.2); create index concurrently i on a (n); create index concurrently j on a (n);";
      const { db, url, dir, migrator } = await migrating(
        databases,
        { "1_a.sql": text },
        "create table a (n integer)",
      );
      const applied = await Promise.all([
        migrator.up(),
        new Migrator(await databases.connect(url), { dir }).up(),
      ]);
      expect(applied.flat()).toEqual(["1_a"]);
      expect(
        await numbers(db, "select count(*) from pg_index where indrelid = 'a'::regclass and indisvalid"),
      ).toEqual([2]);
    });

    test("what a dump sets reaches neither the history, the next migration nor the pool", async () => {
      const dump =
        "select pg_catalog.set_config('search_path', '', false); set timezone = 'Asia/Kolkata'; set datestyle = 'German';";
      const { db, migrator, states } = await migrating(databases, {
        "1_dump.sql": sqlMigration(dump),
        "2_b.sql": creates("b"),
      });
      const settings = () =>
        db.table(
          "select current_setting('search_path'), current_setting('timezone'), current_setting('datestyle')",
        );
      const before = await settings();
      await migrator.up();
      expect(await states()).toEqual(["1_dump applied", "2_b applied"]);
      expect((await settings()).rows).toEqual(before.rows);
    });

    test("the history is still found after a migration creates a schema that comes first in the path", async () => {
      const { migrator } = await migrating(databases, {
        "1_a.sql": sqlMigration("create schema authorization current_user"),
      });
      await migrator.up();
      expect(await migrator.up()).toEqual([]);
    });

    test("a constraint that fails at the commit takes the history's row with it", async () => {
      const up =
        "create table a (n integer unique deferrable initially deferred); insert into a values (1), (1);";
      const { migrator, states } = await migrating(databases, { "1_a.sql": sqlMigration(up) });
      expect((await rejectionOf(migrator.up())).message).toMatch(/^1_a.sql failed: /);
      expect(await states()).toEqual(["1_a pending"]);
    });
  },
  ["postgres"],
);

onEachDatabase(
  (databases) => {
    test("routines are each one statement, with or without DELIMITER", async () => {
      const up = `create table a (n integer, begin integer, end integer); create table log (n integer);
        create procedure fill(top integer) begin
          declare i integer default 0;
          again: loop
            set i = i + 1;
            if i > top then leave again; else begin insert into log values (case when i > 0 then i end); end; end if;
          end loop again;
          repeat set i = i - 1; until i = 0 end repeat;
        end;
        # A body without BEGIN; and a comment.
        create definer = current_user trigger t before insert on a for each row if new.end > 0 then call fill(new.end); end if;
        create function ten() returns integer deterministic return 10;
        DELIMITER $$
        create procedure more() begin insert into log values (ten()); select ';$$' into @x; end$$
        DELIMITER ;
        insert into a values (0, 0, 2); call more();
        /*!50000 insert into log values (20) */;
        insert into log values (length('it\\'s; fine') + 20);`;
      const { db, migrator } = await migrating(databases, { "1_a.sql": sqlMigration(up) });
      await migrator.up();
      expect(await numbers(db, "select n from log order by n")).toEqual([1, 2, 10, 20, 30]);
    });

    test("what a dump sets reaches neither the history, the next migration nor the pool", async () => {
      const dump = `set foreign_key_checks = 0, sql_mode = '', time_zone = '+05:30'; set names latin1;
        create table a (n integer); lock tables a write; set autocommit=0; insert into a values (1); commit; use information_schema;`;
      const { db, url, migrator } = await migrating(databases, {
        "1_dump.sql": sqlMigration(dump),
        "2_é.sql": creates("b"),
      });
      const settings = () =>
        db.table(
          "select database(), @@foreign_key_checks, @@sql_mode, @@time_zone, @@autocommit, @@collation_connection",
        );
      const before = await settings();
      await migrator.up();
      expect((await settings()).rows).toEqual(before.rows);
      const other = await databases.connect(url);
      expect(await other.query(t.text(), "select concat(name, ' ', state) from rowcast_migrations")).toEqual([
        "1_dump applied",
        "2_é applied",
      ]);
    });

    test("rows in a table without transactions are not said to be rolled back", async () => {
      const up = "insert into a values (1); insert into nowhere values (1);";
      const { migrator, states } = await migrating(
        databases,
        { "1_a.sql": sqlMigration(up) },
        "create table a (n integer) engine = MyISAM",
      );
      expect((await rejectionOf(migrator.up())).message).toContain("recorded as failed");
      expect(await states()).toEqual(["1_a failed"]);
    });

    test("a module may change the schema, but not in a transaction that it asked for", async () => {
      const source = 'export const up = (db) => db.script("create table a (n integer)");';
      const plain = await migrating(databases, { "1_a.mjs": source });
      await plain.migrator.up();
      expect(await hasTable(plain.db, "a")).toBe(true);
      const asking = await migrating(databases, { "1_a.mjs": `export const transaction = true; ${source}` });
      expect((await rejectionOf(asking.migrator.up())).code).toBe("MIGRATION_FAILED");
      expect([await hasTable(asking.db, "a"), await asking.states()]).toEqual([false, ["1_a pending"]]);
    });
  },
  ["mysql"],
);
