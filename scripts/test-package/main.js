// Tries the package as a new user would, in empty folders outside the checkout. `--keep` leaves them there,
// `--only tarball,git,nodes` chooses what to install, and `--nodes 22,24` the other releases of Node.
// The git URL gives the last commit.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { checkCommand, checkMissingPeers, checkNewestSqlite, checkReadme } from "./first-steps.js";
import { installNode, runningNode } from "./nodes.js";
import { checkPrograms, compilePrograms, installPeers } from "./programs.js";
import { checkout, Project, root } from "./project.js";
import { check, passed } from "./report.js";

/** The oldest release that is supported, and the current long-term one. */
const NODE_MAJORS = "20,26";

const { values: flags } = parseArgs({
  options: {
    keep: { type: "boolean" },
    only: { type: "string", default: "tarball,git,nodes" },
    nodes: { type: "string", default: NODE_MAJORS },
  },
});
const chosen = flags.only.split(",");
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "rowcast-package-")));

function pack() {
  const [{ filename }] = JSON.parse(checkout.npm("pack", "--json", "--pack-destination", scratch));
  const tarball = join(scratch, filename);
  check("publint finds nothing", () => checkout.npx("publint", "--strict", tarball));
  // That rule says that `require` cannot load an ES module, which it can on every supported Node.
  check("arethetypeswrong finds nothing", () =>
    checkout.npx("attw", tarball, "--ignore-rules", "cjs-resolves-to-esm"),
  );
  return tarball;
}

/** Installs in an empty folder, and tries what needs no other package. */
function install(label, source, node) {
  const project = new Project(mkdtempSync(join(scratch, `${label}-`)), node, `${node.name}, ${label}`);
  if (!project.check("installs", () => project.npm("install", source))) return undefined;
  checkReadme(project);
  checkCommand(project);
  checkMissingPeers(project);
  return project;
}

function checkTarball(node) {
  const tarball = pack();
  const first = install("tarball", tarball, node);
  if (first === undefined || !installPeers(first)) return;
  const compiled = compilePrograms(first);
  checkPrograms(first, compiled);
  for (const major of chosen.includes("nodes") ? flags.nodes.split(",").map(Number) : []) {
    if (major === node.major) continue;
    const project = install("tarball", tarball, installNode(major, scratch));
    if (project !== undefined && installPeers(project)) checkPrograms(project, compiled);
  }
  checkNewestSqlite(first);
}

try {
  const node = runningNode(scratch);
  if (chosen.includes("tarball") || chosen.includes("nodes")) checkTarball(node);
  if (chosen.includes("git")) {
    const commit = checkout.run("git", "rev-parse", "HEAD").trim();
    install("git", `git+${pathToFileURL(root)}#${commit}`, node);
  }
} finally {
  if (flags.keep) console.log(`The projects are in ${scratch}`);
  else rmSync(scratch, { recursive: true, force: true });
}
if (!passed()) process.exitCode = 1;
