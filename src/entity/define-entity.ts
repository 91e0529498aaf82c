import {
  anObject,
  checkDefinition,
  checkOptions,
  type OptionRule,
  type OptionRules,
} from "../base/options.ts";
import { aColumnType, type Class, type ColumnType } from "../columns/column-type.ts";
import { RowcastError } from "../errors.ts";
import {
  declarationFor,
  ENTITY_OPTIONS,
  type EntityOptions,
  type InstanceOf,
  memberFor,
  registerEntity,
} from "./declarations.ts";
import { hasModel, isClass } from "./model.ts";
import { Relation } from "./relations.ts";

export const aClass: OptionRule = { expected: "a class", accepts: isClass };

export const aRelation: OptionRule = {
  expected: 'a relation, such as belongsTo(() => Artist, "artistId")',
  accepts: (value) => value instanceof Relation,
};

export const DEFINITION_OPTIONS: OptionRules = { ...ENTITY_OPTIONS, columns: anObject, relations: anObject };

/** A definition before its columns and relations are checked. */
export interface Definition extends EntityOptions<never> {
  readonly columns?: object;
  readonly relations?: object;
}

/** For each public property, a column type or relation whose values it can hold. */
type Fitting<T> = { readonly [K in keyof T]?: { readonly "~types": { readonly value: T[K] } } };

/** The options of `defineEntity`. Names beyond `T`'s public ones are allowed, for private fields. */
export interface EntityDefinition<T> extends EntityOptions<T> {
  readonly columns?: Fitting<T> & { readonly [property: string]: ColumnType };
  readonly relations?: Fitting<T> & { readonly [property: string]: Relation };
}

/**
 * Declares an entity without decorators, and returns the class.
 *
 * @example defineEntity(Genre, { table: "Genre", columns: { id: t.int().key(), name: t.text() } })
 */
export function defineEntity<C extends Class>(target: C, definition: EntityDefinition<InstanceOf<C>>): C {
  checkDefinition("The first argument of defineEntity()", target, aClass);
  checkOptions("defineEntity()", definition, DEFINITION_OPTIONS);
  if (declarationFor(target).options !== undefined || hasModel(target)) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      `${target.name} is already defined or in use. Call defineEntity once, straight after the class; for another mapping, define a subclass.`,
    );
  }
  registerEntity(target, declareMembers(target, target.name, (definition ?? {}) as Definition));
  return target;
}

/** Checks and declares a definition's columns and relations, and gives its other options. `label` starts each error. */
export function declareMembers(target: Class, label: string, definition: Definition): EntityOptions<never> {
  const { columns = {}, relations = {}, ...options } = definition;
  for (const [name, type] of Object.entries(columns)) checkDefinition(`${label}.${name}`, type, aColumnType);
  for (const [name, link] of Object.entries(relations)) {
    checkDefinition(`${label}.${name}`, link, aRelation);
    if (!Object.hasOwn(columns, name)) continue;
    throw new RowcastError("INVALID_DEFINITION", `${label}.${name} is both a column and a relation.`);
  }
  for (const [name, type] of Object.entries(columns)) memberFor(target, name).type = type as ColumnType;
  for (const [name, link] of Object.entries(relations)) memberFor(target, name).relation = link as Relation;
  return options;
}
