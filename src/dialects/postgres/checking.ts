import type { CheckDialect, Relation, RelationColumn } from "../../check/check-dialect.ts";
import type { Present } from "../../columns/codec.ts";
import type { ReadRows } from "../../query/dialect.ts";
import { quoteWith } from "../../sql/notation.ts";
import { NO_NOT_NULL, nullRules, SAMPLE_CELLS } from "../shared/checking.ts";

/** A table's rows include those of the tables that inherit from it, and each of these has its own constraints. */
const COLUMNS = `with recursive family(oid) as (
    select pg_catalog.to_regclass($1)::oid
    union select i.inhrelid from pg_catalog.pg_inherits i join family f on i.inhparent = f.oid)
  select a.attname::text, a.attnotnull, a.attnum < 0, a.attgenerated <> '', t.typnotnull,
    t.typcategory in ('B', 'D', 'E', 'N', 'S', 'T') or t.typname = 'uuid',
    exists (select from family f join pg_catalog.pg_attribute d on d.attrelid = f.oid
      where d.attname = a.attname and (not d.attnotnull or exists (select from pg_catalog.pg_constraint k
        where k.conrelid = f.oid and k.contype = 'n' and not k.convalidated and d.attnum = any (k.conkey)))),
    exists (select from family f join pg_catalog.pg_class d on d.oid = f.oid where d.relkind = 'f'),
    c.relkind::text, c.relhasrules,
    exists (select from family f join pg_catalog.pg_trigger g on g.tgrelid = f.oid where not g.tgisinternal),
    case when a.attnum = 1 and c.relkind in ('v', 'm') then pg_catalog.pg_get_viewdef(c.oid) end
  from pg_catalog.pg_class c
  join pg_catalog.pg_attribute a on a.attrelid = c.oid and not a.attisdropped
  join pg_catalog.pg_type t on t.oid = a.atttypid
  where c.oid = pg_catalog.to_regclass($1) order by a.attnum < 0, a.attnum`;

type ColumnRow = [
  name: string,
  notNull: boolean,
  isSystem: boolean,
  isComputed: boolean,
  domainNotNull: boolean,
  isPlain: boolean,
  nullableInFamily: boolean,
  isForeign: boolean,
  kind: string,
  hasRules: boolean,
  hasTriggers: boolean,
  viewSql: string | null,
];

/** Objects from 16384 on were added after the database was made. The listed extensions keep to the built-in rules. */
const SHADOWED = `select lower(name), is_aggregate from (
    select oid, 'pg_proc' as catalog, proname::text as name, prokind = 'a' as is_aggregate
      from pg_catalog.pg_proc where oid >= 16384 and pg_catalog.pg_function_is_visible(oid)
    union all select oid, 'pg_operator', oprname::text, false from pg_catalog.pg_operator where oid >= 16384
    union all select c.oid, 'pg_cast', 'cast', false from pg_catalog.pg_cast c
      join pg_catalog.pg_proc p on p.oid = c.castfunc join pg_catalog.pg_language l on l.oid = p.prolang
      where c.oid >= 16384 and l.lanname <> 'internal') added
  where not exists (select from pg_catalog.pg_depend d join pg_catalog.pg_extension e on e.oid = d.refobjid
    where d.classid = added.catalog::regclass and d.objid = added.oid and d.deptype = 'e'
      and e.extname in ('citext', 'hstore', 'ltree', 'pgcrypto', 'postgis', 'vector'))`;

function nullabilityOf(row: ColumnRow): Pick<RelationColumn, "whyNull" | "isDoubtful"> {
  const [, notNull, , , domainNotNull, , nullableInFamily, isForeign] = row;
  if (!notNull && domainNotNull)
    return { whyNull: "is NOT NULL only by its domain, which some writes get past", isDoubtful: true };
  if (!notNull) return { whyNull: NO_NOT_NULL };
  if (nullableInFamily)
    return { whyNull: "lacks a valid NOT NULL in the table or one that inherits from it" };
  if (isForeign)
    return { whyNull: "comes from a foreign table, where NOT NULL is not enforced", isDoubtful: true };
  return { whyNull: undefined };
}

async function readRelation(
  read: ReadRows,
  schema: string | undefined,
  name: string,
): Promise<Relation | undefined> {
  const quoted = (schema === undefined ? [name] : [schema, name]).map((part) => quoteWith('"', part));
  const rows = (await read({ text: COLUMNS, values: [quoted.join(".")] })) as ColumnRow[];
  if (rows[0] === undefined) return undefined;
  const [, , , , , , , , kind, hasRules, hasTriggers, sql] = rows[0];
  return {
    columns: rows.map((row) => {
      const [column, , isHidden, isComputed, , isPlain] = row;
      return { name: column, isHidden, isComputed, isPlain, ...nullabilityOf(row) };
    }),
    view: sql === null ? undefined : { sql, isMaterialized: kind === "m" },
    hasTriggers,
    hasRules,
  };
}

const SAMPLES: readonly [RegExp, readonly Present[]][] = [
  [/\[\]$|^_/, ["{}"]],
  [/^(?:smallint|integer|bigint|int[248]|real|double precision|float[48])$/, SAMPLE_CELLS.number],
  [/^numeric\b/, SAMPLE_CELLS.decimal],
  [/^bool(?:ean)?$/, SAMPLE_CELLS.boolean],
  [/^date$/, SAMPLE_CELLS.date],
  [/^timestamp(?:tz)?\b/, SAMPLE_CELLS.timestamp],
  [/^time(?:tz)?\b/, SAMPLE_CELLS.time],
  [/^uuid$/, SAMPLE_CELLS.uuid],
  [/^bytea$/, SAMPLE_CELLS.bytes],
];

export const checking: CheckDialect = {
  parserDialect: "postgresql",
  rules: nullRules({
    never: `now current_date current_time current_timestamp localtime localtimestamp clock_timestamp
      statement_timestamp transaction_timestamp random gen_random_uuid concat grouping num_nulls num_nonnulls
      quote_nullable version current_database pg_backend_pid`,
    container: `json_build_object jsonb_build_object json_build_array jsonb_build_array`,
    comparison: `ilike ~ ~* !~ !~* ~~ ~~* !~~ !~~* @> <@ && to_json to_jsonb cardinality jsonb_array_length
      json_array_length jsonb_typeof json_typeof nextval encode md5`,
    strict: `/ % ^ || substr position strpos char_length character_length btrim lpad rpad left right repeat reverse
      initcap split_part translate regexp_replace starts_with ascii chr ceil ceiling floor trunc sign sqrt power
      pow exp ln log mod div date_trunc age make_date to_timestamp interval timezone extract_year extract_epoch`,
    // SUBSTRING may take a pattern, and an infinite date has no month.
    partial: "substring extract date_part to_char -> ->> #> #>> array_length regexp_match",
    first: "concat_ws format",
    coalesce: "greatest least",
    count: "regr_count",
    sum: "bool_and bool_or every bit_and bit_or bit_xor stddev_pop var_pop any_value string_agg",
    collect: "array_agg json_agg jsonb_agg json_object_agg jsonb_object_agg",
    statistic:
      "stddev stddev_samp variance var_samp corr covar_pop covar_samp mode percentile_cont percentile_disc",
    series: "generate_series",
  }),
  plainCasts: /^(?:(?:Small|Big)?Int|Numeric|Dec|Real|Float|Double|Bool|Text|Char|Varchar|Date|Time|Uuid)/,
  errorAbortsTransaction: true,
  castsRaiseErrors: true,
  usingOrder: "list",
  foldName: (name, isQuoted) =>
    isQuoted ? name : name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()),
  readRelation,
  async readCustomizations(read) {
    const rows = (await read({ text: SHADOWED, values: [] })) as [string, boolean][];
    return {
      shadowed: new Set(rows.map(([name]) => name)),
      aggregates: new Set(rows.filter(([, isAggregate]) => isAggregate).map(([name]) => name)),
    };
  },
  sampleCells: (sqlType) => SAMPLES.find(([pattern]) => pattern.test(sqlType.toLowerCase()))?.[1],
};
