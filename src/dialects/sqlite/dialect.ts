import { asBuffer } from "../../columns/binary.ts";
import { bulkByValues, inPlaceholders, nullsLastTerm, onConflictClause } from "../../query/standard-sql.ts";
import { type Parameter, quoteWith } from "../../sql/notation.ts";
import type { DatabaseDialect } from "../database-dialect.ts";
import { sqliteDriving } from "./driving.ts";
import { sqliteAccess } from "./queries/access.ts";
import { describeTable, type SqliteColumn, tableNames } from "./queries/catalog.ts";
import { sqliteExpressions } from "./queries/expressions.ts";
import { sqliteJoins } from "./queries/joins.ts";
import { sqliteWrites } from "./queries/writes.ts";
import { SQLITE_SPLITTING, SQLITE_SYNTAX } from "./statement-shape.ts";
import { type NativeValuesStatement, nativeValue } from "./values.ts";

/** A longer list goes as one JSON parameter, so no list meets the parameter limit or makes a statement of its own. */
const LONGEST_SPELLED_LIST = 32;
/** Measured: larger statements insert no faster. */
const PARAMETERS_PER_INSERT = 500;
const LIST_ITEMS = "select iif(type = 'array', unhex(value ->> 0), value) from json_each";

/** An item of a JSON list, in which an array of hex digits stands for bytes. */
function listItem(parameter: Parameter): string {
  const value = nativeValue(parameter);
  if (value instanceof Uint8Array) return `["${asBuffer(value).toString("hex")}"]`;
  if (typeof value === "number")
    return Number.isFinite(value) ? value.toExponential() : `${Math.sign(value)}e999`;
  return typeof value === "bigint" ? String(value) : JSON.stringify(value);
}

export const sqliteDialect: DatabaseDialect = {
  name: "sqlite",
  driving: sqliteDriving,
  loadSchema: async () => (await import("./schema/dialect.ts")).schemaDialect,
  loadMigrations: async () => (await import("./migrations/dialect.ts")).migrating,
  loadCheck: async () => (await import("./checking.ts")).checking,
  loadImport: async () => (await import("./importing.ts")).importing,
  syntax: SQLITE_SYNTAX,
  splitting: SQLITE_SPLITTING,
  bindsArrays: false,
  writes: sqliteWrites,
  expressions: sqliteExpressions,
  joins: sqliteJoins(() => sqliteDialect),
  defaultRow: "default values",
  unlimited: "-1",
  quote: (name) => quoteWith('"', name),
  placeholder: () => "?",
  parameter: (_type, cell) => cell as Parameter,
  membership(values, negated, bind) {
    if (values.length <= LONGEST_SPELLED_LIST) return inPlaceholders(values, negated, bind);
    return `${negated ? "not in" : "in"} (${LIST_ITEMS}(${bind(`[${values.map(listItem).join()}]`)}))`;
  },
  tableNames,
  describeTable,
  access: (type, column) => sqliteAccess(sqliteDialect, type, column as SqliteColumn),
  orderTerm: nullsLastTerm,
  // A writing transaction already holds the lock on the whole database.
  lockClause: () => "",
  conflictClause: onConflictClause,
  bulkInsert(insert) {
    const { rowsPerStatement, statement } = bulkByValues(sqliteDialect, insert, PARAMETERS_PER_INSERT);
    return {
      rowsPerStatement,
      statement: (values, rows): NativeValuesStatement => ({
        text: statement(values, rows).text,
        values,
        isNative: true,
      }),
    };
  },
};
