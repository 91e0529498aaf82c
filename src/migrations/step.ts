import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import type { MigrationFile } from "./folder.ts";
import { isMissingPackage, loadFailure } from "./load-failure.ts";
import { loadModule } from "./load-module.ts";
import type { MigrationDialect } from "./migration-dialect.ts";
import { type Direction, SqlFile, type SqlStatement } from "./sql-file.ts";

/** A module's function, or one section of an SQL file. Each part has a transaction of its own, or none. */
export interface Part {
  /** What the file asks for. Undefined leaves it to what the database can roll back. */
  readonly transaction: boolean | undefined;
  readonly work: readonly SqlStatement[] | ((db: Database) => unknown);
  /** A transaction of the file's own, which is committed before the work and does no harm if it runs again. */
  readonly preamble?: SqlStatement;
}

/** One direction of one migration, checked and ready to run. */
export interface Step {
  readonly file: MigrationFile;
  readonly direction: Direction;
  readonly parts: readonly Part[];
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
  const sections = new SqlFile(file, syntax, splitting).sections(direction);
  if (sections.length === 0)
    throw invalid(
      file,
      ` cannot be reverted: it has no "-- migrate:down" section for its last "-- migrate:up". Undo it in a new migration.`,
    );
  const parts: Part[] = [];
  for (const { transaction, statements } of sections) {
    const [first] = statements;
    const preamble = first?.isTransaction && dialect.isPreamble?.(first.text) ? first : undefined;
    const work = statements.slice(preamble ? 1 : 0);
    const own = work.find(({ isTransaction }) => isTransaction);
    if (own !== undefined && transaction && (await dialect.rollsBack(db.session, [own.text]))) {
      throw invalid(
        file,
        `, line ${own.line}: a migration is already one transaction. Remove its BEGIN and COMMIT, or write "-- migrate:${direction} transaction:false".`,
      );
    }
    parts.push({ transaction: transaction ? undefined : false, work, preamble });
  }
  return { file, direction, parts };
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
  return { file, direction, parts: [{ transaction, work: (db) => work.call(exported, db) }] };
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
