import type { SchemaDialect } from "../../../schema/schema-dialect.ts";
import { orderedStatements } from "../../shared/schema/order.ts";
import { readTables } from "./catalog.ts";
import { planning } from "./planning.ts";
import { tableDdl } from "./statements.ts";
import { canReference, generate, kindOf, literal, sqlTypeFor } from "./types.ts";

export const schemaDialect: SchemaDialect = {
  ...planning,
  longestName: 63,
  strictForeignKeys: false,
  restrictIsNoAction: false,
  readTables,
  kindOf,
  sqlTypeFor,
  canIndex: ({ sqlType }) => sqlType !== "json",
  canReference,
  generate,
  literal,
  statements: (changes) => orderedStatements(changes, tableDdl),
};
