import { refuse } from "../../columns/codec.ts";
import { type Fault, type Site, WHOLE_ROW } from "../../table/issues.ts";
import { type FileRow, isBlank, isFilled, plainCell } from "../file-row.ts";

const PUSHED_RIGHT = "quote a cell that holds the delimiter";

/** Judges whether a row's cells can be paired with the columns. */
export class RowFit {
  /** A filled cell from here on has no column. */
  readonly #width: number;
  /** A longer row is out of step, even if its last cells are empty. */
  readonly #mostCells: number;
  readonly #site: Site;

  /** A row that is out of step may show a secret in any cell, so `hidden` says if the target has one. */
  constructor(width: number, mostCells: number, hidden = false) {
    this.#width = width;
    this.#mostCells = mostCells;
    this.#site = { ...WHOLE_ROW, hidden };
  }

  /** Undefined if the row fits. */
  misfitOf({ cells, flaw }: FileRow): Fault | undefined {
    const site = this.#site;
    if (flaw !== undefined) return { site, cell: plainCell(cells.find(isFilled)), refusal: flaw };
    for (let at = this.#width; at < cells.length; at++) {
      if (!isFilled(cells[at])) continue;
      const reason = `cell ${at + 1} has no column: ${PUSHED_RIGHT}, or leave notes out with the option range`;
      const refusal = refuse(`at most ${this.#width} ${this.#width === 1 ? "cell" : "cells"}`, reason);
      return { site, cell: plainCell(cells[at]), refusal };
    }
    if (cells.length <= this.#mostCells) return undefined;
    const reason = `the row ends there with ${cells.length} cells: ${PUSHED_RIGHT}, or remove the delimiter at the end`;
    const refusal = refuse(`${this.#mostCells} cells, as the header has`, reason);
    return { site, cell: plainCell(cells.findLast(isFilled)), refusal };
  }
}

/**
 * The most cells that a CSV row may have. Empty ones past the header are usually harmless. But where
 * rows are as long as the header and may end empty, an unquoted delimiter shows in no other way.
 */
export function mostCellsUnder(header: FileRow, firstRows: readonly FileRow[]): number {
  const { length } = header.cells;
  const rows = firstRows.filter(({ line }) => line >= header.line);
  const even = rows.filter(({ cells }) => cells.length === length);
  return even.length > rows.length / 2 && even.some(({ cells }) => isBlank(cells.at(-1))) ? length : Infinity;
}

/** A fault that names its sheet, where several are read. */
export interface SheetFault extends Fault {
  readonly sheet?: string;
}

export function inSheet(fault: Fault, { sheet }: FileRow): SheetFault {
  return sheet === undefined ? fault : { ...fault, sheet };
}
