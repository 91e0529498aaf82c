import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { check } from "./report.js";

export const root = resolve(import.meta.dirname, "../..");
export const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** Long enough to compile better-sqlite3 on a slow machine. */
const TIMEOUT_MS = 20 * 60_000;

/** `npm run` puts the checkout's tools and settings in the environment, where they would hide a missing one. */
function usersEnvironment() {
  const isOurs = /^(?:npm_(?:package|lifecycle|config_local_prefix)|INIT_CWD|FORCE_COLOR|DATABASE_URL)/;
  const variables = Object.entries(process.env).filter(([name]) => !isOurs.test(name));
  const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
  return { ...Object.fromEntries(variables), PATH: folders.join(delimiter), NO_COLOR: "1" };
}

/** A folder in which commands run under one Node. */
export class Project {
  #label;
  #env;

  constructor(folder, node = { path: process.execPath }, label = "") {
    const env = usersEnvironment();
    this.folder = folder;
    this.#label = label;
    this.#env = { ...env, ...node.env, PATH: dirname(node.path) + delimiter + env.PATH };
  }

  check(name, action) {
    return check(`${this.#label}: ${name}`, action);
  }

  write(path, text) {
    mkdirSync(dirname(join(this.folder, path)), { recursive: true });
    writeFileSync(join(this.folder, path), text);
  }

  copy(from, path) {
    cpSync(from, join(this.folder, path), { recursive: true });
  }

  /** What a command prints. If it fails, the error holds all its output. */
  run(command, ...args) {
    const options = { cwd: this.folder, env: this.#env, encoding: "utf8", timeout: TIMEOUT_MS };
    const { status, signal, error, stdout, stderr } = spawnSync(command, args, options);
    if (status === 0) return stdout;
    const ending = error?.message ?? signal ?? `exit code ${status}`;
    throw new Error(`${[command, ...args].join(" ")}: ${ending}\n${stdout ?? ""}${stderr ?? ""}`);
  }

  /** The prefix keeps npm from adopting a package.json in a folder above. */
  npm(command, ...args) {
    return this.run("npm", command, "--prefix=.", "--no-audit", "--no-fund", "--prefer-offline", ...args);
  }

  /** Runs an installed package's command, as npx would but without its start-up time. */
  bin(name, ...args) {
    return this.run(join(this.folder, "node_modules/.bin", name), ...args);
  }
}

export const checkout = new Project(root);
