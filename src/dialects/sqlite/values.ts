import { kindOf } from "../../base/show.ts";
import { formatInstant } from "../../columns/calendar.ts";
import type { Cell } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import type { Parameter, Statement } from "../../sql/notation.ts";

const whole = new BigInt64Array([1n]);
const halves = new Int32Array(whole.buffer);
const LOW = halves[0] === 1 ? 0 : 1;
const HIGH = 1 - LOW;

/** Makes each integer a number where that is safe, in place. SQLite gives them all as bigints, so that none is rounded. */
export function narrowIntegers(cells: unknown[]): Cell[] {
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at];
    if (typeof cell !== "bigint") continue;
    // Reading the halves from memory is several times faster than Number(cell).
    whole[0] = cell;
    const low = halves[LOW]!;
    const high = halves[HIGH]!;
    if (high === low >> 31) cells[at] = low;
    else {
      const value = high * 2 ** 32 + (low >>> 0);
      if (Number.isSafeInteger(value)) cells[at] = value;
    }
  }
  return cells as Cell[];
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** A parameter as better-sqlite3 must have it. It binds every number as a float, which a TEXT column would store as "4711.0". */
export function nativeValue(value: Parameter): Parameter {
  if (typeof value === "number") return Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof value === "boolean") return value ? 1n : 0n;
  if (typeof value === "bigint" && !fitsInt64(value)) {
    throw new RowcastError(
      "INVALID_PARAMETER",
      "A bigint parameter is beyond SQLite's 64 bits. Bind its digits as text.",
    );
  }
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value;
  if (value instanceof Date) return formatInstant(value.getTime());
  // As an argument, better-sqlite3 would take it for several parameters.
  throw new RowcastError("INVALID_PARAMETER", `SQLite cannot store ${kindOf(value)}. Write it as JSON text.`);
}

/** A statement whose values better-sqlite3 can take as they are. */
export interface NativeValuesStatement extends Statement {
  readonly isNative: true;
}

/** Far below what would overflow the stack. */
const MOST_SPREAD_VALUES = 2000;

/** The arguments that bind a statement's values. better-sqlite3 reads arguments much faster than an array's items. */
export function nativeArguments(statement: Statement): readonly unknown[] {
  const { values } = statement;
  const native = (statement as NativeValuesStatement).isNative ? values : values.map(nativeValue);
  return native.length <= MOST_SPREAD_VALUES ? native : [native];
}
