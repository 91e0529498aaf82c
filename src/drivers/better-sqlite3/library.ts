import { createRequire } from "node:module";
import type BetterSqlite3 from "better-sqlite3";
import { RowcastError } from "../../errors.ts";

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

/** npm picks the version that fits the running Node, but another package manager or a lockfile may not. */
export async function loadLibrary(): Promise<typeof BetterSqlite3> {
  if (Number(process.versions.napi) < NODE_API_OF_VERSION_13 && (installedMajor() ?? 0) >= 13) {
    throw new RowcastError(
      "UNSUPPORTED",
      `better-sqlite3 13 needs Node 22.14 or later, and this is ${process.versions.node}. Use a newer Node, or have your package manager override better-sqlite3 to version 12.`,
    );
  }
  return (await import("better-sqlite3")).default;
}
