import { keepHiddenClass } from "../../../base/hidden-classes.ts";
import type { Cell } from "../../../columns/codec.ts";
import type { RowSink } from "../../../query/driver.ts";
import { readBinaryRow } from "./binary-row.ts";
import { type Channel, HEADER_BYTES, type Reply } from "./channel.ts";
import { type Field, readField } from "./fields.ts";
import { afterLength, lengthAt, narrow } from "./payload.ts";
import { readTextRow } from "./text-row.ts";

const [OK_PACKET, FILE_REQUEST, EOF_PACKET] = [0x00, 0xfb, 0xfe];
/** A row can start as an EOF packet does, but is then longer. */
const LONGEST_EOF = 8;

/** Flags of the status that ends each result. */
export const IN_TRANSACTION = 0x1;
export const AUTOCOMMIT = 0x2;
export const NO_BACKSLASH_ESCAPES = 0x200;
const MORE_RESULTS = 0x8;

/** Takes the rows of a statement's first result. `cells` is reused. */
export interface RowReceiver extends Pick<RowSink, "dateColumns"> {
  open(columns: readonly string[]): void;
  accept(cells: readonly Cell[], bytes: number): void;
}

/** The answer to a statement: one or more results, each either a count or rows. */
export class ResultReply implements Reply {
  status = 0;
  affectedRows = 0;
  insertId: number | bigint = 0;
  /** The rows of the first result that has columns; undefined if none has. */
  rowCount: number | undefined;
  /** The server's summary, such as "Rows matched: 2  Changed: 1  Warnings: 0". */
  summary = "";
  askedForFile = false;
  readonly #channel: Pick<Channel, "write">;
  readonly #isBinary: boolean;
  readonly #receiver: RowReceiver | undefined;
  readonly #fields: Field[] = [];
  #cells: Cell[] = [];
  #expects: "header" | "field" | "row" = "header";
  #isFirstRowSet = true;

  constructor(channel: Pick<Channel, "write">, isBinary: boolean, receiver?: RowReceiver) {
    this.#channel = channel;
    this.#isBinary = isBinary;
    this.#receiver = receiver;
  }

  take(buffer: Buffer, start: number, end: number): boolean {
    if (this.#expects === "header") return this.#takeHeader(buffer, start, end);
    if (buffer[start] === EOF_PACKET && end - start <= LONGEST_EOF) return this.#takeEnd(buffer, start);
    if (!this.#isFirstRowSet) return false;
    if (this.#expects === "row") this.rowCount!++;
    if (this.#receiver === undefined) return false;
    if (this.#expects === "field") this.#fields.push(readField(buffer, start, end));
    else {
      if (this.#isBinary) readBinaryRow(this.#fields, buffer, start, this.#cells);
      else readTextRow(this.#fields, buffer, start, this.#cells);
      this.#receiver.accept(this.#cells, end - start);
    }
    return false;
  }

  #takeHeader(buffer: Buffer, start: number, end: number): boolean {
    if (buffer[start] === OK_PACKET) return this.#takeCount(buffer, start + 1, end);
    if (buffer[start] === FILE_REQUEST) {
      // Only a user's pool lets the server ask. It gets an empty file.
      this.askedForFile = true;
      this.#channel.write(Buffer.alloc(HEADER_BYTES));
    } else this.#expects = "field";
    return false;
  }

  #takeCount(buffer: Buffer, start: number, end: number): boolean {
    this.affectedRows = lengthAt(buffer, start);
    const id = afterLength(buffer, start);
    this.insertId = buffer[id] === 0xfe ? narrow(buffer.readBigUInt64LE(id + 1)) : lengthAt(buffer, id);
    const status = afterLength(buffer, id);
    this.status = buffer.readUInt16LE(status);
    const summary = status + 4;
    if (summary < end) {
      const from = afterLength(buffer, summary);
      this.summary = buffer.toString("latin1", from, Math.min(end, from + lengthAt(buffer, summary)));
    }
    return (this.status & MORE_RESULTS) === 0;
  }

  /** An EOF packet ends the columns, and another the rows. */
  #takeEnd(buffer: Buffer, start: number): boolean {
    if (this.#expects === "field") {
      this.#expects = "row";
      if (!this.#isFirstRowSet) return false;
      this.rowCount = 0;
      this.#cells = this.#fields.map(() => null);
      this.#receiver?.open(this.#fields.map(({ name }) => name));
      for (const position of this.#receiver?.dateColumns ?? []) this.#fields[position]!.givesDates = true;
      return false;
    }
    this.#expects = "header";
    this.#isFirstRowSet = false;
    this.status = buffer.readUInt16LE(start + 3);
    return (this.status & MORE_RESULTS) === 0;
  }
}

keepHiddenClass(ResultReply, { write() {} }, true);

/** The answer to a request to prepare. Its columns are passed over, since each run describes them afresh. */
export class PrepareReply implements Reply {
  id = 0;
  parameterCount = 0;
  #remaining: number | undefined;

  take(buffer: Buffer, start: number): boolean {
    if (this.#remaining !== undefined) return --this.#remaining === 0;
    this.id = buffer.readUInt32LE(start + 1);
    const columnCount = buffer.readUInt16LE(start + 5);
    this.parameterCount = buffer.readUInt16LE(start + 7);
    // Each list that is not empty ends with an EOF packet.
    this.#remaining = (columnCount && columnCount + 1) + (this.parameterCount && this.parameterCount + 1);
    return this.#remaining === 0;
  }
}

/** An answer of one packet that tells nothing more. */
export const ACKNOWLEDGEMENT: Reply = { take: () => true };
