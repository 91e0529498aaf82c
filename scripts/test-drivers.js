// Runs the suites again on each of the other ways to a database. Arguments choose among the runs by name.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { installNode } from "./test-package/nodes.js";
import { root } from "./test-package/project.js";

/** The first version whose node:sqlite the suite is known to pass on. */
const [NODE_SQLITE_MAJOR, NODE_SQLITE_MINOR] = [24, 16];
const DATABASE_TESTS = ["test/query", "test/repository", "test/migrations"];

function nodeWithSqlite(scratch) {
  const [major, minor] = process.versions.node.split(".").map(Number);
  const suffices = major === NODE_SQLITE_MAJOR && minor >= NODE_SQLITE_MINOR;
  return suffices ? process.execPath : installNode(NODE_SQLITE_MAJOR, scratch).path;
}

const RUNS = {
  "node-sqlite": {
    node: nodeWithSqlite,
    env: { ROWCAST_DRIVER: "node-sqlite", ROWCAST_DATABASES: "sqlite" },
    // Every folder whose tests reach a database.
    args: [
      "test/drivers",
      ...DATABASE_TESTS,
      "test/trust",
      "test/schema",
      "test/cli",
      "test/interop",
      "test/examples",
    ],
  },
  pglite: {
    // Naming no server starts none. The files of one worker share an instance, which is slow to start.
    env: { ROWCAST_DRIVER: "pglite", ROWCAST_DATABASES: "sqlite" },
    args: [...DATABASE_TESTS, "--no-isolate"],
  },
  "internals-off": {
    env: { ROWCAST_DRIVER_INTERNALS: "off", ROWCAST_DATABASES: "postgres,mysql" },
    args: ["test/drivers", ...DATABASE_TESTS, "test/trust"],
  },
};

function passes({ node, env, args }, scratch) {
  const path = node?.(scratch) ?? process.execPath;
  const { status } = spawnSync(path, ["node_modules/vitest/vitest.mjs", "run", ...args], {
    cwd: root,
    stdio: "inherit",
    env: { ...process.env, ...env, PATH: dirname(path) + delimiter + process.env.PATH },
  });
  return status === 0;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(RUNS);
const unknown = names.find((name) => !Object.hasOwn(RUNS, name));
if (unknown !== undefined)
  throw new Error(`There is no run "${unknown}". Choose from: ${Object.keys(RUNS).join(", ")}.`);

const scratch = mkdtempSync(join(tmpdir(), "rowcast-drivers-"));
try {
  const failed = names.filter((name) => {
    console.log(`\n== ${name}`);
    return !passes(RUNS[name], scratch);
  });
  console.log(failed.length === 0 ? `Passed: ${names.join(", ")}` : `Failed: ${failed.join(", ")}`);
  process.exitCode = failed.length === 0 ? 0 : 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
