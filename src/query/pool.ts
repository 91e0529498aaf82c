import { RowcastError } from "../errors.ts";
import type { Connection, Driver, MaybePromise } from "./driver.ts";
import { cancelled, Gate, type Patience } from "./gate.ts";

/** Where a statement gets its connection: a pool, or a transaction. */
export interface Lane {
  readonly gate: Gate;
  take(signal?: AbortSignal): MaybePromise<Connection>;
  give(connection: Connection): void;
  /** Told of each statement that fails, before its connection is given back. */
  noteFailure(error: unknown, connection: Connection): void;
}

const gates = new WeakMap<object, Gate>();

export function databaseClosed(): RowcastError {
  return new RowcastError(
    "DATABASE_CLOSED",
    "The database is closed. Await each call before close(), or connect again.",
  );
}

/** Hands out a driver's connections, one caller to each. */
export class Pool implements Lane {
  readonly gate: Gate;
  readonly #driver: Driver;
  readonly #patience: Patience;
  /** Callers that hold a connection or wait for one. */
  #callers = 0;
  #closing: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  constructor(driver: Driver, timeoutMs: number) {
    this.#driver = driver;
    this.gate = gates.get(driver.resource) ?? new Gate(driver.capacity);
    gates.set(driver.resource, this.gate);
    const held =
      driver.capacity === 1
        ? "the only connection is held"
        : `the pool is exhausted, with all ${driver.capacity} connections held`;
    const message = `No connection came free in ${timeoutMs} ms: ${held} by long statements or open transactions. A transaction that awaits work started outside it waits for ever. Shorten the transactions, or raise "poolSize" or "acquireTimeout".`;
    this.#patience = { ms: timeoutMs, timedOut: () => new RowcastError("CONNECTION_TIMEOUT", message) };
  }

  take(signal?: AbortSignal): MaybePromise<Connection> {
    if (this.#closing !== undefined) throw databaseClosed();
    if (signal?.aborted) throw cancelled(signal);
    this.#callers++;
    if (this.gate.tryEnter()) return this.#acquire(signal);
    return this.gate.enter(this.#patience, signal).then(
      () => this.#acquire(signal),
      (error: unknown) => {
        this.#depart();
        throw error;
      },
    );
  }

  give(connection: Connection): void {
    connection.release();
    this.#leave();
  }

  noteFailure(): void {}

  /** Refuses new callers, lets the present ones finish for as long as the time-out, and closes the driver. */
  close(): Promise<void> {
    this.#closing ??= new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, this.#patience.ms);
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
    let onAbort = (): void => {};
    try {
      return await new Promise<Connection>((resolve, reject) => {
        const message = `No connection was made in ${this.#patience.ms} ms: the server does not answer, or the pool that was passed in is exhausted.`;
        timer = setTimeout(() => reject(new RowcastError("CONNECTION_TIMEOUT", message)), this.#patience.ms);
        onAbort = () => reject(cancelled(signal!));
        signal?.addEventListener("abort", onAbort);
        acquired.then(resolve, reject);
      });
    } catch (error) {
      acquired.then((late) => late.release()).catch(() => {});
      this.#leave();
      throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
    }
  }

  #leave(): void {
    this.gate.leave();
    this.#depart();
  }

  #depart(): void {
    if (--this.#callers === 0) this.#onIdle?.();
  }
}
