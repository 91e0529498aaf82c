import type { Cell } from "../../../columns/codec.ts";
import { shortestSingle } from "../../../dialects/shared/single-precision.ts";
import * as Type from "../cells/field-types.ts";
import {
  BINARY_CHARSET,
  binaryCell,
  type Field,
  fieldOf,
  narrow,
  openReceiver,
  textCell,
} from "../cells/fields.ts";
import type { NativeCount, NativeField, QueryOptions, TypeCast } from "../native.ts";
import type { Reply, RowReceiver } from "../session/protocol.ts";

/** What a cell that is neither text nor bytes counts for in a row's size. */
const SMALL_CELL_BYTES = 8;

/** Takes the bytes of each type whose parser in mysql2 loses something, in some version or under some option. */
const castBinary: TypeCast = (field, next) => {
  switch (field.type) {
    case "DATETIME":
    case "TIMESTAMP":
    case "DATE":
    case "TIME":
    case "JSON":
    case "GEOMETRY":
    case "VECTOR":
      return field.buffer();
    case "NEWDECIMAL":
    case "DECIMAL":
      return field.string("ascii");
    default:
      return next();
  }
};

const castText: TypeCast = (field) => field.buffer();

/** mysql2 compiles its row parsers, which fails where the runtime forbids that. */
function canGenerateCode(): boolean {
  try {
    return new Function("return true")();
  } catch {
    return false;
  }
}

/** Its compiled parsers refuse a column with one of these names, and its others do not. */
const PROTOTYPE_NAMES = /__(?:proto|(?:define|lookup)[GS]etter)__/;

let disableEval: boolean | undefined;

/** Overrides each option of a pool that could change a row. */
export function losslessOptions(sql: string, isBinary: boolean): QueryOptions {
  disableEval ??= !canGenerateCode();
  return {
    sql,
    rowsAsArray: true,
    nestTables: false,
    namedPlaceholders: false,
    supportBigNumbers: true,
    jsonStrings: true,
    typeCast: isBinary ? castBinary : castText,
    disableEval: disableEval || PROTOTYPE_NAMES.test(sql),
    infileStreamFactory: undefined,
  };
}

/** Mends UTF-8 that was read as Latin-1. */
export function latin1AsUtf8(text: string): string {
  return Buffer.from(text, "latin1").toString();
}

export function fieldsOf(fields: readonly NativeField[], readsLatin1: boolean): Field[] {
  return fields.map((field) =>
    readsLatin1 && field.characterSet === BINARY_CHARSET
      ? { ...fieldOf(field), name: latin1AsUtf8(field.name) }
      : fieldOf(field),
  );
}

/** Builds a reply from the events of one `query` or `execute`. */
export class ResultReader implements Reply {
  status: number | undefined;
  affectedRows = 0;
  insertId: number | bigint = 0;
  rowCount: number | undefined;
  summary = "";
  askedForFile = false;
  readonly #isBinary: boolean;
  readonly #readsLatin1: boolean;
  readonly #receiver: RowReceiver | undefined;
  /** Undefined while the rows of a later result pass. */
  #fields: Field[] | undefined;

  constructor(isBinary: boolean, readsLatin1: boolean, receiver: RowReceiver | undefined) {
    this.#isBinary = isBinary;
    this.#readsLatin1 = readsLatin1;
    this.#receiver = receiver;
  }

  takeFields(fields: readonly NativeField[] | undefined): void {
    this.status = undefined;
    this.#fields = undefined;
    if (fields === undefined) return;
    if (this.rowCount !== undefined) {
      if (this.#receiver?.nextSet === undefined) return;
      this.#receiver.nextSet();
    }
    this.rowCount ??= 0;
    this.#fields = fieldsOf(fields, this.#readsLatin1);
    if (this.#receiver !== undefined) openReceiver(this.#receiver, this.#fields);
  }

  takeResult(result: Cell[] | NativeCount): void {
    if (!Array.isArray(result)) {
      this.status = result.serverStatus;
      this.affectedRows = Number(result.affectedRows);
      // mysql2 reads the key as signed.
      this.insertId = narrow(BigInt.asUintN(64, BigInt(String(result.insertId))));
      this.summary = result.info;
    } else if (this.#fields !== undefined) {
      this.rowCount!++;
      this.#receiver?.accept(result, this.#convert(this.#fields, result));
    }
  }

  /** Makes the row's values into cells, in place, and gives about its size. */
  #convert(fields: readonly Field[], row: Cell[]): number {
    let bytes = row.length * SMALL_CELL_BYTES;
    for (let index = 0; index < row.length; index++) {
      const value = row[index];
      const field = fields[index]!;
      if (typeof value === "number") {
        if (field.type === Type.FLOAT) row[index] = shortestSingle(value);
        // Older versions give a number past 2^53 too, whenever it prints as the right digits.
        else if (field.type === Type.LONGLONG && !Number.isSafeInteger(value))
          row[index] = BigInt(String(value));
      } else if (typeof value === "string") {
        bytes += value.length;
        if (field.type === Type.LONGLONG) row[index] = narrow(BigInt(value));
      } else if (value instanceof Buffer) {
        bytes += value.length;
        row[index] = (this.#isBinary ? binaryCell : textCell)(field, value, 0, value.length);
      }
    }
    return bytes;
  }
}
