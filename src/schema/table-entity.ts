import type { Class, ColumnType } from "../columns/column-type.ts";
import { t } from "../columns/t.ts";
import type { Database } from "../database/database.ts";
import { defineEntity } from "../entity/define-entity.ts";
import { RowcastError } from "../errors.ts";
import { lookUpTable } from "../repository/table-lookup.ts";
import { Catalog } from "./catalog.ts";
import { qualifiedName } from "./names.ts";
import { pulledType } from "./pull/column-types.ts";
import type { SchemaColumn, SchemaTable } from "./schema-dialect.ts";

function typeFor(column: SchemaColumn, table: SchemaTable): ColumnType {
  const { kind, nullable, autoIncrement, computed, defaultSql } = column;
  // No one sees these values, so nothing is gained by a Date, which would drop the column's microseconds.
  let type = kind.name === "datetime" && (kind.scale ?? 0) > 3 ? t.timestamp() : pulledType(kind).type;
  const isSupplied = autoIncrement || computed || defaultSql !== undefined;
  if (table.primaryKey.includes(column.name)) type = type.key();
  if (isSupplied) type = type.generated();
  // An insert leaves a null in a generated column to the database, so an empty cell gets the default.
  if (nullable || (isSupplied && kind.name !== "text")) type = type.nullable();
  return nullable || isSupplied ? type.optional() : type;
}

/** An entity for an existing table, with a property named after each column. Those that an insert can go without may be absent. */
export async function entityForTable(db: Database, name: string): Promise<Class> {
  const catalog = await Catalog.of(db, "entityForTable()");
  const found = await lookUpTable(db.session, name);
  const table = await catalog.table(found);
  if (table === undefined)
    throw new RowcastError(
      "UNKNOWN_TABLE",
      `${qualifiedName(found)} is a temporary or a system table. Name an ordinary one.`,
    );
  const entity = Object.defineProperty(class {}, "name", { value: found.name });
  const columns = Object.fromEntries(table.columns.map((column) => [column.name, typeFor(column, table)]));
  return defineEntity(entity, { table: qualifiedName(found), columns });
}
