import { constants } from "node:buffer";
import { RowcastError } from "../../errors.ts";
import type { Driver, DriverOptions } from "../../query/driver.ts";
import { adapt } from "../custom/adapter.ts";
import { sqlite } from "../custom/index.ts";
import { noteOpenFile, type OpenFile, openUrl } from "../sqlite/opening.ts";
import { NodeSqliteConnection } from "./connection.ts";
import { type DatabaseSync, type Library, usableLibrary } from "./library.ts";

/** Builds of SQLite differ. These are better-sqlite3's: a value is no longer than a string can be, so all that is stored can be read. */
const LIMITS = { length: constants.MAX_STRING_LENGTH, variableNumber: 32_766 };

/** A handle has one driver, so that all its users take turns. */
const drivers = new WeakMap<DatabaseSync, Driver>();
/** Keeps each file's note alive for as long as its handle. */
const files = new WeakMap<DatabaseSync, OpenFile>();

function driverFor(handle: DatabaseSync, close?: () => void): Driver {
  const name = handle.location();
  if (name) {
    const file = {
      name,
      get open() {
        return handle.isOpen;
      },
    };
    files.set(handle, file);
    noteOpenFile(file);
  }
  const connection = new NodeSqliteConnection(handle);
  return adapt({ dialect: sqlite, capacity: 1, acquire: () => connection, close });
}

/** Uses the user's handle with its own settings, and leaves it open. */
export function adopt(handle: DatabaseSync): Driver {
  if (usableLibrary() === undefined) {
    throw new RowcastError(
      "UNSUPPORTED",
      "This runtime's node:sqlite would change some values, such as text with a NUL character. Use Node 24.16 or later, or better-sqlite3.",
    );
  }
  if (!handle.isOpen) throw new RowcastError("DATABASE_CLOSED", "The SQLite handle is not open.");
  const driver = drivers.get(handle) ?? driverFor(handle);
  drivers.set(handle, driver);
  return driver;
}

/** Opens a handle that the driver owns. */
export function open(DatabaseSync: Library, url: string, options: DriverOptions): Promise<Driver> {
  return openUrl(url, options, (path, timeout) => {
    const handle = new DatabaseSync(path, { timeout, limits: LIMITS });
    const close = (): void => void (handle.isOpen && handle.close());
    return {
      isOpen: () => handle.isOpen,
      inTransaction: () => handle.isTransaction,
      pragma: (text) => Object.values(handle.prepare(`pragma ${text}`).all()[0] ?? {})[0],
      exec: (text) => handle.exec(text),
      close,
      driver: () => driverFor(handle, close),
    };
  });
}
