import { listNames, matchingNames, suggestion } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { RowcastError } from "../../errors.ts";
import type { Grid } from "../file-row.ts";
import { malformed } from "../format.ts";
import { type Headings, locateHeader } from "../header.ts";
import type { ReadSettings } from "../options.ts";
import type { ByteSource } from "../source.ts";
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

/** The first sheet whose header names most of the target's columns. A hidden one counts only if no visible one names any. */
async function fittingSheet(
  archive: Archive,
  workbook: Workbook,
  settings: ReadSettings,
  headings: Headings,
): Promise<string> {
  const sheets = workbook.sheets
    .toSorted((a, b) => Number(a.isHidden) - Number(b.isHidden))
    .flatMap(({ part, isHidden }) => (part === undefined ? [] : { part, isHidden }));
  if (sheets.length === 0) throw malformed("is a workbook of charts, with no cells.");
  let best = { part: sheets[0]!.part, fit: -1 };
  const perfectFit = settings.header === false ? 0 : new Set(headings.values()).size;
  for (const { part, isHidden } of sheets.length === 1 ? [] : sheets) {
    if (isHidden && best.fit > 0) break;
    const batches = sheetRows(archive, workbook, part, settings.limits);
    const { matches, firstRows } = await locateHeader(batches, settings, headings).finally(() =>
      batches.return(),
    );
    if (firstRows.length > 0 && matches > best.fit) best = { part, fit: matches };
    if (best.fit === perfectFit) break;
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
