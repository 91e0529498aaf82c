import { readdirSync, readFileSync } from "node:fs";
import { posix, sep } from "node:path";
import ts from "typescript";
import { describe, expect, test } from "vitest";

/** What each part of src/ builds on. A part may also import what those may. */
const BUILDS_ON = {
  "errors.ts": [],
  base: ["errors.ts"],
  columns: ["base"],
  table: ["columns"],
  entity: ["columns"],
  mapping: ["table", "entity"],
  sql: ["columns"],
  query: ["mapping", "sql"],
  // Each dialect implements these interfaces, which live with the folders that need them.
  "schema/schema-dialect.ts": ["query"],
  "migrations/migration-dialect.ts": ["query"],
  "import/import-dialect.ts": ["query"],
  "check/check-dialect.ts": ["query"],
  // The files directly in dialects/ and drivers/ are shared by the folders beside them.
  dialects: [
    "check/check-dialect.ts",
    "schema/schema-dialect.ts",
    "migrations/migration-dialect.ts",
    "import/import-dialect.ts",
  ],
  "dialects/shared": ["dialects"],
  "dialects/sqlite": ["dialects/shared"],
  "dialects/postgres": ["dialects/shared"],
  "dialects/mysql": ["dialects/shared"],
  drivers: ["dialects"],
  "drivers/custom": ["drivers/sqlite"],
  "drivers/custom/index.ts": ["drivers/custom", "dialects/postgres", "dialects/mysql"],
  // What the drivers of SQLite share.
  "drivers/sqlite": ["drivers", "dialects/sqlite"],
  "drivers/better-sqlite3": ["drivers/sqlite"],
  "drivers/node-sqlite": ["drivers/custom/index.ts", "drivers/sqlite"],
  "drivers/pg": ["drivers", "dialects/postgres"],
  "drivers/mysql2": ["drivers", "dialects/mysql"],
  // Picks a driver by its URL or handle, so it knows them all and none of them knows it.
  "drivers/registry.ts": ["drivers/better-sqlite3", "drivers/node-sqlite", "drivers/pg", "drivers/mysql2"],
  repository: ["query"],
  database: ["drivers/registry.ts", "repository"],
  schema: ["database"],
  migrations: ["database"],
  check: ["database", "reflect"],
  // Loads the checker when `checkQueries` asks for it.
  "database/connect.ts": ["check"],
  import: ["schema", "files"],
  files: ["mapping"],
  reflect: ["mapping"],
  interop: ["reflect"],
};
const MAY_IMPORT_ANYTHING = ["index.ts", "browser.ts", "cli"];
const DATABASE_NAME = /^(sqlite|postgres|postgresql|mysql|mariadb)$/i;
const LIBRARIES = /^(better-sqlite3|node:sqlite|pg|mysql2)(\/|$)/;

function partOf(path) {
  if (path in BUILDS_ON) return path;
  const [first, second, third] = path.split("/");
  return /^(drivers|dialects)$/.test(first) && third !== undefined ? `${first}/${second}` : first;
}

function mayImport(part, other) {
  return (
    part === other ||
    MAY_IMPORT_ANYTHING.includes(part) ||
    (BUILDS_ON[part] ?? []).some((next) => mayImport(next, other))
  );
}

/** The module that a node imports, and whether that happens while its file loads. */
function importAt(node) {
  if (ts.isImportDeclaration(node))
    return { specifier: node.moduleSpecifier, atLoad: !node.importClause?.isTypeOnly };
  if (ts.isExportDeclaration(node)) return { specifier: node.moduleSpecifier, atLoad: !node.isTypeOnly };
  if (ts.isImportTypeNode(node)) return { specifier: node.argument.literal, atLoad: false };
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
    return { specifier: node.arguments[0], atLoad: false };
  return {};
}

/** Whether a node is a database's name that is compared, switched on or searched for. */
function testsDatabaseName(node) {
  if (!ts.isStringLiteralLike(node) || !DATABASE_NAME.test(node.text)) return false;
  const { parent } = node;
  const isSearch = (access) =>
    ts.isPropertyAccessExpression(access) &&
    /^(includes|startsWith|endsWith|has|indexOf)$/.test(access.name.text);
  return (
    ts.isCaseClause(parent) ||
    (ts.isBinaryExpression(parent) && /^[!=]==?$/.test(parent.operatorToken.getText())) ||
    (ts.isCallExpression(parent) && isSearch(parent.expression)) ||
    (ts.isArrayLiteralExpression(parent) && isSearch(parent.parent))
  );
}

function isTableByDatabase(node) {
  return (
    ts.isObjectLiteralExpression(node) &&
    node.properties.filter(({ name }) => DATABASE_NAME.test(name?.text ?? "")).length > 1
  );
}

/** Every breach of the rules in these sources, which are keyed by their path under src/. */
function breachesIn(sources) {
  const breaches = [];
  const loads = new Map();
  for (const [path, text] of Object.entries(sources)) {
    const part = partOf(path);
    if (!(part in BUILDS_ON) && !MAY_IMPORT_ANYTHING.includes(part))
      breaches.push(`${path} is in no known part`);
    loads.set(path, []);
    (function visit(node) {
      const { specifier, atLoad } = importAt(node);
      if (specifier?.text?.startsWith(".")) {
        const imported = posix.join(posix.dirname(path), specifier.text);
        if (!mayImport(part, partOf(imported))) breaches.push(`${path} imports ${imported}`);
        if (atLoad) loads.get(path).push(imported);
      } else if (/^rowcast(\/|$)/.test(specifier?.text ?? ""))
        breaches.push(`${path} imports ${specifier.text}`);
      else if (LIBRARIES.test(specifier?.text ?? "") && !part.startsWith("drivers/"))
        breaches.push(`${path} imports ${specifier.text}`);
      if (isTableByDatabase(node)) breaches.push(`${path} has a table keyed by database`);
      if (!/^(drivers|dialects)/.test(part) && testsDatabaseName(node))
        breaches.push(`${path} tests for ${node.text}`);
      ts.forEachChild(node, visit);
    })(ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true));
  }
  return [...breaches, ...cyclesIn(loads)];
}

function cyclesIn(loads) {
  const finished = new Set();
  function follow(path, trail) {
    if (trail.includes(path)) return [`cycle: ${[...trail.slice(trail.indexOf(path)), path].join(" → ")}`];
    if (finished.has(path)) return [];
    finished.add(path);
    return (loads.get(path) ?? []).flatMap((next) => follow(next, [...trail, path]));
  }
  return [...loads.keys()].flatMap((path) => follow(path, []));
}

test("the source keeps the import rules, has no cycle, and tests a database's name only in its dialect and drivers", () => {
  const root = new URL("../src/", import.meta.url);
  const paths = readdirSync(root, { recursive: true })
    .map((path) => path.replaceAll(sep, "/"))
    .filter((path) => path.endsWith(".ts"));
  expect(paths).toContain("mapping/plan.ts");
  expect(
    breachesIn(Object.fromEntries(paths.map((path) => [path, readFileSync(new URL(path, root), "utf8")]))),
  ).toEqual([]);
});

describe("the check", () => {
  // biome-ignore format: a table of sources and their breaches
  test.each([
    [{ "base/a.ts": 'import type { B } from "../columns/b.ts";' }, "base/a.ts imports columns/b.ts"],
    [{ "files/a.ts": 'export * from "../query/b.ts";' }, "files/a.ts imports query/b.ts"],
    [{ "drivers/pg/a.ts": 'import("../mysql2/b.ts");' }, "drivers/pg/a.ts imports drivers/mysql2/b.ts"],
    [{ "dialects/postgres/a.ts": 'import "../../drivers/pg/b.ts";' }, "dialects/postgres/a.ts imports drivers/pg/b.ts"],
    [{ "dialects/postgres/a.ts": 'import("pg");' }, "dialects/postgres/a.ts imports pg"],
    [{ "query/a.ts": 'import "../schema/schema-dialect.ts";' }, "query/a.ts imports schema/schema-dialect.ts"],
    [{ "cli/a.ts": "const table = { sqlite: 1, mysql: 2 };" }, "cli/a.ts has a table keyed by database"],
    [{ "drivers/a.ts": 'type B = import("./pg/b.ts").B;' }, "drivers/a.ts imports drivers/pg/b.ts"],
    [{ "schema/a.ts": 'import "rowcast";' }, "schema/a.ts imports rowcast"],
    [{ "extras/a.ts": "" }, "extras/a.ts is in no known part"],
    [{ "sql/a.ts": 'import "./b.ts";', "sql/b.ts": 'import { type A } from "./a.ts";' }, "cycle: sql/a.ts → sql/b.ts → sql/a.ts"],
    [{ "query/a.ts": 'if (name !== "mysql") {}' }, "query/a.ts tests for mysql"],
    [{ "cli/a.ts": 'switch (name) { case "sqlite": }' }, "cli/a.ts tests for sqlite"],
    [{ "schema/a.ts": '["postgres"].includes(name);' }, "schema/a.ts tests for postgres"],
  ])("finds the breach in %j", (sources, breach) => {
    expect(breachesIn(sources)).toEqual([breach]);
  });

  test("lets through a cycle of types, an indirect import, and a database's name as a type", () => {
    expect(
      breachesIn({
        "query/a.ts": 'import "./b.ts"; import "../errors.ts"; type Name = "sqlite" | "mysql";',
        "query/b.ts": 'import type { A } from "./a.ts";',
        "drivers/mysql2/c.ts": 'import "../shared.ts"; name === "mariadb";',
      }),
    ).toEqual([]);
  });
});
