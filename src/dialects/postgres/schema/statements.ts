import type { SchemaForeignKey, SchemaIndex, SchemaTable } from "../../../schema/schema-dialect.ts";
import { type Alteration, type ColumnChange, clauses, declaredChecks } from "../../shared/schema/changes.ts";
import { conversionGuards, type Guard } from "../../shared/schema/conversions.ts";
import type { TableDdl } from "../../shared/schema/order.ts";
import { type DetailedColumn, ddl } from "./catalog.ts";
import { converted, misfits } from "./conversions.ts";
import { textLiteral } from "./types.ts";

const SERIAL_TYPES: Readonly<Record<string, string>> = {
  smallint: "smallserial",
  integer: "serial",
  bigint: "bigserial",
};

const isIdentity = ({ autoIncrement, defaultSql }: DetailedColumn): boolean =>
  autoIncrement && defaultSql === undefined;
const identityClause = ({ identity = "by default" }: DetailedColumn): string =>
  `generated ${identity} as identity`;
const collate = ({ collation }: DetailedColumn): string | undefined => collation && `collate ${collation}`;

function columnDefinition(column: DetailedColumn, defaultSql = column.defaultSql): string {
  // A serial column's sequence was dropped with it.
  const serial = column.serialSequence && SERIAL_TYPES[column.sqlType];
  return clauses(
    ddl.name(column.name),
    serial ?? column.sqlType,
    collate(column),
    !column.nullable && "not null",
    isIdentity(column) && identityClause(column),
    column.expression !== undefined && `generated always as (${column.expression}) stored`,
    !serial && defaultSql !== undefined && `default ${defaultSql}`,
  );
}

function createIndex(table: SchemaTable, index: SchemaIndex): string {
  if (!index.isConstraint) return index.definition ?? ddl.createIndex(table, index);
  return `alter table ${ddl.table(table)} add ${ddl.constraint(index.name, index.definition!)}`;
}

function create(table: SchemaTable, foreignKeys: readonly SchemaForeignKey[]): string[] {
  return [
    ddl.createTable(table, [
      ...table.columns.map((column) => columnDefinition(column)),
      ...(table.primaryKey.length > 0 ? [ddl.primaryKey(table)] : []),
      ...foreignKeys.map((key) => ddl.foreignKey(key)),
      ...declaredChecks(table, table.checks).map((check) => ddl.check(check)),
    ]),
    ...table.indexes.map((index) => createIndex(table, index)),
    ...table.attachments.map(({ sql }) => sql),
  ];
}

const isRetyped = ({ from, to }: ColumnChange): boolean => from.sqlType !== to.sqlType;

/** PostgreSQL cannot take a member out of an enum, so going down leaves them. */
function addMembers(from: DetailedColumn, to: DetailedColumn): string[] {
  return (to.kind.members ?? [])
    .filter((member) => from.sqlType === to.sqlType && !from.kind.members!.includes(member))
    .map((member) => `alter type ${from.castType} add value if not exists ${textLiteral(member)}`);
}

function changeColumn(table: SchemaTable, change: ColumnChange): string[] {
  const { from, to }: { from: DetailedColumn; to: DetailedColumn } = change;
  const name = ddl.name(to.name);
  const alter = `alter table ${ddl.table(table)} alter column ${name}`;
  const hasNewType = isRetyped(change);
  const hasNewDefault = hasNewType || from.defaultSql !== to.defaultSql;
  const becomesRequired = from.nullable && !to.nullable;
  const gainsIdentity = isIdentity(to) && !isIdentity(from);
  const sequence = `pg_get_serial_sequence(${textLiteral(ddl.table(table))}, ${textLiteral(to.name)})`;
  return [
    ...addMembers(from, to),
    isIdentity(from) && !isIdentity(to) && `${alter} drop identity`,
    hasNewDefault && from.defaultSql !== undefined && `${alter} drop default`,
    hasNewType && clauses(`${alter} type ${to.sqlType}`, collate(to), `using ${converted(change, name)}`),
    hasNewType &&
      to.autoIncrement &&
      to.serialSequence &&
      `alter sequence ${to.serialSequence} as ${to.sqlType}`,
    hasNewDefault && to.defaultSql !== undefined && `${alter} set default ${to.defaultSql}`,
    becomesRequired && to.fill !== undefined && ddl.fillNulls(table, to),
    from.nullable !== to.nullable && `${alter} ${to.nullable ? "drop" : "set"} not null`,
    gainsIdentity && `${alter} add ${identityClause(to)}`,
    // The numbers go on from the highest that is there.
    gainsIdentity &&
      `select setval(${sequence}, max(${name})) from ${ddl.table(table)} having max(${name}) > 0`,
  ].filter((statement) => typeof statement === "string");
}

function alter(alteration: Alteration): string[] {
  const { from, to, keyChanged } = alteration;
  const table = `alter table ${ddl.table(to)}`;
  const dropConstraint = (name: string): string => `${table} drop constraint ${ddl.name(name)}`;
  // A computed column goes before the columns that it reads, and comes back after them.
  const computedLast = (a: DetailedColumn, b: DetailedColumn): number =>
    Number(a.computed) - Number(b.computed);
  return [
    ...alteration.droppedChecks.map(({ name }) => dropConstraint(name!)),
    ...alteration.droppedIndexes.map(({ name, isConstraint }) =>
      isConstraint ? dropConstraint(name) : `drop index ${ddl.table({ schema: to.schema, name })}`,
    ),
    ...(keyChanged && from.primaryKey.length > 0 ? [dropConstraint(from.primaryKeyName!)] : []),
    ...alteration.droppedColumns
      .toSorted((a, b) => computedLast(b, a))
      .map(({ name }) => `${table} drop column ${ddl.name(name)}`),
    ...alteration.changedColumns.flatMap((change) => changeColumn(to, change)),
    ...alteration.addedColumns
      .toSorted(computedLast)
      .flatMap((column) => [
        `${table} add column ${columnDefinition(column, column.fill)}`,
        ...(column.fill === undefined ? [] : [`${table} alter column ${ddl.name(column.name)} drop default`]),
      ]),
    ...(keyChanged && to.primaryKey.length > 0 ? [`${table} add ${ddl.primaryKey(to)}`] : []),
    ...alteration.addedIndexes.map((index) => createIndex(to, index)),
    ...declaredChecks(to, alteration.addedChecks).map((check) => `${table} add ${ddl.check(check)}`),
    ...alteration.addedAttachments.map(({ sql }) => sql),
  ];
}

function failIfAny({ source, message }: Guard): string {
  const body = `begin\n  if exists (select from ${source}) then\n    raise exception using message = ${textLiteral(message)};\n  end if;\nend`;
  let tag = "$$";
  while (body.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `do ${tag} ${body} ${tag}`;
}

export const tableDdl: TableDdl = {
  ddl,
  dropForeignKey: "drop constraint",
  addForeignKey: (table, key) => `alter table ${ddl.table(table)} add ${ddl.foreignKey(key)}`,
  disturbsForeignKeys: isRetyped,
  guards: (alteration) => conversionGuards(alteration, ddl, misfits).map(failIfAny),
  alter,
  create,
};
