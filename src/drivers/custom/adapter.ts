import { kindOf } from "../../base/show.ts";
import type { Cell } from "../../columns/codec.ts";
import type { DatabaseDialect, PlainValue } from "../../dialects/database-dialect.ts";
import { messageOf, QueryError, RowcastError } from "../../errors.ts";
import { cancelled } from "../../query/cancellation.ts";
import {
  andThen,
  type BeginOptions,
  type Connection,
  type Cursor,
  type Damage,
  type Description,
  type Driver,
  type MaybePromise,
  type Outcome,
  type RowSink,
} from "../../query/driver.ts";
import type { Statement } from "../../sql/notation.ts";
import * as seam from "./seam.ts";
import { cursorOver } from "./whole-result.ts";

function bare(text: string): Statement {
  return { text, values: [] };
}

/** A connection of a driver from outside, with what rowcast needs beyond the public interface. */
class AdaptedConnection implements Connection {
  readonly abandon: (() => void) | undefined;
  readonly #connection: seam.Connection;
  readonly #dialect: DatabaseDialect;
  #afterEnd: readonly string[] = [];
  /** A rollback has failed on a connection that cannot be dropped. Nothing may run until it has been made up for. */
  #owesRollback = false;

  constructor(connection: seam.Connection, dialect: DatabaseDialect) {
    this.#connection = connection;
    this.#dialect = dialect;
    this.abandon = connection.abandon?.bind(connection);
  }

  get isLost(): boolean {
    return this.#connection.state === "lost";
  }

  get #inTransaction(): boolean {
    return this.#connection.state === "in transaction" || this.#connection.state === "failed";
  }

  async setUp(): Promise<void> {
    const { functions = {}, setUpSql } = this.#dialect.driving;
    for (const [name, implementation] of Object.entries(functions))
      this.#connection.defineFunction?.(name, implementation as (...cells: PlainValue[]) => PlainValue);
    if (setUpSql !== undefined) await this.script(setUpSql);
  }

  run(statement: Statement, sink?: RowSink, signal?: AbortSignal): MaybePromise<Outcome> {
    return andThen(
      this.#send(statement, signal, (plain) => this.#connection.run(plain, signal)),
      ({ columns, sqlTypes, rows, changes, insertId }) => {
        sink?.open(columns);
        if (sqlTypes !== undefined) sink?.declare?.(sqlTypes);
        for (const row of rows) sink?.accept(row);
        return insertId === undefined ? { changes } : { changes, insertId };
      },
    );
  }

  async describe(statement: Statement, signal?: AbortSignal): Promise<Description> {
    const describe = this.#connection.describe?.bind(this.#connection);
    if (describe === undefined)
      throw new RowcastError(
        "UNSUPPORTED",
        'The driver has no "describe", so it cannot tell a statement\'s columns.',
      );
    const { columns, sqlTypes = columns.map(() => null) } = await this.#send(statement, signal, describe);
    return { columns, sqlTypes };
  }

  async cursor(statement: Statement, signal?: AbortSignal): Promise<Cursor> {
    const connection = this.#connection;
    const cursor = await this.#send(statement, signal, async (plain): Promise<seam.Cursor> => {
      if (connection.cursor !== undefined) return connection.cursor(plain, signal);
      return cursorOver(await connection.run(plain, signal));
    });
    return {
      get columns() {
        return cursor.columns;
      },
      next: () => this.#translating(statement, signal, () => cursor.next() as MaybePromise<Cell[][]>),
      close: () => this.#translating(statement, undefined, () => cursor.close()),
    };
  }

  async script(text: string, signal?: AbortSignal): Promise<void> {
    if (this.#owesRollback) await this.#endTransaction();
    const wasInTransaction = this.#inTransaction;
    try {
      await this.#translating(bare(text), signal, () => this.#connection.script(text, signal));
      if (this.#inTransaction === wasInTransaction) return;
      throw new RowcastError(
        "INVALID_STATEMENT",
        wasInTransaction
          ? "The script ended the transaction that it ran in. Remove its COMMIT or ROLLBACK."
          : "The script left a transaction open, so that transaction was rolled back. Add its COMMIT.",
      );
    } finally {
      if (!wasInTransaction) await this.rollback();
    }
  }

  async begin(options: BeginOptions, signal?: AbortSignal): Promise<void> {
    if (this.#owesRollback) await this.#endTransaction();
    const { driving } = this.#dialect;
    const ask = async (text: string): Promise<unknown> =>
      (await this.#send(bare(text), signal, (plain) => this.#connection.run(plain, signal))).rows[0]?.[0];
    const wasInTransaction = this.#inTransaction;
    this.#afterEnd = (await driving.afterEndSql?.(options, ask)) ?? [];
    try {
      for (const text of driving.beginSql(options)) await this.run(bare(text), undefined, signal);
    } catch (error) {
      // A transaction that was already open belongs to the connection's owner.
      if (!wasInTransaction) await this.rollback();
      throw error;
    }
  }

  async commit(signal?: AbortSignal): Promise<void> {
    // PostgreSQL would answer COMMIT with a rollback, and no error.
    if (this.#connection.state === "failed")
      throw new RowcastError(
        "TRANSACTION_ABORTED",
        "A statement in the transaction failed, so it cannot commit.",
      );
    await this.run(bare("commit"), undefined, signal);
    await this.rollback();
  }

  async rollback(): Promise<void> {
    try {
      await this.#endTransaction();
    } catch {
      this.abandon?.();
    }
  }

  async #endTransaction(): Promise<void> {
    this.#owesRollback = true;
    for (const text of [...(this.#inTransaction ? ["rollback"] : []), ...this.#afterEnd])
      await this.#translating(bare(text), undefined, () => this.#connection.run({ text, values: [] }));
    this.#afterEnd = [];
    this.#owesRollback = false;
  }

  damageOf(): Damage {
    if (!this.#inTransaction) return "transaction";
    return this.#connection.state === "failed" ? "savepoint" : "statement";
  }

  release(): void {
    this.#connection.release?.();
  }

  #send<T>(
    statement: Statement,
    signal: AbortSignal | undefined,
    send: (plain: seam.Statement) => MaybePromise<T>,
  ): MaybePromise<T> {
    if (this.#owesRollback) return this.#endTransaction().then(() => this.#send(statement, signal, send));
    const { text } = statement;
    const inferTypes = this.#connection.parameterTypes?.bind(this.#connection, text);
    return this.#translating(statement, signal, () =>
      andThen(this.#dialect.driving.plainValues(statement, inferTypes), (plain) => send({ ...plain, text })),
    );
  }

  #translating<T>(
    statement: Statement,
    signal: AbortSignal | undefined,
    call: () => MaybePromise<T>,
  ): MaybePromise<T> {
    const fail = (cause: unknown): never => {
      if (cause instanceof RowcastError) throw cause;
      if (signal?.aborted) throw cancelled(signal);
      if (!this.isLost) throw this.#dialect.driving.translateError(cause, statement);
      const message = `The connection was lost, which rolls back an open transaction: ${messageOf(cause)}`;
      throw new QueryError("CONNECTION_LOST", message, { sql: statement.text, cause });
    };
    try {
      if (signal?.aborted) throw cancelled(signal);
      const result = call();
      return result instanceof Promise ? result.catch(fail) : result;
    } catch (error) {
      return fail(error);
    }
  }
}

export function isCustomDriver(value: object): value is seam.Driver {
  return (value as Partial<seam.Driver>).dialect instanceof seam.Dialect;
}

const adapted = new WeakMap<seam.Connection, AdaptedConnection>();

/** A driver of the public interface as one of our own. */
export function adapt(driver: seam.Driver): Driver {
  const { capacity, dialect } = driver;
  if (!Number.isInteger(capacity) || capacity < 1 || typeof driver.acquire !== "function") {
    const got = `${kindOf(capacity)} and ${kindOf(driver.acquire)}`;
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `A driver needs a "capacity" from 1 and a function "acquire", got ${got}.`,
    );
  }

  async function setUp(connection: seam.Connection): Promise<AdaptedConnection> {
    const fresh = new AdaptedConnection(dialect.wrap(connection), dialect.parts);
    try {
      await fresh.setUp();
    } catch (error) {
      fresh.release();
      throw error;
    }
    adapted.set(connection, fresh);
    return fresh;
  }

  function failed(cause: unknown): never {
    if (cause instanceof RowcastError) throw cause;
    throw new RowcastError("CONNECTION_FAILED", `Cannot connect: ${messageOf(cause)}`, { cause });
  }

  return {
    dialect: dialect.parts,
    capacity,
    resource: driver,
    acquire() {
      try {
        const connection = andThen(driver.acquire(), (own) => adapted.get(own) ?? setUp(own));
        return connection instanceof Promise ? connection.catch(failed) : connection;
      } catch (error) {
        return failed(error);
      }
    },
    close: () => driver.close?.(),
  };
}
