import { kindOf } from "../base/show.ts";
import { Database } from "../database/database.ts";
import { ConstraintError, MappingError, messageOf, QueryError, RowcastError } from "../errors.ts";
import { withRereadable } from "../files/inspect/rereadable.ts";
import type { FileSource } from "../files/reading/source.ts";
import { onTable } from "./class-entity.ts";
import { ImportRun } from "./import-run.ts";
import { checkNotAnInput, type Input, inputsOf } from "./inputs.ts";
import { type NewTable, planTable } from "./new-table.ts";
import {
  checkImportOptions,
  type ImportOptions,
  type ImportResult,
  OPTION_TERMS,
  readOptionsOf,
  type Terms,
} from "./options.ts";

/** Thrown to end the transaction without keeping its rows. */
const KEEP_NOTHING = Symbol("keep nothing");
const MOST_SHOWN_ISSUES = 5;

/** Nothing was imported, because rows are bad. */
export class BadRowsError extends MappingError {
  /** The message without its examples. */
  readonly summary: string;

  constructor({ issues, result: { imported, rejected } }: ImportRun, terms: Terms) {
    const all = imported + rejected;
    const count = `${rejected.toLocaleString("en-US")} of ${all.toLocaleString("en-US")} ${all === 1 ? "row" : "rows"}`;
    const summary = `Nothing was imported: ${count} ${rejected === 1 ? "is" : "are"} bad. Correct the file, or add ${terms.option("rejects", "FILE")} to load the good rows and save the others.`;
    const examples = issues.slice(0, MOST_SHOWN_ISSUES).map(({ message }) => message);
    super("MAPPING_FAILED", [summary, ...examples].join("\n"), issues);
    this.summary = summary;
  }
}

/** Adds what only the import knows about a failure. */
function explained(error: unknown, terms: Terms): unknown {
  if (error instanceof ConstraintError)
    error.message = `A deferred constraint failed at the end, so its line is not known: ${error.message}\nNothing was imported.`;
  else if (error instanceof QueryError)
    error.message = error.message.replace(
      "Leave the value out,",
      `Leave the column out with ${terms.option("skip")},`,
    );
  else if (error instanceof RowcastError && error.code === "FILE_UNWRITABLE")
    error.message += "\nNothing was imported.";
  return error;
}

/** Takes back a table that no rollback removes. */
async function drop(db: Database, table: NewTable, failure: unknown): Promise<void> {
  try {
    for (const statement of table.down) await db.script(statement);
  } catch (cause) {
    const left = `The new table ${table.name} could not be dropped, so drop it yourself: ${messageOf(cause)}`;
    if (!(failure instanceof Error)) throw new RowcastError("QUERY_FAILED", left, { cause });
    failure.message += `\n${left}`;
  }
}

async function load(
  db: Database,
  inputs: readonly Input[],
  options: ImportOptions,
  terms: Terms,
): Promise<ImportResult> {
  const { signal, create, dryRun, rejects } = options;
  const dialect = await db.dialectParts.loadImport();
  const createsFirst = create === true && dialect.ddlCommits === true;
  if (createsFirst && db.session.inTransaction)
    throw new RowcastError(
      "UNSUPPORTED",
      `This database commits when a table is created, so ${terms.option("create")} cannot be used inside a transaction.`,
    );
  const cancellable = new Database(db.session.pinned(signal));
  const newTable = create ? await planTable(cancellable, inputs, options, terms) : undefined;
  const run = new ImportRun(options, terms, dialect, newTable);
  const statements = [...(newTable?.up ?? [])];
  let mustDrop = false;
  let loading: Promise<void> | undefined;
  try {
    for (const statement of createsFirst ? statements.splice(0) : []) {
      await db.script(statement);
      mustDrop = true;
    }
    const prepared = statements.length === 0 ? await run.prepare(cancellable, inputs[0]!) : undefined;
    await db.transaction(
      async (tx) => {
        for (const statement of statements) await tx.script(statement);
        loading = (async () => run.load(tx, prepared ?? (await run.prepare(tx, inputs[0]!)), inputs))();
        await loading;
        if (run.result.rejected > 0 && rejects === undefined) throw new BadRowsError(run, terms);
        signal?.throwIfAborted();
        if (dryRun) throw KEEP_NOTHING;
      },
      { signal },
    );
  } catch (error) {
    // A cancelled transaction does not wait for its callback, which has a temporary file to remove.
    await loading?.catch(() => {});
    await run.abandon();
    // If the commit may have succeeded, the table may hold the rows.
    if (mustDrop && !(error instanceof RowcastError && error.outcomeUnknown))
      await drop(db, newTable!, error);
    if (error !== KEEP_NOTHING) throw explained(error, terms);
  }
  return run.result;
}

/** `importFile`, with messages that name options in the caller's terms. */
export async function importInTerms(
  db: Database,
  source: FileSource | readonly FileSource[],
  given: ImportOptions,
  terms: Terms,
): Promise<ImportResult> {
  if (!(db instanceof Database))
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `importFile() needs a database from connect(), got ${kindOf(db)}.`,
    );
  checkImportOptions(given, terms);
  const options = { ...given, entity: given.entity && onTable(given.entity, given.table) };
  const inputs = inputsOf(source, readOptionsOf(options));
  if (options.rejects !== undefined) await checkNotAnInput(options.rejects, inputs);
  if (!options.create || options.entity !== undefined) return load(db, inputs, options, terms);
  return withRereadable(inputs, (copies) => load(db, copies, options, terms));
}

/**
 * Loads a file, or an array of them, into a table: in one transaction, and in bounded memory. If a row
 * is bad, none is kept and a `MappingError` lists the issues, unless `rejects` takes the bad rows.
 *
 * @example const { imported } = await importFile(db, "orders.csv", { table: "orders", create: true });
 */
export function importFile(
  db: Database,
  source: FileSource | readonly FileSource[],
  options: ImportOptions,
): Promise<ImportResult> {
  return importInTerms(db, source, options, OPTION_TERMS);
}
