// A binary date or time leaves out the trailing parts that are zero, so its length varies.
// These give the text that the server would have sent, for zero dates too.

import { DAY_MS, dayNumber } from "../../../columns/calendar.ts";

const [MINUS, ZERO] = [45, 48];
const MOST_DECIMALS = 6;

function digit(value: number, place: number): number {
  return ZERO + (((value / place) | 0) % 10);
}

export function dateText(buffer: Buffer, at: number, length: number): string {
  if (length === 0) return "0000-00-00";
  const year = buffer[at]! | (buffer[at + 1]! << 8);
  const month = buffer[at + 2]!;
  const day = buffer[at + 3]!;
  // biome-ignore format: one line for each part
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), MINUS,
    digit(month, 10), digit(month, 1), MINUS,
    digit(day, 10), digit(day, 1),
  );
}

/** An expression may declare no number of digits, or fewer than its value has. */
function shownDecimals(decimals: number, micros: number): number {
  if (decimals > MOST_DECIMALS) return micros === 0 ? 0 : MOST_DECIMALS;
  return micros % UNITS[decimals]! === 0 ? decimals : MOST_DECIMALS;
}

const UNITS = [1_000_000, 100_000, 10_000, 1000, 100, 10, 1];

/** Reused characters for each number of decimals. A slice of a longer text would be slower to make and to read. */
const DATETIME_CODES = UNITS.map((_, shown) =>
  Array.from("0000-00-00 00:00:00.000000".slice(0, shown === 0 ? 19 : 20 + shown), (each) =>
    each.charCodeAt(0),
  ),
);

function putPair(codes: number[], at: number, value: number): void {
  const tens = (value / 10) | 0;
  codes[at] = ZERO + tens;
  codes[at + 1] = ZERO + value - tens * 10;
}

export function datetimeText(buffer: Buffer, at: number, length: number, decimals: number): string {
  const year = length === 0 ? 0 : buffer[at]! | (buffer[at + 1]! << 8);
  const month = length === 0 ? 0 : buffer[at + 2]!;
  const day = length === 0 ? 0 : buffer[at + 3]!;
  const hour = length < 7 ? 0 : buffer[at + 4]!;
  const minute = length < 7 ? 0 : buffer[at + 5]!;
  const second = length < 7 ? 0 : buffer[at + 6]!;
  const micros = length < 11 ? 0 : buffer[at + 7]! | (buffer[at + 8]! << 8) | (buffer[at + 9]! << 16);
  const shown = shownDecimals(decimals, micros);
  const codes = DATETIME_CODES[shown]!;
  putPair(codes, 0, (year / 100) | 0);
  putPair(codes, 2, year % 100);
  putPair(codes, 5, month);
  putPair(codes, 8, day);
  putPair(codes, 11, hour);
  putPair(codes, 14, minute);
  putPair(codes, 17, second);
  let rest = (micros / UNITS[shown]!) | 0;
  for (let place = shown; place > 0; place--, rest = (rest / 10) | 0) codes[19 + place] = ZERO + (rest % 10);
  return String.fromCharCode.apply(null, codes);
}

/** The Date that the text would be read as; undefined for a day that the calendar lacks, whose text an error shows. */
export function datetimeDate(buffer: Buffer, at: number, length: number): Date | undefined {
  if (length === 0) return undefined;
  const day = dayNumber(buffer[at]! | (buffer[at + 1]! << 8), buffer[at + 2]!, buffer[at + 3]!);
  const seconds = length < 7 ? 0 : (buffer[at + 4]! * 60 + buffer[at + 5]!) * 60 + buffer[at + 6]!;
  const micros = length < 11 ? 0 : buffer[at + 7]! | (buffer[at + 8]! << 8) | (buffer[at + 9]! << 16);
  return Number.isNaN(day) ? undefined : new Date(day * DAY_MS + seconds * 1000 + ((micros / 1000) | 0));
}

/** A TIME is a span: it may be negative, or longer than a day. */
export function timeText(buffer: Buffer, at: number, length: number, decimals: number): string {
  const parts =
    length === 0
      ? [0, 0, 0]
      : [buffer.readUInt32LE(at + 1) * 24 + buffer[at + 5]!, buffer[at + 6]!, buffer[at + 7]!];
  const micros = length < 12 ? 0 : buffer.readUInt32LE(at + 8);
  const shown = shownDecimals(decimals, micros);
  const sign = length > 0 && buffer[at] === 1 ? "-" : "";
  const fraction = shown === 0 ? "" : `.${String(micros).padStart(MOST_DECIMALS, "0").slice(0, shown)}`;
  return sign + parts.map((part) => String(part).padStart(2, "0")).join(":") + fraction;
}
