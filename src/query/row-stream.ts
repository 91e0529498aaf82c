import type { Cell } from "../columns/codec.ts";
import type { Statement } from "../sql/notation.ts";
import type { Connection, Cursor } from "./driver.ts";
import type { Engine } from "./engine.ts";
import { cancelled, type Yielder } from "./gate.ts";
import { databaseClosed, type Lane } from "./pool.ts";

/** A cursor that holds its connection until it ends, or until another caller needs it: then its rest is buffered. */
export class RowStream implements Yielder {
  readonly #engine: Engine;
  readonly #lane: Lane;
  readonly #connection: Connection;
  readonly #cursor: Cursor;
  readonly #signal: AbortSignal | undefined;
  readonly #batches: Cell[][][] = [];
  #withdraw: (() => void) | undefined;
  #open = true;
  #wanted = true;
  #failure: { readonly error: unknown } | undefined;
  /** The cursor does one thing at a time, whether the reader or another caller asked for it. */
  #work: Promise<void> = Promise.resolve();

  private constructor(
    engine: Engine,
    lane: Lane,
    connection: Connection,
    cursor: Cursor,
    signal: AbortSignal | undefined,
  ) {
    this.#engine = engine;
    this.#lane = lane;
    this.#connection = connection;
    this.#cursor = cursor;
    this.#signal = signal;
  }

  /** Opens the cursor and reads its first batch, so that the columns are known and a failure to start is thrown here. */
  static async open(
    engine: Engine,
    lane: Lane,
    statement: Statement,
    signal: AbortSignal | undefined,
  ): Promise<RowStream> {
    const connection = await lane.take(signal);
    let cursor: Cursor;
    try {
      cursor = await connection.cursor(statement, signal);
    } catch (error) {
      lane.noteFailure(error, connection);
      lane.give(connection);
      throw error;
    }
    const stream = new RowStream(engine, lane, connection, cursor, signal);
    engine.streams.add(stream);
    await stream.#queue(() => stream.#fetch());
    if (stream.#failure !== undefined) throw stream.#failure.error;
    if (stream.#open) stream.#withdraw = lane.gate.offer(stream);
    return stream;
  }

  get columns(): readonly string[] {
    return this.#cursor.columns;
  }

  /** The next batch, or undefined at the end. */
  async next(): Promise<Cell[][] | undefined> {
    if (this.#batches.length === 0) await this.#queue(() => this.#fetch());
    if (this.#signal?.aborted) throw cancelled(this.#signal);
    const batch = this.#batches.shift();
    if (batch === undefined && this.#failure !== undefined) throw this.#failure.error;
    return batch;
  }

  giveWay(): void {
    void this.#queue(async () => {
      while (this.#open && this.#wanted) await this.#fetch();
    });
  }

  /** Ends the stream because its database is closing. */
  abort(): void {
    this.#failure ??= { error: databaseClosed() };
    void this.close();
  }

  close(): Promise<void> {
    this.#wanted = false;
    return this.#queue(() => this.#release());
  }

  #queue(task: () => Promise<void>): Promise<void> {
    this.#work = this.#work.then(task);
    return this.#work;
  }

  async #fetch(): Promise<void> {
    if (!this.#open) return;
    try {
      const rows = await this.#cursor.next();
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
      await this.#cursor.close();
    } catch (error) {
      this.#fail(error);
    }
    this.#lane.give(this.#connection);
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#lane.noteFailure(error, this.#connection);
  }
}
