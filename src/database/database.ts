import { checkOptions } from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import type { Class } from "../columns/column-type.ts";
import type { DatabaseDialect } from "../dialects/database-dialect.ts";
import { RowcastError } from "../errors.ts";
import { Queryable, STATEMENT_OPTIONS, type StatementOptions } from "../query/queryable.ts";
import { ALL_TENANTS } from "../query/row-view.ts";
import { beginTest, type TestTransaction } from "../query/transactions/test-transaction.ts";
import { TRANSACTION_OPTIONS, type TransactionOptions } from "../query/transactions/transaction.ts";
import { Repository } from "../repository/repository.ts";

function checkCallback(method: string, callback: unknown): void {
  if (typeof callback === "function") return;
  throw new RowcastError("INVALID_ARGUMENT", `${method} needs a function, got ${kindOf(callback)}.`);
}

/** A database from `connect`, or the `tx` of one of its transactions. */
export class Database extends Queryable {
  #repositories: WeakMap<Class, unknown> | undefined;

  /** @internal */
  get dialectParts(): DatabaseDialect {
    return this.session.engine.dialect as DatabaseDialect;
  }

  /** The repository for an entity class. */
  repository<T extends object>(entity: Class<T>): Repository<T> {
    this.#repositories ??= new WeakMap();
    const repository =
      (this.#repositories.get(entity) as Repository<T> | undefined) ?? new Repository(this, entity);
    this.#repositories.set(entity, repository);
    return repository;
  }

  /**
   * This database as one tenant sees it. It shares the pool and the transactions. Its repositories reach
   * only the rows whose `.tenant()` column holds the value. Raw SQL is not filtered.
   *
   * @example db.forTenant(request.shopId).repository(Rental).find()
   */
  forTenant(value: string | number | bigint | Uint8Array): Database {
    if (
      typeof value === "string" ||
      typeof value === "number" ||
      typeof value === "bigint" ||
      value instanceof Uint8Array
    )
      return new Database(this.session.viewing({ tenant: value }));
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `forTenant() needs the tenant's value, got ${kindOf(value)}. For every tenant, use allTenants().`,
    );
  }

  /** This database with repositories that reach the rows of every tenant, for administration and reports. */
  allTenants(): Database {
    return new Database(this.session.viewing({ tenant: ALL_TENANTS }));
  }

  /**
   * For tests: until `rollback()`, every call on this database, from any caller, runs in one transaction
   * that is never committed. Code under test may use transactions of its own, with any options.
   *
   * @example beforeEach(async () => { test = await db.beginTest(); }); afterEach(() => test.rollback());
   */
  async beginTest(): Promise<TestTransaction> {
    if (this.session.scope !== undefined)
      throw new RowcastError(
        "INVALID_ARGUMENT",
        "beginTest() cannot be called on a transaction, or inside one.",
      );
    return beginTest(this.session.engine);
  }

  /**
   * Commits if the callback resolves, and rolls back if it throws. Inside the callback, this database
   * and its repositories join the transaction, and another `transaction` is a savepoint.
   */
  async transaction<T>(callback: (tx: Database) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    checkCallback("transaction()", callback);
    checkOptions("transaction()", options, TRANSACTION_OPTIONS);
    return this.session.transaction((session) => callback(new Database(session)), options, true);
  }

  /**
   * Runs a callback, and all that it starts, outside the transaction that surrounds the caller.
   *
   * @example db.outside(() => queue.drain())
   */
  outside<T>(callback: () => T): T {
    checkCallback("outside()", callback);
    return this.session.outside(callback);
  }

  /**
   * Runs a callback once the outermost transaction has committed, never after a rollback, and at once
   * outside any. What it throws becomes a process warning. Inside a transaction the promise resolves at once.
   *
   * @example db.afterCommit(() => mailer.send(receipt))
   */
  afterCommit(callback: () => unknown): Promise<void> {
    checkCallback("afterCommit()", callback);
    return this.session.afterCommit(callback);
  }

  /**
   * Holds one connection without a transaction, for session state such as variables and temporary
   * tables. Inside the callback, this database and its repositories use that connection.
   */
  async connection<T>(
    callback: (connection: Database) => T | Promise<T>,
    options?: StatementOptions,
  ): Promise<T> {
    checkCallback("connection()", callback);
    checkOptions("connection()", options, STATEMENT_OPTIONS);
    return this.session.onOneConnection((session) => callback(new Database(session)), options, true);
  }

  /** Lets running statements and transactions finish, ends open streams, and closes. A handle or pool of your own stays open. */
  async close(): Promise<void> {
    if (this.session.scope !== undefined)
      throw new RowcastError("INVALID_ARGUMENT", "close() cannot be called on a transaction, or inside one.");
    await this.session.engine.close();
  }

  /** Closes at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
