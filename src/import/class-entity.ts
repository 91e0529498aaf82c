import type { Class } from "../columns/column-type.ts";
import { defineEntity } from "../entity/define-entity.ts";
import { modelOf } from "../entity/model.ts";
import { RowcastError } from "../errors.ts";

/** A class's columns on a table that need not be its own. */
export function onTable(entity: Class<object>, table: string | undefined): Class<object> {
  const model = modelOf(entity);
  if (table === undefined || table === model.table) return entity;
  if (model.discriminator !== undefined)
    throw new RowcastError(
      "INVALID_OPTION",
      `${model.name} has variants, which are bound to the table ${model.table}. Name no other table.`,
    );
  const moved = class extends (entity as new () => object) {};
  Object.defineProperty(moved, "name", { value: model.name });
  return defineEntity(moved, { table, construct: model.construct as (() => object) | undefined });
}

/** A class for reading a file that may lack what the repository fills in: the stamps, and a tenant that was chosen. */
export function withFilledOptional(entity: Class<object>, hasTenant: boolean): Class<object> {
  const { name, table, properties, discriminator, construct } = modelOf(entity);
  const filled = properties.filter(
    ({ type: { spec } }) => spec.role && (spec.role !== "tenant" || hasTenant),
  );
  // A subclass of a class with variants would be one more variant.
  if (filled.length === 0 || discriminator !== undefined) return entity;
  const lenient = Object.defineProperty(class extends (entity as new () => object) {}, "name", {
    value: name,
  });
  return defineEntity(lenient, {
    table,
    construct: construct as (() => object) | undefined,
    columns: Object.fromEntries(filled.map(({ name, type }) => [name, type.optional()])),
  });
}
