import { RowcastError } from "../../errors.ts";
import type { MaybePromise } from "../driver.ts";
import type { Pool } from "./pool.ts";

/** How long a replica that failed is left alone. */
const REST_MS = 5000;
const UNREACHABLE = new Set(["CONNECTION_FAILED", "CONNECTION_LOST", "CONNECTION_TIMEOUT"]);
/** How a replica says that a read stood in the way of the changes that it must replay. */
const OVERTAKEN = new Set(["SERIALIZATION_FAILURE", "DEADLOCK"]);

interface Replica {
  readonly pool: Pool;
  /** When to try it again. Undefined while it is up, and infinite while it is being tried. */
  retryAt: number | undefined;
}

/** Shares reads among the replicas that are up, and falls back on the primary. */
export class Replicas {
  readonly #primary: Pool;
  readonly #replicas: readonly Replica[];
  readonly #closing = new AbortController();
  #turn = 0;

  constructor(primary: Pool, pools: readonly Pool[]) {
    this.#primary = primary;
    this.#replicas = pools.map((pool) => ({ pool, retryAt: undefined }));
  }

  /** Runs a read, which must be safe to start again, on the next replica in turn. */
  async read<T>(attempt: (pool: Pool) => MaybePromise<T>): Promise<T> {
    const replica = this.#next();
    if (replica !== undefined) {
      try {
        return await attempt(replica.pool);
      } catch (error) {
        if (!(error instanceof RowcastError)) throw error;
        if (UNREACHABLE.has(error.code)) this.#noteDown(replica, error);
        else if (!OVERTAKEN.has(error.code)) throw error;
      }
    }
    return attempt(this.#primary);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all(this.#replicas.map(({ pool }) => pool.close()));
  }

  #next(): Replica | undefined {
    const up: Replica[] = [];
    for (const replica of this.#replicas) {
      if (replica.retryAt === undefined) up.push(replica);
      else if (replica.retryAt <= performance.now()) void this.#tryAgain(replica);
    }
    return up[this.#turn++ % up.length];
  }

  /** The fallback hides the fault from callers, so a wrong URL would otherwise go unseen for ever. */
  #noteDown(replica: Replica, error: RowcastError): void {
    if (replica.retryAt !== undefined) return;
    replica.retryAt = performance.now() + REST_MS;
    process.emitWarning(
      `rowcast passes over replicas[${this.#replicas.indexOf(replica)}] until it answers again. ${error.message}`,
      { code: "ROWCAST_REPLICA_DOWN" },
    );
  }

  /** No caller waits for this, since a server that is gone may take the whole time-out to show it. */
  async #tryAgain(replica: Replica): Promise<void> {
    replica.retryAt = Infinity;
    try {
      replica.pool.give(await replica.pool.take(this.#closing.signal));
      replica.retryAt = undefined;
    } catch {
      replica.retryAt = performance.now() + REST_MS;
    }
  }
}
