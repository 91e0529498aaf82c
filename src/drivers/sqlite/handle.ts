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
  /** `column` is null for an expression. */
  columns(): { name: string; column: string | null }[];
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
