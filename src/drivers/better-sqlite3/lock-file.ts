import { isBusy } from "../../dialects/sqlite/errors.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import { loadLibrary } from "./library.ts";

const { statSync, unlinkSync } = process.getBuiltinModule("node:fs");

/** Tells a file from a later one of the same name. */
function identityOf(path: string): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.ino} ${stats.ctimeNs}`;
}

/**
 * Takes a lock that outlasts transactions, without waiting. It is SQLite's own lock on an empty
 * file, so the system frees it when its process dies, and a file that is left behind holds nothing.
 */
export async function tryLockFile(path: string): Promise<(() => Promise<void>) | undefined> {
  const BetterSqlite3 = await loadLibrary();
  let handle: InstanceType<typeof BetterSqlite3> | undefined;
  try {
    if (identityOf(path) === undefined) new BetterSqlite3(path).close();
    const identity = identityOf(path);
    handle = new BetterSqlite3(path, { timeout: 0 });
    handle.exec("pragma journal_mode = memory; begin exclusive");
    // The last holder may have removed the file that we opened, and a lock on that excludes nobody.
    if (identity === undefined || identity !== identityOf(path)) return void handle.close();
  } catch (cause) {
    handle?.close();
    if (isBusy(cause)) return undefined;
    const message = `Cannot create the lock file ${path}: ${messageOf(cause)}. Let this user write to its folder.`;
    throw new RowcastError("FILE_UNWRITABLE", message, { cause });
  }
  return async () => {
    try {
      unlinkSync(path);
    } catch {
      // Windows does not remove an open file. It serves the next run as it is.
    }
    handle.close();
  };
}
