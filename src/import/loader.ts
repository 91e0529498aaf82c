import { setImmediate as nextTurn } from "node:timers/promises";
import { ConstraintError, type Issue, QueryError, RowcastError } from "../errors.ts";
import { type FileRow, sizeOf } from "../files/file-row.ts";
import { type Scan, takeIssues } from "../files/reading/scan.ts";
import type { Fault } from "../table/issues.ts";
import type { ImportDialect } from "./import-dialect.ts";
import type { Write, Writer } from "./writer.ts";

/** A row that did not go in. Without a `refusal` from the database, its `issues` say why. */
export interface Reject {
  readonly row: FileRow;
  /** The row's position among the file's data, from 0. */
  readonly index: number;
  readonly issues: readonly Issue[];
  readonly refusal?: RowcastError;
}

/** Rows that are written in one savepoint. The first three lists run side by side, and hold the rows that could be read. */
interface Batch {
  readonly items: object[];
  readonly rows: FileRow[];
  readonly indexes: number[];
  readonly rejects: Reject[];
}

/** Measured: larger batches load no faster, since their rows live long enough to burden the garbage collector. */
const MOST_ROWS_PER_BATCH = 2000;
const MOST_BYTES_PER_BATCH = 4_000_000;
/** Few enough parts that one bad row costs few statements, and enough that all bad rows cost little over one each. */
const PARTS = 8;

function emptyBatch(): Batch {
  return { items: [], rows: [], indexes: [], rejects: [] };
}

/** Converts a file's rows, without a promise for each. */
async function* batchesOf({ batches, convert }: Scan): AsyncGenerator<Batch, void> {
  const faults: Fault[] = [];
  let [batch, index, size] = [emptyBatch(), 0, 0];

  /** Adds rows until the batch is full, and gives the position of the next. */
  function fill(rows: readonly FileRow[], from: number): number {
    const end = Math.min(rows.length, from + MOST_ROWS_PER_BATCH - batch.rows.length - batch.rejects.length);
    for (let at = from; at < end; at++, index++) {
      const row = rows[at]!;
      const item = convert(row, faults, index) as object;
      if (faults.length > 0) batch.rejects.push({ row, index, issues: takeIssues(faults, index, row.line) });
      else {
        batch.items.push(item);
        batch.rows.push(row);
        batch.indexes.push(index);
      }
    }
    return end;
  }

  for await (const rows of batches) {
    size += sizeOf(rows);
    for (let at = fill(rows, 0); at < rows.length || size >= MOST_BYTES_PER_BATCH; at = fill(rows, at)) {
      yield batch;
      [batch, size] = [emptyBatch(), 0];
    }
  }
  yield batch;
}

/** Loads the rows of a file that the database takes, and finds each one that it does not. */
export class Loader {
  loaded = 0;
  readonly #writer: Writer;
  readonly #dialect: ImportDialect;

  constructor(writer: Writer, dialect: ImportDialect) {
    this.#writer = writer;
    this.#dialect = dialect;
  }

  /** Gives the rejects in the file's order, as it goes. Each batch is read while the database works on the one before. */
  async *load(scan: Scan): AsyncGenerator<Reject> {
    const batches = batchesOf(scan);
    const prepareNext = async (): Promise<[Batch, Write] | undefined> => {
      // Lets the last statement leave. SQLite never waits, so this is also the turn of timers and signals.
      await nextTurn();
      const { value: batch } = await batches.next();
      return batch ? [batch, this.#writer(batch.items)] : undefined;
    };
    for (let current = await prepareNext(); current !== undefined; ) {
      const [batch, write] = current;
      let next: ReturnType<typeof prepareNext> | undefined;
      const readAhead = (): void => {
        next = prepareNext();
        // It is awaited below, unless the write fails first.
        next.catch(() => {});
      };
      await this.#attempt(batch, 0, batch.items.length, () => write(readAhead));
      // Otherwise the rows stay alive while the next are read, which doubles the garbage collector's work.
      batch.items.length = batch.rows.length = 0;
      yield* batch.rejects.sort((a, b) => a.index - b.index);
      current = await (next ?? prepareNext());
    }
  }

  /** The database does not say which row it refused, so a refused batch is tried again in parts. */
  async #attempt(batch: Batch, from: number, to: number, write: Write): Promise<void> {
    if (from === to) return;
    const { items, rows, indexes, rejects } = batch;
    try {
      await write();
      this.loaded += to - from;
    } catch (error) {
      if (!this.#blamesRow(error)) throw error;
      if (to - from === 1)
        return void rejects.push({ row: rows[from]!, index: indexes[from]!, issues: [], refusal: error });
      const size = Math.ceil((to - from) / PARTS);
      for (let at = from; at < to; at += size) {
        const end = Math.min(at + size, to);
        await this.#attempt(batch, at, end, this.#writer(items.slice(at, end)));
      }
    }
  }

  #blamesRow(error: unknown): error is RowcastError {
    if (error instanceof QueryError)
      return error instanceof ConstraintError || this.#dialect.blamesRow(error.cause);
    return error instanceof RowcastError && error.code === "INVALID_VALUE";
  }
}
