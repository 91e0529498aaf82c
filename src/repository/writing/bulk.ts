import { BoundedCache } from "../../base/bounded-cache.ts";
import { keepHiddenClass } from "../../base/hidden-classes.ts";
import { isAsyncIterable, isIterable } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import { TimeSlice } from "../../base/time-slice.ts";
import type { EntityModel } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import { unlessAborted } from "../../query/cancellation.ts";
import type { BulkInsert } from "../../query/dialect.ts";
import type { Session } from "../../query/session.ts";
import type { Parameter, Statement } from "../../sql/notation.ts";
import { cellToText } from "../../table/render.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { bindingsOf, CATALOG_TRUST_MS, rebindAfter } from "../bindings.ts";
import { linkColumns } from "../relations/link-sql.ts";
import { heldByAnotherVariant, renumber, uniqueKeyOf } from "./insert.ts";
import { NewRow, type UpsertKey } from "./new-row.ts";
import { DEFAULTED, GIVEN, OMITTED } from "./row-filler.ts";
import { afterRollback, writeFactsOf } from "./write-safety.ts";

/** Keeps a statement of long texts within memory, and within a server's packet size. */
const MOST_CHARACTERS_PER_STATEMENT = 1_000_000;
const MOST_CACHED_LAYOUTS = 64;
const ROWS_PER_CLOCK_READING = 16;

interface Chunk {
  readonly bulk: BulkInsert;
  readonly values: Parameter[];
  readonly statement: Statement;
  readonly rows: number;
}

/** How rows that give the same columns are inserted. */
interface Layout {
  readonly sources: Uint8Array;
  readonly slots: readonly number[];
  readonly bulk: BulkInsert;
}

/** Gathers rows into statements, in their order. */
class Chunker {
  count = 0;
  /** The expressions that move the table's numbering past the keys that were given. */
  readonly renumbering = new Set<string>();
  readonly #binding: Binding;
  readonly #on: UpsertKey | undefined;
  readonly #row: NewRow;
  /** Columns for which NULL is the same as no value, so rows with and without one can share a statement. */
  readonly #nullWhenOmitted: readonly number[];
  readonly #layouts = new BoundedCache<string, Layout>(MOST_CACHED_LAYOUTS);
  /** An upsert may touch a row only once in a statement. */
  readonly #conflictKeys = new Set<string>();
  /** Reused for each statement. Starting with a null gives it its final kind of items. */
  readonly #values: Parameter[] = [null];
  #layout: Layout | undefined;
  #rows = 0;
  #characters = 0;

  constructor(binding: Binding, on: UpsertKey | undefined) {
    this.#binding = binding;
    this.#on = on;
    this.#row = new NewRow(binding);
    this.#nullWhenOmitted = binding.columns
      .filter(
        ({ catalog, type }) =>
          catalog.nullable &&
          catalog.defaultSql === undefined &&
          !catalog.computed &&
          !catalog.autoIncrement &&
          !type.spec.generated,
      )
      .map(({ slot }) => slot);
  }

  /** Adds a row. Gives the rows before it as a statement, if it cannot join them. */
  add(values: unknown): Chunk | undefined {
    this.#fill(values);
    let layout = this.#layout;
    // Most rows are like the one before just as they come.
    const isAlike = (layout !== undefined && this.#row.hasSources(layout.sources)) || this.#adaptTo(layout);
    const conflictKey = this.#on && this.#conflictKey(this.#on);
    const fits =
      isAlike &&
      this.#rows < layout!.bulk.rowsPerStatement &&
      this.#characters < MOST_CHARACTERS_PER_STATEMENT;
    const chunk =
      fits && (conflictKey === undefined || !this.#conflictKeys.has(conflictKey)) ? undefined : this.flush();
    if (layout === undefined || !isAlike) layout = this.#switchLayout();
    this.#append(layout.slots, this.#row.parameters);
    if (conflictKey !== undefined) this.#conflictKeys.add(conflictKey);
    this.#rows++;
    this.count++;
    return chunk;
  }

  #append(slots: readonly number[], parameters: readonly Parameter[]): void {
    const values = this.#values;
    const start = this.#rows * slots.length;
    let characters = 0;
    for (let at = 0; at < slots.length; at++) {
      const parameter = parameters[slots[at]!]!;
      if (typeof parameter === "string") characters += parameter.length;
      else if (typeof parameter === "object" && parameter !== null)
        characters += parameter instanceof Uint8Array ? parameter.length : String(parameter).length;
      values[start + at] = parameter;
    }
    this.#characters += characters;
  }

  flush(): Chunk | undefined {
    if (this.#rows === 0) return undefined;
    const { bulk, slots } = this.#layout!;
    const values = this.#values.slice(0, this.#rows * slots.length);
    const chunk = { bulk, values, statement: bulk.statement(values, this.#rows), rows: this.#rows };
    this.#rows = 0;
    this.#characters = 0;
    if (this.#on !== undefined) this.#conflictKeys.clear();
    return chunk;
  }

  #conflictKey({ columns }: UpsertKey): string {
    const { parameters, sources } = this.#row;
    return JSON.stringify(
      columns.map(({ slot }) =>
        sources[slot] === OMITTED ? [this.count] : cellToText(parameters[slot]).toLowerCase(),
      ),
    );
  }

  #fill(values: unknown): void {
    try {
      this.#row.fill(values);
    } catch (error) {
      if (error instanceof RowcastError) error.message = `Row ${this.count}: ${error.message}`;
      throw error;
    }
  }

  /** Removes the row's differences that change no statement, and tells whether it then has a layout. */
  #adaptTo(layout: Layout | undefined): boolean {
    const row = this.#row;
    for (const slot of this.#nullWhenOmitted) {
      if (row.sources[slot] !== OMITTED) continue;
      row.parameters[slot] = null;
      row.sources[slot] = DEFAULTED;
    }
    // Only an upsert treats the two differently.
    if (this.#on === undefined)
      for (let slot = 0; slot < row.sources.length; slot++) row.sources[slot] &&= GIVEN;
    return layout !== undefined && row.hasSources(layout.sources);
  }

  #switchLayout(): Layout {
    const row = this.#row;
    const name = row.sources.join("");
    for (const expression of row.renumbering()) this.renumbering.add(expression);
    this.#layout =
      this.#layouts.get(name) ??
      this.#layouts.set(name, {
        sources: row.sources.slice(),
        slots: row.slots(),
        bulk: this.#binding.dialect.bulkInsert(row.insert(this.#on)),
      });
    return this.#layout;
  }
}

/** Adds an array's rows, from the chunker's count on, until a statement is full or it is time to look at the clock. */
function addSome(chunker: Chunker, rows: readonly unknown[]): Chunk | undefined {
  for (let left = ROWS_PER_CLOCK_READING; left > 0 && chunker.count < rows.length; left--) {
    const chunk = chunker.add(rows[chunker.count]);
    if (chunk !== undefined) return chunk;
  }
  return undefined;
}

/**
 * Statements for a source's rows. A synchronous source is walked without a promise for each row.
 * Neither SQLite nor a source need ever wait, so this pauses for the event loop.
 */
async function* chunksOf(
  chunker: Chunker,
  source: Iterable<unknown> | AsyncIterable<unknown>,
  signal: AbortSignal | undefined,
): AsyncGenerator<Chunk> {
  const slice = new TimeSlice();
  const pause = (): Promise<void> => unlessAborted(slice.pause(), signal);
  if (Array.isArray(source) && source[Symbol.iterator] === Array.prototype.values) {
    while (chunker.count < source.length) {
      if (slice.isOver) await pause();
      const chunk = addSome(chunker, source);
      if (chunk !== undefined) yield chunk;
    }
  } else if (isIterable(source)) {
    for (const values of source) {
      const chunk = chunker.add(values);
      if (chunk !== undefined) yield chunk;
      if (slice.isOver) await pause();
    }
  } else {
    for await (const values of source) {
      const chunk = chunker.add(values);
      if (chunk !== undefined) yield chunk;
      if (slice.isOver) await pause();
    }
  }
  const rest = chunker.flush();
  if (rest !== undefined) yield rest;
}

/** Inserts or, with `upsert`, upserts every row of a source in one transaction, and gives their number. */
export async function writeMany(
  session: Session,
  model: EntityModel,
  source: unknown,
  upsert: { on?: string | readonly string[] } | undefined,
): Promise<number> {
  if (!isIterable(source) && !isAsyncIterable(source)) {
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `The rows must be an array or another iterable, got ${kindOf(source)}.`,
    );
  }
  // An iterator cannot be walked twice, so the catalog is checked first; only an array is tried again.
  const binding = await bindingsOf(session.engine).get(
    session,
    model,
    Array.isArray(source) ? CATALOG_TRUST_MS : 0,
  );
  try {
    return await writeAll(session, binding, source, upsert);
  } catch (error) {
    const fresh = Array.isArray(source) ? await rebindAfter(error, session, binding) : undefined;
    if (fresh === undefined) throw error;
    return writeAll(session, fresh, source, upsert);
  }
}

async function writeAll(
  outer: Session,
  binding: Binding,
  source: Iterable<unknown> | AsyncIterable<unknown>,
  upsert: { on?: string | readonly string[] } | undefined,
): Promise<number> {
  const on = upsert && uniqueKeyOf(binding, upsert.on);
  keepHiddenClass(Chunker, binding, on);
  const chunker = new Chunker(binding, on);
  const { signal } = outer;
  const chunks = chunksOf(chunker, source, signal);
  const nextChunk = (): ReturnType<typeof chunks.next> => unlessAborted(chunks.next(), signal);
  // Read before the transaction starts, so that a source which is a stream takes a connection of its own.
  let next = await nextChunk();
  if (next.done) return 0;
  const mayRepeatKeys = on !== undefined && !on.columns.every((column) => hasOneSpelling(binding, column));
  let written = 0;

  async function writeChunks(session: Session): Promise<void> {
    const counted = await countInserts(session, binding);
    while (!next.done) {
      const chunk = next.value;
      const running = mayRepeatKeys
        ? upsertInParts(session, chunk)
        : (async () => (await session.run(chunk.statement)).changes)();
      // The next statement is built while a server works on this one.
      const [changes, built] = await Promise.allSettled([running, nextChunk()]);
      if (changes.status === "rejected") throw changes.reason;
      if (built.status === "rejected") throw built.reason;
      if (on && binding.discriminator && changes.value < chunk.rows)
        throw heldByAnotherVariant(binding, on, chunk.statement);
      written += changes.value;
      next = built.value;
    }
    if (counted !== undefined) written = Math.max(written, (await countInserts(session, binding))! - counted);
    await renumber(session, binding, [...chunker.renumbering]);
  }

  try {
    // Only a generator can call the database, and so needs to find the transaction.
    await (Array.isArray(source) ? outer.atomically(writeChunks) : outer.transaction(writeChunks));
  } catch (error) {
    throw afterRollback(error, binding.table);
  } finally {
    // A source that has stalled would keep this waiting too.
    await unlessAborted(chunks.return(undefined), signal).catch(() => {});
  }
  // A trigger or a conflict clause may have skipped some.
  const { uncounted, insertCounter } = binding.table.behavior;
  return uncounted.includes("insert") && insertCounter === undefined
    ? chunker.count
    : Math.min(written, chunker.count);
}

async function countInserts({ readRows }: Session, { table }: Binding): Promise<number | undefined> {
  const text = table.behavior.insertCounter;
  return text === undefined ? undefined : Number((await readRows({ text, values: [table.sql] }))[0]![0]);
}

/** Whether two keys are equal to the database only if they are the same parameter. */
function hasOneSpelling(binding: Binding, column: BoundColumn): boolean {
  const [link] = linkColumns(binding.table, [column.catalog]);
  const isOwnKind = writeFactsOf(binding).roundTrips.get(column) !== undefined;
  return isOwnKind && binding.dialect.joins.joinsIdenticalCells(link!, link!);
}

/** Only the database knows which keys are equal, such as 1.0 and 1.00. If it refuses a statement for holding two, that is halved. */
async function upsertInParts(session: Session, { bulk, values, rows, statement }: Chunk): Promise<number> {
  const { isRepeatedKey } = session.engine.dialect.writes;
  if (isRepeatedKey === undefined || rows === 1) return (await session.run(statement)).changes;
  try {
    return (await session.atomically((savepoint) => savepoint.run(statement))).changes;
  } catch (error) {
    if (!isRepeatedKey(error)) throw error;
  }
  const part = (from: number, to: number): Chunk => {
    const own = values.slice((from * values.length) / rows, (to * values.length) / rows);
    return { bulk, values: own, rows: to - from, statement: bulk.statement(own, to - from) };
  };
  return (
    (await upsertInParts(session, part(0, rows >> 1))) + (await upsertInParts(session, part(rows >> 1, rows)))
  );
}
