import { show } from "../../base/show.ts";
import { Refusal } from "../../columns/codec.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { mayHaveMembers } from "../../columns/facts.ts";
import { LongNumber, parseJson } from "../../columns/json-text.ts";
import { type EntityModel, embeddedModel } from "../../entity/model.ts";
import { variantModels } from "../../entity/variants.ts";
import { givenValue } from "../../mapping/values.ts";
import { isCustom } from "../parts.ts";
import {
  checkObject,
  dataMember,
  findMember,
  inheritedDescriptor,
  type Member,
  modelOfValue,
  unknownMember,
} from "../types/members.ts";
import { invalidPath, parsePath, positionOfStep, type Step } from "./path-syntax.ts";
import type { CheckPath, ValueAt } from "./path-types.ts";

/** A value with the type that declares it, if one does. */
export interface Located {
  readonly value: unknown;
  readonly type: ColumnType | undefined;
}

/** Refuses a step into a column that holds a single value. */
export function checkHasMembers(type: ColumnType | undefined, step: Step, path: string): void {
  if (type === undefined || mayHaveMembers(type.spec.codec.facts)) return;
  throw invalidPath(
    path,
    `asks for ${show(step)} of a t.${type.spec.codec.name}() value, which has no members`,
  );
}

/** A member of a model or of one of its variants. */
export function memberOfAnyVariant(model: EntityModel, name: string): Member | undefined {
  return (
    findMember(model, name) ??
    [...variantModels(model).values()].map((variant) => findMember(variant, name)).find((member) => !!member)
  );
}

/** The object or array that a text spells as JSON; else undefined. */
export function jsonIn(value: unknown): object | undefined {
  if (typeof value !== "string" || !/^\s*[[{]/.test(value)) return undefined;
  const parsed = parseJson(value);
  return parsed instanceof Refusal ? undefined : (parsed as object);
}

/** A number in JSON text that a double would round is given as its digits. */
export function withEveryDigit(value: unknown): unknown {
  return value instanceof LongNumber ? value.digits : value;
}

function stepInto({ value, type }: Located, step: Step, path: string): Located {
  checkHasMembers(type, step, path);
  const element = type?.spec.element;
  const holder = typeof value === "object" && value !== null ? value : undefined;
  if (element !== undefined || Array.isArray(value)) {
    const items = Array.isArray(value) ? value : undefined;
    if (step === "length") return { value: items?.length, type: undefined };
    const position = positionOfStep(step);
    if (position !== undefined) return { value: items?.[position], type: element };
    if (element)
      throw invalidPath(path, `asks for ${show(step)} of a list. Give a position first, as in [0]`);
  }
  const name = String(step);
  // Names are checked below a null too, so a misspelled path fails on every object and not only on some.
  const model = isCustom(type) ? undefined : (modelOfValue(value, type) ?? (type && embeddedModel(type)));
  if (model === undefined) return { value: holder && dataMember(holder, name), type: undefined };
  const member = findMember(model, name);
  if (member) return { value: holder && givenValue(member, holder), type: member.type };
  const instance = holder ?? Object.create(model.class?.prototype ?? null);
  if (inheritedDescriptor(instance, name)?.get)
    return { value: holder && dataMember(holder, name), type: undefined };
  const ofVariant = memberOfAnyVariant((type && embeddedModel(type)) ?? model, name);
  if (ofVariant) return { value: undefined, type: ofVariant.type };
  throw unknownMember(model, name);
}

/** Follows parsed steps. With `throughJson`, a step into text continues in the JSON that it holds. */
export function locate(root: unknown, steps: readonly Step[], path: string, throughJson = false): Located {
  let place: Located = { value: root, type: undefined };
  for (const step of steps) {
    const isText = place.type === undefined ? typeof place.value === "string" : holdsText(place);
    if (throughJson && isText) place = { value: jsonIn(place.value), type: undefined };
    place = stepInto(place, step, path);
  }
  return throughJson ? { value: withEveryDigit(place.value), type: place.type } : place;
}

function holdsText({ value, type }: Located): boolean {
  const { facts } = type!.spec.codec;
  return facts.category === "text" || (typeof value === "string" && mayHaveMembers(facts));
}

/**
 * The value at a path, or undefined if something on the way is null. A name that the class does not declare is an error.
 *
 * @example getPath(order, "lines[0].price")
 */
export function getPath<T extends object, P extends string>(
  object: T,
  path: P & CheckPath<T, P>,
): ValueAt<T, P> {
  checkObject("The first argument of getPath()", object);
  return locate(object, parsePath(path), path).value as ValueAt<T, P>;
}
