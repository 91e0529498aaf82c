export type { MigrationStatus } from "./ledger.ts";
export { type MigrationEvent, Migrator, type MigratorOptions } from "./migrator.ts";
