import { survivesAsDouble } from "../../columns/digits.ts";
import type { ReadRows } from "../../query/dialect.ts";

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
const STRING_PART_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g;
const NUMBER = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
const LARGEST_POWER = 308;
/** Enough to tell any double from its neighbours. */
const DIGITS = 17;
const MOST_ZEROS = 100;
const STEPS = [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6];
const DIGITS_IN_64_BITS = 20;

function scaled(value: number, power: number): number {
  if (power < -2 * LARGEST_POWER) return 0;
  if (power < -LARGEST_POWER) return scaled(scaled(value, -LARGEST_POWER), power + LARGEST_POWER);
  return power < 0 ? value / Number(`1e${-power}`) : value * Number(`1e${power}`);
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

/** Tries spellings near the float, with ever more zeros after them. With `strictly`, only those that are that float. */
function respelled(sign: string, size: number, strictly: boolean): string | undefined {
  const [mantissa, exponent] = size.toExponential(DIGITS - 1).split("e");
  const nearest = BigInt(mantissa!.replace(".", ""));
  const power = Number(exponent) - (DIGITS - 1);
  const stride = Math.ceil((Number(nearest) * Number.EPSILON) / (STEPS.length - 1)) * (strictly ? 1 : 3);
  const spellings = STEPS.map((step) => String(nearest + BigInt(step * stride))).filter(
    (digits) => !strictly || Number(`${digits}e${power}`) === size,
  );
  let wholes: number[] = [];
  for (let zeros = ""; zeros.length <= MOST_ZEROS; zeros += "0") {
    wholes =
      DIGITS + zeros.length > DIGITS_IN_64_BITS
        ? wholes.map((whole) => whole * 10)
        : spellings.map((digits) => wholeByServer(sign, digits + zeros));
    const found = wholes.findIndex((whole) => scaled(whole, power - zeros.length) === size);
    if (found >= 0) return `${sign}${spellings[found]}${zeros}e${power - zeros.length}`;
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
  // A few floats have no spelling that both kinds of parser read as them, and about one in 50,000 has none that is found here.
  return respelled(sign, size, true) ?? (parser === "rounding" ? respelled(sign, size, false) : token);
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
