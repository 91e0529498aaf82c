import { createRequire } from "node:module";
import type BetterSqlite3 from "better-sqlite3";
import { messageOf, RowcastError } from "../../errors.ts";

/** better-sqlite3 13 is built for this Node-API, and crashes the process under an older one. */
const NODE_API_OF_VERSION_13 = 10;

function installedMajor(): number | undefined {
  try {
    return Number.parseInt(createRequire(import.meta.url)("better-sqlite3/package.json").version, 10);
  } catch {
    // A bundle may have no way to the manifest.
    return undefined;
  }
}

let loading: Promise<typeof BetterSqlite3> | undefined;

/** The library, if it and its native part load. It is tried once. */
export function loadLibrary(): Promise<typeof BetterSqlite3> {
  loading ??= load();
  return loading;
}

async function load(): Promise<typeof BetterSqlite3> {
  // npm picks the version that fits the running Node, but another package manager or a lockfile may not.
  if (Number(process.versions.napi) < NODE_API_OF_VERSION_13 && (installedMajor() ?? 0) >= 13) {
    throw new RowcastError(
      "UNSUPPORTED",
      `better-sqlite3 13 needs Node 22.14 or later, and this is ${process.versions.node}. Use a newer Node, or have your package manager override better-sqlite3 to version 12.`,
    );
  }
  try {
    const Library = (await import("better-sqlite3")).default;
    // The native part is loaded by the first handle.
    new Library(":memory:").close();
    return Library;
  } catch (cause) {
    const reason = messageOf(cause).split("\n")[0];
    const isAbsent = /Cannot find (?:package|module) ['"]better-sqlite3['"]/.test(messageOf(cause));
    throw new RowcastError(
      "MISSING_DEPENDENCY",
      isAbsent
        ? 'SQLite needs the package "better-sqlite3". Run: npm install better-sqlite3'
        : `SQLite needs the package "better-sqlite3", which does not load (${reason}). Run: npm install better-sqlite3 && npm rebuild better-sqlite3`,
      { cause },
    );
  }
}
