import { AsyncLocalStorage } from "node:async_hooks";
import { messageOf, RowcastError } from "../errors.ts";
import type { Connection, MaybePromise } from "./driver.ts";
import { cancelled, Gate, type Patience } from "./gate.ts";
import type { Lane } from "./pool.ts";

/**
 * A connection held for a transaction, a savepoint, or a run of statements. Its statements and
 * savepoints take turns, so a savepoint that rolls back never takes another caller's writes with it.
 */
export class Scope implements Lane {
  readonly gate = new Gate(1);
  readonly connection: Connection;
  readonly parent: Scope | undefined;
  /** 0 outside a transaction, 1 in one, more in a savepoint. */
  readonly depth: number;
  finished = false;
  changedSchema = false;
  /** The failure after which the database will commit none of this scope's writes. */
  failure: { readonly cause: unknown } | undefined;
  readonly #patience: Patience;

  constructor(connection: Connection, parent: Scope | undefined, depth: number, timeoutMs: number) {
    this.connection = connection;
    this.parent = parent;
    this.depth = depth;
    const message = `A call waited ${timeoutMs} ms for its turn in a transaction, which a long statement or a nested transaction holds. A nested transaction that awaits a call made outside it waits for ever.`;
    this.#patience = { ms: timeoutMs, timedOut: () => new RowcastError("CONNECTION_TIMEOUT", message) };
  }

  take(signal?: AbortSignal): MaybePromise<Connection> {
    if (this.finished) throw transactionFinished();
    if (signal?.aborted) throw cancelled(signal);
    return this.gate.tryEnter()
      ? this.#usable()
      : this.gate.enter(this.#patience, signal).then(() => this.#usable());
  }

  give(): void {
    this.gate.leave();
  }

  noteFailure(cause: unknown): void {
    const damage = this.depth === 0 ? "statement" : this.connection.damageOf(cause);
    if (damage === "transaction") this.doom(cause);
    else if (damage === "savepoint") this.failure ??= { cause };
  }

  /** Marks the whole transaction as lost. Statements after that would each commit by themselves. */
  doom(cause: unknown): void {
    if (this.depth === 0) return;
    this.failure ??= { cause };
    this.parent?.doom(cause);
  }

  /** Refuses new calls, and waits for those that were made but not awaited. The gate is never left again. */
  async finish(): Promise<void> {
    if (this.finished) return;
    this.finished = true;
    try {
      await this.gate.enter(this.#patience);
    } catch (error) {
      this.failure ??= { cause: error };
      throw error;
    }
  }

  /** Throws if an earlier failure has undone this scope, or one around it. */
  checkAlive(): void {
    this.parent?.checkAlive();
    if (this.failure === undefined) return;
    const { cause } = this.failure;
    throw new RowcastError(
      "TRANSACTION_ABORTED",
      `The transaction was rolled back by an earlier failure: ${messageOf(cause)}\nTo carry on after a failed statement, run it in a nested transaction.`,
      { cause },
    );
  }

  isWithin(other: Scope): boolean {
    return this === other || this.parent?.isWithin(other) === true;
  }

  #usable(): Connection {
    try {
      this.checkAlive();
      return this.connection;
    } catch (error) {
      this.gate.leave();
      throw error;
    }
  }
}

function transactionFinished(): RowcastError {
  return new RowcastError(
    "TRANSACTION_FINISHED",
    "The transaction has finished. Await every call inside its callback.",
  );
}

/** The scopes whose callbacks the running code descends from, innermost first, of any database. */
interface Ambient {
  readonly owner: object;
  readonly scope: Scope;
  readonly outer: Ambient | undefined;
}

const storage = new AsyncLocalStorage<Ambient>();
let runningCallbacks = 0;

/** The innermost unfinished scope of this database that the running code is inside. */
export function ambientScope(owner: object): Scope | undefined {
  if (runningCallbacks === 0) return undefined;
  let ambient = storage.getStore();
  while (ambient !== undefined && (ambient.owner !== owner || ambient.scope.finished))
    ambient = ambient.outer;
  return ambient?.scope;
}

/** Runs a callback inside a scope, and finishes the scope when the callback ends. */
export async function runInside<T>(owner: object, scope: Scope, callback: () => MaybePromise<T>): Promise<T> {
  let outer = storage.getStore();
  // A job that schedules its next run from inside a transaction would otherwise grow the chain for ever.
  while (outer?.scope.finished) outer = outer.outer;
  runningCallbacks++;
  try {
    const result = await storage.run({ owner, scope, outer }, callback);
    await scope.finish();
    return result;
  } catch (error) {
    await scope.finish().catch(() => {});
    throw error;
  } finally {
    // Before Node 24, an enabled storage slows every promise in the process.
    if (--runningCallbacks === 0) storage.disable();
  }
}
