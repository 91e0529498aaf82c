import { isPlainObject, isRecord, setOwn } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import { type Class, ColumnType, type Shape, type ShapeValue } from "../../columns/column-type.ts";
import { type EntityModel, isClass, modelOf } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import { givenValue } from "../../mapping/values.ts";
import {
  assign,
  checkObject,
  dataMember,
  findMember,
  membersOf,
  modelOfValue,
  settled,
} from "../types/members.ts";
import { cloneValue } from "./clone.ts";
import { COPIED, convertFor } from "./create.ts";
import { gathererOf } from "./gather.ts";

function copyIntoInstance(from: object, to: object, model: EntityModel): void {
  const values = gathererOf(model)(from);
  const changes = membersOf(model).flatMap((member, at) => {
    const { type, inferred } = member;
    const value = values[at];
    if (value === undefined || (value === null && inferred && !type.spec.nullable)) return [];
    const given = value === null && type.spec.default ? type.converter.readNull() : value;
    return { member, value: convertFor(model, member, given, { conversion: COPIED }) };
  });
  for (const { member, value } of changes) assign(model, member, to, value);
}

function copyIntoData(from: object, to: Record<string, unknown>): void {
  const model = modelOfValue(from);
  for (const key of Object.keys(to)) {
    const member = model && findMember(model, key);
    const value = member ? givenValue(member, from) : dataMember(from, key);
    if (value !== undefined) setOwn(to, key, cloneValue(value, member?.type));
  }
}

/**
 * Copies same-named properties into a new instance of a class, or into an existing object, and returns that.
 * Each value is converted by the receiving column's type. If one is refused, nothing is changed.
 *
 * @example copy(user, UserSummary)
 */
export function copy<T>(from: object, to: Class<T>): T;
export function copy<S extends Shape>(from: object, to: S): ShapeValue<S>;
export function copy<T extends object>(from: object, to: T): T;
export function copy(from: object, to: object): unknown {
  checkObject("The first argument of copy()", from);
  if (isClass(to) || (isPlainObject(to) && Object.values(to)[0] instanceof ColumnType)) {
    const model = modelOf(to as Class | Shape);
    if (model.properties.length === 0) throw nothingToCopyInto(`the class ${model.name}`);
    return settled(COPIED.build(model, from), model.name, from);
  }
  const model = modelOfValue(to);
  if (model !== undefined) copyIntoInstance(from, to, model);
  else if (isRecord(to) && Object.keys(to).length > 0 && !Object.isFrozen(to)) copyIntoData(from, to);
  else throw nothingToCopyInto(kindOf(to));
  return to;
}

function nothingToCopyInto(target: string): RowcastError {
  return new RowcastError(
    "INVALID_ARGUMENT",
    `copy() needs a class or an object with properties to set, got ${target} without any. For all of an object's data, use clone() or toPlain().`,
  );
}
