import { keepHiddenClass } from "../../../base/hidden-classes.ts";
import type { Cell } from "../../../columns/codec.ts";
import { isServerError } from "../../../dialects/postgres/server-error.ts";
import { RowcastError } from "../../../errors.ts";
import { type Field, RowShape } from "../cells.ts";
import { Exchange, type RowTaker } from "../sessions/exchange.ts";
import type { Wire } from "./wire.ts";

const CELL_TOO_LONG =
  "A cell is too long to read: the most is 512 MB of text, or 256 MB of bytes. Read it in parts with substring().";

/** What an exchange needs of its session. */
export interface ExchangeOwner {
  readonly wire: Wire;
  noteSubmitted(exchange: WireExchange): void;
  noteSettings(areExact: boolean): void;
  abandon(cause: unknown): void;
}

/**
 * Some messages and their answers, up to the server's next "ready". It is what pg calls a
 * Submittable: pg hands it each row as text, and applies none of its own type parsers.
 */
export class WireExchange extends Exchange {
  /** Writes its messages. Undefined once that is done. */
  write: ((exchange: WireExchange) => void) | undefined;
  /** How many statements of our own are still to be answered before the caller's. */
  leading = 0;
  /** The last message was Flush, so the server waits for more. */
  isOpenEnded = false;
  /** Called when a portal has given the rows that were asked for, and more remain. */
  onSuspended: (() => void) | undefined;
  /** pg wraps this under `query_timeout`, and stops its timer when it is called. */
  callback: (() => void) | undefined;
  readonly #owner: ExchangeOwner;
  readonly #cells: Cell[] = [];

  constructor(owner: ExchangeOwner, write: (exchange: WireExchange) => void, taker?: RowTaker) {
    super(taker);
    this.#owner = owner;
    this.write = write;
  }

  /** Closes an open-ended exchange. */
  override stop(): void {
    if (!this.isOpenEnded) return;
    this.isOpenEnded = false;
    const { wire } = this.#owner;
    // Inside a transaction, Sync would leave the portal open.
    wire.close({ type: "P" });
    wire.sync();
    // Its cursor may have paused the socket.
    wire.stream.resume();
  }

  override finish(): void {
    this.callback?.();
    super.finish();
  }

  submit(): void {
    this.#owner.noteSubmitted(this);
  }

  handleRowDescription({ fields }: { fields: readonly Field[] }): void {
    this.useShape(new RowShape(fields));
  }

  handleDataRow({ fields }: { fields: readonly (string | null)[] }): void {
    if (this.leading > 0) this.#owner.noteSettings(fields[0] === "t");
    else this.takeRow(fields);
  }

  /** Takes a row before pg has parsed it. */
  offerRow(bytes: Buffer, start: number): boolean {
    if (this.leading > 0) return false;
    try {
      this.taker?.accept(this.shape.fromBytes(bytes, start, this.#cells));
    } catch (cause) {
      // Thrown from a socket's listener, it would end the process.
      this.failure ??= new RowcastError("LIMIT_EXCEEDED", CELL_TOO_LONG, { cause });
    }
    return true;
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (this.leading > 0) this.leading--;
    else {
      this.tag = text;
      this.stop();
    }
  }

  handleEmptyQuery(): void {
    this.stop();
  }

  handlePortalSuspended(): void {
    this.onSuspended?.();
  }

  handleError(error: unknown): void {
    this.failure ??= error;
    if (isServerError(error)) this.stop();
    else this.#owner.abandon(error);
  }

  /** A COPY is refused before it is sent, so only a faulty server starts one. */
  handleCopyInResponse(): void {
    this.#owner.abandon(new Error("The server started a COPY"));
  }

  handleCopyData(): void {
    this.handleCopyInResponse();
  }

  /** pg does not call this after an error, so the session listens for "ready" itself. */
  handleReadyForQuery(): void {}
}

keepHiddenClass(WireExchange, {} as ExchangeOwner, () => {});
