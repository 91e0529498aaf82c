import type { ReadRows } from "../../../query/dialect.ts";
import type {
  ListedTable,
  ReferentialAction,
  SchemaForeignKey,
  SchemaIndex,
  SchemaTable,
} from "../../../schema/schema-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { groupRows, namesIn, termsOf } from "../../shared/schema/text.ts";
import { describeTable } from "../queries/catalog.ts";
import { SQLITE_SYNTAX } from "../statement-shape.ts";
import { foreignKeyDetails } from "./definition.ts";
import { kindOf } from "./types.ts";

const TABLES = `select schema, name, type from pragma_table_list
  where schema = ? collate nocase and type <> 'shadow' and name not like 'sqlite\\_%' escape '\\' order by name`;

export async function listTables(read: ReadRows, wanted: string | undefined): Promise<ListedTable[]> {
  const rows = (await read({ text: TABLES, values: [wanted ?? "main"] })) as [string, string, string][];
  return rows.map(([schema, name, type]) => ({
    schema: schema === "main" ? undefined : schema,
    name,
    form: type === "view" ? "view" : type === "table" && schema === "main" ? "table" : "special",
  }));
}

const INDEXES = `select list.name, list."unique", list.partial, list.origin, part.name, part."desc" or part.coll <> 'BINARY'
  from pragma_index_list(?, ?) list, pragma_index_xinfo(list.name, ?) part
  where list.origin <> 'pk' and part.key order by list.name, part.seqno`;
type IndexRow = [
  name: string,
  unique: number,
  partial: number,
  origin: string,
  column: string | null,
  hasOrder: number,
];

/** A foreign key may spell its target in another case, and may leave out the target's key. */
const FOREIGN_KEYS = `select link.id, link."from", coalesce(parent.name, link."table"),
    coalesce((select name from pragma_table_xinfo(link."table", given.schema)
      where iif(link."to" is null, pk = link.seq + 1, name = link."to" collate nocase)), link."to", ''),
    lower(link.on_delete), lower(link.on_update)
  from (select ? as name, ? as schema) given, pragma_foreign_key_list(given.name, given.schema) link
  left join pragma_table_list parent on parent.schema = given.schema and parent.name = link."table" collate nocase
  order by link.id desc, link.seq`;
type LinkRow = [id: number, from: string, table: string, to: string, ReferentialAction, ReferentialAction];

/** SQLite keeps a comment at the end of a statement, where it would swallow a semicolon. */
function withoutLastComment(sql: string): string {
  return sql.slice(0, termsOf(sql, SQLITE_SYNTAX).at(-1)!.end);
}

export async function readTable(read: ReadRows, table: ListedTable): Promise<SchemaTable> {
  const { name, schema = "main" } = table;
  const { columns, primaryKey } = await describeTable(read, schema, name);
  const stored = (await read({
    text: `select type, name, sql from ${quoteWith('"', schema)}.sqlite_schema where tbl_name = ? collate nocase and sql is not null order by rowid`,
    values: [name],
  })) as [string, string, string][];
  const objects = stored.map(([type, name, sql]) => ({ type, name, sql: withoutLastComment(sql) }));
  const indexRows = (await read({ text: INDEXES, values: [name, schema, schema] })) as IndexRow[];
  const linkRows = (await read({ text: FOREIGN_KEYS, values: [name, schema] })) as LinkRow[];

  const indexes = groupRows(indexRows).map((parts): SchemaIndex => {
    const [index, unique, partial, origin] = parts[0];
    const definition = objects.find((each) => each.type === "index" && each.name === index)?.sql;
    const mentioned = namesIn(
      definition?.slice(termsOf(definition, SQLITE_SYNTAX).find(({ word }) => word === "()")!.start) ?? "",
      SQLITE_SYNTAX,
    );
    return {
      name: index,
      columns: parts.map((part) => part[4]),
      unique: unique === 1,
      partial: partial === 1,
      plain: !partial && parts.every((part) => part[4] !== null && !part[5]),
      isConstraint: origin === "u",
      needs: columns.map((column) => column.name).filter((each) => mentioned.includes(each.toLowerCase())),
      definition,
    };
  });
  const definition = objects.find(({ type }) => type === "table")?.sql;
  const foreignKeys = groupRows(linkRows).map((parts): SchemaForeignKey => {
    const [, , target, , onDelete, onUpdate] = parts[0];
    const ends = { columns: parts.map((part) => part[1]), target: { schema: table.schema, name: target } };
    const references = parts.map((part) => part[3]);
    return { ...ends, ...foreignKeyDetails(definition!, ends), references, onDelete, onUpdate };
  });
  return {
    ...table,
    columns: columns.map((column) => ({ ...column, kind: kindOf(column.sqlType) })),
    primaryKey,
    indexes,
    foreignKeys,
    attachments: objects.filter(({ type }) => type === "trigger").map(({ sql }) => ({ columns: [], sql })),
    definition,
  };
}
