import { setTimeout as sleep } from "node:timers/promises";
import { cancelled } from "../../query/cancellation.ts";
import type { MaybePromise } from "../../query/driver.ts";
import { isBusy, isWorthWaitingFor } from "./errors.ts";
import { openingOf, statementsIn } from "./statement-shape.ts";

const LONGEST_PAUSE_MS = 8;

/** What waiting needs of a connection, whichever library made it. */
export interface PolledConnection {
  isOpen(): boolean;
  inTransaction(): boolean;
  /** Runs a pragma, and gives its one value. */
  pragma(text: string): unknown;
}

/**
 * The connections of this process that hold a lock while other code runs. Their files are not compared,
 * since links and ATTACH give one file many names, and polling without need costs only microseconds.
 */
const holders = new Set<LockPoller>();

function usesBusyTimeout(text: string): boolean {
  return /busy_timeout/i.test(text) && /^pragma .*busy_timeout|\bpragma_busy_timeout/.test(openingOf(text));
}

/** Throws if the write lock is taken. A transaction that has read can no longer wait for it, so it waits before it begins. */
function probeWriteLock(exec: (text: string) => unknown): void {
  try {
    exec("begin immediate; rollback");
  } catch (error) {
    // A connection that may not write needs no such lock.
    if (isBusy(error)) throw error;
  }
}

/** Waits for locks by trying again. SQLite's own wait would block the event loop, on which the lock's holder may run. */
export class LockPoller {
  readonly #connection: PolledConnection;
  #hasCursor = false;

  constructor(connection: PolledConnection) {
    this.#connection = connection;
  }

  /** Whether SQLite's own wait would not do: a signal cannot end it, and a holder in this process cannot go on during it. */
  isNeeded(signal: AbortSignal | undefined): boolean {
    if (signal !== undefined) return true;
    if (holders.size === 0) return false;
    for (const holder of holders) {
      if (!holder.#connection.isOpen()) holders.delete(holder);
      else if (holder !== this) return true;
    }
    return false;
  }

  /** Called after anything that may start or end a transaction, and with `hasCursor` when that changes. */
  noteLocks(hasCursor = this.#hasCursor): void {
    this.#hasCursor = hasCursor;
    if (hasCursor || this.#connection.inTransaction()) holders.add(this);
    else holders.delete(this);
  }

  /**
   * Runs the action for the statement `text` until it meets no lock, for as long as the busy timeout.
   * A statement that met a lock has had no effect. Gives a promise only if it has to wait.
   */
  run<T>(text: string, action: () => T, signal?: AbortSignal): MaybePromise<T> {
    // It takes no lock, and must see and keep the user's setting.
    if (usesBusyTimeout(text)) return action();
    const timeoutMs = this.#connection.pragma("busy_timeout") as number;
    const deadline = performance.now() + timeoutMs;
    const first = this.#attempt(action, timeoutMs, deadline);
    return first ? first.result : this.#poll(() => this.#attempt(action, timeoutMs, deadline), signal);
  }

  /** Runs a script's statements in turn, so that only the one that met a lock is tried again. */
  async runScript(script: string, exec: (text: string) => unknown, signal?: AbortSignal): Promise<void> {
    for (const text of statementsIn(script)) {
      const run = (): void => {
        if (!this.#connection.inTransaction() && /^(?:begin|savepoint)\b/.test(openingOf(text)))
          probeWriteLock(exec);
        exec(text);
      };
      const waiting = this.run(text, run, signal);
      if (waiting !== undefined) await waiting;
    }
  }

  async #poll<T>(attempt: () => { result: T } | undefined, signal: AbortSignal | undefined): Promise<T> {
    for (;;) {
      await sleep(Math.random() * LONGEST_PAUSE_MS);
      if (signal?.aborted) throw cancelled(signal);
      const done = attempt();
      if (done) return done.result;
    }
  }

  /** Undefined if the action met a lock and may be tried again. */
  #attempt<T>(action: () => T, timeoutMs: number, deadline: number): { result: T } | undefined {
    const connection = this.#connection;
    const wasInTransaction = connection.inTransaction();
    connection.pragma("busy_timeout = 0");
    try {
      return { result: action() };
    } catch (error) {
      // If the failure ended the transaction, another try would commit alone.
      const mayRetry = isWorthWaitingFor(error) && connection.inTransaction() === wasInTransaction;
      if (mayRetry && performance.now() < deadline) return undefined;
      throw error;
    } finally {
      connection.pragma(`busy_timeout = ${timeoutMs}`);
      this.noteLocks();
    }
  }
}
