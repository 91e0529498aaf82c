import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";

/** Hides the parser, and until `checkQueries` is asked for, every module of the checker too. */
const HOOKS = `let isChecking = false;
export async function resolve(specifier, context, next) {
  if (specifier === "start-checking") return (isChecking = true), next("node:os", context);
  if (specifier.includes("sqlparser")) return next("a-package-that-is-not-installed", context);
  if (!isChecking && /\\/check\\/|checking/.test(specifier)) throw new Error("loaded " + specifier);
  return next(specifier, context);
}`;

const PROGRAM = `import { register } from "node:module";
register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(HOOKS)}`)});
const { connect, t } = await import("rowcast");
console.log(await (await connect(":memory:")).one(t.int(), "select 1"));
await import("start-checking");
await connect(":memory:", { checkQueries: true }).catch((error) => console.log(error.code, error.message));`;

test("a program that never checks loads no checker, and one that lacks the parser is told how to get it", {
  timeout: 30_000,
}, async () => {
  const cwd = join(import.meta.dirname, "../..");
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", PROGRAM], {
    cwd,
  });
  expect(stdout).toMatch(
    /^1\nMISSING_DEPENDENCY .* Run: npm install --save-dev @guanmingchiu\/sqlparser-ts\n$/,
  );
});
