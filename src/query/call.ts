import { keepHiddenClass } from "../base/hidden-classes.ts";
import type { Present } from "../columns/codec.ts";
import type { Statement } from "../sql/notation.ts";
import { isPureRead } from "../sql/pure-read.ts";
import { watched } from "./cancellation.ts";
import { type Connection, type MaybePromise, NO_CHANGES, type Outcome } from "./driver.ts";
import type { Engine } from "./engine.ts";
import { markIfInDoubt } from "./in-doubt.ts";
import { type ConnectionSource, Pool } from "./pooling/pool.ts";
import type { KeyLookup, ReadCall } from "./pooling/shared-read.ts";
import type { CountingSink } from "./sinks.ts";
import { ReadOnlySource } from "./transactions/read-only-source.ts";
import { Scope } from "./transactions/scope.ts";
import { runVerified, type Verify } from "./transactions/verified-write.ts";

export interface CallOptions {
  /** Our own statement, which `onQuery` is not told of. */
  readonly housekeeping?: boolean;
  /** On an embedded database: the write is undone if this throws. */
  readonly verify?: Verify;
  /** The statement reads one row by this key, and may be merged with others that do. */
  readonly lookup?: { readonly table: KeyLookup; readonly key: Present };
}

/** One statement or script, from the taking of its connection to its report. */
export class Call implements ReadCall {
  readonly statement: Statement;
  readonly sink: CountingSink | undefined;
  readonly signal: AbortSignal | undefined;
  readonly lookup: CallOptions["lookup"];
  readonly #engine: Engine;
  readonly #source: ConnectionSource;
  readonly #isScript: boolean;
  readonly #verify: Verify | undefined;
  readonly #isReported: boolean;

  constructor(
    engine: Engine,
    source: ConnectionSource,
    statement: Statement,
    /** Where its rows go, or "script" for several statements. */
    sink: CountingSink | "script" | undefined,
    signal: AbortSignal | undefined,
    options: CallOptions | undefined,
  ) {
    this.#engine = engine;
    this.#source = source;
    this.statement = statement;
    this.#isScript = sink === "script";
    this.sink = sink === "script" ? undefined : sink;
    this.signal = signal;
    this.lookup = options?.lookup;
    this.#verify = options?.verify;
    this.#isReported = engine.observed && !options?.housekeeping;
  }

  run(): MaybePromise<Outcome> {
    const source = this.#source;
    if (source instanceof Pool && source.isBusy && this.#mayShare(source)) {
      const { reads } = source;
      const isSlow = this.lookup === undefined && reads.isSlow(this.statement);
      return isSlow ? reads.runAlone(this, source.take(this.signal)) : reads.add(this);
    }
    const taken = source.take(this.signal, true);
    if (taken instanceof Promise) return taken.then((connection) => this.runOn(connection));
    const { semaphore } = source;
    semaphore.reclaim = () => this.#reclaim(taken);
    try {
      const running = this.runOn(taken);
      semaphore.reclaim = undefined;
      return running;
    } catch (error) {
      semaphore.reclaimSoon();
      throw error;
    }
  }

  /** Gives the connection back when the call ends. It throws only if it could not get as far as that. */
  runOn(connection: Connection): MaybePromise<Outcome> {
    const start = this.#isReported ? performance.now() : 0;
    let running: MaybePromise<Outcome>;
    try {
      running = this.#start(connection);
    } catch (error) {
      if (error instanceof RangeError && this.#source.semaphore.reclaim !== undefined) throw error;
      // A transaction must learn of the failure before its next statement starts.
      return this.#fail(connection, start, error);
    }
    if (!(running instanceof Promise)) return this.#finish(connection, start, running);
    return running.then(
      (outcome) => this.#finish(connection, start, outcome),
      (error: unknown) => this.#fail(connection, start, error),
    );
  }

  async rerun(sink: CountingSink): Promise<Outcome> {
    const source = new ReadOnlySource(this.#source, this.#engine.statementTimeoutMs);
    return new Call(this.#engine, source, this.statement, sink, this.signal, { housekeeping: true }).run();
  }

  report(start: number, failure?: { error: unknown }, changes = 0): void {
    if (!this.#isReported) return;
    const rowCount = this.sink?.count || changes;
    this.#engine.report({
      sql: this.statement.text,
      durationMs: performance.now() - start,
      rowCount,
      ...failure,
    });
  }

  #mayShare(pool: Pool): boolean {
    const { statement } = this;
    if (this.sink === undefined || this.signal?.aborted) return false;
    if (this.lookup !== undefined) return true;
    return pool.pipelines && isPureRead(statement.text, this.#engine.dialect.syntax);
  }

  #start(connection: Connection): MaybePromise<Outcome> {
    const { statement, sink, signal } = this;
    if (this.#verify !== undefined)
      return runVerified(connection, this.#source.inTransaction, statement, sink, this.#verify, signal);
    const timeoutMs = this.#engine.statementTimeoutMs;
    if (!this.#isScript && signal === undefined && timeoutMs === undefined)
      return connection.run(statement, sink);
    return watched(connection, signal, timeoutMs, (stopper) =>
      this.#isScript
        ? Promise.resolve(connection.script(statement.text, stopper)).then(() => NO_CHANGES)
        : connection.run(statement, sink, stopper),
    );
  }

  #finish(connection: Connection, start: number, outcome: Outcome): Outcome {
    this.#source.give(connection);
    this.report(start, undefined, outcome.changes);
    return outcome;
  }

  #fail(connection: Connection, start: number, error: unknown): Promise<never> {
    const source = this.#source;
    const kind = this.#isScript ? "script" : "statement";
    if (!source.inTransaction)
      markIfInDoubt(error, connection, kind, this.statement.text, this.#engine.dialect.syntax);
    source.noteFailure(error, connection);
    source.give(connection);
    this.report(start, { error });
    return Promise.reject(error);
  }

  /** Gives back the connection of a call that a stack overflow has ended. */
  #reclaim(connection: Connection): void {
    const source = this.#source;
    const cause = new RangeError("Maximum call stack size exceeded");
    if (this.#verify === undefined) source.noteFailure(cause, connection);
    // A write that awaited its check may be neither kept nor undone.
    else if (source instanceof Scope && source.inTransaction) source.abortTransaction(cause);
    else void connection.rollback();
    source.give(connection);
  }
}

keepHiddenClass(
  Call,
  {} as Engine,
  {} as ConnectionSource,
  { text: "", values: [] },
  undefined,
  undefined,
  undefined,
);
