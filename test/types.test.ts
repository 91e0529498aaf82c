import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

// tsc fails when a project matches no file, so no run can pass by checking nothing.
test.each([
  ["the type tests compile", "tsconfig.types.json"],
  ["the decorators' type tests compile under experimentalDecorators", "tsconfig.legacy.json"],
  ["the examples compile against the built package", "../examples/tsconfig.json"],
  ["the NestJS example compiles under experimentalDecorators", "../examples/guide/nest/tsconfig.json"],
])(
  "%s",
  (_name, config) => {
    const project = fileURLToPath(new URL(config, import.meta.url));
    const { stdout, stderr, status } = spawnSync(process.execPath, [tsc, "-p", project], {
      encoding: "utf8",
    });
    expect({ output: stdout + stderr, status }).toEqual({ output: "", status: 0 });
  },
  180_000,
);
