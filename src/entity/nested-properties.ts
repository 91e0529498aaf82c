import type { Class } from "../columns/column-type.ts";

const byPrototype = new WeakMap<object, Set<string>>();

/** Records the properties that a `nest` sets on a class's instances, which are data although the class does not declare them. */
export function noteNestedProperties({ prototype }: Class, names: readonly string[]): void {
  byPrototype.set(prototype, new Set([...(byPrototype.get(prototype) ?? []), ...names]));
}

/** Those of an object's own properties that some `nest` of its class, or of a base, sets. */
export function nestedPropertiesOf(object: object): string[] {
  const names = new Set<string>();
  for (let level = Object.getPrototypeOf(object); level !== null; level = Object.getPrototypeOf(level))
    for (const name of byPrototype.get(level) ?? []) if (Object.hasOwn(object, name)) names.add(name);
  return [...names];
}
