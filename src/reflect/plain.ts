import { isPlainObject, setOwn } from "../base/objects.ts";
import { Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { TOO_DEEP } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";
import { customToPlain } from "./custom-values.ts";
import { isCustom, visiblePartsOf } from "./parts.ts";
import { extendPath } from "./paths/path-syntax.ts";
import type { Plain } from "./paths/path-types.ts";
import { modelOfValue, nested, settled, tooDeep } from "./types/members.ts";

/** Spells bigints, dates and bytes as stored JSON does. */
const { toNested } = t.unknown().converter;

/** JSON data that a schema or a class has revived goes back to what would be stored. */
function storedJson(type: ColumnType, value: unknown): unknown {
  const { write, accept, equals } = type.converter;
  const cell = write(value);
  if (typeof cell === "string") {
    const stored: unknown = JSON.parse(cell);
    // Where a codec's stored form could pass for a value, create() would take it for one.
    const accepted = accept(stored);
    return accepted instanceof Refusal || equals(accepted, accept(value)) ? stored : value;
  }
  // A schema may give what it would not store, such as a bigint. Only a class may have members to keep back.
  const isData = typeof value !== "object" || Array.isArray(value) || isPlainObject(value);
  return cell instanceof Refusal && cell !== TOO_DEEP && isData ? value : cell;
}

/** A value as JSON can hold it. `label` names it in an error. */
export function plainValue(value: unknown, type: ColumnType | undefined, label: string): unknown {
  if (value === null || value === undefined) return null;
  if (isCustom(type) || type?.spec.schema !== undefined) {
    const data = isCustom(type) ? customToPlain(type, value) : storedJson(type!, value);
    if (data === TOO_DEEP) throw tooDeep();
    return plainValue(settled(data, label, value), undefined, label);
  }
  const inside = visiblePartsOf(value, type);
  if (inside === undefined) {
    const cell = toNested(value);
    const { toJSON } = value as { toJSON?: unknown };
    if (cell instanceof Refusal && typeof toJSON === "function")
      return nested(() => plainValue(toJSON.call(value), undefined, label));
    return settled(cell, label, value);
  }
  return nested(() => {
    const plain = (inside.isList ? [] : {}) as Record<string, unknown>;
    for (const part of inside.parts)
      setOwn(plain, String(part.step), plainValue(part.value, part.type, extendPath(label, part.step)));
    return plain;
  });
}

/**
 * An object's declared data and loaded relations, without hidden columns, ready for `JSON.stringify`.
 * Bigints, dates and bytes become text. `typeOf(Class).create` takes it back.
 */
export function toPlain<T>(object: T): Plain<T> {
  return plainValue(object, undefined, modelOfValue(object)?.name ?? "") as Plain<T>;
}
