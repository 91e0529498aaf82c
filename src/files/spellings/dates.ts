import { dayNumber, parseInstant } from "../../columns/calendar.ts";
import { fullYear, monthNamed } from "../../columns/temporal.ts";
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
const DAY = String.raw`(\d{1,2})(?:st|nd|rd|th)?`;
const MONTH = String.raw`([a-z]{3,9})\.?`;
const YEAR = String.raw`(\d{4}|\d\d)`;
const DAY_FIRST = new RegExp(String.raw`^${DAY}\.?(?:[ /-]| of )?${MONTH},?[ /-]?${YEAR}${THEN_TIME}`, "i");
const MONTH_FIRST = new RegExp(`^${MONTH}[ /-]${DAY}(?:, ?|[ /-])${YEAR}${THEN_TIME}`, "i");
const YEAR_FIRST = new RegExp(String.raw`^(\d{4})[ /-]${MONTH}[ /-]${DAY}${THEN_TIME}`, "i");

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

function strictDate(year: string, month: string, day: string, time: string | undefined): string | undefined {
  if (time === undefined || (year.length !== 2 && year.length !== 4) || day.length > 2) return undefined;
  const wholeYear = year.length === 2 ? fullYear(Number(year)) : Number(year);
  const monthNumber = month.length <= 2 ? Number(month) : monthNamed(month);
  if (Number.isNaN(dayNumber(wholeYear, monthNumber, Number(day)))) return undefined;
  return `${String(wholeYear).padStart(4, "0")}-${twoDigits(monthNumber)}-${twoDigits(day)}${time}`;
}

function underEveryOrder(reading: string | undefined): readonly (string | undefined)[] {
  return [reading, reading, reading];
}

type Groups = [all: string, string, string, string, time?: string];

function numericReadings(
  match: RegExpExecArray,
  chosen: string | undefined,
): readonly (string | undefined)[] {
  const [, first, separator, second, third] = match as unknown as [string, string, string, string, string];
  const time = timePart(match[5]);
  if (first.length === 4) return underEveryOrder(strictDate(first, second, third, time));
  // A short year comes first only in shortened ISO, 24-03-05, or where the caller says so.
  const yearMayLead = chosen === "ymd" || (separator === "-" && second.length === 2);
  return [
    strictDate(third, second, first, time),
    strictDate(third, first, second, time),
    yearMayLead ? strictDate(first, second, third, time) : undefined,
  ];
}

function readings(spelling: string, chosen: string | undefined): readonly (string | undefined)[] {
  if (spelling.length > LONGEST_SPELLING) return NO_READINGS;
  const text = tidy(spelling).replace(WEEKDAY, "");
  const numeric = NUMERIC.exec(text);
  if (numeric !== null) return numericReadings(numeric, chosen);
  const dayFirst = DAY_FIRST.exec(text) as Groups | null;
  if (dayFirst !== null) {
    const [, first, month, last, time] = dayFirst;
    const [day, year] = chosen === "ymd" && last.length === 2 ? [last, first] : [first, last];
    return underEveryOrder(strictDate(year, month, day, timePart(time)));
  }
  const monthFirst = MONTH_FIRST.exec(text) as Groups | null;
  if (monthFirst !== null)
    return underEveryOrder(strictDate(monthFirst[3], monthFirst[1], monthFirst[2], timePart(monthFirst[4])));
  const yearFirst = (YEAR_FIRST.exec(text) ?? EAST_ASIAN.exec(text) ?? COMPACT.exec(text)) as Groups | null;
  if (yearFirst === null) return NO_READINGS;
  return underEveryOrder(strictDate(yearFirst[1], yearFirst[2], yearFirst[3], timePart(yearFirst[4])));
}

/** The commonest forms go by their shape alone, since the column's type checks the digits anyway. */
function isIso(text: string): boolean {
  return COMMON_ISO.test(text) || !Number.isNaN(parseInstant(text));
}

/** Dates in numbers or with an English month name, with or without a time of day. */
export const DATES: Notation = {
  option: "dateOrder",
  conventions: ["dmy", "mdy", "ymd"],
  descriptions: ["a date with the day first", "a date with the month first", "a date with the year first"],
  isPlain: isIso,
  readings,
};
