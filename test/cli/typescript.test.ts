import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PACKAGE_ROOT, Workspace } from "./run.ts";

const PROJECT = {
  "rowcast.config.ts": `import { Pet } from "./src/pet";
    const url: string = "sqlite:pets.db";
    export default { url, entities: [Pet], migrations: "db" };`,
  "src/pet.ts": `import { column, entity, t } from "rowcast";
    export enum Kind { Cat = "cat" }
    export let decorators = "";
    const probe = (_: unknown, second: unknown) => { decorators = typeof second === "string" ? "legacy" : "standard"; };
    @entity({ table: "pet" })
    export class Pet {
      @probe @column(t.int().key()) id!: number;
      @column(t.enum(Kind).alias("Species")) kind!: Kind;
    }`,
  "db/1_table.sql": "-- migrate:up\ncreate table pet (id integer primary key, kind text not null);",
  "db/2_rows.ts": `import { Database, sql } from "rowcast";
    import { readRows } from "rowcast/files";
    import { decorators, Pet } from "../src/pet.js";
    export async function up(db: Database): Promise<void> {
      await db.repository(Pet).insertMany(await readRows(Pet, Buffer.from("id,Species\\n1,Cat\\n")));
      const { rows } = await db.table(sql\`select kind from pet\`);
      console.log(decorators, db instanceof Database, rows[0][0]);
    }`,
};

function install(workspace: Workspace): void {
  mkdirSync(join(workspace.folder, "node_modules"));
  symlinkSync(PACKAGE_ROOT, join(workspace.folder, "node_modules/rowcast"), "junction");
}

test.each([
  ["ES modules", "standard", { type: "module" }],
  ["ES modules", "legacy", { type: "module" }],
  ["CommonJS", "standard", { type: "commonjs" }],
  ["no type", "legacy", {}],
  ["no package.json or node_modules", "standard", undefined],
])(
  "a project with %s and %s decorators shares the command's copy of rowcast",
  async (_, decorators, manifest) => {
    const workspace = new Workspace(PROJECT);
    if (manifest !== undefined) {
      const tsconfig = `// A comment.\n{ "compilerOptions": { "experimentalDecorators": ${decorators === "legacy"}, "target": "esnext" } }`;
      workspace.write({ "package.json": JSON.stringify(manifest), "tsconfig.json": tsconfig });
      install(workspace);
    }
    expect(await workspace.rowcast("migrate", "up")).toMatchObject({
      code: 0,
      stdout: `${decorators} true cat\n`,
    });
  },
);

test.each([
  ["an ES module", "app.mjs", "module", []],
  ["an ES module, beside CommonJS migrations,", "app.mjs", "commonjs", []],
  ["CommonJS", "app.cjs", "commonjs", []],
  ["an ES module under tsx", "app.mts", "module", ["--import", "tsx"]],
  ["CommonJS under tsx", "app.ts", "commonjs", ["--import", "tsx"]],
])("an application that is %s runs TypeScript migrations", async (_, app, type, flags) => {
  const imports = !app.includes(".m")
    ? 'const { connect } = require("rowcast"); const { Migrator } = require("rowcast/migrations");'
    : 'import { connect } from "rowcast"; import { Migrator } from "rowcast/migrations";';
  const workspace = new Workspace({
    ...PROJECT,
    "package.json": JSON.stringify({ type }),
    [app]: `${imports} connect(":memory:").then((db) => new Migrator(db, { dir: "db" }).up());`,
  });
  install(workspace);
  symlinkSync(join(PACKAGE_ROOT, "node_modules/tsx"), join(workspace.folder, "node_modules/tsx"), "junction");
  expect(await workspace.node(...flags, app)).toEqual({ code: 0, stdout: "standard true cat\n", stderr: "" });
});

test("the command's copy is used even where another is installed, and by plain JavaScript of both kinds", async () => {
  const workspace = new Workspace({
    "node_modules/rowcast/index.js": 'throw new Error("the other copy");',
    "migrations/1_a.cjs":
      'const { sql } = require("rowcast"); module.exports = { up: (db) => db.execute(sql`create table a (n)`) };',
    "migrations/2_b.mjs":
      'import { sql } from "rowcast"; export default { up: (db) => db.execute(sql`drop table a`) };',
  });
  expect(await workspace.rowcast("migrate", "up", "--db", ":memory:")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Applied 2_b"),
  });
});

test.each([
  [
    "export const a: = 1;",
    /^error: entities.ts cannot be loaded: \S*entities.ts:1:16: ERROR: Unexpected "="\n$/,
  ],
  ['\n\nthrow new Error("no");', /^error: entities.ts cannot be loaded: no \(entities.ts, line 3\)\n$/],
  [
    'import "./absent.ts";',
    /^error: entities.ts cannot be loaded: Cannot find module '.\/absent.ts'[^\n]*\n$/,
  ],
  ["class Unexported {}", /^error: No entity is exported by entities.ts/],
])("entities.ts holding %j gets a message and no stack", async (source, message) => {
  const { code, stderr } = await new Workspace({ "entities.ts": source }).rowcast(
    "check",
    "--db",
    ":memory:",
  );
  expect(stderr).toMatch(message);
  expect(code).not.toBe(0);
});

const WATCHING_LOADERS = `import Module, { createRequire } from "node:module";
  import { connect } from "rowcast";
  import { Migrator } from "rowcast/migrations";
  const require = createRequire(import.meta.url);
  const hooks = () => [Module._resolveFilename, Module._load, process.sourceMapsEnabled, ...Object.entries(Object.getOwnPropertyDescriptors(Module._extensions)).flatMap(([name, { value }]) => [name, value])];
  const before = hooks();
  const loads = (load) => Promise.resolve().then(load).then((loaded) => loaded.copy ?? "compiled", () => "refused");
  const migrator = new Migrator(await connect(":memory:"), { dir: "db" });
  for (const to of [3, 4]) {
    await migrator.up({ to }).catch(({ code }) => console.log(code));
    console.log(
      hooks().length === before.length && hooks().every((hook, at) => hook === before[at]),
      await loads(() => import("./later/enum.mts?" + to)),
      await loads(() => require("./later/enum.cts")),
      await loads(() => import("./later/copy.mjs?" + to)),
      await loads(() => require("./later/copy.cjs")),
    );
  }`;

test.each(["module", "commonjs"])(
  "Node's loaders are as before once migrations of type %s have run or failed",
  async (type) => {
    const workspace = new Workspace({
      ...PROJECT,
      "package.json": JSON.stringify({ type }),
      "app.mjs": WATCHING_LOADERS,
      "db/3_late.ts": 'export const up = async () => console.log((await import("../src/late.mts")).Late.A);',
      "db/4_fails.ts": 'import { Kind } from "../src/pet"; export const up = Kind.Cat;',
      "src/late.mts": 'export enum Late { A = "imported while running" }',
      "later/enum.mts": "export enum E { A }",
      "later/enum.cts": "export enum E { A }",
      "later/copy.mjs": 'export { copy } from "rowcast";',
      "later/copy.cjs": 'module.exports = require("rowcast");',
      "later/package.json": "{}",
      "later/node_modules/rowcast/index.js": 'exports.copy = "nearest";',
    });
    install(workspace);
    const restored = "true refused refused nearest nearest";
    expect(await workspace.node("--no-warnings", "app.mjs")).toMatchObject({
      code: 0,
      stdout: `standard true cat\nimported while running\n${restored}\nINVALID_MIGRATION\n${restored}\n`,
    });
  },
);
