import { isRecord } from "../base/objects.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { type EntityModel, embeddedModel, type PropertyModel } from "./model.ts";
import { modelOfInstance, variantModels } from "./variants.ts";

/** One column that an entity is written to, with embedded objects spread over prefixed columns. */
export interface StoredColumn {
  readonly name: string;
  /** From the entity's own property down to the one that this column holds. */
  readonly path: readonly PropertyModel[];
  readonly type: ColumnType;
  /** The column, or an object around it, is `.hidden()`. */
  readonly hidden: boolean;
  /** The column may be NULL: it is nullable, inside a nullable object, or belongs to some variants only. */
  readonly mayBeNull: boolean;
}

/** The name of a column under an embedded object's prefix. */
export function prefixedName(prefix: string, name: string): string {
  return prefix === "" || /[\s_.-]$/.test(prefix) ? prefix + name : `${prefix}_${name}`;
}

/** A model's properties, followed by those that only its variants have. */
export function propertiesWithVariants(model: EntityModel): PropertyModel[] {
  const distinct = new Map<string, PropertyModel>();
  for (const property of [model, ...variantModels(model).values()].flatMap(({ properties }) => properties)) {
    const key = JSON.stringify([property.name, property.column]);
    if (!distinct.has(key)) distinct.set(key, property);
  }
  return [...distinct.values()];
}

/** The columns of a model and its variants, in declared order. An object that contains its own class is one JSON column. */
export function storedColumns(model: EntityModel): StoredColumn[] {
  return columnsUnder(model, "", [], [model], false);
}

function columnsUnder(
  model: EntityModel,
  prefix: string,
  holders: readonly PropertyModel[],
  enclosing: readonly EntityModel[],
  holderMayBeNull: boolean,
): StoredColumn[] {
  return propertiesWithVariants(model).flatMap((property) => {
    const { type } = property;
    const path = [...holders, property];
    const mayBeNull = holderMayBeNull || type.spec.nullable || !model.properties.includes(property);
    const inner = embeddedModel(type);
    if (inner !== undefined && !enclosing.includes(inner)) {
      const innerPrefix =
        type.spec.prefix === "" ? prefix : prefixedName(prefix, type.spec.prefix ?? property.column);
      return columnsUnder(inner, innerPrefix, path, [...enclosing, inner], mayBeNull);
    }
    const hidden = path.some((step) => step.type.spec.hidden);
    return [{ name: prefixedName(prefix, property.column), path, type, hidden, mayBeNull }];
  });
}

/** Marks a column that an object has no value for: an object around it is null, or its variant lacks it. */
export const NOT_HELD: unique symbol = Symbol("not held");

/** The property at the end of a path as this object's own class declares it, with its value. */
export function valueAt(
  model: EntityModel,
  object: object,
  path: readonly PropertyModel[],
): { property: PropertyModel; value: unknown } | typeof NOT_HELD {
  const [step, ...rest] = path as [PropertyModel, ...PropertyModel[]];
  const actual = model.discriminator === undefined ? model : variantOfObject(model, object);
  const property = actual.propertiesByName.get(step.name);
  if (property === undefined || property.column !== step.column) return NOT_HELD;
  const value =
    property.isPrivate && !(object instanceof property.declaredBy!) ? undefined : property.get(object);
  const isImplied = value === undefined && property === actual.discriminator;
  if (rest.length === 0) return { property, value: isImplied ? actual.variant : value };
  if (value === undefined || (value === null && property.type.spec.nullable)) return NOT_HELD;
  // What is not an object is handed back with the embedded property, whose type refuses it.
  return isRecord(value) ? valueAt(embeddedModel(property.type)!, value, rest) : { property, value };
}

/** The variant that an object is: by its class, else by its discriminator's value. */
export function variantOfObject(model: EntityModel, object: object): EntityModel {
  const byClass = modelOfInstance(model, object);
  const { discriminator } = model;
  if (byClass !== model || discriminator === undefined || discriminator.isPrivate) return byClass;
  return variantModels(model).get(discriminator.type.converter.accept(discriminator.get(object))) ?? model;
}
