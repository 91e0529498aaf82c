// The few functions of JavaScript itself that statements and targets are built with.
import { isPlainObject } from "../../../base/objects.ts";
import { branch, each, eachDeep, equal, not } from "./choice.ts";
import type { Evaluator } from "./evaluator.ts";
import { Builtin, isPrimitive, PARAMETER, Unknown, UnknownList, type Value } from "./value.ts";

/** Text that doubles itself in a few functions would fill the memory. */
const LONGEST_TEXT = 1_000_000;
const STRING_METHODS = new Set(["trim", "trimStart", "trimEnd", "toLowerCase", "toUpperCase"]);

const givesParameter = new Builtin((_, name) => new Unknown(name, PARAMETER));

function onObject(read: (object: object) => Value): Builtin {
  return new Builtin(([given], name) =>
    each(given, (object) => (isPlainObject(object) ? read(object) : new Unknown(name))),
  );
}

const GLOBALS = new Map<string, Value>([
  ["undefined", undefined],
  ["Number", givesParameter],
  ["BigInt", givesParameter],
  ["String", givesParameter],
  ["Boolean", new Builtin(([value]) => value)],
  [
    "Object",
    new Builtin((_, name) => new Unknown(name), {
      freeze: new Builtin(([value]) => value),
      keys: onObject(Object.keys),
      values: onObject(Object.values),
      entries: onObject(Object.entries),
    }),
  ],
]);

export function globalValue(name: string): Value {
  return GLOBALS.has(name) ? GLOBALS.get(name) : new Unknown(name);
}

/** Parts joined into one string, or an unknown that says which part is not known. */
export function concatenate(parts: readonly Value[], name: string, separator: Value = ""): Value {
  return eachDeep([separator, ...parts], (given) => {
    const [between, ...settled] = given as Value[];
    const at = (given as Value[]).findIndex((part) => !isPrimitive(part));
    const text = at < 0 ? settled.map(String).join(String(between)) : undefined;
    if (text !== undefined && text.length <= LONGEST_TEXT) return text;
    const part = (given as Value[])[at];
    return new Unknown(name, PARAMETER, part instanceof Unknown ? part.reason : undefined);
  });
}

const ON_NUMBERS = new Map<string, (a: number, b: number) => Value>([
  ["<", (a, b) => a < b],
  ["<=", (a, b) => a <= b],
  [">", (a, b) => a > b],
  [">=", (a, b) => a >= b],
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
]);

/** `left operator right`, whose source is `name`. */
export function binary(operator: string, left: Value, right: Value, name: string): Value {
  if (/^===?$/.test(operator)) return equal(left, right, name);
  if (/^!==?$/.test(operator)) return not(equal(left, right, name.replace("!=", "==")));
  const compute = ON_NUMBERS.get(operator);
  if (compute === undefined) return new Unknown(name, PARAMETER);
  return each(left, (a) =>
    each(right, (b) => {
      if (typeof a === "number" && typeof b === "number") return compute(a, b);
      if (operator === "+") return concatenate([a, b], name);
      // So that `list.length > 0` and `list.length` agree.
      const isLength = a instanceof Unknown && a.name.endsWith(".length");
      return isLength && operator === ">" && b === 0 ? a : new Unknown(name, PARAMETER);
    }),
  );
}

/** `[...first, ...second]`. */
export function appended(first: Value, second: Value, name: string): Value {
  return each(first, (a) =>
    each(second, (b) => {
      if (Array.isArray(a) && Array.isArray(b)) return [...a, ...b];
      const [unknown, other] = a instanceof Unknown ? [a, b] : [b, a];
      if (!(unknown instanceof Unknown)) return new Unknown(name);
      return Array.isArray(other) && other.length === 0
        ? unknown
        : new Unknown(name, undefined, unknown.reason);
    }),
  );
}

export function stringMember(text: string, name: string): Value {
  if (name === "length") return text.length;
  return STRING_METHODS.has(name) ? new Builtin(() => text[name as "trim"]()) : undefined;
}

export function arrayMember(evaluator: Evaluator, items: readonly Value[], key: string): Value {
  switch (key) {
    case "length":
      return items.length;
    case "map":
      return new Builtin(([map], name) => items.map((item, at) => evaluator.call(map, [item, at], name)));
    case "join":
      return new Builtin(([separator = ","], name) => concatenate(items, name, separator));
    case "filter":
      return new Builtin(([keeps], name) =>
        items.reduce((kept: Value, item) => {
          const itself = (one: Value): Value =>
            branch(
              evaluator.call(keeps, [one], name),
              () => [one],
              () => [],
            );
          return appended(kept, each(item, itself), name);
        }, []),
      );
    default:
      return undefined;
  }
}

/** `list.map`, where the list is unknown. */
export function unknownMap(evaluator: Evaluator, list: Unknown): Builtin {
  return new Builtin(([map], name) => {
    const item =
      list instanceof UnknownList ? list.item : new Unknown(`${list.name}[i]`, list.type?.element?.());
    return new UnknownList(list.name, evaluator.call(map, [item, new Unknown("i", PARAMETER)], name));
  });
}
