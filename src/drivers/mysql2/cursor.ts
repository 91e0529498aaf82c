import type { Cell } from "../../columns/codec.ts";
import type { Cursor } from "../../query/driver.ts";
import type { NativeConnection } from "./native.ts";
import { settlesWithin } from "./session/interruption.ts";
import type { RowReceiver } from "./session/protocol.ts";

/** The socket is paused once this much is waiting to be read. */
const BYTES_PER_BATCH = 64 * 1024;
/** A result that ends this soon costs less to read off than to stop. */
const DRAIN_MS = 20;

/** Runs the statement, which `signal` stops on the server. */
type Start = (receiver: RowReceiver, signal: AbortSignal) => Promise<unknown>;

/** Rows as the server sends them. While the reader is behind, the socket is paused, and the server waits. */
export class MysqlCursor implements Cursor, RowReceiver {
  columns: readonly string[] = [];
  readonly #native: NativeConnection;
  readonly #mayStop: boolean;
  readonly #stopper = new AbortController();
  readonly #running: Promise<void>;
  #rows: Cell[][] = [];
  #bytes = 0;
  #paused = false;
  #wanted = true;
  #ended = false;
  #failure: { readonly error: unknown } | undefined;
  #wake: (() => void) | undefined;

  /** Without `mayStop`, leaving early lets the statement finish, since stopping a write would undo it. */
  constructor(native: NativeConnection, start: Start, mayStop: boolean, signal: AbortSignal | undefined) {
    this.#native = native;
    this.#mayStop = mayStop;
    const onAbort = (): void => {
      this.#stopper.abort(signal!.reason);
      this.#dropRest();
    };
    if (signal?.aborted) onAbort();
    signal?.addEventListener("abort", onAbort);
    const end = (failure?: { error: unknown }): void => {
      signal?.removeEventListener("abort", onAbort);
      this.#ended = true;
      this.#failure = failure;
      this.#wake?.();
    };
    this.#running = start(this, this.#stopper.signal).then(
      () => end(),
      (error: unknown) => end({ error }),
    );
  }

  open(columns: readonly string[]): void {
    this.columns = columns;
  }

  accept(cells: readonly Cell[], bytes: number): void {
    if (!this.#wanted) return;
    if (this.#rows.push(cells.slice()) === 1) this.#wake?.();
    this.#bytes += bytes;
    if (this.#bytes < BYTES_PER_BATCH) return;
    this.#paused = true;
    this.#native.pause();
  }

  async next(): Promise<Cell[][]> {
    if (this.#rows.length === 0) this.#resume();
    while (this.#rows.length === 0 && !this.#ended) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    const rows = this.#rows;
    this.#rows = [];
    this.#bytes = 0;
    if (rows.length > 0 || this.#failure === undefined) return rows;
    const { error } = this.#failure;
    this.#failure = undefined;
    throw error;
  }

  async close(): Promise<void> {
    this.#dropRest();
    if (!this.#ended && this.#mayStop && !(await settlesWithin(DRAIN_MS, this.#running)))
      this.#stopper.abort();
    await this.#running;
    // The reader has left, but a transaction must still learn of a failure that may have ended it.
    if (this.#failure !== undefined) throw this.#failure.error;
  }

  #dropRest(): void {
    this.#wanted = false;
    this.#resume();
  }

  #resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#native.resume();
  }
}
