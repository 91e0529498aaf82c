import { Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { equalData } from "../columns/equality.ts";
import { checkJsonData } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";

// In plain data, a `t.custom` value stands as itself if JSON can hold it, and otherwise as the cell that it
// writes. So a type whose values and cells look alike, such as dollars stored as cents, is never converted twice.

/** The cells that JSON holds as text. */
const SPELLED_CELLS = [t.bytes(), t.bigint(), t.datetime()];

function isJsonData(value: unknown): boolean {
  return !(checkJsonData(value, false) instanceof Refusal);
}

/** A custom value's form in plain data, or a refusal. */
export function customToPlain(type: ColumnType, value: unknown): unknown {
  return isJsonData(value) ? value : type.converter.toNested(value);
}

/** Whether JSON data is one of the type's values: writing and reading it gives data of the same kind. */
function isValue({ spec: { codec } }: ColumnType, given: unknown): boolean {
  const cell = codec.store!(given);
  if (cell instanceof Refusal) return false;
  if (cell === null) return true;
  const back = codec.read(cell);
  return typeof back === typeof given && Array.isArray(back) === Array.isArray(given) && isJsonData(back);
}

/** A custom value from itself or from its form in plain data, or a refusal. */
export function customFromPlain(type: ColumnType, given: unknown): unknown {
  if (!isJsonData(given) || isValue(type, given)) return given;
  const { read } = type.spec.codec;
  const writesGiven = (value: unknown): boolean =>
    !(value instanceof Refusal) && equalData(type.converter.toNested(value), given);
  const value = read(given);
  if (typeof given !== "string" || writesGiven(value)) return value;
  const cells = SPELLED_CELLS.map(({ converter }) => converter.read(given));
  const values = cells.filter((cell) => !(cell instanceof Refusal)).map((cell) => read(cell));
  return values.find(writesGiven) ?? value;
}
