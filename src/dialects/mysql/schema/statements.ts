import {
  isNumeric,
  isRequired,
  type SchemaColumn,
  type SchemaForeignKey,
  type SchemaIndex,
  type SchemaTable,
  sameNames,
  type TableName,
} from "../../../schema/schema-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { type Alteration, type ColumnChange, clauses, declaredChecks } from "../../shared/schema/changes.ts";
import { conversionGuards, type Guard } from "../../shared/schema/conversions.ts";
import type { TableDdl } from "../../shared/schema/order.ts";
import { splitDefinition, termsOf } from "../../shared/schema/text.ts";
import { MYSQL_SYNTAX } from "../statement-shape.ts";
import { type DetailedColumn, ddl } from "./catalog.ts";
import { escaped, isLargeObject, textLiteral } from "./types.ts";

const BARE_DEFAULT = /^([-\d']|[bx]')/i;

function columnDefinition(column: DetailedColumn): string {
  const { defaultSql, comment } = column;
  if (column.computed) return column.definition!;
  // MySQL wants an expression, and any default of a large object, in parentheses.
  // A bare CURRENT_TIMESTAMP must have the column's own precision.
  const now = /^current_timestamp(?:\((\d?)\))?$/i.exec(defaultSql ?? "");
  const isBare = now
    ? Number(now[1] ?? 0) === (column.kind.scale ?? 0)
    : BARE_DEFAULT.test(defaultSql ?? "") && !isLargeObject(column);
  const isGroup = termsOf(defaultSql ?? "", MYSQL_SYNTAX).every(({ word }) => word === "()");
  return clauses(
    ddl.name(column.name),
    column.sqlType,
    column.collation && `collate ${column.collation}`,
    column.nullable ? "null" : "not null",
    defaultSql !== undefined && `default ${isBare || isGroup ? defaultSql : `(${defaultSql})`}`,
    column.kind.name === "datetime" && column.onUpdate,
    column.autoIncrement && "auto_increment",
    column.isInvisible && "invisible",
    comment && `comment ${quoteWith("'", escaped(comment))}`,
    column.check,
  );
}

function indexDefinition({ definition, name, unique, columns }: SchemaIndex): string {
  return definition ?? `${unique ? "unique " : ""}index ${ddl.name(name)} (${ddl.names(columns)})`;
}

const primaryKeyOf = ({ primaryKey }: SchemaTable): string[] =>
  primaryKey.length === 0 ? [] : [`primary key (${ddl.names(primaryKey)})`];

function create(table: SchemaTable, foreignKeys: readonly SchemaForeignKey[]): string[] {
  const options = table.definition && splitDefinition(table.definition, MYSQL_SYNTAX).options;
  const items = [
    ...table.columns.map(columnDefinition),
    ...primaryKeyOf(table),
    ...table.indexes.map(indexDefinition),
    ...foreignKeys.map((key) => ddl.foreignKey(key)),
    ...declaredChecks(table, table.checks).map((check) => ddl.check(check)),
  ];
  return [
    ddl.createTable(table, items) + (options?.replace(/ AUTO_INCREMENT=\d+/, "") ?? ""),
    ...table.attachments.map(({ sql }) => sql),
  ];
}

export function alterTable(table: TableName, actions: readonly string[]): string[] {
  const separator = actions.length > 1 ? "\n  " : " ";
  return actions.length === 0
    ? []
    : [`alter table ${ddl.table(table)}${separator}${actions.join(`,${separator}`)}`];
}

/** The server drops an index that it made for a foreign key once another can serve, and going down would then fail. */
function supersededIndexes({ from, to, addedIndexes, keyChanged }: Alteration): SchemaIndex[] {
  const added = [...addedIndexes.map(({ columns }) => columns), keyChanged ? to.primaryKey : []];
  return from.indexes.filter(
    (index) =>
      !index.unique &&
      to.indexes.includes(index) &&
      added.some((columns) => sameNames(columns.slice(0, index.columns.length), index.columns)),
  );
}

/** With a binary log, an ALTER TABLE that adds a column cannot name a default that a replica would compute differently. */
export const isRandom = ({ defaultSql }: SchemaColumn): boolean =>
  /\b(uuid|rand)\w*\(/i.test(defaultSql ?? "");

/** Adds a column as nullable, and gives each row its own value. Timestamps that follow updates stay as they are. */
function addAndFill({ from, to }: Alteration, column: SchemaColumn): string[] {
  const untouched = from.columns
    .filter((each: DetailedColumn) => each.onUpdate !== undefined)
    .map(({ name }) => `, ${ddl.name(name)} = ${ddl.name(name)}`);
  return [
    ...alterTable(to, [
      `add column ${columnDefinition({ ...column, nullable: true, defaultSql: undefined })}`,
    ]),
    `update ${ddl.table(to)} set ${ddl.name(column.name)} = ${column.defaultSql}${untouched.join("")}`,
  ];
}

/** One ALTER TABLE where it can be, since a single statement happens whole or not at all. */
function alter(alteration: Alteration): string[] {
  const { from, to, addedColumns, changedColumns, keyChanged } = alteration;
  const modify = (column: SchemaColumn): string => `modify column ${columnDefinition(column)}`;
  const add = (column: SchemaColumn): string => {
    const at = to.columns.indexOf(column);
    const isAtEnd = to.columns.slice(at).every((each) => addedColumns.includes(each));
    const place = isAtEnd ? "" : at === 0 ? " first" : ` after ${ddl.name(to.columns[at - 1]!.name)}`;
    // A passing default fills the rows without an UPDATE, which would fire triggers and ON UPDATE.
    return `add column ${columnDefinition({ ...column, defaultSql: column.fill ?? column.defaultSql })}${place}`;
  };
  const changed = changedColumns.map((change) => change.to);
  const random = addedColumns.length === 0 ? [] : [...changed, ...addedColumns].filter(isRandom);
  const filled = changedColumns.filter((change) => change.from.nullable && change.to.fill !== undefined);
  const retypedFirst = filled.filter((change) => change.from.sqlType !== change.to.sqlType);
  const superseded = supersededIndexes(alteration);
  const droppedChecks = new Set([
    ...alteration.droppedAttachments.map(({ checkName }) => checkName),
    ...alteration.droppedChecks.map(({ name }) => name),
  ]);
  return [
    ...alterTable(
      to,
      retypedFirst.map((change) => modify({ ...change.to, nullable: true })),
    ),
    ...filled.map((change) => ddl.fillNulls(to, change.to)),
    ...addedColumns.filter(isRandom).flatMap((column) => addAndFill(alteration, column)),
    ...alterTable(to, [
      ...Array.from(droppedChecks, (name) => `drop constraint ${ddl.name(name!)}`),
      ...[...alteration.droppedIndexes, ...superseded].map(({ name }) => `drop index ${ddl.name(name)}`),
      ...(keyChanged && from.primaryKey.length > 0 ? ["drop primary key"] : []),
      ...alteration.droppedColumns.map(({ name }) => `drop column ${ddl.name(name)}`),
      ...changed.map((column) =>
        modify(random.includes(column) ? { ...column, defaultSql: undefined } : column),
      ),
      ...addedColumns.filter((column) => !isRandom(column)).map(add),
      ...(keyChanged ? primaryKeyOf(to).map((key) => `add ${key}`) : []),
      ...[...superseded, ...alteration.addedIndexes].map((index) => `add ${indexDefinition(index)}`),
      ...declaredChecks(to, alteration.addedChecks).map((check) => `add ${ddl.check(check)}`),
    ]),
    ...alterTable(to, [...addedColumns.filter(({ fill }) => fill !== undefined), ...random].map(modify)),
    ...alteration.addedAttachments.map(({ sql }) => sql),
  ];
}

/** An index that the server made is named after its column, and a new foreign key would rename it. Made anew, it stays. */
function addForeignKey(table: SchemaTable, key: SchemaForeignKey): string {
  const remade = table.indexes
    .filter(
      ({ name, unique, columns }) =>
        !unique && sameNames(columns, key.columns) && name.startsWith(columns[0]!),
    )
    .filter(({ definition }) => definition !== undefined)
    .flatMap((index) => [`drop index ${ddl.name(index.name)}`, `add ${indexDefinition(index)}`]);
  return alterTable(table, [...remade, `add ${ddl.foreignKey(key)}`])[0]!;
}

/** The condition on the values that even a strict server would round or cut. It refuses the others itself. */
function misfits({ from, to }: ColumnChange, name: string): string | undefined {
  const { maxLength, scale = 0 } = to.kind;
  const exact = (value: string): string => `cast(${value} as decimal(65, 30))`;
  if (to.kind.name === "float")
    return from.kind.name === "float" ? undefined : `${exact(`concat(${name} + 0e0)`)} <> ${exact(name)}`;
  if (isNumeric(to.kind))
    return `cast(${name} as decimal(65, ${scale})) <> ${isNumeric(from.kind) ? name : exact(name)}`;
  if (to.kind.name === "boolean") return `${name} not in (0, 1)`;
  if (to.kind.name === "date" || (to.kind.name === "datetime" && scale < 6))
    return `cast(${name} as ${to.kind.name === "date" ? "date" : `datetime(${scale})`}) <> cast(${name} as datetime(6))`;
  return maxLength === undefined ? undefined : `char_length(${name}) > ${maxLength}`;
}

/** Outside a routine there is no SIGNAL, but a strict server quotes text that it cannot store as a number. */
function failIfAny(checks: readonly Guard[]): string[] {
  if (checks.length === 0) return [];
  return [
    "create temporary table if not exists rowcast_guard (refused int)",
    ...checks.map(
      ({ source, message }) =>
        `insert into rowcast_guard select ${textLiteral(`Stopped: ${message}`)} from ${source} limit 1`,
    ),
    "drop temporary table rowcast_guard",
  ];
}

function guards(alteration: Alteration): string[] {
  const { to, addedColumns } = alteration;
  // The server would give each row a zero or an empty text.
  const unfilled = addedColumns
    .filter((column) => isRequired(column) && column.fill === undefined)
    .map(({ name }) => ({
      source: ddl.table(to),
      message: `${to.name} has rows, and no value for its new NOT NULL column ${name}`,
    }));
  return failIfAny([...conversionGuards(alteration, ddl, misfits), ...unfilled]);
}

export const tableDdl: TableDdl = {
  ddl,
  dropForeignKey: "drop foreign key",
  addForeignKey,
  disturbsForeignKeys: () => true,
  guards,
  alter,
  create,
};
