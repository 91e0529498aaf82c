import { openCsv } from "../csv/open.ts";
import {
  type Batch,
  type FileCell,
  type FileRow,
  type Grid,
  isBlank,
  lettersOf,
  shownText,
} from "../file-row.ts";
import { openJsonLines } from "../jsonl/open.ts";
import { addNote } from "../notes.ts";
import { checkNotCancelled, type ReadSettings } from "../options.ts";
import { openXlsx } from "../xlsx/open.ts";
import { AllSheets } from "./all-sheets.ts";
import { bodyRows, type TargetFit } from "./body.ts";
import { recogniseFormat, SIGNATURE_SIZE } from "./format.ts";
import { gunzipped, isGzip } from "./gzip.ts";
import { checkHeader, type GridTop, locateHeader, ROWS_SEARCHED, withoutHeader } from "./header.ts";
import type { Headings } from "./headings.ts";
import { peek } from "./peek.ts";
import { mostCellsUnder } from "./row-fit.ts";
import type { ByteSource } from "./source.ts";
import { openText } from "./text.ts";

/** A file whose header has been found. */
export interface FileTable {
  readonly grid: Grid;
  /** Undefined if the file is empty or has no header. The keys of JSON Lines are a header on line 0. */
  readonly header: FileRow | undefined;
  /** How many of the target's columns the header names. */
  readonly matches: number;
  /** The headings, with "" for a nameless column. Without a header, the columns' letters. */
  readonly columns: readonly string[];
  /** A row with more is out of step, even if they are empty. */
  readonly mostCells: number;
  /** The first rows that are not empty, from the top of the range. */
  readonly firstRows: readonly FileRow[];
  /** The line of the first row below the header. */
  readonly firstLine: number | undefined;
  /** The rows, which can be read once. With `hasHeader` false, what was taken for the header is a row too. */
  rows(reading?: { readonly hasHeader: boolean; readonly fitOf: TargetFit }): AsyncGenerator<Batch, void>;
  /** Lets go of the source. Reading the rows does so too, however it ends. */
  close(): Promise<void>;
}

async function startOf(
  chunks: AsyncGenerator<Buffer, void>,
): Promise<{ start: Buffer; all: AsyncGenerator<Buffer, void> }> {
  const { head, all } = await peek(chunks, 8 * SIGNATURE_SIZE, (chunk) => chunk.length);
  return { start: Buffer.concat(head), all };
}

async function openGrid(source: ByteSource, settings: ReadSettings, headings: Headings): Promise<Grid> {
  let { start, all } = await startOf(source.chunks);
  if (isGzip(start)) ({ start, all } = await startOf(source.unpackWith(gunzipped(all, settings))));
  if ((await recogniseFormat(start, all, settings.format)) === "xlsx")
    return openXlsx(source, all, settings, headings);
  const text = await openText(source, start, all, settings);
  return (text.isJsonLines ? openJsonLines : openCsv)(source, text, settings, headings);
}

/** The top of a grid whose columns are named by keys. */
async function topWithKeys({ batches, keys }: Grid): Promise<GridTop> {
  const { head, all } = await peek(batches, 1, ({ rows }) => rows.length);
  const firstRows = head.flatMap(({ rows }) => rows).slice(0, ROWS_SEARCHED);
  const header = firstRows.length === 0 ? undefined : { line: 0, cells: keys!, flaw: undefined };
  return { header, headerRows: [], matches: keys!.length, firstRows, skipped: [], all };
}

function headingOf(cell: FileCell): string {
  return isBlank(cell) ? "" : shownText(cell);
}

function letteredColumns(rows: readonly FileRow[], { area }: ReadSettings): string[] {
  const length = Math.max(0, ...rows.map(({ cells }) => cells.length));
  return Array.from({ length }, (_, at) => lettersOf((area?.origin ?? 0) + at));
}

export async function openTable(
  source: ByteSource,
  settings: ReadSettings,
  headings: Headings,
): Promise<FileTable> {
  let grid: Grid | undefined;
  const close = async (): Promise<void> => {
    await grid?.batches.return();
    grid?.close();
    await source.close();
  };
  try {
    checkNotCancelled(settings.signal);
    grid = await openGrid(source, settings, headings);
    const top = await (grid.keys ? topWithKeys(grid) : locateHeader(grid.batches, settings, headings));
    checkHeader(top, settings);
    const { matches, firstRows } = top;
    if (firstRows.length === 0) {
      const message = `The ${settings.area ? "range" : grid.sheet === undefined ? "file" : "sheet"} is empty: it has not even a header.`;
      addNote(settings, { kind: "assumed", message });
    }
    const sheets =
      settings.sheet === "*" && grid.sheets !== undefined
        ? await AllSheets.survey(grid.sheets, { ...top, name: grid.sheet! }, settings, headings)
        : undefined;
    const header = top.header && sheets ? { ...top.header, cells: sheets.headings } : top.header;
    const totalBytes = sheets?.totalBytes ?? grid.totalBytes;
    const context = { grid, settings, headings };
    const headerEnd = top.headerRows.at(-1)?.line;
    return {
      grid,
      header,
      matches,
      firstRows,
      firstLine: headerEnd && firstRows.find(({ line }) => line > headerEnd)?.line,
      mostCells: header && grid.delimiter !== undefined ? mostCellsUnder(header, firstRows) : Infinity,
      columns: header ? Array.from(header.cells, headingOf) : letteredColumns(firstRows, settings),
      close,
      async *rows(reading) {
        const hasHeader = header !== undefined && reading?.hasHeader !== false;
        const own = { ...context, fitOf: reading?.fitOf };
        let rows = 0;
        try {
          const batches = sheets?.rows(hasHeader, own) ?? bodyRows(hasHeader ? top : withoutHeader(top), own);
          for await (const batch of batches) {
            checkNotCancelled(settings.signal);
            yield batch;
            rows += batch.rows.length;
            if (batch.bytes > 0) settings.onProgress?.({ rows, bytes: batch.bytes, totalBytes });
          }
        } finally {
          await close();
        }
      },
    };
  } catch (thrown) {
    await close();
    throw thrown;
  }
}
