import type { Lock } from "../../query/dialect.ts";
import { bulkByValues, inPlaceholders, LOCK_WAITS } from "../../query/standard-sql.ts";
import { type Parameter, quoteWith } from "../../sql/notation.ts";
import type { DatabaseDialect } from "../database-dialect.ts";
import { mysqlDriving } from "./driving.ts";
import { checkedName } from "./names.ts";
import { mysqlAccess } from "./queries/access.ts";
import { describeTable, tableNames } from "./queries/catalog.ts";
import { mysqlExpressions } from "./queries/expressions.ts";
import { mysqlJoins } from "./queries/joins.ts";
import { onDuplicateKeyClause } from "./queries/upsert.ts";
import { mysqlWrites } from "./queries/writes.ts";
import { MYSQL_SPLITTING } from "./splitting.ts";
import { MYSQL_SYNTAX } from "./statement-shape.ts";
import { withExactNumbers } from "./values/json-numbers.ts";
import { decimalParameter, toDatetimeText } from "./values/parameters.ts";

/** Measured: larger statements insert no faster. This one is short enough to stay prepared. */
const PARAMETERS_PER_INSERT = 4000;

function lockClause({ mode, wait }: Lock): string {
  if (mode === "update") return `for update${LOCK_WAITS[wait]}`;
  if (wait === "wait") return "lock in share mode";
  // The two have no common spelling for this, and each reads only the comment that is meant for it.
  return `/*!80001 for share */ /*M! lock in share mode */${LOCK_WAITS[wait]}`;
}

export const mysqlDialect: DatabaseDialect = {
  name: "mysql",
  driving: mysqlDriving,
  loadSchema: async () => (await import("./schema/dialect.ts")).schemaDialect,
  loadMigrations: async () => (await import("./migrating.ts")).migrating,
  loadCheck: async () => (await import("./checking.ts")).checking,
  loadImport: async () => (await import("./importing.ts")).importing,
  writingFunctionsSql: `select routine_name from information_schema.routines where routine_type = 'FUNCTION'
    union select 'nextval' union select 'setval'`,
  syntax: MYSQL_SYNTAX,
  splitting: MYSQL_SPLITTING,
  bindsArrays: false,
  writes: mysqlWrites,
  expressions: mysqlExpressions,
  joins: mysqlJoins,
  defaultRow: "() values ()",
  unlimited: "18446744073709551615",
  quote: (name) => quoteWith("`", checkedName(name)),
  placeholder: () => "?",
  parameter({ spec: { codec } }, cell) {
    if (typeof cell !== "string") return cell as Parameter;
    const { category } = codec.facts;
    if (category === "decimal") return decimalParameter(cell);
    if (category === "json") return withExactNumbers(cell, "unknown") ?? cell;
    return category === "instant" ? toDatetimeText(cell) : cell;
  },
  membership(values, negated, bind) {
    if (values.length > 0) return inPlaceholders(values, negated, bind);
    return `${negated ? "not in" : "in"} (select null from dual where false)`;
  },
  tableNames,
  describeTable,
  access: (type, column) => mysqlAccess(mysqlDialect, type, column),
  orderTerm: (expression, direction, nullable) =>
    `${nullable ? `${expression()} is null ${direction}, ` : ""}${expression()} ${direction}`,
  lockClause,
  conflictClause: onDuplicateKeyClause,
  bulkInsert: (insert) => bulkByValues(mysqlDialect, insert, PARAMETERS_PER_INSERT),
};
