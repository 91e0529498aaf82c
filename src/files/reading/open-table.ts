import { RowcastError } from "../../errors.ts";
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
import { checkNotCancelled, type ReadSettings } from "../options.ts";
import { openXlsx } from "../xlsx/open.ts";
import { malformed, recogniseFormat, SIGNATURE_SIZE } from "./format.ts";
import { type Headings, locateHeader } from "./header.ts";
import { peek } from "./peek.ts";
import { rowsFrom } from "./range.ts";
import { mostCellsUnder } from "./row-fit.ts";
import type { ByteSource } from "./source.ts";

/** A file whose header has been found. */
export interface FileTable {
  readonly grid: Grid;
  /** Undefined if the file is empty or has no header. */
  readonly header: FileRow | undefined;
  /** How many of the target's columns the header names. */
  readonly matches: number;
  /** The headings, with "" for a nameless column. Without a header, the columns' letters. */
  readonly columns: readonly string[];
  /** A row with more is out of step, even if they are empty. */
  readonly mostCells: number;
  /** The first rows that are not empty, from the top of the range. */
  readonly firstRows: readonly FileRow[];
  /** The rows below `afterLine`, by default the header's. They can be read once. */
  rows(afterLine?: number): AsyncGenerator<Batch, void>;
  /** Lets go of the source. Reading the rows does so too, however it ends. */
  close(): Promise<void>;
}

async function openGrid(source: ByteSource, settings: ReadSettings, headings: Headings): Promise<Grid> {
  const { head, all } = await peek(source.chunks, 8 * SIGNATURE_SIZE, (chunk) => chunk.length);
  const start = Buffer.concat(head);
  if ((await recogniseFormat(start, all, settings.format)) === "csv")
    return openCsv(source, start, all, settings, headings);
  return openXlsx(source, all, settings, headings);
}

function checkHeader(header: FileRow | undefined, { header: line }: ReadSettings): void {
  if (typeof line === "number" && header?.line !== line) {
    const next = header === undefined ? "" : ` The next row with cells starts on line ${header.line}.`;
    throw new RowcastError(
      "INVALID_OPTION",
      `The option "header" names line ${line}, where no row starts.${next}`,
    );
  }
  if (header?.flaw !== undefined)
    throw malformed(`has a bad header on line ${header.line}: expected ${header.flaw.expected}.`);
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
    await source.chunks.return();
  };
  try {
    checkNotCancelled(settings.signal);
    grid = await openGrid(source, settings, headings);
    const { header, matches, firstRows, all } = await locateHeader(grid.batches, settings, headings);
    checkHeader(header, settings);
    const { totalBytes } = grid;
    return {
      grid,
      header,
      matches,
      firstRows,
      mostCells: header && grid.delimiter !== undefined ? mostCellsUnder(header, firstRows) : Infinity,
      columns: header ? Array.from(header.cells, headingOf) : letteredColumns(firstRows, settings),
      close,
      async *rows(afterLine = header?.line ?? 0) {
        let rows = 0;
        try {
          for await (const batch of rowsFrom(all, afterLine + 1)) {
            checkNotCancelled(settings.signal);
            yield batch;
            rows += batch.rows.length;
            settings.onProgress?.({ rows, bytes: batch.bytes, totalBytes });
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
