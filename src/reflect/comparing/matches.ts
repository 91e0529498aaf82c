import { isPlainObject } from "../../base/objects.ts";
import { kindOf, show } from "../../base/show.ts";
import { Refusal } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import { GIVEN } from "../making/create.ts";
import { type Located, locate } from "../paths/get-path.ts";
import { parsePath } from "../paths/path-syntax.ts";
import type { ValueAt } from "../paths/path-types.ts";
import { plainValue } from "../plain.ts";
import { checkObject } from "../types/members.ts";
import { equalValues } from "./equals.ts";

/** A value, a pattern or a predicate. */
type Rule<V> = ((value: V) => boolean) | RegExp | string | number | bigint | boolean | object | null;

/** A path may continue into JSON text, of which the compiler knows nothing. */
type Tested<V> = [V] extends [{ readonly "~noSuchPath": true }] ? unknown : V;

function passes({ value, type }: Located, rule: unknown, path: string): boolean {
  if (typeof rule === "function") return Boolean(rule(value));
  if (value === null || value === undefined || rule === null) return (value ?? null) === rule;
  if (rule instanceof RegExp) {
    const plain = typeof value === "object" ? plainValue(value, type, path) : value;
    // Unlike `test`, `search` keeps no position between calls.
    return typeof plain !== "object" && String(plain).search(rule) >= 0;
  }
  if (equalValues(value, rule, type)) return true;
  const wanted = type && GIVEN.acceptorOf(type)(rule);
  return type !== undefined && !(wanted instanceof Refusal) && equalValues(value, wanted, type);
}

/**
 * Whether the value at every path passes its rule: a value, converted and compared as the column would;
 * a pattern for its text; or a predicate. A path may continue into JSON that a string holds.
 *
 * @example matches(order, { status: "paid", "customer.email": /@example\.com$/, total: (total) => total !== "0.00" })
 */
export function matches<T extends object, P extends string>(
  object: T,
  rules: { readonly [K in P]: Rule<Tested<ValueAt<T, K>>> },
): boolean {
  checkObject("The first argument of matches()", object);
  if (!isPlainObject(rules)) {
    const got = kindOf(rules);
    throw new RowcastError("INVALID_ARGUMENT", `matches() needs an object of rules by path, got ${got}.`);
  }
  // All paths are followed first, so that a wrong one is an error whatever the data.
  const tests = Object.entries(rules).map(([path, rule]) => {
    if (rule !== undefined) return { place: locate(object, parsePath(path), path, true), rule, path };
    const cure = "Leave it out, or give null to ask for no value.";
    throw new RowcastError("INVALID_ARGUMENT", `The rule for ${show(path)} is undefined. ${cure}`);
  });
  return tests.every(({ place, rule, path }) => passes(place, rule, path));
}
