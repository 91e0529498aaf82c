import type { SchemaDialect } from "../../../schema/schema-dialect.ts";
import { orderedStatements } from "../../shared/schema/order.ts";
import { readTables, withDefinitions } from "./catalog.ts";
import { planning } from "./planning.ts";
import { tableDdl } from "./statements.ts";
import { canReference, generate, isLargeObject, kindOf, literal, sqlTypeFor } from "./types.ts";

export const schemaDialect: SchemaDialect = {
  ...planning,
  longestName: 64,
  strictForeignKeys: true,
  restrictIsNoAction: true,
  readTables,
  withDefinitions,
  kindOf,
  sqlTypeFor,
  canIndex: (column) => !isLargeObject(column),
  canReference,
  generate,
  literal,
  statements: (changes) => orderedStatements(changes, tableDdl),
};
