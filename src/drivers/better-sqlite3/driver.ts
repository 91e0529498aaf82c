import { dirname, resolve } from "node:path";
import { sqliteDialect } from "../../dialects/sqlite/dialect.ts";
import { isBusy, translateError } from "../../dialects/sqlite/errors.ts";
import { LockPoller } from "../../dialects/sqlite/lock-polling.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import type { Driver, DriverOptions } from "../../query/driver.ts";
import { SqliteConnection } from "./connection.ts";
import { type Handle, polledConnection } from "./handle.ts";
import { loadLibrary } from "./library.ts";
import { tryLockFile } from "./lock-file.ts";

// An import of node:fs would load Node's stream modules too, a tenth of the time that importing rowcast takes.
const { existsSync, statSync } = process.getBuiltinModule("node:fs");

const DEFAULT_BUSY_TIMEOUT_MS = 5000;
const connections = new WeakMap<Handle, SqliteConnection>();
const openFiles = new Set<WeakRef<Handle>>();

function noteOpenFile(handle: Handle): void {
  for (const file of openFiles) if (!file.deref()?.open) openFiles.delete(file);
  openFiles.add(new WeakRef(handle));
}

/** SQLite names a journal after the path, so two hard links would keep two journals for one file, and corrupt it. */
function pathInUse(path: string): string {
  const statsOf = (name: string) => statSync(name, { bigint: true, throwIfNoEntry: false });
  const own = statsOf(path);
  if (own === undefined || own.nlink < 2) return path;
  for (const file of openFiles) {
    const handle = file.deref();
    const other = handle?.open ? statsOf(handle.name) : undefined;
    if (other?.ino === own.ino && other.dev === own.dev) return handle!.name;
  }
  return path;
}

function driverFor(handle: Handle, close: () => void): Driver {
  if (!handle.memory && !connections.has(handle)) noteOpenFile(handle);
  const connection = connections.get(handle) ?? new SqliteConnection(handle);
  connections.set(handle, connection);
  return {
    dialect: sqliteDialect,
    capacity: 1,
    resource: handle,
    acquire: () => connection,
    tryLockFile,
    close,
  };
}

/** Uses the user's handle with its own settings, and leaves it open. */
export function adopt(handle: object): Driver {
  try {
    return driverFor(handle as Handle, () => {});
  } catch (error) {
    throw translateError(error, "");
  }
}

/** "sqlite:app.db", "sqlite:./app.db", "sqlite:///var/app.db" and "sqlite::memory:". The rest is a path, taken as it is. */
function pathOf(url: string): string {
  const path = url.replace(/^sqlite3?:(\/\/)?/i, "");
  if (path.trim() === "")
    throw new RowcastError("INVALID_URL", 'The URL names no file. Write "sqlite:app.db", or ":memory:".');
  if (!/\?\w+=/.test(path)) return path;
  throw new RowcastError(
    "INVALID_URL",
    "A SQLite URL takes no settings. Use the options of connect(), or pass your own better-sqlite3 handle.",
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

/** Opens a file or a database in memory, with foreign keys on. A file that we create uses WAL. */
export async function open(url: string, options: DriverOptions): Promise<Driver> {
  const named = pathOf(url);
  const inMemory = named === ":memory:";
  const path = inMemory ? named : resolve(named);
  if (!inMemory) checkPath(path, options.create ?? true);
  const isNew = !inMemory && !existsSync(path);
  const BetterSqlite3 = await loadLibrary();
  const timeout = options.busyTimeout ?? DEFAULT_BUSY_TIMEOUT_MS;
  let handle: Handle | undefined;
  try {
    const opened = new BetterSqlite3(inMemory ? path : pathInUse(path), { timeout }) as Handle;
    handle = opened;
    const driver = driverFor(opened, () => opened.close());
    // When two processes create the file at once, SQLite fails one of them without waiting.
    const journal = isNew ? "pragma journal_mode = wal; " : "";
    // Reading the schema is what shows that the file is a database.
    const setup = `${journal}pragma foreign_keys = on; select 1 from sqlite_schema limit 1`;
    await new LockPoller(polledConnection(opened)).run(setup, () => opened.exec(setup));
    return driver;
  } catch (cause) {
    handle?.close();
    const code = isBusy(cause) ? "DATABASE_BUSY" : "CONNECTION_FAILED";
    const cure = isBusy(cause)
      ? 'Close the program that holds it, or raise "busyTimeout".'
      : "Check that it is a SQLite file that this user may read.";
    throw new RowcastError(code, `Cannot open ${path}: ${messageOf(cause)}. ${cure}`, { cause });
  }
}
