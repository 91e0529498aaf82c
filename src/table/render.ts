import { bytesToText } from "../columns/binary.ts";
import type { Cell } from "../columns/codec.ts";
import { RowcastError } from "../errors.ts";

/** Line breaks would split a row, and escape or direction codes would let data drive the terminal. */
const CONTROL = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const WIDE =
  /\p{Emoji_Presentation}|\ufe0f|[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/u;
/** One long cell may overflow its column; it must not widen every row. */
const WIDEST_PADDING = 120;
let graphemes: Intl.Segmenter | undefined;

/** A cell as text, with nothing lost. NULL gives "". */
export function cellToText(cell: Cell | undefined): string {
  if (cell === null || cell === undefined) return "";
  if (typeof cell !== "object") return String(cell);
  if (cell instanceof Date) return cell.toJSON() ?? "Invalid Date";
  if (cell instanceof Uint8Array) return bytesToText(cell);
  try {
    return JSON.stringify(cell, function (this: Record<string, unknown>, key, value: unknown) {
      const original = this[key];
      return typeof original === "bigint" || original instanceof Uint8Array ? cellToText(original) : value;
    });
  } catch (cause) {
    const message = "A cell holds an object that has no JSON text. Does it contain itself?";
    throw new RowcastError("INVALID_VALUE", message, { cause });
  }
}

/** Text that is safe to print on one line of a terminal. */
export function printable(text: string): string {
  return text.replace(
    CONTROL,
    (code) => ESCAPES[code] ?? `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** The terminal columns that text takes. */
export function displayWidth(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  graphemes ??= new Intl.Segmenter();
  let width = Math.max(0, text.length - 1000);
  for (const { segment } of graphemes.segment(text.slice(0, 1000))) width += WIDE.test(segment) ? 2 : 1;
  return width;
}

/** An aligned text table, with columns of numbers set to the right. */
export function renderTable(columns: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const header = columns.map(printable);
  const body = rows.map((row) =>
    row.map((cell) => (cell === null || cell === undefined ? "NULL" : printable(cellToText(cell)))),
  );
  const widths = header.map((name, at) =>
    Math.min(
      WIDEST_PADDING,
      body.reduce((widest, row) => Math.max(widest, displayWidth(row[at] ?? "")), displayWidth(name)),
    ),
  );
  const isNumber = (cell: Cell | undefined): boolean => typeof cell === "number" || typeof cell === "bigint";
  const numeric = header.map(
    (_, at) =>
      rows.some((row) => isNumber(row[at])) && rows.every((row) => row[at] === null || isNumber(row[at])),
  );
  const line = (texts: readonly string[]): string =>
    texts
      .map((text, at) => {
        const padding = " ".repeat(Math.max(0, widths[at]! - displayWidth(text)));
        return numeric[at] ? padding + text : text + padding;
      })
      .join("  ")
      .trimEnd();
  return [line(header), widths.map((width) => "-".repeat(width)).join("  "), ...body.map(line)].join("\n");
}
