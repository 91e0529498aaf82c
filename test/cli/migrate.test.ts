import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { creates } from "../migrations/folder.ts";
import { onEachDatabase } from "../support/databases.ts";
import { withoutSamples } from "../support/samples.ts";
import { Workspace } from "./run.ts";

describe.skipIf(withoutSamples("a new user's first steps on Chinook"))("from an empty folder", () => {
  onEachDatabase((databases) => {
    test("pull, add a property, generate, migrate, import, query and migrate down", {
      timeout: 120_000,
    }, async () => {
      const workspace = new Workspace({}, await databases.chinookUrl());
      const succeed = async (...args: string[]) => {
        const { code, stdout, stderr } = await workspace.rowcast(...args);
        expect(code, stderr).toBe(0);
        return stdout;
      };
      await succeed("pull", "--out", "entities.ts");
      const pulled = workspace.read("entities.ts");
      workspace.write({
        "entities.ts": pulled.replace(
          "class Genre {",
          "class Genre {\n  @column(t.int().nullable()) firstYear!: number | null;",
        ),
        "genres.csv": "Genre Id;Name;First Year\n26;Skiffle;1954\n1;Rock;1951\n",
      });
      expect(await workspace.rowcast("check")).toMatchObject({
        code: 1,
        stdout: expect.stringMatching(/^[^\n]*firstYear[^\n]*\n$/),
      });

      const path = (await succeed("migrate", "generate", "add first year")).trim();
      expect(path).toMatch(/^migrations.\d{14}_add_first_year.sql$/);
      await succeed("migrate", "up");
      await succeed("check");

      await succeed("import", "genres.csv", "--table", "Genre", "--upsert");
      expect(
        await succeed("query", "select Name as name, first_year from Genre where first_year > 0 order by 2"),
      ).toBe("name     first_year\n-------  ----------\nRock           1951\nSkiffle        1954\n");

      await succeed("migrate", "down");
      expect(await succeed("pull")).toBe(pulled);
    });
  });
});

test("new numbers a file as its folder does, and what it writes can be applied and reverted", async () => {
  const workspace = new Workspace({ "migrations/009_a.sql": creates("a") }, "sqlite:app.db");
  expect((await workspace.rowcast("migrate", "new", "../add", "users!")).stdout).toBe(
    `${join("migrations", "010_add_users.sql")}\n`,
  );
  await workspace.rowcast("migrate", "new", "rows", "--ts");
  expect(await workspace.rowcast("migrate", "up", "--to", "10")).toMatchObject({
    stdout: "",
    stderr: expect.stringMatching(/^Applied 009_a \(\d+ ms\)\nApplied 010_add_users \(\d+ ms\)\n$/),
  });
  expect(await workspace.rowcast("migrate", "status", "--check")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/\n010_add_users {2}applied {2}\S+Z\n011_rows +pending\n$/),
  });
  await workspace.rowcast("migrate", "up");
  expect((await workspace.rowcast("migrate", "down", "--all", "--dry-run")).stdout).toBe(
    "-- 011_rows.ts\n-- Calls down(db).\n\n-- 010_add_users.sql\n\n-- 009_a.sql\ndrop table a;\n",
  );
  workspace.write({ "migrations/009_a.sql": creates("b") });
  expect((await workspace.rowcast("migrate", "repair")).stderr).toBe(
    "009_a was changed, and is now applied.\n",
  );
});

test("generate starts a database, makes no table of a base or an embedded class, and drops only when asked", async () => {
  const entities = (member: string) => `import { column, entity, t } from "rowcast";
    export abstract class Stored { @column(t.int().key()) id!: number; }
    export class Address { @column(t.text()) city!: string; }
    export function describe() {}
    @entity() export class Person extends Stored { @column(t.embedded(Address)) home!: Address; ${member} }`;
  const workspace = new Workspace(
    { "src/entities/all.ts": entities("@column(t.text().nullable()) fax!: string | null;") },
    "sqlite:app.db",
  );
  const path = (await workspace.rowcast("migrate", "generate")).stdout.trim();
  expect(workspace.read(path).match(/create table \S+/gi)).toEqual([expect.stringMatching(/person/)]);
  expect(await workspace.rowcast("migrate", "generate")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("still pending"),
  });
  await workspace.rowcast("migrate", "up");

  workspace.write({ "src/entities/all.ts": entities("") });
  expect(await workspace.rowcast("migrate", "generate")).toMatchObject({
    code: 0,
    stdout: "",
    stderr: expect.stringMatching(/fax.*--drop/),
  });
  expect((await workspace.rowcast("migrate", "generate", "--drop", "--dry-run")).stdout).toMatch(
    /-- migrate:up\n.*drop.*-- migrate:down\n.*fax/is,
  );
  expect(readdirSync(join(workspace.folder, "migrations"))).toHaveLength(1);
});
