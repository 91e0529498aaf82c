import type { DialectName } from "../query/dialect.ts";
import type { SchemaDialect } from "../schema/schema-dialect.ts";
import { schemaDialect as mysql } from "../dialects/mysql/schema/dialect.ts";
import { schemaDialect as postgres } from "../dialects/postgres/schema/dialect.ts";
import { schemaDialect as sqlite } from "../dialects/sqlite/schema/dialect.ts";

/** How each database's schema is read and changed. */
export const SCHEMA_DIALECTS: Readonly<Record<DialectName, SchemaDialect>> = { sqlite, postgres, mysql };
