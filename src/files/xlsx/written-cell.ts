import { DAY_MS, fractionOf, parseInstant } from "../../columns/calendar.ts";
import type { Cell } from "../../columns/codec.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { parseDigits, withoutTrailingZeros } from "../../columns/digits.ts";
import { cellToText } from "../../table/render.ts";
import { looksLikeFormula } from "../csv/formula-guard.ts";
import { numberText } from "../writing/output.ts";
import { MOST_PLACES, STYLE } from "./parts.ts";
import { serialOfInstant } from "./serial.ts";

/** A cell as a sheet stores it. */
export interface WrittenCell {
  readonly type: "n" | "b" | "inlineStr";
  readonly text: string;
  readonly style: number;
}

/** Excel shows and calculates with this many digits. */
const EXCEL_DIGITS = 15;
/** Excel makes zero of anything smaller. */
const SMALLEST_NUMBER = 2.2250738585072014e-308;

/** The quote prefix keeps a formula's text from running even after the cell is edited. */
function textCell(text: string): WrittenCell {
  return { type: "inlineStr", text, style: looksLikeFormula(text) ? STYLE.quoted : STYLE.general };
}

/** Exact digits are a number only if Excel keeps them all. */
function digitsCell(text: string): WrittenCell {
  const digits = parseDigits(text);
  if (digits === undefined || digits.fraction.length > MOST_PLACES) return textCell(text);
  const { whole, fraction } = digits;
  const fits = whole.length + withoutTrailingZeros(fraction).length <= EXCEL_DIGITS;
  return fits ? { type: "n", text, style: STYLE.places + fraction.length } : textCell(text);
}

function numberCell(value: number, isFloat: boolean): WrittenCell {
  const text = numberText(value);
  if (Number.isSafeInteger(value) && !isFloat) return digitsCell(text);
  const fits = Number.isFinite(value) && (value === 0 || Math.abs(value) >= SMALLEST_NUMBER);
  return fits ? { type: "n", text, style: STYLE.general } : textCell(text);
}

/** A day number holds milliseconds and no finer digits. */
function instantCell(text: string, style: number): WrittenCell {
  const serial = fractionOf(text).length > 3 ? undefined : serialOfInstant(parseInstant(text));
  return serial === undefined ? textCell(text) : { type: "n", text: String(serial), style };
}

function timeCell(text: string): WrittenCell {
  const serial = parseInstant(`1970-01-01T${text}`) / DAY_MS;
  return fractionOf(text).length <= 3 && serial >= 0
    ? { type: "n", text: String(serial), style: STYLE.time }
    : textCell(text);
}

/** Undefined for NULL. */
export function writtenCell(cell: Cell | undefined, type: ColumnType | undefined): WrittenCell | undefined {
  if (cell === null || cell === undefined) return undefined;
  const category = type?.spec.codec.facts.category ?? "opaque";
  if (typeof cell === "number") return numberCell(cell, category === "float");
  if (typeof cell === "bigint") return digitsCell(String(cell));
  if (typeof cell === "boolean") return { type: "b", text: cell ? "1" : "0", style: STYLE.general };
  if (cell instanceof Date)
    return instantCell(cell.toISOString(), cell.getTime() % DAY_MS === 0 ? STYLE.date : STYLE.instant);
  if (typeof cell !== "string") return textCell(cellToText(cell));
  switch (category) {
    case "decimal":
      return digitsCell(cell);
    case "date":
      return instantCell(cell, STYLE.date);
    case "instant":
      return instantCell(cell, STYLE.instant);
    case "time":
      return timeCell(cell);
    case "text":
    case "identifier":
    case "enum":
    case "boolean":
    case "integer":
    case "float":
    case "bytes":
    case "json":
    case "opaque":
      return textCell(cell);
  }
}
