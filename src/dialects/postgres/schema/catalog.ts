import type { ReadRows } from "../../../query/dialect.ts";
import type {
  Attachment,
  Kind,
  ListedTable,
  ReferentialAction,
  SchemaCheck,
  SchemaColumn,
  SchemaForeignKey,
  SchemaIndex,
  SchemaTable,
} from "../../../schema/schema-dialect.ts";
import { clauses, StandardDdl } from "../../shared/schema/changes.ts";
import { rowsByTable } from "../../shared/schema/text.ts";
import { assignedColumns } from "../../shared/schema/triggers.ts";
import {
  type ColumnRow as BaseColumnRow,
  columnOf as baseColumnOf,
  columnsOfTables,
  type PostgresColumn,
  RELATIONS,
} from "../queries/catalog.ts";
import { POSTGRES_SYNTAX } from "../syntax.ts";
import { kindOf } from "./types.ts";

export const ddl = new StandardDdl('"');

/** What a column that was read has besides. A planned one has none of it. */
export interface ColumnDetails {
  /** The type under any domain, without its limits. */
  readonly castType?: string;
  readonly identity?: "always" | "by default";
  /** The sequence that a serial column owns. */
  readonly serialSequence?: string;
  /** What a computed column is computed from. */
  readonly expression?: string;
}
export type DetailedColumn = SchemaColumn & ColumnDetails;

/** A table's schema, or NULL if a bare name reaches it. */
const schemaOf = (table: string): string =>
  `(select nspname::text from pg_catalog.pg_namespace
    where oid = ${table}.relnamespace and not pg_catalog.pg_table_is_visible(${table}.oid))`;

/** The relations of the schema $1: all of them, or the one called $2. */
const WANTED = `${RELATIONS} and ($2::text is null or c.relname = $2::text)`;
const OIDS = `any(array(select c.oid ${WANTED}))`;

const TABLES = `select c.oid::text, ${schemaOf("c")}, n.nspname::text, c.relname, c.relkind::text, c.relispartition,
    exists (select from pg_catalog.pg_depend
      where classid = 'pg_catalog.pg_class'::regclass and objid = c.oid and deptype = 'e'),
    (select pg_catalog.json_agg(pg_catalog.json_build_array(${schemaOf("parent")}, parent.relname) order by inhseqno)
      from pg_catalog.pg_inherits join pg_catalog.pg_class parent on parent.oid = inhparent where inhrelid = c.oid)
  ${WANTED}`;
type TableRow = [
  oid: string,
  schema: string | null,
  actualSchema: string,
  name: string,
  kind: string,
  isPartition: boolean,
  belongsToExtension: boolean,
  parents: string | null,
];

function listedTable([
  ,
  schema,
  actualSchema,
  name,
  kind,
  isPartition,
  belongsToExtension,
  parents,
]: TableRow): ListedTable {
  // A partition changes with its parent, and an extension's table with its extension.
  const isSpecial = kind === "f" || isPartition || belongsToExtension;
  return {
    schema: schema ?? undefined,
    actualSchema,
    name,
    form: kind === "v" || kind === "m" ? "view" : isSpecial ? "special" : "table",
    belongsToExtension,
    parents: (JSON.parse(parents ?? "[]") as [string | null, string][]).map(([schema, name]) => ({
      schema: schema ?? undefined,
      name,
    })),
  };
}

/** The names of a table's columns, as JSON. Number 0, an expression, gives null. */
const namesOf = (table: string, numbers: string): string =>
  `(select coalesce(pg_catalog.json_agg(a.attname order by part.place), '[]')
    from pg_catalog.unnest(${numbers}) with ordinality part(number, place)
    left join pg_catalog.pg_attribute a on a.attrelid = ${table} and a.attnum = part.number)`;

const COLUMNS = `select a.attrelid::text, a.attname, a.attidentity::text,
    case when a.atthasdef then pg_catalog.pg_get_serial_sequence(a.attrelid::regclass::text, a.attname) end,
    (select pg_catalog.pg_get_expr(adbin, adrelid) from pg_catalog.pg_attrdef where adrelid = a.attrelid and adnum = a.attnum),
    case when a.attcollation <> t.typcollation then a.attcollation::regcollation::text end,
    case when t.typtype <> 'd' then pg_catalog.format_type(a.atttypid, a.atttypmod) else (with recursive chain(id, modifier) as (select a.atttypid, a.atttypmod union all
        select typbasetype, greatest(modifier, typtypmod) from chain join pg_catalog.pg_type d on d.oid = id where d.typtype = 'd')
      select pg_catalog.format_type(id, modifier) from chain join pg_catalog.pg_type b on b.oid = id where b.typtype <> 'd') end,
    (select pg_catalog.json_agg(enumlabel order by enumsortorder) from pg_catalog.pg_enum
      where enumtypid in (t.oid, t.typelem, t.typbasetype))
  from pg_catalog.pg_attribute a join pg_catalog.pg_type t on t.oid = a.atttypid
  where a.attrelid = ${OIDS} and a.attnum > 0 and not a.attisdropped`;
type ColumnRow = [
  name: string,
  identity: "a" | "d" | "",
  sequence: string | null,
  ownDefault: string | null,
  collation: string | null,
  baseType: string,
  labels: string | null,
];

function kindOfColumn({ element, labels: baseLabels = [] }: PostgresColumn, row: ColumnRow): Kind {
  const [, , , , , baseType, labels] = row;
  const members: readonly string[] = labels === null ? baseLabels : JSON.parse(labels);
  const declared = kindOf(baseType);
  if (element === undefined) return members.length > 0 ? { name: "enum", members } : declared;
  if (members.length > 0) return { name: "list", element: { name: "enum", members } };
  // An array of a domain is spelled with the domain's name.
  return declared.element?.name === "other" ? { name: "list", element: kindOf(element.kind) } : declared;
}

function columnOf(column: PostgresColumn, row: ColumnRow): DetailedColumn {
  const { name, sqlType, castType, nullable, defaultSql, autoIncrement, computed } = column;
  const [, identity, sequence, ownDefault, collation] = row;
  return {
    ...{ name, sqlType, castType, nullable, defaultSql, autoIncrement, computed },
    kind: kindOfColumn(column, row),
    collation: collation ?? undefined,
    identity: identity === "" ? undefined : identity === "a" ? "always" : "by default",
    serialSequence: identity === "" && autoIncrement ? (sequence ?? undefined) : undefined,
    expression: computed ? ownDefault! : undefined,
  };
}

/** An index that failed to build serves nothing, so it is left out. */
const INDEXES = `select i.indrelid::text, c.relname, i.indisprimary, i.indisunique, pg_catalog.pg_get_expr(i.indpred, i.indrelid, true),
    ${namesOf("i.indrelid", "(i.indkey::int2[])[:i.indnkeyatts - 1]")},
    ${namesOf(
      "i.indrelid",
      `i.indkey::int2[] || array(select refobjsubid::int2 from pg_catalog.pg_depend
        where classid = 'pg_catalog.pg_class'::regclass and objid = i.indexrelid and refobjid = i.indrelid)`,
    )},
    pg_catalog.pg_get_indexdef(i.indexrelid, 0, true), pg_catalog.pg_get_constraintdef(k.oid)
  from pg_catalog.pg_index i join pg_catalog.pg_class c on c.oid = i.indexrelid
  left join pg_catalog.pg_constraint k on k.conrelid = i.indrelid and k.conindid = i.indexrelid and k.contype in ('p', 'u', 'x')
  where i.indrelid = ${OIDS} and i.indisvalid order by c.relname`;
type IndexRow = [
  name: string,
  isPrimary: boolean,
  unique: boolean,
  where: string | null,
  columns: string,
  needs: string,
  definition: string,
  constraint: string | null,
];

/** Bare names in the default method, with nothing after them. */
const PLAIN_INDEX = / USING btree \((?:(?:"(?:[^"]|"")*"|[^\s"(),]+)(?:, |\)$))+$/;

function indexOf([name, , unique, where, columns, needs, definition, constraint]: IndexRow): SchemaIndex {
  const partial = where !== null;
  return {
    name,
    columns: JSON.parse(columns),
    unique,
    partial,
    where: where ?? undefined,
    plain: !partial && PLAIN_INDEX.test(definition),
    plainButPartial:
      partial && constraint === null && PLAIN_INDEX.test(definition.replace(` WHERE ${where}`, "")),
    isConstraint: constraint !== null,
    needs: (JSON.parse(needs) as (string | null)[]).filter((each) => each !== null),
    // ONLY would leave a partitioned table's partitions without the index.
    definition: constraint ?? definition.replace(" ON ONLY ", " ON "),
  };
}

const FOREIGN_KEYS = `select k.conrelid::text, k.conname, ${namesOf("k.conrelid", "k.conkey")}, ${schemaOf("parent")}, parent.relname,
    ${namesOf("k.confrelid", "k.confkey")}, k.confdeltype::text, k.confupdtype::text, k.confmatchtype = 'f',
    k.condeferrable, k.condeferred, k.convalidated
  from pg_catalog.pg_constraint k join pg_catalog.pg_class parent on parent.oid = k.confrelid
  where k.conrelid = ${OIDS} and k.contype = 'f' and k.conparentid = 0 order by k.conname`;
type LinkRow = [
  name: string,
  columns: string,
  schema: string | null,
  table: string,
  references: string,
  onDelete: string,
  onUpdate: string,
  ...flags: boolean[],
];
const ACTIONS: Readonly<Record<string, ReferentialAction>> = {
  a: "no action",
  r: "restrict",
  c: "cascade",
  n: "set null",
  d: "set default",
};

function foreignKeyOf(row: LinkRow): SchemaForeignKey {
  const [name, columns, schema, table, references, onDelete, onUpdate, ...flags] = row;
  const [matchesFully, isDeferrable, isDeferred, isValid] = flags;
  return {
    name,
    columns: JSON.parse(columns),
    target: { schema: schema ?? undefined, name: table },
    references: JSON.parse(references),
    matchesFully,
    onDelete: ACTIONS[onDelete]!,
    onUpdate: ACTIONS[onUpdate]!,
    options: clauses(
      isDeferrable && "deferrable",
      isDeferred && "initially deferred",
      !isValid && "not valid",
    ),
  };
}

const CHECKS = `select k.conrelid::text, k.conname, ${namesOf("k.conrelid", "k.conkey")},
    pg_catalog.pg_get_expr(k.conbin, k.conrelid, true), pg_catalog.pg_get_constraintdef(k.oid)
  from pg_catalog.pg_constraint k where k.conrelid = ${OIDS} and k.contype = 'c' order by k.conname`;
type CheckRow = [name: string, columns: string, expression: string, definition: string];

/** The bits 1, 2 and 4 of `tgtype` stand for FOR EACH ROW, BEFORE and INSERT. */
const TRIGGERS = `select t.tgrelid::text, pg_catalog.pg_get_triggerdef(t.oid, true), case when t.tgtype & 7 = 7 then p.prosrc end
  from pg_catalog.pg_trigger t join pg_catalog.pg_proc p on p.oid = t.tgfoid
  where t.tgrelid = ${OIDS} and not t.tgisinternal order by t.tgname`;
type TriggerRow = [definition: string, codeBeforeInsert: string | null];

function setOnInsert([definition, code]: TriggerRow): string[] {
  // The built-in triggers for text search take the column that they fill as their first argument.
  const argument = /tsvector_update_trigger\w*\('([^']+)'/.exec(definition)?.[1];
  if (code === null) return [];
  return argument === undefined ? assignedColumns(code, POSTGRES_SYNTAX) : [argument.toLowerCase()];
}

export async function readTables(
  read: ReadRows,
  schema: string | undefined,
  only?: string,
): Promise<SchemaTable[]> {
  const values = [schema ?? null, only ?? null];
  const about = async <Row>(text: string): Promise<(oid: string) => Row[]> =>
    rowsByTable(await read({ text, values }));
  const listed = (await read({ text: TABLES, values })) as TableRow[];
  const baseRows = await about<BaseColumnRow>(columnsOfTables(OIDS));
  const columnRows = await about<ColumnRow>(COLUMNS);
  const indexRows = await about<IndexRow>(INDEXES);
  const linkRows = await about<LinkRow>(FOREIGN_KEYS);
  const checkRows = await about<CheckRow>(CHECKS);
  const triggerRows = await about<TriggerRow>(TRIGGERS);
  return listed.map((row): SchemaTable => {
    const [oid] = row;
    const table = listedTable(row);
    const details = new Map(columnRows(oid).map((each) => [each[0], each]));
    const setByTrigger = triggerRows(oid).flatMap(setOnInsert);
    const key = indexRows(oid).find(([, isPrimary]) => isPrimary);
    const checkStatement = ([name, columns, , definition]: CheckRow): Attachment => ({
      checkName: name,
      columns: JSON.parse(columns),
      sql: `alter table ${ddl.table(table)} add ${ddl.constraint(name, definition)}`,
    });
    return {
      ...table,
      // Another session may drop a column between two of the queries.
      columns: baseRows(oid)
        .filter(([name]) => details.has(name))
        .map((base) => ({
          ...columnOf(baseColumnOf(base), details.get(base[0])!),
          isSetByTrigger: setByTrigger.includes(base[0].toLowerCase()),
        })),
      primaryKey: key === undefined ? [] : JSON.parse(key[4]),
      primaryKeyName: key?.[0],
      indexes: indexRows(oid)
        .filter((each) => each !== key)
        .map(indexOf),
      foreignKeys: linkRows(oid).map(foreignKeyOf),
      attachments: [
        ...checkRows(oid).map(checkStatement),
        ...triggerRows(oid).map(([sql]) => ({ columns: [], sql })),
      ],
      checks: checkRows(oid).map(
        ([name, columns, expression]): SchemaCheck => ({ name, expression, columns: JSON.parse(columns) }),
      ),
    };
  });
}
