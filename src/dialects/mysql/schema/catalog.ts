import type { CatalogColumn, ReadRows } from "../../../query/dialect.ts";
import type {
  Attachment,
  ListedTable,
  ReferentialAction,
  SchemaColumn,
  SchemaForeignKey,
  SchemaIndex,
  SchemaTable,
} from "../../../schema/schema-dialect.ts";
import { StandardDdl } from "../../shared/schema/changes.ts";
import { groupRows, namesIn, splitDefinition, termsOf, unquote } from "../../shared/schema/text.ts";
import { describeTable } from "../queries/catalog.ts";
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

/** The schema as a constant, or the server would open every table that it has. */
const schemaTerm = (schema: string | undefined): [sql: string, ...values: string[]] =>
  schema === undefined ? ["database()"] : ["?", schema];

export async function listTables(read: ReadRows, wanted: string | undefined): Promise<ListedTable[]> {
  const [term, ...values] = schemaTerm(wanted);
  const text = `select nullif(table_schema, database()), table_name, table_type from information_schema.tables
    where table_schema = ${term} and table_type not in ('SEQUENCE', 'TEMPORARY')`;
  return (await readText(read, text, values)).map(([schema, name, type]) => ({
    schema: schema ?? undefined,
    name: name!,
    form: type === "BASE TABLE" ? "table" : type!.endsWith("VIEW") ? "view" : "special",
  }));
}

/** One line of SHOW CREATE TABLE. */
interface Item {
  readonly role: "column" | "index" | "check" | "other";
  readonly name: string;
  readonly text: string;
  /** The names in its first parentheses, in lower case. */
  readonly mentions: readonly string[];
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
    mentions: namesIn(group ? text.slice(group.start, group.end) : "", MYSQL_SYNTAX),
  };
}

/** The catalog shows "?" for bytes and for characters beyond the first plane. SHOW CREATE TABLE often knows better. */
function exactDefault({ defaultSql, family }: CatalogColumn, definition: string): string | undefined {
  if (defaultSql === undefined || (family !== "bytes" && !defaultSql.includes("?"))) return defaultSql;
  const terms = termsOf(definition, MYSQL_SYNTAX);
  const value = terms[terms.findIndex(({ word }) => word === "default") + 1];
  return /^(0x|')/.test(value?.word ?? "") ? definition.slice(value!.start, value!.end) : defaultSql;
}

function columnOf(
  column: CatalogColumn,
  [, collation, extra, comment]: Row,
  definition = "",
): DetailedColumn {
  const start = termsOf(definition, MYSQL_SYNTAX).find(({ word }) => word === "check")?.start;
  const check = start === undefined ? undefined : definition.slice(start);
  // MariaDB's JSON is a name for this text type with this check.
  const isJson = column.sqlType === "longtext" && check === `CHECK (json_valid(${ddl.name(column.name)}))`;
  const sqlType = isJson ? "json" : column.sqlType;
  const defaultSql = exactDefault(column, definition);
  return {
    ...column,
    sqlType,
    defaultSql,
    mayBeMisread: /[?\ufffd]/.test(`${sqlType} ${defaultSql}`),
    kind: kindOf(sqlType),
    collation: isJson ? undefined : (collation ?? undefined),
    definition,
    onUpdate: /on update \w+(\(\d*\))?/i.exec(extra ?? "")?.[0],
    isInvisible: /invisible/i.test(extra ?? ""),
    comment: comment || undefined,
    check: isJson ? undefined : check,
  };
}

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

export async function readTable(read: ReadRows, table: ListedTable): Promise<SchemaTable> {
  const [term, ...values] = schemaTerm(table.schema);
  const about = (
    list: string,
    view: string,
    rest = "",
    keys = ["table_schema", "table_name"],
  ): Promise<Row[]> =>
    readText(
      read,
      `select ${list} from information_schema.${view} where ${keys[0]} = ${term} and ${keys[1]} = ? ${rest}`,
      [...values, table.name],
    );
  const { columns, primaryKey } = await describeTable(read, table.schema, table.name);
  const definition =
    table.form === "view"
      ? undefined
      : (await readText(read, `show create table ${ddl.table(table)}`, []))[0]![1]!;
  const items = definition === undefined ? [] : splitDefinition(definition, MYSQL_SYNTAX).items.map(itemOf);
  const itemNamed = (role: Item["role"], name: string): Item | undefined =>
    items.find((item) => item.role === role && item.name === name);
  const columnsIn = (item: Item | undefined): string[] =>
    columns.map(({ name }) => name).filter((name) => item?.mentions.includes(name.toLowerCase()));

  const details = await about("column_name, collation_name, extra, column_comment", "columns");
  const indexParts = await about(
    "index_name, column_name, non_unique, sub_part is null and collation = 'A' and index_type in ('BTREE', 'HASH')",
    "statistics",
    "and index_name <> 'PRIMARY' order by index_name, seq_in_index",
  );
  const keyParts = await about(
    "constraint_name, column_name, nullif(referenced_table_schema, database()), referenced_table_name, referenced_column_name",
    "key_column_usage",
    "and referenced_table_name is not null order by constraint_name, ordinal_position",
  );
  const rules = await about("constraint_name, delete_rule, update_rule", "referential_constraints", "", [
    "constraint_schema",
    "table_name",
  ]);
  const triggers = await about(
    "trigger_name, action_timing, event_manipulation, action_statement",
    "triggers",
    "order by action_order",
    ["event_object_schema", "event_object_table"],
  );

  const indexOf = (parts: [Row, ...Row[]]): SchemaIndex => {
    const [name, , nonUnique] = parts[0];
    const item = itemNamed("index", name!);
    return {
      name: name!,
      columns: parts.map((part) => part[1] ?? null),
      unique: nonUnique === "0",
      partial: false,
      plain: parts.every((part) => part[1] !== null && part[3] === "1"),
      needs: columnsIn(item),
      definition: item?.text,
    };
  };
  const checkOf = (item: Item): Attachment => ({
    checkName: item.name,
    columns: columnsIn(item),
    sql: `alter table ${ddl.table(table)} add ${item.text}`,
  });
  const triggerOf = ([name, timing, event, body]: Row): Attachment => ({
    columns: [],
    sql: `create trigger ${ddl.table({ ...table, name: name! })} ${timing} ${event} on ${ddl.table(table)} for each row ${body}`,
  });
  return {
    ...table,
    columns: columns.map((column) =>
      columnOf(
        column,
        details.find(([name]) => name === column.name)!,
        itemNamed("column", column.name)?.text,
      ),
    ),
    primaryKey,
    indexes: groupRows(indexParts).map(indexOf),
    foreignKeys: groupRows(keyParts).map((parts) => foreignKeyOf(parts, rules)),
    attachments: [...items.filter(({ role }) => role === "check").map(checkOf), ...triggers.map(triggerOf)],
    definition,
  };
}
