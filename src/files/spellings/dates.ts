import { dayNumber, parseInstant } from "../../columns/calendar.ts";
import type { ReadOptions } from "../options.ts";
import { type Locale, localeOf } from "./locale.ts";
import type { Notation } from "./notation.ts";

const NO_READINGS = [undefined, undefined, undefined];
/** Longer text is left to the strict rules, so no pattern here meets unbounded input. */
const LONGEST_SPELLING = 100;

const COMMON_ISO = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{3})?Z?)?$/;
const CLOCK = /^(\d{1,2})(?::(\d\d)(?::(\d\d)([.,]\d+)?)?)? ?(?:([ap])\.? ?m\.?)?$/i;
/** JavaScript prints the zone's name in brackets after its offset. */
const ZONE = / ?(?:Z|UTC|GMT|(?:UTC|GMT)?([+-]\d\d(?::?\d\d)?)(?: \([^()]+\))?)$/i;
const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /i;
/** What may follow the date: the end, or the time of day. */
const THEN_TIME = String.raw`\.?(?:(?:T|,? (?:at )?)(\d.*))?$`;
const NUMERIC = new RegExp(String.raw`^(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{1,4})${THEN_TIME}`, "i");
const EAST_ASIAN = new RegExp(
  String.raw`^(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2})[日일]${THEN_TIME}`,
  "i",
);
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)$/;
const DAY = String.raw`(\d{1,2})(?:st|nd|rd|th|er|º)?`;
const MONTH = String.raw`(\p{L}[\p{L}\p{M}]{1,19})\.?`;
const YEAR = String.raw`(\d{4}|\d\d)`;
const DAY_FIRST = new RegExp(String.raw`^${DAY}\.?(?:[ /-]| of )?${MONTH},?[ /-]?${YEAR}${THEN_TIME}`, "iu");
const MONTH_FIRST = new RegExp(`^${MONTH}[ /-]${DAY}(?:, ?|[ /-])${YEAR}${THEN_TIME}`, "iu");
const YEAR_FIRST = new RegExp(String.raw`^(\d{4})\.?[ /-]${MONTH}[ /-]${DAY}${THEN_TIME}`, "iu");

function tidy(text: string): string {
  return text.trim().replace(/\s+/g, " ");
}

function twoDigits(value: number | string): string {
  return String(value).padStart(2, "0");
}

/** "3:05 PM" as "15:05:00". The column's type judges whether the clock has such a time. */
export function strictTime(spelling: string): string | undefined {
  const match = spelling.length > LONGEST_SPELLING ? null : CLOCK.exec(tidy(spelling));
  if (match === null) return undefined;
  const [, hours, minutes, seconds = "00", fraction = "", half] = match;
  let hour = Number(hours);
  if (half === undefined ? minutes === undefined : hour > 12) return undefined;
  if (half !== undefined) hour = (hour % 12) + (half.toLowerCase() === "p" ? 12 : 0);
  return `${twoDigits(hour)}:${minutes ?? "00"}:${seconds}${fraction}`;
}

/** What follows the date in ISO 8601: "" if no time is given, and undefined if it is not a time. */
function timePart(spelling: string | undefined): string | undefined {
  if (spelling === undefined) return "";
  const zone = ZONE.exec(spelling);
  const time = strictTime(spelling.slice(0, zone?.index));
  return time === undefined ? undefined : `T${time}${zone?.[1] ?? ""}`;
}

function underEveryOrder(reading: string | undefined): readonly (string | undefined)[] {
  return [reading, reading, reading];
}

type Readings = readonly (string | undefined)[];
type Groups = [all: string, string, string, string, time?: string];

/** By the POSIX rule, 69 and up is 19xx. */
export const USUAL_FIRST_YEAR = 1969;

/** Reads dates under one locale and one rule for two-digit years. */
class DateReader {
  /** A reading has given its year a century. */
  hasShortYears = false;
  readonly #locale: Locale | undefined;
  readonly #firstYear: number;

  constructor({ locale, twoDigitYears = USUAL_FIRST_YEAR }: ReadOptions) {
    this.#locale = locale === undefined ? undefined : localeOf(locale);
    this.#firstYear = twoDigitYears;
  }

  #monthOf(name: string): number {
    // British English has the "Sept" that American lacks.
    return (
      this.#locale?.monthOf(name) ?? localeOf("en").monthOf(name) ?? localeOf("en-GB").monthOf(name) ?? 0
    );
  }

  #strictDate(year: string, month: string, day: string, time: string | undefined): string | undefined {
    if (time === undefined || (year.length !== 2 && year.length !== 4) || day.length > 2) return undefined;
    const first = this.#firstYear;
    const wholeYear = year.length === 2 ? first + ((Number(year) + 100 - (first % 100)) % 100) : Number(year);
    const monthNumber = Number(month) || (month.charCodeAt(0) > 57 ? this.#monthOf(month) : 0);
    if (Number.isNaN(dayNumber(wholeYear, monthNumber, Number(day)))) return undefined;
    this.hasShortYears ||= year.length === 2;
    return `${String(wholeYear).padStart(4, "0")}-${twoDigits(monthNumber)}-${twoDigits(day)}${time}`;
  }

  #numericReadings(match: RegExpExecArray, chosen: string | undefined): Readings {
    const [, first, separator, second, third] = match as unknown as [string, string, string, string, string];
    const time = timePart(match[5]);
    if (first.length === 4) return underEveryOrder(this.#strictDate(first, second, third, time));
    // A short year comes first only in shortened ISO, 24-03-05, or where the caller says so.
    const yearMayLead =
      (chosen ?? this.#locale?.dateOrder) === "ymd" || (separator === "-" && second.length === 2);
    return [
      this.#strictDate(third, second, first, time),
      this.#strictDate(third, first, second, time),
      yearMayLead ? this.#strictDate(first, second, third, time) : undefined,
    ];
  }

  #readingsOfTidy(text: string, chosen: string | undefined): Readings {
    const numeric = NUMERIC.exec(text);
    if (numeric !== null) return this.#numericReadings(numeric, chosen);
    const only = (year: string, month: string, day: string, time: string | undefined): Readings =>
      underEveryOrder(this.#strictDate(year, month, day, timePart(time)));
    const dayFirst = DAY_FIRST.exec(text) as Groups | null;
    if (dayFirst !== null) {
      const [, first, month, last, time] = dayFirst;
      return chosen === "ymd" && last.length === 2
        ? only(first, month, last, time)
        : only(last, month, first, time);
    }
    const monthFirst = MONTH_FIRST.exec(text) as Groups | null;
    if (monthFirst !== null) return only(monthFirst[3], monthFirst[1], monthFirst[2], monthFirst[4]);
    const yearFirst = (YEAR_FIRST.exec(text) ?? EAST_ASIAN.exec(text) ?? COMPACT.exec(text)) as Groups | null;
    return yearFirst === null ? NO_READINGS : only(yearFirst[1], yearFirst[2], yearFirst[3], yearFirst[4]);
  }

  readings(spelling: string, chosen: string | undefined): Readings {
    if (spelling.length > LONGEST_SPELLING) return NO_READINGS;
    const text = tidy(spelling);
    const readings = this.#readingsOfTidy(text.replace(WEEKDAY, ""), chosen);
    if (this.#locale === undefined || readings.some((reading) => reading !== undefined)) return readings;
    return this.#readingsOfTidy(this.#locale.withoutFillers(text), chosen);
  }
}

/** Whether a date in numbers would also be one with a two-digit year in front, as 24/03/15 would. */
export function mayStartWithYear(spelling: string): boolean {
  const [, year, month, day] = /^\s*(\d\d)[./](\d\d?)[./](\d\d?)(?!\d)/.exec(spelling) ?? [];
  return year !== undefined && !Number.isNaN(dayNumber(2000 + Number(year), Number(month), Number(day)));
}

/** Whether text has a day, a year and a word that is no English month. */
export function mayHaveForeignMonth(text: string): boolean {
  if (text.length > LONGEST_SPELLING || (text.match(/\d+/g) ?? []).length < 2) return false;
  const words = text.replace(/\d:\d.*/, "").match(/\p{L}{3,}/gu) ?? [];
  return words.length > 0 && words.every((word) => localeOf("en").monthOf(word) === undefined);
}

/** The commonest forms go by their shape alone, since the column's type checks the digits anyway. */
function isIso(text: string): boolean {
  return COMMON_ISO.test(text) || !Number.isNaN(parseInstant(text));
}

/** Dates in numbers or with a month's name, with or without a time of day. */
export interface DateNotation extends Notation {
  /** Some date that it has read had a two-digit year. */
  readonly hasShortYears: boolean;
}

export function dateNotation(options: ReadOptions): DateNotation {
  const reader = new DateReader(options);
  return {
    option: "dateOrder",
    conventions: ["dmy", "mdy", "ymd"],
    descriptions: ["a date with the day first", "a date with the month first", "a date with the year first"],
    isPlain: isIso,
    readings: (text, chosen) => reader.readings(text, chosen),
    get hasShortYears() {
      return reader.hasShortYears;
    },
  };
}

/** Dates as they are read with no options. */
export const DATES: Notation = dateNotation({});
