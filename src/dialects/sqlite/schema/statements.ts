import { RowcastError } from "../../../errors.ts";
import {
  columnNamed,
  parentsFirst,
  type SchemaColumn,
  type SchemaIndex,
  type SchemaTable,
  sameNames,
  type TableChange,
} from "../../../schema/schema-dialect.ts";
import { type Alteration, alterationOf } from "../../shared/schema/changes.ts";
import { conversionGuards, type Guard } from "../../shared/schema/conversions.ts";
import { converted, misfits } from "./conversions.ts";
import {
  columnDefinition,
  ddl,
  editedDefinition,
  hasOption,
  newDefinition,
  renamedDefinition,
} from "./definition.ts";
import { textLiteral } from "./types.ts";

/** Both do nothing inside a transaction, where the migrator has turned foreign keys off already. */
const [KEYS_OFF, KEYS_ON] = ["pragma foreign_keys = off", "pragma foreign_keys = on"];

function createIndexes(table: SchemaTable, indexes: readonly SchemaIndex[]): string[] {
  return indexes
    .filter(({ isConstraint }) => !isConstraint)
    .map((index) => index.definition ?? ddl.createIndex(table, index));
}

function create(table: SchemaTable): string[] {
  if (table.schema !== undefined && table.schema.toLowerCase() !== "main") {
    throw new RowcastError(
      "UNSUPPORTED",
      `The table ${table.name} cannot be planned in the attached database ${table.schema}. Connect to that file itself.`,
    );
  }
  const local = { ...table, schema: undefined };
  return [
    table.definition ?? newDefinition(local),
    ...createIndexes(local, table.indexes),
    ...table.attachments.map(({ sql }) => sql),
  ];
}

/** SQL has no way to raise an error but to break a constraint, whose name is then the message. */
function failIfAny({ message, source }: Guard): string[] {
  return [
    "drop table if exists temp.rowcast_guard",
    `create temp table rowcast_guard (found constraint ${ddl.name(message)} check (0))`,
    `insert into temp.rowcast_guard select 1 from ${source} limit 1`,
    "drop table temp.rowcast_guard",
  ];
}

/** With foreign keys on, DROP TABLE first deletes every row, and the deletes cascade. */
function cascadeGuard({ name }: SchemaTable): string[] {
  return failIfAny({
    message: `rebuilding ${name} needs foreign keys off: run it as a migration, or outside a transaction`,
    source: `pragma_foreign_keys, sqlite_schema child, pragma_foreign_key_list(child.name) link
  where foreign_keys and child.type = 'table' and link."table" = ${textLiteral(name)} collate nocase and link.on_delete not in ('NO ACTION', 'RESTRICT')`,
  });
}

/** What a column of the rebuilt table is given; undefined leaves it to its default. */
function copiedValue(column: SchemaColumn, from: SchemaTable): string | undefined {
  const old = columnNamed(from, column.name);
  if (column.computed) return undefined;
  if (old === undefined) return column.fill;
  const name = converted({ from: old, to: column }, ddl.name(column.name));
  return old.nullable && !column.nullable && column.fill !== undefined
    ? `coalesce(${name}, ${column.fill})`
    : name;
}

function copyRows({ from, to }: Alteration, copy: string): string {
  const pairs = to.columns
    .map((column) => [ddl.name(column.name), copiedValue(column, from)])
    .filter(([, value]) => value !== undefined);
  // Full-text indexes and the order of rows depend on the rowid.
  const hidesRowid = (table: SchemaTable): boolean =>
    hasOption(table, "rowid") || table.columns.some(({ name }) => name.toLowerCase() === "rowid");
  const keyMayBeRowid =
    to.primaryKey.length === 1 && /^integer$/i.test(columnNamed(to, to.primaryKey[0]!)!.sqlType);
  if (pairs.length === 0 || !(keyMayBeRowid || hidesRowid(from) || hidesRowid(to)))
    pairs.unshift(["rowid", "rowid"]);
  const [names, values] = [0, 1].map((side) => pairs.map((pair) => pair[side]).join(", "));
  return `insert into ${ddl.name(copy)} (${names})\n  select ${values} from ${ddl.table(from)}`;
}

/**
 * ALTER TABLE can change little, so the rows move to a new table. Whatever the rows can make fail comes
 * before the old table is dropped, or after the new one is whole.
 */
function rebuild(alteration: Alteration): string[] {
  const { from, to, addedIndexes, droppedColumns } = alteration;
  const table = ddl.table(to);
  const copy = `rowcast_new_${to.name}`;
  const definition = to.definition ?? editedDefinition(alteration);
  const keepsCounter =
    /\bautoincrement\b/i.test(definition) && to.columns.some(({ autoIncrement }) => autoIncrement);
  const counter = `insert into sqlite_sequence (name, seq) select ${textLiteral(copy)}, seq from sqlite_sequence where name = ${textLiteral(to.name)}`;
  const anyColumn = ddl.name(to.columns[0]!.name);
  return [
    ...conversionGuards(alteration, ddl, misfits).flatMap(failIfAny),
    renamedDefinition(definition, to.name, copy),
    ...(keepsCounter ? [counter] : []),
    copyRows(alteration, copy),
    KEYS_OFF,
    ...cascadeGuard(from),
    `drop table ${table}`,
    // Otherwise the rename fails on each view and trigger that uses the table which has just gone.
    "pragma legacy_alter_table = on",
    `alter table ${ddl.name(copy)} rename to ${table}`,
    "pragma legacy_alter_table = off",
    KEYS_ON,
    ...to.attachments.map(({ sql }) => sql),
    ...createIndexes(
      to,
      to.indexes.filter((index) => !addedIndexes.includes(index)),
    ),
    // A rename makes SQLite check that no view or trigger needs a column that is gone.
    ...(droppedColumns.length > 0 ? [`alter table ${table} rename column ${anyColumn} to ${anyColumn}`] : []),
    ...createIndexes(to, addedIndexes),
  ];
}

/** ADD COLUMN takes no other default. */
const CONSTANT = /^(?:[-+]?\d|x?'|true$|false$)/i;

/** The changes as ALTER TABLE, if it can make them all. */
export function alterInPlace(alteration: Alteration): string[] | undefined {
  const { from, to, addedColumns, droppedColumns, addedIndexes, droppedIndexes, addedForeignKeys } =
    alteration;
  const isOwnKey = (columns: readonly string[], column: SchemaColumn): boolean =>
    sameNames(columns, [column.name]);
  // Only in undoing our own change do we know that no constraint of the table names a column that goes.
  const isUndo = to.definition !== undefined;
  const isSimple = (column: SchemaColumn): boolean =>
    column.fill === undefined &&
    (column.defaultSql === undefined
      ? column.nullable
      : CONSTANT.test(column.defaultSql) && !movedKeys.some(({ columns }) => columns.includes(column.name)));
  const moved = isUndo ? droppedColumns : addedColumns;
  const movedKeys = [...addedForeignKeys, ...alteration.droppedForeignKeys];
  const isPossible =
    (isUndo ? addedColumns : droppedColumns).length === 0 &&
    moved.every(isSimple) &&
    alteration.changedColumns.length === 0 &&
    !alteration.keyChanged &&
    alteration.addedChecks.length + alteration.droppedChecks.length === 0 &&
    ![...addedIndexes, ...droppedIndexes].some(({ isConstraint }) => isConstraint) &&
    movedKeys.every(({ columns }) => moved.some((column) => isOwnKey(columns, column))) &&
    new Set(movedKeys.map(({ columns }) => columns[0])).size === movedKeys.length;
  if (!isPossible) return undefined;
  const alter = `alter table ${ddl.table(to)}`;
  return [
    ...droppedIndexes.map(({ name }) => `drop index ${ddl.name(name)}`),
    ...droppedColumns.map(({ name }) => `${alter} drop column ${ddl.name(name)}`),
    ...addedColumns.map((column) => {
      const key = addedForeignKeys.find(({ columns }) => isOwnKey(columns, column));
      return `${alter} add column ${columnDefinition(column, hasOption(from, "strict"), key)}`;
    }),
    ...createIndexes(to, addedIndexes),
  ];
}

export function statements(changes: readonly TableChange[]): string[] {
  const created = changes.flatMap(({ from, to }) => (from === undefined ? to! : []));
  const dropped = parentsFirst(changes.flatMap(({ from, to }) => (to === undefined ? from! : []))).reverse();
  const altered = parentsFirst(changes.flatMap(({ from, to }) => (from && to && from !== to ? to : [])));
  const drops = dropped.map((table) => `drop table ${ddl.table(table)}`);
  return [
    ...parentsFirst(created).flatMap(create),
    ...altered.flatMap((table) => {
      const alteration = alterationOf(changes.find(({ to }) => to === table)!.from!, table);
      return alterInPlace(alteration) ?? rebuild(alteration);
    }),
    // Tables that reference each other cannot be dropped in any order while foreign keys are on.
    ...(dropped.filter(({ foreignKeys }) => foreignKeys.length > 0).length > 1
      ? [KEYS_OFF, ...drops, KEYS_ON]
      : drops),
  ];
}
