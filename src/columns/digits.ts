/** A decimal number as text: `whole` has no leading zeros, `fraction` is as it was written. */
export interface Digits {
  readonly negative: boolean;
  readonly whole: string;
  readonly fraction: string;
}

const DECIMAL_TEXT = /^([+-]?)(?:(\d+)(?:\.(\d*))?|\.(\d+))(?:[eE]([+-]?\d+))?$/;
/** Keeps "1e999999999" from being spelled out. */
const LARGEST_EXPONENT = 1000;
const ZERO = 48;

/** Reads decimal text, with or without an exponent, keeping every digit. */
export function parseDigits(text: string): Digits | undefined {
  const match = DECIMAL_TEXT.exec(text);
  if (match === null) return undefined;
  let whole = match[2] ?? "";
  let fraction = match[3] ?? match[4] ?? "";
  if (match[5] !== undefined) {
    const exponent = Number(match[5]);
    if (Math.abs(exponent) > LARGEST_EXPONENT) return undefined;
    const point = whole.length + exponent;
    const all = "0".repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, "0");
    whole = all.slice(0, Math.max(0, point));
    fraction = all.slice(whole.length);
  }
  whole = whole.replace(/^0+/, "");
  return { negative: match[1] === "-" && (whole !== "" || /[1-9]/.test(fraction)), whole, fraction };
}

/** The digits of a number (its shortest round-trip form), a bigint or numeric text. */
export function digitsOf(cell: unknown): Digits | undefined {
  if (typeof cell === "string") return parseDigits(cell.trim());
  return typeof cell === "number" || typeof cell === "bigint" ? parseDigits(String(cell)) : undefined;
}

export function formatDigits({ negative, whole, fraction }: Digits): string {
  return `${negative ? "-" : ""}${whole || "0"}${fraction === "" ? "" : `.${fraction}`}`;
}

export function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (end > 0 && digits.charCodeAt(end - 1) === ZERO) end--;
  return digits.slice(0, end);
}

/** Rounds half away from zero. With negative `places`, it rounds to tens, hundreds and so on. */
export function roundDigits({ negative, whole, fraction }: Digits, places: number): Digits {
  const all = whole + fraction.padEnd(places, "0");
  const kept = whole.length + places;
  const units = BigInt(`0${all.slice(0, Math.max(0, kept))}`) + ((all[kept] ?? "0") >= "5" ? 1n : 0n);
  return parseDigits(`${negative ? "-" : ""}${units}e${-places}`)!;
}

/** One spelling for each numeric value: "1.50", 1.5 and "15e-1" all give "1.5". */
export function shortestDigits(cell: unknown): string | undefined {
  const digits = digitsOf(cell);
  return digits && formatDigits({ ...digits, fraction: withoutTrailingZeros(digits.fraction) });
}

/** Whether numeric text comes back with the same value from a double. */
export function survivesAsDouble(text: string): boolean {
  const digits = shortestDigits(text);
  return digits !== undefined && digits === shortestDigits(Number(text));
}
