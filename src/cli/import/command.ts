import type { Cell } from "../../columns/codec.ts";
import type { Class } from "../../columns/column-type.ts";
import type { Database } from "../../database/database.ts";
import { modelOf } from "../../entity/model.ts";
import { ConstraintError, MappingError, QueryError, RowcastError } from "../../errors.ts";
import type { ReadOptions } from "../../files/options.ts";
import { type ScannedFile, scanRows } from "../../files/reading/scan.ts";
import { writeCells, writeSettings } from "../../files/writing/write-cells.ts";
import { Loader, type Reject } from "../../import/loader.ts";
import { writerFor } from "../../import/writer.ts";
import type { MappingOptions } from "../../mapping/target.ts";
import { bindingsOf } from "../../repository/bindings.ts";
import { namedEntity } from "../entities.ts";
import { exactEntity } from "../exact-entity.ts";
import { usageError, Verdict, withOutcome } from "../exit.ts";
import { interruptibly } from "../interruption.ts";
import { tell } from "../output.ts";
import { Progress } from "../progress.ts";
import type { Project } from "../project.ts";
import { namedTable, onTable } from "../table-choice.ts";
import { type TenantFlags, tenantChoice } from "../tenant-choice.ts";
import { counted } from "../wording.ts";
import {
  type ColumnFlags,
  filledColumns,
  readingEntity,
  upsertKey,
  withFilledOptional,
} from "./column-fit.ts";
import { FooterWatch } from "./footer.ts";
import { linesOf, RejectsTable } from "./rejects.ts";

export interface ImportFlags
  extends ColumnFlags,
    TenantFlags,
    Pick<ReadOptions, "format" | "encoding" | "delimiter" | "header" | "range" | "decimal" | "dateOrder"> {
  readonly table?: string;
  readonly entity?: string;
  readonly dryRun?: boolean;
  readonly upsert?: boolean;
  readonly on?: string;
  readonly rejects?: string;
  readonly extra?: "ignore" | "error";
  readonly sheet?: string;
  readonly null?: readonly string[];
  readonly limit?: Readonly<Record<string, string>>;
}

/** Thrown to end the transaction without keeping its rows. */
const KEEP_NOTHING = Symbol("keep nothing");

function readOptions(flags: ImportFlags, signal: AbortSignal): ReadOptions & MappingOptions {
  const { format, encoding, delimiter, header, range, decimal, dateOrder, sheet } = flags;
  const progress = new Progress();
  return {
    ...{ format, encoding, delimiter, header, range, decimal, dateOrder, signal },
    // Sheets are often named for years, and seldom number a thousand.
    sheet: /^[1-9]\d{0,2}$/.test(sheet ?? "") ? Number(sheet) : sheet,
    nullValues: flags.null,
    // A row that exists needs only its key and what changes.
    missing: flags.upsert ? "ignore" : undefined,
    limits: Object.fromEntries(
      Object.entries(flags.limit ?? {}).map(([name, value]) => [name, Number(value)]),
    ),
    onProgress: ({ rows, bytes, totalBytes }) =>
      progress.update(counted(rows, "row"), totalBytes && bytes / totalBytes),
  };
}

/** With --table there is no class to add an alias to. */
function withoutAdviceOnCode(error: unknown): unknown {
  if (!(error instanceof MappingError) || !error.code.endsWith("_COLUMN")) return error;
  const message = error.message
    .replace(/^(.*?) ha(?:s|ve) no column\./, "The file lacks a column for $1.")
    .replaceAll("The row set has", "The file has")
    .replace(
      /\s(Add|Use) \.[^\n]*/g,
      ' Add the column to the file, or name its heading with --map "HEADING=COLUMN".',
    );
  return new MappingError(error.code, message);
}

function withSkipAdvice(error: unknown): unknown {
  if (error instanceof QueryError)
    error.message = error.message.replace("Leave the value out,", "Leave the column out with --skip,");
  return error;
}

/** Lists the rejects, or saves them. Gives their number. */
async function account(
  rejects: AsyncIterable<Reject>,
  file: ScannedFile<object>,
  path: string | undefined,
): Promise<number> {
  if (path === undefined) {
    let count = 0;
    for await (const reject of rejects) {
      for (const line of linesOf(reject)) tell(line.replaceAll("\n", "\\n"));
      count++;
    }
    return count;
  }
  const table = new RejectsTable(file.columns);
  async function* rows(): AsyncGenerator<Cell[]> {
    for await (const reject of rejects) yield table.cellsOf(reject);
  }
  const destination = path === "-" ? process.stdout : path;
  const { format, delimiter = file.delimiter } = writeSettings("import()", destination);
  // The source's delimiter is kept, since it bears on how numbers are read.
  return writeCells(table.columns, rows(), destination, format === "csv" ? { delimiter } : {});
}

async function load(
  db: Database,
  entity: Class<object>,
  path: string,
  flags: ImportFlags,
  signal: AbortSignal,
): Promise<void> {
  const binding = await bindingsOf(db.session.engine).get(db.session, modelOf(entity));
  const { table } = binding;
  const dialect = await db.dialectParts.loadImport();
  const obstacle = await dialect.whyNoRollback?.(db.session, table);
  if (obstacle !== undefined)
    throw new RowcastError(
      "UNSUPPORTED",
      `An import into ${table.name} cannot be all or nothing: ${obstacle}.`,
    );
  const key = flags.upsert ? upsertKey(binding, flags.on) : undefined;
  const target =
    flags.entity === undefined
      ? readingEntity(binding, flags)
      : withFilledOptional(entity, flags.tenant !== undefined);
  const file = await scanRows(target, path === "-" ? process.stdin : path, readOptions(flags, signal)).catch(
    (error) => {
      throw flags.entity === undefined ? withoutAdviceOnCode(error) : error;
    },
  );
  let [loaded, rejected] = [0, 0];
  let accounting: Promise<number> | undefined;
  try {
    if (file.columns.length === 0)
      throw new RowcastError(
        "FILE_MALFORMED",
        `${path === "-" ? "The input" : path} is empty: it has not even a header.`,
      );
    const keyInFile = key?.filter((column) => column !== binding.tenant || flags.tenant === undefined);
    const filled = filledColumns(target, binding, file.columns, { ...flags, key: keyInFile });
    const reserved = (await dialect.reservedColumns?.(db.session, table)) ?? [];
    const loader = new Loader(writerFor(db, binding, { filled, key, reserved }), dialect);
    const footer = new FooterWatch();
    // The file of rejects is complete before the commit, so no row is ever in neither place.
    await db.transaction(async () => {
      accounting = account(footer.watch(loader.load(file.rows)), file, flags.rejects);
      rejected = await accounting;
      loaded = loader.loaded;
      const hint = footer.hint(file.headerLine, loader.lastLoadedLine);
      if (hint !== undefined) tell(hint);
      signal.throwIfAborted();
      if (flags.dryRun || (rejected > 0 && flags.rejects === undefined)) throw KEEP_NOTHING;
    });
  } catch (error) {
    if (error instanceof ConstraintError)
      throw new Verdict(
        `A deferred constraint failed at the end, so its line is not known: ${error.message}\nNothing was imported.`,
      );
    if (error instanceof RowcastError && error.code === "FILE_UNWRITABLE")
      throw withOutcome(error, "Nothing was imported.");
    if (error !== KEEP_NOTHING) throw withSkipAdvice(error);
  } finally {
    // A cancelled transaction does not wait for its callback, which has a temporary file to remove.
    await accounting?.catch(() => {});
    await file.close();
  }
  if (rejected > 0 && flags.rejects === undefined) {
    throw new Verdict(
      `Nothing was imported: ${rejected.toLocaleString("en-US")} of ${counted(rejected + loaded, "row")} ${rejected === 1 ? "is" : "are"} bad. Correct the file, or add --rejects FILE to load the good rows and save the others.`,
    );
  }
  const saved =
    rejected === 0
      ? ""
      : ` Rejected ${counted(rejected, "row")}${flags.rejects === "-" ? "" : `: see ${flags.rejects}`}.`;
  tell(
    `${flags.dryRun ? "Dry run: would import" : "Imported"} ${counted(loaded, "row")} into ${table.name}.${saved}`,
  );
}

export async function importFile(path: string, project: Project, flags: ImportFlags): Promise<void> {
  if (flags.table === undefined && flags.entity === undefined)
    throw usageError(`Say where the rows go, with --table or --entity: rowcast import ${path} --table NAME`);
  if (flags.on !== undefined && !flags.upsert)
    throw usageError("--on names the key of an upsert. Add --upsert.");
  if (flags.rejects !== undefined) await project.checkDestination(flags.rejects, path);
  const given =
    flags.entity === undefined ? undefined : onTable(await namedEntity(project, flags.entity), flags.table);
  const narrowed = tenantChoice(given, flags);
  await project.withDatabase("refuse", (db) => {
    async function run(signal: AbortSignal): Promise<void> {
      if (flags.table !== undefined) await namedTable(db, flags.table);
      await load(narrowed(db), given ?? (await exactEntity(db, flags.table!)), path, flags, signal);
    }
    return interruptibly(db, ({ signal }) => db.connection(() => run(signal), { signal }));
  });
}
