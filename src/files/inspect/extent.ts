import { fractionOf, parseInstant } from "../../columns/calendar.ts";
import { Refusal } from "../../columns/codec.ts";
import { type Digits, digitsOf, formatDigits, survivesAsDouble } from "../../columns/digits.ts";
import { t } from "../../columns/t.ts";
import { Amount, type FileCell, JsonCell, PaddedNumber } from "../file-row.ts";
import { mayBeCutShort, withoutExponent } from "../spellings/numbers.ts";

/** What a column's values need of its type. Each member only grows, so two extents merge by the larger. */
export interface Extent {
  /** Digits before the point. */
  whole: number;
  /** Digits after the point, or after the seconds. */
  scale: number;
  /** The scale if a spreadsheet's rounding noise counts too. */
  noisyScale: number;
  /** The size of the smallest signed integer that holds the whole parts: 32, 53, 64 or more. */
  bits: number;
  /** A bit for each of the {@link SEEN}. */
  seen: number;
}

/** What at least one of a column's cells was. */
export const SEEN = {
  wholeNumber: 1,
  fraction: 2,
  trailingZero: 4,
  /** 1.23457E+11, or a number past a spreadsheet's 15 digits, which may once have been a long code. */
  shortened: 8,
  tooFineForFloat: 16,

  currency: 32,
  /** Unlike 192.168.100.200. */
  noAddress: 64,
  clock: 128,
  /** Unlike 3:05, which may be a score or a duration. */
  fullTime: 256,
  yes: 512,
  no: 1024,
  /** "true" or "false". "F" and "NO" may mean something else. */
  booleanWord: 2048,
} as const;

export function emptyExtent(): Extent {
  return { whole: 0, scale: 0, noisyScale: 0, bits: 32, seen: 0 };
}

export function mergeExtents(a: Extent, b: Extent): Extent {
  return {
    whole: Math.max(a.whole, b.whole),
    scale: Math.max(a.scale, b.scale),
    noisyScale: Math.max(a.noisyScale, b.noisyScale),
    bits: Math.max(a.bits, b.bits),
    seen: a.seen | b.seen,
  };
}

/** Adds a cell to an extent, or tells that the type would lose something of it. `strict` is the cell as the readers prepare it. */
export type Measure = (extent: Extent, strict: unknown, cell: FileCell) => boolean;

const [MINUS, POINT, ZERO, NINE] = [45, 46, 48, 57];
/** A spreadsheet shows 15 digits. With no more than these, the rest of a float are plainly noise. */
export const MOST_DIGITS_BEFORE_NOISE = 11;
/** 00501, +4930123456 and 12E3 are codes. */
const CODE = /^\s*(?:[+-]?0\d|\+[\d ]{7}|\d+E\d+\s*$)/i;
const ADDRESS = /^\d{1,3}(?:\.(?:1\d\d|2[0-4]\d|25[0-5])){3}$/;
const CURRENCY = /\p{Sc}|\p{L}{2}/u;

function bitsOf(digits: Digits): number {
  if (digits.whole.length < 10) return 32;
  if (digits.whole.length > 19) return Infinity;
  const value = BigInt(formatDigits({ ...digits, fraction: "" }));
  if (BigInt.asIntN(32, value) === value) return 32;
  return Number.isSafeInteger(Number(value)) ? 53 : BigInt.asIntN(64, value) === value ? 64 : Infinity;
}

function addSize(extent: Extent, whole: number, scale: number, endsInZero: boolean): void {
  if (whole > extent.whole) extent.whole = whole;
  if (scale > extent.scale) extent.scale = scale;
  extent.seen |=
    scale === 0 ? SEEN.wholeNumber : endsInZero ? SEEN.fraction | SEEN.trailingZero : SEEN.fraction;
}

/** The usual short number, by character code. False leaves the text to the full rules. */
function addShortNumber(extent: Extent, text: string): boolean {
  const { length } = text;
  const start = text.charCodeAt(0) === MINUS ? 1 : 0;
  let point = length;
  for (let at = start; at < length; at++) {
    const code = text.charCodeAt(at);
    if (code === POINT && point === length) point = at;
    else if (code < ZERO || code > NINE) return false;
  }
  const whole = point - start;
  const startsWithZero = text.charCodeAt(start) === ZERO;
  if (length > 15 || whole === 0 || whole > 9 || (startsWithZero && whole > 1)) return false;
  addSize(
    extent,
    startsWithZero ? 0 : whole,
    Math.max(0, length - point - 1),
    text.charCodeAt(length - 1) === ZERO,
  );
  extent.seen |= SEEN.noAddress;
  return true;
}

function withoutNoise(value: number): number {
  const shown = Number(value.toPrecision(15));
  return !Number.isInteger(value) && shown === Number(value.toPrecision(MOST_DIGITS_BEFORE_NOISE))
    ? shown
    : value;
}

export const measureNumber: Measure = (extent, strict, cell) => {
  if (strict === cell && typeof cell === "string" && addShortNumber(extent, cell)) return true;
  const text = cell instanceof PaddedNumber ? cell.text : cell;
  if (typeof text === "string" && (CODE.test(text) || (typeof strict === "string" && /^-?0\d/.test(strict))))
    return false;
  // A format such as 000-00-0000 makes a code of a number.
  if (cell instanceof PaddedNumber && /\d[-/ ]\d/.test(cell.text)) return false;
  const exact = digitsOf(strict);
  if (exact === undefined) return false;
  const digits = typeof strict === "number" ? digitsOf(withoutNoise(strict))! : exact;
  extent.bits = Math.max(extent.bits, bitsOf(digits));
  extent.noisyScale = Math.max(extent.noisyScale, exact.fraction.length);
  addSize(extent, digits.whole.length, digits.fraction.length, digits.fraction.endsWith("0"));
  if (typeof strict === "number" && mayBeCutShort(strict)) extent.seen |= SEEN.shortened;
  if (typeof strict === "string" && withoutExponent(strict) instanceof Refusal) extent.seen |= SEEN.shortened;
  if (exact.whole.length + exact.fraction.length > 15 && !survivesAsDouble(String(strict)))
    extent.seen |= SEEN.tooFineForFloat;
  if (cell instanceof Amount || (typeof cell === "string" && CURRENCY.test(cell)))
    extent.seen |= SEEN.currency;
  if (typeof cell !== "string" || !ADDRESS.test(cell)) extent.seen |= SEEN.noAddress;
  return true;
};

export const measureDate: Measure = (extent, strict, cell) => {
  // A bare number in a sheet may be a day's number, but nothing says so.
  if (typeof cell !== "string" && !(cell instanceof Date)) return false;
  const text = strict instanceof Date ? strict.toISOString().replace("T00:00:00.000Z", "") : strict;
  if (typeof text !== "string" || Number.isNaN(parseInstant(text))) return false;
  if (text.length > 10) extent.seen |= SEEN.clock;
  if (text.length > 20) extent.scale = Math.max(extent.scale, fractionOf(text).length);
  return true;
};

const [TIME, BOOLEAN, UUID] = [t.time(), t.boolean(), t.uuid()];

export const measureTime: Measure = (extent, strict, cell) => {
  const time = TIME.converter.read(strict);
  if (typeof time !== "string") return false;
  extent.scale = Math.max(extent.scale, fractionOf(time).length);
  if (!/^\s*\d:\d\d\s*$/.test(String(cell))) extent.seen |= SEEN.fullTime;
  return true;
};

export const measureBoolean: Measure = (extent, strict, cell) => {
  const value = BOOLEAN.converter.read(strict);
  if (typeof value !== "boolean" || typeof cell === "number" || cell === "0" || cell === "1") return false;
  extent.seen |= value ? SEEN.yes : SEEN.no;
  if (typeof cell !== "string" || cell.length > 3) extent.seen |= SEEN.booleanWord;
  return true;
};

export const measureJson: Measure = (_extent, _strict, cell) =>
  cell instanceof JsonCell && /^[[{]/.test(cell.text);

/** Without its hyphens it may as well be a hash. */
export const measureUuid: Measure = (_extent, strict) =>
  typeof strict === "string" && strict.length === 36 && typeof UUID.converter.read(strict) === "string";
