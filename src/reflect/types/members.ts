import { isPlainObject, isRecord, memberOf } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import { Refusal, refuse } from "../../columns/codec.ts";
import type { Class, ColumnType } from "../../columns/column-type.ts";
import { invalidValue } from "../../columns/converter.ts";
import { DEEPEST_NESTING, TOO_DEEP } from "../../columns/json-text.ts";
import { t } from "../../columns/t.ts";
import { declarationsOf, lineageOf } from "../../entity/declarations.ts";
import {
  type EntityModel,
  embeddedModel,
  modelOf,
  type PropertyModel,
  type RelationModel,
  unknownProperty,
} from "../../entity/model.ts";
import { variantOfObject } from "../../entity/stored-columns.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import "../../mapping/embedded-codec.ts";
import { gatheredName } from "../../mapping/interpreter.ts";
import { descend } from "../../mapping/values.ts";
import { joinPath } from "../../table/issues.ts";

/** A column or a relation. A relation has the type of an embedded object, or a list of them, so one walk serves both. */
export interface Member extends PropertyModel {
  /** The name in paths and plain data, where a `#private` name has no mark. */
  readonly key: string;
  readonly relation: RelationModel | undefined;
  readonly isDiscriminator: boolean;
}

/** Remembers a function's result for as long as its argument lives. */
export function memoized<K extends object, V>(make: (key: K) => V): (key: K) => V {
  const known = new WeakMap<K, V>();
  return (key) => {
    const found = known.get(key);
    if (found !== undefined || known.has(key)) return found as V;
    const made = make(key);
    known.set(key, made);
    return made;
  };
}

function relationMember(relation: RelationModel): Member {
  const { name, kind, target, declaredBy } = relation;
  const one = t.embedded(target);
  const type = kind === "hasMany" || kind === "manyToMany" ? t.list(one) : one.nullable();
  const property = modelOf({ [name]: type }).properties[0]!;
  return { ...property, declaredBy, key: name, relation, isDiscriminator: false };
}

/** A model's columns and relations in declared order. */
export const membersOf: (model: EntityModel) => readonly Member[] = memoized((model) => {
  const columns = model.properties.map(
    (property): Member => ({
      ...property,
      key: gatheredName(property),
      relation: undefined,
      isDiscriminator: property === model.discriminator,
    }),
  );
  if (model.relations.size === 0) return columns;
  const members = [...columns, ...[...model.relations.values()].map(relationMember)];
  if (columns.some(({ inferred }) => inferred)) return members;
  const order = lineageOf(model.class!)
    .flatMap(declarationsOf)
    .flatMap((declaration) => [...declaration.members.keys()]);
  return members.sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
});

const membersByName = memoized(
  (model: EntityModel) =>
    new Map([
      ...membersOf(model).map((member) => [member.key, member] as const),
      ...membersOf(model).map((member) => [member.name, member] as const),
    ]),
);

export function findMember(model: EntityModel, name: string): Member | undefined {
  return membersByName(model).get(name);
}

/** Whether a model has no variants and declares no object or list, so that it cannot lead back to itself. */
export function isFlat(model: EntityModel): boolean {
  const declaresParts = membersOf(model).some(({ type: { spec } }) => spec.target ?? spec.element);
  return !declaresParts && model.discriminator === undefined;
}

export function unknownMember(model: EntityModel, name: string): RowcastError {
  return unknownProperty(model, name, membersByName(model).keys());
}

/** The model of the instances of a prototype. Undefined where their own keys say more than a model could. */
export const modelOfPrototype: (prototype: object) => EntityModel | undefined = memoized((prototype) => {
  const entity: unknown = prototype.constructor;
  if (typeof entity !== "function" || entity.prototype !== prototype) return undefined;
  if (Object.getPrototypeOf(prototype) === null) return undefined;
  if (lineageOf(entity as Class).some((level) => declarationsOf(level).length > 0))
    return modelOf(entity as Class);
  if (!isOrdinary(prototype) || prototype instanceof Error || entity === Error) return undefined;
  try {
    const model = modelOf(entity as Class);
    return model.properties.length > 0 ? model : undefined;
  } catch {
    // An undeclared class that cannot be built without arguments is just data.
    return undefined;
  }
});

/** Whether an object's state is in its members, as it is not for a Date, a Map or a URL. */
export function isOrdinary(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && Object.prototype.toString.call(value) === "[object Object]";
}

/** The model that describes a value: the one that its column declares, else its own class's. */
export function modelOfValue(value: unknown, type?: ColumnType): EntityModel | undefined {
  if (!isRecord(value)) return undefined;
  const declared = type && embeddedModel(type);
  if (declared) return variantOfObject(declared, value);
  return isPlainObject(value) ? undefined : modelOfPrototype(Object.getPrototypeOf(value));
}

/** The description of a member in the prototypes of an object, short of `Object.prototype`. */
export function inheritedDescriptor(object: object, name: string): PropertyDescriptor | undefined {
  let level: object | null = Object.getPrototypeOf(object);
  for (; level !== null && Object.getPrototypeOf(level) !== null; level = Object.getPrototypeOf(level)) {
    const descriptor = Object.getOwnPropertyDescriptor(level, name);
    if (descriptor) return descriptor;
  }
  return undefined;
}

/** A member of undeclared data: its own, or what a getter of its class gives. */
export function dataMember(object: object, name: string): unknown {
  return Object.hasOwn(object, name) || inheritedDescriptor(object, name)?.get
    ? memberOf(object, name)
    : undefined;
}

/** A conversion's result. A refusal is thrown, under `label`. */
export function settled(result: unknown, label: string, given: unknown, hidden = false): unknown {
  if (!(result instanceof Refusal)) return result;
  if (label !== "" || result.part === undefined)
    throw invalidValue(label || "The value", result, given, hidden);
  const part = { ...result.part, path: joinPath("", result.part.path) };
  throw invalidValue("", new Refusal(result.expected, result.reason, part, result.advice), given, hidden);
}

/** Sets a converted value. What a setter or a frozen object throws becomes our error. */
export function assign(model: EntityModel, member: Member, object: object, value: unknown): void {
  try {
    member.set(object, value);
  } catch (thrown) {
    const refusal = refuse("a value that the property accepts", messageOf(thrown));
    throw invalidValue(joinPath(model.name, member.key), refusal, value, member.type.spec.hidden);
  }
}

export function tooDeep(options?: { cause: unknown }): RowcastError {
  return new RowcastError(
    "LIMIT_EXCEEDED",
    `The data has a cycle, or is nested more than ${DEEPEST_NESTING} deep. Leave out the property that leads back or down.`,
    options,
  );
}

/** Runs one level of a walk. It throws rather than refuses, so that a cycle with two branches is not walked twice at each level. */
export function nested<T>(walk: () => T): T {
  let result: unknown;
  try {
    result = descend(walk);
  } catch (cause) {
    // The limit fits the stack, unless the caller or a converter has used much of it.
    const isOutOfStack = cause instanceof RangeError && cause.message === "Maximum call stack size exceeded";
    throw isOutOfStack ? tooDeep({ cause }) : cause;
  }
  if (result === TOO_DEEP) throw tooDeep();
  return result as T;
}

export function checkObject(what: string, value: unknown): asserts value is object {
  if (typeof value === "object" && value !== null && !(value instanceof Promise)) return;
  const cure = value instanceof Promise ? " Is an await missing?" : "";
  throw new RowcastError("INVALID_ARGUMENT", `${what} must be an object, got ${kindOf(value)}.${cure}`);
}
