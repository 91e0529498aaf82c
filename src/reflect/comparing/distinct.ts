import { isIterable } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import { asBuffer } from "../../columns/binary.ts";
import { Refusal } from "../../columns/codec.ts";
import { shortestDigits } from "../../columns/digits.ts";
import { isComparedAsRead } from "../../columns/facts.ts";
import { RowcastError } from "../../errors.ts";
import { isCustom, partsOf } from "../parts.ts";
import { type Located, locate } from "../paths/get-path.ts";
import { parsePath } from "../paths/path-syntax.ts";
import type { CheckPath } from "../paths/path-types.ts";
import { equalValues } from "./equals.ts";

const DEEPEST_HASHED = 4;

/** Text that equal values share. Unequal ones may too, so it only narrows the search. */
function hashOf({ value, type }: Located, depth: number): string {
  if (value === null || value === undefined) return "";
  if (isCustom(type)) {
    const cell = type.spec.codec.store!(value);
    return cell instanceof Refusal ? "" : hashOf({ value: cell, type: undefined }, depth);
  }
  const codec = type?.spec.codec;
  if (codec?.facts.category === "decimal") return shortestDigits(value) ?? "";
  if (codec && isComparedAsRead(codec.facts)) return String(codec.read(value));
  if (typeof value !== "object") return String(value);
  if (value instanceof Date) return String(value.getTime());
  if (value instanceof Uint8Array) return asBuffer(value).toString("latin1");
  const inside = depth < DEEPEST_HASHED ? partsOf(value, type) : undefined;
  const parts = inside?.parts.filter(({ step }) => !inside.model?.relations.has(step as string)) ?? [];
  return String(parts.map((part) => `${part.step}:${hashOf(part, depth + 1)}`).sort());
}

/**
 * The first item for each combination of values at these paths, compared as `equals` does. Without paths, whole items are compared.
 *
 * @example distinctBy(customers, "address.city", "name")
 */
export function distinctBy<T, P extends string = never>(
  items: Iterable<T>,
  ...paths: (P & CheckPath<T, P>)[]
): T[] {
  if (!isIterable(items))
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `distinctBy() needs an array of objects, got ${kindOf(items)}.`,
    );
  const routes = paths.length === 0 ? [[]] : paths.map((path) => parsePath(path));
  const seen = new Map<string, Located[][]>();
  return [...items].filter((item) => {
    const key = routes.map((steps, at) => locate(item, steps, paths[at] ?? ""));
    const hash = key.map((place) => hashOf(place, 0)).join("\n");
    const alike = seen.get(hash) ?? [];
    const isKey = (other: Located[]): boolean =>
      key.every(({ value, type }, at) => equalValues(value ?? null, other[at]!.value ?? null, type));
    if (alike.some(isKey)) return false;
    alike.push(key);
    seen.set(hash, alike);
    return true;
  });
}
