// Installs that lack better-sqlite3 or tsx.
import assert from "node:assert/strict";
import { existsSync, lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { checkTypeScriptMigration, migrate, writeMigration } from "./first-steps.js";
import { assertOnDatabases, installOldestDrivers } from "./programs.js";

const LARGEST_INSTALL_MB = 15;

const CONNECT = `import { connect, t } from "rowcast";
await connect(":memory:").then(
  async (db) => console.log(await db.one(t.text(), "select 'connected'")),
  ({ code, message }) => console.log(code, /npm (install|rebuild) better-sqlite3/.test(message)),
);`;

/** What the files take on disk, which is more than the sum of their lengths. */
function megabytesIn(folder) {
  const sizes = readdirSync(folder, { recursive: true }).map((path) => lstatSync(join(folder, path)));
  return sizes.reduce((sum, { blocks, size }) => sum + Math.max(blocks * 512, size), 0) / 1e6;
}

function checkSqlite(project) {
  project.check("SQLite comes from node:sqlite, or the error gives the install command", () => {
    project.write("connect.mjs", CONNECT);
    const isBuiltIn =
      project.run("node", "-p", '"" + !!process.getBuiltinModule("node:sqlite")') === "true\n";
    assert.equal(
      project.run("node", "connect.mjs").trim(),
      isBuiltIn ? "connected" : "MISSING_DEPENDENCY true",
    );
  });
}

export function checkServerOnly(project, tarball, urls, compiled) {
  project.write(".npmrc", "omit=optional\n");
  if (!project.check("installs", () => project.npm("install", tarball))) return;
  const installed = join(project.folder, "node_modules");
  const size = megabytesIn(installed);
  project.check(`takes ${size.toFixed(1)} MB, of at most ${LARGEST_INSTALL_MB}`, () => {
    assert(size < LARGEST_INSTALL_MB, "The install is too large.");
    for (const name of ["better-sqlite3", "tsx"])
      assert(!existsSync(join(installed, name)), `${name} is there.`);
  });
  checkSqlite(project);
  if (!installOldestDrivers(project)) return;
  const run = (...args) => project.run("node", ...args);
  const stripsTypes = run("-p", '"" + !!process.features.typescript') === "true\n";
  const url = stripsTypes ? ":memory:" : urls[0];
  if (url === undefined) return;
  if (stripsTypes) checkTypeScriptMigration(project, run, url);
  project.check("TypeScript that Node cannot run gets the command that installs tsx", () => {
    writeMigration(project, "enum Kind { A }");
    assert.match(migrate(run, url), /^MISSING_DEPENDENCY .*1_probe\.mts.*Run: npm install tsx$/s);
  });
  if (urls.length === 0) return;
  project.check("runs on each server", () => {
    project.copy(compiled, "programs");
    assertOnDatabases(urls, (all) => run("programs/standard/out/on-database.js", ...all), []);
  });
}

/** The project's environment must keep better-sqlite3 from building. */
export function checkFailedBuild(project, tarball) {
  const installs = project.check("installs", () => {
    project.npm("install", tarball);
    assert(!existsSync(join(project.folder, "node_modules/better-sqlite3")), "The build did not fail.");
  });
  if (installs) checkSqlite(project);
}
