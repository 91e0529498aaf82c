import { listNames, suggestion } from "../../base/names.ts";
import { isPlainObject, isRecord } from "../../base/objects.ts";
import { aBoolean, checkOptions } from "../../base/options.ts";
import { kindOf, show } from "../../base/show.ts";
import type { Class, ColumnType } from "../../columns/column-type.ts";
import { declaredEntities, lineageOf, registerOnFirstUse } from "../../entity/declarations.ts";
import { type EntityModel, embeddedModel, isClass, modelOf } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import { fingerprintOf } from "../comparing/fingerprint.ts";
import { convertFor, GIVEN } from "../making/create.ts";
import type { PropertyInfo, TypeInfo, ValueInfo } from "./descriptions.ts";
import {
  assign,
  checkObject,
  findMember,
  inheritedDescriptor,
  type Member,
  membersOf,
  memoized,
  modelOfValue,
  settled,
  unknownMember,
} from "./members.ts";

const infoOfClass = memoized((entity: Class): TypeInfo => new ReflectedType(entity, () => modelOf(entity)));
const infoOfShape = memoized((model: EntityModel): TypeInfo => new ReflectedType(undefined, () => model));

function infoOfModel(model: EntityModel): TypeInfo {
  return model.class ? infoOfClass(model.class) : infoOfShape(model);
}

function valueInfo(type: ColumnType): ValueInfo {
  const { codec, nullable, members, element } = type.spec;
  const inner = embeddedModel(type);
  return Object.freeze({
    typeName: codec.name,
    nullable,
    enumMembers: members && Object.freeze([...members]),
    element: element && valueInfo(element),
    target: inner && infoOfModel(inner),
  });
}

/** An instance of a subclass has the last word on a property that it redeclares. */
function memberOn(object: object, model: EntityModel, member: Member): [EntityModel, Member] {
  checkObject(`The holder of ${show(member.key)}`, object);
  const actual = modelOfValue(object) ?? model;
  if (member.declaredBy === undefined || (isPlainObject(object) && !member.isPrivate)) return [model, member];
  if (object instanceof member.declaredBy) return [actual, findMember(actual, member.name) ?? member];
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `${show(member.key)} is a property of ${model.name}, but the object is ${kindOf(object)}.`,
  );
}

function propertyInfo(model: EntityModel, member: Member): PropertyInfo {
  const { name, type, relation, declaredBy } = member;
  const { aliases, key, generated, optional, hidden, codec } = type.spec;
  const value = valueInfo(type);
  const inherited = model.class && inheritedDescriptor(Object.create(model.class.prototype), name);
  return Object.freeze({
    name,
    kind: relation ? "relation" : codec.name === "embedded" ? "embedded" : "column",
    column: relation ? undefined : member.column,
    aliases: Object.freeze([...aliases]),
    ...value,
    ...(relation && { typeName: "relation" as const, target: (value.element ?? value).target }),
    declaredBy: declaredBy ? infoOfClass(declaredBy) : infoOfShape(model),
    relation: relation?.kind,
    accessor: (inherited?.get ?? inherited?.set) !== undefined,
    key,
    generated,
    optional,
    hidden,
    get: (object: object) => memberOn(object, model, member)[1].get(object),
    set(object: object, given: unknown) {
      const [holder, actual] = memberOn(object, model, member);
      assign(holder, actual, object, convertFor(holder, actual, given));
    },
  });
}

function methodOf(object: object, name: string): ((...args: unknown[]) => unknown) | undefined {
  const method: unknown = name === "constructor" ? undefined : inheritedDescriptor(object, name)?.value;
  return typeof method === "function" ? (method as (...args: unknown[]) => unknown) : undefined;
}

class ReflectedType implements TypeInfo {
  readonly name: string;
  readonly class: Class | undefined;
  /** Asked for late, since an abstract base may have a place in the hierarchy and no model of its own. */
  readonly #model: () => EntityModel;
  #properties: readonly PropertyInfo[] | undefined;
  #methods: readonly string[] | undefined;
  #fingerprint: string | undefined;

  constructor(entity: Class | undefined, model: () => EntityModel) {
    this.name = entity?.name ?? "";
    this.class = entity;
    this.#model = model;
    Object.freeze(this);
  }

  get table(): string {
    return this.#model().table;
  }

  get base(): TypeInfo | undefined {
    const base = this.class && lineageOf(this.class).at(-2);
    return base && infoOfClass(base);
  }

  get subtypes(): TypeInfo[] {
    return [...new Set(declaredEntities())].map(infoOfClass).filter((other) => other.isSubclassOf(this));
  }

  get properties(): readonly PropertyInfo[] {
    const model = this.#model();
    this.#properties ??= Object.freeze(membersOf(model).map((member) => propertyInfo(model, member)));
    return this.#properties;
  }

  get methods(): readonly string[] {
    if (this.#methods !== undefined || this.class === undefined) return this.#methods ?? [];
    const names = lineageOf(this.class).flatMap((level) => Object.getOwnPropertyNames(level.prototype));
    const instance: object = Object.create(this.class.prototype);
    this.#methods = Object.freeze([...new Set(names)].filter((name) => methodOf(instance, name)));
    return this.#methods;
  }

  get fingerprint(): string {
    this.#fingerprint ??= fingerprintOf(this.#model());
    return this.#fingerprint;
  }

  isSubclassOf(other: Class<unknown> | TypeInfo): boolean {
    const base = asInfo(other).class;
    return base !== undefined && this.class?.prototype instanceof base;
  }

  isAssignableFrom(other: Class<unknown> | TypeInfo): boolean {
    return asInfo(other) === this || asInfo(other).isSubclassOf(this);
  }

  property(name: string, options?: { readonly ignoreCase?: boolean }): PropertyInfo {
    checkOptions("property()", options, { ignoreCase: aBoolean });
    checkName("property()", name);
    const model = this.#model();
    const members = membersOf(model);
    const exact = findMember(model, name);
    const isAlike = ({ key }: Member): boolean => key.toLowerCase() === name.toLowerCase();
    const found = exact ? [exact] : options?.ignoreCase ? members.filter(isAlike) : [];
    if (found.length === 1) return this.properties[members.indexOf(found[0]!)]!;
    if (found.length === 0) throw unknownMember(model, name);
    throw new RowcastError(
      "UNKNOWN_PROPERTY",
      `${show(name)} could be any of ${listNames(found.map(({ key }) => key))} in ${model.name}. Spell it exactly.`,
    );
  }

  invoke(instance: unknown, name: string, ...args: unknown[]): unknown {
    checkName("invoke()", name);
    if (this.class === undefined || !(instance instanceof this.class)) {
      const got = kindOf(instance);
      throw new RowcastError("INVALID_ARGUMENT", `invoke() needs an instance of ${this.name}, got ${got}.`);
    }
    // Looked up from the instance, so that a subclass's override is what runs.
    const method = this.methods.includes(name) ? methodOf(instance, name) : undefined;
    if (method !== undefined) return method.apply(instance, args);
    const near = suggestion(name, this.methods);
    throw new RowcastError("UNKNOWN_METHOD", `${this.name} has no method ${show(name)}.${near}`);
  }

  create(values: object = {}): unknown {
    checkObject("The argument of create()", values);
    const model = this.#model();
    return settled(GIVEN.build(model, values), model.name, values);
  }
}

function checkName(owner: string, name: unknown): void {
  if (typeof name !== "string")
    throw new RowcastError("INVALID_ARGUMENT", `${owner} needs a name, got ${kindOf(name)}.`);
}

function asInfo(type: Class<unknown> | TypeInfo): TypeInfo {
  return type instanceof ReflectedType ? type : typeOf(type);
}

/**
 * What rowcast knows of a class, or of an instance's run-time class: decorated, defined or plain.
 *
 * @example typeOf(track).property("composer").typeName // "text", even when the composer is null
 */
export function typeOf<T>(entity: Class<T>): TypeInfo<T>;
export function typeOf<T extends object>(instance: T): TypeInfo<T>;
export function typeOf(given: unknown): TypeInfo {
  const isInstance = isRecord(given) && !(given instanceof Promise) && !isPlainObject(given);
  const entity: unknown = isInstance ? Object.getPrototypeOf(given).constructor : given;
  if (isClass(entity)) {
    lineageOf(entity).forEach(registerOnFirstUse);
    return infoOfClass(entity);
  }
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `typeOf() needs a class or an instance of one, got ${isPlainObject(given) ? "a plain object" : kindOf(given)}.`,
  );
}
