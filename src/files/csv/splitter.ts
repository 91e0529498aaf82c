import type Papa from "papaparse";
import { refuse } from "../../columns/codec.ts";
import { type FileRow, isFilled } from "../file-row.ts";
import { type Limits, limitError } from "../limits.ts";
import { countOf } from "./decode.ts";
import { unguardFormula, withoutTextFormula } from "./formula-guard.ts";
import { needsQuotes } from "./quoting.ts";

const UNCLOSED_QUOTE = refuse(
  "a closing quote at the end of each quoted cell, and any quote inside it doubled",
);
const LONE_RETURN = /\r(?=[^\n])/g;
/** How a NULL is written in a file of one column, whose delimiter no header shows. */
const LONE_NULL = /^[\t;|]""$/;
const [RETURN, SPACE, QUOTE, APOSTROPHE, EQUALS] = [13, 32, 34, 39, 61];
/** After a bad quote the parser is given little at a time, or each bad line would cost a scan of all that follows. */
const SMALLEST_WINDOW = 64;

export interface SplitterSettings {
  readonly delimiter: string;
  /** A space after the delimiter belongs to it, as in `a, b`. */
  readonly isPadded: boolean;
  readonly firstLine: number;
  readonly escapeFormulas: boolean;
  readonly limits: Limits;
}

/** A row runs past its first line by as many lines as its cells hold breaks. */
function endOfRow(text: string, endOfFirstLine: number, cells: readonly string[]): number {
  let end = endOfFirstLine;
  for (const cell of cells)
    for (let breaks = countOf("\n", cell); breaks > 0; breaks--) end = text.indexOf("\n", end) + 1;
  return end;
}

/**
 * Feeds text to Papa Parse and adds what it does not tell: each row's line, which empty cells were
 * quoted, mixed line ends, and a fresh start on the line after a bad quote.
 */
export class CsvSplitter {
  readonly #Parser: typeof Papa.Parser;
  readonly #settings: SplitterSettings;
  readonly #parser: Papa.Parser;
  #line: number;
  #pending = "";
  /** An unfinished row is parsed again only when it has doubled, which keeps a long one linear. */
  #retryAt = 0;
  #window = Infinity;
  /** The first row is quoted without need, so a row of quoted empty cells is just an empty row. */
  #quotesEverything: boolean | undefined;

  constructor(Parser: typeof Papa.Parser, settings: SplitterSettings) {
    this.#Parser = Parser;
    this.#settings = settings;
    // Measured: the fast mode, which splits text without quotes twice, is the slower one.
    this.#parser = this.#newParser({ fastMode: false });
    this.#line = settings.firstLine;
  }

  get quotesEverything(): boolean {
    return this.#quotesEverything === true;
  }

  /** The rows that this text completes. */
  push(more: string): FileRow[] {
    this.#pending += more;
    if (this.#pending.length < this.#retryAt) return [];
    const rows = this.#split(false);
    const { cellSize, rowSize } = this.#settings.limits;
    const { length } = this.#pending;
    const nextLimit = Math.min(...[cellSize, rowSize].filter((limit) => limit >= length));
    this.#retryAt = Math.min(length * 2, nextLimit + 1);
    this.#checkUnfinishedRow();
    return rows;
  }

  end(): FileRow[] {
    // DOS programs end a file with Ctrl-Z.
    this.#pending = `${this.#pending.endsWith("\x1a") ? this.#pending.slice(0, -1) : this.#pending}\n`;
    return this.#split(true);
  }

  #split(isLast: boolean): FileRow[] {
    const original = this.#pending;
    // The parser knows one line end. The swap keeps every position, so quoted cells can have theirs back.
    const text = original.includes("\r") ? original.replace(LONE_RETURN, "\n") : original;
    const last = text.lastIndexOf("\n") + 1;
    const rows: FileRow[] = [];
    let start = 0;
    // A failed row was inside quotes at each line end up to here. A later row that is so at one would fail with it.
    let failedUntil = 0;
    while (start < last) {
      const next = text.indexOf("\n", start) + 1;
      const mustFitLine = next <= failedUntil;
      const end = mustFitLine ? next : text.indexOf("\n", start + this.#window) + 1 || last;
      const { length, badQuote } = this.#parse(text.slice(start, end), original.slice(start, end), rows);
      const isUnclosed = (mustFitLine || (isLast && end === last)) && start + length < end;
      if (badQuote !== undefined || isUnclosed) {
        failedUntil = Math.max(failedUntil, badQuote === undefined ? end : start + badQuote);
        start = this.#addFlawedLine(text, start + length, rows);
        this.#window = SMALLEST_WINDOW;
        continue;
      }
      start += length;
      if (end === last) break;
      if (!mustFitLine) this.#window *= 2;
    }
    this.#pending = original.slice(start);
    return rows;
  }

  /** Gives the start of the next line. */
  #addFlawedLine(text: string, start: number, rows: FileRow[]): number {
    const next = text.indexOf("\n", start) + 1;
    const cells = [text.slice(start, next).trimEnd()];
    this.#checkSize(cells, next - start);
    rows.push({ line: this.#line++, cells, flaw: UNCLOSED_QUOTE });
    return next;
  }

  /** Adds the rows up to the first bad quote or unfinished row. Gives the length of their text, and the bad cell's place. */
  #parse(text: string, original: string, rows: FileRow[]): { length: number; badQuote: number | undefined } {
    const { delimiter, isPadded } = this.#settings;
    // The parser's `step` callback would give each row's end, but costs a fifth of the whole read.
    const { data, errors }: Papa.ParseResult<string[]> = this.#parser.parse(text, 0, true);
    const goodRows = errors[0]?.row ?? data.length;
    let start = 0;
    let nextQuote = text.indexOf('"');
    for (let index = 0; index < goodRows; index++) {
      let cells: (string | null)[] = data[index]!;
      let end = text.indexOf("\n", start) + 1;
      const hasQuote = nextQuote >= 0 && nextQuote < end;
      if (hasQuote) end = endOfRow(text, end, data[index]!);
      const hasPaddedQuote =
        hasQuote && isPadded && cells.some((cell, at) => at > 0 && cell!.startsWith(' "'));
      if (hasPaddedQuote) cells = this.#cutAtPadding(text.slice(start, end));
      if (cells.length === 0) return { length: start, badQuote: end - 1 };
      const line = this.#line++;
      this.#checkSize(cells, end - start, line);
      let isKept = false;
      if (hasQuote) {
        isKept = this.#finishQuoted(
          cells,
          text,
          original,
          start,
          hasPaddedQuote ? `${delimiter} ` : delimiter,
        );
        nextQuote = text.indexOf('"', end);
      } else {
        const last = cells.length - 1;
        if (text.charCodeAt(end - 2) === RETURN) cells[last] = cells[last]!.slice(0, -1);
        for (let at = 0; at <= last; at++)
          cells[at] = this.#finishCell(cells[at]!, false, isPadded && at > 0);
      }
      if (isKept || isFilled(cells[0]) || cells.some(isFilled)) {
        this.#quotesEverything ??= false;
        rows.push({ line, cells, flaw: undefined });
      }
      start = end;
    }
    return { length: start, badQuote: errors[0]?.index };
  }

  #newParser(config: Papa.ParseConfig<string[][]>): Papa.Parser {
    return new this.#Parser({ delimiter: this.#settings.delimiter, newline: "\n", ...config });
  }

  /** The cells of a row that has a space before an opening quote; none unless every delimiter has its space. */
  #cutAtPadding(text: string): string[] {
    const { delimiter } = this.#settings;
    const parser = this.#newParser({ delimiter: `${delimiter} ` });
    const { data, errors }: Papa.ParseResult<string[]> = parser.parse(text, 0, true);
    const outsideQuotes = text.split('"').filter((_, at) => at % 2 === 0);
    const isEven = outsideQuotes.every((part) => countOf(delimiter, part) === countOf(`${delimiter} `, part));
    return errors.length === 0 && data.length === 1 && isEven ? data[0]! : [];
  }

  #finishCell(text: string, isQuoted: boolean, mayBePadded: boolean): string | null {
    const cell = mayBePadded && text.charCodeAt(0) === SPACE ? text.slice(1) : text;
    if (cell === "") return isQuoted ? "" : null;
    const first = cell.charCodeAt(0);
    if ((first !== APOSTROPHE && first !== EQUALS) || !this.#settings.escapeFormulas) return cell;
    return first === EQUALS ? withoutTextFormula(cell) : unguardFormula(cell);
  }

  /** Finds each cell in the row's text, to see if it was quoted. True if quotes mark the row as one to keep. */
  #finishQuoted(
    cells: (string | null)[],
    text: string,
    original: string,
    start: number,
    delimiter: string,
  ): boolean {
    const isPadded = this.#settings.isPadded && delimiter.length === 1;
    let position = start;
    let hasQuoted = false;
    for (let at = 0; at < cells.length; at++) {
      let cell = cells[at]!;
      const isQuoted = text.charCodeAt(position) === QUOTE;
      if (isQuoted) {
        hasQuoted = true;
        if (at === 0) this.#quotesEverything ??= cell !== "" && !needsQuotes(cell, this.#settings.delimiter);
        const close = position + 1 + cell.length + countOf('"', cell);
        const breaks = countOf("\n", cell);
        if (breaks > 0) cell = original.slice(position + 1, close).replaceAll('""', '"');
        this.#line += breaks;
        if (at < cells.length - 1) position = text.indexOf(delimiter, close) + delimiter.length;
      } else {
        position += cell.length + delimiter.length;
        if (cell.charCodeAt(cell.length - 1) === RETURN) cell = cell.slice(0, -1);
        if (cells.length === 1 && LONE_NULL.test(cell)) [cell, hasQuoted] = ["", true];
      }
      cells[at] = this.#finishCell(cell, isQuoted, isPadded && at > 0 && !isQuoted);
    }
    return hasQuoted && this.#quotesEverything !== true;
  }

  #checkUnfinishedRow(): void {
    const { limits } = this.#settings;
    const text = this.#pending;
    if (text.length <= Math.min(limits.columns, limits.cellSize, limits.rowSize)) return;
    // The fast mode, for text without quotes, would cut one row more than a preview asks for.
    const parser = this.#newParser({ preview: 1, fastMode: false });
    const { data, errors }: Papa.ParseResult<string[]> = parser.parse(text.trimEnd(), 0, false);
    const cells = data[0] ?? [];
    const isOpen = errors.length > 0;
    // The parser leaves the doubled quotes of an unfinished cell as they are.
    if (isOpen) cells.push(cells.pop()!.replaceAll('""', '"'));
    this.#checkSize(cells, text.length, this.#line, isOpen ? " Is a closing quote missing?" : "");
  }

  #checkSize(cells: readonly (string | null)[], size: number, line: number = this.#line, hint = ""): void {
    const { limits } = this.#settings;
    if (cells.length > limits.columns) throw limitError(`Line ${line}`, "columns", limits);
    if (
      size > limits.cellSize &&
      cells.some((cell) => cell!.length - Number(cell!.endsWith("\r")) > limits.cellSize)
    )
      throw limitError(`A cell on line ${line}`, "cellSize", limits, hint);
    if (size > limits.rowSize) throw limitError(`Line ${line}`, "rowSize", limits, hint);
  }
}
