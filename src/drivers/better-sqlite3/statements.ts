import { BoundedCache } from "../../base/bounded-cache.ts";
import { isBusy } from "../../dialects/sqlite/errors.ts";
import { type AskCatalog, isSafeAsSubquery, simpleSelectOf } from "../../dialects/sqlite/simple-select.ts";
import { declaredTypes, shapeOf } from "../../dialects/sqlite/statement-shape.ts";
import { LONGEST_CACHED_SQL } from "../../sql/render.ts";
import type { Handle, NativeStatement } from "./handle.ts";
import { MOST_SINK_COLUMNS, sinkingText } from "./row-sink.ts";

const MOST_CACHED_STATEMENTS = 200;

export function columnsOf(native: NativeStatement): string[] {
  return native.columns().map(({ name }) => name);
}

export function declaredTypesOf(native: NativeStatement): (string | null)[] {
  return native.reader ? declaredTypes(native.source, native.columns()) : [];
}

/** A query that was found safe to wrap, under one version of the schema. */
interface Subquery {
  readonly text: string;
  readonly schemaVersion: number;
}

/** A prepared statement, with what is known of its result. */
export class Prepared {
  readonly native: NativeStatement;
  readonly text: string;
  readonly reusable: boolean;
  readonly reads: boolean;
  readonly writes: boolean;
  readonly columns: readonly string[];
  /** For a statement with a `*`: the version of the schema that `columns` holds for. */
  schemaVersion: number | undefined;
  /** The version does not cover an attached database, and a write cannot be rerun: their names are read after each run. */
  columnsMayChange = false;
  /** Undefined until it is first asked for, and null if the statement may not be wrapped. */
  subquery: Subquery | null | undefined;
  wrapped: NativeStatement | undefined;
  needsBigints = false;

  constructor(handle: Handle, text: string, reusable: boolean) {
    this.text = text;
    this.reusable = reusable;
    this.native = handle.prepare(text).safeIntegers(true);
    this.reads = this.native.reader;
    this.writes = !this.native.readonly;
    this.columns = this.reads ? columnsOf(this.native.raw(true)) : [];
  }

  /** Called when its rows have held large integers, so that later runs ask for bigints at once. */
  expectBigints(): void {
    this.needsBigints = true;
    this.wrapped = undefined;
  }
}

/** One handle's prepared statements. */
export class StatementCache {
  readonly #handle: Handle;
  readonly #cache = new BoundedCache<string, Prepared>(MOST_CACHED_STATEMENTS);
  readonly #catalogQueries = new Map<string, NativeStatement>();
  #changedInTransaction = false;

  constructor(handle: Handle) {
    this.#handle = handle;
  }

  get(text: string): Prepared {
    return this.#cache.get(text) ?? this.#prepare(text);
  }

  /** The statement as the present schema makes it, and not kept. */
  fresh(text: string): NativeStatement {
    this.#reloadSchema();
    return this.#handle.prepare(text);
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

  /** The same query, handing its rows to the sink functions; undefined unless that is known to give the same cells. */
  wrapped(prepared: Prepared): NativeStatement | undefined {
    if (prepared.wrapped !== undefined || prepared.subquery === null) return prepared.wrapped;
    try {
      prepared.subquery ??= this.#asSubquery(prepared);
      if (prepared.subquery === null) return undefined;
      const text = sinkingText(prepared.subquery.text, prepared.columns.length, !prepared.needsBigints);
      prepared.wrapped = this.#handle.prepare(text).pluck(true);
    } catch (error) {
      if (isBusy(error)) throw error;
      // The wrapping passed a limit, or one of its names is the user's too. The plain statement is still right.
      prepared.subquery = null;
    }
    return prepared.wrapped;
  }

  /**
   * Whether the schema has changed since a statement's `*` was expanded or, with `orWrapping`, since it was
   * found safe to wrap. If so, all statements are forgotten.
   */
  isStale(prepared: Prepared, orWrapping: boolean): boolean {
    const version = prepared.schemaVersion ?? (orWrapping ? prepared.subquery?.schemaVersion : undefined);
    if (version === undefined || version === this.#schemaVersion()) return false;
    this.clear();
    return true;
  }

  #asSubquery({ text, columns }: Prepared): Subquery | null {
    const select = columns.length <= MOST_SINK_COLUMNS ? simpleSelectOf(text) : undefined;
    if (select === undefined) return null;
    const schemaVersion = this.#schemaVersion();
    this.#reloadSchema();
    const ask: AskCatalog = (query, parameter) => this.#catalogQuery(query).get(parameter);
    return isSafeAsSubquery(select, ask) ? { text: select.text, schemaVersion } : null;
  }

  #catalogQuery(text: string): NativeStatement {
    let query = this.#catalogQueries.get(text);
    if (query === undefined) {
      query = this.#handle.prepare(text).pluck(true).safeIntegers(false);
      this.#catalogQueries.set(text, query);
    }
    return query;
  }

  #schemaVersion(): number {
    return this.#catalogQuery("pragma schema_version").get() as number;
  }

  #prepare(text: string): Prepared {
    const { reusable, hasStar } = shapeOf(text);
    if (!reusable) {
      // It may change a temporary or attached schema, or roll one back, which no version number would show.
      if (!/^(?:begin|commit|savepoint|release|pragma)\b/.test(text)) this.clear();
      const once = new Prepared(this.#handle, text, false);
      return /^(?:begin|commit|savepoint|release)\b/.test(text) ? this.#cache.set(text, once) : once;
    }
    const version = hasStar ? this.#schemaVersion() : undefined;
    const hasAttached = hasStar && this.#reloadSchema() > 0;
    const prepared = new Prepared(this.#handle, text, true);
    prepared.columnsMayChange = hasStar && (hasAttached || prepared.writes);
    prepared.schemaVersion = prepared.columnsMayChange ? undefined : version;
    return text.length > LONGEST_CACHED_SQL ? prepared : this.#cache.set(text, prepared);
  }

  /** Preparing trusts the schema that SQLite last saw, and only a read makes it look again. Gives the number of attached databases. */
  #reloadSchema(): number {
    const text = "select count(*), (select 1 from sqlite_schema) from pragma_database_list where seq > 1";
    return this.#catalogQuery(text).get() as number;
  }
}
