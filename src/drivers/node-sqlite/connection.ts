import { BoundedCache } from "../../base/bounded-cache.ts";
import { asBuffer } from "../../columns/binary.ts";
import { declaredTypes } from "../../dialects/sqlite/statement-shape.ts";
import { RowcastError } from "../../errors.ts";
import { LONGEST_CACHED_SQL } from "../../sql/render.ts";
import type { Connection, Cursor, Result, Row, Statement } from "../custom/index.ts";
import type { DatabaseSync, StatementSync } from "./library.ts";

const MOST_CACHED_STATEMENTS = 200;
/** A pragma acts when it is prepared, and DDL is run once, so neither is kept. */
const REUSABLE = /^\s*(?:select|with|insert|update|delete|replace|values)\b/i;

type Description = Pick<Result, "columns" | "sqlTypes">;

/** The columns are as of its preparing. Those of a `*` follow the schema. */
interface Prepared extends Description {
  readonly native: StatementSync;
}

function descriptionOf(native: StatementSync): Description {
  const columns = native.columns();
  return { columns: columns.map(({ name }) => name), sqlTypes: declaredTypes(native.sourceSQL, columns) };
}

/** Blobs become Buffers, as every other driver gives them. */
function rowOf(native: unknown): Row {
  const cells = native as Row[number][];
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at];
    if (cell instanceof Uint8Array) cells[at] = asBuffer(cell);
  }
  return cells;
}

/** The one connection of a node:sqlite handle. */
export class NodeSqliteConnection implements Connection {
  readonly #handle: DatabaseSync;
  readonly #statements = new BoundedCache<string, Prepared>(MOST_CACHED_STATEMENTS);

  constructor(handle: DatabaseSync) {
    this.#handle = handle;
  }

  get state(): Connection["state"] {
    return this.#handle.isOpen && this.#handle.isTransaction ? "in transaction" : "idle";
  }

  run({ text, values }: Statement): Result {
    const { native, columns, sqlTypes } = this.#prepare(text);
    if (columns.length === 0) return { columns, rows: [], changes: Number(native.run(...values).changes) };
    if (!text.includes("*")) return { columns, sqlTypes, rows: native.all(...values).map(rowOf), changes: 0 };
    // Not `all`, which counts the columns before the first step has noticed a change of the schema.
    const iterator = native.iterate(...values);
    try {
      return { rows: Array.from(iterator, rowOf), ...descriptionOf(native), changes: 0 };
    } finally {
      iterator.return?.();
    }
  }

  describe({ text }: Statement): Description {
    // Preparing trusts the schema that SQLite last saw, and only a read makes it look again.
    this.#handle.exec("select 1 from sqlite_schema limit 1");
    return descriptionOf(this.#handle.prepare(text));
  }

  script(text: string): void {
    this.#handle.exec(text);
  }

  cursor({ text, values }: Statement): Cursor {
    const { native, columns } = this.#prepare(text);
    if (columns.length === 0)
      throw new RowcastError(
        "INVALID_STATEMENT",
        "stream() needs a statement that gives rows. Use execute().",
      );
    const iterator = native.iterate(...values);
    return {
      get columns() {
        return descriptionOf(native).columns;
      },
      next() {
        const { done, value } = iterator.next();
        return done ? [] : [rowOf(value)];
      },
      close: () => void (this.#handle.isOpen && iterator.return?.()),
    };
  }

  defineFunction(name: string, implementation: (...cells: never[]) => unknown): void {
    this.#handle.function(
      name,
      { deterministic: true, directOnly: true, useBigIntArguments: true },
      implementation,
    );
  }

  #prepare(text: string): Prepared {
    // Preparing afresh is what reports a closed handle as such.
    if (!this.#handle.isOpen) this.#statements.clear();
    const cached = this.#statements.get(text);
    if (cached !== undefined) return cached;
    const native = this.#handle.prepare(text);
    native.setReadBigInts(true);
    native.setReturnArrays(true);
    const prepared = { native, ...descriptionOf(native) };
    return text.length <= LONGEST_CACHED_SQL && REUSABLE.test(text)
      ? this.#statements.set(text, prepared)
      : prepared;
  }
}
