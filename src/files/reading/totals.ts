import { type FileCell, type FileRow, isBlank, isFilled, PaddedNumber } from "../file-row.ts";
import { NotData } from "../notes.ts";
import { NUMBERS } from "../spellings/numbers.ts";
import { filledCount, isNumber, isWord, mayBeHeadings, valuesAt } from "./row-shape.ts";

const TOTAL_WORD =
  "(?:(?:grand|sub|sous|overall)[ -]?)?(?:totals?|totale?s?|totaux|totaa?lt?|sum|summ?[ae]|somme|soma|gesamt(?:summe|ergebnis|betrag)?|insgesamt|zwischensumme|eindtotaal|i alt|yhteensä|razem|celkem|összesen|ukupno|toplam|итого|всего|разом|σύνολο|合計|合计|总计|總計|総計|小計|합계)";
/** A label that can mean nothing else: "Total:", "Grand total", "Total (12 items)". */
const TOTAL_LABEL = new RegExp(
  String.raw`^[\s*=-]*${TOTAL_WORD}(?: (?:général|general|geral|generale|amount|due|sum|all))?(?: ?\(.*\))?[\s:.*=-]*$`,
  "iu",
);
/** "Total North" and "North total", but also the name of a firm. */
const HAS_TOTAL_WORD = new RegExp(String.raw`(?<!\p{L})${TOTAL_WORD}(?!\p{L})`, "iu");
/** Unlike "Total", these are the name of nothing else. */
const SUBTOTAL_LABEL = /(?:sub|sous)[ -]?tot|zwischensumme|小計|\S total:?\s*$/iu;
const SUBTOTAL = new NotData(
  "footer",
  "data, not a subtotal",
  "remove the line, or pass the option footer: false if it is data",
);
const LONGEST_LABEL = 100;

const [OPENING_BRACKET, COMMA, MINUS, POINT, ZERO, MINUS_SIGN] = [40, 44, 45, 46, 48, 0x2212];

function hasLabel(cell: FileCell, label: RegExp): boolean {
  return typeof cell === "string" && cell.length <= LONGEST_LABEL && label.test(cell);
}

/** A number's value by its digits, sign and decimal mark alone. It runs for every number in a file, so it checks nothing. */
function roughValue(cell: FileCell, mark: number): number {
  if (typeof cell !== "string")
    return typeof cell === "number" ? cell : cell instanceof PaddedNumber ? cell.value : 0;
  let digits = 0;
  let divisor = 1;
  let step = 1;
  for (let at = 0; at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) {
      digits = digits * 10 + (code - ZERO);
      divisor *= step;
    } else if (code === mark) step = 10;
    else if (code === MINUS || code === OPENING_BRACKET || code === MINUS_SIGN) divisor = -Math.abs(divisor);
  }
  return digits / divisor;
}

function isNear(value: number, sum: number): boolean {
  return Math.abs(value - sum) < Math.abs(sum) * 1e-9;
}

/** The decimal mark that a column's first values show, or else `usual`. */
function markOf(values: readonly FileCell[], usual: string): number {
  for (const value of values) {
    const [point, comma] = typeof value === "string" ? NUMBERS.readings(value, undefined) : [];
    if ((point === undefined) !== (comma === undefined)) return point === undefined ? COMMA : POINT;
  }
  return usual.charCodeAt(0);
}

interface ColumnSum {
  readonly position: number;
  readonly mark: number;
  /** Of the rows since the last subtotal. */
  recent: number;
  earlier: number;
}

/** Sums a table's columns of numbers as its rows go by, to tell which rows are totals. */
export class Totals {
  /** The first and last of the rows that sum those above them, under a label that could be a firm's name. */
  readonly subtotals: FileRow[] = [];
  readonly #sums: ColumnSum[] = [];
  readonly #hasText: boolean;
  #count = 0;

  constructor(firstRows: readonly FileRow[], usualMark: string) {
    const width = Math.max(0, ...firstRows.map(({ cells }) => cells.length));
    let hasText = false;
    for (let position = 0; position < width; position++) {
      const values = valuesAt(firstRows, position);
      if (values.filter(isNumber).length > values.length / 2)
        this.#sums.push({ position, mark: markOf(values, usualMark), recent: 0, earlier: 0 });
      else hasText ||= values.length > 0;
    }
    this.#hasText = hasText;
  }

  /** Gives the row, with a flaw if it is plainly a subtotal. */
  add(row: FileRow): FileRow {
    const { cells } = row;
    if (row.flaw !== undefined) {
      // A total may be of the rows since this one, as in joined files, or of all.
      const values = mayBeHeadings(row) ? [] : cells;
      this.#startGroup(values, 1);
      if (values.length > 0) this.#count++;
      return row;
    }
    const sums = this.#sums;
    let equalsASum = false;
    for (let at = 0; at < sums.length; at++) {
      const sum = sums[at]!;
      const value = roughValue(cells[sum.position], sum.mark);
      equalsASum ||= isNear(value, sum.recent);
      sum.recent += value;
    }
    if (++this.#count < 3 || !equalsASum || !cells.some((cell) => hasLabel(cell, HAS_TOTAL_WORD))) return row;
    this.#startGroup(cells, -1);
    if (cells.some((cell) => hasLabel(cell, SUBTOTAL_LABEL))) return { ...row, flaw: SUBTOTAL };
    this.subtotals.splice(1, 1, row);
    return row;
  }

  /** Adds each row, and replaces those that get a flaw. */
  addAll(rows: FileRow[]): void {
    for (let at = 0; at < rows.length; at++) {
      const row = this.add(rows[at]!);
      if (row.flaw !== undefined) rows[at] = row;
    }
  }

  /** Closes the recent sums, with `cells` added to them or taken off. */
  #startGroup(cells: FileRow["cells"], sign: 1 | -1): void {
    for (const sum of this.#sums) {
      sum.earlier += sum.recent + sign * roughValue(cells[sum.position], sum.mark);
      sum.recent = 0;
    }
  }

  /** Whether at least half of a row's numbers are the sums of the rows that have been added. */
  sumsRowsAbove({ cells }: FileRow): boolean {
    const filled = this.#sums.filter(({ position }) => isNumber(cells[position]));
    const equal = filled.filter(({ position, mark, recent, earlier }) => {
      const value = roughValue(cells[position], mark);
      return isNear(value, recent) || isNear(value, recent + earlier);
    });
    // The first column may number the rows, and 3 is the sum of 1 and 2.
    const isNumbered =
      filled[0]?.position === 0 && (equal[0] !== filled[0] || roughValue(cells[0], POINT) === 3);
    return this.#count > 1 && !isNumbered && equal.length > 0 && equal.length >= filled.length / 2;
  }

  /** Whether a row that follows those added looks like their total. */
  isTotal(row: FileRow): boolean {
    const { cells } = row;
    if (this.#count === 0 || row.flaw !== undefined) return false;
    if (hasLabel(cells.find(isFilled), TOTAL_LABEL) && filledCount(row) > 1)
      return cells.some((cell) => isFilled(cell) && (!isWord(cell) || /^\s*\d/.test(String(cell))));
    const texts = cells.filter((cell) => isFilled(cell) && !isNumber(cell));
    const isUnnamed = texts.length === 0 && (this.#hasText || isBlank(cells[0]));
    return (isUnnamed || texts.some((cell) => hasLabel(cell, HAS_TOTAL_WORD))) && this.sumsRowsAbove(row);
  }
}
