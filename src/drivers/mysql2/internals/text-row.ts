import type { Cell } from "../../../columns/codec.ts";
import * as Type from "./field-types.ts";
import { contentCell, type Field } from "./fields.ts";
import { afterLength, lengthAt, narrow } from "./payload.ts";

const NULL_CELL = 0xfb;
const INTEGERS = new Set([Type.TINY, Type.SHORT, Type.LONG, Type.LONGLONG, Type.INT24, Type.YEAR]);

/** Reads a row of a statement that was not prepared, such as SHOW, into `cells`. */
export function readTextRow(fields: readonly Field[], buffer: Buffer, start: number, cells: Cell[]): void {
  let at = start;
  fields.forEach((field, index) => {
    if (buffer[at] === NULL_CELL) {
      cells[index] = null;
      at++;
      return;
    }
    const from = afterLength(buffer, at);
    at = from + lengthAt(buffer, at);
    const { type } = field;
    const cell = contentCell(field, buffer, from, at);
    if (INTEGERS.has(type)) cells[index] = narrow(BigInt(cell as string));
    else cells[index] = type === Type.FLOAT || type === Type.DOUBLE ? Number(cell) : cell;
  });
}
