import { aBoolean, aSignal, checkOptions, type OptionRules } from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import { NotFoundError, RowcastError, TooManyRowsError } from "../errors.ts";
import { checkTarget } from "../mapping/plan.ts";
import { MAPPING_OPTIONS, type Mapped, type MappingOptions, type Target } from "../mapping/target.ts";
import { effectOf, mayChangeSchema, onlyReads, plainlyWrites } from "../sql/effect.ts";
import { Fragment } from "../sql/fragment.ts";
import type { Statement } from "../sql/notation.ts";
import { splitStatement } from "../sql/statements.ts";
import { checkNoNul } from "../sql/template.ts";
import type { DataTable } from "../table/data-table.ts";
import type { DialectName } from "./dialect.ts";
import type { MaybePromise, Outcome, RowSink } from "./driver.ts";
import { mapBatches } from "./map-batches.ts";
import { mapTables, placed, TablesSink } from "./result-sets.ts";
import type { RunOptions, Session } from "./session.ts";
import { type CountingSink, type ObjectSink, objectSink } from "./sinks.ts";

/** The options of any statement. */
export interface StatementOptions {
  /** Cancels the wait for a connection and, on a server, the running statement. */
  readonly signal?: AbortSignal | undefined;
}

/** The options of a statement that reads. */
export interface ReadOptions extends StatementOptions {
  /** Read from a replica, if there is one, no transaction is open and the statement does not write. */
  readonly replica?: boolean;
}

/** The options of a statement whose rows are mapped. */
export interface QueryOptions extends ReadOptions, MappingOptions {}

/** A fragment and its options; or a string, its parameters (an object for `:name`, an array for `?`) and its options. */
export type StatementArguments<Options> =
  | [statement: Fragment, options?: Options]
  | [statement: string, parameters?: object | readonly unknown[], options?: Options];

export const STATEMENT_OPTIONS: OptionRules = { signal: aSignal };
const READ_OPTIONS: OptionRules = { ...STATEMENT_OPTIONS, replica: aBoolean };
const QUERY_OPTIONS: OptionRules = { ...READ_OPTIONS, ...MAPPING_OPTIONS };

/** Rejects if a statement does not fit the schema or its target. Gives undefined for one that is known to fit. */
export type QueryChecker = (
  db: Queryable,
  target: Target | undefined,
  statement: Statement,
  options: MappingOptions | undefined,
) => Promise<void> | undefined;

interface Call {
  readonly statement: Statement;
  readonly options: (QueryOptions & RunOptions) | undefined;
  readonly changesSchema: boolean;
}

const LONGEST_QUOTED_SQL = 200;

function quoted({ text }: Statement): string {
  const line = text.trim().replace(/\s+/g, " ");
  return line.length > LONGEST_QUOTED_SQL ? `${line.slice(0, LONGEST_QUOTED_SQL)}…` : line;
}

/** The part of a database that runs SQL. */
export class Queryable {
  /** @internal */
  readonly session: Session;

  /** @internal */
  constructor(session: Session) {
    this.session = session;
  }

  /** Which database this is. */
  get dialect(): DialectName {
    return this.session.engine.dialect.name;
  }

  /**
   * Every row, as the target's objects.
   *
   * @example await db.query(Track, sql`select * from Track where AlbumId = ${albumId}`)
   */
  async query<T extends Target>(target: T, ...given: StatementArguments<QueryOptions>): Promise<Mapped<T>[]> {
    const call = this.#call("query()", given, QUERY_OPTIONS);
    const sink = sinkFor<Mapped<T>>(target, call, "all");
    const running = this.#run(call, sink, target);
    if (running instanceof Promise) await running;
    return sink.items();
  }

  /** The only row. Throws `NotFoundError` if there is none, and `TooManyRowsError` if there are more. */
  async one<T extends Target>(target: T, ...given: StatementArguments<QueryOptions>): Promise<Mapped<T>> {
    const call = this.#call("one()", given, QUERY_OPTIONS);
    const sink = sinkFor<Mapped<T>>(target, call, "one");
    const running = this.#run(call, sink, target);
    if (running instanceof Promise) await running;
    const items = atMostOne(sink, call);
    if (items.length === 0) throw new NotFoundError(`Expected one row, got none: ${quoted(call.statement)}`);
    return items[0]!;
  }

  /** The only row, or null if there is none. Throws `TooManyRowsError` if there are more. */
  async maybeOne<T extends Target>(
    target: T,
    ...given: StatementArguments<QueryOptions>
  ): Promise<Mapped<T> | null> {
    const call = this.#call("maybeOne()", given, QUERY_OPTIONS);
    const sink = sinkFor<Mapped<T>>(target, call, "one");
    const running = this.#run(call, sink, target);
    if (running instanceof Promise) await running;
    return atMostOne(sink, call)[0] ?? null;
  }

  /** The rows one at a time, in constant memory. The statement starts when the first row is asked for. */
  stream<T extends Target>(
    target: T,
    ...given: StatementArguments<QueryOptions>
  ): AsyncIterableIterator<Mapped<T>> {
    const { statement, options } = this.#call("stream()", given, QUERY_OPTIONS);
    checkTarget(target);
    const batches = this.session.batches(statement, options);
    const { checker } = this.session.engine;
    if (checker === undefined) return mapBatches(target, batches, options);
    return mapBatches(
      target,
      after(() => checker(this, target, statement, options), batches),
      options,
    );
  }

  /** Every row, as lossless cells. */
  async table(...given: StatementArguments<ReadOptions>): Promise<DataTable> {
    const sink = new TablesSink("first");
    await this.#run(this.#call("table()", given, READ_OPTIONS), sink);
    return sink.tables()[0]!;
  }

  /**
   * Each result set of several statements or of a CALL, as the objects of the target at its position.
   *
   * @example const [films, [count]] = await db.queryMultiple([Film, t.int()], sql`call films_in_stock(${store})`)
   */
  async queryMultiple<const T extends readonly Target[]>(
    targets: T,
    ...given: StatementArguments<QueryOptions>
  ): Promise<{ -readonly [K in keyof T]: Mapped<T[K]>[] }> {
    if (!Array.isArray(targets))
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `queryMultiple() needs an array of targets, got ${kindOf(targets)}.`,
      );
    for (const target of targets) checkTarget(target);
    const calls = this.#calls("queryMultiple()", given, QUERY_OPTIONS);
    return this.#runInTurn(
      calls,
      (tables) => mapTables(targets, tables, calls[0]!.options) as never,
      targets,
    );
  }

  /** Each result set of several statements or of a CALL, as lossless cells. A statement without columns gives none. */
  async tables(...given: StatementArguments<ReadOptions>): Promise<DataTable[]> {
    return this.#runInTurn(this.#calls("tables()", given, READ_OPTIONS), (tables) => tables);
  }

  /** Runs one statement, and tells how many rows it inserted, deleted or matched for update. */
  async execute(...given: StatementArguments<StatementOptions>): Promise<{ changes: number }> {
    const { changes } = await this.#run(this.#call("execute()", given, STATEMENT_OPTIONS), undefined);
    return { changes };
  }

  /** Runs several statements without parameters, stopping at the first that fails. */
  async script(text: string, options?: StatementOptions): Promise<void> {
    if (typeof text !== "string")
      throw new RowcastError("INVALID_ARGUMENT", `script() needs a string, got ${kindOf(text)}.`);
    checkOptions("script()", options, STATEMENT_OPTIONS);
    checkNoNul(text);
    await this.session.script(text, options);
  }

  /** @internal The statement and options that `query` would take from these arguments. */
  render(method: string, given: readonly unknown[]): Pick<Call, "statement" | "options"> {
    return this.#call(method, given, QUERY_OPTIONS);
  }

  #call(method: string, [source, second, third]: readonly unknown[], rules: OptionRules): Call {
    const { renderer } = this.session.engine;
    const isFragment = source instanceof Fragment;
    if (!isFragment && typeof source !== "string") {
      const order = rules === QUERY_OPTIONS ? " after the target" : "";
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `${method} needs a sql\`…\` fragment or a string${order}, got ${kindOf(source)}.`,
      );
    }
    const options = (isFragment ? second : third) as QueryOptions | undefined;
    checkOptions(method, options, rules);
    const statement = isFragment ? renderer.fragment(source) : renderer.text(source, second);
    return this.#callOf(method, statement, options);
  }

  #calls(method: string, given: readonly unknown[], rules: OptionRules): Call[] {
    const { statement, options } = this.#call(method, given, rules);
    const statements = splitStatement(statement, this.session.engine.dialect);
    if (statements.length === 0)
      throw new RowcastError("INVALID_STATEMENT", `${method} was given no statement.`);
    return statements.map((each) => this.#callOf(method, each, options));
  }

  #callOf(method: string, statement: Statement, options: QueryOptions | undefined): Call {
    const { dialect } = this.session.engine;
    const effect = effectOf(statement.text, dialect.syntax);
    if (effect === "transaction") {
      const reason =
        "the connection is shared, so other callers' statements would join it. Use db.transaction()";
      throw new RowcastError("INVALID_STATEMENT", `${method} cannot start or end a transaction: ${reason}.`);
    }
    if (options?.replica && !onlyReads(statement.text, dialect.syntax))
      options = { ...options, replica: false };
    return { statement, options, changesSchema: effect === "other" && mayChangeSchema(statement.text) };
  }

  /** Runs statements on one connection. Writes are undone if a later statement fails, or `finish` does. */
  #runInTurn<T>(
    calls: readonly Call[],
    finish: (tables: DataTable[]) => T,
    targets: readonly Target[] = [],
  ): Promise<T> {
    const run = async (session: Session): Promise<T> => {
      const db = new Queryable(session);
      const tables: DataTable[] = [];
      for (const [at, call] of calls.entries()) {
        const sink = new TablesSink("every");
        const target = targets[tables.length];
        try {
          await db.#run(call, sink);
          const sets = sink.tables().filter(({ columns }) => columns.length > 0);
          // Only now is it known that the statement takes this target.
          if (sets.length === 1 && target !== undefined)
            await session.engine.checker?.(db, target, call.statement, call.options);
          tables.push(...sets);
        } catch (error) {
          throw placed(error, "Statement", at, calls.length);
        }
      }
      return finish(tables);
    };
    const { syntax } = this.session.engine.dialect;
    const texts = calls.map(({ statement }) => statement.text);
    const session = this.session.pinned(calls[0]!.options?.signal);
    // A procedure may commit, and some changes of the schema refuse a transaction.
    const canBeUndone = !texts.some((text) => effectOf(text, syntax) === "other" && mayChangeSchema(text));
    if (canBeUndone && texts.some((text) => effectOf(text, syntax) === "rows" && plainlyWrites(text, syntax)))
      return session.atomically(run);
    return calls.length === 1 ? run(this.session) : session.onOneConnection(run);
  }

  #run(call: Call, sink: CountingSink | undefined, target?: Target): MaybePromise<Outcome> {
    const checking = this.session.engine.checker?.(this, target, call.statement, call.options);
    if (checking === undefined) return this.#send(call, sink);
    // If the transaction ends during the check, the statement must not run outside it.
    const db = new Queryable(this.session.pinned());
    return checking.then(() => db.#send(call, sink));
  }

  #send({ statement, options, changesSchema }: Call, sink: CountingSink | undefined): MaybePromise<Outcome> {
    const { session } = this;
    if (!changesSchema) return session.run(statement, sink, options);
    const { scope } = session;
    return Promise.resolve(session.run(statement, sink, options)).finally(() =>
      session.noteSchemaChange(scope),
    );
  }
}

async function* after<T>(first: () => unknown, items: AsyncIterable<T>): AsyncGenerator<T> {
  await first();
  yield* items;
}

function sinkFor<T>(target: Target, { options }: Call, wants: RowSink["wants"]): ObjectSink<T> {
  checkTarget(target);
  return objectSink(target, options, wants);
}

function atMostOne<T>(sink: ObjectSink<T>, { statement }: Call): T[] {
  const { count, objectCount } = sink;
  if (objectCount > 1) {
    const got = objectCount === count ? `row, got ${count}` : `object, got ${objectCount} in ${count} rows`;
    throw new TooManyRowsError(`Expected one ${got}: ${quoted(statement)}`);
  }
  return sink.items();
}
