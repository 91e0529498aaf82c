import type { DialectName } from "../query/dialect.ts";
import type { MigrationDialect } from "../migrations/migration-dialect.ts";
import { migrating as mysql } from "../dialects/mysql/migrating.ts";
import { migrating as postgres } from "../dialects/postgres/migrating.ts";
import { migrating as sqlite } from "../dialects/sqlite/migrations/dialect.ts";

/** How migrations run on each database. */
export const MIGRATION_DIALECTS: Readonly<Record<DialectName, MigrationDialect>> = {
  sqlite,
  postgres,
  mysql,
};
