import { columnNamed, type SchemaTable } from "./schema-dialect.ts";

/** The default names, in lower case, of the tables where other migration tools keep their history and locks. */
const HISTORY_TABLES = new Set([
  "__diesel_schema_migrations",
  "__drizzle_migrations",
  "__efmigrationshistory",
  "_prisma_migrations",
  "_sqlx_migrations",
  "alembic_version",
  "ar_internal_metadata",
  "atlas_schema_revisions",
  "databasechangelog",
  "databasechangeloglock",
  "django_migrations",
  "doctrine_migration_versions",
  "flyway_schema_history",
  "goose_db_version",
  "gorp_migrations",
  "knex_migrations",
  "knex_migrations_lock",
  "kysely_migration",
  "kysely_migration_lock",
  "mikro_orm_migrations",
  "pgmigrations",
  "phinxlog",
  "schema_migrations",
  "seaql_migrations",
  "sequelizemeta",
  "typeorm_metadata",
]);

/** Names that a user's table might have too, each with the columns that give the tool away. */
const COMMON_NAMES: readonly (readonly string[])[] = [
  ["migrations", "id", "timestamp", "name"], // TypeORM
  ["migrations", "id", "migration", "batch"], // Laravel
  ["migrations", "id", "name", "run_on"], // db-migrate
  ["schema_version", "installed_rank", "checksum"], // Flyway before version 5
];

export function isOtherToolsTable(table: SchemaTable): boolean {
  const name = table.name.toLowerCase();
  return (
    HISTORY_TABLES.has(name) ||
    COMMON_NAMES.some(
      ([each, ...columns]) => each === name && columns.every((column) => columnNamed(table, column)),
    )
  );
}
