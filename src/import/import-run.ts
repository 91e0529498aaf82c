import type { Cell } from "../columns/codec.ts";
import type { Class } from "../columns/column-type.ts";
import type { Database } from "../database/database.ts";
import { modelOf } from "../entity/model.ts";
import { MappingError, RowcastError } from "../errors.ts";
import { prepareScan, type Scan } from "../files/reading/scan.ts";
import { writeCells, writeSettings } from "../files/writing/write-cells.ts";
import { eitherSignal } from "../query/cancellation.ts";
import type { Binding, BoundColumn } from "../repository/binding.ts";
import { bindingsOf } from "../repository/bindings.ts";
import { tenantCell } from "../repository/scoping.ts";
import { lookUpTable } from "../repository/table-lookup.ts";
import { withFilledOptional } from "./class-entity.ts";
import { filledColumns, readingEntity, upsertKey } from "./column-fit.ts";
import { exactEntity } from "./exact-entity.ts";
import type { ImportDialect } from "./import-dialect.ts";
import { emptyFile, type Input, inFile, noteInFile } from "./inputs.ts";
import { Loader, type Reject } from "./loader.ts";
import type { NewTable } from "./new-table.ts";
import {
  type ImportIssue,
  type ImportNote,
  type ImportOptions,
  type ImportResult,
  mappedHeadings,
  type Terms,
} from "./options.ts";
import { importIssue, RejectsTable, reasonsOf } from "./rejects.ts";
import { writerFor } from "./writer.ts";

/** An error holds this many. `onIssue` and the file of rejects get them all. */
const MOST_KEPT_ISSUES = 1000;

/** The table that rows go to. */
interface Destination {
  readonly binding: Binding;
  readonly key: readonly BoundColumn[] | undefined;
  readonly reserved: readonly string[];
  readonly hasTenant: boolean;
}

/** A file whose columns fit the table. */
interface OpenFile {
  readonly input: Input;
  readonly scan: Scan;
  readonly filled: readonly BoundColumn[];
}

export interface Prepared {
  readonly destination: Destination;
  readonly first: OpenFile;
}

/** The loading of an import's files. */
export class ImportRun {
  readonly issues: ImportIssue[] = [];
  readonly #notes: ImportNote[] = [];
  readonly #options: ImportOptions;
  readonly #terms: Terms;
  readonly #dialect: ImportDialect;
  readonly #newTable: NewTable | undefined;
  /** Ends a read that is still waiting for its stream when the import fails. */
  readonly #reading = new AbortController();
  #scan: Scan | undefined;
  #table = "";
  #imported = 0;
  #rejected = 0;

  /** @param options Its `entity`, if it has one, is already on the right table. */
  constructor(options: ImportOptions, terms: Terms, dialect: ImportDialect, newTable: NewTable | undefined) {
    this.#options = options;
    this.#terms = terms;
    this.#dialect = dialect;
    this.#newTable = newTable;
    for (const note of newTable?.notes ?? []) this.#note(note);
  }

  get result(): ImportResult {
    return { table: this.#table, imported: this.#imported, rejected: this.#rejected, notes: this.#notes };
  }

  /** Finds the table, and checks the first file's columns against it. Neither needs the transaction's locks. */
  async prepare(db: Database, input: Input): Promise<Prepared> {
    const destination = await this.#destination(db);
    return { destination, first: await this.#open(destination, input) };
  }

  /** When it resolves the file of rejects is complete, so after the commit no row is in neither place. */
  async load(tx: Database, prepared: Prepared, inputs: readonly Input[]): Promise<void> {
    const { scan } = prepared.first;
    const { rejects } = this.#options;
    const table = rejects === undefined ? undefined : new RejectsTable(scan.columns, inputs.length > 1);
    const rows = this.#loadAll(tx, prepared, inputs, table);
    if (rejects === undefined) return void (await rows.next());
    const { format, delimiter = scan.delimiter } = writeSettings("importFile()", rejects);
    // The source's delimiter is kept, since it bears on how numbers are read.
    await writeCells(table!.columns, rows, rejects, format === "csv" ? { delimiter } : {});
  }

  /** Lets go of the file that a failure left open. */
  async abandon(): Promise<void> {
    this.#reading.abort();
    await this.#scan?.close();
  }

  /** Gives the rows for the table of rejects. Without one it gives none. */
  async *#loadAll(
    tx: Database,
    { destination, first }: Prepared,
    inputs: readonly Input[],
    table: RejectsTable | undefined,
  ): AsyncGenerator<Cell[], void> {
    for (const input of inputs) {
      const { scan, filled } = input === first.input ? first : await this.#open(destination, input);
      const { binding, key, reserved } = destination;
      const loader = new Loader(
        writerFor(tx, binding, { filled, key, reserved }, this.#dialect),
        this.#dialect,
      );
      try {
        const rowOf = table?.rowMaker(scan.columns, input.label);
        for await (const reject of loader.load(scan)) {
          const reasons = this.#count(reject, input);
          if (rowOf !== undefined) yield rowOf(reject, reasons);
        }
      } catch (error) {
        throw inFile(error, input);
      }
      this.#imported += loader.loaded;
    }
  }

  #count(reject: Reject, { label }: Input): ReturnType<typeof reasonsOf> {
    const reasons = reasonsOf(reject, this.#terms, this.#options.entity === undefined);
    this.#rejected++;
    for (const reason of reasons) {
      const issue = importIssue(reason, label);
      if (this.issues.length < MOST_KEPT_ISSUES) this.issues.push(issue);
      this.#options.onIssue?.(issue);
    }
    return reasons;
  }

  #note(note: ImportNote): void {
    this.#notes.push(note);
    this.#options.onNote?.(note);
  }

  async #tableEntity(db: Database, name: string): Promise<Class<object>> {
    const { option } = this.#terms;
    const { columns } = await lookUpTable(db.session, name).catch((error: unknown) => {
      if (error instanceof RowcastError && error.code === "UNKNOWN_TABLE")
        error.message = error.message.replace(
          /Create it, or name it.*/,
          `Correct ${option("table")}, or add ${option("create")}.`,
        );
      throw error;
    });
    return exactEntity(db, name, {
      round: this.#options.round,
      storeFor: (type, column) =>
        this.#dialect.quickStore?.(type, columns.find((each) => each.name === column)!),
    });
  }

  async #destination(db: Database): Promise<Destination> {
    const { session } = db;
    const { entity, table: name, upsert, on } = this.#options;
    const model = modelOf(entity ?? (await this.#tableEntity(db, name!)));
    const binding = await bindingsOf(session.engine).get(session, model, 0);
    const { table } = binding;
    this.#table = table.name;
    const obstacle = await this.#dialect.whyNoRollback?.(session, table);
    if (obstacle !== undefined)
      throw new RowcastError(
        "UNSUPPORTED",
        `An import into ${table.name} cannot be all or nothing: ${obstacle}.`,
      );
    const keyNames = on === undefined || this.#newTable?.readingOf ? undefined : [on].flat();
    return {
      binding,
      key: upsert ? upsertKey(binding, keyNames, this.#terms) : undefined,
      reserved: (await this.#dialect.reservedColumns?.(session, table)) ?? [],
      hasTenant: tenantCell(session, binding) !== undefined,
    };
  }

  async #open({ binding, key, hasTenant }: Destination, input: Input): Promise<OpenFile> {
    const { entity, upsert, skip, trim, extra } = this.#options;
    const [terms, isTable] = [this.#terms, entity === undefined];
    const onNote = (note: ImportNote): void => this.#note(noteInFile(note, input));
    const inferred = this.#newTable?.readingOf?.(input, binding);
    const choices = inferred
      ? { extra: "ignore" as const }
      : { map: mappedHeadings(this.#options), skip, trim, extra };
    const target =
      inferred?.target ??
      (entity ? withFilledOptional(entity, hasTenant) : readingEntity(binding, choices, terms));
    try {
      const { settings, open } = prepareScan("importFile()", target, input.source, {
        ...input.options,
        ...inferred?.options,
        onNote,
        signal: eitherSignal(input.options.signal, this.#reading.signal),
        // A row that exists needs only its key and what changes.
        missing: upsert ? "ignore" : undefined,
      });
      const scan = await open(settings.limits.lookAhead).catch((error: unknown) => {
        throw isTable ? this.#withoutAdviceOnCode(error) : error;
      });
      this.#scan = scan;
      if (scan.columns.length === 0) throw emptyFile(input);
      inferred?.check(scan);
      const keyInFile = key?.filter((column) => column !== binding.tenant || !hasTenant);
      const filled = filledColumns(target, binding, scan.columns, {
        ...choices,
        key: keyInFile,
        isTable,
        terms,
        onNote,
      });
      return { input, scan, filled };
    } catch (error) {
      throw inFile(error, input);
    }
  }

  /** With a table there is no class to add an alias to. */
  #withoutAdviceOnCode(error: unknown): unknown {
    if (!(error instanceof MappingError) || !error.code.endsWith("_COLUMN")) return error;
    const cure = ` Add the column to the file, or name its heading with ${this.#terms.mapping("HEADING", "COLUMN")}.`;
    const message = error.message
      .replace(/^(.*?) ha(?:s|ve) no column\./, "The file lacks a column for $1.")
      .replaceAll("The row set has", "The file has")
      .replace(/\s(Add|Use) \.[^\n]*/g, cure);
    return new MappingError(error.code, message);
  }
}
