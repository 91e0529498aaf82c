import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Class } from "../columns/column-type.ts";
import { connect } from "../database/connect.ts";
import type { Database } from "../database/database.ts";
import { databaseFile, urlOfFile } from "../drivers/sqlite-url.ts";
import { findUpwards } from "../migrations/loader-hooks.ts";
import type { TableSelection } from "../schema/selection.ts";
import { type Config, readConfig } from "./config.ts";
import { usageError } from "./exit.ts";
import { tell } from "./output.ts";
import { shownPath } from "./user-module.ts";

/** The flags that overrule the configuration. */
export interface ProjectFlags extends TableSelection {
  readonly db?: string;
  readonly config?: string;
  readonly entities?: readonly string[];
  readonly dir?: string;
}

/** What to do about a database file that does not exist. "imagine" works on an empty one, and creates nothing. */
export type IfAbsent = "refuse" | "create" | "imagine";

const CONFIG_NAMES = ["ts", "mts", "cts", "js", "mjs", "cjs"].map(
  (extension) => `rowcast.config.${extension}`,
);
const USUAL_ENTITIES = ["entities.ts", "src/entities.ts", "entities", "src/entities"];
const DATABASE_EXTENSION = /\.(db3?|sqlite3?)$/i;

function isSameFile(path: string, other: string): boolean {
  const [a, b] = [path, other].map((each) => existsSync(each) && statSync(each));
  return !!a && !!b && a.isFile() && a.dev === b.dev && a.ino === b.ino;
}

/** A command's database, entities and migrations: from its flags, else the environment, else the configuration. */
export class Project {
  readonly #flags: ProjectFlags;
  #config: Promise<Config> | undefined;

  constructor(flags: ProjectFlags) {
    if (flags.config !== undefined && !existsSync(flags.config))
      throw usageError(`There is no file ${flags.config}. Correct --config.`);
    this.#flags = flags;
  }

  async withDatabase<T>(ifAbsent: IfAbsent, work: (db: Database) => Promise<T>): Promise<T> {
    const { url, file } = await this.#database();
    const isImagined = ifAbsent === "imagine" && file !== undefined && !existsSync(file);
    if (isImagined) tell(`${shownPath(file)} does not exist yet, so it is taken to be empty.`);
    const db = await connect(isImagined ? ":memory:" : url, { create: ifAbsent === "create" });
    try {
      return await work(db);
    } finally {
      await db.close();
    }
  }

  /** Refuses to write over the database, or over another file that the command reads. */
  async checkDestination(path: string, ...inputs: string[]): Promise<void> {
    const { file } = await this.#database();
    if (file !== undefined && isSameFile(path, file))
      throw usageError(`${path} is the database. Write to another file.`);
    if (inputs.some((input) => isSameFile(path, input)))
      throw usageError(`${path} is the file being read. Write to another file.`);
  }

  async migrationsFolder(): Promise<string> {
    if (this.#flags.dir !== undefined) return resolve(this.#flags.dir);
    const { folder, migrations = "migrations" } = await this.#configured();
    return resolve(folder, migrations);
  }

  /** Classes, and the paths of files and folders that export more. */
  async entitySources(): Promise<(string | Class)[]> {
    if (this.#flags.entities !== undefined) return this.#flags.entities.map((path) => resolve(path));
    const { folder, entities } = await this.#configured();
    const sources = entities ?? USUAL_ENTITIES.find((path) => existsSync(join(folder, path)));
    if (sources === undefined) {
      throw usageError(
        'No entities were named. Pass --entities FILE, or set "entities" in rowcast.config.ts. "rowcast pull --out entities.ts" writes them from a database.',
      );
    }
    return [sources].flat().map((source) => (typeof source === "string" ? resolve(folder, source) : source));
  }

  /** The schemas and tables that pull, check and generate work on. Each flag overrules its own setting. */
  async selection(): Promise<TableSelection> {
    const [flags, config] = [this.#flags, await this.#configured()];
    return {
      schema: flags.schema ?? config.schema,
      tables: flags.tables ?? config.tables,
      exclude: flags.exclude ?? config.exclude,
    };
  }

  async #database(): Promise<{ url: string; file: string | undefined }> {
    // An empty --db is a shell variable that was not set, and must not fall through to another database.
    const given = this.#flags.db ?? (process.env.DATABASE_URL || undefined);
    const { url, folder } = given === undefined ? await this.#configured() : { url: given, folder: "." };
    if (!url) {
      throw usageError(
        'No database was named. Pass --db URL, such as --db sqlite:app.db, or set DATABASE_URL, or "url" in rowcast.config.ts.',
      );
    }
    const file = databaseFile(url, folder);
    // A bare word may be a mistyped URL, so it is a file only if it looks like one or is there.
    const isFile =
      file !== undefined && (url.includes(":") || DATABASE_EXTENSION.test(file) || existsSync(file));
    return isFile ? { url: urlOfFile(file), file } : { url, file: undefined };
  }

  /** Read only when a flag leaves something open, since loading TypeScript takes longer than most queries. */
  #configured(): Promise<Config> {
    this.#config ??= (async () => {
      const path = this.#flags.config ?? findUpwards(resolve(), CONFIG_NAMES, "package.json");
      return path === undefined ? { folder: resolve() } : readConfig(resolve(path));
    })();
    return this.#config;
  }
}
