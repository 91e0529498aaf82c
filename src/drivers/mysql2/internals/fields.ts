import type { Cell } from "../../../columns/codec.ts";
import type { Sliceable } from "../../sliceable.ts";
import * as Type from "./field-types.ts";
import { afterLength, lengthAt, narrow } from "./payload.ts";

/** A column of a result. */
export interface Field {
  readonly name: string;
  readonly type: number;
  readonly unsigned: boolean;
  /** The digits after the point, or after the seconds. */
  readonly decimals: number;
  /** The declared size: for a BIT, its bits. */
  readonly width: number;
  /** What a value that comes with its length holds. */
  readonly content: "text" | "bytes" | "bits" | "digits";
  /** Its reader wants an instant's Date, and not its text. */
  givesDates: boolean;
}

const BINARY_CHARSET = 63;
const [UNSIGNED_FLAG, BINARY_FLAG] = [0x20, 0x80];
/** MariaDB may put more between the names and this part, so it is found from the end. */
const FIXED_PART_BYTES = 12;
const NAMES_BEFORE_ALIAS = 4;
const ZERO_DIGIT = 48;

function contentOf(type: number, charset: number, flags: number): Field["content"] {
  // MariaDB marks most of the results that it spells out.
  if (type === Type.BIT) return flags & BINARY_FLAG ? "digits" : "bits";
  const isString = type > Type.YEAR && type !== Type.JSON_TYPE && type !== Type.NEWDECIMAL;
  return isString && charset === BINARY_CHARSET ? "bytes" : "text";
}

export function readField(buffer: Buffer, start: number, end: number): Field {
  let at = start;
  for (let skipped = 0; skipped < NAMES_BEFORE_ALIAS; skipped++)
    at = afterLength(buffer, at) + lengthAt(buffer, at);
  const nameStart = afterLength(buffer, at);
  const fixed = end - FIXED_PART_BYTES;
  const type = buffer[fixed + 6]!;
  const flags = buffer.readUInt16LE(fixed + 7);
  return {
    name: buffer.toString("utf8", nameStart, nameStart + lengthAt(buffer, at)),
    type,
    unsigned: (flags & UNSIGNED_FLAG) !== 0,
    width: buffer.readUInt32LE(fixed + 2),
    decimals: buffer[fixed + 9]!,
    content: contentOf(type, buffer.readUInt16LE(fixed), flags),
    givesDates: false,
  };
}

/**
 * Both servers spell some expressions on bits, such as coalesce(flag, other), in digits, and call the
 * result a BIT all the same. Digits mostly show by being too many or too large for the bits.
 */
function bitsCell({ content, width }: Field, buffer: Buffer, start: number, end: number): Cell {
  if (end - start === 1 && buffer[start]! < ZERO_DIGIT) return buffer[start]!;
  const bits = BigInt(`0x0${buffer.toString("hex", start, end)}`);
  const text = buffer.toString("latin1", start, end);
  const mayBeBits =
    content === "bits" && end - start === Math.ceil(width / 8) && bits >> BigInt(width) === 0n;
  return narrow(mayBeBits || !/^\d+$/.test(text) ? bits : BigInt(text));
}

/** Reused characters for each length up to which a loop makes ASCII text faster than a native call. */
const SHORT_TEXTS = Array.from({ length: 17 }, (_, length) => Array.from({ length }, () => 0));

function textAt(buffer: Buffer, start: number, end: number): string {
  if (end - start < SHORT_TEXTS.length) {
    const codes = SHORT_TEXTS[end - start]!;
    let seen = 0;
    for (let index = 0; index < codes.length; index++) {
      codes[index] = buffer[start + index]!;
      seen |= codes[index]!;
    }
    if (seen < 0x80) return String.fromCharCode.apply(null, codes);
  }
  return (buffer as Sliceable).utf8Slice(start, end);
}

/** The cell for a value that came with its length. Bits become the number that they spell. */
export function contentCell(field: Field, buffer: Buffer, start: number, end: number): Cell {
  if (field.content === "text") return textAt(buffer, start, end);
  return field.content === "bytes"
    ? Buffer.from(buffer.subarray(start, end))
    : bitsCell(field, buffer, start, end);
}
