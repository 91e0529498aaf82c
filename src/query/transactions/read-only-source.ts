import { watched } from "../cancellation.ts";
import type { Connection, MaybePromise } from "../driver.ts";
import type { ConnectionSource } from "../pooling/pool.ts";
import type { Semaphore } from "../pooling/semaphore.ts";

const SAVEPOINT = "savepoint rowcast_read";

/**
 * Serves one statement of code whose transaction was rolled back. A SELECT may call a function that
 * writes, so it runs in a read-only transaction or, inside an open one, in a savepoint that is undone.
 */
export class ReadOnlySource implements ConnectionSource {
  readonly semaphore: Semaphore;
  readonly inTransaction = true;
  readonly #source: ConnectionSource;
  readonly #timeoutMs: number | undefined;
  #signal: AbortSignal | undefined;

  constructor(source: ConnectionSource, timeoutMs: number | undefined) {
    this.semaphore = source.semaphore;
    this.#source = source;
    this.#timeoutMs = timeoutMs;
  }

  async take(signal?: AbortSignal): Promise<Connection> {
    this.#signal = signal;
    const connection = await this.#source.take(signal);
    try {
      if (this.#source.inTransaction) await this.#run(connection, SAVEPOINT);
      else await this.#call(connection, (stopper) => connection.begin({ readOnly: true }, stopper));
      return connection;
    } catch (error) {
      this.#source.noteFailure(error, connection);
      this.#source.give(connection);
      throw error;
    }
  }

  give(connection: Connection): void {
    void this.#undo(connection)
      .catch((error: unknown) => this.#source.noteFailure(error, connection))
      .then(() => this.#source.give(connection));
  }

  noteFailure(): void {}

  async #undo(connection: Connection): Promise<void> {
    if (!this.#source.inTransaction) return this.#call(connection, () => connection.rollback());
    await this.#run(connection, `rollback to ${SAVEPOINT}`);
    await this.#run(connection, `release ${SAVEPOINT}`);
  }

  #run(connection: Connection, text: string): MaybePromise<unknown> {
    return this.#call(connection, () => connection.run({ text, values: [] }));
  }

  #call<T>(connection: Connection, call: (signal?: AbortSignal) => MaybePromise<T>): MaybePromise<T> {
    return watched(connection, this.#signal, this.#timeoutMs, call);
  }
}
