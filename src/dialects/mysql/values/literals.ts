import { dayNumber } from "../../../columns/calendar.ts";
import type { Parameter } from "../../../sql/notation.ts";
import { baseTypeOf, type MysqlColumn } from "../queries/catalog.ts";

const MOMENT =
  /^(\d{4}|\d\d)[-/.](\d\d?)[-/.](\d\d?)(?:[T ](\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.\d*)?)?)?)?$|^(\d{4})(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)(?:\.\d*)?)?$/;
const SPAN = /^-?(?:(\d\d?) )?(\d{1,3}):[0-5]?\d(?::[0-5]?\d(?:\.\d*)?)?$|^-?(?:(\d{1,3})?[0-5]\d)?[0-5]?\d$/;
const MOST_HOURS = 838;

/** A month or a day may be zero. */
function isMoment(text: string): boolean {
  const parts = MOMENT.exec(text.trim())?.slice(1);
  if (parts === undefined) return false;
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = parts.filter(Boolean).map(Number);
  return !Number.isNaN(dayNumber(year, month || 1, day || 1)) && hour < 24 && minute < 60 && second < 60;
}

function isSpan(text: string): boolean {
  const match = SPAN.exec(text.trim());
  return match !== null && Number(match[1] ?? 0) * 24 + Number(match[2] ?? match[3] ?? 0) <= MOST_HOURS;
}

const TEXT_TESTS: Readonly<Record<string, (text: string) => boolean>> = {
  date: isMoment,
  datetime: isMoment,
  timestamp: isMoment,
  time: isSpan,
  uuid: (text) => /^[\da-f](?:-*[\da-f]){31}$/i.test(text),
  inet4: (text) => process.getBuiltinModule("node:net").isIPv4(text),
  inet6: (text) =>
    (process.getBuiltinModule("node:net").isIPv6(text) && !text.includes("%")) || /^[\da-f]{32}$/i.test(text),
};

/**
 * Tells the parameters that are a value of the column's type; undefined if all are. The server would fail
 * on another, or compare with as much of it as it could read.
 */
export function valueTestFor({
  sqlType,
  repertoire,
}: MysqlColumn): ((value: Parameter) => boolean) | undefined {
  const base = baseTypeOf(sqlType);
  // A YEAR takes 69 for 2069.
  if (base === "year") return (year) => !(Number(year) > 0 && Number(year) < 100);
  const test = repertoire ?? TEXT_TESTS[base];
  return test && ((value) => typeof value !== "string" || test(value));
}
