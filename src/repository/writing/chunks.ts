import { BoundedCache } from "../../base/bounded-cache.ts";
import { isIterable } from "../../base/objects.ts";
import { TimeSlice } from "../../base/time-slice.ts";
import type { Present } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import { unlessAborted } from "../../query/cancellation.ts";
import type { BulkInsert } from "../../query/dialect.ts";
import type { Parameter, Statement } from "../../sql/notation.ts";
import { cellToText } from "../../table/render.ts";
import type { Binding } from "../binding.ts";
import { NewRow, type UpsertKey } from "./new-row.ts";
import { DEFAULTED, GIVEN, OMITTED } from "./row-filler.ts";

/** Keeps a statement of long texts within memory, and within a server's packet size. */
const MOST_CHARACTERS_PER_STATEMENT = 1_000_000;
const MOST_CACHED_LAYOUTS = 64;
const ROWS_PER_CLOCK_READING = 16;

export interface Chunk {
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

/** Kept from one write to the next, and with them the optimised code that calls their functions. */
const layoutsByBinding = new WeakMap<Binding, BoundedCache<string, Layout>>();

/** Gathers rows into statements, in their order. */
export class Chunker {
  count = 0;
  /** The expressions that move the table's numbering past the keys that were given. */
  readonly renumbering = new Set<string>();
  readonly #binding: Binding;
  readonly #on: UpsertKey | undefined;
  readonly #tenant: Present | undefined;
  readonly #row: NewRow;
  /** Columns for which NULL is the same as no value, so rows with and without one can share a statement. */
  readonly #nullWhenOmitted: readonly number[];
  readonly #layouts: BoundedCache<string, Layout>;
  /** An upsert may touch a row only once in a statement. */
  readonly #conflictKeys = new Set<string>();
  /** Reused for each statement. Starting with a null gives it its final kind of items. */
  readonly #values: Parameter[] = [null];
  #layout: Layout | undefined;
  #rows = 0;
  #characters = 0;

  constructor(binding: Binding, on: UpsertKey | undefined, tenant: Present | undefined) {
    this.#binding = binding;
    this.#tenant = tenant;
    this.#layouts = layoutsByBinding.get(binding) ?? new BoundedCache(MOST_CACHED_LAYOUTS);
    layoutsByBinding.set(binding, this.#layouts);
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
      this.#row.fill(values, this.#tenant, this.#on);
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
    const name = `${row.sources.join("")} ${this.#on?.columns.map(({ slot }) => slot)}`;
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
export async function* chunksOf(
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
