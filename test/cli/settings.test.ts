import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildProgram } from "../../src/cli/program.ts";
import { creates } from "../migrations/folder.ts";
import { COMMAND, Workspace } from "./run.ts";

const ENTITY =
  'import { defineEntity, t } from "rowcast"; export class A {} defineEntity(A, { columns: { id: t.int().key() } });';

test("every command's help has an example of that command", () => {
  const paths: string[] = [];
  (function visit(command, path: string) {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(new RegExp(`\nExamples?:\n  ${path} ?`));
    paths.push(path);
    for (const child of command.commands) visit(child, `${path} ${child.name()}`);
  })(buildProgram(), "rowcast");
  expect(paths).toHaveLength(15);
});

test("no command but an up creates a database file from a mistyped path", async () => {
  const workspace = new Workspace(
    { "a.csv": "id\n1\n", "entities.mjs": ENTITY, "migrations/1_a.sql": creates("a") },
    "sqlite:tpyo.db",
  );
  const refused = [
    ["query", "select 1"],
    ["export", "-t", "a"],
    ["import", "a.csv", "-t", "a"],
    ["pull"],
    ["check", "--entities", "entities.mjs"],
    ["migrate", "status"],
    ["migrate", "down"],
  ];
  for (const outcome of await Promise.all(refused.map((args) => workspace.rowcast(...args))))
    expect(outcome).toEqual({
      code: 3,
      stdout: "",
      stderr: expect.stringMatching(/^error: Cannot open .*tpyo.db: there is no such file[^\n]*\n$/),
    });
  expect(await workspace.rowcast("migrate", "up", "--dry-run")).toEqual({
    code: 0,
    stdout: "-- 1_a.sql\ncreate table a (id integer primary key);\n",
    stderr: "tpyo.db does not exist yet, so it is taken to be empty.\nDry run: would apply 1 migration.\n",
  });
  expect((await workspace.rowcast("migrate", "up", "--dir", "migartions")).code).toBe(1);
  expect(readdirSync(workspace.folder)).toEqual(["a.csv", "entities.mjs", "migrations"]);
});

test("a flag comes before the environment, and that before the configuration, whose paths are its own folder's", async () => {
  const files = {
    "app/rowcast.config.mjs": 'export default { url: "sqlite:config.db", migrations: "db" }',
    "app/db/1_a.sql": creates("a"),
  };
  const workspace = new Workspace(files);
  await workspace.node(
    "-e",
    `process.chdir("app/db"); process.argv.push("migrate", "up"); import(${JSON.stringify(COMMAND)})`,
  );
  expect(readdirSync(join(workspace.folder, "app"))).toContain("config.db");
  const withVariable = new Workspace(files, "sqlite:variable.db");
  await withVariable.rowcast("--config", "app/rowcast.config.mjs", "migrate", "up");
  await withVariable.rowcast("migrate", "up", "--config", "app/rowcast.config.mjs", "--db", "flag.db");
  expect(readdirSync(withVariable.folder)).toEqual(["app", "flag.db", "variable.db"]);
  expect((await withVariable.rowcast("query", "select 1", "--db", "")).stderr).toContain(
    "No database was named",
  );
});

test.each([
  [
    'export default { urll: "x", entities: 5 }',
    '"entities" must be a path or a class, or an array of them. There is no setting "urll". Did you mean "url"?',
  ],
  [
    'const config = { url: "x" }; export {};',
    "Its default export must be an object, as in: export default { url, entities, migrations }.",
  ],
])("the configuration %j is refused by name", async (source, problem) => {
  expect(await new Workspace({ "rowcast.config.ts": source }).rowcast("query", "select 1")).toEqual({
    code: 2,
    stdout: "",
    stderr: `error: rowcast.config.ts is not valid. ${problem}\n`,
  });
});

test.each([
  [["qeury"], "Did you mean query?"],
  [["migrate", "down", "--steps", "0"], "It must be a whole number from 1."],
  [["import", "a.csv"], "--table or --entity"],
  [["query", "select 1", "--db", "oracle://me:secret@127.0.0.1/x"], 'There is no driver for "oracle:" URLs'],
])("%j is wrong usage", async (args, message) => {
  const outcome = await new Workspace().rowcast(...args);
  expect(outcome).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(outcome.stderr).not.toMatch(/secret|\n +at /);
});
