import { listNames } from "../../base/names.ts";
import type { Present } from "../../columns/codec.ts";
import { ConstraintError, RowcastError } from "../../errors.ts";
import { andThen, type MaybePromise } from "../../query/driver.ts";
import type { Session } from "../../query/session.ts";
import { insertValuesText } from "../../query/standard-sql.ts";
import type { Parameter, Statement } from "../../sql/notation.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { EntitySink } from "../reading/select.ts";
import type { RowMatch } from "../row-key.ts";
import { tenantCell } from "../scoping.ts";
import { guardColumns, NewRow, type UpsertKey } from "./new-row.ts";
import { notReadBack, readStored, withReturning, writeReturning } from "./read-back.ts";
import { DEFAULTED, OMITTED } from "./row-filler.ts";
import { parameterFor } from "./row-values.ts";
import {
  failedAfterWrite,
  inOwnTransaction,
  readAfterWrite,
  runOrUndo,
  writeFactsOf,
} from "./write-safety.ts";

/** The unique key of an upsert. */
export function uniqueKeyOf(binding: Binding, on: string | readonly string[] | undefined): UpsertKey {
  const columns =
    on === undefined
      ? binding.requireKey('An upsert without "on"')
      : [on].flat().map((name) => binding.column(name));
  const names = columns.map(({ catalog }) => catalog.name);
  const { primaryKey, uniqueKeys, behavior, name: table } = binding.table;
  const fits = (key: readonly string[]): boolean =>
    key.length > 0 && key.length === names.length && key.every((name) => names.includes(name));
  if ([primaryKey, ...uniqueKeys].some(fits)) return { columns, where: undefined };
  const conditions = behavior.partialUniqueKeys.filter((key) => fits(key.columns)).map(({ where }) => where);
  if (new Set(conditions).size === 1) return { columns, where: conditions[0] };
  const has =
    conditions.length === 0
      ? "none"
      : "several partial ones. Write the upsert in SQL, with the condition that is meant";
  throw new RowcastError(
    "INVALID_OPTION",
    `An upsert on ${listNames(names)} needs a primary key or unique index on just those columns, and ${table} has ${has}.`,
  );
}

/** The error for an upsert that found a row of another variant or tenant under its key. */
export function heldByAnother(binding: Binding, on: UpsertKey, { text }: Statement): ConstraintError {
  const columns = on.columns.map(({ catalog }) => catalog.name);
  const message = `A row of another ${binding.tenant === undefined ? "variant" : binding.discriminator ? "tenant or variant" : "tenant"} of ${binding.model.name} already has this ${listNames(columns)}.`;
  return new ConstraintError(message, { kind: "unique", sql: text, table: binding.table.name, columns });
}

/** Defaults that give a value of the same kind each time: a constant, the time, a new UUID. */
const STEADY_DEFAULT =
  /^(?:\(?-?[\d.]+\)?|'(?:[^']|'')*'|true|false|(?:now|current_timestamp|current_date|gen_random_uuid|uuid)(?:\(\d?\))?)(?:::[\w ."]+)?$/i;

/** How rows that give the same columns are inserted, one at a time. */
interface InsertPlan {
  readonly sources: Uint8Array;
  readonly on: UpsertKey | undefined;
  readonly slots: readonly number[];
  readonly text: string;
  /** The same with RETURNING, if the table takes it. */
  readonly returningText: string | undefined;
  /** Expressions that move the numbering past given keys. */
  readonly renumbering: readonly string[];
  readonly isIntercepted: boolean;
  /** If one such row could be read back, all can. */
  readonly isSteady: boolean;
  hasSucceeded: boolean;
}

/** Rows whose values have been taken. Making one costs a tenth of an insert on SQLite. */
const spareRows = new WeakMap<Binding, NewRow[]>();
const MOST_PLANS = 16;
const plansByBinding = new WeakMap<Binding, InsertPlan[]>();

function makePlan(binding: Binding, row: NewRow, on: UpsertKey | undefined): InsertPlan {
  const { dialect, table, everything } = binding;
  const { returning, intercepted } = table.behavior;
  const { isCheckable, roundTrips } = writeFactsOf(binding);
  const text = insertValuesText(dialect, row.insert(on), 1);
  const renumbering = row.renumbering();
  const returns = returning.includes("insert") && (on === undefined || returning.includes("update"));
  const isSteady = (column: BoundColumn): boolean => {
    const { catalog, slot } = column;
    // An upsert may return a row that was there, with whatever it holds in the columns that it keeps.
    if (on !== undefined)
      return (
        roundTrips.get(column)!.readableIf === undefined ||
        row.updates(slot, on) ||
        (on.columns.includes(column) && row.knows(column))
      );
    if (row.sources[slot] !== OMITTED || roundTrips.get(column)!.readableIf === undefined) return true;
    return !catalog.computed && (catalog.autoIncrement || STEADY_DEFAULT.test(catalog.defaultSql ?? "0"));
  };
  return {
    sources: row.sources.slice(),
    on,
    slots: row.slots(),
    text,
    returningText: returns
      ? withReturning({ text, values: [] }, [everything.list, ...renumbering].join(", ")).text
      : undefined,
    renumbering,
    isIntercepted: on === undefined ? intercepted.includes("insert") : intercepted.length > 0,
    isSteady:
      isCheckable &&
      (on === undefined || binding.tenant === undefined) &&
      binding.columns.every(isSteady) &&
      (returns || on === undefined),
    hasSucceeded: false,
  };
}

function planFor(binding: Binding, row: NewRow, on: UpsertKey | undefined): InsertPlan {
  const plans = plansByBinding.get(binding) ?? [];
  for (const plan of plans) if (row.hasSources(plan.sources) && isSameKey(plan.on, on)) return plan;
  const plan = makePlan(binding, row, on);
  plansByBinding.set(binding, [plan, ...plans.slice(0, MOST_PLANS - 1)]);
  return plan;
}

function isSameKey(a: UpsertKey | undefined, b: UpsertKey | undefined): boolean {
  return (
    a === b ||
    (a?.columns.length === b?.columns.length && a!.columns.every((column, at) => column === b!.columns[at]))
  );
}

/** Inserts one row or, with `on`, upserts it, and gives the stored entity. */
export function insertOne(
  session: Session,
  binding: Binding,
  values: unknown,
  on: UpsertKey | undefined,
): MaybePromise<object> {
  const row = spareRows.get(binding)?.pop() ?? new NewRow(binding);
  row.fill(values, tenantCell(session, binding), on);
  const plan = planFor(binding, row, on);
  const { returningText, isIntercepted } = plan;
  // A rejected call must have stored nothing, so only a row that is sure to be read back goes without a transaction.
  const isSure = plan.isSteady && plan.hasSucceeded;
  if (returningText === undefined || isIntercepted) {
    if (isSure && !isIntercepted) return insertUnguarded(session, binding, row, plan);
    return insertGuarded(session, binding, row, plan);
  }
  const statement = { text: returningText, values: row.valuesAt(plan.slots), returningAt: plan.text.length };
  if (spareRows.get(binding)?.push(row) === undefined) spareRows.set(binding, [row]);
  const sink = new EntitySink(binding.everything, "one");
  const stored = (): object => sink.items()[0] ?? throwUnwritten(binding, on, statement);
  if (!isSure) {
    return andThen(runOrUndo(session, binding, statement, sink, stored), () => {
      plan.hasSucceeded = true;
      return stored();
    });
  }
  return andThen(session.run(statement, sink), () => {
    try {
      return stored();
    } catch (error) {
      throw failedAfterWrite(error, session);
    }
  });
}

function throwUnwritten(binding: Binding, on: UpsertKey | undefined, statement: Statement): never {
  const isHeld = on !== undefined && guardColumns(binding).length > 0;
  throw isHeld ? heldByAnother(binding, on, statement) : notReadBack(binding, "insert");
}

async function insertUnguarded(
  session: Session,
  binding: Binding,
  row: NewRow,
  plan: InsertPlan,
): Promise<object> {
  const match = await insertFindably(session, binding, row, plan.on);
  return readAfterWrite(
    session,
    async (reader) =>
      (await readStored(reader, binding, match!, false)) ??
      throwUnwritten(binding, undefined, { text: plan.text, values: [] }),
  );
}

async function insertGuarded(
  outer: Session,
  binding: Binding,
  row: NewRow,
  plan: InsertPlan,
): Promise<object> {
  const { on, text, renumbering } = plan;
  const statement = { text, values: row.valuesAt(plan.slots) };
  if (binding.table.behavior.uncounted.includes("update")) checkKeyIsGiven(binding, row);
  const stored = await inOwnTransaction(outer, binding, async (session, noteWrite) => {
    let found: object | undefined;
    if (plan.returningText !== undefined) {
      const [written] = await writeReturning(session, binding, "insert", statement, true);
      noteWrite();
      found = await written?.();
    } else {
      const match = await insertFindably(session, binding, row, on);
      noteWrite();
      // A plain read may see the transaction's older snapshot of a row that an upsert left as it was.
      found = match && (await readStored(session, binding, match, on !== undefined));
    }
    if (found === undefined) throwUnwritten(binding, on, statement);
    await renumber(session, binding, renumbering);
    return found;
  });
  plan.hasSucceeded = true;
  return stored;
}

/** Moves the numbering of new rows past the highest keys in the table. */
export async function renumber(
  session: Session,
  { table, dialect }: Binding,
  expressions: readonly string[],
): Promise<void> {
  for (const { column, sql } of table.behavior.renumbering) {
    if (!expressions.includes(sql)) continue;
    const name = dialect.quote(column);
    await session.readRows({
      text: `select ${sql} from (select max(${name}) as ${name} from ${table.sql}) highest`,
      values: [],
    });
  }
}

/** A view's triggers do not tell which key they gave a row. */
function checkKeyIsGiven({ key, table }: Binding, row: NewRow): void {
  const missing = key.find((column) => !row.knows(column));
  if (missing === undefined) return;
  throw new RowcastError(
    "INVALID_VALUE",
    `${missing.label} needs a value: the view ${table.name} cannot tell the key that its trigger sets. insertMany() needs none.`,
  );
}

/** Inserts without RETURNING, so that the row can be found by a unique key whose values are known. Undefined if nothing was inserted. */
async function insertFindably(
  session: Session,
  binding: Binding,
  row: NewRow,
  on: UpsertKey | undefined,
): Promise<RowMatch | undefined> {
  const { dialect, table } = binding;
  const columns = on?.columns.every((column) => row.knows(column))
    ? on.columns
    : binding.requireKey("On this database, reading back an insert");
  for (const column of columns) {
    const { catalog } = column;
    const nextNumber = table.behavior.nextNumbers.find((each) => each.column === catalog.name)?.sql;
    // A view shows a numbered column as a plain one, with a default of 0.
    const isReported = catalog.autoIncrement || (table.behavior.isView && catalog.family === "integer");
    if (!row.knows(column) && (nextNumber !== undefined || !isReported))
      await evaluateDefault(session, row, column, nextNumber ?? catalog.defaultSql);
  }
  const text = insertValuesText(dialect, row.insert(on), 1);
  const { insertId, changes } = await session.run({ text, values: row.valuesAt(row.slots()) });
  const cells = columns.map((column): Parameter | undefined =>
    row.knows(column) ? row.parameters[column.slot]! : insertId,
  );
  if (cells.includes(undefined) || (changes === 0 && !table.behavior.uncounted.includes("insert")))
    return undefined;
  return (bind) => columns.map(({ access }, at) => access.seek("=", cells[at] as Present, bind));
}

/** Asks the database for a key's default, such as a new UUID, and writes that. */
async function evaluateDefault(
  session: Session,
  row: NewRow,
  column: BoundColumn,
  sql: string | undefined,
): Promise<void> {
  if (sql === undefined) {
    throw new RowcastError(
      "INVALID_VALUE",
      `${column.label} needs a value: this database cannot tell a key that only a trigger sets.`,
    );
  }
  const [cells] = await session.readRows({ text: `select ${sql}`, values: [] });
  row.parameters[column.slot] = parameterFor(column, column.type.converter.read(cells![0]));
  row.sources[column.slot] = DEFAULTED;
}
