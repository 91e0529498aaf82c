import { isPlainObject } from "../base/objects.ts";
import type { Class, ColumnType } from "../columns/column-type.ts";
import { t } from "../columns/t.ts";
import { messageOf, RowcastError } from "../errors.ts";
import { lineageOf } from "./declarations.ts";

const TYPES_BY_CONSTRUCTOR = new Map<unknown, () => ColumnType>([
  [String, t.text],
  [Number, t.float],
  [Boolean, t.boolean],
  [BigInt, t.bigint],
  [Date, t.datetime],
  [Uint8Array, t.bytes],
]);

/** The type for `@column()`, from what `emitDecoratorMetadata` recorded; undefined if that does not say. */
export function typeFromMetadata(prototype: object, name: string): ColumnType | undefined {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: object, name: string): unknown };
  return TYPES_BY_CONSTRUCTOR.get(getMetadata?.("design:type", prototype, name))?.();
}

/** The type of a plain class's field; undefined for what is not data, such as a function or a Map. */
export function typeFromValue(initial: unknown): ColumnType | undefined {
  if (initial === null || initial === undefined) return t.unknown().nullable();
  if (Array.isArray(initial)) return t.list(t.unknown().nullable());
  if (initial instanceof Uint8Array) return t.bytes();
  if (isPlainObject(initial)) return t.json();
  const made: unknown = Object.getPrototypeOf(initial)?.constructor;
  const known = TYPES_BY_CONSTRUCTOR.get(made);
  if (known) return known();
  const isOwnClass =
    Object.prototype.toString.call(initial) === "[object Object]" &&
    (made as Class | undefined)?.length === 0;
  return isOwnClass ? t.embedded(made as Class) : undefined;
}

/** The fields of `new Class()` with their initial values. An accessor pair stands in for its `_field`. */
export function initialValues(entity: Class): Map<string, unknown> {
  let instance: Record<string, unknown>;
  try {
    instance = new (entity as new () => Record<string, unknown>)();
  } catch (cause) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      `The columns of ${entity.name} are found by calling new ${entity.name}(), which failed: ${messageOf(cause)}. Declare them with @column or defineEntity, and give a "construct" option if the constructor needs arguments.`,
      { cause },
    );
  }
  const accessors = new Set(lineageOf(entity).flatMap((level) => accessorPairsOf(level.prototype)));
  const fields = Object.keys(instance).map((name) =>
    name[0] === "_" && accessors.has(name.slice(1)) ? name.slice(1) : name,
  );
  return new Map([...fields, ...accessors].map((name) => [name, valueIfReadable(instance, name)]));
}

export function accessorPairsOf(prototype: object): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([, descriptor]) => descriptor.get && descriptor.set)
    .map(([name]) => name);
}

/** A getter may depend on fields that a blank instance has not got yet. */
function valueIfReadable(instance: Record<string, unknown>, name: string): unknown {
  try {
    return instance[name];
  } catch {
    return undefined;
  }
}
