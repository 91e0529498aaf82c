// Bun and Deno, from their own npm packages.
import assert from "node:assert/strict";
import { join } from "node:path";
import { checkTypeScriptMigration } from "./first-steps.js";
import { assertOnDatabases, EXPECTED } from "./programs.js";
import { Project } from "./project.js";

/** The arguments that run a file, with nothing downloaded. */
const RUNTIMES = { bun: ["--no-install"], deno: ["run", "--allow-all", "--cached-only", "--no-lock"] };

/** Leaves the project without a working SQLite on Node 20. */
export function checkRuntimes(project, urls, scratch) {
  const tools = new Project(join(scratch, "runtimes"));
  tools.write("package.json", JSON.stringify({ allowScripts: { bun: true, deno: true } }));
  if (!project.check("Bun and Deno install", () => tools.npm("install", ...Object.keys(RUNTIMES)))) return;
  const env = { DENO_DIR: join(scratch, "deno"), DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
  for (const [name, flags] of Object.entries(RUNTIMES)) {
    // Deno cannot load version 12, and its node:sqlite cuts text at a NUL character, so rowcast does not use it.
    if (name === "deno") project.npm("install", "better-sqlite3@13");
    const [version] = /\d+\.\d+\.\d+/.exec(tools.bin(name, "--version"));
    const under = new Project(project.folder, { path: process.execPath, env }, `${name} ${version}`);
    const run = (...args) => under.run(join(tools.folder, "node_modules/.bin", name), ...flags, ...args);
    under.check("runs: every entry point", () =>
      assert.deepEqual(JSON.parse(run("programs/standard/out/main.js")), EXPECTED),
    );
    under.check("runs on each database", () =>
      assertOnDatabases(urls, (all) => run("programs/standard/out/on-database.js", ...all)),
    );
    checkTypeScriptMigration(under, run, ":memory:");
  }
}
