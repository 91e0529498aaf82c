import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { checkout, Project, root } from "./project.js";

/**
 * Offers the checkout's better-sqlite3 binary to that package's own install script, which otherwise downloads
 * or compiles one. The script takes it only for the same version, Node ABI and platform.
 */
function offerBinary(scratch) {
  const installed = join(root, "node_modules/better-sqlite3");
  const binary = "build/Release/better_sqlite3.node";
  if (!existsSync(join(installed, binary))) return {};
  const { version } = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
  const { versions, platform, arch } = process;
  const name = `better-sqlite3-v${version}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  checkout.run("tar", "-czf", join(scratch, name), "-C", installed, binary);
  return { npm_config_better_sqlite3_local_prebuilds: scratch };
}

export function runningNode(scratch) {
  const major = Number.parseInt(process.versions.node, 10);
  return { name: `Node ${process.versions.node}`, major, path: process.execPath, env: offerBinary(scratch) };
}

function fromCondaForge(major, folder) {
  checkout.run("micromamba", "create", "-y", "-p", folder, "-c", "conda-forge", `nodejs=${major}`);
  return { path: join(folder, "bin/node"), headers: folder };
}

function fromNpm(major, folder) {
  const project = new Project(folder);
  project.write("package.json", JSON.stringify({ allowScripts: { node: true } }));
  project.npm("install", `node@${major}`);
  const installed = join(folder, "node_modules/node");
  const headers = join(installed, `node_modules/node-${process.platform}-${process.arch}`);
  return { path: join(installed, "bin/node"), headers };
}

/** Another Node: conda-forge's build where micromamba is installed, else the npm package "node". */
export function installNode(major, scratch) {
  const install = spawnSync("micromamba", ["--version"]).status === 0 ? fromCondaForge : fromNpm;
  const { path, headers } = install(major, join(scratch, `node-${major}`));
  const version = new Project(scratch, { path }).run("node", "-p", "process.versions.node").trim();
  if (!version.startsWith(`${major}.`)) throw new Error(`Installed Node ${major}, but ${version} runs.`);
  // A native addon must compile against this Node's headers, whatever npm is set to use.
  return { name: `Node ${version}`, major, path, env: { npm_config_nodedir: headers } };
}
