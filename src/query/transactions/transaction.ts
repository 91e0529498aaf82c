import { aBoolean, aSignal, aWholeNumber, type OptionRules, oneOf } from "../../base/options.ts";
import { markOutcomeUnknown, messageOf, RowcastError } from "../../errors.ts";
import { cancelled, eitherSignal, onAbort, unlessAborted, watched } from "../cancellation.ts";
import type { BeginOptions, Isolation, MaybePromise } from "../driver.ts";
import type { Engine } from "../engine.ts";
import { runInside, runOutside } from "./ambient.ts";
import { Scope } from "./scope.ts";

/** The options of `db.transaction`. A nested transaction takes them from the one around it. */
export interface TransactionOptions {
  /** By default the database's own. SQLite is always serializable. */
  readonly isolation?: Isolation;
  /** Refuses writes. */
  readonly readOnly?: boolean;
  /** How often to rerun the callback after a busy database, a deadlock or a serialization failure. By default 0. */
  readonly retries?: number;
  /** Cancels every wait from BEGIN to COMMIT, and rolls back without waiting for the callback. */
  readonly signal?: AbortSignal | undefined;
  /** Never joins the transaction around the caller, and so needs a connection of its own. */
  readonly independent?: boolean;
}

export const TRANSACTION_OPTIONS: OptionRules = {
  isolation: oneOf("read uncommitted", "read committed", "repeatable read", "serializable"),
  readOnly: aBoolean,
  retries: aWholeNumber(0),
  signal: aSignal,
  independent: aBoolean,
};

type Work<T> = (scope: Scope) => MaybePromise<T>;

const LONGEST_BACKOFF_MS = 250;
const LONGEST_CAUSE_CHAIN = 10;

/** These failures leave nothing written, so a rerun is safe. A lost connection does not say that. */
function isConflict(error: unknown, depth = 0): boolean {
  if (!(error instanceof Error) || depth > LONGEST_CAUSE_CHAIN) return false;
  const code = error instanceof RowcastError ? error.code : undefined;
  return (
    code === "DATABASE_BUSY" ||
    code === "DEADLOCK" ||
    code === "SERIALIZATION_FAILURE" ||
    isConflict(error.cause, depth + 1)
  );
}

/** At random, so that those who collided do not collide again. A signal cuts it short. */
function backOff(attempt: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(
      () => resolve(stop()),
      Math.random() * Math.min(LONGEST_BACKOFF_MS, 5 * 2 ** attempt),
    );
    const stop = onAbort(signal, () => resolve(clearTimeout(timer)));
  });
}

/** Runs work in a transaction or, inside one, in a savepoint. */
export async function runTransaction<T>(
  engine: Engine,
  parent: Scope | undefined,
  work: Work<T>,
  options: TransactionOptions,
): Promise<T> {
  if (parent?.inTransaction) return inSavepoint(engine, parent, work, options);
  for (let attempt = 0; ; attempt++) {
    try {
      return await inTransaction(engine, parent, work, options);
    } catch (error) {
      if (attempt >= (options.retries ?? 0) || !isConflict(error)) throw error;
      await backOff(attempt, options.signal);
    }
  }
}

/** Runs a scope's work and waits for the calls that it left running. Throws unless its writes may be kept. */
async function runToEnd<T>(scope: Scope, work: Work<T>): Promise<T> {
  const { signal } = scope;
  let result: T;
  try {
    if (signal?.aborted) throw cancelled(signal);
    // Only a rollback keeps a callback that goes on from writing, so only a transaction leaves it behind.
    result = await unlessAborted(Promise.resolve(work(scope)), scope.inTransaction ? signal : undefined);
  } catch (error) {
    scope.end(scope.inTransaction ? "rolled back" : "kept");
    await scope.finish().catch(() => {});
    throw error;
  }
  await scope.finish();
  if (signal?.aborted && scope.inTransaction) throw cancelled(signal);
  scope.checkAlive();
  return result;
}

async function inTransaction<T>(
  engine: Engine,
  parent: Scope | undefined,
  work: Work<T>,
  options: TransactionOptions,
): Promise<T> {
  const source = parent ?? engine.primary;
  const signal = eitherSignal(parent?.signal, options.signal);
  const connection = await source.take(signal);
  const scope = new Scope(connection, { parent, begunWith: options, signal, waitLimit: engine.turnLimit });
  const call = (step: (signal?: AbortSignal) => MaybePromise<void>): MaybePromise<void> =>
    watched(connection, signal, engine.statementTimeoutMs, step);
  let result: T;
  try {
    await call((stopper) => connection.begin(options, stopper));
    try {
      result = await runToEnd(scope, work);
      const wasLost = connection.isLost;
      try {
        await call((stopper) => connection.commit(stopper));
      } catch (error) {
        throw connection.isLost && !wasLost ? markOutcomeUnknown(error, "the transaction") : error;
      }
      scope.end("kept");
    } catch (error) {
      scope.end("rolled back");
      // A connection that cannot roll back is dropped, which rolls back too.
      await (async () => call(() => connection.rollback()))().catch(() => {});
      throw error;
    }
  } finally {
    scope.end("rolled back");
    if (scope.changedSchema) engine.schemaEpoch++;
    source.give(connection);
  }
  for (const callback of scope.afterCommit.splice(0)) await runAfterCommit(engine, parent, callback);
  return result;
}

/**
 * A callback that throws must not make a committed transaction look failed.
 *
 * @param held The `db.connection` around the transaction. The callback stays in it, since there may be no other.
 */
export async function runAfterCommit(
  engine: Engine,
  held: Scope | undefined,
  callback: () => unknown,
): Promise<void> {
  try {
    await (held === undefined ? runOutside(engine, callback) : runInside(engine, held, callback));
  } catch (thrown) {
    process.emitWarning(`A callback given to afterCommit() of rowcast threw: ${messageOf(thrown)}`, {
      code: "ROWCAST_AFTER_COMMIT",
      detail: thrown instanceof Error ? thrown.stack : undefined,
    });
  }
}

function checkNestedOptions(outer: BeginOptions, { isolation, readOnly }: BeginOptions): void {
  if ((isolation ?? outer.isolation) === outer.isolation && (!readOnly || outer.readOnly)) return;
  throw new RowcastError(
    "INVALID_OPTION",
    'A nested transaction cannot change "isolation" or "readOnly". Set them on the outermost one.',
  );
}

async function inSavepoint<T>(
  engine: Engine,
  parent: Scope,
  work: Work<T>,
  options: TransactionOptions,
): Promise<T> {
  const { begunWith } = parent;
  checkNestedOptions(begunWith!, options);
  const signal = eitherSignal(parent.signal, options.signal);
  const connection = await parent.take(signal);
  const scope = new Scope(connection, { parent, begunWith, signal, waitLimit: engine.turnLimit });

  /** The driver is not given the signal: undoing a cancelled savepoint must still reach the server. */
  async function control(command: string): Promise<void> {
    try {
      parent.checkAlive();
      const statement = { text: `${command} rowcast_${scope.depth}`, values: [] };
      await watched(connection, signal, engine.statementTimeoutMs, () => connection.run(statement));
    } catch (error) {
      // The savepoint's writes can no longer be told from the others.
      parent.abortTransaction(error);
      throw error;
    }
  }

  try {
    await control("savepoint");
    let result: T;
    try {
      result = await runToEnd(scope, work);
    } catch (error) {
      scope.end("rolled back");
      await control("rollback to savepoint")
        .then(() => control("release savepoint"))
        .catch(() => {});
      throw error;
    }
    await control("release savepoint");
    for (const callback of scope.afterCommit.splice(0)) parent.afterCommit.push(callback);
    scope.end("kept");
    return result;
  } finally {
    scope.end("rolled back");
    if (scope.changedSchema) engine.schemaEpoch++;
    parent.changedSchema ||= scope.changedSchema;
    parent.give();
  }
}

/** Runs work on one connection without starting a transaction, for session settings and locks. */
export async function holdConnection<T>(
  engine: Engine,
  work: Work<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const connection = await engine.primary.take(signal);
  const scope = new Scope(connection, {
    parent: undefined,
    begunWith: undefined,
    signal,
    waitLimit: engine.turnLimit,
  });
  try {
    return await runToEnd(scope, work);
  } finally {
    scope.end("kept");
    // Its clean-up could not run, so the session may still hold a lock or a setting.
    if (signal?.aborted) connection.abandon?.();
    engine.primary.give(connection);
  }
}
