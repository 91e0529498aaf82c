import { postgresDriving } from "../../dialects/postgres/driving.ts";
import { connectionLost, translateError } from "../../dialects/postgres/errors.ts";
import { isServerError } from "../../dialects/postgres/server-error.ts";
import { statementsOf } from "../../dialects/postgres/syntax.ts";
import {
  type BoundStatement,
  bindValues,
  canBeDescribed,
  dependsOnType,
} from "../../dialects/postgres/values/parameters.ts";
import { QueryError, RowcastError } from "../../errors.ts";
import { cancelled } from "../../query/cancellation.ts";
import {
  type BeginOptions,
  type Connection,
  type Cursor,
  type Damage,
  NO_CHANGES,
  type Outcome,
  type RowSink,
} from "../../query/driver.ts";
import type { Parameter, Statement } from "../../sql/notation.ts";
import { untilDoneOrCancelled } from "./cancel.ts";
import { NO_COLUMNS } from "./cells.ts";
import { PortalCursor } from "./cursor.ts";
import { withoutDomains } from "./domains.ts";
import type { Exchange } from "./exchange.ts";
import { isRowStatement, type Link } from "./link.ts";
import type { LinkSource } from "./link-source.ts";

const WRITE_TAG = /^(?:INSERT \d+|UPDATE|DELETE|MERGE) (\d+)$/;
/** The classes of error that a statement parsed for an older schema can give, and "no such statement". */
const MAY_BE_OUTDATED = /^(?:0A|22|26|42|XX)/;
/** The server ended the session: by command or shutdown, or for being idle. */
const DISMISSALS = new Set(["57P01", "57P05"]);

/** A kept plan assumes a list of ten, and walks a longer one for each row. A fresh plan sees it, and hashes it. */
const LONGEST_LIST_OF_A_KEPT_PLAN = 100;

function isLongList(value: Parameter): boolean {
  return Array.isArray(value) && value.length > LONGEST_LIST_OF_A_KEPT_PLAN;
}

function codeOf({ failure }: Exchange): string {
  return isServerError(failure) ? failure.code : "";
}

/** The server answers in order, so a dismissal that comes before "bound" shows that the statement never ran. */
function neverRan(exchange: Exchange): boolean {
  return !exchange.isBound && DISMISSALS.has(codeOf(exchange));
}

/** One loan of a pooled connection. */
export class PostgresConnection implements Connection {
  readonly #source: LinkSource;
  readonly #prepares: boolean;
  #link: Link;
  #holdsLink = true;
  /** Nothing has run yet, so another connection would serve as well. */
  #isUnused = true;

  constructor(source: LinkSource, link: Link, prepares: boolean) {
    this.#source = source;
    this.#link = link;
    this.#prepares = prepares;
  }

  async run(statement: Statement, sink?: RowSink, signal?: AbortSignal): Promise<Outcome> {
    for (let mayRetry = true; ; ) {
      const bound = this.#bindAtOnce(statement) ?? (await this.#describe(statement, signal)).bound;
      if (signal?.aborted) throw cancelled(signal);
      const link = this.#link;
      const { statements, inTransaction } = link;
      const isKept = this.#prepares && isRowStatement(bound.text) && !statement.values.some(isLongList);
      const prepared = isKept ? statements.get(bound, inTransaction) : undefined;
      const isReused = prepared?.shape !== undefined;
      const exchange = link.execute(bound, { taker: sink, prepared });
      await this.#until(exchange, signal);
      if (exchange.failure === undefined) {
        this.#isUnused = false;
        if (prepared !== undefined) prepared.shape = exchange.shape;
        if (exchange.shape === NO_COLUMNS) sink?.open(NO_COLUMNS.columns);
        const changes = WRITE_TAG.exec(exchange.tag)?.[1];
        return changes === undefined ? NO_CHANGES : { changes: Number(changes) };
      }
      if (neverRan(exchange) && (await this.#replaceLink())) continue;
      if (prepared !== undefined && !(isReused && exchange.isBound)) statements.forget(prepared);
      const mayBeOutdated = !exchange.isBound && MAY_BE_OUTDATED.test(codeOf(exchange));
      if (mayBeOutdated) statements.forgetInferredTypes(bound.text);
      if (!(mayBeOutdated && isReused && mayRetry && !inTransaction))
        throw this.#errorOf(exchange.failure, statement, signal);
      mayRetry = false;
    }
  }

  async cursor(statement: Statement, signal?: AbortSignal): Promise<Cursor> {
    let bound = /^\s*select\b/i.test(statement.text) ? this.#bindAtOnce(statement) : undefined;
    if (bound === undefined) {
      const described = await this.#describe(statement, signal);
      if (!described.givesRows)
        throw new RowcastError(
          "INVALID_STATEMENT",
          "stream() needs a statement that gives rows. Use execute().",
        );
      bound = described.bound;
    }
    for (;;) {
      const cursor = new PortalCursor(this.#link, bound, signal, (failure) =>
        this.#errorOf(failure, statement, signal),
      );
      await cursor.arrival();
      if (neverRan(cursor.exchange) && (await this.#replaceLink())) continue;
      this.#isUnused = false;
      return cursor;
    }
  }

  async script(text: string, signal?: AbortSignal): Promise<void> {
    // The simple protocol does not show whether a statement has begun, so a dead connection is found first.
    if (this.#isUnused) await this.#control("");
    const wasInTransaction = this.#link.inTransaction;
    try {
      // Sent together they would form one transaction, which CREATE INDEX CONCURRENTLY refuses.
      for (const statement of statementsOf(text)) {
        if (signal?.aborted) throw cancelled(signal);
        await this.#control(statement, signal);
        if (wasInTransaction && !this.#link.inTransaction) {
          throw new RowcastError(
            "INVALID_STATEMENT",
            "The script ended the transaction that it ran in. Remove its COMMIT or ROLLBACK.",
          );
        }
      }
      if (wasInTransaction || !this.#link.inTransaction) return;
      throw new RowcastError(
        "INVALID_STATEMENT",
        "The script left a transaction open, which was rolled back. End it with COMMIT.",
      );
    } finally {
      if (!wasInTransaction) await this.rollback();
    }
  }

  async begin(options: BeginOptions, signal?: AbortSignal): Promise<void> {
    for (const text of postgresDriving.beginSql(options)) await this.#control(text, signal);
  }

  async commit(signal?: AbortSignal): Promise<void> {
    if (this.#link.loss !== undefined) throw connectionLost(this.#link.loss.cause, "commit");
    const exchange = this.#link.simple("commit");
    await this.#until(exchange, signal);
    if (exchange.failure !== undefined)
      throw this.#errorOf(exchange.failure, { text: "commit", values: [] }, signal);
    if (exchange.tag === "COMMIT") return;
    const message = "The transaction was rolled back, because a statement in it had failed.";
    throw new QueryError("TRANSACTION_ABORTED", message, { sql: "commit" });
  }

  async rollback(): Promise<void> {
    if (this.#link.inTransaction) await this.#link.simple("rollback").done;
  }

  damageOf(): Damage {
    const { loss, inTransaction, hasFailedTransaction } = this.#link;
    if (loss !== undefined || !inTransaction) return "transaction";
    return hasFailedTransaction ? "savepoint" : "statement";
  }

  get isLost(): boolean {
    // A link is given up for another only while nothing has run on it.
    return this.#holdsLink && this.#link.loss !== undefined;
  }

  abandon(): void {
    this.#isUnused = false;
    if (this.#holdsLink) this.#link.abandon(new Error("It was dropped, since the server did not answer"));
  }

  release(): void {
    if (this.#holdsLink) this.#source.give(this.#link);
    this.#holdsLink = false;
  }

  #bindAtOnce(statement: Statement): BoundStatement | undefined {
    if (!statement.values.some(dependsOnType)) return bindValues(statement);
    const inferred = this.#link.statements.inferredTypes(statement.text);
    return inferred && bindValues(statement, inferred);
  }

  async #describe(
    statement: Statement,
    signal: AbortSignal | undefined,
  ): Promise<{ bound: BoundStatement; givesRows: boolean }> {
    const untyped = bindValues(statement);
    if (!canBeDescribed(statement)) return { bound: untyped, givesRows: true };
    for (;;) {
      const exchange = this.#link.describe(untyped);
      await this.#until(exchange, signal);
      const { failure, parameterTypes, shape } = exchange;
      if (failure === undefined) {
        const types = await withoutDomains(this.#link, parameterTypes);
        this.#link.statements.noteInferredTypes(statement.text, types);
        return { bound: bindValues(statement, types), givesRows: shape !== NO_COLUMNS };
      }
      if (!(await this.#replaceLink())) throw this.#errorOf(failure, statement, signal);
    }
  }

  /** Runs text without parameters. The first on a connection must be safe to run twice. */
  async #control(text: string, signal?: AbortSignal): Promise<void> {
    let exchange: Exchange;
    do {
      exchange = this.#link.simple(text);
      await this.#until(exchange, signal);
    } while (exchange.failure !== undefined && (await this.#replaceLink()));
    if (exchange.failure !== undefined) throw this.#errorOf(exchange.failure, { text, values: [] }, signal);
    this.#isUnused = false;
  }

  #until(exchange: Exchange, signal: AbortSignal | undefined): Promise<void> {
    return signal === undefined ? exchange.done : untilDoneOrCancelled(this.#link, exchange, signal);
  }

  /** Takes another connection if this one died while it lay idle in the pool. */
  async #replaceLink(): Promise<boolean> {
    const { loss, idleSince } = this.#link;
    if (loss === undefined || idleSince === undefined || !this.#isUnused || !this.#holdsLink) return false;
    this.release();
    const link = await this.#source.take();
    // The caller may have given up meanwhile.
    if (!this.#isUnused) {
      this.#source.give(link);
      return false;
    }
    this.#link = link;
    this.#holdsLink = true;
    return true;
  }

  #errorOf(failure: unknown, statement: Statement, signal: AbortSignal | undefined): RowcastError {
    const { loss } = this.#link;
    this.#isUnused = false;
    if (signal?.aborted && (loss !== undefined || (isServerError(failure) && failure.code === "57014")))
      return cancelled(signal);
    if (loss === undefined) return translateError(failure, statement);
    return connectionLost(failure, statement.text);
  }
}
