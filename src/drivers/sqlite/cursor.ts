import { setImmediate as nextTurn } from "node:timers/promises";
import type { Cell } from "../../columns/codec.ts";
import { narrowIntegers } from "../../dialects/sqlite/values.ts";
import { RowcastError } from "../../errors.ts";
import type { Cursor, MaybePromise } from "../../query/driver.ts";

const ROWS_PER_BATCH = 500;
const BYTES_PER_BATCH = 1_000_000;

/** What a cursor needs of the connection that it runs on. */
export interface CursorSource {
  readonly rows: Iterator<unknown>;
  /** Asked once the statement has started, when the names are certain. */
  columns(): string[];
  toError(cause: unknown): RowcastError;
  /** Called once, when the statement has ended or been stopped. */
  finish(): MaybePromise<void>;
}

/** A running statement, read in batches that are bounded by count and by size. */
export class SqliteCursor implements Cursor {
  readonly columns: readonly string[];
  readonly #source: CursorSource;
  #firstBatch: Cell[][] | undefined;
  #hasEnded = false;
  #isFinished = false;
  #isInterrupted = false;

  /** Reads the first batch, since the first step is the one that takes the statement's locks. */
  constructor(source: CursorSource) {
    this.#source = source;
    this.#firstBatch = this.#readBatch();
    this.columns = source.columns();
  }

  async next(): Promise<Cell[][]> {
    let rows = this.#firstBatch;
    this.#firstBatch = undefined;
    // A long stream must not starve timers and sockets.
    if (rows === undefined && !this.#hasEnded) await nextTurn();
    if (this.#isInterrupted)
      throw new RowcastError(
        "TRANSACTION_FINISHED",
        "The stream's transaction was rolled back before its last row.",
      );
    try {
      rows ??= this.#readBatch();
    } catch (error) {
      throw this.#source.toError(error);
    }
    // The locks are freed, and a write is committed, without waiting for the reader to take these rows.
    if (this.#hasEnded) await this.close();
    return rows;
  }

  close(): MaybePromise<void> {
    if (this.#isFinished) return;
    this.#stop();
    return this.#source.finish();
  }

  /** Stops the statement under its reader, whose next read fails. */
  interrupt(): void {
    this.#isInterrupted = true;
    this.#stop();
  }

  #stop(): void {
    this.#isFinished = true;
    this.#source.rows.return?.();
  }

  #readBatch(): Cell[][] {
    const rows: Cell[][] = [];
    for (let bytes = 0; !this.#hasEnded && rows.length < ROWS_PER_BATCH && bytes < BYTES_PER_BATCH; ) {
      const { done, value } = this.#source.rows.next();
      if (done) {
        this.#hasEnded = true;
        break;
      }
      const cells = narrowIntegers(value as unknown[]);
      for (const cell of cells)
        if (typeof cell === "string" || cell instanceof Uint8Array) bytes += cell.length;
      rows.push(cells);
    }
    return rows;
  }
}
