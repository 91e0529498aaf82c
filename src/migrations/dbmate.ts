import { listNames } from "../base/names.ts";
import { RowcastError } from "../errors.ts";
import type { Session } from "../query/session.ts";
import { type MigrationFile, versionOf } from "./folder.ts";
import type { MigrationDialect } from "./migration-dialect.ts";

const DBMATE_TABLE = "schema_migrations";

/** The versions that dbmate has applied; undefined if the database has no history of dbmate's. */
export async function dbmateVersions(
  session: Session,
  dialect: MigrationDialect,
): Promise<Set<string> | undefined> {
  const { table, exists } = await dialect.findHistory(session, DBMATE_TABLE);
  if (!exists) return undefined;
  const rows = await session.readRows({ text: `select * from ${table}`, values: [] });
  // Other tools use the same name for a table of more columns, which means something else.
  if (rows.some((row) => row.length !== 1)) return undefined;
  return new Set(rows.flatMap(([version]) => versionOf(String(version)) ?? []));
}

/** Rails keeps a table of the same name and shape, so a run never takes it over unasked. */
export function refuseToRepeatDbmate(
  files: readonly MigrationFile[],
  versions: ReadonlySet<string> | undefined,
): void {
  const repeated = files.filter(({ version }) => versions?.has(version)).map(({ name }) => name);
  if (repeated.length === 0) return;
  throw new RowcastError(
    "MIGRATION_BLOCKED",
    `dbmate's table ${DBMATE_TABLE} says that this database already has ${listNames(repeated)}. Take its history over with "rowcast migrate baseline". If the table is another tool's, give these files other numbers.`,
  );
}
