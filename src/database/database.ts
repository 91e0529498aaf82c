import { checkOptions } from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import type { Class } from "../columns/column-type.ts";
import { RowcastError } from "../errors.ts";
import { Queryable } from "../query/queryable.ts";
import { TRANSACTION_OPTIONS, type TransactionOptions } from "../query/transaction.ts";
import { Repository } from "../repository/repository.ts";

/** A database from `connect`, or the `tx` of one of its transactions. */
export class Database extends Queryable {
  #repositories: WeakMap<Class, unknown> | undefined;

  /** The repository for an entity class. */
  repository<T extends object>(entity: Class<T>): Repository<T> {
    this.#repositories ??= new WeakMap();
    const repository =
      (this.#repositories.get(entity) as Repository<T> | undefined) ?? new Repository(this, entity);
    this.#repositories.set(entity, repository);
    return repository;
  }

  /**
   * Commits if the callback resolves, and rolls back if it throws. Inside the callback, this database
   * and its repositories join the transaction, and another `transaction` is a savepoint.
   */
  async transaction<T>(callback: (tx: Database) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    if (typeof callback !== "function") {
      throw new RowcastError("INVALID_ARGUMENT", `transaction() needs a function, got ${kindOf(callback)}.`);
    }
    checkOptions("transaction()", options, TRANSACTION_OPTIONS);
    return this.session.transaction((session) => callback(new Database(session)), options);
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
