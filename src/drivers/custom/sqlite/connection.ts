import { translateError } from "../../../dialects/sqlite/errors.ts";
import { LockPoller } from "../../../dialects/sqlite/lock-polling.ts";
import { checkDescribable } from "../../../dialects/sqlite/statement-shape.ts";
import { narrowIntegers } from "../../../dialects/sqlite/values.ts";
import { RowcastError } from "../../../errors.ts";
import { andThen, type MaybePromise } from "../../../query/driver.ts";
import { SqliteCursor } from "../../sqlite/cursor.ts";
import type { Connection, Cursor, Result, Row, Statement } from "../seam.ts";
import { cursorOver } from "../whole-result.ts";
import { checkedKindOf, type StatementKind } from "./statement-kind.ts";

function atOnce<T>(answer: MaybePromise<T>): T {
  if (!(answer instanceof Promise)) return answer;
  answer.catch(() => {});
  throw new RowcastError(
    "INVALID_ARGUMENT",
    'A SQLite driver whose "run" gives no promise must give none from "script" or a cursor either.',
  );
}

function narrowed(rows: readonly Row[]): readonly Row[] {
  for (const row of rows) narrowIntegers(row as unknown[]);
  return rows;
}

/** SQLite's count of changes is that of the last write, whatever has run since. */
function changesOf({ columns, rows, changes }: Result, kind: StatementKind): number {
  if (kind === "returning") return rows.length;
  return kind === "rows" && columns.length === 0 ? changes : 0;
}

function* rowsOf(cursor: Cursor): Generator<Row> {
  try {
    for (let rows = atOnce(cursor.next()); rows.length > 0; rows = atOnce(cursor.next())) yield* rows;
  } finally {
    atOnce(cursor.close());
  }
}

/**
 * A driver's connection, with what every driver of SQLite needs. One that runs on this thread must not
 * block it, so its locks are polled for and its rows are read in bounded batches.
 */
export class SqliteConnection implements Connection {
  readonly release: Connection["release"];
  readonly abandon: Connection["abandon"];
  readonly defineFunction: Connection["defineFunction"];
  readonly describe: Connection["describe"];
  readonly #own: Connection;
  /** Null if the driver answers by promises, and undefined until that is known. */
  #poller: LockPoller | null | undefined;
  #cursor: SqliteCursor | undefined;

  constructor(own: Connection) {
    this.#own = own;
    this.release = own.release?.bind(own);
    this.abandon = own.abandon?.bind(own);
    this.defineFunction = own.defineFunction?.bind(own);
    this.describe =
      own.describe &&
      ((statement) => {
        checkDescribable(statement.text);
        checkedKindOf(statement);
        return own.describe!(statement);
      });
  }

  get state(): Connection["state"] {
    return this.#own.state;
  }

  run(statement: Statement, signal?: AbortSignal): MaybePromise<Result> {
    const { text } = statement;
    const kind = checkedKindOf(statement);
    if (text === "rollback") this.#interruptCursor();
    const running = this.#withPoller((poller) => {
      if (poller === null) return this.#own.run(statement, signal);
      const run = (): Result => atOnce(this.#own.run(statement, signal));
      // A transaction may wait long for another process, so it never does so by blocking.
      if (poller.isNeeded(signal) || /^(?:begin|commit)\b/.test(text)) return poller.run(text, run, signal);
      try {
        return run();
      } finally {
        poller.noteLocks();
      }
    });
    return andThen(running, (result) => ({
      columns: result.columns,
      sqlTypes: result.sqlTypes,
      rows: narrowed(result.rows),
      changes: changesOf(result, kind),
    }));
  }

  script(text: string, signal?: AbortSignal): MaybePromise<void> {
    return this.#withPoller((poller) =>
      poller?.isNeeded(signal)
        ? poller.runScript(text, (each) => atOnce(this.#own.script(each, signal)), signal)
        : this.#own.script(text, signal),
    );
  }

  async cursor(statement: Statement, signal?: AbortSignal): Promise<Cursor> {
    const kind = checkedKindOf(statement);
    const poller = await this.#withPoller((poller) => poller);
    if (poller === null) {
      const cursor = await this.#ownCursor(statement, kind, signal);
      return {
        get columns() {
          return cursor.columns;
        },
        next: () => andThen(cursor.next(), narrowed),
        close: () => cursor.close(),
      };
    }
    const control = (text: string, signal?: AbortSignal): unknown => this.run({ text, values: [] }, signal);
    // Left to itself, a write would commit on its last step, where a lock can be neither waited for nor always noticed.
    const ownsTransaction = kind === "returning" && this.state === "idle";
    const finish = async (): Promise<void> => {
      this.#cursor = undefined;
      poller.noteLocks(false);
      if (!ownsTransaction) return;
      try {
        if (this.state !== "idle" && !signal?.aborted) await control("commit", signal);
      } finally {
        if (this.state !== "idle") await control("rollback");
      }
    };
    const open = (): Cursor => {
      const cursor = atOnce(this.#ownCursor(statement, kind, signal));
      this.#cursor = new SqliteCursor({
        rows: rowsOf(cursor),
        columns: () => [...cursor.columns],
        toError: (cause) => translateError(cause, statement.text),
        finish,
      });
      poller.noteLocks(true);
      return this.#cursor as Cursor;
    };
    if (ownsTransaction) await control("begin immediate", signal);
    try {
      return await poller.run(statement.text, open, signal);
    } catch (error) {
      await finish();
      throw error;
    }
  }

  #ownCursor(
    statement: Statement,
    kind: StatementKind,
    signal: AbortSignal | undefined,
  ): MaybePromise<Cursor> {
    const own = this.#own;
    const opening =
      own.cursor === undefined
        ? andThen(own.run(statement, signal), cursorOver)
        : own.cursor(statement, signal);
    // A pragma may write, and may not run in a transaction, so it is run to its end at once.
    if (kind !== "other" || opening instanceof Promise) return opening;
    const rows = [...rowsOf(opening)];
    return cursorOver({ columns: opening.columns, rows });
  }

  #interruptCursor(): void {
    this.#cursor?.interrupt();
    this.#cursor = undefined;
    this.#poller?.noteLocks(false);
  }

  #withPoller<T>(use: (poller: LockPoller | null) => MaybePromise<T>): MaybePromise<T> {
    if (this.#poller !== undefined) return use(this.#poller);
    const pragma = (text: string): MaybePromise<Result> =>
      this.#own.run({ text: `pragma ${text}`, values: [] });
    const answer = pragma("busy_timeout");
    if (answer instanceof Promise) {
      this.#poller = null;
      // A hosted SQLite may refuse the pragma, which has already told what we asked.
      return answer.catch(() => {}).then(() => use(null));
    }
    const inTransaction = (): boolean => this.state === "in transaction";
    this.#poller = new LockPoller({
      // A handle that is closed under us says no more than that it is in no transaction.
      isOpen: () => inTransaction() || this.#cursor !== undefined,
      inTransaction,
      pragma: (text) => Number(atOnce(pragma(text)).rows[0]?.[0]),
    });
    return use(this.#poller);
  }
}
