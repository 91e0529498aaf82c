import { createHash, randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { link, lstat, open, readdir, readlink, rename, rm } from "node:fs/promises";
import { hostname } from "node:os";
import { dirname, join } from "node:path";

/** Names its writer, by machine and process. Older releases named none. */
const TEMPORARY_NAME = /^\.rowcast-(?:([\da-f]{8})-(\d+)-)?[\da-f]{16}\.tmp$/;
/** A file whose writer cannot be asked after is given up when it has not grown for this long. */
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;
/** Listing a folder of more entries for each new file would take longer than writing it. */
const LARGE_FOLDER = 1000;
const LARGE_FOLDER_PAUSE_MS = 60_000;

const recentLargeFolders = new Set<string>();
let machine: Promise<string> | undefined;

/** Stands for the processes whose ids we can look up. Containers may share a host's name, and not its ids. */
function machineId(): Promise<string> {
  machine ??= readlink("/proc/self/ns/pid")
    .catch(() => "")
    .then((namespace) => createHash("sha256").update(`${hostname()} ${namespace}`).digest("hex").slice(0, 8));
  return machine;
}

function hasEnded(processId: number): boolean {
  try {
    return !process.kill(processId, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

/** Removes the temporary files of writers that were killed. */
async function removeAbandoned(folder: string): Promise<void> {
  if (recentLargeFolders.has(folder)) return;
  const names = await readdir(folder).catch(() => []);
  if (names.length > LARGE_FOLDER) {
    recentLargeFolders.add(folder);
    setTimeout(() => recentLargeFolders.delete(folder), LARGE_FOLDER_PAUSE_MS).unref();
  }
  for (const name of names) {
    const match = TEMPORARY_NAME.exec(name);
    if (match === null) continue;
    const path = join(folder, name);
    try {
      const isDead = match[1] === (await machineId()) && hasEnded(Number(match[2]));
      if (isDead || Date.now() - (await lstat(path)).mtimeMs > ABANDONED_AFTER_MS) await rm(path);
    } catch {
      // It is another user's, or another writer has removed it.
    }
  }
}

/** Gives a file a second name, which must be free. */
async function linkAsNew(temporary: string, path: string): Promise<void> {
  try {
    await link(temporary, path);
  } catch {
    if (existsSync(path)) throw new Error("a file of that name exists");
    // Some file systems, such as FAT, have no hard links.
    await rename(temporary, path);
  }
}

export interface WholeFileOptions {
  /** The permissions of the file that is replaced. */
  readonly mode?: number;
  /** Fails if the file exists. */
  readonly exclusive?: boolean;
}

/** Writes beside the path and then renames, so that the file appears whole or not at all, even after a crash. */
export async function writeWholeFile(
  path: string,
  pieces: AsyncIterable<string | Buffer>,
  { mode, exclusive }: WholeFileOptions,
): Promise<void> {
  const folder = dirname(path);
  // First, since they may be what fills the disk.
  await removeAbandoned(folder);
  const name = `.rowcast-${await machineId()}-${process.pid}-${randomBytes(8).toString("hex")}.tmp`;
  const temporary = join(folder, name);
  const file = await open(temporary, "wx", mode);
  try {
    try {
      if (mode !== undefined) await file.chmod(mode);
      for await (const piece of pieces) await file.appendFile(piece);
      await file.sync();
    } finally {
      await file.close();
    }
    await (exclusive ? linkAsNew : rename)(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
}
