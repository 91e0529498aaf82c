import { keepHiddenClass } from "../../../base/hidden-classes.ts";
import type { Cell } from "../../../columns/codec.ts";
import { type Field, narrow, openReceiver } from "../cells/fields.ts";
import type { Reply, RowReceiver } from "../session/protocol.ts";
import { HEADER_BYTES } from "./requests.ts";
import { afterLength, lengthAt, readBinaryRow, readField, readTextRow } from "./rows.ts";

const [OK_PACKET, FILE_REQUEST, EOF_PACKET] = [0x00, 0xfb, 0xfe];
/** A row can start as an EOF packet does, but is then longer. */
const LONGEST_EOF = 8;
const MORE_RESULTS = 0x8;

/** Reads the server's answer to one request. */
export interface PacketReader {
  /** Takes the next packet that is not an error, and tells whether it was the last. */
  take(buffer: Buffer, start: number, end: number): boolean;
}

interface PacketWriter {
  write(packet: Buffer): void;
}

export class ResultReply implements Reply, PacketReader {
  status = 0;
  affectedRows = 0;
  insertId: number | bigint = 0;
  rowCount: number | undefined;
  summary = "";
  askedForFile = false;
  readonly #writer: PacketWriter;
  readonly #isBinary: boolean;
  readonly #receiver: RowReceiver | undefined;
  readonly #fields: Field[] = [];
  #cells: Cell[] = [];
  #expects: "header" | "field" | "row" = "header";
  #wantsRowSet = true;

  constructor(writer: PacketWriter, isBinary: boolean, receiver?: RowReceiver) {
    this.#writer = writer;
    this.#isBinary = isBinary;
    this.#receiver = receiver;
  }

  take(buffer: Buffer, start: number, end: number): boolean {
    if (this.#expects === "header") return this.#takeHeader(buffer, start, end);
    if (buffer[start] === EOF_PACKET && end - start <= LONGEST_EOF) return this.#takeEnd(buffer, start);
    if (!this.#wantsRowSet) return false;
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
      this.askedForFile = true;
      this.#writer.write(Buffer.alloc(HEADER_BYTES));
    } else {
      this.#expects = "field";
      if (this.rowCount !== undefined) this.#receiver?.nextSet?.();
    }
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
      if (!this.#wantsRowSet) return false;
      this.rowCount ??= 0;
      this.#cells = this.#fields.map(() => null);
      if (this.#receiver !== undefined) openReceiver(this.#receiver, this.#fields);
      return false;
    }
    this.#expects = "header";
    this.#wantsRowSet = this.#receiver?.nextSet !== undefined;
    this.#fields.length = 0;
    this.status = buffer.readUInt16LE(start + 3);
    return (this.status & MORE_RESULTS) === 0;
  }
}

keepHiddenClass(ResultReply, { write() {} }, true);

/** The answer to a request to prepare. */
export class PrepareReply implements PacketReader {
  id = 0;
  parameterCount = 0;
  readonly fields: Field[] = [];
  #columnCount = 0;
  #remaining: number | undefined;

  take(buffer: Buffer, start: number, end: number): boolean {
    if (this.#remaining !== undefined) {
      // The columns come last.
      const after = --this.#remaining;
      if (after > 0 && after <= this.#columnCount) this.fields.push(readField(buffer, start, end));
      return after === 0;
    }
    this.id = buffer.readUInt32LE(start + 1);
    const columnCount = buffer.readUInt16LE(start + 5);
    this.#columnCount = columnCount;
    this.parameterCount = buffer.readUInt16LE(start + 7);
    // Each list that is not empty ends with an EOF packet.
    this.#remaining = (columnCount && columnCount + 1) + (this.parameterCount && this.parameterCount + 1);
    return this.#remaining === 0;
  }
}
