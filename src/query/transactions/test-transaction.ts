import { RowcastError } from "../../errors.ts";
import type { Statement } from "../../sql/notation.ts";
import { watched } from "../cancellation.ts";
import type { Connection, Cursor, Damage, Description, Driver, Outcome, RowSink } from "../driver.ts";
import type { Engine } from "../engine.ts";

/** A transaction around one test, from `db.beginTest()`. */
export interface TestTransaction extends AsyncDisposable {
  /** Waits for the calls that are running, undoes all that the test wrote, and lets the database commit again. */
  rollback(): Promise<void>;
}

/** A connection inside a transaction that behaves as if it were outside: a savepoint stands in for each commit. */
class NeverCommitting implements Connection {
  readonly abandon: Connection["abandon"];
  readonly #real: Connection;
  #began = false;
  /** The failure that ended the real transaction, after which any statement would commit. */
  #ending: { readonly cause: unknown } | undefined;

  constructor(real: Connection) {
    this.#real = real;
    this.abandon = real.abandon?.bind(real);
  }

  get isLost(): boolean | undefined {
    return this.#real.isLost;
  }

  run(statement: Statement, sink?: RowSink, signal?: AbortSignal): Promise<Outcome> {
    return this.#asOneStatement(async () => this.#real.run(statement, sink, signal));
  }

  describe(statement: Statement, signal?: AbortSignal): Promise<Description> {
    return this.#asOneStatement(async () => this.#real.describe(statement, signal));
  }

  script(text: string, signal?: AbortSignal): Promise<void> {
    return this.#asOneStatement(async () => this.#real.script(text, signal));
  }

  async cursor(statement: Statement, signal?: AbortSignal): Promise<Cursor> {
    if (this.#began) return this.#real.cursor(statement, signal);
    await this.begin();
    const cursor = await this.#undoingOnFailure(async () => this.#real.cursor(statement, signal));
    const close = async (): Promise<void> => {
      await this.#undoingOnFailure(async () => cursor.close());
      await this.commit().catch(() => this.rollback());
    };
    return {
      get columns() {
        return cursor.columns;
      },
      next: () => cursor.next(),
      close,
    };
  }

  /** A savepoint has no isolation level of its own, and with one connection it needs none. */
  async begin(): Promise<void> {
    if (this.#ending !== undefined)
      throw new RowcastError(
        "TRANSACTION_ABORTED",
        "The test's transaction was ended by an earlier failure.",
        this.#ending,
      );
    await this.#control("savepoint");
    this.#began = true;
  }

  async commit(): Promise<void> {
    await this.#control("release savepoint");
    this.#began = false;
  }

  async rollback(): Promise<void> {
    if (!this.#began) return;
    this.#began = false;
    try {
      await this.#control("rollback to savepoint");
      await this.#control("release savepoint");
    } catch (cause) {
      this.#ending = { cause };
    }
  }

  damageOf(error: unknown): Damage {
    return this.#real.damageOf(error);
  }

  release(): void {}

  /** A failed statement would otherwise undo PostgreSQL's whole transaction. */
  async #asOneStatement<T>(work: () => Promise<T>): Promise<T> {
    if (this.#began) return work();
    await this.begin();
    return this.#undoingOnFailure(async () => {
      const result = await work();
      await this.commit();
      return result;
    });
  }

  async #undoingOnFailure<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      await this.rollback();
      throw error;
    }
  }

  async #control(command: string): Promise<void> {
    await this.#real.run({ text: `${command} rowcast_test`, values: [] });
  }
}

/** Sends all of a database's calls, from any caller, through one transaction that is never committed. */
export async function beginTest(engine: Engine): Promise<TestTransaction> {
  const pool = engine.primary;
  const inUse = (): RowcastError =>
    new RowcastError(
      "INVALID_ARGUMENT",
      "beginTest() was called during another test. Await that test's rollback() first.",
    );
  if (engine.isDiverted) throw inUse();
  const real = await pool.take();
  const call = async (step: () => unknown): Promise<unknown> =>
    watched(real, undefined, engine.statementTimeoutMs, step);
  async function end(): Promise<void> {
    await call(() => real.rollback()).catch(() => {});
    engine.schemaEpoch++;
    pool.give(real);
  }
  try {
    await call(() => real.begin({}));
    if (engine.isDiverted) throw inUse();
  } catch (error) {
    await end();
    throw error;
  }
  const connection = new NeverCommitting(real);
  const driver: Driver = {
    dialect: engine.dialect,
    capacity: 1,
    resource: connection,
    acquire: () => connection,
    close: end,
  };
  const rollback = engine.divertTo(
    driver,
    'Under beginTest() there is no second connection, so test code that awaits db.outside() or an "independent" transaction without it.',
  );
  return { rollback, [Symbol.asyncDispose]: rollback };
}
