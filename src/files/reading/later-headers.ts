import { looseName } from "../../base/names.ts";
import { type FileCell, type FileRow, isFilled, shownText } from "../file-row.ts";
import { NotData } from "../notes.ts";
import type { Headings } from "./headings.ts";
import { isWord } from "./row-shape.ts";

const REPEATED_HEADER = new NotData(
  "header",
  "data, not the header again",
  "if files were joined, remove this line; if it is data, name the header's line in the option header",
);

const BYTE_ORDER_MARK = 0xfeff;
const SIGNATURES = 1024;

/** A number from a text's first character and length, whatever its letter case. */
function signatureOf(text: string): number {
  return ((text.charCodeAt(0) & 31) << 5) | (text.length & 31);
}

/** Finds the headers of files that were joined to the first, and the rows that stand under other columns. */
export class LaterHeaders {
  readonly #headings: Headings;
  /** By position, for each of the header's rows and for them all joined. */
  readonly #layouts: readonly (readonly string[])[];
  readonly #names: ReadonlySet<string>;
  /** Rules out nearly every row of data without a look at its text. */
  readonly #signatures = new Uint8Array(SIGNATURES);
  /** Set while the rows stand under a header whose columns are in other places. */
  #displaced: NotData | undefined;

  constructor(headerRows: readonly FileRow[], headings: Headings) {
    this.#headings = headings;
    this.#layouts = headerRows.map(({ cells }) => Array.from(cells, (cell) => this.#nameOf(cell)));
    this.#names = new Set(this.#layouts.flat().filter((name) => name !== ""));
    const texts = headerRows.flatMap(({ cells }) => cells.filter(isFilled).map(shownText));
    for (const text of [...texts, ...headings.keys(), ...headings.values()])
      this.#signatures[signatureOf(text)] = 1;
  }

  /** After a byte-order mark, a cell's quotes are part of its text. */
  #nameOf(cell: FileCell): string {
    const loose = looseName(shownText(cell).replace(/^\ufeff"?|"$/g, ""));
    return looseName(this.#headings.get(loose) ?? loose);
  }

  #mayBeHeading(cell: FileCell): boolean {
    if (typeof cell !== "string") return false;
    return this.#signatures[signatureOf(cell)] === 1 || cell.charCodeAt(0) === BYTE_ORDER_MARK;
  }

  /** Rows must come in the file's order. Undefined for data. */
  flawOf({ cells, line }: FileRow): NotData | undefined {
    // A header has two of the names or more, since one alone may well be a value too.
    const signs =
      Number(this.#mayBeHeading(cells[0])) +
      Number(this.#mayBeHeading(cells[1])) +
      Number(this.#mayBeHeading(cells[2]));
    if (
      signs < (cells.length > 2 ? 2 : 1) &&
      !(cells.length > 3 && this.#mayBeHeading(cells[3]) && signs > 0)
    )
      return this.#displaced;
    return this.#judge(cells, line) ?? this.#displaced;
  }

  #judge(cells: FileRow["cells"], line: number): NotData | undefined {
    const isKnown = (cell: FileCell): boolean => this.#names.has(this.#nameOf(cell));
    if (!cells.every((cell) => !isFilled(cell) || isWord(cell) || isKnown(cell))) return undefined;
    const names = Array.from(cells, (cell) => this.#nameOf(cell));
    const known = new Set(names.filter((name) => this.#names.has(name))).size;
    if (known < 2 || known <= Math.min(this.#names.size, cells.filter(isFilled).length) / 2) return undefined;
    const isInPlace = this.#layouts.some((layout) =>
      layout.every((name, at) => (names[at] || name) === name),
    );
    this.#displaced = isInPlace
      ? undefined
      : new NotData(
          "header",
          "a row under the first header",
          `line ${line} is another header, with other columns: read each part on its own, with the option header or range`,
        );
    return REPEATED_HEADER;
  }
}
