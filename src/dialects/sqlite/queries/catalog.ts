import type { CatalogColumn, CatalogTable, ColumnFamily, ReadRows } from "../../../query/dialect.ts";

export type Affinity = "integer" | "text" | "blob" | "real" | "numeric";

export interface SqliteColumn extends CatalogColumn {
  readonly affinity: Affinity;
}

/** SQLite's rules, in their order. ANY converts nothing in a strict table, and is numeric in any other. */
export function affinityOf(sqlType: string, isStrict = false): Affinity {
  if (/int/i.test(sqlType)) return "integer";
  if (/char|clob|text/i.test(sqlType)) return "text";
  if (/blob|^$/i.test(sqlType) || (isStrict && /^any$/i.test(sqlType))) return "blob";
  return /real|floa|doub/i.test(sqlType) ? "real" : "numeric";
}

function familyOf(sqlType: string): ColumnFamily {
  const affinity = affinityOf(sqlType);
  if (affinity === "integer" || affinity === "text") return affinity;
  return affinity === "real" ? "float" : /blob|binary/i.test(sqlType) ? "bytes" : "other";
}

export async function tableNames(read: ReadRows, schema: string | undefined): Promise<string[]> {
  const text =
    "select distinct name from pragma_table_list where schema = coalesce(?, schema) collate nocase";
  return (await read({ text, values: [schema ?? null] })).map(([name]) => name as string);
}

/** `hidden` is 1 for a virtual table's own columns, and 2 or 3 for computed ones. */
const COLUMNS =
  'select name, type, "notnull", dflt_value, pk, hidden from pragma_table_xinfo(?, ?) where hidden <> 1';
export type ColumnRow = [
  name: string,
  sqlType: string,
  notNull: number,
  defaultSql: string | null,
  keyPosition: number,
  hidden: number,
];
const UNIQUE_COLUMNS = `select list.name, list.origin, info.name
  from pragma_index_list(?, ?) list, pragma_index_info(list.name, ?) info
  where list."unique" and not list.partial order by list.seq, info.seqno`;

/** A bare name reaches a temporary table first, then the databases in the order of their attachment. */
const IS_STRICT = `select t.strict from pragma_table_list(?) t join pragma_database_list d on d.name = t.schema
  where t.schema = coalesce(?, t.schema) collate nocase order by d.name <> 'temp', d.seq limit 1`;

export async function describeTable(
  read: ReadRows,
  schema: string | undefined,
  name: string,
): Promise<CatalogTable> {
  const values = [name, schema ?? null];
  const rows = (await read({ text: COLUMNS, values })) as ColumnRow[];
  const indexed = (await read({ text: UNIQUE_COLUMNS, values: [...values, schema ?? null] })) as [
    string,
    string,
    string | null,
  ][];
  const hasAny = rows.some(([, sqlType]) => /^any$/i.test(sqlType));
  const isStrict = hasAny && (await read({ text: IS_STRICT, values }))[0]?.[0] === 1;
  const hasKeyIndex = indexed.some(([, origin]) => origin === "pk");
  const indexes = new Map<string, (string | null)[]>();
  for (const [index, origin, column] of indexed)
    if (origin !== "pk") indexes.set(index, [...(indexes.get(index) ?? []), column]);
  return {
    ...columnsAndKey(rows, hasKeyIndex, isStrict),
    uniqueKeys: [...indexes.values()].filter((columns): columns is string[] => !columns.includes(null)),
  };
}

export function columnsAndKey(
  rows: readonly ColumnRow[],
  hasKeyIndex: boolean,
  isStrict: boolean,
): Omit<CatalogTable, "uniqueKeys"> {
  const primaryKey = rows
    .filter((row) => row[4] > 0)
    .sort((a, b) => a[4] - b[4])
    .map(([column]) => column);
  // A primary key that needs no index of its own is the rowid.
  const keyIsRowid = primaryKey.length === 1 && !hasKeyIndex;
  return {
    primaryKey,
    columns: rows.map(
      ([column, sqlType, notNull, defaultSql, keyPosition, hidden]): SqliteColumn => ({
        name: column,
        sqlType,
        family: familyOf(sqlType),
        affinity: affinityOf(sqlType, isStrict),
        nullable: notNull === 0 && keyPosition === 0,
        defaultSql: defaultSql ?? undefined,
        autoIncrement: keyIsRowid && keyPosition > 0,
        computed: hidden > 0,
      }),
    ),
  };
}
