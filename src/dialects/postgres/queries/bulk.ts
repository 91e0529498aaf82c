import type { BulkInsert, CatalogColumn, Dialect, Insert } from "../../../query/dialect.ts";
import type { Parameter } from "../../../sql/notation.ts";
import { elementText } from "../values/parameters.ts";
import type { PostgresColumn } from "./catalog.ts";

const ROWS_PER_STATEMENT = 2000;

function columnLiteral(values: readonly Parameter[], first: number, width: number): string {
  const elements: string[] = [];
  for (let at = first; at < values.length; at += width) elements.push(elementText(values[at]!));
  return `{${elements.join()}}`;
}

export function arrayLiteral(values: readonly Parameter[]): string {
  return columnLiteral(values, 0, 1);
}

/** The rows of a column that was sent as one array. */
export function unnestOf(column: CatalogColumn, placeholder: string): string {
  const { castType, family } = column as PostgresColumn;
  // An array of arrays would be flattened, and another type may have no array, or another delimiter.
  return family === "array" || family === "other"
    ? `unnest(${placeholder}::text[])::${castType}`
    : `unnest(${placeholder}::${castType}[])`;
}

/**
 * Sends each column as one array, so the statement is parsed once whatever the number of rows.
 * Unlike COPY, it serves upserts, views, rules and row-level security.
 */
export function bulkByUnnest(dialect: Dialect, insert: Insert): BulkInsert {
  const { table, columns, conflict } = insert;
  const width = columns.length;
  if (width === 0) {
    const text = `insert into ${table} select from generate_series(1, $1::int)`;
    return { rowsPerStatement: ROWS_PER_STATEMENT, statement: (_, rows) => ({ text, values: [rows] }) };
  }
  const parts = columns.map(({ catalog }, at) => unnestOf(catalog, `$${at + 1}`));
  const upsert = conflict === undefined ? "" : ` ${dialect.conflictClause(insert, conflict)}`;
  // In the select list, the arrays are walked side by side without first being copied to a temporary store.
  const text = `insert into ${table} (${columns.map(({ sql }) => sql).join(", ")}) select ${parts.join(", ")}${upsert}`;
  return {
    rowsPerStatement: ROWS_PER_STATEMENT,
    statement: (values) => ({ text, values: columns.map((_, at) => columnLiteral(values, at, width)) }),
  };
}
