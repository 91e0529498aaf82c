import { formatInstant, parseInstant } from "../../columns/calendar.ts";
import type { Cell } from "../../columns/codec.ts";
import { TYPE } from "../../dialects/postgres/values/type-ids.ts";
import type { Sliceable } from "../sliceable.ts";

/** A column as the server describes it. */
export interface Field {
  readonly name: string;
  readonly dataTypeID: number;
  /** Holds a length, or a precision and scale; -1 if the type has none. */
  readonly dataTypeModifier: number;
}

type Decode = (text: string) => Cell;

function decodeBigInteger(text: string): number | bigint {
  const value = Number(text);
  return Number.isSafeInteger(value) ? value : BigInt(text);
}

function decodeBytes(text: string): Uint8Array {
  // Memory of its own, so that a value does not keep a shared pool alive.
  const bytes = Buffer.allocUnsafeSlow((text.length - 2) / 2);
  bytes.write(text.slice(2), "hex");
  return bytes;
}

const [MINUS, POINT, ZERO, LETTER_C, LETTER_T] = [45, 46, 48, 67, 116];
const OUTER_YEAR = /^(\d{4,5})(-\d\d-\d\d)(?: ([\d:]+)(\.\d+)?([+-][\d:]+)?)?( BC)?$/;
/** The calendar repeats after this many years. */
const CYCLE = 400;

/** ISO's year 0 is "0001 BC", and the session's zone can push an instant of the year 9999 into 10000. */
function decodeMoment(text: string): string {
  if (text.charCodeAt(4) === MINUS && text.charCodeAt(text.length - 1) !== LETTER_C) return text;
  const [, digits, day, time, fraction = "", zone = "", era] = OUTER_YEAR.exec(text) ?? [];
  const year = era === undefined ? Number(digits) : 1 - Number(digits);
  if (!(year >= -1 && year <= 10_000)) return text;
  const shift = year > CYCLE ? -CYCLE : CYCLE;
  const ms = parseInstant(`${String(year + shift).padStart(4, "0")}${day} ${time ?? "00:00"}${zone}`);
  const utc = formatInstant(ms);
  const utcYear = Number(utc.slice(0, 4)) - shift;
  if (utcYear < 0 || utcYear > 9999) return text;
  const date = String(utcYear).padStart(4, "0") + utc.slice(4, 10);
  return time === undefined ? date : `${date} ${utc.slice(11, 19)}${fraction}${zone && "+00"}`;
}

/** The one built-in array that is parted by semicolons. Its bare commas would be taken to part it. */
function decodeBoxes(text: string): string {
  return text.replace(/\([^;}]*/g, '"$&"').replaceAll(";", ",");
}

/** Any other type stays the server's text. */
const DECODERS = new Map<number, Decode>([
  [TYPE.bool, (text) => text === "t"],
  [TYPE.bytea, decodeBytes],
  [TYPE.int2, Number],
  [TYPE.int4, Number],
  [TYPE.oid, Number],
  [TYPE.int8, decodeBigInteger],
  [TYPE.float4, Number],
  [TYPE.float8, Number],
  [TYPE.boxArray, decodeBoxes],
  [TYPE.date, decodeMoment],
  [TYPE.timestamp, decodeMoment],
  [TYPE.timestamptz, decodeMoment],
]);

/** How a cell's bytes can be read without first making a string of them. */
const [AS_TEXT, AS_NUMBER, AS_BOOLEAN] = [0, 1, 2];
const NUMBERS = new Set<number>([TYPE.int2, TYPE.int4, TYPE.int8, TYPE.oid, TYPE.float4, TYPE.float8]);
/** This many digits are always a safe integer. */
const SAFE_DIGITS = 15;

/** A few plain digits as a number, else NaN. The digits and the power of ten are exact, so their quotient is rounded correctly. */
function numberAt(bytes: Buffer, start: number, end: number): number {
  if (end - start > SAFE_DIGITS) return NaN;
  const isNegative = bytes[start] === MINUS;
  let digits = 0;
  let divisor = 0;
  for (let at = isNegative ? start + 1 : start; at < end; at++) {
    const digit = bytes[at]! - ZERO;
    if (digit >= 0 && digit <= 9) {
      digits = digits * 10 + digit;
      divisor *= 10;
    } else if (digit === POINT - ZERO) divisor = 1;
    else return NaN;
  }
  const size = divisor === 0 ? digits : digits / divisor;
  return isNegative ? -size : size;
}

/** The columns of a result, and how their text becomes cells. */
export class RowShape {
  readonly columns: readonly string[];
  readonly fields: readonly Field[];
  readonly #decoders: readonly (Decode | undefined)[];
  readonly #readings: readonly number[];

  constructor(fields: readonly Field[]) {
    this.columns = fields.map(({ name }) => name);
    this.fields = fields;
    this.#decoders = fields.map(({ dataTypeID }) => DECODERS.get(dataTypeID));
    this.#readings = fields.map(({ dataTypeID }) =>
      NUMBERS.has(dataTypeID) ? AS_NUMBER : dataTypeID === TYPE.bool ? AS_BOOLEAN : AS_TEXT,
    );
  }

  /** The cells of a row that pg has cut into text. */
  fromTexts(texts: readonly (string | null)[]): Cell[] {
    return texts.map((text, column) => (text === null ? null : this.#decode(column, text)));
  }

  /** Fills `cells` from a row as the server sent it: a 16-bit count, then each cell's 32-bit length and text. */
  fromBytes(bytes: Buffer, start: number, cells: Cell[]): Cell[] {
    const readings = this.#readings;
    let at = start + 2;
    for (let column = 0; column < readings.length; column++) {
      const length = (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
      const from = at + 4;
      at = length < 0 ? from : from + length;
      const reading = readings[column];
      if (length < 0) cells[column] = null;
      else if (reading === AS_BOOLEAN) cells[column] = bytes[from] === LETTER_T;
      else {
        const number = reading === AS_NUMBER ? numberAt(bytes, from, at) : NaN;
        cells[column] = Number.isNaN(number)
          ? this.#decode(column, (bytes as Sliceable).utf8Slice(from, at))
          : number;
      }
    }
    return cells;
  }

  #decode(column: number, text: string): Cell {
    const decode = this.#decoders[column];
    return decode === undefined ? text : decode(text);
  }
}

export const NO_COLUMNS = new RowShape([]);
