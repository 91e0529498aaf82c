import type { Cell, Refusal } from "../columns/codec.ts";
import type { FileFormat } from "./options.ts";

/** A spreadsheet cell that holds no value, such as #DIV/0!. */
export class ErrorCell {
  readonly text: string;
  readonly reason: string;

  constructor(text: string, reason: string) {
    this.text = text;
    this.reason = reason;
  }
}

/** Text with bytes that its encoding does not have. `text` shows each as U+FFFD. */
export class UndecodableCell extends ErrorCell {}

/** A number that its cell's format shows with added zeros: 00501, 012-34-5678, or 1.50. */
export class PaddedNumber {
  readonly value: number;
  readonly text: string;

  constructor(value: number, text: string) {
    this.value = value;
    this.text = text;
  }
}

/** A number that its cell's format shows with a currency. */
export class Amount extends PaddedNumber {
  readonly currency: string;

  constructor(value: number, currency: string) {
    super(value, String(value));
    this.currency = currency;
  }
}

/** A JSON object or array, or a JSON number that JavaScript would spell another way, with its text in the file. */
export class JsonCell {
  /** A bigint or the text itself, where a float would lose digits. */
  readonly value: Cell;
  readonly text: string;

  constructor(value: Cell, text: string) {
    this.value = value;
    this.text = text;
  }
}

/** A cell as a file has it. An empty cell is null, or a hole in a sheet's row; a quoted empty one is "". */
export type FileCell =
  undefined | null | string | number | bigint | boolean | Date | ErrorCell | PaddedNumber | JsonCell;

/** Cells side by side that a sheet has merged into one. The positions are the sheet's own. */
export interface Span {
  readonly first: number;
  readonly last: number;
  readonly value: FileCell;
}

/** A row of any format. Readers leave out the empty ones. */
export interface FileRow {
  /** From 1, as an editor or spreadsheet shows it. */
  readonly line: number;
  readonly cells: readonly FileCell[];
  /** Why the row is not data. If the line could not be cut into cells, its text is the only cell. */
  readonly flaw: Refusal | undefined;
  /** Given where several sheets are read. */
  readonly sheet?: string | undefined;
  /** For a row that may be a remark under the table: the option `footer` that leaves it out. */
  readonly footer?: number;
  readonly spans?: readonly Span[];
}

/** The rows from one piece of a file, so that a promise is paid for by the piece and not by the row. */
export interface Batch {
  readonly rows: readonly FileRow[];
  /** The bytes read so far. */
  readonly bytes: number;
}

/** One of a workbook's sheets, which can be read more than once. */
export interface SheetSource {
  readonly name: string;
  readonly isHidden: boolean;
  readonly size: number;
  batches(): AsyncGenerator<Batch, void>;
}

/** The rows of a text file or of one sheet, before the header is known. */
export interface Grid {
  readonly format: FileFormat;
  /** Undefined for a workbook. Final only once every row is read, since the first accent may come late. */
  readonly encoding: string | undefined;
  /** The sheet's name; undefined for text. */
  readonly sheet: string | undefined;
  readonly batches: AsyncGenerator<Batch, void>;
  readonly totalBytes: number | undefined;
  /** All of a workbook's sheets that have cells, in order. */
  readonly sheets?: readonly SheetSource[];
  /** The names of the columns, where no row holds them. */
  readonly keys?: readonly string[];
  /** The first cell is quoted without need, so a quoted empty cell may mean NULL. */
  readonly quotesEverything?: boolean;
  /** Undefined unless the file is CSV. */
  readonly delimiter: string | undefined;
  /** The instant of a spreadsheet's day number. Undefined for CSV. */
  readonly dateOfSerial: ((serial: number) => Date | ErrorCell) | undefined;
  close(): void;
}

export function isBlank(cell: FileCell): boolean {
  if (typeof cell !== "string") return cell === null || cell === undefined;
  const first = cell.charCodeAt(0);
  return !(first > 32 && first < 127) && cell.trim() === "";
}

export function isFilled(cell: FileCell): boolean {
  return !isBlank(cell);
}

/** A file's cell as a table holds it. */
export function plainCell(cell: FileCell): Cell {
  if (typeof cell !== "object") return cell ?? null;
  return cell instanceof ErrorCell ? cell.text : cell === null || cell instanceof Date ? cell : cell.value;
}

/** A cell's text, as near to what a spreadsheet shows as holds in every locale. */
export function shownText(cell: FileCell): string {
  if (cell === null || cell === undefined) return "";
  if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
  if (cell instanceof Date) return cell.toISOString().replace("T00:00:00.000Z", "");
  return typeof cell === "object" ? cell.text : String(cell);
}

/** A column's spreadsheet letters: 0 is A, 26 is AA. */
export function lettersOf(position: number): string {
  const last = String.fromCharCode(65 + (position % 26));
  return position < 26 ? last : lettersOf(Math.floor(position / 26) - 1) + last;
}

/** The most of {@link sizeOf} that is held back while reading or writing ahead. */
export const MOST_HELD = 16_000_000;

/** Roughly the bytes that rows take in memory. */
export function sizeOf(rows: readonly { readonly cells: readonly unknown[] }[]): number {
  let size = 0;
  for (const { cells } of rows) {
    size += 16 * cells.length;
    for (const cell of cells) if (typeof cell === "string") size += cell.length;
  }
  return size;
}
