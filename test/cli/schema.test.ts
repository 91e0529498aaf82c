import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { onEachDatabase, TestDatabases } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const LIBRARY = `create table author (id {serial}, name varchar(40) not null, fax varchar(20));
  insert into author (name, fax) values ('Undset', '1928');`;

const entities = (author: string, more = "") => ({
  "entities.ts": `import { column, entity, t } from "rowcast";
    @entity() export class Author { @column(t.int().key().generated()) id!: number; ${author} }
    ${more}`,
});
const NAME = "@column(t.text(40)) name!: string;";

onEachDatabase((databases) => {
  test.each(["decorators", "define", "class"])(
    "what pull writes as %s passes a strict check and exports",
    async (style) => {
      const workspace = new Workspace({}, (await databases.open(LIBRARY)).url);
      expect(await workspace.rowcast("pull", "--style", style, "--out", "src/entities.ts")).toEqual({
        code: 0,
        stdout: "",
        stderr: "Wrote src/entities.ts.\n",
      });
      expect(workspace.read("src/entities.ts").includes("defineEntity(")).toBe(style === "define");
      expect(await workspace.rowcast("check", "--strict")).toEqual({
        code: 0,
        stdout: "",
        stderr: "The database matches the entity.\n",
      });
      expect((await workspace.rowcast("export", "--entity", "Author")).stdout).toBe(
        "id,name,fax\n1,Undset,1928\n",
      );
    },
  );

  test("generate ends the drift that check lists, and its down brings it back with the rows", async () => {
    const { db, url } = await databases.open(LIBRARY);
    const workspace = new Workspace(
      entities(
        `@column(t.text(40).nullable().index()) name!: string | null;
         @column(t.int().nullable()) bornIn!: number | null;`,
        `@entity() export class Book {
           @column(t.int().key()) id!: number;
           @column(t.int().references(() => Author)) authorId!: number;
         }`,
      ),
      url,
    );
    const drift = async () => {
      const { code, stdout } = await workspace.rowcast("check", "--json");
      const found = JSON.parse(stdout).map(({ kind, table, columns }) => `${kind} ${table} ${columns}`);
      return [code, ...found.sort()];
    };
    const before = [
      1,
      "column author born_in",
      "index author name",
      "nullability author name",
      "table book ",
    ];
    expect(await drift()).toEqual(before);

    await workspace.rowcast("migrate", "generate");
    expect(await workspace.rowcast("migrate", "up")).toMatchObject({ code: 0 });
    expect(await drift()).toEqual([0]);
    expect(await workspace.rowcast("migrate", "generate")).toMatchObject({ code: 0, stdout: "" });

    await workspace.rowcast("migrate", "down");
    expect(await drift()).toEqual(before);
    expect((await db.table("select * from author")).rows).toEqual([[1, "Undset", "1928"]]);
  });
});

onEachDatabase(
  (databases) => {
    test("what only the database has is mentioned by check, and fails it with --strict", async () => {
      const workspace = new Workspace(entities(NAME), (await databases.open(LIBRARY)).url);
      expect(await workspace.rowcast("check")).toEqual({
        code: 0,
        stdout: "",
        stderr: expect.stringMatching(/1 thing that no entity declares. Add --strict/),
      });
      expect(await workspace.rowcast("check", "--strict")).toEqual({
        code: 1,
        stdout: expect.stringMatching(/^[^\n]*fax[^\n]*\n$/),
        stderr: '1 difference. Change the entities, or run "rowcast migrate generate --drop".\n',
      });
    });

    test("a dry run of generate points out a likely rename, drops nothing and writes no file", async () => {
      const workspace = new Workspace(
        entities(`${NAME} @column(t.text(20).nullable()) faxNumber!: string | null;`),
        (await databases.open(LIBRARY)).url,
      );
      const { stdout, stderr } = await workspace.rowcast("migrate", "generate", "--dry-run");
      expect(stderr).toMatch(/^note: .*rename.*fax_number/im);
      expect(stdout).toMatch(
        /^-- Note: .*-- migrate:up\n[^\n]*add[^\n]*fax_number[^\n]*\n\n-- migrate:down/is,
      );
      expect(existsSync(join(workspace.folder, "migrations"))).toBe(false);
    });

    test("pull replaces a file only when forced", async () => {
      const workspace = new Workspace({ "entities.ts": "// Mine." }, (await databases.open(LIBRARY)).url);
      expect(await workspace.rowcast("pull", "--out", "entities.ts")).toMatchObject({
        code: 2,
        stderr: expect.stringContaining("--force"),
      });
      expect(workspace.read("entities.ts")).toBe("// Mine.");
      await workspace.rowcast("pull", "--out", "entities.ts", "--force");
      expect(workspace.read("entities.ts")).toContain("export class Author");
    });
  },
  ["sqlite"],
);

test("pull fills a folder, and the configuration's patterns hold for pull, check and generate", async () => {
  const { url } = await new TestDatabases("sqlite").open(`create table audit_log (line text);
    create table "index" (id integer primary key, boss_id integer references person);
    create table person (id integer primary key, index_id integer references "index")`);
  const workspace = new Workspace({ "rowcast.config.mjs": 'export default { exclude: "audit_*" };' }, url);
  expect((await workspace.rowcast("pull", "--out", "entities", "--style", "class")).stderr).toBe(
    "Wrote 3 files in entities.\n",
  );
  expect(workspace.read("entities/index.ts")).toBe(
    'export { Index } from "./Index2.js";\nexport { Person } from "./Person.js";\n',
  );
  expect((await workspace.rowcast("migrate", "generate", "--drop")).stderr).toContain("Nothing to generate");
  expect(
    await workspace.rowcast("check", "--strict", "--tables", "audit_*,person", "--exclude", "index"),
  ).toMatchObject({
    code: 1,
    stdout: "The table audit_log has no entity.\n",
  });
  expect((await workspace.rowcast("pull", "--out", "entities", "--exclude", "none")).stderr).toContain(
    "Add --force",
  );
  expect(existsSync(join(workspace.folder, "entities/AuditLog.ts"))).toBe(false);
});
