import { type Cell, refuse } from "../../columns/codec.ts";
import { type Issue, MappingError } from "../../errors.ts";
import type { MappingResult } from "../../mapping/map-rows.ts";
import { foldFor } from "../../mapping/nesting/fold.ts";
import type { Mapped, MappingOptions, Target } from "../../mapping/target.ts";
import { DataTable } from "../../table/data-table.ts";
import { type Fault, WHOLE_ROW } from "../../table/issues.ts";
import { type FileRow, isFilled, lettersOf, plainCell, shownText, UndecodableCell } from "../file-row.ts";
import { pastLimit } from "../limits.ts";
import { addNote, type FileNote, NotData, noteOnLines } from "../notes.ts";
import { type ReadOptions, readSettings } from "../options.ts";
import { NO_HEADINGS } from "./headings.ts";
import { openTable } from "./open-table.ts";
import { inSheet, RowFit } from "./row-fit.ts";
import { lineError, prepareScan, takeIssues } from "./scan.ts";
import { ByteSource, checkSource, type FileSource } from "./source.ts";

/** Reads every row. A bad row throws, unless `issues` is given to collect it. */
async function readAll(
  target: Target,
  { settings, open }: ReturnType<typeof prepareScan>,
  issues?: Issue[],
): Promise<unknown[]> {
  const fold = foldFor(target, { isStream: false });
  const { batches, convert } = await open(Infinity, fold);
  const items: unknown[] = [];
  const faults: Fault[] = [];
  let index = 0;
  for await (const rows of batches) {
    for (let at = 0; at < rows.length; at++, index++) {
      const row = rows[at]!;
      const item = convert(row, faults, index);
      if (faults.length === 0) items.push(item);
      else if (issues === undefined) throw lineError(faults, index, row.line);
      else if (issues.push(...takeIssues(faults, index, row.line)) > settings.limits.issues) {
        const message = `${pastLimit("The file", "issues", settings.limits)} The first is:\n${issues[0]!.message}`;
        throw new MappingError("LIMIT_EXCEEDED", message, issues.slice(0, settings.limits.issues));
      }
    }
  }
  return fold?.finish() ?? items;
}

/**
 * Reads a CSV file, an xlsx workbook or JSON Lines into a target's objects. Throws a `MappingError` at the first bad row.
 *
 * @example const products = await readRows(Product, "products.csv");
 */
export async function readRows<T extends Target>(
  target: T,
  source: FileSource,
  options?: ReadOptions & MappingOptions,
): Promise<Mapped<T>[]> {
  return (await readAll(target, prepareScan("readRows()", target, source, options))) as Mapped<T>[];
}

/** Like `readRows`, but gives the good rows, every bad cell with its line, and the notes. Columns that do not fit still throw. */
export async function tryReadRows<T extends Target>(
  target: T,
  source: FileSource,
  options?: ReadOptions & MappingOptions,
): Promise<MappingResult<Mapped<T>> & { notes: FileNote[] }> {
  const issues: Issue[] = [];
  const scan = prepareScan("tryReadRows()", target, source, options);
  const items = await readAll(target, scan, issues);
  return { items: items as Mapped<T>[], issues, notes: scan.settings.notes };
}

/**
 * Like `readRows`, but gives the objects as the file is read, in bounded memory.
 *
 * @example await db.repository(Product).insertMany(streamRows(Product, "products.csv"));
 */
export function streamRows<T extends Target>(
  target: T,
  source: FileSource,
  options?: ReadOptions & MappingOptions,
): AsyncIterableIterator<Mapped<T>> {
  const { settings, open } = prepareScan("streamRows()", target, source, options);
  return (async function* () {
    const fold = foldFor(target, { isStream: true });
    const { batches, convert } = await open(settings.limits.lookAhead, fold);
    const faults: Fault[] = [];
    let index = 0;
    for await (const rows of batches) {
      for (const row of rows) {
        const item = convert(row, faults, index);
        if (fold !== undefined) for (const finished of fold.takeFinished()) yield finished as Mapped<T>;
        if (faults.length > 0) throw lineError(faults, index, row.line);
        index++;
        if (fold === undefined) yield item as Mapped<T>;
      }
    }
    if (fold !== undefined) yield* fold.finish() as Mapped<T>[];
  })();
}

function undecodable({ cells }: FileRow, names: readonly string[]): Fault | undefined {
  const cell = cells.find((each) => each instanceof UndecodableCell);
  if (cell === undefined) return undefined;
  const site = { ...WHOLE_ROW, column: names[cells.indexOf(cell)] ?? "" };
  return { site, cell: cell.text, refusal: refuse("text", cell.reason) };
}

/**
 * Reads a file without converting it: CSV cells stay text, and a sheet's cells keep their types.
 * A nameless column is left out if it is empty, and else goes by its letters. A row that looks like a total or
 * a header is kept, with a note.
 */
export async function readTable(source: FileSource, options?: ReadOptions): Promise<DataTable> {
  checkSource(source);
  const bytes = new ByteSource(source, options?.signal);
  const settings = readSettings("readTable()", options);
  const table = await openTable(
    bytes,
    { ...settings, limits: { ...settings.limits, lookAhead: Infinity } },
    NO_HEADINGS,
  );
  const nullValues = new Set(settings.nullValues?.map((text) => text.trim()));
  const names = table.columns.map((name) => name.trim());
  const letters = (at: number): string => lettersOf((settings.area?.origin ?? 0) + at);
  const fit = new RowFit(table.header === undefined ? Infinity : names.length, table.mostCells);
  const rows: Cell[][] = [];
  const doubts = new Set<NotData>();
  for await (const batch of table.rows()) {
    for (const row of batch.rows) {
      const { flaw } = row;
      if (flaw instanceof NotData && !doubts.has(flaw)) {
        doubts.add(flaw);
        addNote(
          settings,
          noteOnLines(
            [row],
            "assumed",
            flaw.option,
            `kept as a row; expected ${flaw.expected} (${flaw.reason}).`,
          ),
        );
      }
      const fault =
        fit.misfitOf(flaw instanceof NotData ? { ...row, flaw: undefined } : row) ?? undecodable(row, names);
      if (fault !== undefined) throw lineError([inSheet(fault, row)], rows.length, row.line);
      row.cells.forEach((cell, at) => {
        if (!names[at] && isFilled(cell)) names[at] = letters(at);
      });
      rows.push(
        Array.from(row.cells, (cell) =>
          nullValues.size > 0 && nullValues.has(shownText(cell).trim()) ? null : plainCell(cell),
        ),
      );
    }
  }
  const kept = names.flatMap((name, at) => (name === "" ? [] : at));
  return new DataTable(
    kept.map((at) => names[at]!),
    rows.map((cells) => kept.map((at) => cells[at] ?? null)),
  );
}
