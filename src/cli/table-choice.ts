import type { Class } from "../columns/column-type.ts";
import type { Database } from "../database/database.ts";
import { defineEntity } from "../entity/define-entity.ts";
import { modelOf } from "../entity/model.ts";
import { RowcastError } from "../errors.ts";
import { type FoundTable, lookUpTable } from "../repository/table-lookup.ts";
import { usageError } from "./exit.ts";

/** The table that --table names. */
export async function namedTable(db: Database, name: string): Promise<FoundTable> {
  try {
    return await lookUpTable(db.session, name);
  } catch (error) {
    if (!(error instanceof RowcastError) || error.code !== "UNKNOWN_TABLE") throw error;
    throw new RowcastError(
      error.code,
      error.message.replace(/Create it, or name it.*/, "Correct --table, or create it first."),
    );
  }
}

/** A class's columns on the table that --table names, which need not be its own. */
export function onTable(entity: Class<object>, table: string | undefined): Class<object> {
  const model = modelOf(entity);
  if (table === undefined || table === model.table) return entity;
  if (model.discriminator !== undefined)
    throw usageError(
      `${model.name} has variants, which are bound to the table ${model.table}. Leave out --table.`,
    );
  const moved = class extends (entity as new () => object) {};
  Object.defineProperty(moved, "name", { value: model.name });
  return defineEntity(moved, { table, construct: model.construct as (() => object) | undefined });
}
