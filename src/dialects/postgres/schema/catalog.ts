import type { ReadRows } from "../../../query/dialect.ts";
import type {
  Attachment,
  Kind,
  ListedTable,
  ReferentialAction,
  SchemaColumn,
  SchemaForeignKey,
  SchemaIndex,
  SchemaTable,
} from "../../../schema/schema-dialect.ts";
import { clauses, StandardDdl } from "../../shared/schema/changes.ts";
import { describeTable, type PostgresColumn } from "../queries/catalog.ts";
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

/** A partition changes with its parent, and an extension's table with its extension. */
const TABLES = `select ${schemaOf("c")}, c.relname, case when c.relkind in ('v', 'm') then 'view'
    when c.relkind = 'f' or c.relispartition or exists (select from pg_catalog.pg_depend
      where classid = 'pg_catalog.pg_class'::regclass and objid = c.oid and deptype = 'e') then 'special' else 'table' end
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f')
    and coalesce(n.nspname = $1::text, n.nspname <> 'pg_catalog' and pg_catalog.pg_table_is_visible(c.oid))`;

/** The table $2, in the schema $1 unless that is NULL. */
const TABLE =
  "pg_catalog.to_regclass(pg_catalog.concat_ws('.', pg_catalog.quote_ident($1::text), pg_catalog.quote_ident($2::text)))";

export async function listTables(read: ReadRows, wanted: string | undefined): Promise<ListedTable[]> {
  const rows = await read({ text: TABLES, values: [wanted ?? null] });
  return (rows as [string | null, string, ListedTable["form"]][]).map(([schema, name, form]) => ({
    schema: schema ?? undefined,
    name,
    form,
  }));
}

/** The names of a table's columns, as JSON. Number 0, an expression, gives null. */
const namesOf = (table: string, numbers: string): string =>
  `(select coalesce(pg_catalog.json_agg(a.attname order by part.place), '[]')
    from pg_catalog.unnest(${numbers}) with ordinality part(number, place)
    left join pg_catalog.pg_attribute a on a.attrelid = ${table} and a.attnum = part.number)`;

const COLUMNS = `select a.attname, a.attidentity::text,
    pg_catalog.pg_get_serial_sequence(a.attrelid::regclass::text, a.attname),
    (select pg_catalog.pg_get_expr(adbin, adrelid) from pg_catalog.pg_attrdef where adrelid = a.attrelid and adnum = a.attnum),
    case when a.attcollation <> t.typcollation then a.attcollation::regcollation::text end,
    (with recursive chain(id, modifier) as (select a.atttypid, a.atttypmod union all
        select typbasetype, greatest(modifier, typtypmod) from chain join pg_catalog.pg_type d on d.oid = id where d.typtype = 'd')
      select pg_catalog.format_type(id, modifier) from chain join pg_catalog.pg_type b on b.oid = id where b.typtype <> 'd'),
    (select pg_catalog.json_agg(enumlabel order by enumsortorder) from pg_catalog.pg_enum
      where enumtypid in (t.oid, t.typelem, t.typbasetype))
  from pg_catalog.pg_attribute a join pg_catalog.pg_type t on t.oid = a.atttypid
  where a.attrelid = ${TABLE} and a.attnum > 0 and not a.attisdropped`;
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
const INDEXES = `select c.relname, i.indisprimary, i.indisunique, i.indpred is not null,
    ${namesOf("i.indrelid", "(i.indkey::int2[])[:i.indnkeyatts - 1]")},
    ${namesOf(
      "i.indrelid",
      `i.indkey::int2[] || array(select refobjsubid::int2 from pg_catalog.pg_depend
        where classid = 'pg_catalog.pg_class'::regclass and objid = i.indexrelid and refobjid = i.indrelid)`,
    )},
    pg_catalog.pg_get_indexdef(i.indexrelid, 0, true), pg_catalog.pg_get_constraintdef(k.oid)
  from pg_catalog.pg_index i join pg_catalog.pg_class c on c.oid = i.indexrelid
  left join pg_catalog.pg_constraint k on k.conindid = i.indexrelid and k.contype in ('p', 'u', 'x')
  where i.indrelid = ${TABLE} and i.indisvalid order by c.relname`;
type IndexRow = [
  name: string,
  isPrimary: boolean,
  unique: boolean,
  partial: boolean,
  columns: string,
  needs: string,
  definition: string,
  constraint: string | null,
];

/** Bare names in the default method, with nothing after them. */
const PLAIN_INDEX = / USING btree \((?:(?:"(?:[^"]|"")*"|[^\s"(),]+)(?:, |\)$))+$/;

function indexOf([name, , unique, partial, columns, needs, definition, constraint]: IndexRow): SchemaIndex {
  return {
    name,
    columns: JSON.parse(columns),
    unique,
    partial,
    plain: PLAIN_INDEX.test(definition),
    isConstraint: constraint !== null,
    needs: (JSON.parse(needs) as (string | null)[]).filter((each) => each !== null),
    // ONLY would leave a partitioned table's partitions without the index.
    definition: constraint ?? definition.replace(" ON ONLY ", " ON "),
  };
}

const FOREIGN_KEYS = `select k.conname, ${namesOf("k.conrelid", "k.conkey")}, ${schemaOf("parent")}, parent.relname,
    ${namesOf("k.confrelid", "k.confkey")}, k.confdeltype::text, k.confupdtype::text, k.confmatchtype = 'f',
    k.condeferrable, k.condeferred, k.convalidated
  from pg_catalog.pg_constraint k join pg_catalog.pg_class parent on parent.oid = k.confrelid
  where k.conrelid = ${TABLE} and k.contype = 'f' and k.conparentid = 0 order by k.conname`;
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

const ATTACHMENTS = `select k.conname, ${namesOf("k.conrelid", "k.conkey")}, pg_catalog.pg_get_constraintdef(k.oid)
  from pg_catalog.pg_constraint k where k.conrelid = ${TABLE} and k.contype = 'c'
  union all select null, '[]', pg_catalog.pg_get_triggerdef(oid, true)
  from pg_catalog.pg_trigger where tgrelid = ${TABLE} and not tgisinternal`;
type AttachmentRow = [check: string | null, columns: string, definition: string];

export async function readTable(read: ReadRows, table: ListedTable): Promise<SchemaTable> {
  const about = async <Row>(text: string): Promise<Row[]> =>
    (await read({ text, values: [table.schema ?? null, table.name] })) as Row[];
  const { columns, primaryKey } = await describeTable(read, table.schema, table.name);
  const details = new Map((await about<ColumnRow>(COLUMNS)).map((row) => [row[0], row]));
  const indexes = await about<IndexRow>(INDEXES);
  const attachmentOf = ([check, columns, definition]: AttachmentRow): Attachment => ({
    columns: JSON.parse(columns),
    sql: check ? `alter table ${ddl.table(table)} add ${ddl.constraint(check, definition)}` : definition,
  });
  return {
    ...table,
    columns: columns.map((column) => columnOf(column as PostgresColumn, details.get(column.name)!)),
    primaryKey,
    primaryKeyName: indexes.find(([, isPrimary]) => isPrimary)?.[0],
    indexes: indexes.filter(([, isPrimary]) => !isPrimary).map(indexOf),
    foreignKeys: (await about<LinkRow>(FOREIGN_KEYS)).map(foreignKeyOf),
    attachments: (await about<AttachmentRow>(ATTACHMENTS)).map(attachmentOf),
  };
}
