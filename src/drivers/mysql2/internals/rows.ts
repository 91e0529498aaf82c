import type { Cell } from "../../../columns/codec.ts";
import { shortestSingle } from "../../../dialects/shared/single-precision.ts";
import * as Type from "../cells/field-types.ts";
import { binaryCell, type Field, fieldOf, textCell } from "../cells/fields.ts";

/** The first two bits of a row's map of NULLs are not used. */
const UNUSED_BITS = 2;
const NULL_CELL = 0xfb;
/** MariaDB may put more between a column's names and this part, so it is found from the end. */
const FIXED_PART_BYTES = 12;
const NAMES_BEFORE_ALIAS = 4;

/** The number that starts at `at`, in the protocol's encoding of one, three, four or nine bytes. */
export function lengthAt(buffer: Buffer, at: number): number {
  const first = buffer[at]!;
  return first < 0xfb ? first : buffer.readUIntLE(at + 1, first === 0xfc ? 2 : first === 0xfd ? 3 : 6);
}

/** Where that number ends. */
export function afterLength(buffer: Buffer, at: number): number {
  const first = buffer[at]!;
  return at + (first < 0xfb ? 1 : first === 0xfc ? 3 : first === 0xfd ? 4 : 9);
}

export function readField(buffer: Buffer, start: number, end: number): Field {
  let at = start;
  for (let skipped = 0; skipped < NAMES_BEFORE_ALIAS; skipped++)
    at = afterLength(buffer, at) + lengthAt(buffer, at);
  const nameStart = afterLength(buffer, at);
  const fixed = end - FIXED_PART_BYTES;
  return fieldOf({
    name: buffer.toString("utf8", nameStart, nameStart + lengthAt(buffer, at)),
    characterSet: buffer.readUInt16LE(fixed),
    columnLength: buffer.readUInt32LE(fixed + 2),
    columnType: buffer[fixed + 6]!,
    flags: buffer.readUInt16LE(fixed + 7),
    decimals: buffer[fixed + 9]!,
  });
}

function int32At(buffer: Buffer, at: number): number {
  return buffer[at]! | (buffer[at + 1]! << 8) | (buffer[at + 2]! << 16) | (buffer[at + 3]! << 24);
}

function int64At(buffer: Buffer, at: number, unsigned: boolean): number | bigint {
  const low = int32At(buffer, at);
  const high = int32At(buffer, at + 4);
  if (high === 0 && low >= 0) return low;
  const value = (unsigned ? high >>> 0 : high) * 2 ** 32 + (low >>> 0);
  if (Number.isSafeInteger(value)) return value;
  return unsigned ? buffer.readBigUInt64LE(at) : buffer.readBigInt64LE(at);
}

/** Reads a row of a prepared statement into `cells`. */
export function readBinaryRow(fields: readonly Field[], buffer: Buffer, start: number, cells: Cell[]): void {
  const nulls = start + 1;
  let at = nulls + ((fields.length + UNUSED_BITS + 7) >> 3);
  for (let index = 0; index < fields.length; index++) {
    const bit = index + UNUSED_BITS;
    if (buffer[nulls + (bit >> 3)]! & (1 << (bit & 7))) {
      cells[index] = null;
      continue;
    }
    const field = fields[index]!;
    switch (field.type) {
      case Type.TINY:
        cells[index] = field.unsigned ? buffer[at]! : (buffer[at]! << 24) >> 24;
        at += 1;
        break;
      case Type.SHORT:
      case Type.YEAR:
        cells[index] = field.unsigned ? buffer.readUInt16LE(at) : buffer.readInt16LE(at);
        at += 2;
        break;
      case Type.LONG:
      case Type.INT24:
        cells[index] = field.unsigned ? int32At(buffer, at) >>> 0 : int32At(buffer, at);
        at += 4;
        break;
      case Type.LONGLONG:
        cells[index] = int64At(buffer, at, field.unsigned);
        at += 8;
        break;
      case Type.FLOAT:
        cells[index] = shortestSingle(buffer.readFloatLE(at));
        at += 4;
        break;
      case Type.DOUBLE:
        cells[index] = buffer.readDoubleLE(at);
        at += 8;
        break;
      default: {
        const from = afterLength(buffer, at);
        at = from + lengthAt(buffer, at);
        cells[index] = binaryCell(field, buffer, from, at);
      }
    }
  }
}

/** Reads a row of a statement that was not prepared into `cells`. */
export function readTextRow(fields: readonly Field[], buffer: Buffer, start: number, cells: Cell[]): void {
  let at = start;
  fields.forEach((field, index) => {
    const isNull = buffer[at] === NULL_CELL;
    const from = isNull ? at + 1 : afterLength(buffer, at);
    at = isNull ? from : from + lengthAt(buffer, at);
    cells[index] = isNull ? null : textCell(field, buffer, from, at);
  });
}
