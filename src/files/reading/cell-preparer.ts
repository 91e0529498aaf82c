import { show } from "../../base/show.ts";
import { Refusal, refuse } from "../../columns/codec.ts";
import type { ColumnSpec } from "../../columns/spec.ts";
import {
  Amount,
  ErrorCell,
  type FileCell,
  type FileRow,
  type Grid,
  isBlank,
  JsonCell,
  PaddedNumber,
  plainCell,
  shownText,
} from "../file-row.ts";
import { addNote } from "../notes.ts";
import type { ReadOptions, ReadSettings } from "../options.ts";
import { ColumnConvention } from "../spellings/convention.ts";
import { ColumnCurrency } from "../spellings/currency.ts";
import {
  type DateNotation,
  dateNotation,
  mayStartWithYear,
  strictTime,
  USUAL_FIRST_YEAR,
} from "../spellings/dates.ts";
import { type Locale, localeOf } from "../spellings/locale.ts";
import {
  currencyOf,
  isPercentage,
  mayBeCutShort,
  NUMBERS,
  SHORTENED,
  withoutExponent,
} from "../spellings/numbers.ts";
import { TimeZone } from "../spellings/time-zone.ts";
import type { RowFit } from "./row-fit.ts";

/** How a file's cell is brought to a form that the column's type reads. */
type Kind = "text" | "whole" | "number" | "digits" | "date" | "epoch" | "time" | "word" | "any" | "other";

const NUMBER_KINDS: readonly Kind[] = ["whole", "number", "digits"];
const DATE_KINDS: readonly Kind[] = ["date", "epoch"];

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
  readonly #specs: readonly ColumnSpec[];
  readonly #settings: ReadSettings;
  readonly #grid: Grid;
  readonly #column: string;
  readonly #isDecimal: boolean;
  /** Every digit counts, so a number that a spreadsheet may have rounded is refused. */
  readonly #isExact: boolean;
  /** A string of JSON Lines is the document itself, and not its JSON text. */
  readonly #quotesText: boolean;
  readonly #locale: Locale | undefined;
  /** The locale, if the column holds booleans. */
  readonly #booleanWords: Locale | undefined;
  readonly #dates: DateNotation | undefined;
  readonly #zone: TimeZone | undefined;
  readonly #currency: ColumnCurrency | undefined;
  /** Every date so far could also start with its year. Undefined before the first. */
  #yearMayLead: boolean | undefined;
  /** A quoted empty cell is read as "", though the column could be NULL. */
  #watchesEmptyText: boolean;
  /** An observed cell was not plain. */
  #hasSpellings = false;
  /** No text needs preparing, so far. */
  #leavesText: boolean;

  constructor(
    position: number,
    specs: readonly ColumnSpec[],
    settings: ReadSettings,
    grid: Grid,
    column = "",
  ) {
    const kinds = specs.map(kindOf);
    const families = new Set(kinds.map((kind) => (NUMBER_KINDS.includes(kind) ? "number" : kind)));
    const kind = kinds.find((each) => [...NUMBER_KINDS, ...DATE_KINDS].includes(each)) ?? kinds[0] ?? "any";
    const isAll = (category: string): boolean =>
      specs.length > 0 && specs.every(({ codec }) => codec.facts.category === category);
    this.position = position;
    this.#specs = specs;
    this.#settings = settings;
    this.#grid = grid;
    this.#column = column;
    this.#kind = kind;
    this.#isShared = families.size > 1;
    this.#isDecimal = isAll("decimal");
    this.#isExact = kind === "whole" || (this.#isDecimal && !settings.keepsShortened);
    this.#quotesText =
      grid.format === "jsonl" && specs.length > 0 && specs.every(({ codec }) => codec.name === "json");
    this.#nullValues = (settings.nullValues ?? []).map((text) => text.trim());
    this.#nullTexts = specs.flatMap(({ nullTexts }) => nullTexts);
    this.#keepsBlankText =
      kind === "text" ||
      kind === "any" ||
      this.#quotesText ||
      specs.some(({ members }) => members?.some(({ value }) => isBlank(value)));
    this.#leavesText = kind === "text" && this.#nullValues.length === 0;
    this.#watchesEmptyText =
      kind === "text" &&
      grid.quotesEverything === true &&
      specs.some(({ nullable }) => nullable) &&
      ![...this.#nullValues, ...this.#nullTexts].includes("");
    this.#locale = settings.locale === undefined ? undefined : localeOf(settings.locale);
    this.#booleanWords = isAll("boolean") ? this.#locale : undefined;
    this.#dates = DATE_KINDS.includes(kind) ? dateNotation(settings) : undefined;
    this.#yearMayLead =
      this.#dates && (settings.dateOrder ?? settings.locale) === undefined ? undefined : false;
    const hasInstants = specs.some(({ codec }) => codec.facts.category === "instant");
    this.#zone = hasInstants && settings.timeZone !== undefined ? new TimeZone(settings.timeZone) : undefined;
    // A date and an instant from one cell are different days, in most zones.
    this.#isShared ||= this.#zone !== undefined && !isAll("instant");
    const notation = NUMBER_KINDS.includes(kind) ? NUMBERS : this.#dates;
    this.#currency =
      notation === NUMBERS && settings.currency !== "ignore" ? new ColumnCurrency() : undefined;
    this.convention = notation && new ColumnConvention(notation, settings[notation.option]);
  }

  #note(option: keyof ReadOptions, predicate: string): void {
    const column = this.#column;
    addNote(this.#settings, {
      kind: "assumed",
      message: `Column ${show(column)}: ${predicate}`,
      option,
      column,
    });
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
    if (this.#watchesEmptyText && rows.some(({ cells }) => cells[position] === "")) {
      this.#watchesEmptyText = false;
      this.#note(
        "nullValues",
        'a quoted empty cell was read as empty text. If it means NULL, list "" in the option nullValues.',
      );
    }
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
    this.#leavesText = !this.#hasSpellings && this.#nullValues.length === 0 && this.#zone === undefined;
  }

  /** Decides how to read the values in `held` that read two ways, as far as anything does. */
  settle(columns: readonly ColumnConvention[], held: readonly (readonly FileRow[])[]): void {
    const { convention, position } = this;
    if (convention === undefined || !convention.isWaiting) return;
    const ofLocale = this.#locale?.[convention.notation.option];
    const { delimiter, format } = this.#grid;
    if (this.#dates !== undefined || (delimiter !== "," && format !== "jsonl"))
      return void convention.settle(columns, undefined, ofLocale);
    const has = (pattern: RegExp): boolean =>
      held.some((rows) => rows.some(({ cells }) => pattern.test(shownText(cells[position]))));
    // Between commas a point is usually the decimal mark, but nobody writes the whole number 12 as 12.000.
    const hasPoint = has(/\d\.\d{3}/);
    const isUsual = convention.settle(
      columns,
      hasPoint && this.#kind === "whole" ? undefined : ".",
      ofLocale,
    );
    if (isUsual && hasPoint && has(/^\D*\d{1,3}\D*$/) && !has(/\d{4}/))
      this.#note(
        "decimal",
        'a point was read as the decimal mark. If it groups thousands, pass the option decimal: ",".',
      );
  }

  /** Notes what was assumed about the column. It is called after the last cell has been prepared. */
  noteGuesses(): void {
    if (this.#yearMayLead)
      this.#note(
        "dateOrder",
        'the last number of each date was read as its year. If the first is, pass the option dateOrder: "ymd".',
      );
    if (this.#dates?.hasShortYears && this.#settings.twoDigitYears === undefined)
      this.#note(
        "twoDigitYears",
        `two-digit years were read as ${USUAL_FIRST_YEAR} to ${USUAL_FIRST_YEAR + 99}. The option twoDigitYears names another first year.`,
      );
    const code = this.#currency?.doubtfulCode;
    if (code !== undefined)
      this.#note(
        "currency",
        `${code} was taken for a currency, and dropped. The option currency: "ignore" accepts that.`,
      );
  }

  /** The cell for the type to read, or a {@link Refusal}. */
  prepare(cell: NonNullable<FileCell>): unknown {
    if (typeof cell !== "string") return this.#prepareTyped(cell);
    return this.#leavesText ? cell : this.#prepareText(cell);
  }

  #prepareText(cell: string): unknown {
    if (this.#isNullValue(cell)) return null;
    if (!this.#keepsBlankText && isBlank(cell)) return null;
    if (this.convention === undefined && this.#kind !== "time") return this.#unspelled(cell);
    if (this.#isExempt(cell)) return cell;
    let strict = this.#strictForm(cell);
    if (this.#zone !== undefined && typeof strict === "string") strict = this.#zone.inUtc(strict);
    return this.#isShared && strict !== cell && !(strict instanceof Refusal) ? READ_TWO_WAYS : strict;
  }

  /** Text for a type that is no number, date or time. */
  #unspelled(text: string): unknown {
    if (this.#quotesText) return JSON.stringify(text);
    const meaning = this.#booleanWords?.booleanOf(text);
    if (meaning === undefined || this.#isExempt(text)) return text;
    // A type's own words come before the locale's.
    return this.#specs.every(({ codec }) => codec.read(text) instanceof Refusal) ? meaning : text;
  }

  #strictForm(text: string): string | Refusal {
    const { convention } = this;
    if (convention === undefined) return strictTime(text) ?? text;
    if (this.#dates === undefined)
      return convention.resolveQuickly(text) ?? this.#strictNumber(text, convention);
    if (this.#dates.isPlain(text)) return text;
    if (this.#kind === "date" && DAY_NUMBER.test(text)) return NOT_FORMATTED;
    const strict = convention.resolve(text);
    if (this.#yearMayLead !== false && typeof strict === "string" && strict !== text)
      this.#yearMayLead = mayStartWithYear(text);
    return strict;
  }

  #strictNumber(text: string, convention: ColumnConvention): string | Refusal {
    if (NUMBERS.isPlain(text) || (this.#kind === "whole" && isPercentage(text))) return text;
    const strict = convention.resolve(text);
    if (strict instanceof Refusal) return strict;
    const currency = strict === text ? "" : currencyOf(text);
    const clash = currency === "" ? undefined : this.#currency?.check(currency);
    if (clash !== undefined || !this.#isExact) return clash ?? strict;
    const digits = withoutExponent(strict);
    return this.#kind === "whole" || digits instanceof Refusal ? digits : strict;
  }

  #prepareTyped(cell: Exclude<NonNullable<FileCell>, string>): unknown {
    if (this.#nullValues.length > 0 || this.#nullTexts.length > 0) {
      const shown = shownText(cell);
      if (this.#isNullValue(shown)) return null;
      if (this.#nullTexts.includes(shown)) return shown;
    }
    if (cell instanceof ErrorCell) return refuse("a value", cell.reason);
    const kind = this.#isShared ? "any" : this.#kind;
    if (cell instanceof JsonCell) return this.#prepareJson(cell, kind);
    const plain = plainCell(cell);
    const isRefusedAnyway = kind === "whole" && !Number.isSafeInteger(plain);
    // A long code that was typed as a number has lost its last digits.
    if (
      typeof plain === "number" &&
      (kind === "text" || (this.#isExact && !isRefusedAnyway)) &&
      this.#grid.format === "xlsx" &&
      mayBeCutShort(plain)
    )
      return SHORTENED;
    if (cell instanceof Amount) return this.#currency?.check(cell.currency) ?? plain;
    if (kind === "text" && typeof cell !== "number") return shownText(cell);
    if (kind === "word" && typeof cell === "boolean") return shownText(cell);
    if (kind === "digits" && cell instanceof PaddedNumber && Number(cell.text) === cell.value)
      return cell.text;
    const value = kind === "date" && typeof plain === "number" ? this.#dateOfNumber(plain) : plain;
    if (this.#zone === undefined) return value;
    if (this.#isShared) return READ_TWO_WAYS;
    if (!(value instanceof Date)) return typeof value === "string" ? this.#zone.inUtc(value) : value;
    const instant = this.#zone.instantOf(value.getTime());
    return instant instanceof Refusal ? instant : new Date(instant);
  }

  #prepareJson({ value, text }: JsonCell, kind: Kind): unknown {
    const wantsText = kind === "text" || this.#isDecimal || this.#specs[0]?.codec.facts.category === "json";
    return wantsText ? text : value;
  }

  #dateOfNumber(number: number): unknown {
    const { dateOfSerial } = this.#grid;
    if (dateOfSerial !== undefined && number >= FIRST_LIKELY_SERIAL && number <= LAST_LIKELY_SERIAL)
      return dateOfSerial(number);
    return (
      this.#dates!.readings(String(number), undefined)[0] ??
      (dateOfSerial === undefined ? number : NOT_FORMATTED)
    );
  }
}
