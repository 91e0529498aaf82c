import type Papa from "papaparse";
import type { Batch, FileRow, Grid } from "../file-row.ts";
import { addNote, noteOnLines } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import { findHeader, ROWS_SEARCHED } from "../reading/header.ts";
import type { Headings } from "../reading/headings.ts";
import type { ByteSource } from "../reading/source.ts";
import type { FileText } from "../reading/text.ts";
import { NUMBERS } from "../spellings/numbers.ts";
import { checkedCell } from "./decode.ts";
import { CsvSplitter } from "./splitter.ts";

/** Of two that cut every row alike, the earlier wins: commas also stand in numbers and prose, tabs do not. */
const DELIMITERS = ["\t", ";", "|", ","];
/** Excel's line that names the delimiter. Saved again, it may be quoted or padded with delimiters. */
const SEP_LINE = /^"?sep=([^"\r\n])"?[,;\t|]*(?:\r\n|\r|\n|$)/i;
/** Text copied from Markdown may still stand between its code fences. */
const OPENING_FENCE = /^```\w*[\r\n]/;

/** The first rows under a delimiter that may be wrong, so no limit applies yet. */
function sampleRows(
  Parser: typeof Papa.Parser,
  sample: string,
  delimiter: string,
  settings: ReadSettings,
): FileRow[] {
  const limits = { ...settings.limits, cellSize: Infinity, rowSize: Infinity, columns: Infinity };
  const splitter = new CsvSplitter(Parser, {
    delimiter,
    isPadded: false,
    firstLine: 1,
    escapeFormulas: false,
    limits,
  });
  const firstLine = Math.max(settings.header || 1, settings.area?.firstLine ?? 1);
  const rows: FileRow[] = [];
  const count = (): number =>
    rows.length -
    Math.max(
      0,
      rows.findIndex(({ line }) => line >= firstLine),
    );
  const step = 4096;
  let at = 0;
  for (; at < sample.length && (count() < ROWS_SEARCHED || rows.at(-1)!.line < firstLine); at += step)
    rows.push(...splitter.push(sample.slice(at, at + step)));
  const all = at < sample.length ? rows : rows.concat(splitter.end());
  const wanted = all.filter(({ line }) => line >= firstLine);
  return (wanted.length > 0 ? wanted : all).slice(0, ROWS_SEARCHED);
}

/** Whether a space follows the delimiter all through the header and in most cells below it. */
function isPadded([header, ...rows]: readonly FileRow[]): boolean {
  const afterFirst = ({ cells }: FileRow): string[] =>
    cells.slice(1).filter((cell) => typeof cell === "string");
  const isSpaced = (cell: string): boolean => cell.startsWith(" ");
  const [headings, cells] = [header ? afterFirst(header) : [], rows.flatMap(afterFirst)];
  return headings.length > 0 && headings.every(isSpaced) && cells.filter(isSpaced).length >= cells.length / 2;
}

/** Whether commas cut nothing but the numbers of a single column in two. */
function isOneColumnOfNumbers(
  [header, ...rows]: readonly FileRow[],
  { decimal, readsFractions }: ReadSettings,
): boolean {
  const cut = rows.filter(({ cells }) => cells.length > 1 && cells.at(-1) !== "");
  const isNumber = ({ cells }: FileRow): boolean =>
    NUMBERS.readings(cells.join(","), undefined)[1] !== undefined;
  return (
    (decimal === "," || readsFractions === true) &&
    decimal !== "." &&
    header?.cells.length === 1 &&
    cut.length > 0 &&
    cut.every(isNumber)
  );
}

/** The delimiter under which the header has most of the target's names, then most rows are as wide as the header. */
function detectDelimiter(
  Parser: typeof Papa.Parser,
  sample: string,
  settings: ReadSettings,
  headings: Headings,
): { delimiter: string; isPadded: boolean } {
  const trials = DELIMITERS.filter((delimiter) => delimiter === "," || sample.includes(delimiter)).map(
    (delimiter) => {
      const rows = sampleRows(Parser, sample, delimiter, settings);
      const { index, matches } = findHeader(rows, headings, settings);
      const table = rows.slice(index);
      const width = table[0]?.cells.length ?? 0;
      const alike = width > 1 ? table.filter(({ cells }) => cells.length === width).length : 0;
      return { delimiter, table, matches: settings.header === false ? 0 : matches, alike };
    },
  );
  const best = trials.toSorted((a, b) => b.matches - a.matches || b.alike - a.alike)[0]!;
  if (best.alike > 0) return { delimiter: best.delimiter, isPadded: isPadded(best.table) };
  return { delimiter: isOneColumnOfNumbers(trials.at(-1)!.table, settings) ? ";" : ",", isPadded: false };
}

export async function openCsv(
  source: ByteSource,
  { sample, pieces, decoding }: FileText,
  settings: ReadSettings,
  headings: Headings,
): Promise<Grid> {
  const { Parser } = (await import("papaparse")).default;
  const sepLine = SEP_LINE.exec(sample);
  const stated = settings.delimiter ?? sepLine?.[1];
  const { delimiter, isPadded } =
    stated === undefined
      ? detectDelimiter(Parser, sample, settings, headings)
      : { delimiter: stated, isPadded: false };
  const splitter = new CsvSplitter(Parser, {
    delimiter,
    isPadded,
    firstLine: sepLine ? 2 : 1,
    escapeFormulas: settings.escapeFormulas !== false,
    limits: settings.limits,
  });

  const isFenced = OPENING_FENCE.test(sample);
  const noteSkipped = (line: number, what: string): void =>
    addNote(settings, noteOnLines([{ line }], "skipped", undefined, `passed over, since it ${what}.`));
  if (sepLine) noteSkipped(1, "names the delimiter");

  function isFence({ line, cells }: FileRow): boolean {
    if (line > 1 && cells.join() !== "```") return false;
    noteSkipped(line, "is a code fence");
    return true;
  }

  function withBadBytesFound(row: FileRow): FileRow {
    return {
      ...row,
      cells: row.cells.map((cell) => (typeof cell === "string" ? checkedCell(cell, decoding) : cell)),
    };
  }

  function batchOf(split: FileRow[]): Batch {
    const rows = isFenced ? split.filter((row) => !isFence(row)) : split;
    return { rows: decoding.hasBadBytes ? rows.map(withBadBytesFound) : rows, bytes: source.bytesRead };
  }

  async function* batches(): AsyncGenerator<Batch, void> {
    let skipped = sepLine?.[0].length ?? 0;
    for await (const text of pieces) {
      yield batchOf(splitter.push(text.slice(skipped)));
      skipped = Math.max(0, skipped - text.length);
    }
    yield batchOf(splitter.end());
  }

  return {
    format: "csv",
    get encoding() {
      return decoding.encoding;
    },
    get quotesEverything() {
      return splitter.quotesEverything;
    },
    sheet: undefined,
    batches: batches(),
    totalBytes: source.totalBytes,
    delimiter,
    dateOfSerial: undefined,
    close() {},
  };
}
