import { sqliteDriving } from "../../dialects/sqlite/driving.ts";
import { isBusy, translateError } from "../../dialects/sqlite/errors.ts";
import { LockPoller } from "../../dialects/sqlite/lock-polling.ts";
import { checkDescribable } from "../../dialects/sqlite/statement-shape.ts";
import { narrowIntegers, nativeArguments } from "../../dialects/sqlite/values.ts";
import { RowcastError } from "../../errors.ts";
import {
  type BeginOptions,
  type Connection,
  type Cursor,
  type Damage,
  type Description,
  type MaybePromise,
  NO_CHANGES,
  type Outcome,
  type RowSink,
} from "../../query/driver.ts";
import type { Verify } from "../../query/transactions/verified-write.ts";
import type { Statement } from "../../sql/notation.ts";
import { SqliteCursor } from "../sqlite/cursor.ts";
import { execDespiteIterators, type Handle, polledConnection, singleValue } from "./handle.ts";
import { checkingText, MOST_SINK_COLUMNS, SinkFunctions } from "./row-sink.ts";
import { columnsOf, declaredTypesOf, type Prepared, StatementCache } from "./statements.ts";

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
  readonly #locks: LockPoller;
  #cursor: SqliteCursor | undefined;
  #madeReadOnly = false;
  /** The open transaction stands in for one statement, and waits for locks as that would. */
  #isBrief = false;
  /** A rollback has failed, and nothing may run until it has been made up for. */
  #owesRollback = false;

  constructor(handle: Handle) {
    this.#handle = handle;
    this.#statements = new StatementCache(handle);
    this.#sinkFunctions = new SinkFunctions(handle);
    this.#locks = new LockPoller(polledConnection(handle));
    for (const [name, implementation] of Object.entries(sqliteDriving.functions!))
      handle.function(name, { safeIntegers: true, directOnly: true, deterministic: true }, implementation);
  }

  run(statement: Statement, sink?: RowSink, signal?: AbortSignal): MaybePromise<Outcome> {
    const { text } = statement;
    if (this.#owesRollback || this.#locks.isNeeded(signal))
      return this.#polling(text, () => this.#run(statement, sink), signal);
    try {
      return this.#run(statement, sink);
    } catch (error) {
      throw translateError(error, text);
    }
  }

  runReturning(
    statement: Statement,
    sink: RowSink,
    verify: Verify,
    signal?: AbortSignal,
  ): Outcome | undefined {
    const { text, returningAt } = statement;
    if (returningAt === undefined || this.#owesRollback || this.#locks.isNeeded(signal)) return undefined;
    try {
      const prepared = this.#statements.get(text);
      sink.open(prepared.columns);
      if (sink.runsUserCode || prepared.columns.length > MOST_SINK_COLUMNS) return undefined;
      prepared.wrapped ??= this.#handle.prepare(checkingText(text, returningAt));
      return this.#sinkFunctions.runChecking(prepared.wrapped, nativeArguments(statement), sink, verify);
    } catch (error) {
      throw translateError(error, text);
    }
  }

  #run(statement: Statement, sink: RowSink | undefined): Outcome {
    const values = nativeArguments(statement);
    for (;;) {
      const prepared = this.#statements.get(statement.text);
      // The version is checked after the run, so another process cannot slip a change in between.
      try {
        const outcome = this.#execute(prepared, values, sink);
        if (!prepared.reusable) this.#locks.noteLocks();
        // A read by key is a repository's, which rests on the catalog that it has read in any case.
        if (this.#statements.isStale(prepared, sink?.wants === "all")) continue;
        sink?.declare?.(declaredTypesOf(prepared.native));
        return outcome;
      } catch (error) {
        if (isBusy(error) || !this.#statements.isStale(prepared, true)) throw error;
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
      const wrapped = gainsByWrapping(sink, prepared) ? this.#statements.wrapped(prepared) : undefined;
      if (wrapped !== undefined) {
        if (this.#sinkFunctions.run(wrapped, values, sink)) prepared.expectBigints();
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

  describe(statement: Statement, signal?: AbortSignal): MaybePromise<Description> {
    const { text } = statement;
    checkDescribable(text);
    const describe = (): Description => {
      const native = this.#statements.fresh(text).bind(...nativeArguments(statement));
      return { columns: native.reader ? columnsOf(native) : [], sqlTypes: declaredTypesOf(native) };
    };
    return this.#polling(text, describe, signal);
  }

  async cursor(statement: Statement, signal?: AbortSignal): Promise<Cursor> {
    const { text } = statement;
    const { reads, writes, reusable } = await this.#polling(text, () => this.#statements.get(text), signal);
    if (!reads)
      throw new RowcastError(
        "INVALID_STATEMENT",
        "stream() needs a statement that gives rows. Use execute().",
      );
    // Left to itself, a write would commit on its last step, where a lock can be neither waited for nor always noticed.
    const ownsTransaction = writes && reusable && !this.#handle.inTransaction;
    const finish = async (): Promise<void> => {
      this.#cursor = undefined;
      this.#locks.noteLocks(false);
      if (!ownsTransaction) return;
      try {
        if (this.#handle.inTransaction && !signal?.aborted) await this.commit(signal);
      } finally {
        this.rollback();
      }
    };
    if (ownsTransaction) await this.begin({}, signal);
    try {
      return await this.#polling(text, () => this.#openCursor(statement, finish), signal);
    } catch (error) {
      await finish();
      throw error;
    }
  }

  #openCursor(statement: Statement, finish: () => Promise<void>): Cursor {
    const { native, reusable } = this.#statements.get(statement.text);
    const values = nativeArguments(statement);
    this.#cursor = new SqliteCursor({
      // A pragma may write, and may not run in a transaction, so it is run to its end at once.
      rows: reusable ? native.iterate(...values) : native.all(...values).values(),
      columns: () => columnsOf(native),
      toError: (cause) => translateError(cause, statement.text),
      finish,
    });
    this.#locks.noteLocks(true);
    return this.#cursor;
  }

  async script(text: string, signal?: AbortSignal): Promise<void> {
    const handle = this.#handle;
    this.#attempt(text, () => this.#settleRollback());
    const wasInTransaction = handle.inTransaction;
    this.#statements.clear();
    try {
      if (this.#locks.isNeeded(signal))
        await this.#locks.runScript(text, (each) => handle.exec(each), signal);
      else handle.exec(text);
      if (handle.inTransaction === wasInTransaction) return;
      throw new RowcastError(
        "INVALID_STATEMENT",
        wasInTransaction
          ? "The script ended the transaction that it ran in. Remove its COMMIT or ROLLBACK."
          : "The script left a transaction open, so that transaction was rolled back. Add its COMMIT.",
      );
    } catch (error) {
      if (!wasInTransaction && handle.inTransaction) this.rollback();
      throw translateError(error, text);
    }
  }

  begin({ readOnly, isBrief }: BeginOptions, signal?: AbortSignal): MaybePromise<void> {
    this.#isBrief = isBrief === true && !this.#owesRollback && !this.#locks.isNeeded(signal);
    if (this.#isBrief) return this.#control("begin immediate");
    // The write lock is taken at once: a read that later becomes a write fails without waiting.
    const text = readOnly ? "begin deferred" : "begin immediate";
    const begin = (): void => {
      this.#handle.exec(text);
      if (readOnly) this.#forbidWriting();
    };
    return this.#polling(text, begin, signal);
  }

  /** Outside WAL mode, a commit waits for every reader. */
  commit(signal?: AbortSignal): MaybePromise<void> {
    if (this.#isBrief) return this.#control("commit");
    const commit = (): void => {
      this.#handle.exec("commit");
      this.#restoreWriting();
    };
    return this.#polling("commit", commit, signal);
  }

  /** It takes no lock, so it has no wait for a signal to end. */
  rollback(): void {
    this.#owesRollback = true;
    try {
      this.#settleRollback();
    } catch {
      // The only connection cannot be discarded. Its next use tries again, and fails if this does.
    }
  }

  damageOf(): Damage {
    return this.#handle.inTransaction ? "statement" : "transaction";
  }

  release(): void {}

  #control(text: string): void {
    try {
      this.#statements.get(text).native.run();
    } catch (error) {
      throw translateError(error, text);
    }
  }

  #settleRollback(): void {
    if (!this.#owesRollback) return;
    this.#cursor?.interrupt();
    this.#cursor = undefined;
    if (this.#handle.inTransaction) execDespiteIterators(this.#handle, "rollback");
    this.#locks.noteLocks(false);
    // The schema's version may have gone back, to be used again for another schema.
    this.#statements.forgetIfChanged();
    this.#restoreWriting();
    this.#owesRollback = false;
  }

  #forbidWriting(): void {
    try {
      this.#madeReadOnly = singleValue(this.#handle, "pragma query_only") === 0;
      this.#handle.exec("pragma query_only = on");
    } catch (error) {
      this.rollback();
      throw error;
    }
  }

  #restoreWriting(): void {
    if (this.#madeReadOnly) execDespiteIterators(this.#handle, "pragma query_only = off");
    this.#madeReadOnly = false;
  }

  /** Runs an action that waits for locks without blocking the event loop. */
  #polling<T>(text: string, action: () => T, signal: AbortSignal | undefined): MaybePromise<T> {
    const result = this.#attempt(text, () => {
      this.#settleRollback();
      return this.#locks.run(text, action, signal);
    });
    if (!(result instanceof Promise)) return result;
    return result.catch((error: unknown) => {
      throw translateError(error, text);
    });
  }

  #attempt<T>(text: string, action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw translateError(error, text);
    }
  }
}
