import { fractionOf } from "../columns/calendar.ts";
import { type Present, type Refusal, refuse } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { digitsOf, survivesAsDouble, withoutTrailingZeros } from "../columns/digits.ts";
import { hasDay } from "../columns/facts.ts";
import type { Bind, Notation, Parameter } from "../sql/notation.ts";
import type { BulkInsert, CatalogColumn, ColumnAccess, Conflict, Dialect, Insert, Lock } from "./dialect.ts";

/** How one type's cells are bound for one column. */
export interface CellBinder {
  /** For comparing: the nearest that the column can hold, or NULL if it holds nothing like it. */
  operand(cell: Present): Parameter;
  /** For writing: exact or refused. */
  encode(cell: Present): Parameter | Refusal;
}

export const LOCK_WAITS: Readonly<Record<Lock["wait"], string>> = {
  wait: "",
  skipLocked: " skip locked",
  noWait: " nowait",
};

/** `in (?, ?)`, for a list that is not empty. */
export function inPlaceholders(values: readonly Parameter[], negated: boolean, bind: Bind): string {
  return `${negated ? "not in" : "in"} (${values.map(bind).join(", ")})`;
}

/** Access to a column that the database itself compares by value. `operand` turns a cell into its parameter. */
export function directAccess(
  notation: Notation,
  column: CatalogColumn,
  operand: (cell: Present) => Parameter,
): ColumnAccess {
  const name = notation.quote(column.name);
  return {
    select: name,
    order: name,
    text: name,
    encode: operand,
    operand,
    compare: (comparison, cell, bind) => `${name} ${comparison} ${bind(operand(cell))}`,
    within: (cells, negated, bind) => `${name} ${notation.membership(cells.map(operand), negated, bind)}`,
    seek: (comparison, cell, bind) => `${name} ${comparison} ${bind(cell as Parameter)}`,
  };
}

/** A condition that is the same for every value of a column and, as any comparison is, unknown for NULL. */
export function forEveryValue(column: string, result: boolean): string {
  return result ? `(${column} is not null or null)` : `(${column} is null and null)`;
}

/** A condition that no row meets, even under NOT. */
const UNKNOWN = "(1 = null)";

/**
 * Keeps from the server the cells that the column cannot hold, on which it would fail: they equal nothing.
 * Some still have a place among its values, as a too precise time has. The rest are neither less nor greater than any.
 */
export function withoutImpossible(
  access: ColumnAccess,
  column: string,
  canHold: (cell: Present) => boolean,
  hasPlaceInOrder: (cell: Present) => boolean,
): ColumnAccess {
  const { operand } = access;
  return {
    ...access,
    operand: operand && ((cell) => (canHold(cell) ? operand(cell) : null)),
    compare(comparison, cell, bind) {
      if (comparison !== "=" && comparison !== "<>")
        return hasPlaceInOrder(cell) ? access.compare(comparison, cell, bind) : UNKNOWN;
      return canHold(cell)
        ? access.compare(comparison, cell, bind)
        : forEveryValue(column, comparison === "<>");
    },
    within(cells, negated, bind) {
      const possible = cells.filter(canHold);
      return possible.length === 0 && cells.length > 0
        ? forEveryValue(column, negated)
        : access.within(possible, negated, bind);
    },
  };
}

/** A boolean's own words are for text columns; any other column takes the boolean. */
export function withoutWords(
  type: ColumnType,
  column: CatalogColumn,
): ((cell: Present) => Present) | undefined {
  const { words } = type.spec;
  return words === undefined || column.family === "text" ? undefined : (cell) => cell === words.true[0];
}

/** The refusal of a value that a column would change. */
export function wouldChange(column: CatalogColumn): Refusal {
  return refuse(`a value that the ${column.sqlType || "untyped"} column "${column.name}" keeps exactly`);
}

/** Text such as "00501" is a code, which a column of numbers would not give back. */
function hasLeadingZero(cell: Present): boolean {
  return /^\s*[+-]?0\d/.test(String(cell));
}

/** Tells the cells that a server would silently round to fit the column; undefined if it would round none of this type. */
export function roundingCheck(
  type: ColumnType,
  { family, scale = Infinity }: CatalogColumn,
): ((cell: Present) => boolean) | undefined {
  const { facts } = type.spec.codec;
  const { category } = facts;
  if (family === "integer" || family === "decimal") {
    const places = family === "integer" ? 0 : scale;
    if (category === "integer" || category === "boolean" || (type.spec.scale ?? Infinity) <= places)
      return undefined;
    const rounds = (cell: Present): boolean =>
      withoutTrailingZeros(digitsOf(cell)?.fraction ?? "").length > places;
    return category === "text" ? (cell) => rounds(cell) || hasLeadingZero(cell) : rounds;
  }
  if (family === "float" && category === "text")
    return (cell) =>
      hasLeadingZero(cell) || (digitsOf(cell) !== undefined && !survivesAsDouble(String(cell)));
  // A time of day would be taken for a date, and a column of times drops the day.
  if (category === "time" && (family === "date" || family === "instant")) return () => true;
  if (family === "time" && hasDay(facts)) return () => true;
  if (family === "float" && (category === "decimal" || facts.valueType === "bigint"))
    return (cell) => !survivesAsDouble(String(cell));
  if (family === "date" && category !== "date")
    return (cell) => /:/.test(String(cell)) && !/[T ]00:00:00(\.0+)?Z?$/.test(String(cell));
  if ((family !== "instant" && family !== "time") || (facts.valueType === "Date" && scale >= 3))
    return undefined;
  return (cell) => fractionOf(cell instanceof Date ? cell.toISOString() : String(cell)).length > scale;
}

export function nullsLastTerm(
  expression: () => string,
  direction: "asc" | "desc",
  nullable: boolean,
): string {
  return `${expression()} ${direction}${nullable ? (direction === "asc" ? " nulls last" : " nulls first") : ""}`;
}

/** `on conflict … do update`. It always sets something, so that RETURNING gives the row. */
export function onConflictClause(
  { table }: Insert,
  { on, where, update, version, guards }: Conflict,
): string {
  const assignments = update.map((name) => `${name} = excluded.${name}`);
  if (version !== undefined) assignments.push(`${version} = ${table}.${version} + 1`);
  if (assignments.length === 0) assignments.push(`${on[0]} = ${table}.${on[0]}`);
  const same = guards.map(
    ({ name, compared }) => `${compared(`${table}.${name}`)} = ${compared(`excluded.${name}`)}`,
  );
  const guard = same.length === 0 ? "" : ` where ${same.join(" and ")}`;
  return `on conflict (${on.join(", ")})${where === undefined ? "" : ` where ${where}`} do update set ${assignments.join(", ")}${guard}`;
}

/** `insert … values (…), (…)` with a placeholder for each value. */
export function insertValuesText(dialect: Dialect, insert: Insert, rows: number): string {
  const { table, columns, conflict } = insert;
  if (columns.length === 0) return `insert into ${table} ${dialect.defaultRow}`;
  const tuples = Array.from(
    { length: rows },
    (_, row) => `(${columns.map((_, at) => dialect.placeholder(row * columns.length + at + 1)).join(", ")})`,
  );
  const upsert = conflict === undefined ? "" : ` ${dialect.conflictClause(insert, conflict)}`;
  return `insert into ${table} (${columns.map(({ sql }) => sql).join(", ")}) values ${tuples.join(", ")}${upsert}`;
}

/** Bulk inserts as multi-row VALUES of at most `mostParameters` values. */
export function bulkByValues(dialect: Dialect, insert: Insert, mostParameters: number): BulkInsert {
  const rowsPerStatement = Math.max(
    1,
    Math.floor(mostParameters / (insert.columns.length || mostParameters)),
  );
  let full: string | undefined;
  return {
    rowsPerStatement,
    statement(values, rows) {
      if (rows < rowsPerStatement) return { text: insertValuesText(dialect, insert, rows), values };
      full ??= insertValuesText(dialect, insert, rows);
      return { text: full, values };
    },
  };
}
