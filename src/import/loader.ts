import { ConstraintError, QueryError, RowcastError } from "../errors.ts";
import type { ScannedRow } from "../files/reading/scan.ts";
import type { ImportDialect } from "./import-dialect.ts";
import type { Write } from "./writer.ts";

export type Row = ScannedRow<object>;

/** A row that did not go in. Without a `refusal` from the database, its `issues` say why. */
export interface Reject {
  readonly row: Row;
  readonly refusal?: RowcastError;
}

const MOST_ROWS_PER_BATCH = 5000;
const MOST_CHARACTERS_PER_BATCH = 8_000_000;
/** Few enough parts that one bad row costs few statements, and enough that all bad rows cost little over one each. */
const PARTS = 8;

/** Loads the rows of a file that the database takes, and finds each one that it does not. */
export class Loader {
  loaded = 0;
  lastLoadedLine = 0;
  readonly #write: Write;
  readonly #dialect: ImportDialect;

  constructor(write: Write, dialect: ImportDialect) {
    this.#write = write;
    this.#dialect = dialect;
  }

  /** Gives the rejects by line, as it goes. */
  async *load(rows: AsyncIterable<Row>): AsyncGenerator<Reject> {
    let batch: Row[] = [];
    let characters = 0;
    for await (const row of rows) {
      for (const cell of row.cells) if (typeof cell === "string") characters += cell.length;
      if (batch.push(row) < MOST_ROWS_PER_BATCH && characters < MOST_CHARACTERS_PER_BATCH) continue;
      yield* await this.#loadBatch(batch);
      [batch, characters] = [[], 0];
    }
    yield* await this.#loadBatch(batch);
  }

  async #loadBatch(batch: readonly Row[]): Promise<Reject[]> {
    const rejects: Reject[] = batch.filter(({ issues }) => issues.length > 0).map((row) => ({ row }));
    await this.#attempt(
      batch.filter(({ issues }) => issues.length === 0),
      rejects,
    );
    return rejects.sort((a, b) => a.row.line - b.row.line);
  }

  /** The database does not say which row it refused, so a refused batch is tried again in parts. */
  async #attempt(rows: readonly Row[], rejects: Reject[]): Promise<void> {
    if (rows.length === 0) return;
    try {
      await this.#write(rows.map(({ item }) => item!));
      this.loaded += rows.length;
      this.lastLoadedLine = rows.at(-1)!.line;
    } catch (error) {
      if (!this.#blamesRow(error)) throw error;
      if (rows.length === 1) return void rejects.push({ row: rows[0]!, refusal: error });
      const size = Math.ceil(rows.length / PARTS);
      for (let at = 0; at < rows.length; at += size) await this.#attempt(rows.slice(at, at + size), rejects);
    }
  }

  #blamesRow(error: unknown): error is RowcastError {
    if (error instanceof QueryError)
      return error instanceof ConstraintError || this.#dialect.blamesRow(error.cause);
    return error instanceof RowcastError && error.code === "INVALID_VALUE";
  }
}
