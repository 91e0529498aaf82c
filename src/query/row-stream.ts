import type { Cell } from "../columns/codec.ts";
import type { Statement } from "../sql/notation.ts";
import { cancelled, onAbort, Watchdog } from "./cancellation.ts";
import type { Connection, Cursor } from "./driver.ts";
import type { Engine } from "./engine.ts";
import { markIfInDoubt } from "./in-doubt.ts";
import { type ConnectionSource, databaseClosed } from "./pooling/pool.ts";
import type { BufferableStream } from "./pooling/semaphore.ts";

/** A cursor that holds its connection until it ends, or until another caller needs it: then its rest is buffered. */
export class RowStream implements BufferableStream {
  readonly #engine: Engine;
  readonly #source: ConnectionSource;
  readonly #connection: Connection;
  readonly #cursor: Cursor;
  readonly #watchdog: Watchdog;
  readonly #markIfInDoubt: (error: unknown) => unknown;
  readonly #batches: Cell[][][] = [];
  #withdraw: (() => void) | undefined;
  #open = true;
  #wanted = true;
  #failure: { readonly error: unknown } | undefined;
  /** The cursor does one thing at a time, whether the reader or another caller asked for it. */
  #work: Promise<void> = Promise.resolve();

  private constructor(
    engine: Engine,
    source: ConnectionSource,
    connection: Connection,
    cursor: Cursor,
    watchdog: Watchdog,
    mark: (error: unknown) => unknown,
  ) {
    this.#engine = engine;
    this.#source = source;
    this.#connection = connection;
    this.#cursor = cursor;
    this.#watchdog = watchdog;
    this.#markIfInDoubt = mark;
  }

  /** Opens the cursor and reads its first batch, so that the columns are known and a failure to start is thrown here. */
  static async open(
    engine: Engine,
    source: ConnectionSource,
    statement: Statement,
    signal: AbortSignal | undefined,
  ): Promise<RowStream> {
    const connection = await source.take(signal);
    const watchdog = new Watchdog(connection, signal, engine.statementTimeoutMs);
    const mark = (error: unknown): unknown =>
      source.inTransaction
        ? error
        : markIfInDoubt(error, connection, "stream", statement.text, engine.dialect.syntax);
    let cursor: Cursor;
    try {
      cursor = await watchdog.watch(connection.cursor(statement, watchdog.signal));
    } catch (error) {
      watchdog.dispose();
      source.noteFailure(mark(error), connection);
      source.give(connection);
      throw error;
    }
    const stream = new RowStream(engine, source, connection, cursor, watchdog, mark);
    engine.streams.add(stream);
    await stream.#queue(() => stream.#fetch());
    if (stream.#failure !== undefined) {
      watchdog.dispose();
      throw stream.#failure.error;
    }
    if (!stream.#open) return stream;
    stream.#withdraw = source.semaphore.addStream(stream);
    // A reader that has paused must not keep the connection from others once it is cancelled.
    onAbort(watchdog.signal, () => void stream.#queue(() => stream.#release()));
    return stream;
  }

  get columns(): readonly string[] {
    return this.#cursor.columns;
  }

  /** What went wrong, even if the reader left before it came to that. */
  get failure(): { readonly error: unknown } | undefined {
    return this.#failure;
  }

  /** The next batch, or undefined at the end. */
  async next(): Promise<Cell[][] | undefined> {
    if (this.#batches.length === 0) await this.#queue(() => this.#fetch());
    const { signal } = this.#watchdog;
    if (signal.aborted) throw this.#markIfInDoubt(cancelled(signal));
    const batch = this.#batches.shift();
    if (batch === undefined && this.#failure !== undefined) throw this.#failure.error;
    return batch;
  }

  bufferRest(): void {
    void this.#queue(async () => {
      while (this.#open && this.#wanted) await this.#fetch();
    });
  }

  /** Ends the stream because its database is closing. */
  abort(): void {
    this.#failure ??= { error: this.#markIfInDoubt(databaseClosed()) };
    void this.close();
  }

  close(): Promise<void> {
    this.#wanted = false;
    return this.#queue(() => this.#release()).finally(this.#watchdog.dispose);
  }

  #queue(task: () => Promise<void>): Promise<void> {
    this.#work = this.#work.then(task);
    return this.#work;
  }

  async #fetch(): Promise<void> {
    if (!this.#open) return;
    try {
      const rows = await this.#watchdog.watch(this.#cursor.next());
      if (rows.length > 0) return void this.#batches.push(rows);
    } catch (error) {
      this.#fail(error);
    }
    await this.#release();
  }

  async #release(): Promise<void> {
    if (!this.#open) return;
    this.#open = false;
    this.#withdraw?.();
    this.#engine.streams.delete(this);
    try {
      await this.#watchdog.watch(this.#cursor.close());
    } catch (error) {
      this.#fail(error);
    }
    this.#source.give(this.#connection);
  }

  #fail(error: unknown): void {
    this.#failure ??= { error: this.#markIfInDoubt(error) };
    this.#source.noteFailure(error, this.#connection);
  }
}
