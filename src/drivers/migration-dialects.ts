import type { DialectName } from "../query/dialect.ts";
import type { MigrationDialect } from "../query/migration-dialect.ts";
import { migrating as mysql } from "./mysql/migrating.ts";
import { migrating as postgres } from "./postgres/migrating.ts";
import { migrating as sqlite } from "./sqlite/migrating.ts";

/** How migrations run on each database. */
export const MIGRATION_DIALECTS: Readonly<Record<DialectName, MigrationDialect>> = {
  sqlite,
  postgres,
  mysql,
};
