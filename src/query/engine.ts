import { messageOf } from "../errors.ts";
import { Renderer } from "../sql/render.ts";
import type { Dialect } from "./dialect.ts";
import type { Driver } from "./driver.ts";
import { Pool } from "./pool.ts";
import { Replicas } from "./replicas.ts";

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
  readonly onQuery?: (event: QueryEvent) => void;
}

/** What a database, its transactions and its repositories share. */
export class Engine {
  readonly dialect: Dialect;
  readonly renderer: Renderer;
  readonly primary: Pool;
  readonly replicas: Replicas | undefined;
  readonly timeoutMs: number;
  readonly observed: boolean;
  /** Open streams, which `close` ends. */
  readonly streams = new Set<{ abort(): void }>();
  /** Raised whenever a statement of ours may have changed the schema. */
  schemaEpoch = 0;
  readonly #onQuery: EngineOptions["onQuery"];

  constructor(primary: Driver, replicas: readonly Driver[], { acquireTimeout, onQuery }: EngineOptions) {
    this.dialect = primary.dialect;
    this.renderer = new Renderer(primary.dialect);
    this.primary = new Pool(primary, acquireTimeout);
    this.timeoutMs = acquireTimeout;
    this.observed = onQuery !== undefined;
    this.#onQuery = onQuery;
    const pools = replicas.map((driver) => new Pool(driver, acquireTimeout));
    this.replicas = pools.length === 0 ? undefined : new Replicas(this.primary, pools);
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
    const closing = [this.primary.close(), this.replicas?.close()];
    for (const stream of this.streams) stream.abort();
    await Promise.all(closing);
  }
}
