import { formatInstant, parseInstant } from "../columns/calendar.ts";
import { type Present, Refusal } from "../columns/codec.ts";
import { type RowcastError, TooManyRowsError } from "../errors.ts";
import { HOUSEKEEPING, type Session } from "../query/session.ts";
import { CellSink } from "../query/sinks.ts";
import type { Bind } from "../sql/notation.ts";
import type { Binding, BoundColumn } from "./binding.ts";
import { describeKey, type RowKey } from "./keys.ts";
import { statementOn } from "./select.ts";
import { whereClause } from "./where.ts";

/** Conditions that pick one row. */
export type RowMatch = (bind: Bind) => string[];

/** Whether reading drops a part of the cell, so that the keys of several rows may read alike. */
export function readsLossily({ type: { spec }, catalog }: BoundColumn): boolean {
  if (spec.codec.name === "datetime") return spec.epoch === undefined && (catalog.scale ?? Infinity) > 3;
  if (spec.codec.name === "decimal")
    return spec.rounded && (catalog.scale ?? Infinity) > (spec.scale ?? Infinity);
  return spec.trim && spec.codec.name === "text";
}

/** A condition that every cell meets which reads as a key's value, and few others. */
function mayReadAs(column: BoundColumn, cell: Present, bind: Bind): string {
  const { access, type } = column;
  if (!readsLossily(column)) return access.compare("=", cell, bind);
  if (type.spec.codec.name === "text")
    return `${access.text} like ${bind(`%${String(cell).replace(/[!%_]/g, "!$&")}%`)} escape '!'`;
  const whole = (offset: bigint): string => String(BigInt(String(cell).replace(/\..*/, "")) + offset);
  const instant = (): string => formatInstant(parseInstant(String(cell)));
  const [least, most] =
    type.spec.codec.name === "decimal"
      ? [whole(-2n), whole(2n)]
      : [instant(), instant().replace("Z", "999Z")];
  return `${access.compare(">=", least, bind)} and ${access.compare("<=", most, bind)}`;
}

function readsAs(column: BoundColumn, stored: Present, wanted: Present): boolean {
  if (!readsLossily(column)) return true;
  const { read, equals } = column.type.converter;
  const value = read(stored);
  return !(value instanceof Refusal) && equals(value, read(wanted));
}

/** Finds the rows whose keys read as a key, each by its stored cells. With `locks`, they stay as they are until the transaction ends. */
export async function rowsWithKey(
  session: Session,
  binding: Binding,
  key: RowKey,
  locks: boolean,
): Promise<RowMatch[]> {
  const { columns, cells } = key;
  const { dialect, table } = binding;
  const sink = new CellSink();
  const statement = statementOn(session, binding, (context) => {
    const conditions = columns.map((column, at) => mayReadAs(column, cells[at]!, context.bind));
    const lock = locks ? dialect.lockClause({ mode: "update", wait: "wait" }) : "";
    return `select ${columns.map(({ access }) => access.select).join(", ")} from ${table.sql}${whereClause(context, conditions)} ${lock}`;
  });
  await session.run(statement, sink, HOUSEKEEPING);
  return (sink.rows as Present[][])
    .filter((row) => columns.every((column, at) => readsAs(column, row[at]!, cells[at]!)))
    .map(
      (row) => (bind) =>
        columns.map((column, at) =>
          readsLossily(column)
            ? column.access.seek("=", row[at]!, bind)
            : column.access.compare("=", cells[at]!, bind),
        ),
    );
}

/** The error for a key that fits several rows. */
export function ambiguousKey({ model }: Binding, key: RowKey): RowcastError {
  const lossy = key.columns.find(readsLossily);
  const cure =
    lossy === undefined
      ? "Mark columns that tell the rows apart with .key(), or write by a filter."
      : lossy.type.spec.codec.name === "datetime"
        ? `A Date drops the digits below a millisecond: declare ${lossy.label} as t.timestamp().`
        : `Declare ${lossy.label} without .trim() or .rounded(), which hide the difference.`;
  return new TooManyRowsError(`Several rows of ${model.name} have ${describeKey(key)}. ${cure}`);
}
