import { refuse } from "../../columns/codec.ts";
import { type Fault, type Site, WHOLE_ROW } from "../../table/issues.ts";
import { type FileCell, type FileRow, isBlank, isFilled, plainCell, shownText } from "../file-row.ts";

const PUSHED_RIGHT = "quote a cell that holds the delimiter";

const REPEATED_HEADER = refuse(
  "data, not the header again",
  "if files were joined, remove this line; if it is data, name the header's line in the option header",
);

/** After a byte-order mark, a cell's quotes are part of its text. */
function bare(cell: FileCell): string {
  return shownText(cell).replace(/^\ufeff"?|"$/g, "");
}

/** Judges whether a row's cells can be paired with the columns. */
export class RowFit {
  /** A filled cell from here on has no column. */
  readonly #width: number;
  /** A longer row is out of step, even if its last cells are empty. */
  readonly #mostCells: number;
  readonly #site: Site;
  #headings: FileRow["cells"] = [];
  /** The position of the last heading, since a joined file's byte-order mark may stand before the first. */
  #lastHeading = -1;

  /** A row that is out of step may show a secret in any cell, so `hidden` says if the target has one. */
  constructor(width: number, mostCells: number, hidden = false) {
    this.#width = width;
    this.#mostCells = mostCells;
    this.#site = { ...WHOLE_ROW, hidden };
  }

  /** Makes a misfit of a row that repeats the header. One heading alone may well be a value too. */
  refuseRepeatsOf({ cells }: FileRow): void {
    if (cells.filter(isFilled).length < 2) return;
    this.#headings = cells;
    this.#lastHeading = cells.findLastIndex(isFilled);
  }

  #repeatsHeader(cells: FileRow["cells"]): boolean {
    const headings = this.#headings;
    const last = this.#lastHeading;
    return (
      last >= 0 &&
      cells[last] === headings[last] &&
      headings.every((heading, at) => bare(heading) === bare(cells[at]))
    );
  }

  /** Undefined if the row fits. */
  misfitOf({ cells, flaw }: FileRow): Fault | undefined {
    const site = this.#site;
    if (flaw !== undefined) return { site, cell: cells[0], refusal: flaw };
    if (this.#repeatsHeader(cells))
      return { site, cell: plainCell(cells.find(isFilled)), refusal: REPEATED_HEADER };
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
