import { mysqlDriving } from "../../dialects/mysql/driving.ts";
import {
  endsConnection,
  errnoOf,
  isFromReadOnlyServer,
  translateError,
} from "../../dialects/mysql/errors.ts";
import { checkNamesIn } from "../../dialects/mysql/names.ts";
import { mayLeaveState, withoutDelimiters } from "../../dialects/mysql/script.ts";
import { mayUnsettle } from "../../dialects/mysql/session-settings.ts";
import {
  kindOfStatement,
  MYSQL_SYNTAX,
  type StatementKind,
  transactionEnder,
} from "../../dialects/mysql/statement-shape.ts";
import { RowcastError } from "../../errors.ts";
import { cancelled } from "../../query/cancellation.ts";
import {
  type BeginOptions,
  type Connection,
  type Cursor,
  type Damage,
  type Description,
  NO_CHANGES,
  type Outcome,
  type RowSink,
} from "../../query/driver.ts";
import { significantTokens } from "../../sql/lexer.ts";
import type { Statement } from "../../sql/notation.ts";
import { sqlTypeOf } from "./cells/sql-types.ts";
import { MysqlCursor } from "./cursor.ts";
import type { Mysql2 } from "./native.ts";
import { interrupt } from "./session/interruption.ts";
import { AUTOCOMMIT, IN_TRANSACTION, type Reply, type RowReceiver } from "./session/protocol.ts";
import { NOT_PREPARABLE, type Session } from "./session/session.ts";

const NO_COLUMNS: readonly string[] = [];
const [DEADLOCK, INTERRUPTED] = [1213, 1317];

export interface Loan {
  readonly mysql: Mysql2;
  readonly session: Session;
  readonly keepsStatements: boolean;
  /** `unsettled` tells that the session's settings may no longer be ours. */
  giveBack(unsettled: boolean): void;
}

/** The first number of the server's summary is the rows that an update matched, or that an insert was given. */
function changesOf(reply: Reply, kind: StatementKind): number {
  if (kind === "read" || kind === "other" || kind === "savepoint") return 0;
  if (kind === "call") return reply.affectedRows;
  if (reply.rowCount !== undefined) return reply.rowCount;
  if (kind === "write") return reply.affectedRows;
  return Number(/: (\d+)/.exec(reply.summary)?.[1] ?? (kind === "merge" ? 1 : reply.affectedRows));
}

function hasReturning(text: string): boolean {
  return [...significantTokens(text, MYSQL_SYNTAX)].some((token) => token.text === "returning");
}

/** A session, from its taking to its release. */
export class MysqlConnection implements Connection {
  readonly #loan: Loan;
  readonly #session: Session;
  /** Between our `begin` and its end, whatever the server has done meanwhile. */
  #began = false;
  #unsettled = false;
  /** Not to be used again: a script stopped before it could undo its settings or locks, or the server takes no writes. */
  #mustDiscard = false;

  constructor(loan: Loan) {
    this.#loan = loan;
    this.#session = loan.session;
  }

  run(statement: Statement, sink?: RowSink, signal?: AbortSignal): Promise<Outcome> {
    return this.#run(statement, sink, signal);
  }

  async #run(
    statement: Statement,
    receiver: RowReceiver | undefined,
    signal: AbortSignal | undefined,
  ): Promise<Outcome> {
    const session = this.#session;
    const kind = kindOfStatement(statement.text);
    if (kind === "other") this.#foresee(statement.text);
    let reply: Reply;
    try {
      if (signal?.aborted) throw cancelled(signal);
      const running = session.run(statement, { kind, keep: this.#loan.keepsStatements, receiver, signal });
      reply = await (signal === undefined ? running : this.#unlessAborted(running, signal));
    } catch (error) {
      throw await this.#failure(error, statement, signal);
    }
    // An interrupted sleep() ends as if all were well. A write that got through must not look cancelled.
    if (signal?.aborted && (kind === "read" || kind === "call")) throw cancelled(signal);
    if (kind === "call" || kind === "other") await this.#checkTransaction("statement");
    if (reply.rowCount === undefined) receiver?.open(NO_COLUMNS);
    if (kind === "read") return NO_CHANGES;
    return { changes: changesOf(reply, kind), insertId: reply.insertId };
  }

  async describe(statement: Statement, signal?: AbortSignal): Promise<Description> {
    const undescribable = (): RowcastError =>
      new RowcastError("UNSUPPORTED", "The server tells this statement's columns only when it runs.");
    const { text } = statement;
    const preparing = this.#session.fieldsOf(statement);
    const fields = await (signal === undefined ? preparing : this.#unlessAborted(preparing, signal)).catch(
      async (error: unknown) => {
        throw errnoOf(error) === NOT_PREPARABLE
          ? undescribable()
          : await this.#failure(error, statement, signal);
      },
    );
    if (fields.length === 0 && (kindOfStatement(text) === "call" || hasReturning(text)))
      throw undescribable();
    return { columns: fields.map(({ name }) => name), sqlTypes: fields.map(sqlTypeOf) };
  }

  cursor(statement: Statement, signal?: AbortSignal): Cursor {
    const start = async (receiver: RowReceiver, stopper: AbortSignal): Promise<void> => {
      await this.#run(statement, receiver, stopper);
    };
    const mayStop = kindOfStatement(statement.text) === "read";
    return new MysqlCursor(this.#session.transport.native, start, mayStop, signal);
  }

  async script(text: string, signal?: AbortSignal): Promise<void> {
    const plain = withoutDelimiters(text);
    if (/^[\s;]*$/.test(plain)) return;
    this.#foresee(plain);
    try {
      if (signal?.aborted) throw cancelled(signal);
      const running = this.#session.script(plain, signal);
      await (signal === undefined ? running : this.#unlessAborted(running, signal));
      if (signal?.aborted) throw cancelled(signal);
    } catch (error) {
      const failure = await this.#failure(error, { text, values: [] }, signal);
      if (!this.#began) await this.rollback();
      this.#mustDiscard ||= mayLeaveState(plain);
      throw failure;
    }
    await this.#checkTransaction("script");
  }

  async begin(options: BeginOptions): Promise<void> {
    try {
      for (const text of mysqlDriving.beginSql(options)) await this.#control(text);
    } catch (error) {
      // The level would otherwise pass to someone else's transaction.
      if (options.isolation !== undefined) this.#session.transport.destroy(error);
      throw error;
    }
    this.#began = true;
  }

  async commit(): Promise<void> {
    await this.#control("commit");
    this.#began = false;
  }

  async rollback(): Promise<void> {
    this.#began = false;
    await this.#ask(() => this.#session.query("rollback"));
  }

  damageOf(): Damage {
    return this.#isOpen() ? "statement" : "transaction";
  }

  get isLost(): boolean {
    return this.#session.transport.lost !== undefined;
  }

  abandon(): void {
    this.#session.transport.destroy(new Error("it was dropped, since the server did not answer"));
  }

  release(): void {
    // With `completion_type` set to chain, a commit opens the next transaction.
    if (this.#mustDiscard || this.#isOpen()) this.#session.transport.destroy();
    this.#loan.giveBack(this.#unsettled);
  }

  #isOpen(): boolean {
    return this.#session.transport.lost === undefined && (this.#session.status & IN_TRANSACTION) !== 0;
  }

  /** Looks at text that is not a plain read or write, before it is sent. */
  #foresee(text: string): void {
    checkNamesIn(text);
    this.#unsettled ||= mayUnsettle(text);
    const word = this.#began ? transactionEnder(text) : undefined;
    if (word === undefined) return;
    throw new RowcastError(
      "INVALID_STATEMENT",
      `On MySQL, ${word.toUpperCase()} ends the open transaction, whose writes could then not be rolled back together. Run it where no db.transaction() or db.beginTest() is open.`,
    );
  }

  /** A procedure or a script can start or end a transaction out of sight. */
  async #checkTransaction(what: "statement" | "script"): Promise<void> {
    if (this.#session.transport.lost !== undefined || this.#began === this.#isOpen()) return;
    // Whoever turned autocommit off on a held connection commits in a later statement.
    if (what === "statement" && !this.#began && (this.#session.status & AUTOCOMMIT) === 0) return;
    if (!this.#began) await this.rollback();
    throw new RowcastError(
      "INVALID_STATEMENT",
      this.#began
        ? `The ${what} ended the transaction that it ran in, so the writes before it may be committed. Run it where no db.transaction() or db.beginTest() is open.`
        : `The ${what} left a transaction open, so that transaction was rolled back. Add its COMMIT.`,
    );
  }

  async #control(text: string): Promise<void> {
    try {
      await this.#session.query(text);
    } catch (error) {
      throw await this.#failure(error, { text, values: [] }, undefined);
    }
  }

  /** A request of our own, without which the connection cannot be trusted. */
  async #ask(request: () => Promise<unknown>): Promise<void> {
    await request().catch((error: unknown) => this.#session.transport.destroy(error));
  }

  /** Ends only when the interruption is over too, so that it cannot hit a later statement. */
  async #unlessAborted<T>(running: Promise<T>, signal: AbortSignal): Promise<T> {
    let interruption: Promise<void> | undefined;
    const onAbort = (): void => {
      interruption = interrupt(this.#loan.mysql, this.#session, running);
    };
    signal.addEventListener("abort", onAbort);
    try {
      return await running;
    } finally {
      signal.removeEventListener("abort", onAbort);
      await interruption;
    }
  }

  /** Learns what a failure did to the connection and its transaction, and gives the error to throw. */
  async #failure(
    error: unknown,
    statement: Statement,
    signal: AbortSignal | undefined,
  ): Promise<RowcastError> {
    const session = this.#session;
    const errno = errnoOf(error);
    this.#mustDiscard ||= isFromReadOnlyServer(error);
    if (endsConnection(error)) session.transport.destroy(error);
    else if (errno === DEADLOCK) session.status &= ~IN_TRANSACTION;
    else if (errno !== undefined && (this.#began || kindOfStatement(statement.text) === "call"))
      await this.#ask(() => session.ping());
    const isCancelled =
      signal?.aborted &&
      (errno === INTERRUPTED || (kindOfStatement(statement.text) === "read" && errno !== DEADLOCK));
    return isCancelled ? cancelled(signal) : translateError(error, statement);
  }
}
