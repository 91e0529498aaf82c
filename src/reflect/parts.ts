import type { ColumnType } from "../columns/column-type.ts";
import type { EntityModel } from "../entity/model.ts";
import { nestedPropertiesOf } from "../entity/nested-properties.ts";
import { givenValue } from "../mapping/values.ts";
import { findMember, isOrdinary, membersOf, modelOfValue } from "./types/members.ts";

/** One item of a list or one member of an object. */
export interface Part {
  readonly step: string | number;
  readonly value: unknown;
  /** Undefined in undeclared data. */
  readonly type: ColumnType | undefined;
  readonly hidden: boolean;
}

export interface Parts {
  readonly isList: boolean;
  readonly model: EntityModel | undefined;
  readonly parts: Part[];
}

export function isCustom(
  type: ColumnType | undefined,
): type is ColumnType & { spec: { codec: { name: "custom" } } } {
  return type?.spec.codec.name === "custom";
}

/** What a value is made of, without its undefined members. Undefined for a single value, which a custom type's always is. */
export function partsOf(value: unknown, type: ColumnType | undefined): Parts | undefined {
  if (typeof value !== "object" || value === null || isCustom(type)) return undefined;
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    const element = type?.spec.element;
    const hidden = element?.spec.hidden === true;
    const parts = Array.from(value as Iterable<unknown>, (item, step) => ({
      step,
      value: item,
      type: element,
      hidden,
    }));
    return { isList: true, model: undefined, parts };
  }
  const model = modelOfValue(value, type);
  if (model === undefined && !isOrdinary(value)) return undefined;
  const parts = model
    ? declaredParts(model, value)
    : Object.entries(value).map(([step, member]) => ({
        step,
        value: member,
        type: undefined,
        hidden: false,
      }));
  const isData = (part: Part): boolean => part.value !== undefined && typeof part.value !== "function";
  return { isList: false, model, parts: parts.filter(isData) };
}

function declaredParts(model: EntityModel, object: object): Part[] {
  // An instance of a subclass may hide more than the class that its column declares.
  const actual = modelOfValue(object) ?? model;
  const parts: Part[] = membersOf(model).map((member) => ({
    step: member.key,
    value: givenValue(member, object),
    type: member.type,
    hidden: member.type.spec.hidden || findMember(actual, member.name)?.type.spec.hidden === true,
  }));
  for (const step of nestedPropertiesOf(object))
    if (findMember(actual, step) === undefined)
      parts.push({ step, value: (object as Record<string, unknown>)[step], type: undefined, hidden: false });
  return parts;
}

/** `partsOf` without the hidden columns. */
export function visiblePartsOf(value: unknown, type: ColumnType | undefined): Parts | undefined {
  const all = partsOf(value, type);
  return all && { ...all, parts: all.parts.filter(({ hidden }) => !hidden) };
}
