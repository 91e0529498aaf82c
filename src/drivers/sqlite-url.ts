import { resolve } from "node:path";

const SCHEME = /^sqlite3?:(\/\/)?/i;
/** A host, a password or a scheme. One letter before the colon is a drive. */
const NO_PATH = /^[a-z][a-z\d+.-]+:|^:memory:$|[@=]/i;

/** For the command, which also takes a bare path: the database's file, if it is one, resolved against a folder. */
export function databaseFile(source: string, folder: string): string | undefined {
  if (!SCHEME.test(source)) return NO_PATH.test(source) ? undefined : resolve(folder, source);
  const path = source.replace(SCHEME, "");
  return path.trim() === "" || path === ":memory:" ? undefined : resolve(folder, path);
}

export function urlOfFile(path: string): string {
  return `sqlite:${path}`;
}
