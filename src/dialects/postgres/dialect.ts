import { LOCK_WAITS, onConflictClause } from "../../query/standard-sql.ts";
import { type Parameter, quoteWith } from "../../sql/notation.ts";
import type { DatabaseDialect } from "../database-dialect.ts";
import { postgresDriving } from "./driving.ts";
import { postgresAccess } from "./queries/access.ts";
import { bulkByUnnest } from "./queries/bulk.ts";
import { describeTable, type PostgresColumn, tableNames } from "./queries/catalog.ts";
import { postgresExpressions } from "./queries/expressions.ts";
import { postgresJoins } from "./queries/joins.ts";
import { postgresWrites } from "./queries/writes.ts";
import { POSTGRES_SPLITTING, POSTGRES_SYNTAX } from "./syntax.ts";
import { listParameter } from "./values/lists.ts";

export const postgresDialect: DatabaseDialect = {
  name: "postgres",
  driving: postgresDriving,
  loadSchema: async () => (await import("./schema/dialect.ts")).schemaDialect,
  loadMigrations: async () => (await import("./migrating.ts")).migrating,
  loadCheck: async () => (await import("./checking.ts")).checking,
  loadImport: async () => (await import("./importing.ts")).importing,
  writingFunctionsSql: "select proname::text from pg_catalog.pg_proc where provolatile = 'v'",
  syntax: POSTGRES_SYNTAX,
  splitting: POSTGRES_SPLITTING,
  bindsArrays: true,
  writes: postgresWrites,
  expressions: postgresExpressions,
  joins: postgresJoins,
  defaultRow: "default values",
  unlimited: "all",
  quote: (name) => quoteWith('"', name),
  placeholder: (position) => `$${position}`,
  parameter: (type, cell) =>
    type.spec.codec.name === "list" ? listParameter(type, cell as string) : (cell as Parameter),
  membership: (values, negated, bind) => `${negated ? "<> all" : "= any"}(${bind(values)})`,
  tableNames,
  describeTable,
  access: (type, column) => postgresAccess(postgresDialect, type, column as PostgresColumn),
  // PostgreSQL's own order of NULLs is the one wanted.
  orderTerm: (expression, direction) => `${expression()} ${direction}`,
  lockClause: ({ mode, wait }) => `for ${mode}${LOCK_WAITS[wait]}`,
  conflictClause: onConflictClause,
  bulkInsert: (insert) => bulkByUnnest(postgresDialect, insert),
};
