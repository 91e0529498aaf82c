// Installs the current LTS release of Node with a build of better-sqlite3 for it, once, and prints how to run it.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { installNode } from "../scripts/test-package/nodes.js";
import { Project, root } from "../scripts/test-package/project.js";

const LTS = 26;
const { version } = JSON.parse(readFileSync(join(root, "node_modules/better-sqlite3/package.json"), "utf8"));
const folder = join(root, ".scratch", "bench", `node-${LTS}-better-sqlite3-${version}`);
const ready = join(folder, "ready.json");

if (!existsSync(ready)) {
  console.error(`Installing Node ${LTS} and better-sqlite3 for it, which may compile for some minutes`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const node = installNode(LTS, folder);
  const project = new Project(join(folder, "driver"), node);
  project.write("package.json", JSON.stringify({ allowScripts: { "better-sqlite3": true } }));
  project.npm("install", `better-sqlite3@${version}`);
  const binding = join(project.folder, "node_modules/better-sqlite3/build/Release/better_sqlite3.node");
  project.run("node", "-e", "new (require('better-sqlite3'))(':memory:')");
  writeFileSync(ready, JSON.stringify({ name: node.name, path: node.path, binding }));
}
console.log(readFileSync(ready, "utf8"));
