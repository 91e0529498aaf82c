import { RowcastError } from "../../errors.ts";
import { cancelled, GRACE_MS, onAbort } from "../cancellation.ts";
import type { Connection, Driver, MaybePromise } from "../driver.ts";
import { ReadQueue } from "./read-queue.ts";
import { Semaphore, type WaitLimit } from "./semaphore.ts";

const USUAL_ADVICE = 'Shorten the transactions, or raise "poolSize" or "acquireTimeout".';

/** Where a statement gets its connection: a pool, or a transaction. */
export interface ConnectionSource {
  readonly semaphore: Semaphore;
  /** False if each statement commits by itself. */
  readonly inTransaction: boolean;
  /** With `atOnce`, a free local connection comes without a promise, and the caller takes over `semaphore.reclaim`. */
  take(signal?: AbortSignal, atOnce?: boolean): MaybePromise<Connection>;
  give(connection: Connection): void;
  /** Told of each statement that fails, before its connection is given back. */
  noteFailure(error: unknown, connection: Connection): void;
}

/**
 * Only a connection without a server is handed out at once. Any other comes by a promise, so that its
 * driver runs on a fresh stack: an overflow halfway through a message would leave it out of step.
 */
export function isLocal(connection: Connection): boolean {
  return connection.abandon === undefined;
}

const semaphores = new WeakMap<object, Semaphore>();

export function databaseClosed(): RowcastError {
  return new RowcastError(
    "DATABASE_CLOSED",
    "The database is closed. Await each call before close(), or connect again.",
  );
}

/** Hands out a driver's connections, one caller to each. */
export class Pool implements ConnectionSource {
  readonly semaphore: Semaphore;
  readonly inTransaction = false;
  readonly reads: ReadQueue;
  readonly #driver: Driver;
  readonly #waitLimit: WaitLimit;
  /** Callers that hold a connection or wait for one. */
  #callers = 0;
  /** Known from the first connection. */
  #isLocal = false;
  /** The connections to a server that callers hold. */
  readonly #lent = new Set<Connection>();
  readonly #reclaim = (): void => this.#leave();
  #closing: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  /** @param advice Replaces the usual advice for a call that has waited too long. */
  constructor(driver: Driver, timeoutMs: number, statementTimeoutMs?: number, advice = USUAL_ADVICE) {
    this.#driver = driver;
    const lender = {
      take: () => this.#takeInTurn(undefined),
      give: (connection: Connection) => this.give(connection),
    };
    this.reads = new ReadQueue(lender, statementTimeoutMs);
    this.semaphore = semaphores.get(driver.resource) ?? new Semaphore(driver.capacity);
    semaphores.set(driver.resource, this.semaphore);
    const held =
      driver.capacity === 1
        ? "the only connection is held"
        : `the pool is exhausted, with all ${driver.capacity} connections held`;
    const message = `No connection came free in ${timeoutMs} ms: ${held} by long statements or open transactions. A transaction that awaits work started outside it waits for ever. ${advice}`;
    this.#waitLimit = { ms: timeoutMs, timedOut: () => new RowcastError("CONNECTION_TIMEOUT", message) };
  }

  /** Whether so many connections are taken that reads had better share the rest. */
  get isBusy(): boolean {
    const { capacity } = this.#driver;
    if (this.#callers * 2 < capacity || this.#isLocal || this.#closing !== undefined) return false;
    // On a single connection, calls keep their order: a read must not overtake a write that waits.
    return capacity > 1 || this.#callers <= 1 + Number(this.reads.isWaiting);
  }

  get pipelines(): boolean {
    return this.#driver.pipelines === true;
  }

  take(signal?: AbortSignal, atOnce = false): MaybePromise<Connection> {
    if (this.#closing !== undefined) throw databaseClosed();
    if (signal?.aborted) throw cancelled(signal);
    if (!atOnce || !this.#isLocal || !this.semaphore.tryAcquire(this.#reclaim))
      return this.#takeInTurn(signal);
    this.#callers++;
    const acquired = this.#acquire(signal);
    if (acquired instanceof Promise) this.semaphore.reclaim = undefined;
    return acquired;
  }

  give(connection: Connection): void {
    try {
      if (!this.#isLocal) this.#lent.delete(connection);
      connection.release();
    } finally {
      this.#leave();
    }
  }

  noteFailure(): void {}

  /** Refuses new callers, lets the present ones finish for as long as the time-out, and closes the driver. */
  close(): Promise<void> {
    this.semaphore.reclaimSoon();
    this.#closing ??= new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, this.#waitLimit.ms);
      this.#onIdle = () => resolve(clearTimeout(timer));
      if (this.#callers === 0) this.#onIdle();
    }).then(() => this.#closeDriver());
    return this.#closing;
  }

  /** A silent server must hold up neither a call that is still running nor the closing itself. */
  async #closeDriver(): Promise<void> {
    const closed = this.#driver.close();
    for (const connection of this.#lent) connection.abandon?.();
    await new Promise<void>((resolve, reject) => {
      const timer = setTimeout(resolve, GRACE_MS);
      Promise.resolve(closed)
        .finally(() => clearTimeout(timer))
        .then(resolve, reject);
    });
  }

  #takeInTurn(signal: AbortSignal | undefined): Promise<Connection> {
    const taking = this.semaphore.acquire(this.#waitLimit, signal).then(
      () => {
        try {
          return this.#acquire(signal);
        } catch (error) {
          this.#leave();
          throw error;
        }
      },
      (error: unknown) => {
        this.#depart();
        throw error;
      },
    );
    this.#callers++;
    return taking;
  }

  #acquire(signal: AbortSignal | undefined): MaybePromise<Connection> {
    const acquired = this.#driver.acquire();
    return acquired instanceof Promise ? this.#awaitDriver(acquired, signal) : this.#lend(acquired);
  }

  #lend(connection: Connection): Connection {
    this.#isLocal ||= isLocal(connection);
    if (!this.#isLocal) this.#lent.add(connection);
    return connection;
  }

  /** A server may not answer, and a user's pool may be exhausted by its other users. */
  async #awaitDriver(acquired: Promise<Connection>, signal: AbortSignal | undefined): Promise<Connection> {
    let timer: NodeJS.Timeout | undefined;
    let stopListening = (): void => {};
    try {
      const connection = await new Promise<Connection>((resolve, reject) => {
        const message = `No connection was made in ${this.#waitLimit.ms} ms: the server does not answer, or the pool that was passed in is exhausted.`;
        timer = setTimeout(() => reject(new RowcastError("CONNECTION_TIMEOUT", message)), this.#waitLimit.ms);
        stopListening = onAbort(signal, () => reject(cancelled(signal!)));
        acquired.then(resolve, reject);
      });
      return this.#lend(connection);
    } catch (error) {
      acquired.then((late) => late.release()).catch(() => {});
      this.#leave();
      throw error;
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }

  #leave(): void {
    this.semaphore.release();
    this.#depart();
  }

  #depart(): void {
    if (--this.#callers === 0) this.#onIdle?.();
  }
}
