import { kindOf } from "../base/show.ts";
import { MOST_DIMENSIONS } from "../columns/array-literal.ts";
import { EARLIEST_MS, LATEST_MS } from "../columns/calendar.ts";
import { RowcastError } from "../errors.ts";
import { Fragment, TypedValue } from "./fragment.ts";
import type { Notation, Parameter } from "./notation.ts";

/** Why a value cannot be bound. It never quotes the value, which may be a secret. */
function objection(value: unknown, notation: Notation, depth: number): string | undefined {
  switch (typeof value) {
    case "string":
      return value.isWellFormed()
        ? undefined
        : "is text with half of a surrogate pair, which UTF-8 cannot store";
    case "number":
      return Number.isNaN(value) ? "is NaN" : undefined;
    case "bigint":
    case "boolean":
      return undefined;
    case "undefined":
      return "is undefined. For NULL, pass null";
  }
  if (value === null || value instanceof Uint8Array) return undefined;
  if (value instanceof Date) {
    return value.getTime() >= EARLIEST_MS && value.getTime() <= LATEST_MS
      ? undefined
      : "is not a valid Date from the years 0 to 9999";
  }
  if (!Array.isArray(value) || depth >= MOST_DIMENSIONS)
    return `is ${kindOf(value)}. For JSON, use sql.value(value, t.json())`;
  if (!notation.bindsArrays)
    return 'is an array that does not follow "in". For a list column, use sql.value(value, t.list(…))';
  for (const item of value) {
    const found = objection(item, notation, depth + 1);
    if (found !== undefined) return `has an item that ${found}`;
  }
  return undefined;
}

/** What `sql.value` wrapped, or the value itself. */
export function unwrapTyped(value: unknown): unknown {
  const inner =
    value instanceof Fragment && value.values.length === 1 && value.texts.join("") === ""
      ? value.values[0]
      : value;
  return inner instanceof TypedValue ? inner : value;
}

/** Checks a value for binding. `name` is its position from 1, or its `:name`. */
export function toParameter(value: unknown, name: string | number, notation: Notation): Parameter {
  if (value instanceof TypedValue)
    return value.cell === null ? null : notation.parameter(value.type, value.cell);
  const found = objection(value, notation, 0);
  if (found === undefined) return value as Parameter;
  throw new RowcastError("INVALID_PARAMETER", `Parameter ${name} ${found}.`);
}

/** Checks the items of a list that follows `in`. */
export function toListItems(list: Iterable<unknown>, name: string | number, notation: Notation): Parameter[] {
  return Array.from(list, (item) => {
    if (!Array.isArray(item))
      return toParameter(unwrapTyped(item), `${name}, a list, has an item that`, notation);
    throw new RowcastError(
      "INVALID_PARAMETER",
      `Parameter ${name} is a list of arrays. Build rows of values with sql.join().`,
    );
  });
}
