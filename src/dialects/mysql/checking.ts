import type { CheckDialect, Relation } from "../../check/check-dialect.ts";
import type { Present } from "../../columns/codec.ts";
import { QueryError } from "../../errors.ts";
import type { ReadRows } from "../../query/dialect.ts";
import { quoteWith } from "../../sql/notation.ts";
import { NO_NOT_NULL, nullRules, SAMPLE_CELLS } from "../shared/checking.ts";
import { selectOfReturning } from "./returning.ts";

const NO_SUCH_TABLE = 1146;
const TABLE_ACCESS_DENIED = 1142;

const VIEW = `select view_definition from information_schema.views
  where table_schema = coalesce(?, database()) and table_name = ?`;
/** The body of another user's function is hidden, so that one may be an aggregate too. */
const FUNCTIONS = `select lower(routine_name), routine_schema = database(),
    coalesce(routine_definition, '') = '' or lower(routine_definition) like '%fetch%group%next%row%'
  from information_schema.routines where routine_type = 'FUNCTION'`;

const errnoOf = (cause: unknown): unknown => (cause as { errno?: unknown } | undefined)?.errno;
const textOf = (cell: unknown): string =>
  cell instanceof Uint8Array ? new TextDecoder().decode(cell) : String(cell ?? "");

async function readRelation(
  read: ReadRows,
  schema: string | undefined,
  name: string,
): Promise<Relation | undefined> {
  const quoted = (schema === undefined ? [name] : [schema, name]).map((part) => quoteWith("`", part));
  // Unlike information_schema, SHOW sees a temporary table that hides a lasting one.
  const rows = await read({ text: `show columns from ${quoted.join(".")}`, values: [] }).catch((error) => {
    const errno = error instanceof QueryError && errnoOf(error.cause);
    if (errno === NO_SUCH_TABLE || errno === TABLE_ACCESS_DENIED) return undefined;
    throw error;
  });
  if (rows === undefined) return undefined;
  const [view] = await read({ text: VIEW, values: [schema ?? null, name] });
  return {
    columns: rows.map((row) => {
      const [column, sqlType, nullable, , , extra] = row.map(textOf) as [string, ...string[]];
      return {
        name: column,
        whyNull: nullable === "NO" ? undefined : NO_NOT_NULL,
        // Dates are not plain here: many functions give NULL for a zero or invalid one.
        isPlain: /^(?:\w*int|decimal|float|double|\w*char|\w*text|enum)\b(?<!point)/i.test(sqlType!),
        isHidden: /invisible/i.test(extra!),
        isComputed: /generated|on update/i.test(extra!),
      };
    }),
    view: view && { sql: textOf(view[0]) },
    // Triggers are listed only for those who may change them.
    hasTriggers: true,
  };
}

const SAMPLES: readonly [RegExp, readonly Present[]][] = [
  [/^(?:(?:tiny|small|medium|big)?int|float|double)\b/, SAMPLE_CELLS.number],
  [/^decimal\b/, SAMPLE_CELLS.decimal],
  [/^date$/, SAMPLE_CELLS.date],
  [/^(?:datetime|timestamp)\b/, SAMPLE_CELLS.timestamp],
  [/^time\b/, SAMPLE_CELLS.time],
];

export const checking: CheckDialect = {
  parserDialect: "mysql",
  rules: nullRules({
    never: "rand uuid isnull <=> grouping connection_id version row_count found_rows",
    container: `now current_timestamp current_date current_time curdate curtime localtime localtimestamp sysdate
      utc_timestamp utc_date utc_time json_object json_array`,
    strict: `^ ~ concat substring substr mid substring_index left right position locate instr char_length
      character_length lcase ucase reverse ascii hex md5 ceil ceiling floor truncate sign greatest least`,
    partial: `interval extract date time year month day dayofmonth hour minute second date_format date_add date_sub
      datediff str_to_date from_unixtime convert_tz last_day repeat lpad rpad sqrt ln log log2 log10 pow power
      unhex -> ->> json_extract json_unquote`,
    division: "/ % div mod",
    first: "concat_ws",
    coalesce: "ifnull",
    if: "if",
    count: "bit_and bit_or bit_xor",
    sum: "group_concat std stddev stddev_pop variance var_pop",
    collect: "json_arrayagg",
    statistic: "stddev_samp var_samp json_objectagg st_collect",
  }),
  plainCasts: /^(?:Signed|Unsigned|Int|Decimal|Double|Float|Char|Varchar)/,
  hiddenSyntax: /\/\*M?!/,
  // `||` is OR, unless a mode says otherwise.
  misparsedOperators: ["StringConcat", "Xor", "Assignment"],
  tableCaseMayMatter: true,
  usingOrder: "outer table",
  foldName: (name) => name.toLowerCase(),
  readRelation,
  async readCustomizations(read) {
    const rows = await read({ text: FUNCTIONS, values: [] });
    const mode = textOf((await read({ text: "select @@session.sql_mode", values: [] }))[0]?.[0]);
    const namesWhere = (at: number): Set<string> =>
      new Set(rows.filter((row) => Number(row[at]) === 1).map(([name]) => textOf(name)));
    return {
      shadowed: namesWhere(1),
      aggregates: namesWhere(2),
      unsupportedMode: /ORACLE|ANSI_QUOTES|HIGH_NOT_PRECEDENCE|NO_BACKSLASH_ESCAPES/.exec(mode)?.[0],
    };
  },
  sampleCells: (sqlType) => SAMPLES.find(([pattern]) => pattern.test(sqlType.toLowerCase()))?.[1],
  standIn: selectOfReturning,
};
