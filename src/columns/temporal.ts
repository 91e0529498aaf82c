import { show } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import {
  DAY_MS,
  dayNumber,
  EARLIEST_MS,
  formatFraction,
  formatInstant,
  fractionOf,
  LATEST_MS,
  parseDay,
  parseInstant,
} from "./calendar.ts";
import { type Codec, Refusal, refuse } from "./codec.ts";
import { digitsOf } from "./digits.ts";
import type { TypeFacts } from "./facts.ts";

const NOT_DATE = refuse("a date (YYYY-MM-DD)");
const NOT_INSTANT = refuse("an ISO 8601 timestamp");
const NEEDS_EPOCH = refuse('an ISO 8601 timestamp (a number needs t.datetime({ epoch: "s" }) or "ms")');
const NOT_TIME = refuse("a time of day (HH:MM:SS)");
const MIDNIGHT = /^[Tt ]00:00(?::00(?:[.,]0+)?)?(?![:.,\d])/;
const TIME_TEXT = /^(?:[01]\d|2[0-3]):[0-5]\d(:[0-5]\d(?:[.,]\d+)?)?$/;

function isInRange(ms: number): boolean {
  return ms >= EARLIEST_MS && ms <= LATEST_MS;
}

function readDatetime(cell: unknown): Date | Refusal {
  if (typeof cell === "string") {
    const ms = parseInstant(cell);
    if (!Number.isNaN(ms)) return new Date(ms);
    return cell === cell.trim() ? NOT_INSTANT : readDatetime(cell.trim());
  }
  if (cell instanceof Date) return isInRange(cell.getTime()) ? cell : NOT_INSTANT;
  return typeof cell === "number" || typeof cell === "bigint" ? NEEDS_EPOCH : NOT_INSTANT;
}

export function datetimeCodec(epoch: "s" | "ms" | undefined): Codec<Date> {
  const iso: Codec<Date> = {
    name: "datetime",
    facts: {
      category: "instant",
      valueType: "Date",
      mayLookNumeric: false,
      jsonSchema: { type: "string", format: "date-time" },
      toBytes: undefined,
    },
    expected: NOT_INSTANT.expected,
    read: readDatetime,
    store: (date) => formatInstant(date.getTime()),
    equals: (a, b) => a instanceof Date && b instanceof Date && a.getTime() === b.getTime(),
  };
  if (epoch === undefined) return iso;
  const places = epoch === "s" ? 3 : 0;
  const unit = 10 ** places;
  const notEpoch = refuse(`${epoch === "s" ? "seconds" : "milliseconds"} since 1970, up to the year 9999`);

  /** Works on the digits, since 1.001 * 1000 is not 1001. */
  function millisecondsOf(cell: unknown): number | undefined {
    if (Number.isInteger(cell)) return (cell as number) * unit;
    const digits = digitsOf(cell);
    if (digits === undefined) return undefined;
    const size = Number(digits.whole + digits.fraction.slice(0, places).padEnd(places, "0"));
    return digits.negative ? -size : size;
  }

  return {
    ...iso,
    expected: notEpoch.expected,
    read(cell) {
      const ms = millisecondsOf(cell);
      if (ms !== undefined) return isInRange(ms) ? new Date(ms) : notEpoch;
      const date = readDatetime(cell);
      return date instanceof Refusal ? notEpoch : date;
    },
    store: (date) => date.getTime() / unit,
  };
}

function readTimestamp(cell: unknown): string | Refusal {
  const date = readDatetime(cell);
  if (date instanceof Refusal) return NOT_INSTANT;
  const iso = formatInstant(date.getTime());
  return `${iso.slice(0, 19)}${formatFraction(fractionOf(typeof cell === "string" ? cell : iso))}Z`;
}

function readTime(cell: unknown): string | Refusal {
  const match = typeof cell === "string" ? TIME_TEXT.exec(cell.trim()) : null;
  if (match === null) return NOT_TIME;
  const text = match[0];
  return match[1] === undefined ? `${text}:00` : text.slice(0, 8) + formatFraction(fractionOf(text));
}

function readDate(cell: unknown): string | Refusal {
  if (cell instanceof Date) {
    const ms = cell.getTime();
    return isInRange(ms) && ms % DAY_MS === 0 ? formatInstant(ms).slice(0, 10) : NOT_DATE;
  }
  if (typeof cell !== "string") return NOT_DATE;
  if (cell.length === 10 && !Number.isNaN(parseDay(cell))) return cell;
  const text = cell.trim();
  if (Number.isNaN(parseInstant(text))) return NOT_DATE;
  return text.length === 10 || MIDNIGHT.test(text.slice(10)) ? text.slice(0, 10) : NOT_DATE;
}

const MONTH_NAMES =
  "january february march april may june july august september october november december".split(" ");

/** The month, from 1, of an English name or its usual abbreviation; 0 if there is none. */
export function monthNamed(word: string): number {
  const lower = word.toLowerCase();
  return (
    1 + MONTH_NAMES.findIndex((name) => lower === name || lower === name.slice(0, lower === "sept" ? 4 : 3))
  );
}

/** A two-digit year by the POSIX rule: 69 and up is 19xx. */
export function fullYear(twoDigits: number): number {
  return twoDigits + (twoDigits >= 69 ? 1900 : 2000);
}

const FORMAT_TOKENS: Readonly<Record<string, string>> = {
  YYYY: "(?<year>\\d{4})",
  YY: "(?<year>\\d{2})",
  MMMM: "(?<month>[a-z]{3,9})",
  MMM: "(?<month>[a-z]{3,9})",
  MM: "(?<month>\\d{2})",
  M: "(?<month>\\d{1,2})",
  DD: "(?<day>\\d{2})",
  D: "(?<day>\\d{1,2})",
};

const LONGEST_FORMAT = 100;

function formatPattern(format: string): RegExp {
  if (format.length > LONGEST_FORMAT)
    throw new RowcastError(
      "INVALID_DEFINITION",
      `The format of t.date() is over ${LONGEST_FORMAT} characters.`,
    );
  const upper = format.toUpperCase();
  const tokens: string[] = upper.match(/Y+|M+|D+|[A-Z]/g) ?? [];
  const order = tokens.map((token) => token[0]).join("");
  // Year-day-month would misread the ISO dates that we write; M or D beside a number has no fixed end.
  const unclear =
    order === "YDM" || /(?<![MD])[MD](?=[YMD])(?<!M(?=M)|D(?=D))|[YD]M(?!M)|[YM]D(?!D)/.test(upper);
  if (unclear || [...order].sort().join("") !== "DMY" || !tokens.every((token) => token in FORMAT_TOKENS)) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      `t.date() cannot use the format ${show(format)}. Give one year (YYYY, YY), month (MM, M, MMM) and day (DD, D), as in "DD.MM.YYYY".`,
    );
  }
  const source = upper.replace(/Y+|M+|D+|[^\w\s]/g, (token) => FORMAT_TOKENS[token] ?? `\\${token}`);
  return new RegExp(`^${source}$`, "i");
}

const DATE_FACTS: TypeFacts = {
  category: "date",
  valueType: "string",
  mayLookNumeric: false,
  jsonSchema: { type: "string", format: "date" },
  toBytes: undefined,
};

/** A calendar date. A format is read as well as ISO; ISO is always what is written. */
export function dateCodec(format: string | undefined): Codec<string> {
  if (format === undefined)
    return { name: "date", facts: DATE_FACTS, expected: NOT_DATE.expected, read: readDate };
  const pattern = formatPattern(format);
  const notDate = refuse(`a date (${format})`);
  return {
    name: "date",
    facts: DATE_FACTS,
    expected: notDate.expected,
    read(cell) {
      const text = typeof cell === "string" || typeof cell === "number" ? String(cell).trim() : "";
      const parts = pattern.exec(text)?.groups as { year: string; month: string; day: string } | undefined;
      if (parts === undefined) {
        const date = readDate(cell);
        return date instanceof Refusal ? notDate : date;
      }
      const year = parts.year.length === 2 ? fullYear(Number(parts.year)) : Number(parts.year);
      const days = dayNumber(year, Number(parts.month) || monthNamed(parts.month), Number(parts.day));
      return Number.isNaN(days) ? notDate : formatInstant(days * DAY_MS).slice(0, 10);
    },
  };
}

function textByValue(
  name: "timestamp" | "time",
  facts: TypeFacts,
  refusal: Refusal,
  read: Codec<string>["read"],
): Codec<string> {
  const equals = (a: string, b: string): boolean =>
    a === b || (typeof read(a) === "string" && read(a) === read(b));
  return { name, facts, expected: refusal.expected, read, equals };
}

export const timestampCodec: Codec<string> = textByValue(
  "timestamp",
  {
    category: "instant",
    valueType: "string",
    mayLookNumeric: false,
    jsonSchema: { type: "string", format: "date-time" },
    toBytes: undefined,
  },
  NOT_INSTANT,
  readTimestamp,
);
export const timeCodec: Codec<string> = textByValue(
  "time",
  {
    category: "time",
    valueType: "string",
    mayLookNumeric: false,
    jsonSchema: { type: "string", pattern: "^([01]\\d|2[0-3]):[0-5]\\d(:[0-5]\\d(\\.\\d+)?)?$" },
    toBytes: undefined,
  },
  NOT_TIME,
  readTime,
);
