import type { CheckDialect, Relation, RelationColumn } from "../../check/check-dialect.ts";
import type { ReadRows } from "../../query/dialect.ts";
import { quoteWith } from "../../sql/notation.ts";
import { NO_NOT_NULL, nullRules, SAMPLE_CELLS } from "../shared/checking.ts";
import { affinityOf } from "./queries/catalog.ts";

/** A bare name reaches a temporary table first, then the databases in the order of their attachment. */
const RELATION = `select t.schema, t.name, t.type, t.wr from pragma_table_list(?) t
  join pragma_database_list d on d.name = t.schema
  where t.schema = coalesce(?, t.schema) collate nocase order by d.name <> 'temp', d.seq limit 1`;
const COLUMNS = `select name, type, "notnull", pk, hidden,
  exists (select 1 from pragma_index_list(?, ?) where origin = 'pk') from pragma_table_xinfo(?, ?)`;
type ColumnRow = [name: string, type: string, notNull: number, key: number, hidden: number, keyIndex: number];

const NULLABLE_KEY = "is a primary key without NOT NULL, in which SQLite allows NULL";

async function readRelation(
  read: ReadRows,
  givenSchema: string | undefined,
  givenName: string,
): Promise<Relation | undefined> {
  const [found] = await read({ text: RELATION, values: [givenName, givenSchema ?? null] });
  if (found === undefined) return undefined;
  const [schema, name, type, withoutRowid] = found as [string, string, string, number];
  const rows = (await read({ text: COLUMNS, values: [name, schema, name, schema] })) as ColumnRow[];
  const columns = rows.map(([column, sqlType, notNull, key, hidden, keyIndex]): RelationColumn => {
    const common = { name: column, isHidden: hidden === 1, isPlain: affinityOf(sqlType) !== "blob" };
    if (type === "virtual") return { ...common, whyNull: "belongs to a virtual table", isDoubtful: true };
    // A primary key that needs no index of its own is the rowid.
    const isNotNull = notNull || (key && (withoutRowid || !keyIndex));
    const whyNull = isNotNull ? undefined : key ? NULLABLE_KEY : NO_NOT_NULL;
    return { ...common, whyNull, isComputed: hidden > 1 };
  });
  const definitions = await read({
    text: `select type, sql from ${quoteWith('"', schema)}.sqlite_master where tbl_name = ? collate nocase`,
    values: [name],
  });
  if (type === "view") {
    const sql = definitions.find(([kind]) => kind === "view")?.[1] as string;
    return { columns, view: { sql, schema: schema === "temp" ? undefined : schema }, hasTriggers: true };
  }
  for (const alias of withoutRowid ? [] : ["rowid", "oid", "_rowid_"]) {
    if (!columns.some((column) => column.name.toLowerCase() === alias))
      columns.push({ name: alias, whyNull: undefined, isPlain: true, isHidden: true });
  }
  return { columns, hasTriggers: definitions.some(([kind]) => kind === "trigger") };
}

export const checking: CheckDialect = {
  parserDialect: "sqlite",
  rules: nullRules({
    never: `random typeof quote hex char changes total_changes last_insert_rowid sqlite_version concat
      current_date current_time current_timestamp json_array json_object json_quote is`,
    container: "randomblob zeroblob",
    strict: "|| ~ substring substr instr like glob",
    partial: `date time datetime julianday unixepoch strftime timediff unicode sign ceil ceiling floor trunc sqrt
      pow power exp ln log log10 log2 mod -> ->> json json_extract json_type json_array_length`,
    division: "/ %",
    first: "concat_ws",
    coalesce: "ifnull",
    if: "iif if",
    count: "total json_group_array json_group_object",
    sum: "group_concat string_agg",
  }),
  plainCasts: /^(?!Blob|Custom)/,
  actsWhenPrepared: /^(?:explain (?:query plan )?)?pragma\b/,
  commaIsJoin: true,
  alwaysRecursive: true,
  castsRaiseErrors: true,
  usingOrder: "in place",
  foldName: (name) => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()),
  readRelation,
  async readCustomizations(read) {
    // This calls no function, since any may be the user's. SQLite lists the names in lower case.
    const text = `select name, builtin, type from pragma_function_list where not builtin or type <> 's'`;
    const rows = (await read({ text, values: [] })) as [string, number, string][];
    return {
      shadowed: new Set(rows.filter(([, builtin]) => !builtin).map(([name]) => name)),
      aggregates: new Set(rows.filter(([, , type]) => type !== "s").map(([name]) => name)),
    };
  },
  // Any column can hold anything, so only a declaration that leaves no doubt about its purpose counts.
  sampleCells(sqlType) {
    if (/^(?:(?:tiny|small|medium|big)?int(?:eger|\d)?|real|float|double)\b/i.test(sqlType))
      return SAMPLE_CELLS.number;
    return /^blob$/i.test(sqlType) ? SAMPLE_CELLS.bytes : undefined;
  },
};
