import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { build } from "esbuild";
import { typeOf } from "rowcast/reflect";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";
import { Employee, Order } from "./entities.ts";

const PROGRAM = `
  import { copy, equals, toPlain, typeOf } from "rowcast/reflect";
  import { aKnot, anOrder, aTeam, Employee, Order } from "./entities.ts";
  console.log(JSON.stringify({
    prints: [typeOf(Order).fingerprint, typeOf(Employee).fingerprint],
    equal: [anOrder(), Object.assign(anOrder(), { total: "1.5" }), anOrder({ lines: [] })].map((other) => equals(anOrder(), other)),
    cycles: [equals(aKnot(), aKnot()), equals(aTeam(), aTeam(4))],
    line: toPlain(copy({ lines: [{ id: "7", price: 2 }] }, Order)),
  }));`;

test("a minified build that may not generate code gives the same fingerprints, equality and copies", async () => {
  const outfile = join(temporaryFolder(), "program.mjs");
  const source = (path: string): string => join(import.meta.dirname, "../../src", path);
  await build({
    stdin: { contents: PROGRAM, resolveDir: import.meta.dirname },
    alias: { rowcast: source("index.ts"), "rowcast/reflect": source("reflect/index.ts") },
    bundle: true,
    packages: "external",
    minify: true,
    platform: "node",
    format: "esm",
    target: "node20",
    outfile,
  });
  const output = execFileSync(process.execPath, ["--disallow-code-generation-from-strings", outfile]);
  expect(JSON.parse(String(output))).toEqual({
    prints: [typeOf(Order).fingerprint, typeOf(Employee).fingerprint],
    equal: [true, true, false],
    cycles: [true, false],
    line: { lines: [{ id: 7, price: "2" }] },
  });
});
