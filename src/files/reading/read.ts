import type { Cell } from "../../columns/codec.ts";
import { type Issue, MappingError } from "../../errors.ts";
import type { MappingResult } from "../../mapping/map-rows.ts";
import { foldFor } from "../../mapping/nesting/fold.ts";
import type { Mapped, MappingOptions, Target } from "../../mapping/target.ts";
import { DataTable } from "../../table/data-table.ts";
import type { Fault } from "../../table/issues.ts";
import { isFilled, lettersOf, plainCell, shownText } from "../file-row.ts";
import { pastLimit } from "../limits.ts";
import type { FileNote } from "../notes.ts";
import { type ReadOptions, readSettings } from "../options.ts";
import { NO_HEADINGS } from "./header.ts";
import { openTable } from "./open-table.ts";
import { RowFit } from "./row-fit.ts";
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
 * Reads a CSV file or xlsx workbook into a target's objects. Throws a `MappingError` at the first bad row.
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

/** Like `readRows`, but gives the good rows and every bad cell with its line. Columns that do not fit still throw. */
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

/**
 * Reads a file without converting it: CSV cells stay text, and a sheet's cells keep their types.
 * A nameless column is left out if it is empty, and else goes by its letters.
 */
export async function readTable(source: FileSource, options?: ReadOptions): Promise<DataTable> {
  checkSource(source);
  const bytes = new ByteSource(source, options?.signal);
  const settings = readSettings("readTable()", options);
  const table = await openTable(bytes, settings, NO_HEADINGS);
  const nullValues = new Set(settings.nullValues?.map((text) => text.trim()));
  const names = table.columns.map((name) => name.trim());
  const letters = (at: number): string => lettersOf((settings.area?.origin ?? 0) + at);
  const fit = new RowFit(table.header === undefined ? Infinity : names.length, table.mostCells);
  const rows: Cell[][] = [];
  for await (const batch of table.rows()) {
    for (const row of batch.rows) {
      const misfit = fit.misfitOf(row);
      if (misfit !== undefined) throw lineError([misfit], rows.length, row.line);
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
