import { kindOf, show } from "../../base/show.ts";
import { type Digits, digitsOf, withoutTrailingZeros } from "../../columns/digits.ts";
import { hasTimeOfDay, isComparedAsRead } from "../../columns/facts.ts";
import { RowcastError } from "../../errors.ts";
import { isCustom } from "../parts.ts";
import { type Located, locate } from "../paths/get-path.ts";
import { parsePath } from "../paths/path-syntax.ts";
import type { CheckPath } from "../paths/path-types.ts";

type Unsigned<P extends string> = P extends `-${infer Path}` ? Path : P;

function compareSingles<V>(a: V, b: V): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

function compareDigits(a: Digits, b: Digits): number {
  if (a.negative !== b.negative) return a.negative ? -1 : 1;
  const [x, y] = a.negative ? [b, a] : [a, b];
  return (
    compareSingles(x.whole.length, y.whole.length) ||
    compareSingles(x.whole, y.whole) ||
    compareSingles(withoutTrailingZeros(x.fraction), withoutTrailingZeros(y.fraction))
  );
}

/** What a value is ordered by; null if it has no place in the order. */
function sortKey({ value, type }: Located): unknown {
  if (value === null || value === undefined || Number.isNaN(value)) return null;
  if (value instanceof Date) return sortKey({ value: value.getTime(), type: undefined });
  if (isCustom(type) && typeof value === "object")
    return sortKey({ value: type.spec.codec.store!(value), type: undefined });
  const codec = type?.spec.codec;
  const text = codec && isComparedAsRead(codec.facts) ? codec.read(value) : null;
  if (typeof text !== "string") return value;
  // With its Z, a whole second would come after its fractions.
  return hasTimeOfDay(codec!.facts) ? text.replace(/Z$/, "") : text;
}

function isNumeric(value: unknown): boolean {
  return typeof value === "number" || typeof value === "bigint";
}

function compareValues(first: Located, second: Located, path: string): number {
  const [a, b] = [sortKey(first), sortKey(second)];
  if (a === null || b === null) return compareSingles(a === null, b === null);
  if (
    first.type?.spec.codec.facts.category === "decimal" ||
    second.type?.spec.codec.facts.category === "decimal"
  ) {
    const [x, y] = [digitsOf(a), digitsOf(b)];
    if (x && y) return compareDigits(x, y);
  }
  if (a instanceof Uint8Array && b instanceof Uint8Array) return Buffer.compare(a, b);
  const isAlike = typeof a === typeof b && (typeof a === "string" || typeof a === "boolean");
  if (isAlike || (isNumeric(a) && isNumeric(b))) return compareSingles(a, b);
  throw new RowcastError(
    "INVALID_VALUE",
    `compareBy() cannot order ${kindOf(first.value)} and ${kindOf(second.value)} at ${show(path)}. Give a path to single values of one kind.`,
  );
}

/**
 * A comparison for `sort`, by each path in turn. A leading `-` reverses a path. Decimals are ordered as
 * numbers, text by its UTF-16 code units, and nulls last when ascending.
 *
 * @example tracks.sort(compareBy("album.title", "-unitPrice"))
 */
export function compareBy<T, P extends string = string>(
  ...paths: (P & CheckPath<T, Unsigned<P>>)[]
): (a: T, b: T) => number {
  if (paths.length === 0) throw new RowcastError("INVALID_ARGUMENT", "compareBy() needs at least one path.");
  const keys = paths.map((path: string) => {
    const descends = typeof path === "string" && path.startsWith("-");
    return { path, descends, steps: parsePath(descends ? path.slice(1) : path) };
  });
  return (a, b) => {
    for (const { path, descends, steps } of keys) {
      const order = compareValues(locate(a, steps, path), locate(b, steps, path), path);
      if (order !== 0) return descends ? -order : order;
    }
    return 0;
  };
}
