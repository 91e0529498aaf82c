import { sqliteDialect } from "../../dialects/sqlite/dialect.ts";
import { translateError } from "../../dialects/sqlite/errors.ts";
import type { Driver, DriverOptions } from "../../query/driver.ts";
import { noteOpenFile, openUrl } from "../sqlite/opening.ts";
import { SqliteConnection } from "./connection.ts";
import { type Handle, polledConnection } from "./handle.ts";
import { loadLibrary } from "./library.ts";

const connections = new WeakMap<Handle, SqliteConnection>();

function driverFor(handle: Handle, close: () => void): Driver {
  if (!handle.memory && !connections.has(handle)) noteOpenFile(handle);
  const connection = connections.get(handle) ?? new SqliteConnection(handle);
  connections.set(handle, connection);
  return {
    dialect: sqliteDialect,
    capacity: 1,
    resource: handle,
    acquire: () => connection,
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

/** Opens a handle that the driver owns. */
export async function open(url: string, options: DriverOptions): Promise<Driver> {
  const BetterSqlite3 = await loadLibrary();
  return openUrl(url, options, (path, timeout) => {
    const handle = new BetterSqlite3(path, { timeout }) as Handle;
    const close = (): void => void handle.close();
    return {
      ...polledConnection(handle),
      exec: (text) => handle.exec(text),
      close,
      driver: () => driverFor(handle, close),
    };
  });
}
