import type { ExpressionDialect } from "../../../query/expression-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { regexOf } from "../../shared/patterns.ts";
import { arrayLiteral, unnestOf } from "./bulk.ts";
import type { PostgresColumn } from "./catalog.ts";

const ROWS_PER_UPDATE = 2000;

export const postgresExpressions: ExpressionDialect = {
  bytewise: (text) => `(${text})::text collate "C"`,
  fitsPattern: (text, pattern, bind) =>
    `(${text})::text collate "C" ~ ${bind(`^${pattern.map(regexOf).join("")}$`)}`,

  sum(_type, column, digits, bind) {
    const name = quoteWith('"', column.name);
    if ((column as PostgresColumn).kind === "money") return `${name} + ${bind(digits)}::numeric::money`;
    if (column.family === "float") return `${name} + ${bind(digits)}::float8`;
    return column.family === "integer" || column.family === "decimal"
      ? `${name} + ${bind(digits)}::numeric`
      : undefined;
  },

  whileWritten: (table) => table,
  skipsConflicts: true,

  updateMany: {
    rowsPerStatement: () => ROWS_PER_UPDATE,
    text({ table, matched, assigned, alsoSet }, rows, bind) {
      const list = [...matched, ...assigned].map(
        ({ catalog }, at) =>
          `${unnestOf(catalog, bind(arrayLiteral(rows.map((row) => row[at]!))))} as rowcast_${at}`,
      );
      const assignments = [
        ...assigned.map(({ sql }, at) => `${sql} = rowcast_${matched.length + at}`),
        ...alsoSet,
      ];
      const conditions = matched.map(({ sql }, at) => `${sql} = rowcast_${at}`);
      return `update ${table} set ${assignments.join(", ")} from (select ${list.join(", ")}) rowcast_rows where ${conditions.join(" and ")}`;
    },
  },
};
