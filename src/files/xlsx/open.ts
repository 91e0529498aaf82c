import { listNames, matchingNames, suggestion } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { RowcastError } from "../../errors.ts";
import { type FileRow, type Grid, isFilled, type SheetSource } from "../file-row.ts";
import { addNote } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import { malformed } from "../reading/format.ts";
import { type GridTop, locateHeader } from "../reading/header.ts";
import type { Headings } from "../reading/headings.ts";
import type { ByteSource } from "../reading/source.ts";
import { Archive } from "./archive.ts";
import { withLayout } from "./layout.ts";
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

/** A sheet with cells, which is not only a chart. */
interface Worksheet extends SheetSource {
  readonly part: string;
  /** Finds the header, and reads no further. */
  top(): Promise<GridTop>;
}

/** The first sheet whose header names most of the target's columns. A hidden one counts only if no visible one names any. */
async function fittingSheet(
  worksheets: readonly Worksheet[],
  settings: ReadSettings,
  headings: Headings,
): Promise<Worksheet> {
  const sheets = worksheets.toSorted((a, b) => Number(a.isHidden) - Number(b.isHidden));
  if (sheets.length === 0) throw malformed("is a workbook of charts, with no cells.");
  let best = { sheet: sheets[0]!, fit: -1 };
  const perfectFit = settings.header === false ? 0 : new Set(headings.values()).size;
  /** With no names to go by: the first sheet with cells, if it may be only a cover. */
  let cover: string | undefined;
  for (const sheet of sheets.length === 1 ? [] : sheets) {
    if (sheet.isHidden && (best.fit > 0 || cover !== undefined)) break;
    const { matches, firstRows } = await sheet.top();
    if (firstRows.length === 0) continue;
    if (cover !== undefined && firstRows.filter(isWide).length > 1) {
      if (settings.sheet === "*") return sheet;
      throw coverError(cover, sheet.name);
    }
    if (matches > best.fit) best = { sheet, fit: matches };
    if (best.fit < perfectFit) continue;
    if (perfectFit > 0 || settings.area !== undefined || !mayBeCover(firstRows)) break;
    cover ??= sheet.name;
  }
  return best.sheet;
}

/** Notes the other sheets that might have been meant: those with some of the target's names, or with none to go by, any cells. */
async function noteOtherSheets(
  sheets: readonly Worksheet[],
  chosen: Worksheet,
  settings: ReadSettings,
): Promise<void> {
  if (sheets.length === 1) return;
  const hasNames = (await chosen.top()).matches > 0;
  const others: string[] = [];
  for (const sheet of sheets.filter((each) => each !== chosen)) {
    // A sheet that is not read must not fail the read; it may have been meant, though.
    const top = await sheet.top().catch(() => undefined);
    if (top === undefined || (hasNames ? top.matches : top.firstRows.length) > 0) others.push(sheet.name);
  }
  if (others.length === 0) return;
  const message = `The sheet ${show(chosen.name)} was read, and not ${listNames(others)}. The option sheet names another, or "*" for all that fit.`;
  addNote(settings, { kind: "skipped", message, option: "sheet", sheet: others[0]! });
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
    const sheets = workbook.sheets.flatMap(({ name, part, isHidden }): Worksheet | [] => {
      if (part === undefined) return [];
      const rows = (): ReturnType<typeof sheetRows> => sheetRows(archive, workbook, part, settings.limits);
      return {
        ...{ name, part, isHidden, size: archive.sizeOf(part) ?? 0 },
        batches: () => withLayout(rows(), archive, { name, part }, settings),
        top() {
          const batches = rows();
          return locateHeader(batches, settings, headings).finally(() => batches.return());
        },
      };
    });
    const named =
      settings.sheet === undefined || settings.sheet === "*"
        ? undefined
        : namedSheet(workbook, settings.sheet);
    const chosen =
      sheets.find(({ part }) => part === named) ?? (await fittingSheet(sheets, settings, headings));
    if (settings.sheet === undefined) await noteOtherSheets(sheets, chosen, settings);
    return {
      format: "xlsx",
      encoding: undefined,
      sheet: chosen.name,
      sheets,
      batches: chosen.batches(),
      totalBytes: chosen.size,
      delimiter: undefined,
      dateOfSerial: (serial) => dateOfSerial(serial, workbook.is1904),
      close: () => archive.close(),
    };
  } catch (thrown) {
    archive.close();
    throw thrown;
  }
}
