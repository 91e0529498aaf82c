import { isPlainObject } from "../base/objects.ts";
import { Refusal, refuse } from "./codec.ts";
import { survivesAsDouble, withoutTrailingZeros } from "./digits.ts";

/** Lists and objects may nest this deep, which keeps every walk over them off the end of the stack. */
export const DEEPEST_NESTING = 500;

export const NOT_JSON: Refusal = refuse("JSON text");
export const TOO_DEEP: Refusal = refuse(`data with no cycle, nested at most ${DEEPEST_NESTING} deep`);
const NOT_JSON_VALUE = refuse(
  "JSON data: text, a finite number, a boolean, null, an array or a plain object",
);

/** A JSON number that a double would round, kept as its digits. */
export class LongNumber {
  readonly digits: string;

  constructor(digits: string) {
    this.digits = digits;
  }

  toString(): string {
    return this.digits;
  }
}

/** Only a number with sixteen digits or a large exponent can be rounded. */
const MAYBE_LONG = /[\d.]{16}|\d[eE][+-]?\d{3}/;
export const STRING_PART_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g;

/** Parses JSON text. A number that a double would round becomes a {@link LongNumber}. */
export function parseJson(text: string): unknown {
  try {
    const parsed: unknown = JSON.parse(text);
    return MAYBE_LONG.test(text) ? (parseKeepingDigits(text) ?? parsed) : parsed;
  } catch (thrown) {
    return thrown instanceof RangeError ? TOO_DEEP : NOT_JSON;
  }
}

function parseKeepingDigits(text: string): unknown {
  let marker: string | undefined;
  let inString = false;
  const marked = text.replace(STRING_PART_OR_NUMBER, (token) => {
    if (token === '"') inString = !inString;
    if (inString || !MAYBE_LONG.test(token) || survivesAsDouble(token)) return token;
    // Random, so that no string in the data can pass for a marked number.
    marker ??= crypto.randomUUID();
    return `"${marker}${token}"`;
  });
  const prefix = marker;
  if (prefix === undefined) return undefined;
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === "string" && value.startsWith(prefix)
      ? new LongNumber(value.slice(prefix.length))
      : value,
  );
}

/** Whether parsing this text can give a {@link LongNumber}. */
export function mayHoldLongNumbers(text: string): boolean {
  return MAYBE_LONG.test(text);
}

/** Other languages print a float with up to 17 digits; that is still the float. */
function asFloat({ digits }: LongNumber): number | Refusal {
  const significant = withoutTrailingZeros(digits.replace(/[eE].*|\D/g, "")).replace(/^0+/, "");
  const value = Number(digits);
  if (/[.eE]/.test(digits) && significant.length <= 17 && Number.isFinite(value) && value !== 0) return value;
  return refuse("a JSON number that a float holds exactly (t.embedded() and t.list() can keep every digit)");
}

/**
 * Checks that JSON would give the value back as it is, and settles its long numbers in place.
 * Where a schema or a class will revive them, objects of any class are let through.
 */
export function checkJsonData(value: unknown, revived: boolean, depth = 0): unknown {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value !== "object") return Number.isFinite(value) ? value : NOT_JSON_VALUE;
  if (value instanceof LongNumber) return asFloat(value);
  if (depth >= DEEPEST_NESTING) return TOO_DEEP;
  const isArray = Array.isArray(value);
  if (!isArray && !isPlainObject(value)) {
    if (!revived || value instanceof Map || value instanceof Set) return NOT_JSON_VALUE;
    if ("toJSON" in value) return value;
  }
  const members = value as Record<string | number, unknown>;
  for (const key of isArray ? value.keys() : Object.keys(value)) {
    const member = members[key];
    if (member === undefined && !isArray) continue;
    const checked = checkJsonData(member, revived, depth + 1);
    if (checked === TOO_DEEP) return checked;
    if (checked instanceof Refusal) return checked.within(isArray ? `[${key}]` : `.${key}`, member, false);
    if (checked !== member) members[key] = checked;
  }
  return value;
}
