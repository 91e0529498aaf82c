import { kindOf } from "../base/show.ts";
import type { Cell } from "../columns/codec.ts";
import { type Issue, RowcastError } from "../errors.ts";
import { DataTable } from "../table/data-table.ts";
import { cellToText } from "../table/render.ts";

/** An issue's message without the place and property, which mean nothing to whoever made the file. */
export function problemOf({ message, expected }: Issue): string {
  const start = message.indexOf(`: expected ${expected}`);
  return start < 0 ? message : message.slice(start + 2);
}

/** An object is a whole entity that failed its check, and may hold secrets. */
function valueText(value: unknown): string {
  return typeof value === "object" && !(value instanceof Date) ? "" : cellToText(value as Cell);
}

/**
 * Issues as a table to send back to whoever made the file: Line, Column, Value and Problem.
 *
 * @example await writeTable(issueTable(issues), "problems.xlsx");
 */
export function issueTable(issues: readonly Issue[]): DataTable {
  if (!Array.isArray(issues))
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `issueTable() needs an array of issues, got ${kindOf(issues)}.`,
    );
  return new DataTable(
    ["Line", "Column", "Value", "Problem"],
    issues.map((issue: Issue) => [
      issue.line ?? null,
      issue.column,
      valueText(issue.value),
      problemOf(issue),
    ]),
  );
}
