import { type Codec, type Refusal, refuse, refuseUnrounded } from "./codec.ts";
import {
  type Digits,
  digitsOf,
  formatDigits,
  roundDigits,
  shortestDigits,
  withoutTrailingZeros,
} from "./digits.ts";
import { POWERS_OF_TEN } from "./numbers.ts";

const NOT_DECIMAL = refuse("a decimal number");
/** A float is noise when this many digits after the last place are all 0, or all 9. */
const NOISE_PLACES = 4;
/** Below this many units of the last place, scaling a float errs far less than noise does. */
const EXACTLY_SCALED = 1e10;
const [MINUS, POINT, ZERO] = [45, 46, 48];

function decimalPattern(precision: number | undefined, scale = 0): string {
  if (precision === undefined) return "^-?\\d+(\\.\\d+)?$";
  const whole = precision === scale ? "0" : `\\d{1,${precision - scale}}`;
  return `^-?${whole}${scale === 0 ? "" : `(\\.\\d{1,${scale}})?`}$`;
}

/** Exact decimal digits as text. As in SQL, a precision without a scale means whole numbers. */
export function decimalCodec(precision: number | undefined, scale: number | undefined): Codec<string> {
  const any: Codec<string> = {
    name: "decimal",
    facts: {
      category: "decimal",
      valueType: "string",
      mayLookNumeric: true,
      jsonSchema: { type: "string", pattern: decimalPattern(precision, scale) },
      toBytes: undefined,
    },
    expected: NOT_DECIMAL.expected,
    read: readAnyDecimal,
    equals: equalDecimals,
  };
  if (precision === undefined) return any;
  return {
    ...any,
    read: scaledReader(precision, scale ?? 0, false),
    whenRounded: { ...any, read: scaledReader(precision, scale ?? 0, true) },
  };
}

function equalDecimals(a: string, b: string): boolean {
  if (a === b) return true;
  const digits = shortestDigits(a);
  return digits !== undefined && digits === shortestDigits(b);
}

function readAnyDecimal(cell: unknown): string | Refusal {
  const digits = digitsOf(cell);
  return digits === undefined ? NOT_DECIMAL : formatDigits(digits);
}

function scaledReader(
  precision: number,
  scale: number,
  rounds: boolean,
): (cell: unknown) => string | Refusal {
  const wholePlaces = precision - scale;
  const tooFine = refuseUnrounded(
    scale === 0 ? "a decimal with no fraction" : `a decimal with at most ${scale} decimal places`,
  );
  const tooLarge = refuse(`a decimal with at most ${wholePlaces} digits before the point`);
  const unit = POWERS_OF_TEN[scale] ?? NaN;
  const unitsLimit = Math.min(EXACTLY_SCALED, 10 ** precision);

  function readDigits(cell: unknown): string | Refusal {
    let digits = digitsOf(cell);
    if (digits !== undefined && withoutTrailingZeros(digits.fraction).length > scale) {
      const mayRound = rounds || (typeof cell === "number" && isNoise(digits, scale));
      digits = roundDigits(digits, scale);
      if (!mayRound && digits.whole.length <= wholePlaces) return tooFine;
    }
    if (digits === undefined) return NOT_DECIMAL;
    if (digits.whole.length > wholePlaces) return tooLarge;
    return formatDigits({ ...digits, fraction: digits.fraction.slice(0, scale).padEnd(scale, "0") });
  }

  return (cell) => {
    if (typeof cell === "string" && isPadded(cell, wholePlaces, scale)) return cell;
    if (typeof cell === "number") {
      const scaled = cell * unit;
      const units = Math.round(scaled);
      if (Math.abs(scaled - units) < 5e-5 && Math.abs(units) < unitsLimit) return formatUnits(units, scale);
    }
    return readDigits(cell);
  };
}

/** Whether text already has the form that reading would give it. */
function isPadded(text: string, wholePlaces: number, scale: number): boolean {
  const start = text.charCodeAt(0) === MINUS ? 1 : 0;
  const point = scale === 0 ? text.length : text.length - scale - 1;
  if (point <= start || point - start > wholePlaces) return false;
  if (text.charCodeAt(start) === ZERO && (start === 1 || point > 1)) return false;
  for (let index = start; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (index === point ? code !== POINT : code < ZERO || code > ZERO + 9) return false;
  }
  return true;
}

/** ".00" to ".99": money is by far the most common decimal. */
const CENTS = Array.from({ length: 100 }, (_, cents) => `.${String(cents).padStart(2, "0")}`);

function formatUnits(units: number, scale: number): string {
  if (units < 0) return `-${formatUnits(-units, scale)}`;
  if (scale === 0) return String(units);
  const unit = POWERS_OF_TEN[scale]!;
  const whole = Math.floor(units / unit);
  const rest = units - whole * unit;
  return whole + (scale === 2 ? CENTS[rest]! : `.${String(rest).padStart(scale, "0")}`);
}

/** Whether the digits past the scale are within a ten-thousandth of the last place. */
function isNoise({ fraction }: Digits, scale: number): boolean {
  const excess = withoutTrailingZeros(fraction.slice(scale));
  return (
    excess.startsWith("9".repeat(NOISE_PLACES)) ||
    excess.startsWith("0".repeat(NOISE_PLACES)) ||
    excess === "1".padStart(NOISE_PLACES, "0")
  );
}
