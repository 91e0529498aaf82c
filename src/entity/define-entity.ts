import { anObject, checkDefinition, checkOptions, type OptionRule } from "../base/options.ts";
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
  checkOptions("defineEntity()", definition, { ...ENTITY_OPTIONS, columns: anObject, relations: anObject });
  if (declarationFor(target).options !== undefined || hasModel(target)) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      `${target.name} is already defined or in use. Call defineEntity once, straight after the class; for another mapping, define a subclass.`,
    );
  }
  const { columns = {}, relations = {}, ...options } = definition ?? {};
  for (const [name, type] of Object.entries(columns))
    checkDefinition(`${target.name}.${name}`, type, aColumnType);
  for (const [name, link] of Object.entries(relations)) {
    checkDefinition(`${target.name}.${name}`, link, aRelation);
    if (!Object.hasOwn(columns, name)) continue;
    throw new RowcastError("INVALID_DEFINITION", `${target.name}.${name} is both a column and a relation.`);
  }
  for (const [name, type] of Object.entries(columns)) memberFor(target, name).type = type as ColumnType;
  for (const [name, link] of Object.entries(relations)) memberFor(target, name).relation = link as Relation;
  registerEntity(target, options as EntityOptions<never>);
  return target;
}
