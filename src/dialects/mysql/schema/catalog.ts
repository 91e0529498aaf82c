import type { ReadRows } from "../../../query/dialect.ts";
import type {
  Attachment,
  ReferentialAction,
  SchemaCheck,
  SchemaColumn,
  SchemaForeignKey,
  SchemaIndex,
  SchemaTable,
  TableName,
} from "../../../schema/schema-dialect.ts";
import { StandardDdl } from "../../shared/schema/changes.ts";
import {
  columnsIn,
  groupRows,
  insideOf,
  rowsByTable,
  splitDefinition,
  termsOf,
  unquote,
} from "../../shared/schema/text.ts";
import { assignedColumns } from "../../shared/schema/triggers.ts";
import {
  columnOf as baseColumnOf,
  COLUMN_FIELDS,
  type ColumnRow,
  rowEndOf,
  unescapedExpression,
} from "../queries/catalog.ts";
import { MYSQL_SYNTAX } from "../statement-shape.ts";
import { kindOf } from "./types.ts";

export const ddl = new StandardDdl("`");

/** What a column that was read has besides. MODIFY takes away whatever it does not repeat. */
export interface DetailedColumn extends SchemaColumn {
  readonly onUpdate?: string;
  readonly isInvisible?: boolean;
  readonly comment?: string;
  /** MariaDB keeps a check with its column. */
  readonly check?: string;
}

type Row = (string | null)[];

/** MySQL gives some of the catalog's text as bytes. */
async function readText(read: ReadRows, text: string, values: string[]): Promise<Row[]> {
  return (await read({ text, values })).map((row) =>
    row.map((cell) => (cell === null ? null : String(cell))),
  );
}

const MISREAD = /[?\ufffd]/;

/** MariaDB's JSON is a name for LONGTEXT with this check. */
const isJsonCheck = ({ name, expression, columns }: SchemaCheck): boolean =>
  name === undefined && columns.length === 1 && expression === `json_valid(${ddl.name(columns[0]!)})`;

function columnOf([comment, ...row]: Row, checks: readonly SchemaCheck[]): DetailedColumn {
  const column = baseColumnOf(row as ColumnRow);
  const [, , , , extra] = row;
  const isJson =
    column.sqlType === "longtext" &&
    checks.some((check) => isJsonCheck(check) && check.columns[0] === column.name);
  const sqlType = isJson ? "json" : column.sqlType;
  return {
    ...column,
    sqlType,
    mayBeMisread: MISREAD.test(`${sqlType} ${column.defaultSql}`),
    kind: kindOf(sqlType),
    collation: isJson ? undefined : column.collation,
    onUpdate: /on update \w+(\(\d*\))?/i.exec(extra ?? "")?.[0],
    isInvisible: /invisible/i.test(extra ?? ""),
    comment: comment || undefined,
  };
}

function indexOf(parts: [Row, ...Row[]]): SchemaIndex {
  const [name, , nonUnique] = parts[0];
  return {
    name: name!,
    columns: parts.map((part) => part[1] ?? null),
    unique: nonUnique === "0",
    partial: false,
    plain: parts.every((part) => part[1] !== null && part[3] === "1"),
  };
}

const addition = (table: TableName, item: string): string => `alter table ${ddl.table(table)} add ${item}`;

const actionOf = (rule: string): ReferentialAction =>
  rule === "RESTRICT" ? "no action" : (rule.toLowerCase() as ReferentialAction);

function foreignKeyOf(parts: [Row, ...Row[]], rules: readonly Row[]): SchemaForeignKey {
  const [name, , schema, table] = parts[0];
  const [, onDelete, onUpdate] = rules.find(([each]) => each === name)!;
  return {
    name: name!,
    columns: parts.map((part) => part[1]!),
    target: { schema: schema ?? undefined, name: table! },
    references: parts.map((part) => part[4]!),
    onDelete: actionOf(onDelete!),
    onUpdate: actionOf(onUpdate!),
  };
}

/** One line of SHOW CREATE TABLE. */
interface Item {
  readonly role: "column" | "index" | "check" | "other";
  readonly name: string;
  readonly text: string;
  /** What stands in its first parentheses. */
  readonly inside: string;
}

function itemOf(line: string): Item {
  const text = line.trim();
  const terms = termsOf(text, MYSQL_SYNTAX);
  const words = terms.map(({ word }) => word);
  const group = terms.find(({ word }) => word === "()");
  const isCheck = words[0] === "constraint" && words[2] === "check";
  const isIndex = /^(key|unique|fulltext|spatial|vector)$/.test(words[0]!);
  const isColumn = !isIndex && !/^(constraint|primary|period)$/.test(words[0]!);
  const name = terms[isIndex ? words.indexOf("key") + 1 : isCheck ? 1 : 0]!;
  return {
    role: isCheck ? "check" : isIndex ? "index" : isColumn ? "column" : "other",
    name: unquote(text.slice(name.start, name.end)),
    text,
    inside: group ? insideOf(text, group, MYSQL_SYNTAX) : "",
  };
}

/** The catalog shows "?" for bytes and for characters beyond the first plane. SHOW CREATE TABLE often knows better. */
function hasDoubtfulDefault({ defaultSql, kind }: SchemaColumn): boolean {
  return defaultSql !== undefined && (kind.name === "bytes" || defaultSql.includes("?"));
}

function withDefinition(column: SchemaColumn, definition = ""): DetailedColumn {
  const terms = termsOf(definition, MYSQL_SYNTAX);
  const checkStart = terms.find(({ word }) => word === "check")?.start;
  const value = terms[terms.findIndex(({ word }) => word === "default") + 1];
  const isExact = hasDoubtfulDefault(column) && /^(0x|')/.test(value?.word ?? "");
  const defaultSql = isExact ? definition.slice(value!.start, value!.end) : column.defaultSql;
  return {
    ...column,
    defaultSql,
    mayBeMisread: MISREAD.test(`${column.sqlType} ${defaultSql}`),
    definition,
    check: checkStart === undefined || column.sqlType === "json" ? undefined : definition.slice(checkStart),
  };
}

export async function withDefinitions(read: ReadRows, table: SchemaTable): Promise<SchemaTable> {
  if (table.form === "view" || table.definition !== undefined) return table;
  const definition = (await readText(read, `show create table ${ddl.table(table)}`, []))[0]![1]!;
  const items = splitDefinition(definition, MYSQL_SYNTAX).items.map(itemOf);
  const itemNamed = (role: Item["role"], name: string | undefined): Item | undefined =>
    items.find((item) => item.role === role && item.name === name);
  return {
    ...table,
    columns: table.columns.map((column) => withDefinition(column, itemNamed("column", column.name)?.text)),
    indexes: table.indexes.map((index) => {
      const item = itemNamed("index", index.name);
      return {
        ...index,
        needs: columnsIn(item?.inside ?? "", table.columns, MYSQL_SYNTAX),
        definition: item?.text,
      };
    }),
    attachments: table.attachments.map((attachment) => {
      const item = itemNamed("check", attachment.checkName);
      return item ? { ...attachment, sql: addition(table, item.text) } : attachment;
    }),
    checks: table.checks?.map((check) => ({
      ...check,
      expression: itemNamed("check", check.name)?.inside ?? check.expression,
    })),
    definition,
  };
}

/** MySQL lists a check's table elsewhere than its expression. */
const MYSQL_CHECKS = `table_constraints join information_schema.check_constraints using (constraint_schema, constraint_name)`;

export async function readTables(
  read: ReadRows,
  wanted: string | undefined,
  only?: string,
): Promise<SchemaTable[]> {
  // The schema is a constant in each query, or the server would open every table that it has.
  const select = (
    list: string,
    view: string,
    rest = "",
    [schema, table] = ["table_schema", "table_name"],
  ): Promise<Row[]> =>
    readText(
      read,
      `select ${table}, ${list} from information_schema.${view}
        where ${schema} = ${wanted === undefined ? "database()" : "?"} ${only === undefined ? "" : `and ${table} = ?`} ${rest}`,
      [wanted, only].filter((value) => value !== undefined),
    );
  const about = async (...query: Parameters<typeof select>): Promise<(table: string) => Row[]> =>
    rowsByTable(await select(...query));

  const listed = await select(
    "table_schema, nullif(table_schema, database()), table_type, version()",
    "tables",
    "and table_type not in ('SEQUENCE', 'TEMPORARY')",
  );
  if (listed.length === 0) return [];
  const isMariaDb = listed[0]![4]!.includes("MariaDB");
  const byConstraint: [string, string] = ["constraint_schema", "table_name"];
  const columnRows = await about(`column_comment, ${COLUMN_FIELDS}`, "columns", "order by ordinal_position");
  const indexRows = await about(
    "index_name, column_name, non_unique, sub_part is null and collation = 'A' and index_type in ('BTREE', 'HASH')",
    "statistics",
    "order by index_name, seq_in_index",
  );
  const linkRows = await about(
    "constraint_name, column_name, nullif(referenced_table_schema, database()), referenced_table_name, referenced_column_name",
    "key_column_usage",
    "and referenced_table_name is not null order by constraint_name, ordinal_position",
  );
  const ruleRows = await about(
    "constraint_name, delete_rule, update_rule",
    "referential_constraints",
    "",
    byConstraint,
  );
  const checkRows = isMariaDb
    ? await about(
        "if(level = 'Column', null, constraint_name), check_clause",
        "check_constraints",
        "",
        byConstraint,
      )
    : await about(
        "constraint_name, check_clause",
        MYSQL_CHECKS,
        "and constraint_type = 'CHECK' order by constraint_name",
      );
  const triggerRows = await about(
    "trigger_name, action_timing, event_manipulation, action_statement",
    "triggers",
    "order by action_order",
    ["event_object_schema", "event_object_table"],
  );

  const tableOf = ([tableName, actualSchema, schema, type]: Row): SchemaTable => {
    const table = { schema: schema ?? undefined, name: tableName! };
    const rows = columnRows(table.name);
    const names = rows.map((row) => ({ name: row[1]! }));
    const allChecks = checkRows(table.name).map(([name, clause]): SchemaCheck => {
      const expression = isMariaDb ? clause! : unescapedExpression(clause!);
      return { name: name ?? undefined, expression, columns: columnsIn(expression, names, MYSQL_SYNTAX) };
    });
    const setByTrigger = triggerRows(table.name).flatMap(([, timing, event, body]) =>
      timing === "BEFORE" && event === "INSERT" ? assignedColumns(body ?? "", MYSQL_SYNTAX) : [],
    );
    const columns = rows.map((row) => ({
      ...columnOf(row, allChecks),
      isSetByTrigger: setByTrigger.includes(row[1]!.toLowerCase()),
    }));
    const checks = allChecks.filter(
      (check) =>
        !isJsonCheck(check) ||
        !columns.some(({ name, sqlType }) => name === check.columns[0] && sqlType === "json"),
    );
    const rowEnd = rowEndOf(rows.map((row) => row.slice(1) as ColumnRow));
    const indexParts = indexRows(table.name).filter(
      ([, column, nonUnique]) => column !== rowEnd || nonUnique !== "0",
    );
    const indexes = groupRows(indexParts).map(indexOf);
    const checkOf = ({ name, expression, columns }: SchemaCheck): Attachment => ({
      checkName: name,
      columns,
      sql: addition(table, ddl.constraint(name, `check (${expression})`)),
    });
    const triggerOf = ([name, timing, event, body]: Row): Attachment => ({
      columns: [],
      sql: `create trigger ${ddl.table({ ...table, name: name! })} ${timing} ${event} on ${ddl.table(table)} for each row ${body}`,
    });
    return {
      ...table,
      actualSchema: actualSchema!,
      form: type === "BASE TABLE" ? "table" : type!.endsWith("VIEW") ? "view" : "special",
      columns,
      primaryKey: (indexes.find(({ name }) => name === "PRIMARY")?.columns ?? []) as string[],
      indexes: indexes.filter(({ name }) => name !== "PRIMARY"),
      foreignKeys: groupRows(linkRows(table.name)).map((parts) => foreignKeyOf(parts, ruleRows(table.name))),
      attachments: [
        ...checks.filter(({ name }) => name !== undefined).map(checkOf),
        ...triggerRows(table.name).map(triggerOf),
      ],
      checks,
    };
  };
  const tables: SchemaTable[] = [];
  for (const table of listed.map(tableOf)) {
    const isInDoubt =
      table.columns.some(hasDoubtfulDefault) ||
      table.checks!.some(({ expression }) => MISREAD.test(expression));
    tables.push(isInDoubt ? await withDefinitions(read, table) : table);
  }
  return tables;
}
