import { setTimeout as sleep } from "node:timers/promises";
import { aBoolean, aWholeNumber, type OptionRules, oneOf } from "../base/options.ts";
import { RowcastError } from "../errors.ts";
import type { BeginOptions, Isolation, MaybePromise } from "./driver.ts";
import type { Engine } from "./engine.ts";
import { runInside, Scope } from "./scope.ts";

/** The options of `db.transaction`. A nested transaction takes them from the one around it. */
export interface TransactionOptions {
  /** By default the database's own. SQLite is always serializable. */
  readonly isolation?: Isolation;
  /** Refuses writes. */
  readonly readOnly?: boolean;
  /** How often to rerun the callback after a busy database, a deadlock or a serialization failure. By default 0. */
  readonly retries?: number;
}

export const TRANSACTION_OPTIONS: OptionRules = {
  isolation: oneOf("read uncommitted", "read committed", "repeatable read", "serializable"),
  readOnly: aBoolean,
  retries: aWholeNumber(0),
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

/** Runs work in a transaction or, inside one, in a savepoint. */
export async function runTransaction<T>(
  engine: Engine,
  parent: Scope | undefined,
  work: Work<T>,
  options: TransactionOptions,
): Promise<T> {
  if (parent !== undefined && parent.depth > 0) return inSavepoint(engine, parent, work, options);
  for (let attempt = 0; ; attempt++) {
    try {
      return await inTransaction(engine, parent, work, options);
    } catch (error) {
      if (attempt >= (options.retries ?? 0) || !isConflict(error)) throw error;
      // At random, so that those who collided do not collide again.
      await sleep(Math.random() * Math.min(LONGEST_BACKOFF_MS, 5 * 2 ** attempt));
    }
  }
}

const begunWith = new WeakMap<Scope, BeginOptions>();

async function inTransaction<T>(
  engine: Engine,
  parent: Scope | undefined,
  work: Work<T>,
  options: BeginOptions,
): Promise<T> {
  const lane = parent ?? engine.primary;
  const connection = await lane.take();
  const scope = new Scope(connection, parent, 1, engine.timeoutMs);
  begunWith.set(scope, options);
  try {
    await connection.begin(options);
    try {
      const result = await runInside(engine, scope, () => work(scope));
      scope.checkAlive();
      await connection.commit();
      return result;
    } catch (error) {
      await connection.rollback();
      throw error;
    }
  } finally {
    if (scope.changedSchema) engine.schemaEpoch++;
    lane.give(connection);
  }
}

async function inSavepoint<T>(
  engine: Engine,
  parent: Scope,
  work: Work<T>,
  options: BeginOptions,
): Promise<T> {
  const outer = begunWith.get(parent)!;
  if ((options.isolation ?? outer.isolation) !== outer.isolation || (options.readOnly && !outer.readOnly)) {
    throw new RowcastError(
      "INVALID_OPTION",
      'A nested transaction cannot change "isolation" or "readOnly". Set them on the outermost one.',
    );
  }
  const connection = await parent.take();
  const scope = new Scope(connection, parent, parent.depth + 1, engine.timeoutMs);
  begunWith.set(scope, outer);

  async function control(command: string): Promise<void> {
    try {
      parent.checkAlive();
      await connection.run({ text: `${command} rowcast_${scope.depth}`, values: [] });
    } catch (error) {
      // The savepoint's writes can no longer be told from the others.
      parent.doom(error);
      throw error;
    }
  }

  try {
    await control("savepoint");
    let result: T;
    try {
      result = await runInside(engine, scope, () => work(scope));
      scope.checkAlive();
    } catch (error) {
      await control("rollback to savepoint")
        .then(() => control("release savepoint"))
        .catch(() => {});
      throw error;
    }
    await control("release savepoint");
    return result;
  } finally {
    if (scope.changedSchema) engine.schemaEpoch++;
    parent.changedSchema ||= scope.changedSchema;
    parent.give();
  }
}

/** Runs work on one connection without starting a transaction, for session settings and locks. */
export async function onOneConnection<T>(
  engine: Engine,
  parent: Scope | undefined,
  work: Work<T>,
): Promise<T> {
  if (parent !== undefined) return work(parent);
  const connection = await engine.primary.take();
  try {
    const scope = new Scope(connection, undefined, 0, engine.timeoutMs);
    return await runInside(engine, scope, () => work(scope));
  } finally {
    engine.primary.give(connection);
  }
}
