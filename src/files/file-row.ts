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

/** A number that its cell's format shows with added zeros: 00501, 012-34-5678, or 1.50. */
export class PaddedNumber {
  readonly value: number;
  readonly text: string;

  constructor(value: number, text: string) {
    this.value = value;
    this.text = text;
  }
}

/** A cell as a file has it. An empty cell is null, or a hole in a sheet's row; a quoted empty one is "". */
export type FileCell =
  undefined | null | string | number | bigint | boolean | Date | ErrorCell | PaddedNumber;

/** A row of either format. Readers leave out the empty ones. */
export interface FileRow {
  /** From 1, as an editor or spreadsheet shows it. */
  readonly line: number;
  readonly cells: readonly FileCell[];
  /** Why the line could not be cut into cells. Its text is then the only cell. */
  readonly flaw: Refusal | undefined;
}

/** The rows from one piece of a file, so that a promise is paid for by the piece and not by the row. */
export interface Batch {
  readonly rows: readonly FileRow[];
  /** The bytes read so far. */
  readonly bytes: number;
}

/** The rows of a CSV file or of one sheet, before the header is known. */
export interface Grid {
  readonly format: FileFormat;
  /** Undefined for a workbook. Final only once every row is read, since the first accent may come late. */
  readonly encoding: string | undefined;
  /** The sheet's name; undefined for text. */
  readonly sheet: string | undefined;
  readonly batches: AsyncGenerator<Batch, void>;
  readonly totalBytes: number | undefined;
  /** Undefined for a sheet. */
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
  return cell instanceof ErrorCell ? cell.text : cell instanceof PaddedNumber ? cell.value : cell;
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
