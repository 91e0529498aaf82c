import type { ExpressionDialect, PatternPart } from "../../../query/expression-dialect.ts";
import { inPlaceholders } from "../../../query/standard-sql.ts";
import { type Parameter, quoteWith } from "../../../sql/notation.ts";
import { regexOf } from "../../shared/patterns.ts";

/** Each row walks a CASE of all the rows, and a longer statement would not stay prepared. */
const VALUES_PER_UPDATE = 500;

/** The stretch after each `%` but the last takes its first match for good, so that no pattern takes long to fail. */
function regexFor(pattern: readonly PatternPart[]): string {
  const stretches = [""];
  for (const part of pattern) stretches.push(part === "%" ? "" : stretches.pop() + regexOf(part));
  const joined = stretches.map((text, at) =>
    at === 0 ? text : at === stretches.length - 1 ? `.*${text}` : `(?>.*?${text})`,
  );
  return `(?s-ix)\\A${joined.join("")}\\z`;
}

export const mysqlExpressions: ExpressionDialect = {
  bytewise: (text) => `cast(convert(${text} using utf8mb4) as binary)`,
  fitsPattern: (text, pattern, bind) =>
    `convert(${text} using utf8mb4) collate utf8mb4_bin regexp ${bind(regexFor(pattern))}`,

  sum(_type, { name, family }, digits, bind) {
    const column = quoteWith("`", name);
    if (family === "float") return `${column} + ${bind(Number(digits))}`;
    const scale = digits.split(".")[1]?.length ?? 0;
    // As text, the number would be added as a double.
    return family === "integer" || family === "decimal"
      ? `${column} + cast(${bind(digits)} as decimal(65, ${scale}))`
      : undefined;
  },

  // MySQL needs a copy of the table's rows. MariaDB needs none, and passes over these comments.
  whileWritten: (table) => `/*!80000 (select * from */ ${table} /*!80000 limit 18446744073709551615) */`,
  // ON DUPLICATE KEY UPDATE would fire the triggers of the row that is there, and IGNORE hides other failures.
  skipsConflicts: false,

  updateMany: {
    rowsPerStatement: ({ matched, assigned }) =>
      Math.ceil(VALUES_PER_UPDATE / (matched.length * assigned.length + 1)),
    text({ table, matched, assigned, alsoSet }, rows, bind) {
      const [first] = matched;
      const isRow = (row: readonly Parameter[]): string =>
        matched.map(({ sql }, at) => `${sql} = ${bind(row[at]!)}`).join(" and ");
      const test = (row: readonly Parameter[]): string => (matched.length === 1 ? bind(row[0]!) : isRow(row));
      const assignments = assigned.map(({ sql }, at) => {
        const branches = rows.map((row) => `when ${test(row)} then ${bind(row[matched.length + at]!)}`);
        return `${sql} = case ${matched.length === 1 ? `${first!.sql} ` : ""}${branches.join(" ")} end`;
      });
      const where =
        matched.length === 1
          ? `${first!.sql} ${inPlaceholders(
              rows.map((row) => row[0]!),
              false,
              bind,
            )}`
          : `(${rows.map(isRow).join(" or ")})`;
      return `update ${table} set ${[...assignments, ...alsoSet].join(", ")} where ${where}`;
    },
  },
};
