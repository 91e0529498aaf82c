import type { Cell } from "../../../columns/codec.ts";
import type { Sliceable } from "../../sliceable.ts";
import type { NativeField } from "../native.ts";
import type { RowReceiver } from "../session/protocol.ts";

export type { Field } from "./field-types.ts";

import type { Field } from "./field-types.ts";
import * as Type from "./field-types.ts";
import { sqlTypeOf } from "./sql-types.ts";
import { dateText, datetimeDate, datetimeText, timeText } from "./temporal.ts";

export const BINARY_CHARSET = 63;
const [UNSIGNED_FLAG, BINARY_FLAG] = [0x20, 0x80];
const ZERO_DIGIT = 48;
const INTEGERS = new Set([Type.TINY, Type.SHORT, Type.LONG, Type.LONGLONG, Type.INT24, Type.YEAR]);

function contentOf(type: number, charset: number, flags: number): Field["content"] {
  // MariaDB marks most of the results that it spells out.
  if (type === Type.BIT) return flags & BINARY_FLAG ? "digits" : "bits";
  const isString = type > Type.YEAR && type !== Type.JSON_TYPE && type !== Type.NEWDECIMAL;
  return isString && charset === BINARY_CHARSET ? "bytes" : "text";
}

export function fieldOf({
  name,
  columnType,
  flags,
  columnLength,
  decimals,
  characterSet,
}: NativeField): Field {
  return {
    name,
    type: columnType,
    flags,
    unsigned: (flags & UNSIGNED_FLAG) !== 0,
    width: columnLength,
    decimals,
    content: contentOf(columnType, characterSet, flags),
    givesDates: false,
  };
}

/** Tells the receiver its columns, and learns from it which of them it wants as Dates. */
export function openReceiver(receiver: RowReceiver, fields: readonly Field[]): void {
  receiver.open(fields.map(({ name }) => name));
  receiver.declare?.(fields.map(sqlTypeOf));
  for (const position of receiver.dateColumns ?? []) fields[position]!.givesDates = true;
}

/** A number where that is safe. */
export function narrow(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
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

/** Bits become the number that they spell. */
function contentCell(field: Field, buffer: Buffer, start: number, end: number): Cell {
  if (field.content === "text") return textAt(buffer, start, end);
  return field.content === "bytes"
    ? Buffer.from(buffer.subarray(start, end))
    : bitsCell(field, buffer, start, end);
}

/** The cell for a prepared statement's value of any type whose length varies. */
export function binaryCell(field: Field, buffer: Buffer, start: number, end: number): Cell {
  switch (field.type) {
    case Type.DATE:
      return dateText(buffer, start, end - start);
    case Type.DATETIME:
    case Type.TIMESTAMP:
      return (
        (field.givesDates && datetimeDate(buffer, start, end - start)) ||
        datetimeText(buffer, start, end - start, field.decimals)
      );
    case Type.TIME:
      return timeText(buffer, start, end - start, field.decimals);
    default:
      return contentCell(field, buffer, start, end);
  }
}

/** The cell for a value of a statement that was not prepared, such as SHOW. */
export function textCell(field: Field, buffer: Buffer, start: number, end: number): Cell {
  const cell = contentCell(field, buffer, start, end);
  if (INTEGERS.has(field.type)) return narrow(BigInt(cell as string));
  return field.type === Type.FLOAT || field.type === Type.DOUBLE ? Number(cell) : cell;
}
