import { t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { creates, hasTable, migrating, numbers, sqlMigration, writeFiles } from "./folder.ts";

const TEXT = sqlMigration("create table a (x text);\ninsert into a values ('Zoë\n東京');", "drop table a;");
const utf16 = (text: string) => Buffer.from(text, "utf16le");

onEachDatabase(
  (databases) => {
    test.each([
      ["a byte-order mark", `\ufeff${TEXT}`],
      ["CRLF", TEXT.replaceAll("\n", "\r\n")],
      ["CR", TEXT.replaceAll("\n", "\r")],
      ["UTF-16", utf16(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`)],
      ["big-endian UTF-16", utf16(`\ufeff${TEXT}`).swap16()],
      ["UTF-16 without a mark", utf16(TEXT)],
      ["no last line end", TEXT.trimEnd()],
    ])("a file saved with %s writes the same text and has the same checksum", async (_, saved) => {
      const { db, dir, migrator, states } = await migrating(databases, { "1_a.sql": saved });
      await migrator.up();
      expect(await db.one(t.text(), "select x from a")).toBe("Zoë\n東京");
      writeFiles(dir, { "1_a.sql": TEXT });
      expect(await states()).toEqual(["1_a applied"]);
    });

    test("markers may be spelled loosely, in either order, and mean nothing inside a string or a comment", async () => {
      const text = `/* -- migrate:up */\n-- We migrate up to here.\n  --MIGRATE: Down\ndrop table a;\n--  migrate:up  \ncreate table a as select '\n-- migrate:down\n' as x;;`;
      const { db, migrator } = await migrating(databases, { "1_a.SQL": text });
      await migrator.up();
      expect(await db.one(t.text(), "select x from a")).toBe("\n-- migrate:down\n");
      await migrator.down();
      expect(await hasTable(db, "a")).toBe(false);
    });

    // biome-ignore format: a table of files and their refusals
    test.each([
      ["2_b.sql", "", '2_b.sql, line 1: there is no "-- migrate:up" line'],
      ["2_b.sql", "\nselect 1;\n-- migrate:up", "2_b.sql, line 2: SQL comes before"],
      ["2_b.sql", "-- migrate:up\nselect 1;\n-- migrate:dwon\ndrop table a;", 'line 3: "-- migrate:dwon" is no marker'],
      ["2_b.sql", "-- migrate:up\nselect 1;\n-- migrate down\ndrop table a;", 'line 3: "-- migrate down" is no marker'],
      ["2_b.sql", "-- migrate:up\n-- migrate:up", "line 2: this is a second"],
      ["2_b.sql", "-- migrate:up transactoin:false", '"transactoin:false" is no option'],
      ["2_b.sql", "-- migrate:up\nselect 'open;\n-- migrate:down", "line 2: the quote that opens here never closes"],
      ["2_b.sql", "-- migrate:up\n/* open\nselect 1;", "line 2: the comment that opens here never closes"],
      ["2_b.sql", "-- migrate:up\nselect 1;\ncommit;", 'line 3: "commit" has no BEGIN or COMMIT to pair with'],
      ["2_b.sql", Buffer.from("-- migrate:up\nselect 'Zoë'", "latin1"), "2_b.sql is not UTF-8 on line 2"],
      ["2_b.sql", "-- migrate:up\nselect '\0'", "holds a NUL character"],
      ["add_b.sql", creates("b"), "is not named as a migration"],
      ["01_b.sql", creates("b"), "01_b.sql and 1_a.sql have the same number"],
      ["2_b.mjs", "export const upp = () => {}", '2_b.mjs is no migration: it has no "export async function up(db)"'],
      ["2_b.mjs", 'throw new Error("broken")', "2_b.mjs cannot be loaded: broken"],
    ])("%s holding %j is refused before any migration runs", async (name, contents, message) => {
      const { db, migrator } = await migrating(databases, { "1_a.sql": creates("a"), [name]: contents });
      const error = await rejectionOf(migrator.up());
      expect(error.message).toContain(message);
      expect(error.code).toBe("INVALID_MIGRATION");
      expect(await hasTable(db, "a")).toBe(false);
    });

    test("notes, data, shared code and what tools leave behind are passed over", async () => {
      const others = [
        "README.md",
        "1_a.csv",
        "shared.ts",
        "._1_a.sql",
        "1_a.sql~",
        "2_b.d.ts",
        "2_b.js.map",
        "old/1_a.sql",
      ];
      const { migrator } = await migrating(databases, {
        "1_a.sql": creates("a"),
        ...Object.fromEntries(others.map((name) => [name, "?"])),
      });
      expect(await migrator.up()).toEqual(["1_a"]);
    });

    test("a trigger is one statement, with CASE … END and a column named end inside", async () => {
      const up = `create table a (n integer, "end" integer); create table log (n integer);
        create trigger t after insert on a begin
          insert into log values (case when new.n > 0 then 1 else 0 end);
          insert into log select end from a; -- and; more
        END;
        insert into a values (5, 7);`;
      const { db, migrator } = await migrating(databases, { "1_a.sql": sqlMigration(up) });
      await migrator.up();
      expect(await numbers(db, "select n from log")).toEqual([1, 7]);
    });

    // Each would take minutes if any step were quadratic, and so pass the test's time limit.
    test.each([
      ["statements", "select 1;\n".repeat(100_000)],
      ["open triggers", "create trigger t begin;".repeat(50_000)],
      ["one trigger", `create trigger t begin ${"select 1;".repeat(100_000)} end;`],
      ["dashes", `${"-".repeat(1_000_000)}\n`],
      ["spaces in a near marker", `-- migrate${" ".repeat(1_000_000)}x\n--${" ".repeat(1_000_000)}x\n`],
      ["one word", "x".repeat(1_000_000)],
      ["parentheses", "(;".repeat(500_000)],
    ])("a huge file of %s is read", async (_, up) => {
      const { migrator } = await migrating(databases, { "1_a.sql": sqlMigration(up) });
      expect(await migrator.up({ dryRun: true })).toEqual(["1_a"]);
    });
  },
  ["sqlite"],
);
