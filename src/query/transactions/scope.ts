import { messageOf, RowcastError } from "../../errors.ts";
import { cancelled, eitherSignal } from "../cancellation.ts";
import type { BeginOptions, Connection, MaybePromise } from "../driver.ts";
import { type ConnectionSource, isLocal } from "../pooling/pool.ts";
import { Semaphore, type WaitLimit } from "../pooling/semaphore.ts";

export interface ScopeOptions {
  readonly parent: Scope | undefined;
  /** Undefined for a connection that is held without a transaction. */
  readonly begunWith: BeginOptions | undefined;
  readonly signal: AbortSignal | undefined;
  readonly waitLimit: WaitLimit;
}

/**
 * A connection held for a transaction, a savepoint, or a run of statements. Its statements and
 * savepoints take turns, so a savepoint that rolls back never takes another caller's writes with it.
 */
export class Scope implements ConnectionSource {
  readonly semaphore = new Semaphore(1);
  readonly connection: Connection;
  readonly parent: Scope | undefined;
  readonly begunWith: BeginOptions | undefined;
  /** 0 outside a transaction, 1 in one, more in a savepoint. */
  readonly depth: number;
  /** Cancels whatever runs inside. */
  readonly signal: AbortSignal | undefined;
  /** Resolves once `outcome` is known. */
  readonly ended: Promise<void>;
  /** Its callback has ended, so it takes no new calls. */
  finished = false;
  /** A savepoint that was kept still shares the fate of its parent. A lost COMMIT counts as rolled back. */
  outcome: "kept" | "rolled back" | undefined;
  changedSchema = false;
  /** Opened by rowcast's own work, such as a migration, which `db` joins whatever `joinTransactions` says. */
  isInternal = false;
  /** The failure after which the database will commit none of this scope's writes. */
  failure: { readonly cause: unknown } | undefined;
  /** To be run once the outermost transaction has committed. */
  readonly afterCommit: (() => unknown)[] = [];
  readonly #waitLimit: WaitLimit;
  readonly #reclaim = (): void => this.give();
  #resolveEnded!: () => void;

  constructor(connection: Connection, { parent, begunWith, signal, waitLimit }: ScopeOptions) {
    this.connection = connection;
    this.parent = parent;
    this.begunWith = begunWith;
    this.depth = begunWith === undefined ? 0 : (parent?.depth ?? 0) + 1;
    this.signal = eitherSignal(parent?.signal, signal);
    this.#waitLimit = waitLimit;
    this.ended = new Promise((resolve) => {
      this.#resolveEnded = resolve;
    });
  }

  get inTransaction(): boolean {
    return this.depth > 0;
  }

  take(signal?: AbortSignal, atOnce = false): MaybePromise<Connection> {
    if (signal?.aborted) throw cancelled(signal);
    if (this.finished) throw transactionFinished();
    this.checkAlive();
    if (atOnce && isLocal(this.connection) && this.semaphore.tryAcquire(this.#reclaim))
      return this.connection;
    return this.semaphore.acquire(this.#waitLimit, signal).then(() => {
      try {
        this.checkAlive();
        return this.connection;
      } catch (error) {
        this.semaphore.release();
        throw error;
      }
    });
  }

  give(): void {
    this.semaphore.release();
  }

  noteFailure(cause: unknown): void {
    const damage = this.depth === 0 ? "statement" : this.connection.damageOf(cause);
    if (damage === "transaction") this.abortTransaction(cause);
    else if (damage === "savepoint") this.failure ??= { cause };
  }

  /** Marks the whole transaction as lost. Statements after that would each commit by themselves. */
  abortTransaction(cause: unknown): void {
    if (this.depth === 0) return;
    this.failure ??= { cause };
    this.parent?.abortTransaction(cause);
  }

  /** Refuses new calls, and waits for those that were made but not awaited. The permit is never given back. */
  async finish(): Promise<void> {
    this.finished = true;
    try {
      if (!this.semaphore.tryAcquire()) await this.semaphore.acquire(this.#waitLimit);
    } catch (error) {
      // Whatever holds the connection may still be using it, so nobody else can.
      this.failure ??= { cause: error };
      this.abortTransaction(error);
      this.connection.abandon?.();
      throw error;
    }
  }

  /** Records how it ended. The first word stands. */
  end(outcome: NonNullable<Scope["outcome"]>): void {
    this.finished = true;
    this.outcome ??= outcome;
    this.#resolveEnded();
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
}

/** The innermost scope, from this one outwards, that still takes calls. */
export function openScopeAround(scope: Scope | undefined): Scope | undefined {
  return scope?.finished ? openScopeAround(scope.parent) : scope;
}

/** Among the finished scopes from this one outwards: one that rolled back, else one whose outcome is not yet known. */
export function unkeptScopeAround(scope: Scope | undefined): Scope | undefined {
  if (!scope?.finished) return undefined;
  if (scope.outcome === "rolled back") return scope;
  return unkeptScopeAround(scope.parent) ?? (scope.outcome === undefined ? scope : undefined);
}

export function transactionFinished(): RowcastError {
  return new RowcastError(
    "TRANSACTION_FINISHED",
    "The transaction has finished. Await every call inside its callback.",
  );
}

export function writeAfterRollback(cause?: unknown): RowcastError {
  return new RowcastError(
    "TRANSACTION_FINISHED",
    "This code was started inside a transaction that has been rolled back, so it may only read. Await every call inside the callback. For a write that is meant to stand alone, use db.outside().",
    cause === undefined ? undefined : { cause },
  );
}
