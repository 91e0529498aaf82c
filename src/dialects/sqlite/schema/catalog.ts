import type { ReadRows } from "../../../query/dialect.ts";
import type {
  ReferentialAction,
  SchemaForeignKey,
  SchemaIndex,
  SchemaTable,
} from "../../../schema/schema-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { columnsIn, groupRows, rowsByTable, termsOf } from "../../shared/schema/text.ts";
import { assignedColumns } from "../../shared/schema/triggers.ts";
import { type ColumnRow, columnsAndKey } from "../queries/catalog.ts";
import { SQLITE_SYNTAX } from "../statement-shape.ts";
import { checksOf, columnTextIn, foreignKeyDetails } from "./definition.ts";
import { kindOf } from "./types.ts";

const IS_LISTED = `t.schema = ? collate nocase and t.type <> 'shadow' and t.name not like 'sqlite\\_%' escape '\\'`;

const TABLES = `select t.schema, t.name, t.type, t.strict from pragma_table_list t where ${IS_LISTED}`;
type TableRow = [schema: string, name: string, type: string, strict: number];

/** A view over a table that has gone, or a virtual table whose module is not loaded, has no columns. Asking for them fails. */
const COLUMNS = `select t.name, c.name, c.type, c."notnull", c.dflt_value, c.pk, c.hidden
  from pragma_table_list t cross join pragma_table_xinfo(t.name, t.schema) c
  where ${IS_LISTED} and t.ncol > 0 and c.hidden <> 1 order by c.cid`;

const INDEXES = `select t.name, list.name, list."unique", list.partial, list.origin, part.name, part."desc" or part.coll <> 'BINARY'
  from pragma_table_list t cross join pragma_index_list(t.name, t.schema) list
  cross join pragma_index_xinfo(list.name, t.schema) part
  where ${IS_LISTED} and part.key order by list.name, part.seqno`;
type IndexRow = [
  name: string,
  unique: number,
  partial: number,
  origin: string,
  column: string | null,
  hasOrder: number,
];

const FOREIGN_KEYS = `select t.name, link.id, link."from", link."table", link."to", lower(link.on_delete), lower(link.on_update)
  from pragma_table_list t cross join pragma_foreign_key_list(t.name, t.schema) link
  where ${IS_LISTED} order by link.id desc, link.seq`;
type LinkRow = [
  id: number,
  from: string,
  table: string,
  to: string | null,
  ReferentialAction,
  ReferentialAction,
];

const objectsIn = (schema: string): string =>
  `select lower(tbl_name), type, name, sql from ${quoteWith('"', schema)}.sqlite_schema where sql is not null order by rowid`;
type ObjectRow = [type: string, name: string, sql: string];

/** SQLite ignores the case of ASCII letters only. */
const folded = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** SQLite keeps a comment at the end of a statement, where it would swallow a semicolon. */
function withoutLastComment(sql: string): string {
  return sql.slice(0, termsOf(sql, SQLITE_SYNTAX).at(-1)!.end);
}

function indexOf(
  parts: [IndexRow, ...IndexRow[]],
  definition: string | undefined,
  columns: readonly { name: string }[],
): SchemaIndex {
  const [name, unique, partial, origin] = parts[0];
  const text = definition ?? "";
  const terms = termsOf(text, SQLITE_SYNTAX);
  const list = terms.findIndex(({ word }) => word === "()");
  const hasPlainColumns = parts.every((part) => part[4] !== null && !part[5]);
  return {
    name,
    columns: parts.map((part) => part[4]),
    unique: unique === 1,
    partial: partial === 1,
    where: partial ? text.slice(terms[list + 2]!.start) : undefined,
    plain: hasPlainColumns && !partial,
    plainButPartial: hasPlainColumns && partial === 1,
    isConstraint: origin === "u",
    needs: columnsIn(text.slice(terms[list]?.start), columns, SQLITE_SYNTAX),
    definition,
  };
}

function setOnInsert(trigger: string): string[] {
  const words = termsOf(trigger, SQLITE_SYNTAX).map(({ word }) => word);
  return words[words.indexOf("on") - 1] === "insert" ? assignedColumns(trigger, SQLITE_SYNTAX) : [];
}

export async function readTables(
  read: ReadRows,
  wanted: string | undefined,
  only?: string,
): Promise<SchemaTable[]> {
  const values = [wanted ?? "main"];
  const listed = (await read({ text: TABLES, values })) as TableRow[];
  if (listed.length === 0) return [];
  const columnRows = rowsByTable<ColumnRow>(await read({ text: COLUMNS, values }));
  const indexRows = rowsByTable<IndexRow>(await read({ text: INDEXES, values }));
  const linkRows = rowsByTable<LinkRow>(await read({ text: FOREIGN_KEYS, values }));
  const objectRows = rowsByTable<ObjectRow>(await read({ text: objectsIn(listed[0]![0]), values: [] }));
  const actualNames = new Map(listed.map(([, name]) => [folded(name), name]));

  const tableOf = ([actualSchema, name, type, strict]: TableRow): SchemaTable => {
    const schema = actualSchema === "main" ? undefined : actualSchema;
    const objects = objectRows(folded(name)).map(([type, name, sql]) => ({
      type,
      name,
      sql: withoutLastComment(sql),
    }));
    const definition = objects.find((each) => each.type === "table")?.sql;
    const triggers = objects.filter((each) => each.type === "trigger").map(({ sql }) => sql);
    const setByTrigger = triggers.flatMap(setOnInsert);
    const indexParts = indexRows(name).filter(([, , , origin]) => origin !== "pk");
    const hasKeyIndex = indexParts.length < indexRows(name).length;
    const { columns, primaryKey } = columnsAndKey(columnRows(name), hasKeyIndex, strict === 1);
    // A foreign key may spell its target in another case, and may leave out the target's key.
    const foreignKeyOf = (parts: [LinkRow, ...LinkRow[]]): SchemaForeignKey => {
      const [, , spelled, , onDelete, onUpdate] = parts[0];
      const target = { schema, name: actualNames.get(folded(spelled)) ?? spelled };
      const references = parts.map(([, , , to], at) => {
        const isMeant = (row: ColumnRow): boolean =>
          to === null ? row[4] === at + 1 : folded(row[0]) === folded(to);
        return columnRows(target.name).find(isMeant)?.[0] ?? to ?? "";
      });
      const ends = { columns: parts.map((part) => part[1]), target };
      return { ...ends, ...foreignKeyDetails(definition!, ends), references, onDelete, onUpdate };
    };
    return {
      schema,
      actualSchema,
      name,
      form: type === "view" ? "view" : type === "table" && schema === undefined ? "table" : "special",
      columns: columns.map((column) => ({
        ...column,
        // A view shows a column that has no type as a BLOB.
        kind: kindOf(type === "view" && column.sqlType === "BLOB" ? "" : column.sqlType),
        isSetByTrigger: setByTrigger.includes(column.name.toLowerCase()),
        definition: column.computed && type === "table" ? columnTextIn(definition!, column.name) : undefined,
      })),
      primaryKey,
      indexes: groupRows(indexParts).map((parts) =>
        indexOf(
          parts,
          objects.find((each) => each.type === "index" && each.name === parts[0][0])?.sql,
          columns,
        ),
      ),
      foreignKeys: groupRows(linkRows(name)).map(foreignKeyOf),
      attachments: triggers.map((sql) => ({ columns: [], sql })),
      checks: type === "table" ? checksOf(definition!, columns) : [],
      definition,
    };
  };
  return listed.filter(([, name]) => only === undefined || name === only).map(tableOf);
}
