import { RowcastError } from "../errors.ts";
import type { DialectName } from "../query/dialect.ts";
import type { SchemaDialect } from "../query/schema-dialect.ts";
import { schemaDialect as sqlite } from "./sqlite/schema/dialect.ts";

const SCHEMA_DIALECTS: Partial<Record<DialectName, SchemaDialect>> = { sqlite };

/** A database's catalog queries and DDL. */
export function schemaDialectOf(name: DialectName): SchemaDialect {
  const dialect = SCHEMA_DIALECTS[name];
  if (dialect === undefined) throw new RowcastError("UNSUPPORTED", `The schema tools do not know ${name}.`);
  return dialect;
}
