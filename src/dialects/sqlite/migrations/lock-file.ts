import { statSync, unlinkSync } from "node:fs";
import { messageOf, RowcastError } from "../../../errors.ts";
import type { ReadRows } from "../../../query/dialect.ts";

const SCHEMA = "rowcast_lock";

function statsOf(path: string): { ino: bigint; ctimeNs: bigint } | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false });
}

function remove(path: string): void {
  try {
    unlinkSync(path);
  } catch {
    // Windows does not remove an open file. It serves the next run as it is.
  }
}

/**
 * Takes a lock that outlasts transactions, without waiting. It is SQLite's own lock on a file beside the
 * database's, so the system frees it when its process dies, and a file that is left behind holds nothing.
 * The file is attached to the migration's connection, which any driver can do.
 */
export async function tryLockFile(
  readRows: ReadRows,
  databaseFile: string,
): Promise<(() => Promise<void>) | undefined> {
  const path = `${databaseFile}-migrating`;
  const run = (text: string, ...values: string[]): ReturnType<ReadRows> => readRows({ text, values });
  const attach = (): ReturnType<ReadRows> => run(`attach ? as ${SCHEMA}`, path);
  const detach = (): ReturnType<ReadRows> => run(`detach ${SCHEMA}`);
  const keepJournalInMemory = (): ReturnType<ReadRows> => run(`pragma ${SCHEMA}.journal_mode = memory`);

  /** False if the last holder has removed the file that we opened, since a lock on that excludes nobody. */
  async function lock(before: ReturnType<typeof statsOf>): Promise<boolean> {
    const opened = statsOf(path);
    await keepJournalInMemory();
    // In this mode, a write's lock is kept until the file is detached.
    await run(`pragma ${SCHEMA}.locking_mode = exclusive`);
    await run(`pragma ${SCHEMA}.user_version = 1`);
    // A driver with a file system of its own: we can neither see its files nor remove them.
    if (statsOf(databaseFile) === undefined) return true;
    // An inode's number may be used again, but not while we hold its file open.
    return (
      before !== undefined &&
      before.ctimeNs === opened?.ctimeNs &&
      before.ino === opened.ino &&
      before.ino === statsOf(path)?.ino
    );
  }

  const timeoutMs = (await run("pragma busy_timeout"))[0]![0];
  await run("pragma busy_timeout = 0");
  let isLocked = false;
  try {
    // Attaching creates the file.
    if (statsOf(path) === undefined) await attach().then(detach);
    const before = statsOf(path);
    await attach();
    try {
      isLocked = await lock(before);
    } finally {
      if (!isLocked) await detach();
    }
  } catch (cause) {
    const code = cause instanceof RowcastError ? cause.code : undefined;
    if (code === "DATABASE_BUSY") return undefined;
    if (code !== "QUERY_FAILED") throw cause;
    const message = `Cannot create the lock file ${path}: ${messageOf(cause)} Let this user write to its folder.`;
    throw new RowcastError("FILE_UNWRITABLE", message, { cause });
  } finally {
    await run(`pragma busy_timeout = ${timeoutMs}`);
  }
  if (!isLocked) return undefined;
  return async () => {
    try {
      // A migration's `pragma journal_mode` applies to this file too, and would leave a journal behind.
      await keepJournalInMemory();
      if (statsOf(databaseFile) !== undefined) remove(path);
    } finally {
      await detach();
    }
  };
}
