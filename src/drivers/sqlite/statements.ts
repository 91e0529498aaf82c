import { BoundedCache } from "../../base/bounded-cache.ts";
import { LONGEST_CACHED_SQL } from "../../sql/render.ts";
import type { Handle, NativeStatement } from "./handle.ts";
import { MOST_SINK_COLUMNS, sinkingText } from "./row-sink.ts";
import { shapeOf } from "./statement-shape.ts";

const MOST_CACHED_STATEMENTS = 200;

export function columnsOf(native: NativeStatement): string[] {
  return native.columns().map(({ name }) => name);
}

/** A prepared statement, with what is known of its result. */
export class Prepared {
  readonly native: NativeStatement;
  readonly reusable: boolean;
  readonly reads: boolean;
  readonly writes: boolean;
  readonly columns: readonly string[];
  /** For a statement with a `*`: the version of the schema that `columns` holds for. */
  schemaVersion: number | undefined;
  /** The version does not cover an attached database, and a write cannot be rerun: their names are read after each run. */
  columnsMayChange = false;
  readonly #handle: Handle;
  #subquery: string | undefined;
  #wrapped: NativeStatement | undefined;
  #needsBigints = false;

  constructor(handle: Handle, text: string, reusable: boolean, subquery?: string) {
    this.#handle = handle;
    this.reusable = reusable;
    this.native = handle.prepare(text).safeIntegers(true);
    this.reads = this.native.reader;
    this.writes = !this.native.readonly;
    this.columns = this.reads ? columnsOf(this.native.raw(true)) : [];
    this.#subquery =
      this.reads && !this.writes && this.columns.length <= MOST_SINK_COLUMNS ? subquery : undefined;
  }

  /** The same query, handing its rows to the sink functions; undefined if it cannot. */
  wrapped(): NativeStatement | undefined {
    if (this.#wrapped !== undefined || this.#subquery === undefined) return this.#wrapped;
    // An expression would be computed anew for a row that comes twice.
    const triesDoubles = !this.#needsBigints && this.native.columns().every(({ column }) => column !== null);
    try {
      const text = sinkingText(this.#subquery, this.columns.length, triesDoubles);
      this.#wrapped = this.#handle.prepare(text).pluck(true);
    } catch {
      // One more level of nesting passed a limit. The plain statement is still right.
      this.#subquery = undefined;
    }
    return this.#wrapped;
  }

  /** Called when its rows have held large integers, so that later runs ask for bigints at once. */
  expectBigints(): void {
    this.#needsBigints = true;
    this.#wrapped = undefined;
  }
}

/** One handle's prepared statements. */
export class StatementCache {
  readonly #handle: Handle;
  readonly #cache = new BoundedCache<string, Prepared>(MOST_CACHED_STATEMENTS);
  #versionStatement: NativeStatement | undefined;
  #reloadStatement: NativeStatement | undefined;
  #changedInTransaction = false;

  constructor(handle: Handle) {
    this.#handle = handle;
  }

  get(text: string): Prepared {
    return this.#cache.get(text) ?? this.#prepare(text);
  }

  /** Called before a statement that may change the schema. */
  clear(): void {
    this.#cache.clear();
    this.#changedInTransaction = this.#handle.inTransaction;
  }

  /** Called after a rollback, which may undo such a statement. */
  forgetIfChanged(): void {
    if (this.#changedInTransaction) this.clear();
  }

  /** Whether the schema has changed under a statement with a `*`. If so, all statements are forgotten. */
  isStale({ schemaVersion }: Prepared): boolean {
    if (schemaVersion === undefined || schemaVersion === this.#schemaVersion()) return false;
    this.clear();
    return true;
  }

  #schemaVersion(): number {
    this.#versionStatement ??= this.#handle.prepare("pragma schema_version").pluck(true).safeIntegers(false);
    return this.#versionStatement.get() as number;
  }

  #prepare(text: string): Prepared {
    const { reusable, hasStar, asSubquery } = shapeOf(text);
    if (!reusable) {
      // It may change a temporary or attached schema, or roll one back, which no version number would show.
      if (!/^(savepoint|release|pragma)\b/.test(text)) this.clear();
      return new Prepared(this.#handle, text, false);
    }
    const version = hasStar ? this.#schemaVersion() : undefined;
    const hasAttached = hasStar && this.#reloadSchema() > 0;
    const prepared = new Prepared(this.#handle, text, true, hasAttached ? undefined : asSubquery);
    prepared.columnsMayChange = hasStar && (hasAttached || prepared.writes);
    prepared.schemaVersion = prepared.columnsMayChange ? undefined : version;
    return text.length > LONGEST_CACHED_SQL ? prepared : this.#cache.set(text, prepared);
  }

  /** Preparing trusts the schema that SQLite last saw, and only a read makes it look again. Gives the number of attached databases. */
  #reloadSchema(): number {
    this.#reloadStatement ??= this.#handle
      .prepare("select count(*), (select 1 from sqlite_schema) from pragma_database_list where seq > 1")
      .pluck(true)
      .safeIntegers(false);
    return this.#reloadStatement.get() as number;
  }
}
