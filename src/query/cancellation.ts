import { RowcastError } from "../errors.ts";
import type { Connection, MaybePromise } from "./driver.ts";

/** How long a server has to answer once its call is cancelled. After that its connection is dropped. */
export const GRACE_MS = 2000;

class StatementTimeout extends Error {
  override name = "TimeoutError";
}

export function cancelled({ reason }: AbortSignal): RowcastError {
  const message =
    reason instanceof StatementTimeout ? reason.message : "The call was cancelled through its signal.";
  return new RowcastError("CANCELLED", message, { cause: reason });
}

/** Node holds the sources of `AbortSignal.any` weakly, so a time-out among them could be collected before it fires. */
const sources = new WeakMap<AbortSignal, readonly AbortSignal[]>();

/** A signal that fires when either does. */
export function eitherSignal(
  a: AbortSignal | undefined,
  b: AbortSignal | undefined,
): AbortSignal | undefined {
  if (a === undefined || b === undefined || a === b) return a ?? b;
  const either = AbortSignal.any([a, b]);
  sources.set(either, [a, b]);
  return either;
}

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

function ignore(): void {}

/**
 * Calls a listener when a signal fires, or now if it has, until the returned function is called.
 * All share one real listener, since Node warns of a leak when a signal has more than ten.
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal === undefined) return ignore;
  if (signal.aborted) {
    listener();
    return ignore;
  }
  const own = listeners.get(signal) ?? new Set();
  if (own.size === 0) {
    listeners.set(signal, own);
    signal.addEventListener("abort", tellListeners);
  }
  own.add(listener);
  return () => {
    if (own.delete(listener) && own.size === 0) signal.removeEventListener("abort", tellListeners);
  };
}

function tellListeners({ target }: Event): void {
  for (const listener of listeners.get(target as AbortSignal)!) listener();
}

/** The promise's outcome, or CANCELLED as soon as the signal fires. What the promise stands for goes on. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return promise;
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(cancelled(signal)));
    promise.finally(stopListening).then(resolve, reject);
  });
}

/**
 * Makes sure that calls to a driver end. The driver is asked to cancel through `signal`, when the
 * caller's own fires or a call outlasts the time-out. If it does not, its connection is dropped.
 */
export class Watchdog {
  /** Stops following the caller's signal. */
  readonly dispose: () => void;
  readonly #connection: Connection;
  readonly #timeoutMs: number | undefined;
  readonly #stopper = new AbortController();

  constructor(connection: Connection, signal: AbortSignal | undefined, timeoutMs: number | undefined) {
    this.#connection = connection;
    this.#timeoutMs = timeoutMs;
    this.dispose = onAbort(signal, () => this.#stopper.abort(signal!.reason));
  }

  get signal(): AbortSignal {
    return this.#stopper.signal;
  }

  watch<T>(running: MaybePromise<T>): MaybePromise<T> {
    const connection = this.#connection;
    if (!(running instanceof Promise) || connection.abandon === undefined) return running;
    return new Promise<T>((resolve, reject) => {
      const ms = this.#timeoutMs;
      const timeOut = (): void =>
        this.#stopper.abort(
          new StatementTimeout(`The call was cancelled after ${ms} ms by "statementTimeout".`),
        );
      let timer = ms === undefined ? undefined : setTimeout(timeOut, ms);
      const stopListening = onAbort(this.signal, () => {
        clearTimeout(timer);
        timer = setTimeout(() => {
          connection.abandon!();
          reject(cancelled(this.signal));
        }, GRACE_MS);
      });
      running
        .finally(() => {
          clearTimeout(timer);
          stopListening();
        })
        .then(resolve, reject);
    });
  }
}

/** Makes one call to a driver under a {@link Watchdog}, if there is anything to watch for. */
export function watched<T>(
  connection: Connection,
  signal: AbortSignal | undefined,
  timeoutMs: number | undefined,
  call: (signal: AbortSignal | undefined) => MaybePromise<T>,
): MaybePromise<T> {
  if (connection.abandon === undefined || (signal === undefined && timeoutMs === undefined))
    return call(signal);
  const watchdog = new Watchdog(connection, signal, timeoutMs);
  return (async () => watchdog.watch(call(watchdog.signal)))().finally(watchdog.dispose);
}
