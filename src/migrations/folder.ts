import { createHash } from "node:crypto";
import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, RowcastError } from "../errors.ts";
import { savedText } from "./saved-text.ts";

/** A migration's file, as far as its name tells. */
export interface NamedFile {
  /** The number without leading zeros. */
  readonly version: string;
  /** The file's name without its extension. */
  readonly name: string;
  readonly fileName: string;
  readonly path: string;
  readonly isSql: boolean;
}

export interface MigrationFile extends NamedFile {
  readonly text: string;
  readonly checksum: string;
}

export const LONGEST_VERSION = 40;
const LARGEST_FILE_MIB = 256;
const EXTENSION = /\.(sql|[cm]?[jt]s)$/i;
/** Hidden files, editors' lock files, and what a compiler or a test leaves beside a module. */
const NOT_A_MIGRATION = /^[.#~]|\.(d|test|spec)\.[cm]?[jt]s$/;

/** The version that a migration's name, or its bare number, starts with. */
export function versionOf(name: string): string | undefined {
  return /^\d+/.exec(name)?.[0].replace(/^0+(?=\d)/, "");
}

export function byVersion(a: { readonly version: string }, b: { readonly version: string }): number {
  return a.version.length - b.version.length || (a.version < b.version ? -1 : Number(a.version > b.version));
}

function namedFile(dir: string, fileName: string): NamedFile | undefined {
  const extension = EXTENSION.exec(fileName)?.[0];
  if (extension === undefined || NOT_A_MIGRATION.test(fileName)) return undefined;
  const isSql = extension.toLowerCase() === ".sql";
  const name = fileName.slice(0, -extension.length);
  const version = versionOf(name);
  // Migrations may share code in a module without a number.
  if (version === undefined && !isSql) return undefined;
  // dbmate takes any SQL file that starts with a number.
  const isWellNamed = isSql || /^\d+[_-]./.test(name);
  if (version === undefined || version.length > LONGEST_VERSION || !isWellNamed) {
    throw new RowcastError(
      "INVALID_MIGRATION",
      `${fileName} in ${dir} is not named as a migration. Name it <number>_<name>${extension}, such as 001_create_users${extension}, with at most ${LONGEST_VERSION} digits, or move it out of the folder.`,
    );
  }
  return { version, name, fileName, path: join(dir, fileName), isSql };
}

/** The migrations of a folder, by number. */
export async function listFolder(dir: string): Promise<NamedFile[]> {
  const fileNames = await readdir(dir).catch((cause: NodeJS.ErrnoException) => {
    const message =
      cause.code === "ENOENT" || cause.code === "ENOTDIR"
        ? `There is no migrations folder at ${dir}. Correct the path, or start one with "rowcast migrate new NAME".`
        : `Cannot read the migrations folder ${dir}: ${messageOf(cause)}.`;
    throw new RowcastError("FILE_UNREADABLE", message, { cause });
  });
  const files = fileNames
    .sort()
    .flatMap((fileName) => namedFile(dir, fileName) ?? [])
    .sort(byVersion);
  const twin = files.findIndex((file, at) => file.version === files[at + 1]?.version);
  if (twin < 0) return files;
  throw new RowcastError(
    "INVALID_MIGRATION",
    `${files[twin]!.fileName} and ${files[twin + 1]!.fileName} have the same number. Give the one that is not yet applied a new number.`,
  );
}

async function contentsOf({ path }: NamedFile): Promise<Uint8Array> {
  try {
    const stats = await stat(path);
    if (!stats.isFile()) throw new Error("it is not a file");
    if (stats.size <= LARGEST_FILE_MIB * 2 ** 20) return await readFile(path);
  } catch (cause) {
    throw new RowcastError("FILE_UNREADABLE", `Cannot read the migration ${path}: ${messageOf(cause)}.`, {
      cause,
    });
  }
  throw new RowcastError(
    "LIMIT_EXCEEDED",
    `${path} is larger than ${LARGEST_FILE_MIB} MiB. Keep the data in a CSV file, and load that from a module.`,
  );
}

/** The migrations of a folder with their text, by number. */
export async function readFolder(dir: string): Promise<MigrationFile[]> {
  const files: MigrationFile[] = [];
  for (const file of await listFolder(dir)) {
    const text = savedText(await contentsOf(file), file.fileName);
    // A stored format: see docs/migrations.md.
    files.push({ ...file, text, checksum: createHash("sha256").update(text.trimEnd()).digest("hex") });
  }
  return files;
}
