import type { CatalogColumn, CatalogTable, ColumnFamily, ReadRows } from "../../../query/dialect.ts";
import type { Repertoire } from "../../../query/repertoire.ts";
import { repertoireOfCharset } from "../values/charsets.ts";
import { type JsonParser, jsonParserOf } from "../values/json-numbers.ts";

export interface MysqlColumn extends CatalogColumn {
  /** Known in a table that has a column of MySQL's JSON type. */
  readonly jsonParser?: JsonParser;
  /** For text in a character set that lacks part of Unicode. */
  readonly repertoire?: Repertoire;
}

const FAMILIES: readonly (readonly [RegExp, ColumnFamily])[] = [
  [/^(?:(?:tiny|small|medium|big)?int|year|bit)$/, "integer"],
  [/^decimal$/, "decimal"],
  [/^(?:float|double)$/, "float"],
  [/^date$/, "date"],
  [/^(?:datetime|timestamp)$/, "instant"],
  [/^time$/, "time"],
  [/^json$/, "json"],
  [/(?:char|text|^enum|^set)$/, "text"],
  [/(?:binary|blob)$/, "bytes"],
];

/** The first word of a type: "varchar" of "varchar(20)". */
export function baseTypeOf(sqlType: string): string {
  return /^\w*/.exec(sqlType)![0].toLowerCase();
}

/** The numbers after a type's first word: 10 and 2 of "decimal(10,2)". */
export function sizesOf(sqlType: string): number[] {
  return /^\w+\(([\d,]+)\)/.exec(sqlType)?.[1]?.split(",").map(Number) ?? [];
}

// Each statement names its schema by a constant, or the server would open every table that it has.
function schemaTerm(schema: string | undefined): { term: string; values: string[] } {
  return schema === undefined
    ? { term: "table_schema = database()", values: [] }
    : { term: "table_schema = ?", values: [schema] };
}

export async function tableNames(read: ReadRows, schema: string | undefined): Promise<string[]> {
  const { term, values } = schemaTerm(schema);
  const rows = await read({ text: `select table_name from information_schema.tables where ${term}`, values });
  return rows.map(([name]) => String(name));
}

export const COLUMN_FIELDS =
  "column_name, column_type, is_nullable, column_default, extra, version(), collation_name, character_set_name, generation_expression";
export type ColumnRow = [
  name: string,
  sqlType: string,
  nullable: string,
  defaultSql: string | null,
  extra: string | null,
  version: string,
  collation: string | null,
  charset: string | null,
  expression: string | null,
];

/** MariaDB adds the column where a row's version ends to every unique key, though current rows are unique without it. */
export function rowEndOf(columns: readonly ColumnRow[]): string | undefined {
  return columns.find((row) => row[8] === "ROW END")?.[0];
}

/** MySQL shows an expression with its quotes escaped, and each byte of its UTF-8 as a character of its own. */
export function unescapedExpression(shown: string): string {
  const text = shown.replace(/\\(.)/gs, "$1");
  const decoded = Buffer.from(text, "latin1").toString();
  return Buffer.from(decoded).toString("latin1") === text ? decoded : text;
}

/** MariaDB gives every default as SQL. MySQL gives a constant bare, and an expression with its quotes escaped. */
function defaultSqlOf([, sqlType, , given, extra, version]: ColumnRow): string | undefined {
  if (given === null) return undefined;
  if (version.includes("MariaDB")) {
    if (given === "NULL") return undefined;
    const isBytes = /binary|blob/.test(baseTypeOf(sqlType)) && given.startsWith("'");
    return isBytes ? `_binary${given}` : given;
  }
  if (extra?.includes("DEFAULT_GENERATED")) return unescapedExpression(given);
  return /^(?:bit|binary|varbinary)$/.test(baseTypeOf(sqlType))
    ? given
    : `'${given.replace(/['\\]/g, "$&$&")}'`;
}

export function columnOf(row: ColumnRow): CatalogColumn {
  const [name, sqlType, nullable, , extra, , collation, charset] = row;
  const family = FAMILIES.find(([pattern]) => pattern.test(baseTypeOf(sqlType)))?.[1] ?? "other";
  const [first = 0, second] = sizesOf(sqlType);
  return {
    name,
    sqlType,
    family,
    scale: family === "instant" || family === "time" ? first : second,
    collation: collation ?? undefined,
    charset: charset ?? undefined,
    nullable: nullable === "YES",
    defaultSql: defaultSqlOf(row),
    autoIncrement: /auto_increment/i.test(extra ?? ""),
    computed: /(?:virtual|stored) generated/i.test(extra ?? ""),
  };
}

export async function describeTable(
  read: ReadRows,
  schema: string | undefined,
  name: string,
): Promise<CatalogTable> {
  const { term, values } = schemaTerm(schema);
  const about = async (list: string, view: string, rest: string): Promise<(string | null)[][]> => {
    const text = `select ${list} from information_schema.${view} where ${term} and table_name = ? ${rest}`;
    const rows = await read({ text, values: [...values, name] });
    // MySQL gives some of these as bytes.
    return rows.map((row) => row.map((cell) => (cell === null ? null : String(cell))));
  };
  const columns = (await about(COLUMN_FIELDS, "columns", "order by ordinal_position")) as ColumnRow[];
  const indexed = await about(
    "index_name, column_name",
    "statistics",
    "and non_unique = 0 order by seq_in_index",
  );
  const indexes = new Map<string, (string | null)[]>();
  const rowEnd = rowEndOf(columns);
  for (const [index, column] of indexed)
    if (column !== rowEnd) indexes.set(index!, [...(indexes.get(index!) ?? []), column!]);
  const primaryKey = (indexes.get("PRIMARY") ?? []) as string[];
  indexes.delete("PRIMARY");
  const described: MysqlColumn[] = [];
  for (const row of columns) {
    const [column, version] = [columnOf(row), row[5]];
    described.push({ ...column, repertoire: await repertoireOfCharset(read, version, column.charset) });
  }
  const jsonParser = described.some(({ family }) => family === "json") ? await jsonParserOf(read) : undefined;
  return {
    columns: described.map((column): MysqlColumn => ({ ...column, jsonParser })),
    primaryKey,
    // A part of an index that is an expression has no column.
    uniqueKeys: [...indexes.values()].filter((key): key is string[] => !key.includes(null)),
  };
}
