import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync, transformSync } from "esbuild";
import ts from "typescript";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

const byTsc = (options) => (source) =>
  ts.transpileModule(source, {
    compilerOptions: { target: "es2022", module: "esnext", strict: true, ...options },
  }).outputText;

const byEsbuild =
  (compilerOptions, options = {}) =>
  (source) =>
    transformSync(source, { loader: "ts", target: "node20", tsconfigRaw: { compilerOptions }, ...options })
      .code;

/** Compiles a fixture, and runs it in a process of its own, where nothing has defined `Symbol.metadata` yet. */
function run(fixture, compile) {
  const outfile = join(temporaryFolder(), "program.mjs");
  buildSync({
    stdin: {
      contents: compile(readFileSync(pathOf(`fixtures/${fixture}.ts`), "utf8")),
      resolveDir: pathOf("."),
    },
    alias: {
      rowcast: pathOf("../../src/index.ts"),
      "reflect-metadata": createRequire(import.meta.url).resolve("reflect-metadata"),
    },
    packages: "external",
    bundle: true,
    format: "esm",
    platform: "node",
    outfile,
  });
  return execFileSync(process.execPath, [outfile], { encoding: "utf8" }).trim();
}

const legacy = { experimentalDecorators: true };

/** Legacy decorators cannot reach a `#private` field. */
const withoutPrivateName = (compile) => (source) => compile(source.replaceAll("#pin", "pin"));

test.each([
  ["standard decorators through tsc", byTsc({})],
  ["standard decorators through esbuild", byEsbuild({})],
  ["standard decorators, minified", byEsbuild({}, { minifySyntax: true, minifyWhitespace: true })],
  ["legacy decorators through tsc", withoutPrivateName(byTsc(legacy))],
  [
    "legacy decorators through tsc, with assigned fields",
    withoutPrivateName(byTsc({ ...legacy, useDefineForClassFields: false })),
  ],
  ["legacy decorators through esbuild", withoutPrivateName(byEsbuild(legacy))],
])("%s declare the same entities", (_name, compile) => {
  expect(JSON.parse(run("accounts", compile))).toEqual({
    isSavings: true,
    values: [7, null, [1.5, 1234], true, "AB"],
    written: [{ AccountId: 7, kind: "savings", holder: null, rate: 1.5, pin: 1234, open: true, code: "AB" }],
    money: [{ amount: "1.50" }],
    plain: [{ count: 2, note: "kept" }],
  });
});

test("@column() takes its type from design:type, and asks for one where that is unclear", () => {
  const [reading, unclear] = run("reflected", byTsc({ ...legacy, emitDecoratorMetadata: true })).split("\n");
  expect(reading).toBe(
    "Reading { place: '12', level: 1.5, valid: false, count: 7n, at: 2024-03-10T09:30:00.000Z }",
  );
  expect(unclear).toMatch(
    /^INVALID_DEFINITION @column\(\) cannot tell the type of Unclear\.composer\. Name it/,
  );
});

test("@column() asks for a type where no metadata is emitted", () => {
  expect(run("reflected", byTsc(legacy))).toMatch(/^INVALID_DEFINITION .* Reading\.place\. Name it/);
});
