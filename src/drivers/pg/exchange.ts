import { keepHiddenClass } from "../../base/hidden-classes.ts";
import type { Cell } from "../../columns/codec.ts";
import { isServerError } from "../../dialects/postgres/server-error.ts";
import { RowcastError } from "../../errors.ts";
import type { RowSink } from "../../query/driver.ts";
import { type Field, NO_COLUMNS, RowShape } from "./cells.ts";
import type { Wire } from "./pg-pool.ts";

const CELL_TOO_LONG =
  "A cell is too long to read: the most is 512 MB of text, or 256 MB of bytes. Read it in parts with substring().";

export type RowTaker = Pick<RowSink, "open" | "accept">;

/** What an exchange tells its link. */
export interface ExchangeOwner {
  noteSubmitted(exchange: Exchange): void;
  noteSettings(areExact: boolean): void;
  abandon(cause: unknown): void;
}

/**
 * Some messages and their answers, up to the server's next "ready". It is what pg calls a
 * Submittable: pg hands it each row as text, and applies none of its own type parsers.
 */
export class Exchange {
  /** Resolves when the server is ready again, or the connection is gone. */
  readonly done: Promise<void>;
  isDone = false;
  failure: unknown;
  /** The last command's tag, such as "UPDATE 3". */
  tag = "";
  /** Until the server has bound the statement, it has run none of it. */
  isBound = false;
  /** The answers that come first are those of the statement that fixes the output settings. */
  inPrelude = false;
  /** The last message was Flush, so the server waits for more. */
  isOpenEnded = false;
  isSimple = false;
  parameterTypes: readonly number[] = [];
  shape: RowShape = NO_COLUMNS;
  /** Called when a portal has given the rows that were asked for, and more remain. */
  onSuspended: (() => void) | undefined;
  /** pg wraps this under `query_timeout`, and stops its timer when it is called. */
  callback = (): void => {};
  readonly #owner: ExchangeOwner;
  readonly #write: (wire: Wire, exchange: Exchange) => void;
  readonly #taker: RowTaker | undefined;
  readonly #cells: Cell[] = [];
  #resolve!: () => void;

  constructor(owner: ExchangeOwner, write: (wire: Wire, exchange: Exchange) => void, taker?: RowTaker) {
    this.#owner = owner;
    this.#write = write;
    this.#taker = taker;
    this.done = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  useShape(shape: RowShape): void {
    this.shape = shape;
    this.#taker?.open(shape.columns);
  }

  /** Closes an open-ended exchange. */
  end(wire: Wire): void {
    if (!this.isOpenEnded) return;
    this.isOpenEnded = false;
    // Inside a transaction, Sync would leave the portal open.
    wire.close({ type: "P" });
    wire.sync();
  }

  finish(): void {
    this.isDone = true;
    this.callback();
    this.#resolve();
  }

  submit(wire: Wire): void {
    this.#owner.noteSubmitted(this);
    wire.stream.cork?.();
    try {
      this.#write(wire, this);
    } catch (error) {
      this.#owner.abandon(error);
    } finally {
      wire.stream.uncork?.();
    }
  }

  handleRowDescription({ fields }: { fields: readonly Field[] }): void {
    this.useShape(new RowShape(fields));
  }

  handleDataRow({ fields }: { fields: readonly (string | null)[] }): void {
    if (this.inPrelude) this.#owner.noteSettings(fields[0] === "t");
    else this.#taker?.accept(this.shape.fromTexts(fields));
  }

  /** Takes a row before pg has parsed it. */
  offerRow(bytes: Buffer, start: number): boolean {
    if (this.inPrelude) return false;
    try {
      this.#taker?.accept(this.shape.fromBytes(bytes, start, this.#cells));
    } catch (cause) {
      // Thrown from a socket's listener, it would end the process.
      this.failure ??= new RowcastError("LIMIT_EXCEEDED", CELL_TOO_LONG, { cause });
    }
    return true;
  }

  handleCommandComplete({ text }: { text: string }, wire: Wire): void {
    if (this.inPrelude) this.inPrelude = false;
    else {
      this.tag = text;
      this.end(wire);
    }
  }

  handleEmptyQuery(wire: Wire): void {
    this.end(wire);
  }

  handlePortalSuspended(): void {
    this.onSuspended?.();
  }

  handleError(error: unknown, wire: Wire): void {
    this.failure ??= error;
    if (isServerError(error)) this.end(wire);
    else this.#owner.abandon(error);
  }

  handleCopyInResponse(wire: Wire): void {
    wire.sendCopyFail("rowcast sends no COPY data. Use insertMany()");
    // The server ignored the Sync that it read while it waited for data.
    if (!this.isSimple && !this.isOpenEnded) wire.sync();
  }

  handleCopyData(): void {
    this.failure ??= new Error("rowcast reads no COPY data. Use stream() with a SELECT");
  }

  /** pg does not call this after an error, so the link listens for "ready" itself. */
  handleReadyForQuery(): void {}
}

keepHiddenClass(Exchange, { noteSubmitted() {}, noteSettings() {}, abandon() {} }, () => {});
