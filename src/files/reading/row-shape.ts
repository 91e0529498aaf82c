import { type FileCell, type FileRow, isBlank, isFilled, plainCell } from "../file-row.ts";
import { NUMBERS } from "../spellings/numbers.ts";

/** What people and programs write for a missing value. */
export const NO_VALUE: RegExp = /^\s*(?:#?n\/?a|n\.a\.|nan|null|none|nil|\\N|[-–—.?]|--)\s*$/i;

export function isWord(cell: FileCell): boolean {
  return typeof cell === "string" && (!/\d/.test(cell) || (/\p{L}/u.test(cell) && !isNumber(cell)));
}

export function isNumber(cell: FileCell): boolean {
  if (typeof cell === "string") return NUMBERS.readings(cell, undefined).some((each) => each !== undefined);
  return typeof plainCell(cell) === "number" || typeof cell === "bigint";
}

export function hasOnlyWords({ cells }: FileRow): boolean {
  return cells.every((cell) => isBlank(cell) || isWord(cell));
}

/** Words, with perhaps a run of years. */
export function mayBeHeadings({ cells }: FileRow): boolean {
  const years = cells
    .filter((cell) => isFilled(cell) && !isWord(cell))
    .map((cell) => Number(plainCell(cell)));
  const isInRun = (year: number, at: number): boolean =>
    year >= 1900 && year <= 2100 && (at === 0 || Math.abs(year - years[at - 1]!) === 1);
  return years.length !== 1 && years.every(isInRun);
}

export function filledCount({ cells }: FileRow): number {
  return cells.filter(isFilled).length;
}

/** A column's cells that are neither empty nor stand for no value. */
export function valuesAt(rows: readonly FileRow[], position: number): FileCell[] {
  return rows
    .map(({ cells }) => cells[position])
    .filter((cell) => isFilled(cell) && !(typeof cell === "string" && NO_VALUE.test(cell)));
}
