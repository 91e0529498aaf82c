import { RowcastError } from "../../errors.ts";
import {
  type Batch,
  type FileRow,
  isBlank,
  isFilled,
  MOST_HELD,
  sizeOf,
  UndecodableCell,
} from "../file-row.ts";
import type { ReadSettings } from "../options.ts";
import { malformed } from "./format.ts";
import { completes, joinHeaderRows, likenessToHeader } from "./header-rows.ts";
import { type Headings, matchesOf } from "./headings.ts";
import { peek } from "./peek.ts";
import { cropBatches, rowsFrom } from "./range.ts";
import { filledCount, hasOnlyWords, isWord, mayBeHeadings } from "./row-shape.ts";

/** The header is looked for among this many rows that are not empty. */
export const ROWS_SEARCHED = 100;

/** With no names to go by: the first row, unless it and those after it are sparse titles above a row of words. */
function headerByShape(rows: readonly FileRow[]): number {
  const counts = rows.map(filledCount);
  const usual = counts.toSorted((a, b) => a - b)[counts.length >> 1] ?? 0;
  const index = rows.findIndex(({ cells, flaw }, at) => {
    // Data frames are saved with no heading over their first column.
    const headsAnIndex = isBlank(cells[0]) && counts[at] === usual - 1 && isFilled(rows[at + 1]?.cells[0]);
    return flaw !== undefined || counts[at]! > usual / 2 || headsAnIndex;
  });
  if (index <= 0) return 0;
  // Once there are titles, notes with gaps may follow them too.
  const full = rows.findIndex((row, at) => at >= index && (counts[at]! >= usual || !hasOnlyWords(row)));
  if (
    full > index &&
    counts[full]! >= usual &&
    hasOnlyWords(rows[full]!) &&
    !rows.slice(full).every(hasOnlyWords)
  )
    return full;
  const header = rows[index]!;
  // Headings may be any numbers, but then a gap sets the title apart from them.
  return mayBeHeadings(header) || (header.line > rows[index - 1]!.line + 1 && isWord(header.cells[0]))
    ? index
    : 0;
}

/** Where a header stands among a file's first rows, and how many of the target's columns it names. */
interface Place {
  readonly index: number;
  /** Its number of rows. */
  readonly size: number;
  readonly matches: number;
}

function placeAt(rows: readonly FileRow[], index: number, size: number, headings: Headings): Place {
  return {
    index,
    size,
    matches: matchesOf(joinHeaderRows(rows.slice(index, index + size), headings), headings),
  };
}

function bestRow(rows: readonly FileRow[], headings: Headings): Place {
  const byShape = headerByShape(rows);
  let best = { index: byShape, size: 1, matches: 0 };
  rows.forEach((row, index) => {
    const matches = matchesOf(row, headings);
    if (matches === 0) return;
    // One word among numbers, inside the table, is a cell such as "Total" and not a header.
    const isLabel = (): boolean =>
      !mayBeHeadings(row) && matchesOf({ ...row, cells: row.cells.filter(isWord) }, headings) === 1;
    if (matches === 1 && index > byShape && isLabel()) return;
    const isUnderTitle = matches === best.matches && best.index < byShape && index <= byShape;
    if (matches > best.matches || isUnderTitle) best = { index, size: 1, matches };
  });
  return best;
}

/** Whether a row may group the headings of the next. A lone first cell is a title, unless it heads a nameless column. */
function mayGroup(upper: FileRow | undefined, lower: FileRow | undefined): boolean {
  if (upper === undefined || lower === undefined || (upper.flaw ?? lower.flaw) !== undefined) return false;
  return lower.line === upper.line + 1 && (upper.cells.slice(1).some(isFilled) || isBlank(lower.cells[0]));
}

/** Takes in the row above or below if that names more of the target's columns, or columns that would have no name. */
function withSecondRow(rows: readonly FileRow[], single: Place, headings: Headings): Place {
  const { index } = single;
  const [above, row, below] = [rows[index - 1], rows[index]!, rows[index + 1]];
  if (mayGroup(row, below) && mayBeHeadings(below!)) {
    const pair = placeAt(rows, index, 2, headings);
    const isNeeded = likenessToHeader(row, rows.slice(index + 1)) === "certain";
    if (pair.matches + Number(isNeeded) > single.matches) return pair;
  }
  if (mayGroup(above, row) && mayBeHeadings(above!)) {
    const pair = placeAt(rows, index - 1, 2, headings);
    if (pair.matches + Number(completes(above!, row)) > single.matches) return pair;
  }
  return single;
}

function bestRun(rows: readonly FileRow[], size: number, headings: Headings): Place {
  let start = bestRow(rows, headings).index;
  for (let left = size - 1; left > 0 && start > 0; left--) {
    const [last, ...below] = rows.slice(start + size - 1);
    const endsInData = last === undefined || !mayBeHeadings(last);
    // A row of headings below is more surely part of the header than one above, which may be a title.
    const endsInHeadings = !endsInData && below.some((row) => !hasOnlyWords(row));
    if (endsInHeadings || !(endsInData || mayGroup(rows[start - 1], rows[start]))) break;
    start--;
  }
  const usual = placeAt(rows, start, size, headings);
  if (headings.size === 0) return usual;
  return rows
    .map((_, index) => placeAt(rows, index, size, headings))
    .reduce((best, place) => (place.matches > best.matches ? place : best), usual);
}

/** `rows` start at the header's line, if the options give it. */
export function findHeader(rows: readonly FileRow[], headings: Headings, options: ReadSettings): Place {
  const { header, headerRows } = options;
  if (rows.length === 0) return { index: 0, size: 1, matches: 0 };
  if (header !== undefined) return placeAt(rows, 0, headerRows ?? 1, headings);
  if (headerRows === undefined) return withSecondRow(rows, bestRow(rows, headings), headings);
  return headerRows === 1 ? bestRow(rows, headings) : bestRun(rows, headerRows, headings);
}

/** The top of a grid, once its header has been found. */
export interface GridTop {
  /** Its rows joined into one. Undefined if the grid is empty or has no header. */
  readonly header: FileRow | undefined;
  readonly headerRows: readonly FileRow[];
  /** How many of the target's columns the header names. */
  readonly matches: number;
  /** The first rows that are not empty, from the top of the range or from the given header's line. */
  readonly firstRows: readonly FileRow[];
  /** The first and last of the rows above the given header's line. */
  readonly skipped: readonly FileRow[];
  /** The grid again, from the first of `firstRows`. */
  readonly all: AsyncIterable<Batch>;
}

export async function locateHeader(
  batches: AsyncIterable<Batch>,
  settings: ReadSettings,
  headings: Headings,
): Promise<GridTop> {
  const skipped: FileRow[] = [];
  const { head, all } = await peek(
    rowsFrom(cropBatches(batches, settings.area), settings.header || 1, (row) => skipped.splice(1, 1, row)),
    1,
    ({ rows }) => Math.max(rows.length / ROWS_SEARCHED, sizeOf(rows) / MOST_HELD),
  );
  const firstRows = head.flatMap(({ rows }) => rows).slice(0, ROWS_SEARCHED);
  if (settings.header === false || firstRows.length === 0)
    return { header: undefined, headerRows: [], matches: 0, firstRows, skipped, all };
  const { index, size, matches } = findHeader(firstRows, headings, settings);
  const headerRows = firstRows.slice(index, index + size);
  return { header: joinHeaderRows(headerRows, headings), headerRows, matches, firstRows, skipped, all };
}

/** The same grid, with every row as data. */
export function withoutHeader(top: GridTop): GridTop {
  return { ...top, header: undefined, headerRows: [] };
}

export function checkHeader({ header, headerRows }: GridTop, { header: line }: ReadSettings): void {
  if (typeof line === "number" && header?.line !== line) {
    const next = header === undefined ? "" : ` The next row with cells starts on line ${header.line}.`;
    throw new RowcastError(
      "INVALID_OPTION",
      `The option "header" names line ${line}, where no row starts.${next}`,
    );
  }
  if (header?.flaw !== undefined)
    throw malformed(`has a bad header on line ${header.line}: expected ${header.flaw.expected}.`);
  const undecodable = headerRows
    .flatMap(({ cells }) => cells)
    .find((cell) => cell instanceof UndecodableCell);
  if (undecodable !== undefined)
    throw malformed(`has a bad header on line ${header!.line}: ${undecodable.reason}.`);
}
