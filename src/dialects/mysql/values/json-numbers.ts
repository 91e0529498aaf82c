import { survivesAsDouble } from "../../../columns/digits.ts";
import { STRING_PART_OR_NUMBER } from "../../../columns/json-text.ts";
import type { ReadRows } from "../../../query/dialect.ts";

// MySQL 8's JSON type reads a number as its digits, rounded to a double, times a power of ten. Those two
// or three roundings turn about one in ten long floats into a neighbour: 0.9999999999999999 becomes 1.
// Another spelling of the same float, which any exact parser reads alike, survives them.

export type JsonParser = "rounding" | "exact" | "unknown";

/** Asks the server how it reads this number. */
export async function jsonParserOf(read: ReadRows): Promise<JsonParser> {
  const [row] = await read({ text: "select cast('0.9999999999999999' as json)", values: [] });
  return Number(row![0]) === 1 ? "rounding" : "exact";
}

/** Up to fifteen digits without an exponent, both factors are exact, and one rounding is left. */
const MAYBE_MISREAD = /[\d.]{16}|\d[eE][+-]?\d/;
const NUMBER = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
const LARGEST_POWER = 308;
/** Keeps the digits themselves within the range of a double. */
const MOST_ZEROS = 288;
const DIGITS_IN_64_BITS = 20;
const STEPS_PER_DOUBLE = 6;
const POWERS_OF_TEN = Array.from({ length: LARGEST_POWER + 1 }, (_, power) => Number(`1e${power}`));

interface Spellings {
  readonly digits: readonly string[];
  readonly power: number;
}

function scaled(value: number, power: number): number {
  if (power < -2 * LARGEST_POWER) return 0;
  if (power < -LARGEST_POWER) return scaled(scaled(value, -LARGEST_POWER), power + LARGEST_POWER);
  return power < 0 ? value / POWERS_OF_TEN[-power]! : value * (POWERS_OF_TEN[power] ?? NaN);
}

function fits64Bits(sign: string, digits: string): boolean {
  return digits.length <= DIGITS_IN_64_BITS && BigInt(digits) <= (sign ? 2n ** 63n : 2n ** 64n - 1n);
}

/** What MySQL makes of whole digits. Past 64 bits, it goes on in a double. */
function wholeByServer(sign: string, digits: string): number {
  return fits64Bits(sign, digits)
    ? Number(digits)
    : wholeByServer(sign, digits.slice(0, -1)) * 10 + Number(digits.at(-1));
}

/** Spellings of one length, nearest first, up to about `reach` doubles away from the float. */
function spellingsNear(size: number, length: number, reach: number): Spellings {
  const [mantissa, exponent] = size.toExponential(length - 1).split("e");
  const nearest = BigInt(mantissa!.replace(".", ""));
  const stride = BigInt(Math.ceil((Number(nearest) * Number.EPSILON) / STEPS_PER_DOUBLE));
  const digits = [String(nearest)];
  for (let step = 1n; step <= reach * STEPS_PER_DOUBLE; step++)
    digits.push(String(nearest + step * stride), String(nearest - step * stride));
  return { digits, power: Number(exponent) - (length - 1) };
}

/** The first spelling that the server reads as the float, with ever more zeros after the digits. */
function search(sign: string, size: number, { digits, power }: Spellings): string | undefined {
  let wholes: number[] = [];
  for (let zeros = ""; zeros.length <= MOST_ZEROS; zeros += "0") {
    wholes = digits.map((each, at) =>
      each.length + zeros.length > DIGITS_IN_64_BITS ? wholes[at]! * 10 : wholeByServer(sign, each + zeros),
    );
    const found = wholes.findIndex((whole) => scaled(whole, power - zeros.length) === size);
    if (found >= 0) return `${sign}${digits[found]}${zeros}e${power - zeros.length}`;
  }
  return undefined;
}

function exactSpelling(token: string, parser: JsonParser): string | undefined {
  const [, sign = "", whole, fraction = "", exponent] = NUMBER.exec(token) ?? [];
  // The server refuses what is no number, and keeps an integer as one.
  if (whole === undefined || (fraction === "" && exponent === undefined && fits64Bits(sign, whole)))
    return token;
  if (!survivesAsDouble(token)) return undefined;
  if (parser === "exact") return token;
  const size = Math.abs(Number(token));
  const digits = Number(whole + fraction);
  // With more digits than a double holds, the server treats a fraction in other ways.
  if (Number.isSafeInteger(digits) && scaled(digits, Number(exponent ?? 0) - fraction.length) === size)
    return token;
  // Seventeen digits tell any double from its neighbours, and read back from a text column too.
  const { digits: near, power } = spellingsNear(size, 17, 0.5);
  const same = search(sign, size, {
    digits: near.filter((each) => Number(`${each}e${power}`) === size),
    power,
  });
  if (same !== undefined || parser === "unknown") return same ?? token;
  // A neighbour's spelling will do for a parser that is known to round.
  for (const length of [17, 18, 19, 16]) {
    const neighbour = search(sign, size, spellingsNear(size, length, 8));
    if (neighbour !== undefined) return neighbour;
  }
  return undefined;
}

/** The same JSON, spelled so that MySQL's JSON type keeps each number. Undefined if it cannot keep one. */
export function withExactNumbers(json: string, parser: JsonParser): string | undefined {
  if (!MAYBE_MISREAD.test(json)) return json;
  let inString = false;
  let isExact = true;
  const exact = json.replace(STRING_PART_OR_NUMBER, (token) => {
    if (token === '"') inString = !inString;
    if (inString || !isExact || !MAYBE_MISREAD.test(token)) return token;
    const spelling = exactSpelling(token, parser);
    isExact = spelling !== undefined;
    return spelling ?? token;
  });
  return isExact ? exact : undefined;
}
