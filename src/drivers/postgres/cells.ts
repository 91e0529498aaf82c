import { formatInstant, parseInstant } from "../../columns/calendar.ts";
import type { Cell } from "../../columns/codec.ts";
import { TYPE } from "./type-ids.ts";

/** A column as the server describes it. */
export interface Field {
  readonly name: string;
  readonly dataTypeID: number;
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

const [MINUS, LETTER_C] = [45, 67];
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
  [TYPE.date, decodeMoment],
  [TYPE.timestamp, decodeMoment],
  [TYPE.timestamptz, decodeMoment],
]);

/** The columns of a result, and how their text becomes cells. */
export class RowShape {
  readonly columns: readonly string[];
  readonly #positions: number[] = [];
  readonly #decoders: Decode[] = [];

  constructor(fields: readonly Field[]) {
    this.columns = fields.map(({ name }) => name);
    fields.forEach(({ dataTypeID }, position) => {
      const decode = DECODERS.get(dataTypeID);
      if (decode === undefined) return;
      this.#positions.push(position);
      this.#decoders.push(decode);
    });
  }

  /** Turns a row of text into cells, in place. */
  decode(row: Cell[]): Cell[] {
    const positions = this.#positions;
    for (let at = 0; at < positions.length; at++) {
      const text = row[positions[at]!];
      if (text !== null) row[positions[at]!] = this.#decoders[at]!(text as string);
    }
    return row;
  }
}

export const NO_COLUMNS = new RowShape([]);
