import { listNames, matchingNames, suggestion } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { RowcastError } from "../../errors.ts";
import { type FileRow, type Grid, isFilled } from "../file-row.ts";
import type { ReadSettings } from "../options.ts";
import { malformed } from "../reading/format.ts";
import { type Headings, locateHeader } from "../reading/header.ts";
import type { ByteSource } from "../reading/source.ts";
import { Archive } from "./archive.ts";
import { dateOfSerial } from "./serial.ts";
import { sheetRows } from "./sheet-rows.ts";
import { readWorkbook, type Workbook } from "./workbook.ts";

function namedSheet({ sheets }: Workbook, wanted: string | number): string {
  const names = sheets.map(({ name }) => name);
  const matching = typeof wanted === "string" ? matchingNames(wanted, names) : [];
  const sheet =
    typeof wanted === "number"
      ? sheets[wanted - 1]
      : matching.length === 1
        ? sheets[names.indexOf(matching[0]!)]
        : undefined;
  if (sheet?.part !== undefined) return sheet.part;
  const near = typeof wanted === "string" ? suggestion(wanted, names) : " They count from 1.";
  throw new RowcastError(
    "INVALID_OPTION",
    sheet
      ? `The sheet ${show(sheet.name)} is a chart, with no cells.`
      : `The workbook has no sheet ${show(wanted)}. Its sheets are: ${listNames(names)}.${near}`,
  );
}

const MOST_COVER_ROWS = 20;

function isWide({ cells }: FileRow): boolean {
  return cells.filter(isFilled).length > 1;
}

/** A few lines of text with nothing beside them are notes, or else a short list. */
function mayBeCover(rows: readonly FileRow[]): boolean {
  const isNote = (row: FileRow): boolean => !isWide(row) && typeof row.cells.find(isFilled) === "string";
  return rows.length <= MOST_COVER_ROWS && rows.every(isNote);
}

function coverError(cover: string, table: string): RowcastError {
  return new RowcastError(
    "FILE_AMBIGUOUS",
    `The sheet ${show(cover)} has only a few lines of text, and ${show(table)} has a table. Name the one to read in the option "sheet".`,
  );
}

/** The first sheet whose header names most of the target's columns. A hidden one counts only if no visible one names any. */
async function fittingSheet(
  archive: Archive,
  workbook: Workbook,
  settings: ReadSettings,
  headings: Headings,
): Promise<string> {
  const sheets = workbook.sheets
    .toSorted((a, b) => Number(a.isHidden) - Number(b.isHidden))
    .flatMap(({ part, ...sheet }) => (part === undefined ? [] : { ...sheet, part }));
  if (sheets.length === 0) throw malformed("is a workbook of charts, with no cells.");
  let best = { part: sheets[0]!.part, fit: -1 };
  const perfectFit = settings.header === false ? 0 : new Set(headings.values()).size;
  /** With no names to go by: the first sheet with cells, if it may be only a cover. */
  let cover: string | undefined;
  for (const { name, part, isHidden } of sheets.length === 1 ? [] : sheets) {
    if (isHidden && (best.fit > 0 || cover !== undefined)) break;
    const batches = sheetRows(archive, workbook, part, settings.limits);
    const { matches, firstRows } = await locateHeader(batches, settings, headings).finally(() =>
      batches.return(),
    );
    if (firstRows.length === 0) continue;
    if (cover !== undefined && firstRows.filter(isWide).length > 1) throw coverError(cover, name);
    if (matches > best.fit) best = { part, fit: matches };
    if (best.fit < perfectFit) continue;
    if (perfectFit > 0 || settings.area !== undefined || !mayBeCover(firstRows)) break;
    cover ??= name;
  }
  return best.part;
}

export async function openXlsx(
  source: ByteSource,
  chunks: AsyncIterable<Buffer>,
  settings: ReadSettings,
  headings: Headings,
): Promise<Grid> {
  const archive = await Archive.open(source, chunks, settings);
  try {
    const workbook = await readWorkbook(archive, settings.limits);
    const part =
      settings.sheet === undefined
        ? await fittingSheet(archive, workbook, settings, headings)
        : namedSheet(workbook, settings.sheet);
    return {
      format: "xlsx",
      encoding: undefined,
      sheet: workbook.sheets.find((sheet) => sheet.part === part)!.name,
      batches: sheetRows(archive, workbook, part, settings.limits),
      totalBytes: archive.sizeOf(part),
      delimiter: undefined,
      dateOfSerial: (serial) => dateOfSerial(serial, workbook.is1904),
      close: () => archive.close(),
    };
  } catch (thrown) {
    archive.close();
    throw thrown;
  }
}
