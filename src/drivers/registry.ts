import { kindOf } from "../base/show.ts";
import { messageOf, RowcastError } from "../errors.ts";
import type { Driver, DriverOptions, MaybePromise } from "../query/driver.ts";
import { isSqliteHandle } from "./better-sqlite3/handle.ts";
import { loadLibrary } from "./better-sqlite3/library.ts";
import { adapt, isCustomDriver } from "./custom/adapter.ts";
import { isMysqlPool } from "./mysql2/native.ts";
import { isDatabaseSync, usableLibrary } from "./node-sqlite/library.ts";
import { isPgPool } from "./pg/pg-pool.ts";

/** What a driver's folder offers. Its library is loaded on first use. */
export interface DriverModule {
  /** Makes a driver for a URL. It need not reach a server yet. */
  open(url: string, options: DriverOptions): MaybePromise<Driver>;
  /** Makes a driver for the user's own handle or pool, which it will leave open. */
  adopt(handle: object, options: DriverOptions): MaybePromise<Driver>;
}

interface Registration {
  readonly urls: RegExp;
  ownsHandle(handle: object): boolean;
  readonly module: DriverModule;
}

/** A driver and its dialect are large, so only a program that uses them loads them. */
function onFirstUse(load: () => Promise<DriverModule>): DriverModule {
  return {
    open: async (url, options) => (await load()).open(url, options),
    adopt: async (handle, options) => (await load()).adopt(handle, options),
  };
}

const betterSqlite3 = onFirstUse(() => import("./better-sqlite3/driver.ts"));
const postgres = onFirstUse(() => import("./pg/driver.ts"));
const mysql = onFirstUse(() => import("./mysql2/driver.ts"));

/** @param what The handle, in words. */
function foreignHandle(what: string, cause?: unknown): RowcastError {
  return new RowcastError(
    "INVALID_URL",
    `connect() needs a URL, a better-sqlite3 or node:sqlite handle, or a pg or mysql2 pool, got ${what}. For another library, write a driver with "rowcast/driver".`,
    { cause },
  );
}

/** better-sqlite3 where it loads, and else node:sqlite. */
const sqlite: DriverModule = {
  async open(url, options) {
    try {
      // Our own files are read while the library loads.
      await Promise.all([import("./better-sqlite3/driver.ts"), loadLibrary()]);
    } catch (error) {
      const library = usableLibrary();
      if (library === undefined) throw error;
      return (await import("./node-sqlite/driver.ts")).open(library, url, options);
    }
    return betterSqlite3.open(url, options);
  },
  async adopt(handle, options) {
    if (isDatabaseSync(handle)) return (await import("./node-sqlite/driver.ts")).adopt(handle);
    try {
      return await betterSqlite3.adopt(handle, options);
    } catch (error) {
      // libSQL has the methods of better-sqlite3, but some of them only throw.
      throw /not implemented/i.test(messageOf(error))
        ? foreignHandle("another library's handle", error)
        : error;
    }
  },
};

const DRIVERS: readonly Registration[] = [
  {
    urls: /^(sqlite3?:|:memory:$)/i,
    ownsHandle: (handle) => isSqliteHandle(handle) || isDatabaseSync(handle),
    module: sqlite,
  },
  { urls: /^postgres(ql)?:/i, ownsHandle: isPgPool, module: postgres },
  { urls: /^(mysql|mariadb):/i, ownsHandle: isMysqlPool, module: mysql },
];

/** The driver for a URL, a handle or a pool. No error quotes the URL, which may hold a password. */
export async function openDriver(source: unknown, options: DriverOptions): Promise<Driver> {
  if (typeof source === "string") {
    const registration = DRIVERS.find(({ urls }) => urls.test(source));
    if (registration !== undefined) return registration.module.open(source, options);
    const scheme = /^([a-z][a-z\d+]{1,20}):\/\//i.exec(source)?.[1];
    throw new RowcastError(
      "INVALID_URL",
      `${scheme ? `There is no driver for "${scheme}:" URLs` : "The URL does not say which database it is"}. Write ":memory:", "sqlite:app.db", "postgres://user@host/name" or "mysql://user@host/name".`,
    );
  }
  if (typeof source === "object" && source !== null && isCustomDriver(source)) return adapt(source);
  const registration =
    typeof source === "object" && source !== null
      ? DRIVERS.find(({ ownsHandle }) => ownsHandle(source))
      : undefined;
  if (registration !== undefined) return registration.module.adopt(source as object, options);
  if (typeof source === "object" && source !== null) throw foreignHandle(kindOf(source));
  const cure = source === undefined ? " Is its environment variable set?" : "";
  throw new RowcastError(
    "INVALID_URL",
    `connect() needs a URL, a handle, a pool or a driver, got ${kindOf(source)}.${cure}`,
  );
}
