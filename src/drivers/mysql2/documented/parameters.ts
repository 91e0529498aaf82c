import { asBuffer } from "../../../columns/binary.ts";
import { plainValue } from "../../../dialects/mysql/driving.ts";
import { DecimalParameter } from "../../../dialects/mysql/values/parameters.ts";
import type { Parameter } from "../../../sql/notation.ts";
import type { TypedParameters } from "../native.ts";

/** The most that a request takes beside its text and values, and that a value takes beside its content. */
const [REQUEST_OVERHEAD, VALUE_OVERHEAD] = [16, 16];

/** Whether mysql2 would misstate the value's type: it binds a whole number as a double, and a bigint as text. */
export function needsType(value: Parameter): boolean {
  return typeof value === "bigint" || Number.isSafeInteger(value) || value instanceof Uint8Array;
}

/** The value as `execute` takes it. Without `types`, it must not be one that needs a type. */
export function bindable(value: Parameter, types: TypedParameters | undefined, writesUtc: boolean): unknown {
  // mysql2 writes a Date in the pool's time zone, which no option of a query overrides.
  if (typeof value === "string" || (value instanceof Date && writesUtc)) return value;
  if (types === undefined || !needsType(value)) return plainValue(value);
  if (value instanceof DecimalParameter) return types.NEWDECIMAL(plainValue(value));
  if (value instanceof Uint8Array) return types.BLOB(asBuffer(value));
  if (typeof value !== "bigint" || BigInt.asIntN(64, value) === value) return types.LONGLONG(value);
  return BigInt.asUintN(64, value) === value
    ? types.LONGLONG.unsigned(value)
    : types.NEWDECIMAL(String(value));
}

/** The size of a request, or slightly more. */
export function requestBytes(text: string, values: readonly Parameter[]): number {
  let bytes = REQUEST_OVERHEAD + Buffer.byteLength(text) + values.length * VALUE_OVERHEAD;
  for (const value of values) {
    if (typeof value === "string" || value instanceof Uint8Array) bytes += Buffer.byteLength(value);
    else if (typeof value === "bigint") bytes += String(value).length;
    else if (value === null) bytes -= VALUE_OVERHEAD / 2;
  }
  return bytes;
}
