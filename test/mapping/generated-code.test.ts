import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";
import { aMapping, outcomeOf } from "./random-mappings.ts";

const RealFunction = Function;

/** Shows `onSource` all that the Function constructor is given from now on. */
function watchGeneration(onSource) {
  const construct = (_target, parts) => {
    onSource(parts.join("\n"));
    return new RealFunction(...parts);
  };
  vi.stubGlobal("Function", new Proxy(RealFunction, { construct }));
}

/** A copy of the library with empty caches. */
function freshLibrary() {
  vi.resetModules();
  return import("rowcast");
}

afterEach(() => vi.unstubAllGlobals());

test("the compiled mapper and the interpreter give the same values, issues and errors", async () => {
  const compiling = await freshLibrary();
  const interpreting = await freshLibrary();
  const seen = { compiled: 0, refused: 0, items: 0, issues: 0, errors: 0 };
  let forbidden = false;
  watchGeneration(() => {
    seen[forbidden ? "refused" : "compiled"]++;
    if (forbidden) throw new EvalError("Code generation from strings disallowed for this context");
  });
  fc.assert(
    fc.property(aMapping, (mapping) => {
      forbidden = false;
      const compiled = outcomeOf(compiling, mapping);
      forbidden = true;
      expect(outcomeOf(interpreting, mapping).text).toBe(compiled.text);
      for (const kind of ["items", "issues", "errors"]) seen[kind] += compiled[kind];
    }),
    { seed: 4, numRuns: 1500 },
  );
  for (const [kind, count] of Object.entries(seen)) expect(count, kind).toBeGreaterThan(100);
});

test("a process that forbids code generation gives the same results", () => {
  const outfile = join(temporaryFolder(), "program.mjs");
  const contents = `
    import * as library from "../../src/index.ts";
    import { outcomeOf, sampleOfMappings } from "./random-mappings.ts";
    let generates = true;
    try { new Function(""); } catch { generates = false; }
    const outcomes = sampleOfMappings().map((mapping) => outcomeOf(library, mapping).text);
    console.log(JSON.stringify({ generates, outcomes }));`;
  buildSync({
    stdin: { contents, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
    external: ["better-sqlite3", "pg", "mysql2"],
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    outfile,
  });
  const [usual, forbidding] = [[], ["--disallow-code-generation-from-strings"]].map((flags) =>
    JSON.parse(execFileSync(process.execPath, [...flags, outfile], { encoding: "utf8", maxBuffer: 2 ** 26 })),
  );
  expect([usual.generates, forbidding.generates]).toEqual([true, false]);
  expect(usual.outcomes).toHaveLength(400);
  expect(forbidding.outcomes).toEqual(usual.outcomes);
});

test("no column name, cell, or name in a shape becomes source text", async () => {
  const { defineEntity, mapRows, pivot, t } = await freshLibrary();
  const sources = [];
  watchGeneration((source) => sources.push(source));
  const odd = '"];*/ throw canary; //\n';
  const inner = t.embedded({ canaryKey: t.text() });
  const columns = {
    a: t.text().named("canaryName"),
    b: t.text().at(1),
    c: t.enum(["canary"]).default("canary"),
    [odd]: t.text(),
    d: inner,
  };
  const record = { canaryName: "canaryCell", canaryPlaced: odd, [odd]: "x", d: '{"canaryKey":"y"}' };
  const expected = { a: "canaryCell", b: odd, c: "canary", [odd]: "x", d: { canaryKey: "y" } };

  expect(mapRows(columns, [record])).toEqual([expected]);
  expect(mapRows(defineEntity(class canaryClass {}, { columns }), [record])).toEqual([expected]);
  expect(pivot({ canaryPivot: t.int() }, [{ k: "canaryPivot", v: 1 }], { name: "k", value: "v" })).toEqual({
    canaryPivot: 1,
  });
  expect(sources).toHaveLength(4);
  expect(sources.join("\n")).not.toMatch(/canary/i);
});

test("a mapper is compiled once for a target and its columns, and the cache is bounded", async () => {
  const { mapRows, t } = await freshLibrary();
  let compiled = 0;
  watchGeneration(() => compiled++);
  const shape = { id: t.int() };
  const mapAt = (position) => {
    const others = Array.from({ length: position }, (_, at) => [`other${at}`, 0]);
    return mapRows(shape, [{ ...Object.fromEntries(others), id: 1 }]);
  };
  mapAt(0);
  mapAt(0);
  expect(compiled).toBe(1);
  for (let position = 1; position < 600; position++) mapAt(position);
  expect(mapAt(0)).toEqual([{ id: 1 }]);
  expect(compiled).toBe(601);
});
