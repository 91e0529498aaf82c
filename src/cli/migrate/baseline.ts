import { existsSync } from "node:fs";
import { RowcastError } from "../../errors.ts";
import { listFolder } from "../../migrations/folder.ts";
import { History } from "../../migrations/history.ts";
import { OUR_OWN_TABLE } from "../../schema/catalog.ts";
import { usageError, withOutcome } from "../exit.ts";
import { emit, tell, whileRead } from "../output.ts";
import type { Project } from "../project.ts";
import { shownPath } from "../user-module.ts";
import { counted } from "../wording.ts";
import { type RunFlags, withMigrator } from "./running.ts";
import { migrationText, writeMigration } from "./writing.ts";

interface BaselineFlags extends RunFlags {
  readonly to?: string;
}

/** A database that is built from the migration has a history of ours, and no use for dbmate's. */
const HISTORY_TABLES = new RegExp(`${OUR_OWN_TABLE.source}|^schema_migrations$`, "i");

/** A migration that builds the present schema. It has no down section, which would drop data older than itself. */
function firstMigration(project: Project, dir: string): Promise<string> {
  return project.withDatabase("refuse", async (db) => {
    const dialect = await db.dialectParts.loadMigrations();
    const applied = await (await History.find(db.session, dialect)).rows();
    if (applied.length > 0)
      throw new RowcastError(
        "MIGRATION_BLOCKED",
        `${shownPath(dir)} has no migrations, but the database has applied ${counted(applied.length, "migration")}. Correct --dir. To start afresh, run "rowcast migrate repair --forget-missing" first.`,
      );
    const { statements, omitted } = await dialect.dumpSchema(db.session.readRows, HISTORY_TABLES);
    if (statements.length === 0)
      throw new RowcastError(
        "MIGRATION_BLOCKED",
        `The database has no tables, and ${shownPath(dir)} has no migrations, so there is nothing to record. Start with "rowcast migrate new NAME" or "rowcast migrate generate".`,
      );
    const notes = omitted.map(
      (name) => `This migration does not make ${name}. Add it if new databases need it.`,
    );
    for (const note of notes) tell(`note: ${note}`);
    return migrationText(notes, statements);
  });
}

function record(project: Project, flags: BaselineFlags): Promise<void> {
  return withMigrator(project, "refuse", flags, async (migrator) => {
    const { names, followsDbmate } = await migrator.baseline(flags);
    for (const name of names) tell(`${flags.dryRun ? "Would record" : "Recorded"} ${name} as applied.`);
    if (names.length === 0) tell("Nothing to record.");
    if (followsDbmate && flags.to === undefined)
      tell(
        "This follows dbmate's table schema_migrations. Add --to to record migrations that it does not list.",
      );
  });
}

export async function baseline(project: Project, flags: BaselineFlags): Promise<void> {
  const dir = await project.migrationsFolder();
  if (existsSync(dir) && (await listFolder(dir)).length > 0) return record(project, flags);
  if (flags.to !== undefined)
    throw usageError(
      `${shownPath(dir)} has no migrations for --to to name. Correct --dir, or leave --to out to write the first one.`,
    );
  const text = await firstMigration(project, dir);
  if (flags.dryRun) return void (await whileRead(emit(text)));
  const to = await writeMigration(dir, "baseline.sql", text);
  await record(project, { ...flags, to }).catch((error: unknown) => {
    throw withOutcome(error, `${to} was written. Record it with "rowcast migrate baseline --to ${to}".`);
  });
}
