import type { SchemaDialect } from "../../../schema/schema-dialect.ts";
import { readTables } from "./catalog.ts";
import { planning } from "./planning.ts";
import { statements } from "./statements.ts";
import { generate, kindOf, literal, sqlTypeFor } from "./types.ts";

export const schemaDialect: SchemaDialect = {
  ...planning,
  longestName: Infinity,
  strictForeignKeys: false,
  restrictIsNoAction: false,
  readTables,
  kindOf,
  sqlTypeFor,
  canIndex: () => true,
  canReference: () => true,
  generate,
  literal,
  statements,
};
