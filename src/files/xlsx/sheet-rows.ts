import { show } from "../../base/show.ts";
import { DAY_MS, fractionOf, parseInstant } from "../../columns/calendar.ts";
import { positionOfLetters } from "../../columns/column-type.ts";
import { digitsOf, survivesAsDouble } from "../../columns/digits.ts";
import {
  Amount,
  type Batch,
  ErrorCell,
  type FileCell,
  type FileRow,
  isFilled,
  lettersOf,
  PaddedNumber,
} from "../file-row.ts";
import { type Limits, limitError } from "../limits.ts";
import { type Archive, damaged, type XmlVisitor } from "./archive.ts";
import { CellText, unescapeText } from "./cell-text.ts";
import { type NumberFormat, PLAIN } from "./number-format.ts";
import { clockOfSerial, dateOfSerial } from "./serial.ts";
import type { Workbook } from "./workbook.ts";

const UNCALCULATED = new ErrorCell(
  "#FORMULA",
  "the formula has no saved value: open the workbook in a spreadsheet and save it",
);
const LONG_WHOLE_NUMBER = /^-?\d{16,400}$/;

function padded(value: number, wholePlaces: number, places: number): number | PaddedNumber {
  const { negative, whole, fraction } = digitsOf(value)!;
  const addsZeros = fraction.length < places || Math.max(1, whole.length) < wholePlaces;
  if (!addsZeros || fraction.length > places) return value;
  const text = `${negative ? "-" : ""}${whole.padStart(wholePlaces, "0")}${places > 0 ? "." : ""}${fraction.padEnd(places, "0")}`;
  return new PaddedNumber(value, text);
}

function masked(value: number, mask: string): number | PaddedNumber {
  const places = mask.replace(/[^0]/g, "").length;
  const digits = [...String(value).padStart(places, "0")];
  if (!Number.isSafeInteger(value) || value < 0 || digits.length > places) return value;
  return new PaddedNumber(
    value,
    mask.replace(/0/g, () => digits.shift()!),
  );
}

function numberCell(text: string, format: NumberFormat, is1904: boolean): FileCell {
  const value = Number(text);
  if (!Number.isFinite(value)) return new ErrorCell(text, "the cell is marked as a number, but holds none");
  // Other programs than spreadsheets may store more digits than a float has.
  if (text.length > 15 && LONG_WHOLE_NUMBER.test(text) && !survivesAsDouble(text)) return BigInt(text);
  switch (format.kind) {
    case "padded":
      return padded(value, format.wholePlaces, format.places);
    case "masked":
      return masked(value, format.mask);
    case "currency":
      return new Amount(value, format.currency);
    case "sections":
      return numberCell(text, format.sections.find(({ applies }) => applies(value))?.format ?? PLAIN, is1904);
    case "duration":
      return clockOfSerial(value);
    case "date":
    case "time": {
      // Day 0 is no date in the 1900 system.
      const isClock = value >= 0 && value < 1 && (format.kind === "time" || !is1904);
      return isClock ? clockOfSerial(value) : dateOfSerial(value, is1904);
    }
    default:
      return value;
  }
}

const ISO_TIME = /^T?(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?Z?$/;
const ISO_DURATION = /^(-?)P(?=.)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;

function daysOf([days, hours, minutes, seconds]: readonly (string | undefined)[]): number {
  return (
    Number(days ?? 0) +
    ((Number(hours ?? 0) * 60 + Number(minutes ?? 0)) * 60 + Number(seconds ?? 0)) / (DAY_MS / 1000)
  );
}

/** A strict workbook's date, time or duration. Its text is a float written out, so it is rounded as a day number is. */
function isoCell(text: string, format: NumberFormat, is1904: boolean): FileCell {
  const ms = parseInstant(text);
  if (!Number.isNaN(ms)) return new Date(ms + ((fractionOf(text)[3] ?? "0") >= "5" ? 1 : 0));
  const time = ISO_TIME.exec(text);
  if (time !== null) return clockOfSerial(daysOf(["0", ...time.slice(1)]));
  const duration = ISO_DURATION.exec(text);
  if (duration === null) return text;
  const serial = `${duration[1]}${daysOf(duration.slice(2))}`;
  return numberCell(
    serial,
    format.kind === "time" || format.kind === "date" ? format : { kind: "duration" },
    is1904,
  );
}

/** Builds rows from the elements of a sheet. */
class SheetVisitor implements XmlVisitor {
  readonly rows: FileRow[] = [];
  readonly text: (text: string) => void;
  readonly #workbook: Workbook;
  readonly #limits: Limits;
  readonly #content: CellText;
  readonly #positions = new Map<string, number>();
  #isInData = false;
  #line = 0;
  #cells: FileCell[] = [];
  #size = 0;
  #isKept = false;
  #position = -1;
  #type = "n";
  #format = PLAIN;
  #hasFormula = false;

  constructor(workbook: Workbook, limits: Limits) {
    this.#workbook = workbook;
    this.#limits = limits;
    this.#content = new CellText(limits, () => `A cell on line ${this.#line}`);
    this.text = this.#content.add;
  }

  open(name: string, attributes: Readonly<Record<string, string>>): void {
    if (!this.#isInData) this.#isInData = name === "sheetData";
    else if (name === "c") this.#openCell(attributes);
    else if (name === "row") this.#openRow(attributes.r);
    else if (name === "f") this.#hasFormula = true;
    else this.#content.open(name);
  }

  close(name: string): void {
    if (!this.#isInData) return;
    if (name === "c") this.#closeCell();
    else if (name === "row") {
      if (this.#isKept || this.#cells.some(isFilled))
        this.rows.push({ line: this.#line, cells: this.#cells, flaw: undefined });
    } else if (name === "sheetData") this.#isInData = false;
    else this.#content.close(name);
  }

  #openRow(reference: string | undefined): void {
    const line = reference === undefined ? this.#line + 1 : Number(reference);
    if (!Number.isSafeInteger(line) || line <= this.#line)
      throw damaged(`row ${show(reference)} follows row ${this.#line}`);
    this.#line = line;
    this.#cells = [];
    this.#size = 0;
    this.#isKept = false;
    this.#position = -1;
  }

  #openCell({ r: reference, t: type = "n", s: style = "0" }: Readonly<Record<string, string>>): void {
    this.#position = reference === undefined ? this.#position + 1 : this.#positionOf(reference);
    this.#type = type;
    this.#format = this.#workbook.formats[Number(style)] ?? PLAIN;
    this.#hasFormula = false;
  }

  #positionOf(reference: string): number {
    let length = 0;
    while (length < reference.length && reference.charCodeAt(length) > 57) length++;
    const letters = reference.slice(0, length);
    let position = this.#positions.get(letters);
    if (position === undefined) {
      if (!/^[a-z]{1,3}$/i.test(letters)) throw damaged(`row ${this.#line} has a cell at ${show(reference)}`);
      position = positionOfLetters(letters);
      this.#positions.set(letters, position);
    }
    return position;
  }

  #closeCell(): void {
    const cell = this.#cellOf(this.#content.take());
    if (this.#format.kind === "keptRow") this.#isKept = true;
    if (cell === undefined) return;
    const limits = this.#limits;
    if (this.#position >= limits.columns) throw limitError(`Line ${this.#line}`, "columns", limits);
    if (typeof cell === "string") this.#size += cell.length;
    if (this.#size > limits.rowSize) throw limitError(`Line ${this.#line}`, "rowSize", limits);
    this.#cells[this.#position] = cell;
  }

  #cellOf(text: string | undefined): FileCell {
    const type = this.#type;
    if (text !== undefined && (type === "str" || type === "inlineStr")) return unescapeText(text);
    if (text === undefined || !isFilled(text)) return this.#hasFormula ? UNCALCULATED : undefined;
    // Programs that cannot calculate save 0 for each formula, and ask the spreadsheet to do it.
    if (this.#hasFormula && this.#workbook.isUncalculated && type === "n" && text === "0")
      return UNCALCULATED;
    switch (type) {
      case "s": {
        const shared = this.#workbook.sharedTexts[Number(text)];
        if (shared !== undefined) return shared;
        throw damaged(`the text of cell ${lettersOf(this.#position)}${this.#line} is missing`);
      }
      case "b":
        return text === "1" || text === "true" ? true : text === "0" || text === "false" ? false : text;
      case "e":
        return new ErrorCell(text, "the cell holds a spreadsheet error");
      case "d":
        return isoCell(text, this.#format, this.#workbook.is1904);
      default:
        return numberCell(text, this.#format, this.#workbook.is1904);
    }
  }
}

export async function* sheetRows(
  archive: Archive,
  workbook: Workbook,
  part: string,
  limits: Limits,
): AsyncGenerator<Batch, void> {
  const visitor = new SheetVisitor(workbook, limits);
  for await (const bytes of archive.parse(part, visitor)) yield { rows: visitor.rows.splice(0), bytes };
}
