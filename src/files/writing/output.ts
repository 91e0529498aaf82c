import { type Cell, type Refusal, refuse } from "../../columns/codec.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import type { MappingError } from "../../errors.ts";
import { rowError } from "../../table/issues.ts";

/** A column to write. Its type, if known, says that a cell's text is really a number or a date. */
export interface WrittenColumn {
  readonly name: string;
  readonly type?: ColumnType | undefined;
}

/** Rows of stored cells, a few at a time. */
export type CellBatches = AsyncGenerator<readonly (readonly Cell[])[], void>;

const NOT_WRITABLE = refuse("text without half of a surrogate pair, or a valid date");

export function cellError(
  column: WrittenColumn | undefined,
  cell: unknown,
  row: number,
  refusal: Refusal,
): MappingError {
  return rowError(
    [{ site: { column: column?.name ?? "", owner: "", property: "", hidden: false }, cell, refusal }],
    row,
  );
}

/** Refuses what no file could give back. */
export function checkCells(columns: readonly WrittenColumn[], cells: readonly Cell[], row: number): void {
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at];
    const isBroken =
      typeof cell === "string" ? !cell.isWellFormed() : cell instanceof Date && Number.isNaN(cell.getTime());
    if (isBroken) throw cellError(columns[at], cell, row, NOT_WRITABLE);
  }
}

/** A number's shortest digits. `String` would drop the sign of -0. */
export function numberText(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}
