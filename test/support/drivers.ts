import BetterSqlite3 from "better-sqlite3";

const DRIVERS = ["", "node-sqlite", "pglite"];

/** The driver that ROWCAST_DRIVER puts in place of its database's usual one. */
export const selectedDriver = process.env.ROWCAST_DRIVER ?? "";
if (!DRIVERS.includes(selectedDriver))
  throw new Error(`ROWCAST_DRIVER names "${selectedDriver}". Choose node-sqlite or pglite.`);

/** What a test may need, and some driver lacks. */
export const lacks = {
  /** A second connection to the same database, from this process or another. Cancelling a statement takes one too. */
  secondConnection: selectedDriver === "pglite",
  /** better-sqlite3's own handle, and the row sink that is built on it. */
  betterSqlite3: selectedDriver === "node-sqlite",
};

/** A handle of the library under test. Two copies of SQLite in one process would not see each other's locks. */
export function sqliteHandle(path: string, script = "", options = {}) {
  const Library = lacks.betterSqlite3 ? process.getBuiltinModule("node:sqlite").DatabaseSync : BetterSqlite3;
  const handle = new Library(path, { timeout: 5000, ...options });
  handle.exec(script);
  return handle;
}
