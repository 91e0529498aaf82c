import { type Batch, type FileRow, type Grid, isBlank, isFilled } from "../file-row.ts";
import { addNote, NotData, noteOnLines } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import { withoutFooter } from "./footer.ts";
import type { GridTop } from "./header.ts";
import { likenessToHeader } from "./header-rows.ts";
import { type Headings, matchesOf } from "./headings.ts";
import { LaterHeaders } from "./later-headers.ts";
import { rowsFrom } from "./range.ts";
import { filledCount, hasOnlyWords, valuesAt } from "./row-shape.ts";
import { Totals } from "./totals.ts";

/** Whether a target reads a row: "typed" if a cell other than text shows it, "text" if any words would do. */
export type TargetFit = (row: FileRow) => "typed" | "text" | undefined;

/** What is known about a table besides its rows. */
export interface BodyContext {
  readonly grid: Grid;
  readonly settings: ReadSettings;
  readonly headings: Headings;
  /** Undefined without a target. */
  readonly fitOf: TargetFit | undefined;
}

/** The rows above the header that are data, each with a flaw. The others are titles, and get a note. */
function rowsAboveHeader(top: GridTop, { settings, headings, fitOf }: BodyContext): FileRow[] {
  const header = top.header!;
  const flaw = new NotData(
    "header",
    `only titles above the header on line ${header.line}`,
    `it looks like data: if files were joined, read each on its own; if it is a title, pass the option header: ${header.line}`,
  );
  const [data, titles]: [FileRow[], FileRow[]] = [[], [...top.skipped]];
  /** The most of the target's names that a row further up has. */
  let namesAbove = 0;
  for (const row of top.firstRows.filter(({ line }) => line < header.line)) {
    const fit = row.flaw === undefined ? fitOf?.(row) : undefined;
    const filled = filledCount(row);
    const names = matchesOf(row, headings);
    const isData =
      fit === "typed" ||
      (namesAbove > 1 && filled > 1) ||
      (fit === "text" && names === 0 && (namesAbove > 0 || filled >= Math.max(2, filledCount(header))));
    if (isData) data.push({ ...row, flaw });
    else titles.push(row);
    namesAbove = Math.max(namesAbove, names);
  }
  if (titles.length > 0) {
    const predicate = `passed over, above the header on line ${header.line}. The option header names another line.`;
    addNote(settings, noteOnLines(titles, "skipped", "header", predicate));
  }
  return data;
}

/** Notes the guesses that made the header, where they could have gone another way. */
function noteHeader(
  { header, headerRows, matches }: GridTop,
  below: readonly FileRow[],
  settings: ReadSettings,
): void {
  if (headerRows.length > 1 && settings.headerRows === undefined) {
    const predicate = "joined into one header. The option headerRows says how many rows it has.";
    addNote(settings, noteOnLines(headerRows, "assumed", "headerRows", predicate));
  }
  if (matches > 0 || settings.header !== undefined || settings.headerRows !== undefined) return;
  const hasGap = header!.cells.some((cell, at) => at > 0 && isBlank(cell) && valuesAt(below, at).length > 0);
  if (hasOnlyWords(header!) && !hasGap) return;
  const predicate = "taken for the header, though it could be data. If it is, pass the option header: false.";
  addNote(settings, noteOnLines(headerRows, "assumed", "header", predicate));
}

/** The flaw of a first row that looks like more of the header. If it only might be, there is a note. */
function flawOfFirstRow(top: GridTop, below: readonly FileRow[], context: BodyContext): NotData | undefined {
  const { settings, fitOf } = context;
  const likeness = settings.headerRows === undefined ? likenessToHeader(top.header!, below) : undefined;
  if (likeness === undefined) return undefined;
  const size = top.headerRows.length;
  // A row that the target refuses has an issue for each bad cell, which says more.
  const isRefused = fitOf !== undefined && fitOf(below[0]!) === undefined;
  if (likeness === "certain" || (likeness === "likely" && !isRefused)) {
    const reason = `if it is part of the header, pass the option headerRows: ${size + 1}, and if it is data, headerRows: ${size}`;
    return new NotData("headerRows", "data, not more headings", reason);
  }
  const predicate = `taken for data. If it is part of the header, pass the option headerRows: ${size + 1}.`;
  if (!isRefused) addNote(settings, noteOnLines([below[0]!], "assumed", "headerRows", predicate));
  return undefined;
}

/** Gives a merged cell's value to each named column that it covers. A caption alone in its row stays one cell. */
function withSpansFilled(row: FileRow, header: FileRow | undefined, { area }: ReadSettings): FileRow {
  if (filledCount(row) < 2) return row;
  const cells = [...row.cells];
  const origin = area?.origin ?? 0;
  const end = Math.min(header?.cells.length ?? Infinity, (area?.lastColumn ?? Infinity) + 1 - origin);
  for (const { first, last, value } of row.spans!) {
    for (let at = Math.max(first, area?.firstColumn ?? 0) - origin; at <= last - origin && at < end; at++)
      if (header === undefined || isFilled(header.cells[at])) cells[at] ??= value;
  }
  return { ...row, cells };
}

/** Like `map`, but without a copy for the many batches in which no row changes. */
function mappedIfChanged(rows: readonly FileRow[], change: (row: FileRow) => FileRow): readonly FileRow[] {
  let changed: FileRow[] | undefined;
  for (let at = 0; at < rows.length; at++) {
    const row = change(rows[at]!);
    if (row === rows[at]) continue;
    changed ??= [...rows];
    changed[at] = row;
  }
  return changed ?? rows;
}

/**
 * The rows of a table, under the one rule that every line with cells is accounted for. It is part of
 * the header, or is given as a row, or is given with a flaw that makes it an issue, or is named in a note.
 */
export function bodyRows(top: GridTop, context: BodyContext): AsyncGenerator<Batch, void> {
  const { grid, settings, headings } = context;
  if (grid.keys !== undefined) return withoutFooter(top.all, context, undefined);
  const { header, headerRows } = top;
  const firstLine = (headerRows.at(-1)?.line ?? 0) + 1;
  const below = top.firstRows.filter(({ line }) => line >= firstLine);

  async function* judged(): AsyncGenerator<Batch, void> {
    if (header !== undefined) {
      yield { rows: rowsAboveHeader(top, context), bytes: 0 };
      noteHeader(top, below, settings);
    }
    const firstFlaw = header && flawOfFirstRow(top, below, context);
    const laterHeaders =
      header && settings.header === undefined ? new LaterHeaders(headerRows, headings) : undefined;
    const judge = (given: FileRow): FileRow => {
      if (given.flaw !== undefined) return given;
      const row = given.spans === undefined ? given : withSpansFilled(given, header, settings);
      const flaw = laterHeaders?.flawOf(row) ?? (given === below[0] ? firstFlaw : undefined);
      return flaw === undefined ? row : { ...row, flaw };
    };
    for await (const { rows, bytes } of rowsFrom(top.all, firstLine))
      yield { rows: mappedIfChanged(rows, judge), bytes };
  }

  const mayHaveTotals = settings.footer !== false && settings.footer !== 0;
  const usualMark = settings.decimal ?? (grid.delimiter === ";" ? "," : ".");
  return withoutFooter(judged(), context, mayHaveTotals ? new Totals(below, usualMark) : undefined);
}
