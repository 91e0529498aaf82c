import { listNames } from "../base/names.ts";
import type { Cell } from "../columns/codec.ts";
import { ConstraintError, RowcastError } from "../errors.ts";
import type { MaybePromise } from "../query/driver.ts";
import { HOUSEKEEPING, type Session } from "../query/session.ts";
import { insertValuesText } from "../query/standard-sql.ts";
import type { Parameter, Statement } from "../sql/notation.ts";
import type { Binding, BoundColumn } from "./binding.ts";
import { NewRow } from "./new-row.ts";
import { DEFAULTED, OMITTED } from "./row-filler.ts";
import { parameterFor } from "./row-values.ts";
import { EntitySink, readRows } from "./select.ts";

/** The columns of an upsert's unique key. */
export function conflictColumns(
  binding: Binding,
  on: string | readonly string[] | undefined,
): readonly BoundColumn[] {
  const columns =
    on === undefined
      ? binding.requireKey('An upsert without "on"')
      : [on].flat().map((name) => binding.column(name));
  const names = columns.map(({ catalog }) => catalog.name);
  const { primaryKey, uniqueKeys, name: table } = binding.table;
  const isUnique = [primaryKey, ...uniqueKeys].some(
    (key) => key.length > 0 && key.length === names.length && key.every((name) => names.includes(name)),
  );
  if (isUnique) return columns;
  throw new RowcastError(
    "INVALID_OPTION",
    `An upsert on ${listNames(names)} needs a primary key or unique index on just those columns, and ${table} has none.`,
  );
}

/** The error for an upsert that found a row of another variant under its key. */
export function heldByAnotherVariant(
  binding: Binding,
  on: readonly BoundColumn[],
  { text }: Statement,
): ConstraintError {
  const columns = on.map(({ catalog }) => catalog.name);
  const message = `A row of another variant of ${binding.model.name} already has this ${listNames(columns)}.`;
  return new ConstraintError(message, { kind: "unique", sql: text, table: binding.table.name, columns });
}

/** A write and the read of its result, as one transaction where they are two steps or where the read may refuse the row. */
export function atomically<T>(
  session: Session,
  binding: Binding,
  work: (session: Session) => Promise<T>,
): MaybePromise<T> {
  return binding.dialect.returning && !binding.readsThroughUserCode
    ? work(session)
    : session.transaction(work);
}

/** Runs a write with RETURNING, and gives the entity that it wrote, if any. */
export async function returned(
  session: Session,
  binding: Binding,
  { text, values }: Statement,
): Promise<object | undefined> {
  const sink = new EntitySink(binding.everything, "one");
  await session.run({ text: `${text} returning ${binding.everything.list}`, values }, sink);
  return sink.items()[0];
}

/** Inserts one row or, with `on`, upserts it, and gives the stored entity. */
export function insertOne(
  outer: Session,
  binding: Binding,
  values: unknown,
  on: readonly BoundColumn[] | undefined,
): MaybePromise<object> {
  const row = new NewRow(binding);
  row.fill(values);
  const statement = (): Statement => ({
    text: insertValuesText(binding.dialect, row.insert(on), 1),
    values: row.slots().map((slot) => row.parameters[slot]!),
  });
  return atomically(outer, binding, async (session) => {
    const stored = binding.dialect.returning
      ? await returned(session, binding, statement())
      : await insertThenRead(session, binding, row, on, statement);
    if (stored !== undefined) return stored;
    if (on !== undefined && binding.discriminator !== undefined)
      throw heldByAnotherVariant(binding, on, statement());
    throw new RowcastError(
      "NOT_FOUND",
      `The new ${binding.model.name} could not be read back. Does a trigger skip the row or change its key?`,
    );
  });
}

/** Without RETURNING, the row is found again by a unique key whose values are known. */
async function insertThenRead(
  session: Session,
  binding: Binding,
  row: NewRow,
  on: readonly BoundColumn[] | undefined,
  statement: () => Statement,
): Promise<object | undefined> {
  const isKnown = ({ slot }: BoundColumn): boolean =>
    row.sources[slot] !== OMITTED && row.parameters[slot] !== null;
  const columns = on?.every(isKnown) ? on : binding.requireKey("On this database, reading back an insert");
  for (const column of columns)
    if (!isKnown(column) && !column.catalog.autoIncrement) await evaluateDefault(session, row, column);
  const { insertId } = await session.run(statement());
  const cells = columns.map(
    (column): Parameter => (isKnown(column) ? row.parameters[column.slot]! : insertId!),
  );
  const { items } = await readRows(
    session,
    binding,
    {
      selection: binding.everything,
      conditions: ({ bind }) =>
        columns.map(({ access }, at) => access.seek("=", cells[at] as NonNullable<Cell>, bind)),
      limit: 1,
      // A plain read may see the transaction's older snapshot of a row that an upsert left as it was.
      lock: on && { mode: "update", wait: "wait" },
    },
    HOUSEKEEPING,
  );
  return items[0];
}

/** Asks the database for a key's default, such as a new UUID, and writes that. */
async function evaluateDefault(session: Session, row: NewRow, column: BoundColumn): Promise<void> {
  const { defaultSql } = column.catalog;
  if (defaultSql === undefined) {
    throw new RowcastError(
      "INVALID_VALUE",
      `${column.label} needs a value: this database cannot tell a key that only a trigger sets.`,
    );
  }
  const [cells] = await session.readRows({ text: `select ${defaultSql}`, values: [] });
  row.parameters[column.slot] = parameterFor(column, column.type.converter.read(cells![0]));
  row.sources[column.slot] = DEFAULTED;
}
