import { type Codec, type Refusal, refuse } from "./codec.ts";
import { survivesAsDouble } from "./digits.ts";

const NOT_WHOLE = refuse("a whole number");
const UNSAFE_INT = refuse("a whole number within ±9007199254740991 (t.bigint() keeps larger ones)");
const UNSAFE_FLOAT = refuse("a whole number, but a float this large has already lost digits");
const NOT_NUMBER = refuse("a number");
const ROUNDED = refuse("a number that a float holds exactly (t.bigint() or t.decimal() keeps every digit)");

/** As many as PostgreSQL's numeric has. Parsing a bigint takes more than linear time. */
const MOST_BIGINT_DIGITS = 131_072;
const TOO_LONG = refuse(`a whole number of at most ${MOST_BIGINT_DIGITS} digits`);

const WHOLE_TEXT = /^([+-]?\d+)(?:\.0*)?$/;
const FLOAT_TEXT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
/** A double holds every decimal of this many digits. */
const EXACT_DIGITS = 15;
const [MINUS, POINT, ZERO] = [45, 46, 48];
export const POWERS_OF_TEN: readonly number[] = Array.from({ length: 16 }, (_, power) =>
  Number(`1e${power}`),
);

/** Reads the usual short form of a number by character code, or gives NaN for the full rules to judge. */
function scanShortNumber(text: string, fractionAllowed: boolean): number {
  const length = text.length;
  const start = text.charCodeAt(0) === MINUS ? 1 : 0;
  if (length === start || length - start > EXACT_DIGITS) return NaN;
  let digits = 0;
  let point = -1;
  for (let index = start; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code >= ZERO && code <= ZERO + 9) digits = digits * 10 + (code - ZERO);
    else if (code === POINT && fractionAllowed && point < 0 && index > start) point = index;
    else return NaN;
  }
  // Both operands are exact, so the division rounds just as parsing would.
  const size = point < 0 ? digits : digits / POWERS_OF_TEN[length - point - 1]!;
  return start === 1 ? -size : size;
}

/** Reads a whole number, refusing anything that a double would round. */
function readInt(cell: unknown): number | Refusal {
  // Adding zero turns -0 into 0.
  return Number.isSafeInteger(cell) ? (cell as number) + 0 : convertToInt(cell);
}

function convertToInt(cell: unknown): number | Refusal {
  if (typeof cell === "string") {
    const short = scanShortNumber(cell, false);
    if (!Number.isNaN(short)) return short + 0;
    const whole = WHOLE_TEXT.exec(cell.trim());
    return whole === null ? NOT_WHOLE : safeInt(Number(whole[1]));
  }
  if (typeof cell === "bigint") return safeInt(Number(cell));
  return Number.isInteger(cell) ? UNSAFE_INT : NOT_WHOLE;
}

function safeInt(value: number): number | Refusal {
  return Number.isSafeInteger(value) ? value + 0 : UNSAFE_INT;
}

function readBigint(cell: unknown): bigint | Refusal {
  if (typeof cell === "bigint") return cell;
  if (typeof cell === "string") {
    const whole = WHOLE_TEXT.exec(cell.trim());
    if (whole === null) return NOT_WHOLE;
    const digits = whole[1]!;
    const isTooLong =
      digits.length > MOST_BIGINT_DIGITS && digits.replace(/^[+-]/, "").length > MOST_BIGINT_DIGITS;
    return isTooLong ? TOO_LONG : BigInt(digits);
  }
  if (Number.isSafeInteger(cell)) return BigInt(cell as number);
  return Number.isInteger(cell) ? UNSAFE_FLOAT : NOT_WHOLE;
}

function readFloat(cell: unknown): number | Refusal {
  return Number.isFinite(cell) ? (cell as number) : convertToFloat(cell);
}

function convertToFloat(cell: unknown): number | Refusal {
  if (typeof cell === "bigint") return convertToFloat(String(cell));
  if (typeof cell !== "string") return NOT_NUMBER;
  const short = scanShortNumber(cell, true);
  if (!Number.isNaN(short)) return short;
  const text = cell.trim();
  if (!FLOAT_TEXT.test(text)) return NOT_NUMBER;
  const value = Number(text);
  if (!Number.isFinite(value) || (value === 0 && /^[^eE]*[1-9]/.test(text))) return ROUNDED;
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER || !WHOLE_TEXT.test(text)) return value;
  // A long fraction means its nearest float, but a long whole number is a count or an id.
  return survivesAsDouble(text) || readBigint(text) === BigInt(value) ? value : ROUNDED;
}

export const intCodec: Codec<number> = {
  name: "int",
  facts: {
    category: "integer",
    valueType: "number",
    mayLookNumeric: true,
    jsonSchema: undefined,
    toBytes: undefined,
  },
  expected: NOT_WHOLE.expected,
  read: readInt,
};
export const bigintCodec: Codec<bigint> = {
  name: "bigint",
  facts: {
    category: "integer",
    valueType: "bigint",
    mayLookNumeric: true,
    jsonSchema: { type: "string", pattern: "^-?\\d+$" },
    toBytes: undefined,
  },
  expected: NOT_WHOLE.expected,
  read: readBigint,
};
export const floatCodec: Codec<number> = {
  name: "float",
  facts: {
    category: "float",
    valueType: "number",
    mayLookNumeric: true,
    jsonSchema: undefined,
    toBytes: undefined,
  },
  expected: NOT_NUMBER.expected,
  read: readFloat,
};
