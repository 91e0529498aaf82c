import type { ColumnType } from "../columns/column-type.ts";
import { variantsOf } from "./declarations.ts";
import { type EntityModel, embeddedModel, modelOf } from "./model.ts";

/** These types with every type and model inside them: list elements, embedded objects and their variants. */
export function contentsOf(roots: readonly ColumnType[]): { types: ColumnType[]; models: EntityModel[] } {
  const types = new Set(roots);
  const models = new Set<EntityModel>();
  // A set's iterator also visits what is added on the way, once each, so cycles end.
  for (const type of types) {
    if (type.spec.element) types.add(type.spec.element);
    const model = embeddedModel(type);
    if (model === undefined) continue;
    for (const each of [model, ...(model.class ? variantsOf(model.class).map(modelOf) : [])]) {
      models.add(each);
      for (const property of each.properties) types.add(property.type);
    }
  }
  return { types: [...types], models: [...models] };
}

/** Whether an object of this model may hold a `.hidden()` value, at any depth. */
export function holdsSecret(model: EntityModel): boolean {
  const variants = model.class ? variantsOf(model.class).map(modelOf) : [];
  const roots = [model, ...variants].flatMap(({ properties }) => properties.map(({ type }) => type));
  return contentsOf(roots).types.some(({ spec }) => spec.hidden);
}
