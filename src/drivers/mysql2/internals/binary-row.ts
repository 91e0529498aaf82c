import type { Cell } from "../../../columns/codec.ts";
import { shortestSingle } from "../../../dialects/shared/single-precision.ts";
import * as Type from "./field-types.ts";
import { contentCell, type Field } from "./fields.ts";
import { afterLength, lengthAt } from "./payload.ts";
import { dateText, datetimeDate, datetimeText, timeText } from "./temporal.ts";

/** The first two bits of a row's map of NULLs are not used. */
const UNUSED_BITS = 2;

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
      case Type.DATE:
        cells[index] = dateText(buffer, at);
        at += 1 + buffer[at]!;
        break;
      case Type.DATETIME:
      case Type.TIMESTAMP:
        cells[index] =
          (field.givesDates && datetimeDate(buffer, at)) || datetimeText(buffer, at, field.decimals);
        at += 1 + buffer[at]!;
        break;
      case Type.TIME:
        cells[index] = timeText(buffer, at, field.decimals);
        at += 1 + buffer[at]!;
        break;
      default: {
        const from = afterLength(buffer, at);
        at = from + lengthAt(buffer, at);
        cells[index] = contentCell(field, buffer, from, at);
      }
    }
  }
}
