import { Refusal, refuse } from "../../columns/codec.ts";
import type { ColumnSpec } from "../../columns/spec.ts";
import {
  ErrorCell,
  type FileCell,
  type FileRow,
  type Grid,
  isBlank,
  PaddedNumber,
  plainCell,
  shownText,
} from "../file-row.ts";
import type { ReadSettings } from "../options.ts";
import { ColumnConvention } from "../spellings/convention.ts";
import { DATES, strictTime } from "../spellings/dates.ts";
import type { Notation } from "../spellings/notation.ts";
import { NUMBERS, SHORTENED, withoutExponent } from "../spellings/numbers.ts";
import type { RowFit } from "./row-fit.ts";

/** How a file's cell is brought to a form that the column's type reads. */
type Kind = "text" | "whole" | "number" | "digits" | "date" | "epoch" | "time" | "word" | "any" | "other";

const NOTATIONS: Partial<Record<Kind, Notation>> = {
  whole: NUMBERS,
  number: NUMBERS,
  digits: NUMBERS,
  date: DATES,
  epoch: DATES,
};

function kindOf({ codec, precision, format, epoch }: ColumnSpec): Kind {
  const { category } = codec.facts;
  switch (category) {
    case "text":
    case "time":
      return category;
    case "integer":
      return "whole";
    case "float":
      return "number";
    case "decimal":
      return precision === undefined ? "digits" : "number";
    case "date":
    case "instant":
      return epoch !== undefined ? "epoch" : format === undefined ? "date" : "other";
    case "enum":
      return "word";
    case "opaque":
      return "any";
    case "identifier":
    case "boolean":
    case "bytes":
    case "json":
      return "other";
  }
}

/** A number without a date format counts as a day only from 1927 to 2118: 2024 or 20240131 is something else. */
const [FIRST_LIKELY_SERIAL, LAST_LIKELY_SERIAL] = [10_000, 80_000];
const DAY_NUMBER = /^\d{5}(?:[.,]\d+)?$/;
const NOT_FORMATTED = refuse(
  "a date",
  "if it is a spreadsheet's day number, format the column as dates and save the file again",
);
const EPOCH_NUMBER = /^\s*-?\d+(?:\.\d+)?\s*$/;
const READ_TWO_WAYS = refuse("a plain spelling, since properties of different types read this column");

/** Prepares the cells of one column for the types that read it. With no type, cells only become plain. */
export class CellPreparer {
  readonly position: number;
  readonly convention: ColumnConvention | undefined;
  readonly #kind: Kind;
  /** The column's types need different preparations, so only a cell that needs none is safe. */
  readonly #isShared: boolean;
  readonly #nullValues: readonly string[];
  /** Texts that a type's own `.nullIf()` must see as they are. */
  readonly #nullTexts: readonly string[];
  readonly #keepsBlankText: boolean;
  readonly #dateOfSerial: Grid["dateOfSerial"];
  /** An observed cell was not plain. */
  #hasSpellings = false;
  /** No text needs preparing, so far. */
  #leavesText: boolean;

  constructor(position: number, specs: readonly ColumnSpec[], settings: ReadSettings, grid: Grid) {
    const kinds = specs.map(kindOf);
    const families = new Set(kinds.map((kind) => (NOTATIONS[kind] === NUMBERS ? "number" : kind)));
    const kind = kinds.find((each) => each in NOTATIONS) ?? kinds[0] ?? "any";
    this.position = position;
    this.#kind = kind;
    this.#isShared = families.size > 1;
    this.#nullValues = (settings.nullValues ?? []).map((text) => text.trim());
    this.#nullTexts = specs.flatMap(({ nullTexts }) => nullTexts);
    this.#keepsBlankText =
      kind === "text" ||
      kind === "any" ||
      specs.some(({ members }) => members?.some(({ value }) => isBlank(value)));
    this.#dateOfSerial = grid.dateOfSerial;
    this.#leavesText = kind === "text" && this.#nullValues.length === 0;
    const notation = NOTATIONS[kind];
    this.convention = notation && new ColumnConvention(notation, settings[notation.option]);
  }

  #isExempt(text: string): boolean {
    return (
      (this.#nullTexts.length > 0 && this.#nullTexts.includes(text.trim())) ||
      (this.#kind === "epoch" && EPOCH_NUMBER.test(text))
    );
  }

  #isNullValue(text: string): boolean {
    return this.#nullValues.length > 0 && this.#nullValues.includes(text.trim());
  }

  /** Takes rows as evidence for the column's convention. Once it is called, every row must come here before `prepare`. */
  observe(rows: readonly FileRow[], fit: RowFit): void {
    const { convention, position } = this;
    if (convention === undefined || convention.isDecided) return;
    const { isPlain } = convention.notation;
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at]!;
      const cell = row.cells[position];
      if (typeof cell !== "string" || (cell !== "" && isPlain(cell))) continue;
      this.#hasSpellings = true;
      if (this.#isNullValue(cell) || this.#isExempt(cell) || fit.misfitOf(row) !== undefined) continue;
      if (cell !== "") convention.observe(cell, row.line);
      if (convention.isDecided) break;
    }
    this.#leavesText = !this.#hasSpellings && this.#nullValues.length === 0;
  }

  /** The cell for the type to read, or a {@link Refusal}. */
  prepare(cell: NonNullable<FileCell>): unknown {
    if (typeof cell !== "string") return this.#prepareTyped(cell);
    return this.#leavesText ? cell : this.#prepareText(cell);
  }

  #prepareText(cell: string): unknown {
    if (this.#isNullValue(cell)) return null;
    if (!this.#keepsBlankText && isBlank(cell)) return null;
    if ((this.convention === undefined && this.#kind !== "time") || this.#isExempt(cell)) return cell;
    const strict = this.#strictForm(cell);
    return this.#isShared && strict !== cell && !(strict instanceof Refusal) ? READ_TWO_WAYS : strict;
  }

  #strictForm(text: string): string | Refusal {
    const { convention } = this;
    if (convention === undefined) return strictTime(text) ?? text;
    if (convention.notation.isPlain(text)) return text;
    if (this.#kind === "date" && DAY_NUMBER.test(text)) return NOT_FORMATTED;
    const strict = convention.resolve(text);
    return this.#kind === "whole" && typeof strict === "string" ? withoutExponent(strict) : strict;
  }

  #prepareTyped(cell: Exclude<NonNullable<FileCell>, string>): unknown {
    if (this.#nullValues.length > 0 || this.#nullTexts.length > 0) {
      const shown = shownText(cell);
      if (this.#isNullValue(shown)) return null;
      if (this.#nullTexts.includes(shown)) return shown;
    }
    if (cell instanceof ErrorCell) return refuse("a value", cell.reason);
    const kind = this.#isShared ? "any" : this.#kind;
    if (kind === "text" && typeof cell !== "number") return shownText(cell);
    // A long code that was typed as a number has lost its last digits.
    if (kind === "text" && Math.abs(cell as number) > Number.MAX_SAFE_INTEGER) return SHORTENED;
    if (kind === "word" && typeof cell === "boolean") return shownText(cell);
    if (kind === "digits" && cell instanceof PaddedNumber && Number(cell.text) === cell.value)
      return cell.text;
    const plain = plainCell(cell);
    if (kind !== "date" || typeof plain !== "number") return plain;
    const isLikelyDay = plain >= FIRST_LIKELY_SERIAL && plain <= LAST_LIKELY_SERIAL;
    return isLikelyDay
      ? this.#dateOfSerial!(plain)
      : (DATES.readings(String(plain), undefined)[0] ?? NOT_FORMATTED);
  }
}
