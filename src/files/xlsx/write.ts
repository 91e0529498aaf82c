import { PassThrough, Readable } from "node:stream";
import { refuse } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import { displayWidth } from "../../table/render.ts";
import { isBlank, lettersOf, MOST_HELD, sizeOf } from "../file-row.ts";
import type { WriteOptions } from "../options.ts";
import { peek } from "../reading/peek.ts";
import { type CellBatches, cellError, type WrittenColumn } from "../writing/output.ts";
import { escapeXml } from "./cell-text.ts";
import { fixedParts, SHEET_END, SHEET_PART, STYLE, sheetStart } from "./parts.ts";
import { type WrittenCell, writtenCell } from "./written-cell.ts";

/** What a sheet holds in Excel. */
const [MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT] = [1_048_576, 16_384, 32_767];
const TOO_LONG = refuse(
  `at most ${LONGEST_TEXT} characters, which is all that a cell of a workbook holds (CSV holds more)`,
);
/** Widths come before the rows in a sheet, so they are fitted to this many. */
const ROWS_MEASURED = 1000;
const [NARROWEST, WIDEST, MARGIN] = [8, 60, 2];
const WIDTHS_BY_STYLE: Readonly<Record<number, number>> = {
  [STYLE.date]: 10,
  [STYLE.instant]: 19,
  [STYLE.time]: 8,
};

type WrittenRow = readonly (WrittenCell | undefined)[];

function widthOf(cell: WrittenCell | undefined): number {
  if (cell === undefined) return 0;
  return WIDTHS_BY_STYLE[cell.style] ?? displayWidth(cell.text.slice(0, WIDEST));
}

function cellXml(reference: string, { type, text, style }: WrittenCell): string {
  const start = `<c r="${reference}"${style === STYLE.general ? "" : ` s="${style}"`}`;
  if (type === "inlineStr")
    return `${start} t="inlineStr"><is><t xml:space="preserve">${escapeXml(text)}</t></is></c>`;
  return `${start}${type === "n" ? "" : ` t="${type}"`}><v>${text}</v></c>`;
}

function rowXml(line: number, cells: WrittenRow, letters: readonly string[]): string {
  const looksEmpty = cells.every((cell) => cell === undefined || isBlank(cell.text));
  let xml = `<row r="${line}">`;
  cells.forEach((cell, at) => {
    const reference = (letters[at] ?? lettersOf(at)) + line;
    const isMarked = looksEmpty && at === 0;
    if (cell !== undefined) xml += cellXml(reference, isMarked ? { ...cell, style: STYLE.keptRow } : cell);
    else if (isMarked) xml += `<c r="${reference}" s="${STYLE.keptRow}"/>`;
  });
  return `${xml}</row>`;
}

function tooLarge(most: number, unit: string): RowcastError {
  return new RowcastError(
    "LIMIT_EXCEEDED",
    `A sheet holds at most ${most} ${unit}. Write CSV instead, or split the data.`,
  );
}

async function* sheetXml(
  columns: readonly WrittenColumn[],
  batches: CellBatches,
  hasHeader: boolean,
): AsyncGenerator<string, void> {
  const letters = columns.map((_, at) => lettersOf(at));
  const header = columns.map(
    ({ name }): WrittenCell => ({ type: "inlineStr", text: name, style: STYLE.heading }),
  );
  const { head, all } = await peek(batches, 1, (rows) =>
    Math.max(rows.length / ROWS_MEASURED, sizeOf(rows.map((cells) => ({ cells }))) / MOST_HELD),
  );
  const measured = head.flat();
  const widths = columns.map(({ type }, at) => {
    const widest = measured.reduce(
      (most, cells) => Math.max(most, widthOf(writtenCell(cells[at], type))),
      widthOf(header[at]),
    );
    return Math.min(WIDEST, Math.max(NARROWEST, widest + MARGIN));
  });
  const firstLine = hasHeader ? 2 : 1;
  let xml = sheetStart(widths, hasHeader) + (hasHeader ? rowXml(1, header, letters) : "");
  let index = 0;
  for await (const rows of all) {
    for (const cells of rows) {
      if (firstLine + index > MOST_ROWS) throw tooLarge(MOST_ROWS, "rows");
      const written = cells.map((cell, at) => writtenCell(cell, columns[at]?.type));
      const long = written.findIndex((cell) => cell !== undefined && cell.text.length > LONGEST_TEXT);
      if (long >= 0) throw cellError(columns[long], written[long]!.text, index, TOO_LONG);
      xml += rowXml(firstLine + index++, written, letters);
    }
    yield xml;
    xml = "";
  }
  yield xml + SHEET_END;
}

/** The bytes of a workbook with one sheet, in pieces. Text is stored inline, so nothing is held for the end. */
export async function* xlsxPieces(
  columns: readonly WrittenColumn[],
  batches: CellBatches,
  options: WriteOptions,
): AsyncGenerator<Buffer, void> {
  if (columns.length > MOST_COLUMNS) throw tooLarge(MOST_COLUMNS, "columns");
  const { default: yazl } = await import("yazl");
  const zip = new yazl.ZipFile();
  const output = zip.outputStream.pipe(new PassThrough());
  const sheet = Readable.from(sheetXml(columns, batches, options.header !== false), { objectMode: false });
  // yazl does not pass on the errors of its inputs.
  for (const emitter of [sheet, zip]) emitter.on("error", (error: Error) => output.destroy(error));
  for (const [name, xml] of fixedParts(options.sheet ?? "Sheet1")) zip.addBuffer(Buffer.from(xml), name);
  zip.addReadStream(sheet, SHEET_PART);
  zip.end();
  try {
    yield* output;
  } finally {
    sheet.destroy();
  }
}
