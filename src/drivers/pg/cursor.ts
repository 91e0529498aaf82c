import type { Cell } from "../../columns/codec.ts";
import type { BoundStatement } from "../../dialects/postgres/values/parameters.ts";
import type { RowcastError } from "../../errors.ts";
import { cancelled } from "../../query/cancellation.ts";
import type { Cursor } from "../../query/driver.ts";
import { untilDoneOrCancelled } from "./cancel.ts";
import type { Exchange } from "./exchange.ts";
import type { Link } from "./link.ts";

/** Few, since nothing is known yet of their size or of how slowly they come. */
const FIRST_ROWS = 16;
const MOST_ROWS = 1000;
const GROWTH = 8;
const BYTES_PER_BATCH = 1_000_000;

function sizeOf(rows: readonly Cell[][]): number {
  let size = 0;
  for (const row of rows)
    for (const cell of row) size += typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 8;
  return size;
}

/** A portal that is read a batch at a time. The server makes the next batch while the reader works on this one. */
export class PortalCursor implements Cursor {
  readonly exchange: Exchange;
  readonly #link: Link;
  readonly #signal: AbortSignal | undefined;
  readonly #toError: (failure: unknown) => RowcastError;
  #rows: Cell[][] = [];
  #isFetching = true;
  #hasEnded = false;
  #hasThrown = false;
  #batches = 0;
  #batchRows = FIRST_ROWS;
  #wake: (() => void) | undefined;

  constructor(
    link: Link,
    statement: BoundStatement,
    signal: AbortSignal | undefined,
    toError: (failure: unknown) => RowcastError,
  ) {
    this.#link = link;
    this.#signal = signal;
    this.#toError = toError;
    const taker = { open() {}, accept: (cells: readonly Cell[]) => void this.#rows.push(cells.slice()) };
    this.exchange = link.execute(statement, { taker, rows: FIRST_ROWS });
    this.exchange.onSuspended = () => {
      if (!this.exchange.isOpenEnded) return;
      this.#isFetching = false;
      this.#wake?.();
    };
    void (signal ? untilDoneOrCancelled(link, this.exchange, signal) : this.exchange.done).then(() => {
      this.#hasEnded = true;
      this.#wake?.();
    });
  }

  get columns(): readonly string[] {
    return this.exchange.shape.columns;
  }

  /** Waits for the batch that was asked for, or for the end. */
  async arrival(): Promise<void> {
    while (!this.#hasEnded && (this.#isFetching || !this.exchange.isOpenEnded)) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  async next(): Promise<Cell[][]> {
    if (this.#rows.length === 0) this.#fetch();
    await this.arrival();
    this.#throwIfFailed();
    if (this.#signal?.aborted) throw cancelled(this.#signal);
    const rows = this.#rows;
    this.#rows = [];
    const fitting = Math.ceil((rows.length * BYTES_PER_BATCH) / (sizeOf(rows) || 1));
    this.#batchRows = Math.max(1, Math.min(MOST_ROWS, this.#batchRows * GROWTH, fitting));
    // A reader that wants only the first rows should not wait for more.
    if (this.#batches++ > 0) this.#fetch();
    return rows;
  }

  async close(): Promise<void> {
    this.exchange.end(this.#link.client.connection);
    await this.arrival();
    // A batch that was never read may have failed, and its transaction with it.
    if (!this.#hasThrown) this.#throwIfFailed();
  }

  #fetch(): void {
    if (this.#isFetching || !this.exchange.isOpenEnded || this.exchange.isDone) return;
    this.#isFetching = true;
    const wire = this.#link.client.connection;
    wire.stream.cork?.();
    wire.execute({ rows: this.#batchRows });
    wire.flush();
    wire.stream.uncork?.();
  }

  #throwIfFailed(): void {
    if (this.exchange.failure === undefined) return;
    this.#hasThrown = true;
    throw this.#toError(this.exchange.failure);
  }
}
