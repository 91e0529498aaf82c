import type { ReadRows } from "../../../query/dialect.ts";
import {
  isNumeric,
  type PlanningDialect,
  type SchemaColumn,
  type SchemaTable,
  sameTable,
  type TableRename,
} from "../../../schema/schema-dialect.ts";
import { alterationOf } from "../../shared/schema/changes.ts";
import { mentioning, type StoredSql } from "../../shared/schema/dependents.ts";
import { MYSQL_SYNTAX } from "../statement-shape.ts";
import { ddl } from "./catalog.ts";
import { alterTable, isRandom } from "./statements.ts";

const CONSTANT =
  /^(?:[-+]?[\d.]+(?:e[-+]?\d+)?|0x[\da-f]+|(?:_\w+ ?|[bx])?'(?:[^'\\]|''|\\.)*'|"[^"]*"|true|false)$/is;
const NOW = /^(?:current_timestamp|now|localtime(?:stamp)?)(?:\((\d?)\))?$/i;
const CASTS: Readonly<Record<string, string>> = {
  float: "double",
  boolean: "signed",
  date: "date",
  datetime: "datetime(6)",
  time: "time(6)",
};
/** The note in which EXPLAIN gives the statement as the server understood it. */
const REWRITTEN_STATEMENT = 1003;

/** The server keeps a constant default as the value that the column would hold. */
async function storedConstant(read: ReadRows, constant: string, { kind }: SchemaColumn): Promise<string> {
  const type = CASTS[kind.name] ?? (isNumeric(kind) ? `decimal(65, ${kind.scale ?? 0})` : "binary");
  const [[value]] = (await read({
    text: `select hex(concat(cast(${constant} as ${type})))`,
    values: [],
  })) as [[unknown]];
  return value === null ? constant : `value ${value}`;
}

async function canonicalForm(
  read: ReadRows,
  table: SchemaTable,
  expression: string,
  column?: SchemaColumn,
): Promise<string> {
  if (column !== undefined && CONSTANT.test(expression)) return storedConstant(read, expression, column);
  // As a default, it takes the column's precision unless it states one.
  const now = column && NOW.exec(expression);
  if (now) return `now ${now[1] || (column.kind.scale ?? 0)}`;
  // From a table that it knows to have one row or none, the server would put in that row's values.
  const rows = `select ${ddl.names(table.columns.map(({ name }) => name))} from ${ddl.table(table)}`;
  await read({
    text: `explain /*M! extended */ /*!80000 format = traditional */ select (${expression}) as x from (${rows} union all ${rows}) as ${ddl.name(table.name)}`,
    values: [],
  });
  const notes = await read({ text: "show warnings", values: [] });
  const rewritten = notes.find(([, code]) => Number(code) === REWRITTEN_STATEMENT)?.[2] ?? expression;
  // MySQL marks each string with a character set, and a note shows "?" for an emoji.
  return `${String(rewritten).replace(/\b_(?:utf8\w*|latin1|ascii)(?=')/g, "")} ${expression.match(/[\u{10000}-\u{10ffff}]/gu)}`;
}

/** MySQL refuses to rename a column that a check names, so the check is made anew in the same statement. */
function rename({ from, to, columns, checks }: TableRename): string[] {
  return [
    ...alterTable(from, [
      ...checks.map(({ name }) => `drop constraint ${ddl.name(name!)}`),
      ...columns.map(([old, name]) => `rename column ${ddl.name(old)} to ${ddl.name(name)}`),
      ...checks.map((check) => `add ${ddl.check(check)}`),
    ]),
    ...(sameTable(from, to) ? [] : [`rename table ${ddl.table(from)} to ${ddl.table(to)}`]),
  ];
}

const STORED_SQL = `select 'view', table_name, '', view_definition from information_schema.views where table_schema = database()
  union all select 'trigger', trigger_name, event_object_table, action_statement from information_schema.triggers
  where trigger_schema = database()`;

/** InnoDB's limit, at four bytes to a character. */
const LONGEST_KEY_CHARACTERS = 768;

function lockNotes(from: SchemaTable, to: SchemaTable, name: string): string[] {
  const { changedColumns, addedColumns, addedChecks, addedForeignKeys, addedIndexes, keyChanged } =
    alterationOf(from, to);
  const copying = [
    ...changedColumns
      .filter((each) => each.from.sqlType !== each.to.sqlType)
      .map((each) => `the new type of ${each.to.name}`),
    ...addedColumns
      .filter((column) => isRandom(column) || column.autoIncrement)
      .map((column) => `filling ${column.name}`),
    ...addedChecks.map((check) => `the check ${check.name}`),
    ...addedForeignKeys.map((key) => `the foreign key ${key.name}`),
    ...(keyChanged ? ["the new primary key"] : []),
  ];
  if (copying.length > 0)
    return [
      `${name} may be rewritten, and locked against writes meanwhile, for ${copying.join(", ")}. If it is large, run this at a quiet time, or through an online schema change tool such as gh-ost.`,
    ];
  const isRebuilt = changedColumns.some((each) => each.from.nullable !== each.to.nullable);
  if (!isRebuilt && addedIndexes.length === 0) return [];
  return [
    `${isRebuilt ? `${name} is rewritten` : `An index on ${name} is built`} while writes go on, but its lock at the start and the end waits for open transactions, and holds up every query behind it. Set a short lock_wait_timeout first.`,
  ];
}

export const planning: PlanningDialect = {
  hasPartialIndexes: false,
  namesIndexesPerTable: true,
  canonicalForm,
  rename,
  lockNotes,

  indexProblem({ columns }, table) {
    const lengths = table.columns.map(({ name, kind }) =>
      columns.includes(name) && kind.name === "text" ? (kind.maxLength ?? 0) : 0,
    );
    return columns.length > 1 && lengths.reduce((a, b) => a + b, 0) > LONGEST_KEY_CHARACTERS
      ? `its columns have more than ${LONGEST_KEY_CHARACTERS} characters together, too many for a key in utf8mb4. Give them shorter lengths with t.text(n)`
      : undefined;
  },

  // Going down leaves it, since DROP DATABASE would take along whatever else it holds by then.
  async missingSchema(read, name) {
    const found = await read({
      text: "select 1 from information_schema.schemata where schema_name = ?",
      values: [name],
    });
    return found.length > 0 ? undefined : { create: `create database if not exists ${ddl.name(name)}` };
  },

  async dependents(read, disturbances) {
    const objects = (await read({ text: STORED_SQL, values: [] })).map(
      (row) => row.map(String) as unknown as StoredSql,
    );
    const losingNames = disturbances.filter(({ change }) => change !== "retyped");
    return mentioning(objects, losingNames, MYSQL_SYNTAX, () => false);
  },
};
