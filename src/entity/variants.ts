import { show } from "../base/show.ts";
import { Refusal, refuse } from "../columns/codec.ts";
import { invalidValue } from "../columns/converter.ts";
import { RowcastError } from "../errors.ts";
import { latestDefinitionOf, variantsOf } from "./declarations.ts";
import { type EntityModel, modelOf } from "./model.ts";

/** The models that a row of this class can become, by the discriminator's value. Empty without a discriminator. */
export function variantModels(model: EntityModel): Map<unknown, EntityModel> {
  const byValue = new Map<unknown, EntityModel>();
  if (model.class === undefined || model.discriminator === undefined) return byValue;
  for (const variant of variantsOf(model.class).map(modelOf)) {
    const value = variantValue(variant);
    const other = byValue.get(value);
    if (other !== undefined) {
      const clash = `${other.name} and ${variant.name} both have the variant ${show(variant.variant)}.`;
      throw new RowcastError("INVALID_DEFINITION", clash);
    }
    byValue.set(value, variant);
  }
  if (byValue.size > 0) return byValue;
  throw new RowcastError(
    "INVALID_DEFINITION",
    `${model.name} has a discriminator, but neither it nor a subclass has a variant. Are the subclasses imported?`,
  );
}

/** A model's `variant` as a value of its discriminator. */
export function variantValue(model: EntityModel): unknown {
  const value = model.discriminator!.type.converter.accept(model.variant);
  if (value instanceof Refusal)
    throw invalidValue(`The variant of ${model.name}`, value, model.variant, false);
  return value;
}

/** The refusal of a discriminator that picks none of these variants. */
export function notAVariant(variants: ReadonlyMap<unknown, EntityModel>): Refusal {
  return refuse(`one of the variants ${[...variants.keys()].map(show).join(", ")}`);
}

/** The most specific model for an object: its own class's, if that is a subclass of the expected one. */
export function modelOfInstance(expected: EntityModel, object: object): EntityModel {
  const actual = Object.getPrototypeOf(object)?.constructor;
  if (expected.discriminator === undefined || actual === expected.class) return expected;
  if (!(object instanceof expected.class!)) return expected;
  const latest = latestDefinitionOf(actual);
  if (latest === actual || !(latest.prototype instanceof expected.class!)) return modelOf(actual);
  // The base now knows only the latest definition's columns, so an object of an older one is read through those.
  const model = modelOf(latest);
  if (model.properties.every(({ isPrivate, declaredBy }) => !isPrivate || object instanceof declaredBy!))
    return model;
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `This ${model.name} was made before its class was defined again, so its private columns cannot be read. Load it again.`,
  );
}
