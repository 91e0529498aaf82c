import type { Cell } from "../columns/codec.ts";
import { messageOf, QueryError } from "../errors.ts";
import { plainlyWrites } from "../sql/effect.ts";
import type { Statement } from "../sql/notation.ts";
import { Call, type CallOptions } from "./call.ts";
import { eitherSignal, unlessAborted, watched } from "./cancellation.ts";
import type { ReadRows } from "./dialect.ts";
import type { Description, MaybePromise, Outcome } from "./driver.ts";
import type { Engine } from "./engine.ts";
import type { ConnectionSource } from "./pooling/pool.ts";
import { RowStream } from "./row-stream.ts";
import type { RowView } from "./row-view.ts";
import { CellSink, type CountingSink } from "./sinks.ts";
import { type StatementTrace, statementTracer, transactionTracer } from "./tracing.ts";
import { ambientScope, runInside, runOutside } from "./transactions/ambient.ts";
import { ReadOnlySource } from "./transactions/read-only-source.ts";
import { openScopeAround, type Scope, unkeptScopeAround, writeAfterRollback } from "./transactions/scope.ts";
import { checkKeepsTransaction } from "./transactions/script-check.ts";
import {
  holdConnection,
  runAfterCommit,
  runTransaction,
  type TransactionOptions,
} from "./transactions/transaction.ts";

export interface RunOptions extends CallOptions {
  readonly signal?: AbortSignal;
  /** The statement only reads, and may go to a replica when no transaction is open. */
  readonly replica?: boolean;
  /** The statement only reads, and may go to the driver's spare reader when no transaction is open. */
  readonly mayUseSpare?: boolean;
}

export interface Batch {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

type Work<T> = (session: Session) => MaybePromise<T>;

export const HOUSEKEEPING: RunOptions = { housekeeping: true };

/** Runs statements: in the transaction that it belongs to, else in the one around the caller, else on the pool. */
export class Session {
  readonly engine: Engine;
  readonly view: RowView;
  readonly #own: Scope | undefined;
  readonly #signal: AbortSignal | undefined;

  /** @param signal Cancels all that is run through this session. */
  constructor(engine: Engine, own?: Scope, signal?: AbortSignal, view: RowView = {}) {
    this.engine = engine;
    this.view = view;
    this.#own = own;
    this.#signal = signal;
  }

  /** The scope that a call made now would run in. */
  get scope(): Scope | undefined {
    return this.#own?.finished ? this.#own : openScopeAround(this.#origin());
  }

  /** What cancels a call that is made now. */
  get signal(): AbortSignal | undefined {
    return eitherSignal(this.#signal, this.scope?.signal);
  }

  get inTransaction(): boolean {
    return this.scope?.inTransaction === true;
  }

  /** For work of several statements: if its transaction ends midway, the rest must fail and not run outside it. */
  pinned(signal?: AbortSignal): Session {
    const { scope } = this;
    if (scope === this.#own && signal === undefined) return this;
    return new Session(this.engine, scope, eitherSignal(this.#signal, signal), this.view);
  }

  /** The same session, whose repositories see other rows. */
  viewing(view: RowView): Session {
    return new Session(this.engine, this.#own, this.#signal, { ...this.view, ...view });
  }

  run(statement: Statement, sink?: CountingSink, options?: RunOptions): MaybePromise<Outcome> {
    return this.#send(statement, sink, options);
  }

  /** Reads rows as housekeeping. */
  get readRows(): ReadRows {
    return this.rowReader(HOUSEKEEPING);
  }

  rowReader(options: RunOptions): ReadRows {
    return async (statement) => {
      const sink = new CellSink();
      await this.run(statement, sink, options);
      return sink.rows;
    };
  }

  /** A statement's columns, from preparing it. Nothing runs. */
  async describe(statement: Statement, options?: RunOptions): Promise<Description> {
    return this.#route("select", false, options, async (source, signal) => {
      const connection = await source.take(signal);
      try {
        return await watched(connection, signal, this.engine.statementTimeoutMs, (stopper) =>
          connection.describe(statement, stopper),
        );
      } catch (error) {
        source.noteFailure(error, connection);
        throw error;
      } finally {
        source.give(connection);
      }
    });
  }

  async script(text: string, options?: RunOptions): Promise<void> {
    const { scope, engine } = this;
    if (this.inTransaction || engine.isDiverted) checkKeepsTransaction(text, engine.dialect);
    try {
      await this.#send({ text, values: [] }, "script", options);
    } finally {
      this.noteSchemaChange(scope);
    }
  }

  /** Makes repositories read the catalog again: now, and when the transaction commits or rolls back. */
  noteSchemaChange(scope: Scope | undefined = this.scope): void {
    this.engine.schemaEpoch++;
    if (scope !== undefined) scope.changedSchema = true;
  }

  /** The rows in batches. There is always a first batch, which tells the columns and may be empty. */
  async *batches(statement: Statement, options?: RunOptions): AsyncGenerator<Batch> {
    const { engine } = this;
    const start = performance.now();
    const trace: StatementTrace = { dialect: engine.dialect.name, sql: statement.text };
    const endTrace =
      statementTracer.isWanted && !options?.housekeeping ? statementTracer.open(trace) : undefined;
    let stream: RowStream | undefined;
    let rowCount = 0;
    let failure: { error: unknown } | undefined;
    try {
      stream = await this.#route(statement.text, false, options, (source, signal) =>
        RowStream.open(engine, source, statement, signal),
      );
      for (
        let rows: Cell[][] | undefined = (await stream.next()) ?? [];
        rows !== undefined;
        rows = await stream.next()
      ) {
        rowCount += rows.length;
        yield { columns: stream.columns, rows };
      }
    } catch (error) {
      failure = { error };
      throw error;
    } finally {
      await stream?.close();
      // A reader may leave a query early, but must learn that a write did not take effect.
      const unreported =
        failure === undefined && stream?.failure && plainlyWrites(statement.text, engine.dialect.syntax);
      if (unreported) failure = stream!.failure;
      trace.rowCount = rowCount;
      endTrace?.(failure);
      if (!options?.housekeeping)
        engine.report({ sql: statement.text, durationMs: performance.now() - start, rowCount, ...failure });
      // biome-ignore lint/correctness/noUnsafeFinally: leaving a generator early runs only this block
      if (unreported) throw failure!.error;
    }
  }

  /** A transaction or a savepoint, which `db` joins inside the work. Only a user's obeys `joinTransactions`. */
  transaction<T>(work: Work<T>, options: TransactionOptions = {}, isUsers = false): Promise<T> {
    return this.#transaction((scope) => this.#inside(scope, work, isUsers), options);
  }

  /** As `transaction`, for work of our own that uses only the session it is given. That costs less. */
  atomically<T>(work: Work<T>): Promise<T> {
    return this.#transaction((scope) => work(new Session(this.engine, scope, undefined, this.view)), {});
  }

  /** Holds one connection, outside any transaction unless one is open. `db` joins it inside the work. */
  onOneConnection<T>(
    work: Work<T>,
    options?: { readonly signal?: AbortSignal },
    isUsers = false,
  ): Promise<T> {
    const signal = eitherSignal(this.#signal, options?.signal);
    return this.#asWriter(signal, async (scope) =>
      scope === undefined
        ? holdConnection(this.engine, (held) => this.#inside(held, work, isUsers), signal)
        : work(this.pinned(signal)),
    );
  }

  outside<T>(callback: () => T): T {
    return runOutside(this.engine, callback);
  }

  /** Leaves a callback with the innermost transaction that is undecided, or runs it if all have committed. */
  async afterCommit(callback: () => unknown): Promise<void> {
    let scope = this.#origin();
    while (scope?.outcome === "kept") scope = scope.parent;
    if (!scope?.inTransaction) return runAfterCommit(this.engine, openScopeAround(scope), callback);
    if (scope.outcome === undefined) scope.afterCommit.push(callback);
  }

  /**
   * The innermost scope that a call made now comes from, which may have finished. An outer `tx` that
   * is used inside a savepoint comes from the savepoint: waiting for its end would never end.
   */
  #origin(): Scope | undefined {
    const own = this.#own;
    const ambient = ambientScope(this.engine);
    if (ambient === undefined) return own;
    if (own !== undefined) return ambient.isWithin(own) ? ambient : own;
    return this.engine.joinsTransactions || ambient.isInternal || !ambient.inTransaction
      ? ambient
      : undefined;
  }

  /** The finished scope that keeps its leftover code from writing, for now or for good. */
  #unkeptScope(): Scope | undefined {
    return this.#own?.finished ? undefined : unkeptScopeAround(this.#origin());
  }

  #inside<T>(scope: Scope, work: Work<T>, isUsers: boolean): MaybePromise<T> {
    const { parent } = scope;
    scope.isInternal = parent?.isInternal === true || (!isUsers && !parent?.inTransaction);
    return runInside(this.engine, scope, () => work(new Session(this.engine, scope, undefined, this.view)));
  }

  #transaction<T>(work: (scope: Scope) => MaybePromise<T>, options: TransactionOptions): Promise<T> {
    const signal = eitherSignal(this.#signal, options.signal);
    const run = (parent: Scope | undefined): Promise<T> =>
      runTransaction(this.engine, parent, work, signal === options.signal ? options : { ...options, signal });
    const start = (parent: Scope | undefined): Promise<T> =>
      transactionTracer.isWanted
        ? transactionTracer.trace(
            { dialect: this.engine.dialect.name, isSavepoint: parent?.inTransaction === true },
            () => run(parent),
          )
        : run(parent);
    if (!options.independent) return this.#asWriter(signal, start);
    const { scope } = this;
    return start(scope?.inTransaction || scope?.finished ? undefined : scope);
  }

  /** Starts something that leftover code may do only if its transaction committed. */
  #asWriter<T>(signal: AbortSignal | undefined, start: (scope: Scope | undefined) => Promise<T>): Promise<T> {
    const unkept = this.#unkeptScope();
    if (unkept === undefined) return start(this.scope);
    if (unkept.outcome !== undefined) return Promise.reject(writeAfterRollback());
    return unlessAborted(unkept.ended, signal).then(() => this.#asWriter(signal, start));
  }

  /** Decides where a statement gets its connection, and which signal cancels it. */
  #route<T>(
    text: string,
    isScript: boolean,
    options: RunOptions | undefined,
    use: (source: ConnectionSource, signal: AbortSignal | undefined) => MaybePromise<T>,
  ): MaybePromise<T> {
    const { engine, scope } = this;
    const signal = eitherSignal(eitherSignal(options?.signal, this.#signal), scope?.signal);
    const unkept = this.#unkeptScope();
    if (unkept === undefined) {
      if (scope !== undefined || !options?.replica || engine.replicas === undefined)
        return use(scope ?? (options?.mayUseSpare ? engine.readingPool() : engine.primary), signal);
      return engine.replicas.read((pool) => use(pool, signal));
    }
    if (unkept.outcome === undefined)
      return unlessAborted(unkept.ended, signal).then(() => this.#route(text, isScript, options, use));
    if (isScript || plainlyWrites(text, engine.dialect.syntax)) throw writeAfterRollback();
    const source = new ReadOnlySource(scope ?? engine.primary, engine.statementTimeoutMs);
    return (async () => use(source, signal))().catch((error: unknown) => {
      throw error instanceof QueryError && /read.?only/i.test(messageOf(error))
        ? writeAfterRollback(error)
        : error;
    });
  }

  #send(
    statement: Statement,
    sink: CountingSink | "script" | undefined,
    options: RunOptions | undefined,
  ): MaybePromise<Outcome> {
    if (!statementTracer.isWanted || options?.housekeeping) return this.#call(statement, sink, options);
    return this.#traced(statement, sink, options);
  }

  #traced(
    statement: Statement,
    sink: CountingSink | "script" | undefined,
    options: RunOptions | undefined,
  ): Promise<Outcome> {
    const trace: StatementTrace = { dialect: this.engine.dialect.name, sql: statement.text };
    return statementTracer.trace(trace, async () => {
      const outcome = await this.#call(statement, sink, options);
      trace.rowCount = (sink !== "script" && sink?.count) || outcome.changes;
      return outcome;
    });
  }

  #call(
    statement: Statement,
    sink: CountingSink | "script" | undefined,
    options: RunOptions | undefined,
  ): MaybePromise<Outcome> {
    return this.#route(statement.text, sink === "script", options, (source, signal) =>
      new Call(this.engine, source, statement, sink, signal, options).run(),
    );
  }
}
