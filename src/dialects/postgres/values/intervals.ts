import { digitsOf } from "../../../columns/digits.ts";

/** An interval as the server keeps it. */
export interface Interval {
  months: bigint;
  days: bigint;
  microseconds: bigint;
  /** False if the text had a part of a microsecond, or of a year that is no whole month. */
  exact: boolean;
}

const SECOND = 1_000_000n;
const [MINUTE, HOUR, DAY] = [60n * SECOND, 3600n * SECOND, 86_400n * SECOND];

/** Each unit's spellings, and its size. */
const UNITS = {
  millennium: [/^(?:mils?|millenni(?:a|ums?))$/, "months", 12_000n],
  century: [/^(?:c|cent|century|centuries)$/, "months", 1200n],
  decade: [/^dec(?:ade)?s?$/, "months", 120n],
  year: [/^(?:y|yrs?|years?)$/, "months", 12n],
  month: [/^mon(?:th)?s?$/, "months", 1n],
  week: [/^(?:w|weeks?)$/, "days", 7n],
  day: [/^(?:d|days?)$/, "days", 1n],
  hour: [/^(?:h|hrs?|hours?)$/, "microseconds", HOUR],
  minute: [/^(?:m|min(?:ute)?s?)$/, "microseconds", MINUTE],
  second: [/^(?:s|sec(?:ond)?s?)$/, "microseconds", SECOND],
  millisecond: [/^(?:ms|msec(?:ond)?s?|milliseconds?)$/, "microseconds", 1000n],
  microsecond: [/^(?:us|usec(?:ond)?s?|microseconds?)$/, "microseconds", 1n],
} as const;
type Unit = keyof typeof UNITS;
/** An amount of a unit. One of "0" only takes the unit up, since none may be given twice. */
type Term = readonly [amount: string, unit: Unit];

const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)`;
const ISO_UNITS: readonly Unit[] = ["year", "month", "week", "day", "hour", "minute", "second"];
const isoPart = (letter: string): string => `(?:(-?${NUMBER})${letter})?`;
const ISO = new RegExp(
  `^P(?=.)${[..."YMWD"].map(isoPart).join("")}(?:T${[..."HMS"].map(isoPart).join("")})?$`,
);
/** The empty group stands for the weeks. */
const ISO_AS_TIMESTAMP = /^P(\d+)-(\d+)-()(\d+)(?:T(\d+):(\d+):(\d+(?:\.\d+)?))?$/;
const FIELD = new RegExp(
  String.raw`([+-]?) *(?:(\d+):([0-5]?\d)(?::([0-5]?\d|60))?(\.\d*)?(?=[ ,]|$)|(\d+)-(0?\d|1[01])(?=[ ,]|$)|(${NUMBER})(?: *([ydhms](?=\d)|[a-z]+(?=[ ,]|$))|(?=[ ,]|$)))[ ,]*`,
  "gy",
);
/** The server's buffer holds no longer text. */
const LONGEST_TEXT = 200;

function termsOfField(field: RegExpMatchArray, next: RegExpMatchArray | undefined): Term[] | undefined {
  const [, sign, first, second, third, fraction = "", years, months, amount, word] = field;
  if (years !== undefined) return [[`${sign}${BigInt(years) * 12n + BigInt(months!)}`, "month"]];
  if (first !== undefined) {
    const isMinutes = third === undefined && fraction !== "";
    if (isMinutes && Number(first) > 59) return undefined;
    const [hours, minutes, seconds] = isMinutes ? ["0", first, second] : [first, second, third ?? "0"];
    return [
      [`${sign}${hours}`, "hour"],
      [`${sign}${minutes}`, "minute"],
      [`${sign}${seconds}${fraction}`, "second"],
      ["0", "millisecond"],
      ["0", "microsecond"],
    ];
  }
  // A bare number is seconds at the end, and days before a time.
  const precedesTime = next?.[2] !== undefined || UNITS.hour[0].test(next?.[9] ?? "");
  const spelling = word ?? (next === undefined ? "s" : precedesTime ? "d" : "");
  const unit = (Object.keys(UNITS) as Unit[]).find((name) => UNITS[name][0].test(spelling));
  if (unit === undefined) return undefined;
  const term: Term = [`${sign}${amount}`, unit];
  const hasPartOfSecond = unit === "second" && /\.\d*[1-9]/.test(amount!);
  return hasPartOfSecond ? [term, ["0", "millisecond"], ["0", "microsecond"]] : [term];
}

function termsOf(text: string): Term[] | undefined {
  const iso = ISO.exec(text) ?? ISO_AS_TIMESTAMP.exec(text);
  if (iso !== null) return ISO_UNITS.map((unit, at) => [iso[at + 1] || "0", unit]);
  const body = text
    .toLowerCase()
    .replace(/\s+/g, " ")
    .replace(/^ ?@? ?|(?: ago)? ?$/g, "");
  const fields = [...body.matchAll(FIELD)];
  if (body === "" || fields.map(([field]) => field).join("") !== body) return undefined;
  const terms = fields.map((field, at) => termsOfField(field, fields[at + 1]));
  return terms.includes(undefined) ? undefined : (terms.flat() as Term[]);
}

/** Part of a month is counted in days of which it has 30, and part of a day in hours of which it has 24. */
function add(interval: Interval, [amount, unit]: Term): void {
  const { negative, whole, fraction } = digitsOf(amount)!;
  const [, field, size] = UNITS[unit];
  const divisor = 10n ** BigInt(fraction.length);
  let rest = BigInt(`${negative ? "-" : ""}0${whole}${fraction}`) * size;
  const take = (): bigint => {
    const taken = rest / divisor;
    rest %= divisor;
    return taken;
  };
  interval[field] += take();
  if (unit === "month") {
    rest *= 30n;
    interval.days += take();
  }
  if (unit === "month" || field === "days") {
    rest *= DAY;
    interval.microseconds += take();
  }
  interval.exact &&= rest === 0n;
}

/** Reads an interval in any of the server's styles, but for the sign of "ago"; undefined if the text is none. */
export function parseInterval(text: string): Interval | undefined {
  const terms = text.length > LONGEST_TEXT ? undefined : termsOf(text);
  if (terms === undefined || new Set(terms.map(([, unit]) => unit)).size < terms.length) return undefined;
  const interval: Interval = { months: 0n, days: 0n, microseconds: 0n, exact: true };
  const fits = (bits: number, value: bigint): boolean => BigInt.asIntN(bits, value) === value;
  for (const term of terms) {
    add(interval, term);
    if (!fits(32, interval.months) || !fits(32, interval.days) || !fits(64, interval.microseconds))
      return undefined;
  }
  return interval;
}

/** The bits of a type modifier's upper half that name an interval's fields. Its lower half is the precision. */
const FIELD_BITS = { month: 1 << 1, day: 1 << 3, hour: 1 << 10, minute: 1 << 11, second: 1 << 12 };
const MICROSECOND_DIGITS = 6;

/** Whether a column such as `interval year` or `interval(0)` keeps all of an interval. */
export function keepsInterval(modifier: number, { months, days, microseconds, exact }: Interval): boolean {
  if (!exact || modifier < 0) return exact;
  const has = (field: keyof typeof FIELD_BITS): boolean => ((modifier >> 16) & FIELD_BITS[field]) !== 0;
  const lostDigits = Math.max(0, MICROSECOND_DIGITS - (modifier & 0xffff));
  if (has("second")) return microseconds % 10n ** BigInt(lostDigits) === 0n;
  if (has("minute") || has("hour")) return microseconds % (has("minute") ? MINUTE : HOUR) === 0n;
  if (microseconds !== 0n) return false;
  return has("day") || (days === 0n && (has("month") || months % 12n === 0n));
}
