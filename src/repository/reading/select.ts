import { keepHiddenClass } from "../../base/hidden-classes.ts";
import type { Cell } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import type { Lock } from "../../query/dialect.ts";
import { andThen, type MaybePromise, type RowSink } from "../../query/driver.ts";
import type { RunOptions, Session } from "../../query/session.ts";
import { MappingSink } from "../../query/sinks.ts";
import { buildStatement, type Statement } from "../../sql/notation.ts";
import { type Binding, BY_NAME, type Selection } from "../binding.ts";
import { type Context, whereClause } from "../filtering/context.ts";
import type { LockOption, RoutingOptions } from "../types.ts";
import { orderClause, type SortTerm } from "./ordering.ts";

/** One SELECT on an entity's table. */
export interface Select {
  readonly selection: Selection;
  /** Expressions whose cells are kept as they come. Those that the selection lacks are listed after it. */
  readonly extras?: readonly string[];
  /** What follows the table's name. */
  readonly join?: (context: Context) => string;
  readonly conditions: (context: Context) => string[];
  readonly order?: readonly SortTerm[];
  readonly limit?: number;
  readonly offset?: number;
  readonly lock?: Lock;
  /** Keeps only the first rows among those that agree in some expressions. */
  readonly limitEach?: { readonly by: readonly string[]; readonly rows: number };
}

/** Objects, and for each extra expression its cell in every row. */
export interface Rows {
  readonly items: object[];
  readonly extras: Cell[][];
}

const NO_POSITIONS: readonly number[] = [];

/** Maps the selection's columns, and keeps the cells at some positions. */
export class EntitySink extends MappingSink<object> {
  readonly #names: readonly string[];
  readonly #kept: readonly number[];
  #extras: Cell[][] | undefined;

  constructor({ target, names }: Selection, wants: RowSink["wants"], kept = NO_POSITIONS) {
    super(target, BY_NAME, wants);
    this.#names = names;
    this.#kept = kept;
  }

  override open(): void {
    super.open(this.#names);
    if (this.#kept.length === 0) return;
    this.#extras = this.#kept.map(() => []);
    // A kept cell must have the digits that a Date would drop.
    this.dateColumns = this.dateColumns?.filter((position) => !this.#kept.includes(position));
  }

  override accept(cells: readonly Cell[]): void {
    const kept = this.#kept;
    for (let at = 0; at < kept.length; at++) this.#extras![at]!.push(cells[kept[at]!]!);
    super.accept(cells);
  }

  rows(): Rows {
    return { items: this.items(), extras: this.#extras ?? [] };
  }
}

keepHiddenClass(EntitySink, { target: {}, expressions: [], list: "", names: [] }, "all");

function addedExpressions({ selection, extras = [] }: Select): string[] {
  return extras.filter((extra) => !selection.expressions.includes(extra));
}

/** Builds a statement on an entity's table. */
export function statementOn(
  session: Session,
  binding: Binding,
  write: (context: Context) => string,
  writesTable = false,
): Statement {
  return buildStatement(binding.dialect, (bind) =>
    write({ session, binding, bind, level: 0, written: writesTable ? binding.table.sql : undefined }),
  );
}

function firstOfEach(session: Session, binding: Binding, select: Select): Statement {
  const { selection, order = [], limitEach } = select;
  const expressions = [...selection.expressions, ...addedExpressions(select)];
  const names = expressions.map((_, at) => `rowcast_c${at}`);
  return statementOn(session, binding, (context) => {
    const place = `row_number() over (partition by ${limitEach!.by.join(", ")}${orderClause(context, order)})`;
    const list = [...expressions.map((each, at) => `${each} as ${names[at]}`), `${place} as rowcast_place`];
    const rows = `select ${list.join(", ")} from ${binding.table.sql}${select.join?.(context) ?? ""}${whereClause(context, select.conditions(context))}`;
    return `select ${names.join(", ")} from (${rows}) rowcast_placed where rowcast_place <= ${limitEach!.rows} order by rowcast_place`;
  });
}

export function selectStatement(session: Session, binding: Binding, select: Select): Statement {
  const { selection, order = [], limit, offset, lock } = select;
  const { dialect, table } = binding;
  if (select.limitEach !== undefined) return firstOfEach(session, binding, select);
  // An extra that repeats a column's name would make that name ambiguous in ORDER BY.
  const list = [selection.list, ...addedExpressions(select).map((extra, at) => `${extra} as rowcast_${at}`)];
  return statementOn(session, binding, (context) => {
    let text = `select ${list.join(", ")} from ${table.sql}${select.join?.(context) ?? ""}`;
    text += whereClause(context, select.conditions(context)) + orderClause(context, order);
    // A limit is written out: SQLite prepares a statement again each time that one is bound.
    if (limit !== undefined || offset !== undefined) text += ` limit ${limit ?? dialect.unlimited}`;
    if (offset !== undefined) text += ` offset ${context.bind(offset)}`;
    return lock === undefined ? text : `${text} ${dialect.lockClause(lock)}`;
  });
}

export function readRows(
  session: Session,
  binding: Binding,
  select: Select,
  options: RunOptions | undefined,
): MaybePromise<Rows> {
  const { selection, extras, limit } = select;
  const kept = extras?.map((extra) => [...selection.expressions, ...addedExpressions(select)].indexOf(extra));
  const sink = new EntitySink(selection, limit === 1 ? "first" : "all", kept);
  return andThen(session.run(selectStatement(session, binding, select), sink, options), () => sink.rows());
}

const ANY_SERVER: RunOptions = { replica: true, mayUseSpare: true };
const PRIMARY: RunOptions = { mayUseSpare: true };

export function routingOf(options: RoutingOptions | undefined): RunOptions {
  return options?.primary ? PRIMARY : ANY_SERVER;
}

export function lockOf(session: Session, lock: LockOption | undefined): Lock | undefined {
  if (lock === undefined) return undefined;
  if (!session.inTransaction)
    throw new RowcastError(
      "INVALID_OPTION",
      'The option "lock" needs a transaction: outside one, the lock would end with the statement.',
    );
  if (typeof lock === "string") return { mode: lock, wait: "wait" };
  if (lock.skipLocked && lock.noWait)
    throw new RowcastError("INVALID_OPTION", 'A lock takes "skipLocked" or "noWait", not both.');
  return {
    mode: lock.mode ?? "update",
    wait: lock.skipLocked ? "skipLocked" : lock.noWait ? "noWait" : "wait",
  };
}
