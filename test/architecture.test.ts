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
  // The files directly in drivers/, which its three folders share.
  drivers: ["query"],
  "drivers/sqlite": ["drivers"],
  "drivers/postgres": ["drivers"],
  "drivers/mysql": ["drivers"],
  // Picks a driver by its URL or handle, so it knows all three and none of them knows it.
  "drivers/registry.ts": ["drivers/sqlite", "drivers/postgres", "drivers/mysql"],
  "drivers/schema-dialects.ts": ["drivers/registry.ts"],
  "drivers/migration-dialects.ts": ["drivers/registry.ts"],
  repository: ["query"],
  database: ["drivers/registry.ts", "repository"],
  schema: ["database", "drivers/schema-dialects.ts"],
  migrations: ["database", "drivers/migration-dialects.ts"],
  files: ["mapping"],
  reflect: ["mapping"],
  interop: ["reflect"],
};
const MAY_IMPORT_ANYTHING = ["index.ts", "cli"];
const DATABASE_NAME = /^(sqlite|postgres|postgresql|mysql|mariadb)$/i;

function partOf(path) {
  if (path in BUILDS_ON) return path;
  const [first, second, third] = path.split("/");
  return first === "drivers" && third !== undefined ? `${first}/${second}` : first;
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
      if (!part.startsWith("drivers") && testsDatabaseName(node))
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

test("the source keeps the import rules, has no cycle, and tests a database's name only in drivers/", () => {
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
    [{ "drivers/mysql/a.ts": 'import("../sqlite/b.ts");' }, "drivers/mysql/a.ts imports drivers/sqlite/b.ts"],
    [{ "drivers/a.ts": 'type B = import("./sqlite/b.ts").B;' }, "drivers/a.ts imports drivers/sqlite/b.ts"],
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
        "drivers/mysql/c.ts": 'import "../shared.ts"; name === "mariadb";',
      }),
    ).toEqual([]);
  });
});
