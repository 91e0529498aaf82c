import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import type { MigrationFile } from "./folder.ts";
import { isMissingPackage, loadFailure } from "./load-failure.ts";
import { loadModule } from "./load-module.ts";
import type { MigrationDialect } from "./migration-dialect.ts";
import { type Direction, SqlFile, type SqlStatement } from "./sql-file.ts";

/** One direction of one migration, checked and ready to run. */
export interface Step {
  readonly file: MigrationFile;
  readonly direction: Direction;
  /** What the file asks for. Undefined leaves it to what the database can roll back. */
  readonly transaction: boolean | undefined;
  readonly work: readonly SqlStatement[] | ((db: Database) => unknown);
}

function invalid({ fileName }: MigrationFile, problem: string, cause?: unknown): RowcastError {
  return new RowcastError(
    "INVALID_MIGRATION",
    `${fileName}${problem}`,
    cause === undefined ? undefined : { cause },
  );
}

async function sqlStep(
  db: Database,
  dialect: MigrationDialect,
  file: MigrationFile,
  direction: Direction,
): Promise<Step> {
  const { syntax, splitting } = db.session.engine.dialect;
  const section = new SqlFile(file, syntax, splitting).section(direction);
  if (section === undefined)
    throw invalid(
      file,
      ` cannot be reverted: it has no "-- migrate:down" section. Undo it in a new migration.`,
    );
  const own = section.statements.find(({ isTransaction }) => isTransaction);
  if (own !== undefined && section.transaction && (await dialect.rollsBack(db.session, [own.text]))) {
    throw invalid(
      file,
      `, line ${own.line}: a migration is already one transaction. Remove its BEGIN and COMMIT, or write "-- migrate:${direction} transaction:false".`,
    );
  }
  return { file, direction, transaction: section.transaction ? undefined : false, work: section.statements };
}

async function moduleStep(file: MigrationFile, direction: Direction): Promise<Step> {
  const loaded = await loadModule(file.path, file.checksum).catch((cause: unknown) => {
    if (isMissingPackage(cause)) throw cause;
    throw invalid(file, ` cannot be loaded: ${loadFailure(cause)}`, cause);
  });
  const exported = ("up" in loaded ? loaded : (loaded.default ?? loaded)) as Record<string, unknown>;
  const { [direction]: work, transaction } = exported;
  if (typeof work !== "function") {
    const consequence = direction === "up" ? "is no migration" : "cannot be reverted";
    throw invalid(file, ` ${consequence}: it has no "export async function ${direction}(db)".`);
  }
  if (transaction !== undefined && typeof transaction !== "boolean")
    throw invalid(file, ' exports a "transaction" that is neither true nor false. Rename it.');
  return { file, direction, transaction, work: (db) => work.call(exported, db) };
}

/** Reads or loads every file first, so that a mistake in the last one stops the run before the first. */
export async function stepsFor(
  db: Database,
  dialect: MigrationDialect,
  files: readonly MigrationFile[],
  direction: Direction,
): Promise<Step[]> {
  const steps: Step[] = [];
  for (const file of files)
    steps.push(await (file.isSql ? sqlStep(db, dialect, file, direction) : moduleStep(file, direction)));
  return steps;
}
