/** The part of a node:sqlite statement that we use. */
export interface StatementSync {
  run(...values: unknown[]): { changes: number | bigint };
  all(...values: unknown[]): unknown[];
  iterate(...values: unknown[]): IterableIterator<unknown>;
  readonly sourceSQL: string;
  columns(): { name: string; type: string | null }[];
  setReadBigInts(on: boolean): void;
  setReturnArrays(on: boolean): void;
}

/** The part of a node:sqlite database that we use. */
export interface DatabaseSync {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  location(): string | null;
  prepare(text: string): StatementSync;
  exec(text: string): void;
  function(name: string, options: object, implementation: (...cells: never[]) => unknown): void;
  close(): void;
}

export type Library = new (
  path: string,
  options?: { timeout: number; limits: { length: number; variableNumber: number } },
) => DatabaseSync;

function library(): Library | undefined {
  return (process.getBuiltinModule("node:sqlite") as { DatabaseSync: Library } | undefined)?.DatabaseSync;
}

/** The methods are looked at first, since loading node:sqlite prints a warning on some versions of Node. */
export function isDatabaseSync(value: object): value is DatabaseSync {
  const Library = "prepare" in value && "createSession" in value ? library() : undefined;
  return Library !== undefined && value instanceof Library;
}

/** Earlier versions lack methods that we call, cut text at a NUL character, and bind some empty blobs as NULL. */
function isExact(Library: Library): boolean {
  const handle = new Library(":memory:");
  try {
    const statement = handle.prepare("select ?, typeof(?)");
    statement.setReturnArrays(true);
    const [row] = statement.all("a\0b", new Uint8Array(new ArrayBuffer(0)));
    return String(row) === "a\0b,blob" && statement.columns().length === 2 && handle.isTransaction === false;
  } catch {
    return false;
  } finally {
    handle.close();
  }
}

/** node:sqlite, if this runtime has one that keeps every cell. */
export function usableLibrary(): Library | undefined {
  const Library = library();
  return Library !== undefined && isExact(Library) ? Library : undefined;
}
