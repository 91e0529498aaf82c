import { type Cell, Refusal } from "../columns/codec.ts";
import type { Class, ColumnType } from "../columns/column-type.ts";
import { hasDay, hasTimeOfDay, type TypeFacts } from "../columns/facts.ts";
import { t } from "../columns/t.ts";
import type { Database } from "../database/database.ts";
import { modelOf } from "../entity/model.ts";
import { RowcastError } from "../errors.ts";
import type { WriteOptions } from "../files/options.ts";
import type { FileDestination } from "../files/writing/destination.ts";
import type { WrittenColumn } from "../files/writing/output.ts";
import { writeRows } from "../files/writing/write.ts";
import { writeCells, writeSettings } from "../files/writing/write-cells.ts";
import { onTable } from "../import/class-entity.ts";
import { exactEntity } from "../import/exact-entity.ts";
import { bindingsOf } from "../repository/bindings.ts";
import { op } from "../repository/operators.ts";
import { pulledType } from "../schema/pull/column-types.ts";
import { onlyReads } from "../sql/effect.ts";
import type { Statement } from "../sql/notation.ts";
import { namedEntity } from "./entities.ts";
import { usageError } from "./exit.ts";
import { type Interruption, interruptibly } from "./interruption.ts";
import { tell, whileRead } from "./output.ts";
import { eraseProgress, Progress } from "./progress.ts";
import type { Project } from "./project.ts";
import { checkMayStop, type Result, sqlText, statementOf, streamed } from "./statement.ts";
import { namedTable } from "./table-choice.ts";
import { type TenantFlags, tenantChoice } from "./tenant-choice.ts";
import { counted } from "./wording.ts";

export interface ExportFlags
  extends TenantFlags,
    Pick<WriteOptions, "format" | "sheet" | "delimiter" | "decimal" | "bom" | "header"> {
  readonly table?: string;
  readonly query?: string;
  readonly entity?: string;
  readonly withDeleted?: boolean;
  readonly out?: string;
  readonly param?: Readonly<Record<string, string>>;
}

/** Passes rows on, showing how many have gone by. */
type Watch = <T>(rows: AsyncIterable<T>) => AsyncIterable<T>;
type Write = (destination: FileDestination, options: WriteOptions, watch: Watch) => Promise<number>;

const ROWS_PER_UPDATE = 500;
/** Whether a type's cells arrive as text or digits, but are numbers, dates or JSON values in this format. */
function isSpelled(facts: TypeFacts, format?: WriteOptions["format"]): boolean {
  if (format === "jsonl" && (facts.category === "json" || facts.category === "boolean")) return true;
  return facts.category === "decimal" || hasDay(facts) || hasTimeOfDay(facts);
}

async function queryWriter(
  db: Database,
  statement: Statement,
  format: WriteOptions["format"],
  signal: AbortSignal,
): Promise<Write> {
  if (!onlyReads(statement.text, db.session.engine.dialect.syntax))
    throw usageError('--query takes a statement that only reads. Run others with "rowcast query".');
  const types = format === "csv" ? [] : await spelledTypes(db, statement, signal);
  const { columns: names, batches } = await streamed(db, statement, signal);
  return cellWriter(
    names.map((name, at) => ({ name, type: types[at] })),
    batches,
  );
}

/** The type of each of a query's columns that is declared as a decimal, a date or a time. */
async function spelledTypes(
  db: Database,
  statement: Statement,
  signal: AbortSignal,
): Promise<(ColumnType | undefined)[]> {
  const schema = await db.dialectParts.loadSchema();
  const { sqlTypes } = await db.session.describe(statement, { signal }).catch((error: unknown) => {
    if (error instanceof RowcastError && error.code === "UNSUPPORTED") return { sqlTypes: [] };
    throw error;
  });
  return sqlTypes.map((sqlType) => {
    if (sqlType === null) return undefined;
    const kind = schema.kindOf(sqlType);
    const type = kind.name === "datetime" ? t.timestamp() : pulledType(kind).type;
    return isSpelled(type.spec.codec.facts) ? type : undefined;
  });
}

function cellWriter(columns: readonly WrittenColumn[], batches: Result["batches"]): Write {
  async function* rows(): AsyncGenerator<Cell[]> {
    for await (const batch of batches)
      for (const row of batch) yield row.map((cell, at) => respelled(cell, columns[at]!.type));
  }
  return (destination, options, watch) => writeCells(columns, watch(rows()), destination, options);
}

/** A cell in its type's one spelling. SQLite lets a column hold anything, and what does not fit goes out as it is. */
function respelled(cell: Cell, type: ColumnType | undefined): Cell {
  if (cell === null || type === undefined) return cell;
  const value = type.converter.read(cell);
  const stored = value instanceof Refusal ? value : type.converter.write(value);
  return stored instanceof Refusal ? cell : stored;
}

async function tableWriter(
  db: Database,
  name: string,
  format: WriteOptions["format"],
  signal: AbortSignal,
): Promise<Write> {
  const { session } = db;
  const { table, columns: bound } = await bindingsOf(session.engine).get(
    session,
    modelOf(await exactEntity(db, name)),
  );
  const columns = bound.map(({ catalog, type }) => ({
    name: catalog.name,
    type: isSpelled(type.spec.codec.facts, format) ? type : undefined,
  }));
  const order = table.primaryKey.map((column) => session.engine.dialect.quote(column)).join(", ");
  const text = `select ${bound.map(({ access }) => access.select).join(", ")} from ${table.sql}${order && ` order by ${order}`}`;
  const { batches } = await streamed(db, { text, values: [] }, signal);
  return cellWriter(columns, batches);
}

async function entityWriter(db: Database, entity: Class<object>, withDeleted: boolean): Promise<Write> {
  const { key, deletedAt } = await bindingsOf(db.session.engine).get(db.session, modelOf(entity));
  const orderBy = Object.fromEntries(key.map(({ property }) => [property, "asc"])) as object;
  const repository = db.repository(entity);
  if (deletedAt !== undefined && !withDeleted) {
    const deleted = await repository.count({ [deletedAt.property]: op.ne(null) }, { withDeleted: true });
    if (deleted > 0)
      tell(`Leaving out ${counted(deleted, "deleted row")}. For every row, add --with-deleted.`);
  }
  const items = repository.stream(key.length === 0 ? { withDeleted } : { orderBy, withDeleted });
  return (destination, options, watch) => writeRows(entity, watch(items), destination, options);
}

export async function exportRows(
  argument: string | undefined,
  project: Project,
  flags: ExportFlags,
): Promise<void> {
  if (flags.table === undefined && flags.query === undefined && flags.entity === undefined)
    throw usageError(
      "Say what to export, with --table, --query or --entity: rowcast export tracks.csv --table Track",
    );
  if (argument !== undefined && flags.out !== undefined)
    throw usageError("The file is named twice. Leave out --out.");
  const named = argument ?? flags.out;
  const path = named === "-" ? undefined : named;
  const { format, sheet, delimiter, decimal, bom, header } = flags;
  const destination = path ?? process.stdout;
  const options = writeSettings("export()", destination, { format, sheet, delimiter, decimal, bom, header });
  if (path === undefined && options.format === "xlsx" && process.stdout.isTTY)
    throw usageError("A workbook cannot be shown on a terminal. Name a file.");
  if (format === undefined && /\.(json|xml|parquet|pdf|sql|gz|zip)$/i.test(path ?? ""))
    throw new RowcastError(
      "UNSUPPORTED",
      `export writes CSV, xlsx and JSON Lines, so name the file .csv, .xlsx or .jsonl. For a JSON array, use "rowcast query --json".`,
    );
  if (path !== undefined) await project.checkDestination(path);
  const entity =
    flags.entity === undefined ? undefined : onTable(await namedEntity(project, flags.entity), flags.table);
  const narrowed = tenantChoice(entity, flags);
  const { withDeleted = false } = flags;
  const text = flags.query === undefined ? undefined : await sqlText(flags.query);

  await project.withDatabase("refuse", async (db) => {
    const statement = text === undefined ? undefined : await statementOf(db, text, flags.param);
    const progress = new Progress(path === undefined);
    let total: number | undefined;

    async function start(signal: AbortSignal): Promise<Write> {
      if (statement !== undefined) return queryWriter(db, statement, options.format, signal);
      const tableName = entity === undefined ? flags.table : modelOf(entity).table;
      const table = tableName === undefined ? undefined : await namedTable(db, tableName);
      if (progress.isOn && entity !== undefined) {
        total = await narrowed(db).repository(entity).count(undefined, { withDeleted });
      } else if (progress.isOn && table !== undefined) {
        const rows = await db.session.readRows({ text: `select count(*) from ${table.sql}`, values: [] });
        total = Number(rows[0]![0]);
      }
      return entity === undefined
        ? tableWriter(db, tableName!, options.format, signal)
        : entityWriter(narrowed(db), entity, withDeleted);
    }

    async function* shown<T>(rows: AsyncIterable<T>): AsyncGenerator<T> {
      let count = 0;
      for await (const row of rows) {
        if (++count % ROWS_PER_UPDATE === 0) progress.update(counted(count, "row"), total && count / total);
        yield row;
      }
    }

    async function run({ signal, unguarded }: Interruption): Promise<number> {
      const write = await unguarded(() => start(signal));
      const writeAll = (): Promise<number> =>
        write(destination, { ...options, signal }, progress.isOn ? shown : (rows) => rows);
      // Only a file leaves something to tidy.
      return path === undefined ? unguarded(writeAll).finally(eraseProgress) : writeAll();
    }

    const exporting = interruptibly(db, (interruption) =>
      db.connection(() => run(interruption), { signal: interruption.signal }),
    );
    if (path !== undefined) tell(`Exported ${counted(await exporting, "row")} to ${path}.`);
    else if (!(await whileRead(exporting)) && statement !== undefined) await checkMayStop(db, statement);
  });
}
