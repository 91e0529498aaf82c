import { setOwn } from "../base/objects.ts";
import { aBoolean, checkOptions } from "../base/options.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { visiblePartsOf } from "./parts.ts";
import { jsonIn, withEveryDigit } from "./paths/get-path.ts";
import { extendPath } from "./paths/path-syntax.ts";
import { checkObject, nested } from "./types/members.ts";

/**
 * Every single value under its path, without hidden columns. An empty list or object counts as a value.
 * With `parseJson`, text that holds a JSON object or array is opened too.
 *
 * @example flatten(order) // { id: 1, "lines[0].price": "1.50" }
 */
export function flatten(object: object, options?: { readonly parseJson?: boolean }): Record<string, unknown> {
  checkObject("The first argument of flatten()", object);
  checkOptions("flatten()", options, { parseJson: aBoolean });
  const flat: Record<string, unknown> = {};
  function add(given: unknown, declared: ColumnType | undefined, path: string): void {
    const parsed = options?.parseJson ? jsonIn(given) : undefined;
    const value = parsed ?? withEveryDigit(given);
    const inside = visiblePartsOf(value, parsed ? undefined : declared);
    if (inside === undefined) setOwn(flat, path, value);
    else if (inside.parts.length === 0 && path !== "") setOwn(flat, path, inside.isList ? [] : {});
    else {
      nested(() => {
        for (const part of inside.parts) add(part.value, part.type, extendPath(path, part.step));
      });
    }
  }
  add(object, undefined, "");
  return flat;
}
