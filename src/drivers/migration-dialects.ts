import type { DialectName } from "../query/dialect.ts";
import type { MigrationDialect } from "../query/migration-dialect.ts";

const LOADERS: Readonly<Record<DialectName, () => Promise<{ migrating: MigrationDialect }>>> = {
  sqlite: () => import("./sqlite/migrating.ts"),
  postgres: () => import("./postgres/migrating.ts"),
  mysql: () => import("./mysql/migrating.ts"),
};

/** How migrations run on a database. It is loaded on first use. */
export async function migrationDialect(name: DialectName): Promise<MigrationDialect> {
  return (await LOADERS[name]()).migrating;
}
