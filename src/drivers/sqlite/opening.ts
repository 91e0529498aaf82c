import type { BigIntStats } from "node:fs";
import { dirname, resolve } from "node:path";
import { isBusy } from "../../dialects/sqlite/errors.ts";
import { LockPoller, type PolledConnection } from "../../dialects/sqlite/lock-polling.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import type { Driver, DriverOptions } from "../../query/driver.ts";
import { withSpareReader } from "./spare-reader.ts";

// An import of node:fs would load Node's stream modules too, a tenth of the time that importing rowcast takes.
const { existsSync, statSync } = process.getBuiltinModule("node:fs");

const DEFAULT_BUSY_TIMEOUT_MS = 5000;

/** A database file that some handle of this process has opened. */
export interface OpenFile {
  readonly name: string;
  readonly open: boolean;
}

/** A handle that a library has just opened. */
export interface OpenedHandle extends PolledConnection {
  exec(text: string): unknown;
  close(): unknown;
  /** Makes the driver that owns the handle. */
  driver(): Driver;
}

const openFiles = new Set<WeakRef<OpenFile>>();

/** Makes a file known, so that a hard link to it is opened by the same path. */
export function noteOpenFile(file: OpenFile): void {
  for (const reference of openFiles) if (!reference.deref()?.open) openFiles.delete(reference);
  openFiles.add(new WeakRef(file));
}

function statsOf(path: string): BigIntStats | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false });
}

function isSameFile(a: BigIntStats | undefined, b: BigIntStats | undefined): boolean {
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}

/** SQLite names a journal after the path, so two hard links would keep two journals for one file, and corrupt it. */
function pathInUse(path: string): string {
  const own = statsOf(path);
  if (own === undefined || own.nlink < 2) return path;
  for (const reference of openFiles) {
    const file = reference.deref();
    if (file?.open && isSameFile(statsOf(file.name), own)) return file.name;
  }
  return path;
}

/** "sqlite:app.db", "sqlite:./app.db", "sqlite:///var/app.db" and "sqlite::memory:". The rest is a path, taken as it is. */
function pathOf(url: string): string {
  const path = url.replace(/^sqlite3?:(\/\/)?/i, "");
  if (path.trim() === "")
    throw new RowcastError("INVALID_URL", 'The URL names no file. Write "sqlite:app.db", or ":memory:".');
  if (!/\?\w+=/.test(path)) return path;
  throw new RowcastError(
    "INVALID_URL",
    "A SQLite URL takes no settings. Use the options of connect(), or pass your own handle.",
  );
}

function checkPath(path: string, mayCreate: boolean): void {
  const cannot = (reason: string): RowcastError =>
    new RowcastError("CONNECTION_FAILED", `Cannot open ${path}: ${reason}.`);
  if (!existsSync(dirname(path)))
    throw cannot("its folder does not exist. Create the folder, or correct the path");
  if (!existsSync(path)) {
    if (!mayCreate) throw cannot("there is no such file. Correct the path");
  } else if (statSync(path).isDirectory()) throw cannot("it is a folder. Name a file in it");
}

/** Opens a URL's file or a database in memory, with foreign keys on. A file that we create uses WAL. */
export async function openUrl(
  url: string,
  options: DriverOptions,
  openHandle: (path: string, busyTimeoutMs: number) => OpenedHandle,
): Promise<Driver> {
  const named = pathOf(url);
  const inMemory = named === ":memory:";
  const path = inMemory ? named : resolve(named);
  if (!inMemory) checkPath(path, options.create ?? true);
  const isNew = !inMemory && !existsSync(path);
  let handle: OpenedHandle | undefined;
  try {
    const name = inMemory ? path : pathInUse(path);
    const timeoutMs = options.busyTimeout ?? DEFAULT_BUSY_TIMEOUT_MS;
    const opened = openHandle(name, timeoutMs);
    handle = opened;
    const driver = opened.driver();
    // When two processes create the file at once, SQLite fails one of them without waiting.
    const journal = isNew ? "pragma journal_mode = wal; " : "";
    // Reading the schema is what shows that the file is a database.
    const setup = `${journal}pragma foreign_keys = on; select 1 from sqlite_schema limit 1`;
    await new LockPoller(opened).run(setup, () => opened.exec(setup));
    if (inMemory) return driver;
    const file = statsOf(name);
    return await withSpareReader(driver, opened, () => {
      if (!isSameFile(statsOf(name), file))
        throw new RowcastError("CONNECTION_FAILED", `${name} has been moved or replaced.`);
      return openHandle(name, timeoutMs);
    });
  } catch (cause) {
    handle?.close();
    const code = isBusy(cause) ? "DATABASE_BUSY" : "CONNECTION_FAILED";
    const cure = isBusy(cause)
      ? 'Close the program that holds it, or raise "busyTimeout".'
      : "Check that it is a SQLite file that this user may read.";
    throw new RowcastError(code, `Cannot open ${path}: ${messageOf(cause)}. ${cure}`, { cause });
  }
}
