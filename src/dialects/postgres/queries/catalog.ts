import type { CatalogColumn, CatalogTable, ColumnFamily, ReadRows } from "../../../query/dialect.ts";
import type { Repertoire } from "../../../query/repertoire.ts";
import { repertoireOfEncoding } from "../values/encodings.ts";

/** A type with its domains taken off. */
export interface BaseType {
  /** The name of a built-in type, such as "int4", or "ltree"; "enum", "composite" or "range" for any of those; else "". */
  readonly kind: string;
  readonly family: ColumnFamily;
  readonly scale: number | undefined;
  /** The most characters of a varchar or a char. */
  readonly length: number | undefined;
  /** The server's code for what follows the type's name, or -1. */
  readonly modifier: number;
  readonly labels?: readonly string[];
  /** For an array. */
  readonly element?: BaseType;
  /** The types of a composite's fields, of a range's bounds or of a multirange's ranges. */
  readonly parts?: readonly BaseType[];
}

export interface PostgresColumn extends CatalogColumn, BaseType {
  readonly scale: number | undefined;
  /** The type to cast to. It has no length, since a cast would cut a value where an assignment refuses it. */
  readonly castType: string;
  /** The collation as SQL names it. */
  readonly collationSql: string | undefined;
  /** For money: zero as the server's locale spells it, which shows its decimal mark and places. */
  readonly moneyZero: string | undefined;
  /** In a database whose encoding lacks part of Unicode. */
  readonly repertoire: Repertoire | undefined;
}

const FAMILIES: Readonly<Record<string, ColumnFamily>> = {
  text: "text",
  varchar: "text",
  bpchar: "text",
  name: "text",
  int2: "integer",
  int4: "integer",
  int8: "integer",
  numeric: "decimal",
  float4: "float",
  float8: "float",
  bool: "boolean",
  date: "date",
  timestamp: "instant",
  timestamptz: "instant",
  time: "time",
  bytea: "bytes",
  json: "json",
  jsonb: "json",
};
/** A length or a precision is stored with the size of a value's header added. */
const HEADER = 4;
const MICROSECOND_DIGITS = 6;

function scaleOf(family: ColumnFamily, modifier: number): number | undefined {
  if (family === "instant" || family === "time") return modifier < 0 ? MICROSECOND_DIGITS : modifier;
  // The low eleven bits, with a sign.
  return family === "decimal" && modifier >= 0 ? (((modifier - HEADER) & 0x7ff) ^ 0x400) - 0x400 : undefined;
}

/** An enum's labels, and the kind and modifier of each part, as JSON. */
type Details = [labels: string[] | null, parts: [kind: string, modifier: number][] | null];

const BOUNDS: Readonly<Record<string, string>> = {
  int4range: "int4",
  int8range: "int8",
  numrange: "numeric",
  daterange: "date",
  tsrange: "timestamp",
  tstzrange: "timestamptz",
};

function baseType(kind: string, modifier: number, otherwise: ColumnFamily, details?: string): BaseType {
  const [labels, listed] = JSON.parse(details ?? "[]") as Details;
  const inner = kind.endsWith("multirange") ? kind.replace("multi", "") : BOUNDS[kind];
  const parts =
    inner === undefined ? listed?.map((part) => baseType(...part, "other")) : [baseType(inner, -1, "other")];
  const family = FAMILIES[kind] ?? otherwise;
  const length = (kind === "varchar" || kind === "bpchar") && modifier >= 0 ? modifier - HEADER : undefined;
  const scale = scaleOf(kind === "timetz" ? "time" : family, modifier);
  return { kind, family, scale, length, modifier, labels: labels ?? undefined, parts };
}

/** The schema $1 or, if that is NULL, what a bare name reaches. */
export const RELATIONS = `from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f') and case when $1::text is null
    then n.nspname <> 'pg_catalog' and pg_catalog.pg_table_is_visible(c.oid) else n.nspname = $1::text end`;

export async function tableNames(read: ReadRows, schema: string | undefined): Promise<string[]> {
  const rows = await read({ text: `select c.relname ${RELATIONS}`, values: [schema ?? null] });
  return rows.map(([name]) => name as string);
}

const TABLE = `(select c.oid ${RELATIONS} and c.relname = $2)`;

/** Of the row `t` of pg_type. */
const KIND = `case when t.typtype = 'e' then 'enum' when t.typtype = 'c' then 'composite'
  when t.typnamespace = 'pg_catalog'::regnamespace or t.typname = 'ltree' then t.typname
  when t.typtype = 'r' then 'range' else '' end`;

function detailsOf(type: string): string {
  return `pg_catalog.json_build_array(
    (select pg_catalog.json_agg(enumlabel) from pg_catalog.pg_enum where enumtypid = ${type}.id),
    (select pg_catalog.json_agg(pg_catalog.json_build_array(${KIND}, modifier) order by place)
      from (select atttypid, atttypmod, attnum from pg_catalog.pg_attribute
          where attrelid = ${type}.relation and attnum > 0 and not attisdropped
        union all select rngsubtype, -1, 1 from pg_catalog.pg_range where rngtypid = ${type}.id
      ) part(id, modifier, place) join pg_catalog.pg_type t on t.oid = part.id))`;
}

/**
 * Follows domains, which may be nested, down to their type. Without the limit the planner expects many rows, and
 * spends far longer compiling the query than running it.
 */
function withoutDomains(type: string, modifier: string): string {
  return `lateral (
    with recursive chain(id, modifier, required, fallback) as (
      select ${type}, ${modifier}, false, null::text collate "C"
      union all
      select t.typbasetype, greatest(modifier, t.typtypmod), required or t.typnotnull,
        coalesce(fallback, pg_catalog.pg_get_expr(t.typdefaultbin, 0))
      from chain join pg_catalog.pg_type t on t.oid = id where t.typtype = 'd')
    select chain.*, t.typcategory as category, t.typelem as element, t.typrelid as relation, ${KIND} as kind
    from chain join pg_catalog.pg_type t on t.oid = id where t.typtype <> 'd' limit 1)`;
}

/** The columns of the table whose oid is `tables`, or of `any(…)` of several. Each row starts with its table's oid. */
export const columnsOfTables = (
  tables: string,
): string => `select a.attrelid::text, a.attname, pg_catalog.format_type(a.atttypid, a.atttypmod), pg_catalog.format_type(base.id, -1),
    base.kind, base.category, base.modifier, item.kind, item.modifier, a.attnotnull or base.required,
    coalesce(pg_catalog.pg_get_expr(d.adbin, d.adrelid), base.fallback), a.attidentity <> '', a.attgenerated <> '',
    ${detailsOf("base")}, ${detailsOf("item")}, pg_catalog.getdatabaseencoding(),
    case when 'money' in (base.kind, item.kind) then 0::money::text end,
    (select collname from pg_catalog.pg_collation where oid = a.attcollation),
    nullif(a.attcollation, 0)::pg_catalog.regcollation::text
  from pg_catalog.pg_attribute a
  left join pg_catalog.pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  cross join ${withoutDomains("a.atttypid", "a.atttypmod")} base
  left join ${withoutDomains("base.element", "base.modifier")} item on base.category = 'A'
  where a.attrelid = ${tables} and a.attnum > 0 and not a.attisdropped order by a.attnum`;

export type ColumnRow = [
  name: string,
  sqlType: string,
  castType: string,
  kind: string,
  category: string,
  modifier: number,
  elementKind: string | null,
  elementModifier: number,
  required: boolean,
  defaultSql: string | null,
  isIdentity: boolean,
  computed: boolean,
  details: string,
  elementDetails: string,
  encoding: string,
  moneyZero: string | null,
  collation: string | null,
  collationSql: string | null,
];

/** An index's INCLUDE columns follow its key's. */
const UNIQUE_KEYS = `select i.indisprimary, (
    select pg_catalog.json_agg(a.attname order by k.place)
    from pg_catalog.unnest(i.indkey) with ordinality k(number, place)
    join pg_catalog.pg_attribute a on a.attrelid = i.indrelid and a.attnum = k.number where k.place <= i.indnkeyatts)
  from pg_catalog.pg_index i
  where i.indrelid = ${TABLE} and i.indisunique and i.indisvalid and i.indpred is null and i.indexprs is null
  order by i.indexrelid`;

export function columnOf(row: ColumnRow): PostgresColumn {
  const [name, sqlType, castType, kind, category, modifier, elementKind, elementModifier, ...rest] = row;
  const [
    required,
    defaultSql,
    isIdentity,
    computed,
    details,
    elementDetails,
    encoding,
    moneyZero,
    collation,
    collationSql,
  ] = rest;
  return {
    ...baseType(kind, modifier, category === "A" ? "array" : category === "S" ? "text" : "other", details),
    name,
    sqlType,
    castType,
    repertoire: repertoireOfEncoding(encoding),
    moneyZero: moneyZero ?? undefined,
    element:
      elementKind === null ? undefined : baseType(elementKind, elementModifier, "other", elementDetails),
    collation: collation ?? undefined,
    collationSql: collationSql ?? undefined,
    nullable: !required,
    defaultSql: computed ? undefined : (defaultSql ?? undefined),
    autoIncrement: isIdentity || defaultSql?.startsWith("nextval(") === true,
    computed,
  };
}

export async function describeTable(
  read: ReadRows,
  schema: string | undefined,
  name: string,
): Promise<CatalogTable> {
  const values = [schema ?? null, name];
  const columns = (await read({ text: columnsOfTables(TABLE), values })).map(
    (row) => row.slice(1) as ColumnRow,
  );
  const keys = (await read({ text: UNIQUE_KEYS, values })) as [boolean, string][];
  const keysWhere = (primary: boolean): string[][] =>
    keys.filter(([isPrimary]) => isPrimary === primary).map(([, names]) => JSON.parse(names));
  return {
    columns: columns.map(columnOf),
    primaryKey: keysWhere(true)[0] ?? [],
    uniqueKeys: keysWhere(false),
  };
}
