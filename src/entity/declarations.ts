import { isRecord } from "../base/objects.ts";
import {
  aBoolean,
  aFunction,
  aListOf,
  aName,
  aString,
  aWholeNumber,
  checkOptions,
  either,
  type OptionRule,
  type OptionRules,
} from "../base/options.ts";
import type { Class, ColumnType } from "../columns/column-type.ts";
import { aSchema, type StandardSchema } from "../columns/standard-schema.ts";
import type { Relation } from "./relations.ts";

// tsc gives decorators no metadata unless this symbol exists; esbuild falls back to the same one.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for("Symbol.metadata");

/** The data properties of an entity: everything but its methods. */
export type DataOf<T> = { [K in keyof T as T[K] extends (...args: never[]) => unknown ? never : K]: T[K] };

/** The instances of a class, also of an abstract one or one whose constructor takes arguments. */
export type InstanceOf<C> = C extends Class<infer T> ? T : never;

/** The options of `entityClass`, `@entity` and `defineEntity`. */
export interface EntityOptions<T = unknown> {
  /** The table or view, optionally as "schema.table". By default the base's table, else the class's name. */
  readonly table?: string;
  /** On a base class: the property whose value picks the subclass that a row becomes. */
  readonly discriminator?: string;
  /** On a subclass: its value of the discriminator. */
  readonly variant?: string | number;
  /** Builds the instance, for a class with constructor arguments or frozen instances. */
  readonly construct?: (values: DataOf<T>) => T;
  /** Checks the whole object after it is built. */
  readonly validate?: StandardSchema;
  /** The table's indexes, besides those of `.unique()` and `.index()`. */
  readonly indexes?: readonly IndexOptions[];
  /** The table's CHECK constraints: SQL by name. */
  readonly checks?: Readonly<Record<string, string>>;
  /** The name that the table had, so that a generated migration renames it and keeps its data. */
  readonly renamedFrom?: string;
}

/** One index of an entity's table. */
export interface IndexOptions {
  /** Properties, in the index's order. */
  readonly on: string | readonly string[];
  readonly unique?: boolean;
  /** SQL for the rows that a partial index covers. */
  readonly where?: string;
  readonly name?: string;
}

const anIndex: OptionRule = {
  expected: 'an object such as { on: ["a", "b"] }',
  accepts(value) {
    if (!isRecord(value)) return false;
    checkOptions("an index", value, {
      on: either(aName, aListOf(aName)),
      unique: aBoolean,
      where: aName,
      name: aName,
    });
    return [value.on ?? []].flat().length > 0;
  },
};

export const ENTITY_OPTIONS: OptionRules = {
  table: aName,
  discriminator: aName,
  variant: either(aString, aWholeNumber(Number.MIN_SAFE_INTEGER)),
  construct: aFunction,
  validate: aSchema,
  indexes: aListOf(anIndex),
  checks: {
    expected: "an object of SQL by name",
    accepts: (value) => isRecord(value) && Object.values(value).every(aName.accepts),
  },
  renamedFrom: aName,
};

/** Reaches a `#private` member, which has no name from outside its class. */
export interface Access {
  get(object: object): unknown;
  set(object: object, value: unknown): void;
}

/** What the decorators on one property, or `defineEntity`, have said of it. */
export interface MemberDeclaration {
  type?: ColumnType;
  relation?: Relation;
  aliases?: string[];
  ignored?: boolean;
  access?: Access;
}

/** What one class says of itself, without what it inherits. */
export interface Declaration {
  readonly members: Map<string, MemberDeclaration>;
  options?: EntityOptions<never>;
}

/** Keyed by the class or, for standard decorators, which never see the class, by its metadata object. */
const declarations = new WeakMap<object, Declaration>();
/** The unnamed classes that `entityClass` returns. What one declares counts as said by the class that extends it. */
const generatedBases = new WeakSet<Class>();
const recorded = new WeakSet<Class>();
const variants = new WeakMap<Class, Class[]>();
const replacements = new WeakMap<Class, Class>();
const entities = new Set<WeakRef<Class>>();
const collected = new FinalizationRegistry<WeakRef<Class>>((reference) => entities.delete(reference));

export function declarationFor(owner: object): Declaration {
  let declaration = declarations.get(owner);
  if (declaration === undefined) {
    declaration = { members: new Map() };
    declarations.set(owner, declaration);
  }
  return declaration;
}

export function memberFor(owner: object, name: string): MemberDeclaration {
  const { members } = declarationFor(owner);
  if (!members.has(name)) members.set(name, {});
  return members.get(name)!;
}

/** A class's own declarations: none, or up to one for each way of declaring. */
export function declarationsOf(entity: Class): Declaration[] {
  const base: Class = Object.getPrototypeOf(entity);
  const metadata = Object.hasOwn(entity, Symbol.metadata) ? entity[Symbol.metadata] : null;
  const own = [metadata && declarations.get(metadata), declarations.get(entity)].filter((found) => !!found);
  return generatedBases.has(base) ? [...declarationsOf(base), ...own] : own;
}

/** A class's own options, from every way of declaring. Undefined if it was given none. */
export function optionsOf(entity: Class): EntityOptions<never> | undefined {
  const given = declarationsOf(entity).flatMap(({ options }) => options ?? []);
  return given.length === 0 ? undefined : Object.assign({}, ...given);
}

function prototypeChainOf(entity: Class): Class[] {
  const base: unknown = Object.getPrototypeOf(entity);
  const hasBase = typeof base === "function" && base !== Function.prototype && base !== Object;
  return hasBase ? [...prototypeChainOf(base as Class), entity] : [entity];
}

/** The class and its bases, from the most basic down, without the unnamed ones that `entityClass` made. */
export function lineageOf(entity: Class): Class[] {
  return prototypeChainOf(entity).filter((level) => level === entity || !generatedBases.has(level));
}

/** Records a class given to `@entity` or `defineEntity`. */
export function registerEntity(entity: Class, options: EntityOptions<never>): void {
  declarationFor(entity).options = options;
  record(entity);
}

/** Records a class that `entityClass` made. */
export function registerGeneratedBase(base: Class, options: EntityOptions<never>): void {
  declarationFor(base).options = options;
  generatedBases.add(base);
}

/** Records a class that extends `entityClass()`. Nothing tells a base of its subclass, so this waits for its first use. */
export function registerOnFirstUse(entity: Class): void {
  if (!recorded.has(entity) && generatedBases.has(Object.getPrototypeOf(entity))) record(entity);
}

function record(entity: Class): void {
  recorded.add(entity);
  const reference = new WeakRef(entity);
  entities.add(reference);
  collected.register(entity, reference);
  if (optionsOf(entity)?.variant === undefined) return;
  for (const base of prototypeChainOf(entity)) {
    const others = variantsOf(base).filter((other) => !isRedefinedBy(other, entity));
    for (const older of variantsOf(base)) if (!others.includes(older)) replacements.set(older, entity);
    variants.set(base, [...others, entity]);
  }
}

/** Hot reloading defines a class again, with its name and variant. Any other class with that variant is a clash. */
function isRedefinedBy(older: Class, newer: Class): boolean {
  const variantOf = (entity: Class): unknown => optionsOf(entity)?.variant;
  return (
    older !== newer && newer.name !== "" && older.name === newer.name && variantOf(older) === variantOf(newer)
  );
}

/** The class itself or, for a variant that was defined again, its latest definition. */
export function latestDefinitionOf(entity: Class): Class {
  const newer = replacements.get(entity);
  return newer === undefined ? entity : latestDefinitionOf(newer);
}

const NO_VARIANTS: readonly Class[] = [];

/** The class and those of its subclasses that declare a `variant`. Each new one gives a new array. */
export function variantsOf(entity: Class): readonly Class[] {
  return variants.get(entity) ?? NO_VARIANTS;
}

/** Every living class that was recorded, but for variants that were defined again. */
export function declaredEntities(): Class[] {
  return [...entities]
    .map((reference) => reference.deref())
    .filter((entity): entity is Class => entity !== undefined && !replacements.has(entity));
}
