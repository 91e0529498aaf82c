import type { Cell } from "../../columns/codec.ts";
import * as Type from "./field-types.ts";
import { afterLength, lengthAt, narrow } from "./payload.ts";

/** A column of a result. */
export interface Field {
  readonly name: string;
  readonly type: number;
  readonly unsigned: boolean;
  /** The digits after the point, or after the seconds. */
  readonly decimals: number;
  /** What a value that comes with its length holds. */
  readonly content: "text" | "bytes" | "bits" | "digits";
}

const BINARY_CHARSET = 63;
const [UNSIGNED_FLAG, BINARY_FLAG] = [0x20, 0x80];
/** MariaDB may put more between the names and this part, so it is found from the end. */
const FIXED_PART_BYTES = 12;
const NAMES_BEFORE_ALIAS = 4;

function contentOf(type: number, charset: number, flags: number): Field["content"] {
  // MariaDB spells out the result of an expression on bits, such as max(flag), and marks it binary.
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
    decimals: buffer[fixed + 9]!,
    content: contentOf(type, buffer.readUInt16LE(fixed), flags),
  };
}

/** The cell for a value that came with its length. Bits become the number that they spell. */
export function contentCell(content: Field["content"], buffer: Buffer, start: number, end: number): Cell {
  switch (content) {
    case "text":
      return buffer.toString("utf8", start, end);
    case "bytes":
      return Buffer.from(buffer.subarray(start, end));
    case "digits":
      return narrow(BigInt(buffer.toString("latin1", start, end)));
    case "bits":
      return end - start === 1 ? buffer[start]! : narrow(BigInt(`0x0${buffer.toString("hex", start, end)}`));
  }
}
