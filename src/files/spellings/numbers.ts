import { type Refusal, refuse } from "../../columns/codec.ts";
import { formatDigits, parseDigits } from "../../columns/digits.ts";
import { isCurrency } from "./currency.ts";
import type { Notation } from "./notation.ts";

const [COMMA, MINUS, POINT, ZERO, NINE] = [44, 45, 46, 48, 57];
const NO_READINGS = [undefined, undefined];
/** Longer text is left to the strict rules, so no pattern here meets unbounded input. */
const LONGEST_SPELLING = 2000;
const LONGEST_AFFIX = 12;

/** Digits and signs as East Asian keyboards type them. */
const FULL_WIDTH = /[\uff01-\uff5e]/g;
const MINUS_SIGNS = /[\u2212\u2012\u2013\ufe63]/g;
/** Spaces, and the direction marks that right-to-left locales put around signs. */
const PADDING = /[\s\u200e\u200f\u061c]/g;
const PREFIX = /^(\(?)([+-]?)([^()+-]*)(\(?)([+-]?)$/;
const SUFFIX = /^(-?)(\)?)([^()+-]*)(-?)(\)?)$/;
const EXPONENT = /[eE][+-]?\d+$/;
const DIGITS = /^\d*$/;
/** Groups of three, or India's groups of two before the last three. */
const GROUPED = /^[1-9]\d{0,2}([.,'’\u00a0\u202f\u2009 ])\d{3}(?:\1\d{3})*$|^[1-9]\d?(?:,\d\d)+,\d{3}$/;

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE;
}

/** "-" or "" from what stands around the digits: a sign, brackets, a currency. Undefined for anything else. */
function signOf(before: string, after: string): string | undefined {
  if (before === "" && after === "") return "";
  if (before.length > LONGEST_AFFIX || after.length > LONGEST_AFFIX) return undefined;
  // Letters that touch the digits make a code, such as TOP10.
  if (/[A-Z]$/.test(before)) return undefined;
  const prefix = PREFIX.exec(before.replace(PADDING, "").replace(MINUS_SIGNS, "-"));
  const suffix = SUFFIX.exec(after.replace(PADDING, "").replace(MINUS_SIGNS, "-"));
  if (prefix === null || suffix === null) return undefined;
  const currencies = [prefix[3]!, suffix[3]!].filter((text) => text !== "");
  const opened = prefix[1]! + prefix[4]!;
  const signs = opened + prefix[2]! + prefix[5]! + suffix[1]! + suffix[4]!;
  if (signs.length > 1 || opened.length !== (suffix[2]! + suffix[5]!).length || !currencies.every(isCurrency))
    return undefined;
  return signs === "" || signs === "+" ? "" : "-";
}

function underMark(digits: string, mark: string): string | undefined {
  const at = digits.indexOf(mark);
  const whole = at < 0 ? digits : digits.slice(0, at);
  const fraction = at < 0 ? "" : digits.slice(at + 1);
  if (!DIGITS.test(fraction)) return undefined;
  const ungrouped = DIGITS.test(whole) ? whole : GROUPED.test(whole) ? whole.replace(/\D/g, "") : undefined;
  return ungrouped === undefined || at < 0 ? ungrouped : `${ungrouped || "0"}.${fraction}`;
}

const PERCENT = /^\s*%|[%％٪](?=\)?\s*$)/;
const AROUND_DIGITS = /[\s\u200e\u200f\u061c()+\-\u2212\u2012\u2013\ufe63%]/g;

export function isPercentage(spelling: string): boolean {
  return PERCENT.test(spelling);
}

/** The currency of text that is known to be a number; "" if it has none. */
export function currencyOf(spelling: string): string {
  if (isDigit(spelling.charCodeAt(0)) && isDigit(spelling.charCodeAt(spelling.length - 1))) return "";
  const around = spelling.normalize("NFKC").replace(/[.,]?\d(?:.*\d)?/s, "");
  return around.replace(AROUND_DIGITS, "").replace(/\.$/, "");
}

/** Excel's accounting formats show zero as a dash: beside the currency, or with none, between their padding. */
function isAccountingZero(spelling: string): boolean {
  const sides = spelling.split("-").map((side) => side.trim());
  if (sides.length !== 2) return false;
  return sides.join("") === ""
    ? /^ +- {2,}$/.test(spelling)
    : sides.includes("") && isCurrency(sides.join(""));
}

function readings(spelling: string): readonly (string | undefined)[] {
  if (spelling.length > LONGEST_SPELLING) return NO_READINGS;
  if (!isPercentage(spelling)) return amountReadings(spelling);
  const number = spelling.replace(PERCENT, "");
  if (currencyOf(number) !== "") return NO_READINGS;
  return amountReadings(number).map((reading) => {
    const digits = reading === undefined ? undefined : parseDigits(`${reading}e-2`);
    return digits && formatDigits(digits);
  });
}

function amountReadings(spelling: string): readonly (string | undefined)[] {
  const text = spelling.trim().replace(FULL_WIDTH, (character) => character.normalize("NFKC"));
  let start = 0;
  let end = text.length;
  while (start < end && !isDigit(text.charCodeAt(start))) start++;
  while (end > start && !isDigit(text.charCodeAt(end - 1))) end--;
  if (start === end) return isAccountingZero(spelling) ? ["0", "0"] : NO_READINGS;
  // The point of ".5" belongs to the number, and that of "Rs.5" to the currency.
  if (/(?:^|[^\p{L}])[.,]$/u.test(text.slice(Math.max(0, start - 2), start))) start--;
  const sign = signOf(text.slice(0, start), text.slice(end));
  if (sign === undefined) return NO_READINGS;
  const body = text.slice(start, end);
  const exponent = EXPONENT.exec(body)?.[0] ?? "";
  const digits = body.slice(0, body.length - exponent.length);
  return [".", ","].map((mark) => {
    // Nobody groups the digits before an exponent.
    const isGrouped = exponent !== "" && !DIGITS.test(digits.replace(mark, ""));
    const strict = isGrouped ? undefined : underMark(digits, mark);
    return strict === undefined ? undefined : sign + strict + exponent;
  });
}

function afterDigits(text: string, start: number): number {
  let at = start;
  while (at < text.length && isDigit(text.charCodeAt(at))) at++;
  return at;
}

function afterWholeNumber(text: string): number {
  return afterDigits(text, text.charCodeAt(0) === MINUS ? 1 : 0);
}

/** Spreadsheets shorten a number to 1.23457E+11 from this many digits on. */
const FIRST_SHORTENED = 12;
export const SHORTENED = refuse(
  "a whole number with all its digits",
  "a spreadsheet may have rounded it: format the column as text, and enter the numbers again",
);

/** Whether a spreadsheet's number may have lost digits: it keeps 15, and puts zeros in the place of the rest. */
export function mayBeCutShort(value: number): boolean {
  const size = Math.abs(value);
  return size >= 1e15 && (size > Number.MAX_SAFE_INTEGER || size % 10 === 0);
}

/** A whole number's digits, from a strict form that may have an exponent, as in 1e+05. */
export function withoutExponent(strict: string): string | Refusal {
  const exponent = EXPONENT.exec(strict);
  const digits = exponent && parseDigits(strict);
  if (!digits) return strict;
  const written = strict.slice(0, exponent.index).replace(/^[-0.]+|\./g, "").length;
  return digits.whole.length >= FIRST_SHORTENED && digits.whole.length > written
    ? SHORTENED
    : formatDigits(digits);
}

/** Numbers with grouping, a decimal comma, a currency, a percent sign, or a sign as accountants and typographers write it. */
export const NUMBERS: Notation = {
  option: "decimal",
  conventions: [".", ","],
  descriptions: ["a number with a decimal point", "a number with a decimal comma"],
  isPlain: (text) => afterWholeNumber(text) === text.length,
  readings,
  quickReading(text, convention) {
    const mark = afterWholeNumber(text);
    if (mark === text.length) return text;
    const isSimple =
      text.charCodeAt(mark) === (convention === 0 ? POINT : COMMA) &&
      mark < text.length - 1 &&
      afterDigits(text, mark + 1) === text.length;
    if (!isSimple) return undefined;
    return convention === 0 ? text : `${text.slice(0, mark)}.${text.slice(mark + 1)}`;
  },
};
