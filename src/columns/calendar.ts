import { withoutTrailingZeros } from "./digits.ts";

export const DAY_MS = 86_400_000;
/** The instants that four-digit years can spell: 0000-01-01 to the end of 9999. */
export const EARLIEST_MS = -62_167_219_200_000;
export const LATEST_MS = 253_402_300_799_999;

const [SPACE, PLUS, COMMA, MINUS, POINT, ZERO, COLON] = [32, 43, 44, 45, 46, 48, 58];
const [LOWER_CASE_BIT, LOWER_T, LOWER_Z] = [32, 116, 122];
const DAYS_IN_MONTH = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** Stands for "not digits": any sum that includes it stays negative, and it stays a small integer. */
const INVALID = -100_000;

/** Days since 1970-01-01, or NaN if the calendar has no such day. */
export function dayNumber(year: number, month: number, day: number): number {
  if (year < 0 || month < 1 || month > 12 || day < 1) return NaN;
  if (day > DAYS_IN_MONTH[month]!) {
    const leapYear = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
    if (!(leapYear && month === 2 && day === 29)) return NaN;
  }
  // Years start in March here, which puts the leap day last; 400 more keep the divisions positive.
  const years = (month > 2 ? year : year - 1) + 400;
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1;
  return years * 365 + (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0) + dayOfYear - 865_565;
}

function twoDigits(text: string, at: number): number {
  const tens = text.charCodeAt(at) - ZERO;
  const ones = text.charCodeAt(at + 1) - ZERO;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : INVALID;
}

/** The day number of the YYYY-MM-DD that starts the text, or NaN. */
export function parseDay(text: string): number {
  if (text.length < 10 || text.charCodeAt(4) !== MINUS || text.charCodeAt(7) !== MINUS) return NaN;
  return dayNumber(twoDigits(text, 0) * 100 + twoDigits(text, 2), twoDigits(text, 5), twoDigits(text, 8));
}

/**
 * Milliseconds since 1970 of an ISO 8601 date or timestamp, or NaN. No zone means UTC. It reads by
 * character code: `Date.parse` is slower, takes 30 February, and reads a missing zone as local time.
 */
export function parseInstant(text: string): number {
  const midnight = parseDay(text) * DAY_MS;
  const length = text.length;
  if (length < 16) return length === 10 ? midnight : NaN;
  const separator = text.charCodeAt(10);
  if ((separator !== SPACE && (separator | LOWER_CASE_BIT) !== LOWER_T) || text.charCodeAt(13) !== COLON)
    return NaN;
  const hour = twoDigits(text, 11);
  const minute = twoDigits(text, 14);
  let second = 0;
  let millisecond = 0;
  let at = 16;
  if (length >= 19 && text.charCodeAt(16) === COLON) {
    second = twoDigits(text, 17);
    at = 19;
    if (length > 20 && (text.charCodeAt(19) === POINT || text.charCodeAt(19) === COMMA)) {
      for (at = 20; at < length; at++) {
        const digit = text.charCodeAt(at) - ZERO;
        if (digit < 0 || digit > 9) break;
        if (at < 23) millisecond += digit * (at === 20 ? 100 : at === 21 ? 10 : 1);
      }
      if (at === 20) return NaN;
    }
  }
  if (hour < 0 || hour > 23 || minute < 0 || minute > 59 || second < 0 || second > 59) return NaN;
  const clock = midnight + (((hour * 60 + minute) * 60 + second) * 1000 + millisecond);
  if (at === length || (at === length - 1 && (text.charCodeAt(at) | LOWER_CASE_BIT) === LOWER_Z))
    return clock;
  const instant = clock - parseOffset(text, at);
  return instant >= EARLIEST_MS && instant <= LATEST_MS ? instant : NaN;
}

/** The zone that ends the text: ±HH, ±HHMM, ±HH:MM, or PostgreSQL's ±HH:MM:SS for old local times. */
function parseOffset(text: string, from: number): number {
  const at = text.charCodeAt(from) === SPACE ? from + 1 : from;
  const sign = text.charCodeAt(at);
  const size = text.length - at;
  if (sign !== PLUS && sign !== MINUS) return text.slice(at) === "UTC" ? 0 : NaN;
  const hours = twoDigits(text, at + 1);
  let minutes = size === 3 ? 0 : size === 5 ? twoDigits(text, at + 3) : INVALID;
  let seconds = 0;
  if ((size === 6 || size === 9) && text.charCodeAt(at + 3) === COLON) {
    minutes = twoDigits(text, at + 4);
    if (size === 9) seconds = text.charCodeAt(at + 6) === COLON ? twoDigits(text, at + 7) : INVALID;
  }
  if (hours < 0 || hours > 23 || minutes < 0 || minutes > 59 || seconds < 0 || seconds > 59) return NaN;
  return (sign === MINUS ? -1000 : 1000) * ((hours * 60 + minutes) * 60 + seconds);
}

/** The digits after the seconds of a valid timestamp or time, without trailing zeros. */
export function fractionOf(text: string): string {
  return withoutTrailingZeros(/:\d\d[.,](\d+)/.exec(text)?.[1] ?? "");
}

/** One spelling for each fraction, whatever the database padded or trimmed: none, or groups of three digits. */
export function formatFraction(digits: string): string {
  return digits === "" ? "" : `.${digits.padEnd(Math.ceil(digits.length / 3) * 3, "0")}`;
}

/** What `toISOString` gives for years 0000 to 9999, several times faster. */
export function formatInstant(ms: number): string {
  const days = Math.floor(ms / DAY_MS);
  const clock = (ms - days * DAY_MS) | 0;
  // The reverse of dayNumber: 400-year eras of 146,097 days, in years that start in March.
  const shifted = (days + 865_565) | 0;
  const era = (shifted / 146_097) | 0;
  const dayOfEra = shifted - era * 146_097;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const monthFromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const day = dayOfYear - (((153 * monthFromMarch + 2) / 5) | 0) + 1;
  const month = monthFromMarch < 10 ? monthFromMarch + 3 : monthFromMarch - 9;
  const year = yearOfEra + (era - 1) * 400 + (month <= 2 ? 1 : 0);
  const hour = (clock / 3_600_000) | 0;
  const minute = ((clock / 60_000) | 0) % 60;
  const second = ((clock / 1000) | 0) % 60;
  // biome-ignore format: one line for each part of the timestamp
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), MINUS,
    digit(month, 10), digit(month, 1), MINUS,
    digit(day, 10), digit(day, 1), LOWER_T - LOWER_CASE_BIT,
    digit(hour, 10), digit(hour, 1), COLON,
    digit(minute, 10), digit(minute, 1), COLON,
    digit(second, 10), digit(second, 1), POINT,
    digit(clock, 100), digit(clock, 10), digit(clock, 1), LOWER_Z - LOWER_CASE_BIT,
  );
}

function digit(value: number, place: number): number {
  return ZERO + (((value / place) | 0) % 10);
}
