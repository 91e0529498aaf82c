import { messageOf, RowcastError } from "../errors.ts";
import { Renderer } from "../sql/render.ts";
import type { Dialect } from "./dialect.ts";
import type { Driver } from "./driver.ts";
import { Pool } from "./pooling/pool.ts";
import { Replicas } from "./pooling/replicas.ts";
import type { WaitLimit } from "./pooling/semaphore.ts";
import type { QueryChecker } from "./queryable.ts";

/** What `onQuery` is told after each statement. It never holds parameter values. */
export interface QueryEvent {
  readonly sql: string;
  readonly durationMs: number;
  /** The rows returned or, if there are none, changed. */
  readonly rowCount: number;
  /** Set if the statement failed. */
  readonly error?: unknown;
}

export interface EngineOptions {
  readonly acquireTimeout: number;
  readonly statementTimeout?: number;
  readonly joinTransactions?: boolean;
  readonly onQuery?: (event: QueryEvent) => void;
}

/** What a database, its transactions and its repositories share. */
export class Engine {
  readonly dialect: Dialect;
  readonly renderer: Renderer;
  primary: Pool;
  replicas: Replicas | undefined;
  /** For a call that waits for its turn on the connection of a transaction. */
  readonly turnLimit: WaitLimit;
  readonly statementTimeoutMs: number | undefined;
  readonly joinsTransactions: boolean;
  readonly observed: boolean;
  /** Open streams, which `close` ends. */
  readonly streams = new Set<{ abort(): void }>();
  /** Raised whenever a statement of ours may have changed the schema. */
  schemaEpoch = 0;
  /** Set by `checkQueries`. */
  checker: QueryChecker | undefined = undefined;
  readonly #spare: { readonly driver: NonNullable<Driver["spareReader"]>; readonly pool: Pool } | undefined;
  readonly #acquireTimeoutMs: number;
  #endDiversion: (() => Promise<void>) | undefined;
  readonly #onQuery: EngineOptions["onQuery"];

  constructor(primary: Driver, replicas: readonly Driver[], options: EngineOptions) {
    const { acquireTimeout, onQuery } = options;
    this.dialect = primary.dialect;
    this.renderer = new Renderer(primary.dialect);
    this.primary = new Pool(primary, acquireTimeout, options.statementTimeout);
    const { spareReader } = primary;
    this.#spare = spareReader && { driver: spareReader, pool: new Pool(spareReader, acquireTimeout) };
    const message = `A call waited ${acquireTimeout} ms for its turn in a transaction, which a long statement or a nested transaction holds. A nested transaction that awaits a call made outside it waits for ever.`;
    this.turnLimit = { ms: acquireTimeout, timedOut: () => new RowcastError("CONNECTION_TIMEOUT", message) };
    this.statementTimeoutMs = options.statementTimeout;
    this.joinsTransactions = options.joinTransactions ?? true;
    this.observed = onQuery !== undefined;
    this.#onQuery = onQuery;
    this.#acquireTimeoutMs = acquireTimeout;
    const pools = replicas.map((driver) => new Pool(driver, acquireTimeout, options.statementTimeout));
    this.replicas = pools.length === 0 ? undefined : new Replicas(this.primary, pools);
  }

  /** The pool for a read that need not wait for another caller's transaction. */
  readingPool(): Pool {
    const spare = this.#spare;
    return spare !== undefined && !this.isDiverted && this.primary.semaphore.isFull && spare.driver.canServe()
      ? spare.pool
      : this.primary;
  }

  get isDiverted(): boolean {
    return this.#endDiversion !== undefined;
  }

  /** Sends every call through another driver, until the returned function has closed that. */
  divertTo(driver: Driver, timeoutAdvice: string): () => Promise<void> {
    const { primary, replicas } = this;
    const pool = new Pool(driver, this.#acquireTimeoutMs, this.statementTimeoutMs, timeoutAdvice);
    let ending: Promise<void> | undefined;
    this.primary = pool;
    this.replicas = undefined;
    this.#endDiversion = () => {
      if (ending !== undefined) return ending;
      ending = pool.close().finally(() => {
        this.primary = primary;
        this.replicas = replicas;
        this.#endDiversion = undefined;
      });
      for (const stream of this.streams) stream.abort();
      return ending;
    };
    return this.#endDiversion;
  }

  /** A hook that throws must not make a committed write look failed. */
  report(event: QueryEvent): void {
    const warn = (thrown: unknown): void =>
      process.emitWarning(`The onQuery hook of rowcast threw: ${messageOf(thrown)}`);
    try {
      const result: unknown = this.#onQuery?.(event);
      if (result instanceof Promise) result.catch(warn);
    } catch (thrown) {
      warn(thrown);
    }
  }

  async close(): Promise<void> {
    if (this.#endDiversion !== undefined) await this.#endDiversion();
    const closing = [this.#spare?.pool.close(), this.primary.close(), this.replicas?.close()];
    for (const stream of this.streams) stream.abort();
    await Promise.all(closing);
  }
}
