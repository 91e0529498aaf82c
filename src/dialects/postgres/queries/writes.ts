import type { ColumnType } from "../../../columns/column-type.ts";
import {
  PLAIN_TABLE,
  type RoundTrip,
  type WriteDialect,
  type WriteKind,
} from "../../../query/write-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { ALWAYS_EXACT, exactIf, standardRoundTrip } from "../../shared/round-trips.ts";
import type { PostgresColumn } from "./catalog.ts";

/** The bits of `pg_trigger.tgtype`, and the codes of `pg_rewrite.ev_type`. */
const EVENTS: Readonly<Record<WriteKind, { readonly bit: number; readonly code: string }>> = {
  insert: { bit: 4, code: "3" },
  update: { bit: 16, code: "2" },
};
const KINDS = Object.keys(EVENTS) as WriteKind[];

/** The table `$1` and those that a write to it may reach: its partitions and children, or what a view selects from. */
const FAMILY = `with recursive family(id) as (
    select $1::text::regclass::oid
    union
    select next from family, lateral (
      select inhrelid from pg_catalog.pg_inherits where inhparent = id
      union all
      select refobjid from pg_catalog.pg_rewrite r join pg_catalog.pg_depend on classid = 'pg_catalog.pg_rewrite'::regclass and objid = r.oid
        where ev_class = id and refclassid = 'pg_catalog.pg_class'::regclass) step(next))`;
const [BEFORE, INSTEAD] = [2, 64];

const BEHAVIOR = `${FAMILY}
  select c.relkind::text, c.relhassubclass,
    (select coalesce(json_agg(tgtype), '[]') from pg_catalog.pg_trigger join family on tgrelid = id
      where not tgisinternal and tgenabled <> 'D'),
    (select coalesce(json_agg(json_build_array(ev_type, is_instead, ev_qual::text <> '<>', pg_get_ruledef(oid) ~ ' RETURNING ')), '[]')
      from pg_catalog.pg_rewrite where ev_class = c.oid and ev_enabled <> 'D'),
    (select coalesce(json_agg(json_build_object('where', pg_get_expr(indpred, indrelid), 'columns', (
        select json_agg(attname) from unnest(indkey) with ordinality k(number, place)
        join pg_catalog.pg_attribute on attrelid = indrelid and attnum = number where place <= indnkeyatts)) order by indexrelid), '[]')
      from pg_catalog.pg_index where indrelid = c.oid and indisunique and indisvalid and indpred is not null and indexprs is null),
    (select coalesce(json_agg(json_build_array(attname, seqrelid::regclass::text, quote_literal(seqrelid::regclass::text), seqmax::text,
        seqincrement > 0 and has_sequence_privilege(seqrelid, 'update') and has_sequence_privilege(seqrelid, 'select')) order by attnum), '[]')
      from pg_catalog.pg_attribute a join pg_catalog.pg_sequence on seqrelid in (
        select objid from pg_catalog.pg_depend where classid = 'pg_catalog.pg_class'::regclass
          and refobjid = attrelid and refobjsubid = attnum and deptype = 'i'
        union all
        select refobjid from pg_catalog.pg_attrdef d join pg_catalog.pg_depend on classid = 'pg_catalog.pg_attrdef'::regclass and objid = d.oid
          where adrelid = attrelid and adnum = attnum and pg_get_expr(adbin, adrelid) ~ '^nextval\\(.*::regclass\\)$')
      where attrelid = c.oid and not attisdropped)
  from pg_catalog.pg_class c where c.oid = $1::text::regclass`;

type BehaviorRow = [
  kind: string,
  hasChildren: boolean,
  triggers: string,
  rules: string,
  partialKeys: string,
  sequences: string,
];
type Rule = [event: string, isInstead: boolean, isConditional: boolean, returns: boolean];
type Sequence = [column: string, name: string, literal: string, most: string, mayBeSet: boolean];

/** Only ever forwards, and by reading the sequence itself, which also tells of a restart that has not been used yet. */
function renumbering([column, name, literal, most]: Sequence): string {
  const value = quoteWith('"', column);
  const last = `(select last_value - (not is_called)::int from ${name})`;
  return `case when ${value} > ${last} and ${value} <= ${most} then pg_catalog.setval(${literal}, ${value}::bigint) end`;
}

function roundTrip(type: ColumnType, column: PostgresColumn): RoundTrip | undefined {
  const { codec, maxLength = Infinity, words, members } = type.spec;
  const { kind, length = Infinity } = column;
  const name = quoteWith('"', column.name);
  if (codec.name === "text" && (kind === "text" || kind === "varchar" || kind === "bpchar")) {
    if (length <= maxLength) return ALWAYS_EXACT;
    return kind === "bpchar" ? undefined : exactIf(`char_length(${name}) <= ${maxLength}`);
  }
  if (codec.name === "enum" && (kind === "enum" || kind === "text" || kind === "varchar")) {
    const values = members!.map(({ value }) => String(value));
    return { readableIf: (bind) => `${name}::text collate "C" = any(${bind(values)})`, rewritten: "unknown" };
  }
  if (codec.name === "float" && column.family === "float") return exactIf(`abs(${name}) < 'infinity'`);
  if (codec.name === "uuid" && kind === "uuid") return ALWAYS_EXACT;
  if (codec.name === "boolean" && kind === "bool") return words === undefined ? ALWAYS_EXACT : undefined;
  return standardRoundTrip(type, column, name);
}

export const postgresWrites: WriteDialect = {
  isEmbedded: false,

  async describeBehavior(read, table) {
    const [row] = (await read({ text: BEHAVIOR, values: [table.sql] })) as BehaviorRow[];
    const [kind, hasChildren, triggersJson, rulesJson, partialKeys, sequencesJson] = row!;
    const rulesOf = (write: WriteKind): Rule[] =>
      (JSON.parse(rulesJson) as Rule[]).filter(([event]) => event === EVENTS[write].code);
    const triggersOf = (write: WriteKind): number[] =>
      (JSON.parse(triggersJson) as number[]).filter((type) => type & EVENTS[write].bit);
    const isTable = kind === "r" || kind === "p";
    const intercepted = KINDS.filter(
      (write) => !isTable || triggersOf(write).length > 0 || rulesOf(write).length > 0,
    );
    // A trigger or a rule may send each row to a child, and the server then counts none.
    const mayRoute = kind === "r" && hasChildren && intercepted.includes("insert");
    const sequences = (JSON.parse(sequencesJson) as Sequence[]).filter(([column]) =>
      table.columns.some(({ name, family }) => name === column && family === "integer"),
    );
    return {
      ...PLAIN_TABLE,
      isView: !isTable,
      intercepted,
      returning: KINDS.filter((write) =>
        rulesOf(write).every(
          ([, isInstead, isConditional, returns]) => !isInstead || (!isConditional && returns),
        ),
      ),
      trustsReturning: isTable
        ? []
        : KINDS.filter((write) => triggersOf(write).every((type) => type & (BEFORE | INSTEAD))),
      uncounted: mayRoute ? ["insert"] : [],
      insertCounter: mayRoute
        ? `${FAMILY} select sum(pg_catalog.pg_stat_get_xact_tuples_inserted(id))::bigint from family`
        : undefined,
      rowId: isTable ? ["tableoid", "ctid"] : [],
      partialUniqueKeys: JSON.parse(partialKeys),
      renumbering: sequences
        .filter((each) => each[4])
        .map((each) => ({ column: each[0], sql: renumbering(each) })),
      nextNumbers: sequences.map(([column, , literal]) => ({
        column,
        sql: `pg_catalog.nextval(${literal})`,
      })),
    };
  },

  roundTrip: (type, column) => roundTrip(type, column as PostgresColumn),
  isRepeatedKey: (error) => (error as { cause?: { code?: string } } | undefined)?.cause?.code === "21000",
};
