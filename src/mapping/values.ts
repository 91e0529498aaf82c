import { isRecord, memberOf, setOwn } from "../base/objects.ts";
import { Refusal, refuse } from "../columns/codec.ts";
import { DEEPEST_NESTING, TOO_DEEP } from "../columns/json-text.ts";
import type { EntityModel, PropertyModel } from "../entity/model.ts";
import { variantOfObject } from "../entity/stored-columns.ts";
import { notAVariant, variantModels, variantValue } from "../entity/variants.ts";
import type { Fault } from "../table/issues.ts";
import { gatheredName, interpretObject } from "./interpreter.ts";
import { type FieldStep, finishing, type RowReader } from "./steps.ts";

export const NOT_OBJECT: Refusal = refuse("an object");
let depth = 0;
/** Holds until the walk ends: a cycle with two branches would otherwise be followed down every path. */
let wentTooDeep = false;

/** Runs one level of a walk over nested objects, refusing a cycle or excessive depth. */
export function descend<T>(walk: () => T): T | Refusal {
  wentTooDeep = depth >= DEEPEST_NESTING || (wentTooDeep && depth > 0);
  if (wentTooDeep) return TOO_DEEP;
  depth++;
  try {
    return walk();
  } finally {
    depth--;
  }
}

/** A property's value in an instance or in a plain object of values, where a `#private` name has no mark. */
export function givenValue(property: PropertyModel, values: object): unknown {
  if (!property.isPrivate || values instanceof property.declaredBy!) return property.get(values);
  return memberOf(values, gatheredName(property));
}

/** A nested read's fault, as a refusal of the whole cell or value. */
export function refusalOfFault({ site, cell, refusal }: Fault): Refusal {
  if (refusal === TOO_DEEP) return refusal;
  return refusal.within(site.property === "" ? "" : `.${site.property}`, cell, site.hidden);
}

function valueField(property: PropertyModel, model: EntityModel, position: number): FieldStep {
  const { type, inferred, name } = property;
  const { accept, makeDefault, hidden } = type.converter;
  const site = { column: "", owner: model.name, property: name, hidden };
  const maySkip =
    inferred ||
    type.spec.optional ||
    type.spec.generated ||
    type.spec.version ||
    type.spec.role !== undefined ||
    type.spec.sqlDefault !== undefined;
  if (property === model.discriminator) return { property, site, source: () => variantValue(model), maySkip };
  const onAbsent = makeDefault ?? (() => (maySkip ? undefined : accept(null)));
  const readEmpty = (value: null | undefined): unknown => (value === null ? accept(null) : onAbsent());
  return { property, site, maySkip, source: { position, site, readPresent: accept, readEmpty } };
}

const builders = new WeakMap<EntityModel, RowReader>();

function builderOf(model: EntityModel): RowReader {
  let build = builders.get(model);
  if (build === undefined) {
    const fields = model.properties.map((property, position) => valueField(property, model, position));
    const step = { model, site: { column: "", owner: model.name, property: "", hidden: false }, fields };
    build = finishing(interpretObject(step), step);
    builders.set(model, build);
  }
  return build;
}

/**
 * A new instance from values by property name, each passed through its column type. An absent value
 * takes its default, is left alone if the column is optional or generated, and is otherwise null.
 */
export function createFromValues(expected: EntityModel, values: unknown): unknown {
  if (!isRecord(values)) return NOT_OBJECT;
  const model = variantOfObject(expected, values);
  if (model.discriminator !== undefined) {
    const given = givenValue(model.discriminator, values);
    const agrees =
      model.variant !== undefined &&
      (given === undefined || model.discriminator.type.converter.accept(given) === variantValue(model));
    if (!agrees)
      return notAVariant(variantModels(model)).within(`.${model.discriminator.name}`, given, false);
  }
  return descend(() => {
    const faults: Fault[] = [];
    const given = model.properties.map((property) => givenValue(property, values));
    const object = builderOf(model)(given, faults, 0);
    return faults.length === 0 ? object : refusalOfFault(faults[0]!);
  });
}

/** An accepted object as stored JSON holds it: by column name, hidden columns too. */
export function toNestedObject(expected: EntityModel, object: object): unknown {
  return descend(() => {
    const nested: Record<string, unknown> = {};
    for (const property of variantOfObject(expected, object).properties) {
      const value = givenValue(property, object);
      if (value === undefined) continue;
      const { toNested, hidden } = property.type.converter;
      const member = toNested(value);
      if (member instanceof Refusal)
        return member === TOO_DEEP ? member : member.within(`.${property.name}`, value, hidden);
      setOwn(nested, property.column, member);
    }
    return nested;
  });
}
