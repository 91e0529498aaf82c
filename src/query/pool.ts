import { RowcastError } from "../errors.ts";
import { cancelled, onAbort } from "./cancellation.ts";
import type { Connection, Driver, MaybePromise } from "./driver.ts";
import { Semaphore, type WaitLimit } from "./semaphore.ts";

/** Where a statement gets its connection: a pool, or a transaction. */
export interface ConnectionSource {
  readonly semaphore: Semaphore;
  /** False if each statement commits by itself. */
  readonly inTransaction: boolean;
  take(signal?: AbortSignal): MaybePromise<Connection>;
  give(connection: Connection): void;
  /** Told of each statement that fails, before its connection is given back. */
  noteFailure(error: unknown, connection: Connection): void;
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
  readonly #driver: Driver;
  readonly #waitLimit: WaitLimit;
  /** Callers that hold a connection or wait for one. */
  #callers = 0;
  #closing: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  constructor(driver: Driver, timeoutMs: number) {
    this.#driver = driver;
    this.semaphore = semaphores.get(driver.resource) ?? new Semaphore(driver.capacity);
    semaphores.set(driver.resource, this.semaphore);
    const held =
      driver.capacity === 1
        ? "the only connection is held"
        : `the pool is exhausted, with all ${driver.capacity} connections held`;
    const message = `No connection came free in ${timeoutMs} ms: ${held} by long statements or open transactions. A transaction that awaits work started outside it waits for ever. Shorten the transactions, or raise "poolSize" or "acquireTimeout".`;
    this.#waitLimit = { ms: timeoutMs, timedOut: () => new RowcastError("CONNECTION_TIMEOUT", message) };
  }

  take(signal?: AbortSignal): MaybePromise<Connection> {
    if (this.#closing !== undefined) throw databaseClosed();
    if (signal?.aborted) throw cancelled(signal);
    this.#callers++;
    if (this.semaphore.tryAcquire()) return this.#acquire(signal);
    return this.semaphore.acquire(this.#waitLimit, signal).then(
      () => this.#acquire(signal),
      (error: unknown) => {
        this.#depart();
        throw error;
      },
    );
  }

  give(connection: Connection): void {
    try {
      connection.release();
    } finally {
      this.#leave();
    }
  }

  noteFailure(): void {}

  /** Refuses new callers, lets the present ones finish for as long as the time-out, and closes the driver. */
  close(): Promise<void> {
    this.#closing ??= new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, this.#waitLimit.ms);
      this.#onIdle = () => resolve(clearTimeout(timer));
      if (this.#callers === 0) this.#onIdle();
    }).then(() => this.#driver.close());
    return this.#closing;
  }

  #acquire(signal: AbortSignal | undefined): MaybePromise<Connection> {
    try {
      const acquired = this.#driver.acquire();
      return acquired instanceof Promise ? this.#awaitDriver(acquired, signal) : acquired;
    } catch (error) {
      this.#leave();
      throw error;
    }
  }

  /** A server may not answer, and a user's pool may be exhausted by its other users. */
  async #awaitDriver(acquired: Promise<Connection>, signal: AbortSignal | undefined): Promise<Connection> {
    let timer: NodeJS.Timeout | undefined;
    let stopListening = (): void => {};
    try {
      return await new Promise<Connection>((resolve, reject) => {
        const message = `No connection was made in ${this.#waitLimit.ms} ms: the server does not answer, or the pool that was passed in is exhausted.`;
        timer = setTimeout(() => reject(new RowcastError("CONNECTION_TIMEOUT", message)), this.#waitLimit.ms);
        stopListening = onAbort(signal, () => reject(cancelled(signal!)));
        acquired.then(resolve, reject);
      });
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
