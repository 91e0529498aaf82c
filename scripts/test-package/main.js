// Tries the package as a new user would, in empty folders outside the checkout. `--only` chooses among PARTS,
// `--nodes 22,24` the other releases of Node, and `--keep` leaves the folders there.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import {
  checkCommand,
  checkMissingPeers,
  checkNewestSqlite,
  checkReadme,
  checkTypeScriptMigration,
} from "./first-steps.js";
import { installNode, runningNode } from "./nodes.js";
import {
  checkBrowser,
  checkImport,
  checkPrograms,
  compilePrograms,
  installOldestDrivers,
  installPeers,
} from "./programs.js";
import { checkout, Project, root } from "./project.js";
import { check, passed } from "./report.js";
import { checkRuntimes } from "./runtimes.js";
import { startServers } from "./servers.js";
import { checkFailedBuild, checkServerOnly } from "./without-optional.js";

const PARTS = {
  manifest: "publint and arethetypeswrong",
  "first-steps": "what works with nothing else installed",
  programs: "each compiler and bundler, with the oldest pg and mysql2",
  optional: "installs without better-sqlite3 and tsx",
  runtimes: "Bun and Deno",
  nodes: "the other chosen parts again, on other releases of Node",
  git: "an install from the last commit",
};
/** The oldest release that is supported, and the current long-term one. */
const NODE_MAJORS = "20,26";

const { values: flags } = parseArgs({
  options: {
    keep: { type: "boolean" },
    only: { type: "string", default: Object.keys(PARTS).join() },
    nodes: { type: "string", default: NODE_MAJORS },
  },
});
const chosen = new Set(flags.only.split(","));
if ([...chosen].some((part) => !Object.hasOwn(PARTS, part))) {
  console.error("--only takes some of these, with commas between:", PARTS);
  process.exit(2);
}
const needsPrograms = ["programs", "optional", "runtimes"].some((part) => chosen.has(part));
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "rowcast-package-")));

function pack() {
  const [{ filename }] = JSON.parse(checkout.npm("pack", "--json", "--pack-destination", scratch));
  const tarball = join(scratch, filename);
  if (!chosen.has("manifest")) return tarball;
  check("publint finds nothing", () => checkout.bin("publint", "--strict", tarball));
  // That rule says that `require` cannot load an ES module, which it can on every supported Node.
  check("arethetypeswrong finds nothing", () =>
    checkout.bin("attw", tarball, "--ignore-rules", "cjs-resolves-to-esm"),
  );
  return tarball;
}

function emptyProject(label, node) {
  return new Project(mkdtempSync(join(scratch, "project-")), node, `${node.name}, ${label}`);
}

/** Installs in an empty folder, and tries what needs no other package. */
function install(label, source, node) {
  const project = emptyProject(label, node);
  if (!project.check("installs", () => project.npm("install", source))) return undefined;
  if (label === "git" || chosen.has("first-steps")) {
    checkReadme(project);
    checkCommand(project);
    checkTypeScriptMigration(project, (...args) => project.run("node", ...args), ":memory:");
    checkMissingPeers(project);
  }
  return project;
}

function checkTarball(tarball, running, urls) {
  const majors = chosen.has("nodes") ? flags.nodes.split(",").map(Number) : [];
  let compiled;
  for (const major of new Set([running.major, ...majors])) {
    const isFirst = major === running.major;
    const node = isFirst ? running : installNode(major, scratch);
    const project = install("tarball", tarball, node);
    if (project === undefined) return;
    if (needsPrograms) {
      if (!installPeers(project) || !installOldestDrivers(project)) return;
      compiled ??= compilePrograms(project);
    }
    if (chosen.has("programs")) checkPrograms(project, compiled, urls);
    if (chosen.has("programs") && isFirst) {
      checkBrowser(project);
      if (urls.length > 0) checkImport(project, urls);
    }
    if (chosen.has("runtimes") && isFirst) checkRuntimes(project, urls, scratch);
    if (chosen.has("optional"))
      checkServerOnly(emptyProject("--omit=optional", node), tarball, urls, compiled);
    // Only better-sqlite3 12, which Node 20 gets, builds as it installs. Without Node's headers it cannot.
    if (chosen.has("optional") && major === 20) {
      const env = { npm_config_build_from_source: "true", npm_config_nodedir: scratch };
      checkFailedBuild(emptyProject("a failed native build", { ...node, env }), tarball);
    }
    if (chosen.has("first-steps") && isFirst) checkNewestSqlite(project);
  }
}

let servers;
try {
  const node = runningNode(scratch);
  if (needsPrograms) servers = await startServers();
  if (needsPrograms || chosen.has("first-steps")) checkTarball(pack(), node, servers?.urls ?? []);
  else if (chosen.has("manifest")) pack();
  if (chosen.has("git")) {
    const commit = checkout.run("git", "rev-parse", "HEAD").trim();
    install("git", `git+${pathToFileURL(root)}#${commit}`, node);
  }
} finally {
  await servers?.stop();
  if (flags.keep) console.log(`The projects are in ${scratch}`);
  else rmSync(scratch, { recursive: true, force: true });
}
if (!passed()) process.exitCode = 1;
