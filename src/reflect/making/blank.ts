import { kindOf } from "../../base/show.ts";
import type { Class, ColumnType } from "../../columns/column-type.ts";
import { type EntityModel, embeddedModel, isClass, modelOf } from "../../entity/model.ts";
import { variantValue } from "../../entity/variants.ts";
import { RowcastError } from "../../errors.ts";
import { isCustom, partsOf } from "../parts.ts";
import { instantiate } from "./instantiate.ts";

/** `T`, where a value that has no empty form, such as a number or a date, may be null. */
export type Blank<T> = { [K in keyof T]: BlankValue<T[K]> };
type BlankValue<V> = V extends readonly unknown[] | Uint8Array | ((...args: never[]) => unknown) | undefined
  ? V
  : V extends Date
    ? V | null
    : V extends object
      ? Blank<V> | null
      : V | null;

/** Null, unless the column is not nullable and its type has an empty value. Zero and false are data, not blanks. */
export function blankValue(type: ColumnType, enclosing: readonly EntityModel[] = []): unknown {
  if (type.spec.nullable) return null;
  const { category, valueType } = type.spec.codec.facts;
  if (category === "text") return "";
  if (valueType === "unknown[]") return [];
  if (valueType === "Uint8Array") return new Uint8Array();
  const model = embeddedModel(type);
  return model === undefined || enclosing.includes(model) ? null : blankObject(model, enclosing);
}

function blankObject(model: EntityModel, enclosing: readonly EntityModel[]): object {
  return instantiate(model, ({ type, relation, isDiscriminator }) => {
    if (isDiscriminator && model.variant !== undefined) return variantValue(model);
    return relation ? undefined : blankValue(type, [...enclosing, model]);
  });
}

/** A null object: text is "", lists are empty, embedded objects are blank, and all else, or what is nullable, is null. */
export function blank<T>(entity: Class<T>): Blank<T> {
  if (!isClass(entity))
    throw new RowcastError("INVALID_ARGUMENT", `blank() needs a class, got ${kindOf(entity)}.`);
  return blankObject(modelOf(entity), []) as Blank<T>;
}

function isEmpty(value: unknown): boolean {
  if (typeof value === "string") return value.trim() === "";
  return value === null || value === undefined || (value instanceof Uint8Array && value.length === 0);
}

/**
 * Whether every value, at any depth, is null, undefined, blank text or empty. Zero and false are not blank.
 *
 * @example rows.filter((row) => !isBlank(row))
 */
export function isBlank(object: unknown): boolean {
  const pending: { value: unknown; type?: ColumnType | undefined }[] = [{ value: object }];
  const seen = new Set<unknown>();
  for (const { value, type } of pending) {
    if (isEmpty(value) || seen.has(value)) continue;
    seen.add(value);
    const inside = partsOf(value, isCustom(type) && Array.isArray(value) ? undefined : type);
    if (inside === undefined) return false;
    // A variant's discriminator says what the object is, not what it holds.
    const implied = inside.model?.variant === undefined ? undefined : inside.model.discriminator!.name;
    for (const part of inside.parts) if (part.step !== implied) pending.push(part);
  }
  return true;
}
