import type { PolledConnection } from "../../dialects/sqlite/lock-polling.ts";

/** The part of a better-sqlite3 statement that we use. */
export interface NativeStatement {
  readonly reader: boolean;
  readonly readonly: boolean;
  run(...values: unknown[]): { changes: number };
  get(...values: unknown[]): unknown;
  all(...values: unknown[]): unknown[];
  iterate(...values: unknown[]): Iterator<unknown>;
  raw(on: boolean): this;
  pluck(on: boolean): this;
  safeIntegers(on: boolean): this;
  columns(): { name: string; type: string | null }[];
  readonly source: string;
  bind(...values: readonly unknown[]): this;
}

/** The part of a better-sqlite3 database that we use. */
export interface Handle {
  readonly name: string;
  readonly memory: boolean;
  readonly open: boolean;
  readonly inTransaction: boolean;
  prepare(text: string): NativeStatement;
  exec(text: string): unknown;
  function(name: string, options: object, implementation: (...cells: never[]) => unknown): unknown;
  aggregate(name: string, options: object): unknown;
  unsafeMode(on: boolean): unknown;
  close(): unknown;
}

export function isSqliteHandle(value: object): value is Handle {
  const { prepare, aggregate } = value as Partial<Handle>;
  return typeof prepare === "function" && typeof aggregate === "function" && "inTransaction" in value;
}

/** The one value that a pragma or a statement gives. */
export function singleValue(handle: Handle, text: string): unknown {
  return handle.prepare(text).pluck(true).safeIntegers(false).get();
}

export function polledConnection(handle: Handle): PolledConnection {
  return {
    isOpen: () => handle.open,
    inTransaction: () => handle.inTransaction,
    // Not `exec`, which better-sqlite3 refuses while a statement is being iterated.
    pragma: (text) => singleValue(handle, `pragma ${text}`),
  };
}

/** Runs SQL even while the handle's owner is iterating over a statement, which better-sqlite3 otherwise refuses. */
export function execDespiteIterators(handle: Handle, text: string): void {
  try {
    handle.exec(text);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    handle.unsafeMode(true);
    try {
      handle.exec(text);
    } finally {
      handle.unsafeMode(false);
    }
  }
}
