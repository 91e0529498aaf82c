import { setImmediate as nextTurn } from "node:timers/promises";
import type { Cell } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import {
  type BeginOptions,
  type Connection,
  type Cursor,
  type Damage,
  type MaybePromise,
  NO_CHANGES,
  type Outcome,
  type RowSink,
} from "../../query/driver.ts";
import type { Statement } from "../../sql/notation.ts";
import { narrowIntegers, nativeArguments } from "./cells.ts";
import { isBusy, translateError } from "./errors.ts";
import { type Handle, singleValue } from "./handle.ts";
import { untilUnlocked } from "./lock-polling.ts";
import { SinkFunctions } from "./row-sink.ts";
import { SORT_KEY_FUNCTION, sortKey } from "./sort-keys.ts";
import { columnsOf, type Prepared, StatementCache } from "./statements.ts";

const ROWS_PER_BATCH = 500;
/** The handles that hold a write lock across awaits. */
const writers = new Set<Handle>();

/** For one row, setting the aggregate up costs as much as building a row of this many cells. */
const FEWEST_CELLS_WORTH_WRAPPING = 5;

function gainsByWrapping({ wants, runsUserCode }: RowSink, { columns }: Prepared): boolean {
  if (runsUserCode) return false;
  return wants === "all" || (wants === "first" && columns.length >= FEWEST_CELLS_WORTH_WRAPPING);
}

/** The one connection of a better-sqlite3 handle. */
export class SqliteConnection implements Connection {
  readonly #handle: Handle;
  readonly #statements: StatementCache;
  readonly #sinkFunctions: SinkFunctions;
  #madeReadOnly = false;

  constructor(handle: Handle) {
    this.#handle = handle;
    this.#statements = new StatementCache(handle);
    this.#sinkFunctions = new SinkFunctions(handle);
    handle.function(
      SORT_KEY_FUNCTION,
      { safeIntegers: true, directOnly: true, deterministic: true },
      sortKey,
    );
  }

  run(statement: Statement, sink?: RowSink): MaybePromise<Outcome> {
    const { text } = statement;
    if (writers.size > 0 && this.#mayMeetOwnLock())
      return this.#polling(text, () => this.#run(statement, sink));
    try {
      return this.#run(statement, sink);
    } catch (error) {
      throw translateError(error, text);
    }
  }

  /** Whether another connection of this process has a transaction open on the same file. */
  #mayMeetOwnLock(): boolean {
    const handle = this.#handle;
    return !writers.has(handle) && !handle.memory && [...writers].some(({ name }) => name === handle.name);
  }

  #run(statement: Statement, sink: RowSink | undefined): Outcome {
    const values = nativeArguments(statement);
    for (;;) {
      const prepared = this.#statements.get(statement.text);
      // The version is checked after the run, so another process cannot slip a change in between.
      try {
        const outcome = this.#execute(prepared, values, sink);
        if (!this.#statements.isStale(prepared)) return outcome;
      } catch (error) {
        if (isBusy(error) || !this.#statements.isStale(prepared)) throw error;
      }
    }
  }

  #execute(prepared: Prepared, values: readonly unknown[], sink: RowSink | undefined): Outcome {
    const { native } = prepared;
    if (!prepared.reads) {
      const { changes } = native.run(...values);
      sink?.open(prepared.columns);
      return { changes };
    }
    if (sink !== undefined && !prepared.writes && !prepared.columnsMayChange) {
      sink.open(prepared.columns);
      const wrapped = gainsByWrapping(sink, prepared) ? prepared.wrapped() : undefined;
      if (wrapped !== undefined) {
        if (this.#sinkFunctions.pour(wrapped, values, sink)) prepared.expectBigints();
        return NO_CHANGES;
      }
      if (sink.wants === "first") {
        const row = native.get(...values);
        if (row !== undefined) sink.accept(narrowIntegers(row as unknown[]));
        return NO_CHANGES;
      }
    }
    // Not `get` for a write: it ignores a failure of the commit that follows RETURNING.
    const rows = native.all(...values) as unknown[][];
    sink?.open(prepared.columnsMayChange ? columnsOf(native) : prepared.columns);
    for (const row of rows) sink?.accept(narrowIntegers(row));
    return prepared.writes && prepared.reusable ? { changes: rows.length } : NO_CHANGES;
  }

  cursor(statement: Statement): Cursor {
    const { native, reads } = this.#attempt(statement.text, () => this.#statements.get(statement.text));
    if (!reads)
      throw new RowcastError(
        "INVALID_STATEMENT",
        "stream() needs a statement that gives rows. Use execute().",
      );
    const iterator = this.#attempt(statement.text, () => native.iterate(...nativeArguments(statement)));
    const readBatch = (): Cell[][] => {
      const rows: Cell[][] = [];
      while (rows.length < ROWS_PER_BATCH) {
        const { done, value } = iterator.next();
        if (done) break;
        rows.push(narrowIntegers(value as unknown[]));
      }
      return rows;
    };
    let isFull = false;
    const cursor = {
      columns: [] as string[],
      next: async (): Promise<Cell[][]> => {
        // A long stream must not starve timers and sockets.
        if (isFull) await nextTurn();
        const rows = this.#attempt(statement.text, readBatch);
        isFull = rows.length === ROWS_PER_BATCH;
        if (cursor.columns.length === 0) cursor.columns = columnsOf(native);
        return rows;
      },
      close: (): void => void iterator.return?.(),
    };
    return cursor;
  }

  script(text: string): void {
    const handle = this.#handle;
    const wasInTransaction = handle.inTransaction;
    this.#statements.clear();
    try {
      this.#exec(text);
      if (handle.inTransaction === wasInTransaction) return;
      throw new RowcastError(
        "INVALID_STATEMENT",
        wasInTransaction
          ? "The script ended the transaction that it ran in. Remove its COMMIT or ROLLBACK."
          : "The script left a transaction open, so that transaction was rolled back. Add its COMMIT.",
      );
    } finally {
      if (!wasInTransaction && handle.inTransaction) this.rollback();
    }
  }

  async begin({ readOnly }: BeginOptions): Promise<void> {
    if (readOnly) {
      this.#exec("begin deferred");
      this.#madeReadOnly = singleValue(this.#handle, "pragma query_only") === 0;
      this.#exec("pragma query_only = on");
      return;
    }
    // The write lock is taken at once: a read that later becomes a write fails without waiting.
    await this.#polling("begin immediate", () => {
      this.#handle.exec("begin immediate");
      writers.add(this.#handle);
    });
  }

  /** SQLite's own wait for a lock would block the event loop, on which the lock's holder may be running. */
  async #polling<T>(text: string, action: () => T): Promise<T> {
    const handle = this.#handle;
    try {
      const timeout = singleValue(handle, "pragma busy_timeout") as number;
      return await untilUnlocked(timeout, () => {
        handle.exec("pragma busy_timeout = 0");
        try {
          return action();
        } finally {
          handle.exec(`pragma busy_timeout = ${timeout}`);
        }
      });
    } catch (error) {
      throw translateError(error, text);
    }
  }

  commit(): void {
    this.#exec("commit");
    writers.delete(this.#handle);
    this.#restoreWriting();
  }

  rollback(): void {
    writers.delete(this.#handle);
    if (!this.#handle.open) return;
    if (this.#handle.inTransaction) this.#exec("rollback");
    // The schema's version may have gone back, to be used again for another schema.
    this.#statements.forgetIfChanged();
    this.#restoreWriting();
  }

  damageOf(): Damage {
    return this.#handle.inTransaction ? "statement" : "transaction";
  }

  release(): void {}

  #restoreWriting(): void {
    if (this.#madeReadOnly) this.#exec("pragma query_only = off");
    this.#madeReadOnly = false;
  }

  #exec(text: string): void {
    this.#attempt(text, () => this.#handle.exec(text));
  }

  #attempt<T>(text: string, action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw translateError(error, text);
    }
  }
}
