import {
  BASE_TYPES_SQL,
  isPreparable,
  isRowStatement,
  postgresDriving,
  refuseCopy,
  withoutRows,
} from "../../dialects/postgres/driving.ts";
import { translateError } from "../../dialects/postgres/errors.ts";
import { isServerError } from "../../dialects/postgres/server-error.ts";
import { statementsOf } from "../../dialects/postgres/syntax.ts";
import {
  type BoundStatement,
  bindValues,
  canBeDescribed,
  dependsOnType,
} from "../../dialects/postgres/values/parameters.ts";
import { QueryError, RowcastError } from "../../errors.ts";
import { cancelled, GRACE_MS } from "../../query/cancellation.ts";
import {
  type BeginOptions,
  type Connection,
  type Cursor,
  type Damage,
  type Description,
  NO_CHANGES,
  type Outcome,
  type Read,
  type RowSink,
} from "../../query/driver.ts";
import { type Parameter, type Statement, wrongParameterCount } from "../../sql/notation.ts";
import { NO_COLUMNS } from "./cells.ts";
import { connectionLost } from "./errors.ts";
import { untilDone } from "./sessions/cancel.ts";
import type { Exchange } from "./sessions/exchange.ts";
import type { Session } from "./sessions/session.ts";
import type { SessionPool } from "./sessions/session-pool.ts";
import type { Prepared } from "./sessions/statements.ts";
import { typeNamesOf } from "./sessions/type-names.ts";

const WRITE_TAG = /^(?:INSERT|UPDATE|DELETE|MERGE)(?: \d+)? (\d+)$/;
const SELECT = /^\s*select\b/i;
/** Lower ids belong to built-in types. */
const FIRST_USER_TYPE = 16_384;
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

/** The server answers in order, so a dismissal may show that the statement never ran. */
function neverRan(exchange: Exchange): boolean {
  return !exchange.mayHaveRun && DISMISSALS.has(codeOf(exchange));
}

/** Replaces each domain with the type under it. If the lookup fails, so will the statement that follows it. */
async function withoutDomains(session: Session, types: readonly number[]): Promise<readonly number[]> {
  const own = types.filter((type) => type >= FIRST_USER_TYPE);
  if (own.length === 0) return types;
  const bases = new Map<unknown, unknown>();
  const taker = {
    open() {},
    accept: ([declared, base]: readonly unknown[]) => void bases.set(declared, base),
  };
  await session.execute({ text: BASE_TYPES_SQL, values: [`{${own}}`], types: [] }, { taker }).done;
  return types.map((type) => (bases.get(type) as number | undefined) ?? type);
}

/** One loan of a pooled connection. */
export class PostgresConnection implements Connection {
  readonly #source: SessionPool;
  readonly #prepares: boolean;
  #session: Session;
  #holdsSession = true;
  /** Nothing has run yet, so another connection would serve as well. */
  #isUnused = true;
  /** The search for another session, which reads that were sent together share. */
  #replacing: Promise<boolean> | undefined;
  /** The BEGIN of the open transaction, until the server has taken it. Nothing runs without it. */
  #begin: string | undefined;
  #hasBeginFailed = false;

  constructor(source: SessionPool, session: Session, prepares: boolean) {
    this.#source = source;
    this.#session = session;
    this.#prepares = prepares;
  }

  async run(statement: Statement, sink?: RowSink, signal?: AbortSignal): Promise<Outcome> {
    refuseCopy(statement.text);
    for (let isRetry = false; ; ) {
      const bound = this.#bindAtOnce(statement) ?? (await this.#bindByTypes(statement, signal)).bound;
      if (this.#begin !== undefined && !this.#session.carriesBegin) await this.#sendBegin(signal);
      if (signal?.aborted) throw cancelled(signal);
      const session = this.#session;
      const begin = this.#begin;
      const { statements, inTransaction } = session;
      const prepared = this.#preparedFor(statement, bound, isRetry);
      const isReused = prepared?.isSent === true;
      const exchange = session.execute(bound, { taker: sink, prepared, begin });
      if (prepared !== undefined) prepared.isSent = true;
      await untilDone(session, exchange, signal);
      if (exchange.failure === undefined) {
        this.#isUnused = false;
        this.#begin = undefined;
        if (prepared !== undefined) prepared.shape = exchange.shape;
        if (exchange.shape === NO_COLUMNS) sink?.open(NO_COLUMNS.columns);
        if (sink?.declare) sink.declare(await typeNamesOf(session, exchange.shape.fields));
        const changes = WRITE_TAG.exec(exchange.tag)?.[1];
        return changes === undefined ? NO_CHANGES : { changes: Number(changes) };
      }
      // After a BEGIN nothing can have been committed, and a read that was sent behind one that moves follows it.
      const mayMove =
        neverRan(exchange) ||
        (begin !== undefined && !exchange.mayHaveRun) ||
        this.#replacing !== undefined ||
        session !== this.#session;
      if (mayMove && (await this.#replaceSession(session))) continue;
      if (prepared !== undefined && !(isReused && exchange.mayHaveRun)) statements.forget(prepared);
      const mayBeOutdated = !exchange.mayHaveRun && MAY_BE_OUTDATED.test(codeOf(exchange));
      if (mayBeOutdated) statements.forgetInferredTypes(bound.text);
      isRetry = mayBeOutdated && isReused && !isRetry && !inTransaction;
      if (begin !== undefined) {
        // The transaction holds nothing yet, so it can start again.
        if (isRetry && session.inTransaction) await session.simple("rollback").done;
        else if (session.inTransaction) this.#begin = undefined;
        else if (!isRetry) this.#hasBeginFailed = true;
      }
      if (!isRetry) throw this.#errorOf(exchange.failure, statement, signal, session);
    }
  }

  runTogether(reads: readonly Read[]): Promise<Outcome>[] {
    return this.#session.together(() => reads.map(({ statement, sink }) => this.run(statement, sink)));
  }

  async describe(statement: Statement, signal?: AbortSignal): Promise<Description> {
    const { text, values } = statement;
    const bound = bindValues(statement);
    await this.#sendBegin(signal);
    let exchange = await this.#repeatable(statement, signal, (session) => session.describe(bound));
    const expected = exchange.parameterTypes.length;
    if (isPreparable(text) && expected !== values.length) throw wrongParameterCount(expected, values.length);
    if (exchange.givesRows && exchange.shape === NO_COLUMNS) {
      const empty = { ...bound, text: withoutRows(text), values: values.map(() => null) };
      exchange = await this.#repeatable(statement, signal, (session) => session.execute(empty, {}));
    }
    const { columns, fields } = exchange.shape;
    return { columns, sqlTypes: await typeNamesOf(this.#session, fields) };
  }

  async cursor(statement: Statement, signal?: AbortSignal): Promise<Cursor> {
    await this.#sendBegin(signal);
    let bound = SELECT.test(statement.text) ? this.#bindAtOnce(statement) : undefined;
    if (bound === undefined) {
      const described = await this.#bindByTypes(statement, signal);
      if (!described.givesRows)
        throw new RowcastError(
          "INVALID_STATEMENT",
          "stream() needs a statement that gives rows. Use execute().",
        );
      bound = described.bound;
    }
    const toError = (failure: unknown): RowcastError => this.#errorOf(failure, statement, signal);
    for (;;) {
      const session = this.#session;
      const cursor = session.cursor({ statement: bound, signal, toError });
      if (neverRan(await cursor.open()) && (await this.#replaceSession(session))) continue;
      this.#isUnused = false;
      return cursor;
    }
  }

  async script(text: string, signal?: AbortSignal): Promise<void> {
    await this.#sendBegin(signal);
    // The simple protocol does not show whether a statement has begun, so a dead connection is found first.
    if (this.#isUnused) await this.#control("");
    const wasInTransaction = this.#session.inTransaction;
    try {
      // Sent together they would form one transaction, which CREATE INDEX CONCURRENTLY refuses.
      for (const statement of statementsOf(text)) {
        if (signal?.aborted) throw cancelled(signal);
        refuseCopy(statement);
        await this.#control(statement, signal);
        if (wasInTransaction && !this.#session.inTransaction) {
          throw new RowcastError(
            "INVALID_STATEMENT",
            "The script ended the transaction that it ran in. Remove its COMMIT or ROLLBACK.",
          );
        }
      }
      if (wasInTransaction || !this.#session.inTransaction) return;
      throw new RowcastError(
        "INVALID_STATEMENT",
        "The script left a transaction open, which was rolled back. End it with COMMIT.",
      );
    } finally {
      if (!wasInTransaction) await this.rollback();
    }
  }

  /** BEGIN waits for the first statement, which saves a round trip. */
  begin(options: BeginOptions): void {
    [this.#begin] = postgresDriving.beginSql(options);
    this.#hasBeginFailed = false;
  }

  async commit(signal?: AbortSignal): Promise<void> {
    const session = this.#session;
    if (this.#begin !== undefined && !this.#hasBeginFailed && this.#holdsSession) {
      this.#begin = undefined;
      return;
    }
    if (session.loss !== undefined) throw connectionLost(session.loss.cause, "commit");
    if (this.#begin === undefined) {
      const exchange = session.simple("commit");
      await untilDone(session, exchange, signal);
      if (exchange.failure !== undefined)
        throw this.#errorOf(exchange.failure, { text: "commit", values: [] }, signal);
      if (exchange.tag === "COMMIT") return;
    }
    const message = "The transaction was rolled back, because a statement in it had failed.";
    throw new QueryError("TRANSACTION_ABORTED", message, { sql: "commit" });
  }

  async rollback(): Promise<void> {
    this.#begin = undefined;
    if (this.#session.inTransaction) await this.#session.simple("rollback").done;
  }

  damageOf(): Damage {
    if (this.#begin !== undefined)
      return this.#hasBeginFailed || !this.#holdsSession ? "transaction" : "statement";
    const { loss, inTransaction, hasFailedTransaction } = this.#session;
    if (loss !== undefined || !inTransaction) return "transaction";
    return hasFailedTransaction ? "savepoint" : "statement";
  }

  get isLost(): boolean {
    // A session is given up for another only while nothing has run on it.
    return this.#holdsSession && this.#session.loss !== undefined;
  }

  abandon(): void {
    this.#isUnused = false;
    if (!this.#holdsSession) return;
    // The server notices a closed connection only when it next writes to it.
    if (this.#session.isBusy) this.#session.requestCancel(GRACE_MS).catch(() => {});
    this.#session.abandon(new Error("It was dropped, since the server did not answer"));
  }

  release(): void {
    if (this.#holdsSession) this.#source.give(this.#session);
    this.#holdsSession = false;
  }

  /** An outdated statement fails, and would take its transaction with it, unless it is the first. */
  #preparedFor({ values }: Statement, bound: BoundStatement, isRetry: boolean): Prepared | undefined {
    if (!this.#prepares || !isRowStatement(bound.text) || values.some(isLongList)) return undefined;
    const { statements, inTransaction, carriesBegin } = this.#session;
    if (inTransaction) return carriesBegin ? statements.get(bound, "locked") : undefined;
    // A transaction's write never rests on the types that its columns had a moment ago.
    const isFresh = isRetry || (this.#begin !== undefined && !SELECT.test(bound.text));
    return statements.get(bound, isFresh ? "none" : "recent");
  }

  async #sendBegin(signal: AbortSignal | undefined): Promise<void> {
    if (this.#begin === undefined) return;
    this.#hasBeginFailed = true;
    await this.#control(this.#begin, signal);
    this.#begin = undefined;
  }

  #bindAtOnce(statement: Statement): BoundStatement | undefined {
    if (!statement.values.some(dependsOnType)) return bindValues(statement);
    const inferred = this.#session.statements.inferredTypes(statement.text);
    return inferred && bindValues(statement, inferred);
  }

  async #bindByTypes(
    statement: Statement,
    signal: AbortSignal | undefined,
  ): Promise<{ bound: BoundStatement; givesRows: boolean }> {
    const untyped = bindValues(statement);
    if (!canBeDescribed(statement)) return { bound: untyped, givesRows: true };
    await this.#sendBegin(signal);
    const exchange = await this.#repeatable(statement, signal, (each) => each.describe(untyped));
    const types = await withoutDomains(this.#session, exchange.parameterTypes);
    this.#session.statements.noteInferredTypes(statement.text, types);
    return { bound: bindValues(statement, types), givesRows: exchange.givesRows };
  }

  /** Runs text without parameters. The first on a connection must be safe to run twice. */
  async #control(text: string, signal?: AbortSignal): Promise<void> {
    await this.#repeatable({ text, values: [] }, signal, (session) => session.simple(text));
    this.#isUnused = false;
  }

  /** Completes an exchange that may be started again on another session, if this one died while idle. */
  async #repeatable(
    statement: Statement,
    signal: AbortSignal | undefined,
    start: (session: Session) => Exchange,
  ): Promise<Exchange> {
    for (;;) {
      const session = this.#session;
      const exchange = start(session);
      await untilDone(session, exchange, signal);
      if (exchange.failure === undefined) return exchange;
      if (!(await this.#replaceSession(session)))
        throw this.#errorOf(exchange.failure, statement, signal, session);
    }
  }

  /** Takes another session if this one died while it lay idle in the pool. Tells whether there is another. */
  async #replaceSession(dead: Session): Promise<boolean> {
    if (dead !== this.#session) return this.#holdsSession || (this.#replacing ?? false);
    if (dead.loss !== undefined && dead.idleSince !== undefined && this.#isUnused && this.#holdsSession) {
      this.release();
      this.#replacing = this.#takeAnother();
    }
    return this.#holdsSession ? false : (this.#replacing ?? false);
  }

  async #takeAnother(): Promise<boolean> {
    const session = await this.#source.take();
    // The caller may have given up meanwhile.
    if (!this.#isUnused) {
      this.#source.give(session);
      return false;
    }
    this.#session = session;
    this.#holdsSession = true;
    this.#replacing = undefined;
    return true;
  }

  #errorOf(
    failure: unknown,
    statement: Statement,
    signal: AbortSignal | undefined,
    { loss } = this.#session,
  ): RowcastError {
    this.#isUnused = false;
    if (signal?.aborted && (loss !== undefined || (isServerError(failure) && failure.code === "57014")))
      return cancelled(signal);
    if (loss === undefined) return translateError(failure, statement);
    return connectionLost(failure, statement.text);
  }
}
