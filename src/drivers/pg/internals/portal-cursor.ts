import type { Cell } from "../../../columns/codec.ts";
import { cancelled } from "../../../query/cancellation.ts";
import { BYTES_PER_BATCH, FIRST_ROWS, nextBatchRows, sizeOf } from "../sessions/batch-size.ts";
import { untilDone } from "../sessions/cancel.ts";
import type { CursorRequest, SessionCursor } from "../sessions/session.ts";
import type { WireExchange } from "./wire-exchange.ts";
import type { WireSession } from "./wire-session.ts";

const MOST_ROWS = 1000;
/** Rows may be far larger than those before them. The socket is paused while this much waits to be read. */
const MOST_WAITING_BYTES = 4 * BYTES_PER_BATCH;

/** A portal that is read a batch at a time. The server makes the next batch while the reader works on this one. */
export class PortalCursor implements SessionCursor {
  readonly #exchange: WireExchange;
  readonly #session: WireSession;
  readonly #request: CursorRequest;
  #rows: Cell[][] = [];
  #bytes = 0;
  #isFetching = true;
  #isClosed = false;
  #hasEnded = false;
  #hasThrown = false;
  #batches = 0;
  #batchRows = FIRST_ROWS;
  #wake: (() => void) | undefined;

  constructor(session: WireSession, request: CursorRequest) {
    this.#session = session;
    this.#request = request;
    const taker = { open() {}, accept: (cells: readonly Cell[]) => this.#take(cells) };
    this.#exchange = session.execute(request.statement, { taker }, FIRST_ROWS);
    this.#exchange.onSuspended = () => {
      this.#isFetching = false;
      this.#wake?.();
    };
    void untilDone(session, this.#exchange, request.signal).then(() => {
      this.#hasEnded = true;
      this.#wake?.();
    });
  }

  get columns(): readonly string[] {
    return this.#exchange.shape.columns;
  }

  async open(): Promise<WireExchange> {
    await this.#arrival();
    return this.#exchange;
  }

  async next(): Promise<Cell[][]> {
    const { signal } = this.#request;
    // The rest of a batch that was cut short may hold no rows.
    do {
      if (this.#rows.length === 0) this.#fetch();
      await this.#arrival();
    } while (this.#rows.length === 0 && !this.#hasEnded);
    this.#throwIfFailed();
    if (signal?.aborted) throw cancelled(signal);
    const rows = this.#rows;
    this.#batchRows = nextBatchRows(this.#batchRows, this.#bytes / rows.length, MOST_ROWS);
    this.#rows = [];
    this.#bytes = 0;
    this.#session.wire.stream.resume();
    // A reader that wants only the first rows should not wait for more.
    if (this.#batches++ > 0) this.#fetch();
    return rows;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#exchange.stop();
    await this.#arrival();
    // A batch that was never read may have failed, and its transaction with it.
    if (!this.#hasThrown) this.#throwIfFailed();
  }

  #take(cells: readonly Cell[]): void {
    if (this.#isClosed || this.#request.signal?.aborted) return;
    this.#rows.push(cells.slice());
    this.#bytes += sizeOf(cells);
    if (this.#bytes < MOST_WAITING_BYTES) return;
    this.#session.wire.stream.pause();
    this.#wake?.();
  }

  /** Waits for the batch that was asked for, or as much of it as may wait, or for the end. */
  async #arrival(): Promise<void> {
    while (
      !this.#hasEnded &&
      (!this.#exchange.isOpenEnded || (this.#isFetching && this.#bytes < MOST_WAITING_BYTES))
    ) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  #fetch(): void {
    if (this.#isFetching || !this.#exchange.isOpenEnded || this.#exchange.isDone) return;
    this.#isFetching = true;
    const { wire } = this.#session;
    this.#session.together(() => {
      wire.execute({ rows: this.#batchRows });
      wire.flush();
    });
  }

  #throwIfFailed(): void {
    if (this.#exchange.failure === undefined) return;
    this.#hasThrown = true;
    throw this.#request.toError(this.#exchange.failure);
  }
}
