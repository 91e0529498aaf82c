// Before version 16, the server cannot test text against a type without failing, which aborts a transaction.
// So these rules tell which texts its types take, and which of those they keep whole.

import { dayNumber, fractionOf, parseInstant } from "../../../columns/calendar.ts";
import { digitsOf, withoutTrailingZeros } from "../../../columns/digits.ts";
import { monthNamed } from "../../../columns/temporal.ts";
import { isLongerThan } from "../../../columns/text.ts";
import { survivesAsSingle } from "../../shared/single-precision.ts";
import type { BaseType } from "../queries/catalog.ts";
import { isContainer, type Part, partsOf } from "./containers.ts";
import { keepsInterval, parseInterval } from "./intervals.ts";

type Test = (text: string) => boolean;

const NAME_BYTES = 63;
const MICROSECOND_DIGITS = 6;

function matches(pattern: RegExp): Test {
  return (text) => pattern.test(text.trim());
}

function isWithin(least: bigint, most: bigint): Test {
  return (text) => /^\s*[+-]?\d{1,40}\s*$/.test(text) && BigInt(text) >= least && BigInt(text) <= most;
}

const isNotFinite = matches(/^(?:nan|[+-]?inf(?:inity)?)$/i);
const isDecimal: Test = (text) => digitsOf(text) !== undefined;

function isFloat(round: (value: number) => number): Test {
  return (text) => {
    const value = round(Number(text));
    const isInRange = Number.isFinite(value) && (value !== 0 || !/^[^e]*[1-9]/i.test(text));
    return (isDecimal(text) && isInRange) || isNotFinite(text);
  };
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return !/(?<!\\)(?:\\\\)*\\u0000/.test(text);
  } catch {
    return false;
  }
}

/** An address's bits, as far as it gives them. */
function bitsOfAddress(address: string): string | undefined {
  const bits = (part: number, width: number): string => part.toString(2).padStart(width, "0");
  if (/^\d{1,3}(?:\.\d{1,3}){0,3}$/.test(address)) {
    const octets = address.split(".").map(Number);
    return octets.every((octet) => octet < 256) ? octets.map((octet) => bits(octet, 8)).join("") : undefined;
  }
  if (!process.getBuiltinModule("node:net").isIPv6(address) || address.includes("%")) return undefined;
  const bitsOfGroup = (group: string): string =>
    group.includes(".") ? bitsOfAddress(group)! : bits(Number.parseInt(group, 16), 16);
  const [head = "", tail = ""] = address
    .split("::")
    .map((half) => half.split(":").filter(Boolean).map(bitsOfGroup).join(""));
  return head.padEnd(128 - tail.length, "0") + tail;
}

/** A `cidr` may leave octets out, and has no bit set beyond its mask. */
function isNetwork(isCidr: boolean): Test {
  return (text) => {
    const [, address = "", mask] = /^([^/]*)(?:\/(0|[1-9]\d*))?$/.exec(text) ?? [];
    const bits = bitsOfAddress(address);
    if (bits === undefined) return false;
    const width = bits.length === 128 ? 128 : 32;
    const length = mask === undefined ? width : Number(mask);
    if (length > width) return false;
    return isCidr ? !bits.includes("1", length) : length >> 3 <= bits.length >> 3;
  };
}

const CLOCK = String.raw`(\d\d?):([0-5]?\d)(?::([0-5]?\d|60)(\.\d*)?)?(?: *([ap]m))?`;
const ZONE = String.raw`(?: *([a-z]{1,5}|[a-z]+/[a-z_/-]+|[+-](?:0?\d|1[0-5])(?::?[0-5]\d(?::[0-5]\d)?)?))?`;
const TIME = new RegExp(`^${CLOCK}${ZONE}$`, "i");
const WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)(?:(?:s|nes|rs|ur)?day)?,? +)?";
const DAY = String.raw`(\d{8}|\w{1,9}(?:-\w{1,9}-|/\w{1,9}/|\.\w{1,9}\.| +\w{1,9},? +)\d{1,6})`;
const MOMENT = new RegExp(`^${WEEKDAY}${DAY}(?:(?:t| +)${CLOCK})?${ZONE}( bc| ad)?$`, "i");
const isNamedMoment = matches(/^(?:-?infinity|epoch|now|today|tomorrow|yesterday)$/i);

function isZone(zone: string): boolean {
  if (/^(?:[+-].*|z|[ecmp][sd]t|[cew]es?t|bst|msk|bc|ad)$/i.test(zone)) return true;
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone: zone }));
  } catch {
    return false;
  }
}

/** Only 24:00:00 itself is past the day's last hour. */
function isClock([hour = "0", minute, second, fraction, half, zone]: readonly (
  | string
  | undefined
)[]): boolean {
  if (zone !== undefined && !isZone(zone)) return false;
  if (half !== undefined) return Number(hour) <= 12;
  return Number(hour) < 24 || (hour === "24" && !/[1-9]/.test(`${minute}${second}${fraction}`));
}

/** Where the year is last, the session's `DateStyle` gives the order, so either is taken. */
function isDay(text: string, isBeforeEra: boolean): boolean {
  const fields = /^(\d{4})(\d\d)(\d\d)$/.exec(text)?.slice(1) ?? text.split(/[-/.]|,? +/);
  if (fields.length !== 3 || !fields.every((field) => /^\d{1,6}$/.test(field) || monthNamed(field) > 0))
    return false;
  if (/^\d{3}/.test(fields[1]!)) return false;
  const [first, second, third] = fields.map((field) => monthNamed(field) || Number(field));
  const exists = (year: number, month: number, day: number): boolean =>
    year > 0 &&
    year < (isBeforeEra ? 4714 : 294_277) &&
    !Number.isNaN(dayNumber(isBeforeEra ? year - 1 : year, month, day));
  if (/^\d{3}/.test(fields[0]!)) return exists(first!, second!, third!);
  return exists(third!, first!, second!) || exists(third!, second!, first!);
}

function isMoment(text: string): boolean {
  const match = MOMENT.exec(text.trim());
  if (match === null || isNamedMoment(text)) return isNamedMoment(text);
  return isDay(match[1]!, /bc\s*$/i.test(text)) && isClock(match.slice(2));
}

function isTime(text: string): boolean {
  const match = TIME.exec(
    text
      .trim()
      .replace(/^(\d\d)(\d\d)(\d\d)?(?![\d:])/, (_, ...clock) => clock.slice(0, 3).filter(Boolean).join(":")),
  );
  return match === null ? /^(?:now|allballs)$/i.test(text) : isClock(match.slice(1));
}

/** In the patterns, x is a hex digit. */
function isHex(pattern: string): Test {
  const whole = new RegExp(`^(?:${pattern.replaceAll("x", "[\\da-f]")})$`, "i");
  return (text) => whole.test(text);
}

const isBits: Test = (text) => /^(?:b?[01]*|x[\da-f]*)$/i.test(text);

const TESTS: Readonly<Record<string, Test>> = {
  bool: matches(/^(?:t|tr|true?|f|fa|fal|false?|y|yes?|no?|on|off?|[01])$/i),
  int2: isWithin(-(2n ** 15n), 2n ** 15n - 1n),
  int4: isWithin(-(2n ** 31n), 2n ** 31n - 1n),
  int8: isWithin(-(2n ** 63n), 2n ** 63n - 1n),
  oid: isWithin(0n, 2n ** 32n - 1n),
  xid: isWithin(0n, 2n ** 32n - 1n),
  xid8: isWithin(0n, 2n ** 64n - 1n),
  numeric: (text) => isDecimal(text) || isNotFinite(text),
  money: isDecimal,
  float4: isFloat(Math.fround),
  float8: isFloat(Number),
  name: (text) => Buffer.byteLength(text) <= NAME_BYTES,
  char: (text) => Buffer.byteLength(text) <= 1 || /^\\[23][0-7]{2}$/.test(text),
  bit: isBits,
  varbit: isBits,
  bytea: (text) =>
    /^\\x(?:\s*[\da-fA-F]{2})*\s*$/.test(text) || !text.replace(/\\\\|\\[0-3][0-7]{2}/g, "").includes("\\"),
  uuid: isHex(String.raw`(?:x{4}-?){7}x{4}|\{(?:x{4}-?){7}x{4}\}`),
  json: isJson,
  jsonb: isJson,
  inet: isNetwork(false),
  cidr: isNetwork(true),
  macaddr: isHex(String.raw`x{1,2}([:-])(?:x{1,2}\1){4}x{1,2}|x{6}[:-]?x{6}|x{4}([.-])x{4}\2x{4}`),
  macaddr8: isHex(["[:]", "-", "[.]"].map((mark) => `xx(?:${mark}?xx){5}(?:(?:${mark}?xx){2})?`).join("|")),
  pg_lsn: isHex("x{1,8}/x{1,8}"),
  tid: matches(/^\(\d{1,9},(?:[0-5]?\d{1,4}|6[0-5]\d{3})\)$/),
  date: isMoment,
  timestamp: isMoment,
  timestamptz: isMoment,
  time: isTime,
  timetz: isTime,
  interval: (text) => parseInterval(text)?.exact === true,
  tsvector: (text) =>
    text.replace(
      /(?:'(?:[^'\\]|''|\\.)+'|(?!')(?:[^\s:\\]|\\.)+)(?::[1-9]\d*[a-d]?(?:,[1-9]\d*[a-d]?)*)?(?:\s+|$)|\s+/gisy,
      "",
    ) === "",
  ltree: matches(/^(?:[\p{L}\p{N}_-]+(?:\.[\p{L}\p{N}_-]+)*)?$/u),
};

/** The server refuses a range that ends before it starts. */
function isReversed([lower, upper]: readonly Part[]): boolean {
  if (lower === undefined || upper === undefined) return false;
  const isNumber = ["integer", "decimal", "float"].includes(lower[0].family);
  const rank = (text: string): number =>
    /infinity/i.test(text)
      ? text.includes("-")
        ? -Infinity
        : Infinity
      : isNumber
        ? Number(text)
        : parseInstant(text.trim());
  return rank(lower[1]) > rank(upper[1]);
}

export function hasRules(type: BaseType): boolean {
  return isContainer(type) || Object.hasOwn(TESTS, type.kind);
}

/** Whether text spells a value of the type. For a type that has no rules here, the server will judge. */
export function isValueOf(type: BaseType, text: string): boolean {
  const { kind, labels } = type;
  if (!isContainer(type))
    return kind === "enum" ? (labels?.includes(text) ?? true) : (TESTS[kind]?.(text) ?? true);
  const parts = partsOf(type, text);
  if (parts === undefined || !parts.every((part) => isValueOf(...part))) return false;
  return !/(?<!multi)range$/.test(kind) || !isReversed(parts);
}

/** A zone is dropped by a type that has none, and so is a day by one for times. */
function dropsPartOfMoment({ kind, scale = MICROSECOND_DIGITS }: BaseType, text: string): boolean {
  if (kind === "date") return /\d:\d/.test(text) && !/[T ]0?0:00(?::00(?:\.0*)?)?(?![:.\d])/i.test(text);
  if (fractionOf(text).length > scale) return true;
  if ((kind === "time" || kind === "timetz") && /^\s*\d{4}-/.test(text)) return true;
  return !kind.endsWith("tz") && /:\d\d(?:\.\d*)? *(?:[+-][0:]*[1-9]|[a-z]+\/)/i.test(text);
}

/** Whether the server would take this text for the type, and store less than it says. */
export function cutsText(type: BaseType, text: string): boolean {
  const { kind, scale, length, modifier } = type;
  if (isContainer(type)) return partsOf(type, text)?.some((part) => cutsText(...part)) ?? false;
  if (kind === "name" || kind === "char") return !isValueOf(type, text);
  if (kind === "oid") return text.includes("-");
  if (kind === "interval") {
    const interval = parseInterval(text);
    return interval === undefined ? modifier >= 0 : !keepsInterval(modifier, interval);
  }
  if (/^(?:date|time(?:stamp)?(?:tz)?)$/.test(kind)) return dropsPartOfMoment(type, text);
  if (length !== undefined) return text.endsWith(" ") && isLongerThan(text, length);
  if (kind === "float4") return isDecimal(text) && !survivesAsSingle(Number(text));
  const digits = kind === "numeric" && scale !== undefined ? digitsOf(text) : undefined;
  if (digits === undefined) return false;
  const fraction = withoutTrailingZeros(digits.fraction);
  return scale! >= 0 ? fraction.length > scale! : /[1-9]/.test(digits.whole.slice(scale) + fraction);
}

/** Tells the types for which `cutsText` can be true. */
export function mayCutText(type: BaseType): boolean {
  return (
    isContainer(type) ||
    type.length !== undefined ||
    /^(?:name|char|oid|interval|date|time|float4|numeric)/.test(type.kind)
  );
}
