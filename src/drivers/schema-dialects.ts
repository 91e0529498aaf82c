import type { DialectName } from "../query/dialect.ts";
import type { SchemaDialect } from "../query/schema-dialect.ts";
import { schemaDialect as mysql } from "./mysql/schema/dialect.ts";
import { schemaDialect as postgres } from "./postgres/schema/dialect.ts";
import { schemaDialect as sqlite } from "./sqlite/schema/dialect.ts";

/** How each database's schema is read and changed. */
export const SCHEMA_DIALECTS: Readonly<Record<DialectName, SchemaDialect>> = { sqlite, postgres, mysql };
