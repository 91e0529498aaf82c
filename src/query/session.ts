import type { Cell } from "../columns/codec.ts";
import type { Statement } from "../sql/notation.ts";
import type { ReadRows } from "./dialect.ts";
import { type Connection, type MaybePromise, NO_CHANGES, type Outcome } from "./driver.ts";
import type { Engine } from "./engine.ts";
import type { Lane } from "./pool.ts";
import { RowStream } from "./row-stream.ts";
import { ambientScope, type Scope } from "./scope.ts";
import { CellSink, type CountingSink } from "./sinks.ts";
import { onOneConnection, runTransaction, type TransactionOptions } from "./transaction.ts";

export interface RunOptions {
  readonly signal?: AbortSignal;
  /** The statement only reads, and may go to a replica when no transaction is open. */
  readonly replica?: boolean;
  /** Our own statement, which `onQuery` is not told of. */
  readonly housekeeping?: boolean;
}

export interface Batch {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

/** One statement's hold on a connection. */
interface Use {
  readonly lane: Lane;
  readonly connection: Connection;
  readonly sql: string;
  readonly sink: CountingSink | undefined;
  /** When it began, if `onQuery` is to be told. */
  readonly start: number | undefined;
}

export const HOUSEKEEPING: RunOptions = { housekeeping: true };

/** Runs statements: in the transaction that it belongs to, else in the one around the caller, else on the pool. */
export class Session {
  readonly engine: Engine;
  readonly #own: Scope | undefined;

  constructor(engine: Engine, own?: Scope) {
    this.engine = engine;
    this.#own = own;
  }

  /** An outer `tx` used inside a savepoint joins the savepoint: waiting for its end would never end. */
  get scope(): Scope | undefined {
    const own = this.#own;
    const ambient = ambientScope(this.engine);
    return own === undefined || (!own.finished && ambient?.isWithin(own)) ? ambient : own;
  }

  get inTransaction(): boolean {
    return (this.scope?.depth ?? 0) > 0;
  }

  /** For work of several statements: if its transaction ends midway, the rest must fail and not run outside it. */
  pinned(): Session {
    const { scope } = this;
    return scope === this.#own ? this : new Session(this.engine, scope);
  }

  run(statement: Statement, sink?: CountingSink, options?: RunOptions): MaybePromise<Outcome> {
    const { scope } = this;
    const replicas = scope === undefined && options?.replica ? this.engine.replicas : undefined;
    if (replicas === undefined) return this.#runOn(scope ?? this.engine.primary, statement, sink, options);
    return replicas.read((lane) => this.#runOn(lane, statement, sink, options));
  }

  /** Reads rows as housekeeping. */
  readonly readRows: ReadRows = async (statement) => {
    const sink = new CellSink();
    await this.run(statement, sink, HOUSEKEEPING);
    return sink.rows;
  };

  async script(text: string, options?: RunOptions): Promise<void> {
    const { scope } = this;
    const lane = scope ?? this.engine.primary;
    const connection = await lane.take(options?.signal);
    const use = this.#use(lane, connection, text, undefined, options);
    try {
      await connection.script(text, options?.signal);
    } catch (error) {
      this.#fail(use, error);
    } finally {
      this.noteSchemaChange(scope);
    }
    this.#finish(use, NO_CHANGES);
  }

  /** Makes repositories read the catalog again: now, and when the transaction commits or rolls back. */
  noteSchemaChange(scope: Scope | undefined = this.scope): void {
    this.engine.schemaEpoch++;
    if (scope !== undefined) scope.changedSchema = true;
  }

  /** The rows in batches. There is always a first batch, which tells the columns and may be empty. */
  async *batches(statement: Statement, options?: RunOptions): AsyncGenerator<Batch> {
    const { engine, scope } = this;
    const open = (lane: Lane): Promise<RowStream> => RowStream.open(engine, lane, statement, options?.signal);
    const replicas = scope === undefined && options?.replica ? engine.replicas : undefined;
    const start = performance.now();
    let stream: RowStream | undefined;
    let rowCount = 0;
    let failure: { error: unknown } | undefined;
    try {
      stream = await (replicas?.read(open) ?? open(scope ?? engine.primary));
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
      if (!options?.housekeeping)
        engine.report({ sql: statement.text, durationMs: performance.now() - start, rowCount, ...failure });
    }
  }

  transaction<T>(work: (session: Session) => MaybePromise<T>, options: TransactionOptions = {}): Promise<T> {
    return runTransaction(this.engine, this.scope, (scope) => work(new Session(this.engine, scope)), options);
  }

  /** Holds one connection, outside any transaction unless one is open. `db` joins it inside the callback. */
  onOneConnection<T>(work: (session: Session) => MaybePromise<T>): Promise<T> {
    return onOneConnection(this.engine, this.scope, (scope) => work(new Session(this.engine, scope)));
  }

  #runOn(
    lane: Lane,
    statement: Statement,
    sink: CountingSink | undefined,
    options: RunOptions | undefined,
  ): MaybePromise<Outcome> {
    const taken = lane.take(options?.signal);
    if (taken instanceof Promise)
      return taken.then((connection) => this.#runWith(lane, connection, statement, sink, options));
    return this.#runWith(lane, taken, statement, sink, options);
  }

  #runWith(
    lane: Lane,
    connection: Connection,
    statement: Statement,
    sink: CountingSink | undefined,
    options: RunOptions | undefined,
  ): MaybePromise<Outcome> {
    const use = this.#use(lane, connection, statement.text, sink, options);
    let outcome: MaybePromise<Outcome>;
    try {
      outcome = connection.run(statement, sink, options?.signal);
    } catch (error) {
      this.#fail(use, error);
    }
    return outcome instanceof Promise ? this.#finishLater(use, outcome) : this.#finish(use, outcome);
  }

  #use(
    lane: Lane,
    connection: Connection,
    sql: string,
    sink: CountingSink | undefined,
    options: RunOptions | undefined,
  ): Use {
    const start = this.engine.observed && !options?.housekeeping ? performance.now() : undefined;
    return { lane, connection, sql, sink, start };
  }

  /** Gives the connection back, and tells `onQuery`. */
  #finish(
    { lane, connection, sql, sink, start }: Use,
    outcome: Outcome,
    failure?: { error: unknown },
  ): Outcome {
    lane.give(connection);
    if (start === undefined) return outcome;
    const rowCount = sink?.count || outcome.changes;
    this.engine.report({ sql, durationMs: performance.now() - start, rowCount, ...failure });
    return outcome;
  }

  #finishLater(use: Use, running: Promise<Outcome>): Promise<Outcome> {
    return running.then(
      (outcome) => this.#finish(use, outcome),
      (error: unknown) => this.#fail(use, error),
    );
  }

  #fail(use: Use, error: unknown): never {
    use.lane.noteFailure(error, use.connection);
    this.#finish(use, NO_CHANGES, { error });
    throw error;
  }
}
