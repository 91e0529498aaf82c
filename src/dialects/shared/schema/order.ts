import {
  parentsFirst,
  type SchemaForeignKey,
  type SchemaTable,
  sameNames,
  sameTable,
  type TableChange,
} from "../../../schema/schema-dialect.ts";
import { type Alteration, alterationOf, type ColumnChange, type StandardDdl } from "./changes.ts";

/** The DDL of a database that alters tables in place, and keeps foreign keys valid at every step. */
export interface TableDdl {
  readonly ddl: StandardDdl;
  /** The words of ALTER TABLE that come before a foreign key's name. */
  readonly dropForeignKey: string;
  addForeignKey(table: SchemaTable, key: SchemaForeignKey): string;
  /** Whether a foreign key on or to the column must be out of the way for this change. */
  disturbsForeignKeys(change: ColumnChange): boolean;
  /** Statements that change nothing, and fail where the alteration would lose or make up a value. */
  guards(alteration: Alteration): string[];
  /** All but its foreign keys. */
  alter(alteration: Alteration): string[];
  create(table: SchemaTable, foreignKeys: readonly SchemaForeignKey[]): string[];
}

/** Whether an alteration takes away a column or an index that one end of a foreign key may rest on. */
function disturbs(alteration: Alteration, columns: readonly string[], tables: TableDdl): boolean {
  const { from, changedColumns, droppedColumns, addedColumns, droppedIndexes, keyChanged } = alteration;
  const changed = changedColumns.filter(tables.disturbsForeignKeys).map(({ to }) => to);
  const lost = [...droppedIndexes.map((index) => index.columns), keyChanged ? from.primaryKey : []];
  return (
    [...changed, ...droppedColumns, ...addedColumns].some(({ name }) => columns.includes(name)) ||
    lost.some((indexed) => columns.every((name) => indexed.slice(0, columns.length).includes(name)))
  );
}

/** The statements for all changes: guards first and dropped tables last, since not all DDL rolls back. */
export function orderedStatements(changes: readonly TableChange[], tables: TableDdl): string[] {
  const { ddl } = tables;
  const created = parentsFirst(changes.flatMap(({ from, to }) => (from === undefined ? to! : [])));
  const dropped = parentsFirst(changes.flatMap(({ from, to }) => (to === undefined ? from! : []))).reverse();
  const altered = changes.flatMap(({ from, to }) =>
    from && to && from !== to ? alterationOf(from, to) : [],
  );
  const isDisturbed = (child: SchemaTable, key: SchemaForeignKey): boolean =>
    altered.some(
      (each) =>
        (sameTable(each.to, child) && disturbs(each, key.columns, tables)) ||
        (sameTable(each.to, key.target) && disturbs(each, key.references, tables)),
    );
  const stays = (key: SchemaForeignKey, other: SchemaTable): boolean =>
    other.foreignKeys.includes(key) && !isDisturbed(other, key);
  const placeOf = (list: readonly SchemaTable[], { target }: SchemaForeignKey): number =>
    list.findIndex((each) => sameTable(each, target));
  /** Its parent is whole by the time that the table is created. */
  const isInline = (key: SchemaForeignKey, table: SchemaTable): boolean =>
    sameTable(key.target, table)
      ? sameNames(key.references, table.primaryKey)
      : placeOf(created, key) < created.indexOf(table);
  const goesWithTable = (key: SchemaForeignKey, table: SchemaTable): boolean =>
    !isDisturbed(table, key) && placeOf(dropped.slice(0, dropped.indexOf(table)), key) < 0;

  return [
    ...altered.flatMap(tables.guards),
    ...changes.flatMap(({ from, to }) =>
      (from?.foreignKeys ?? [])
        .filter((key) => !(to ? stays(key, to) : goesWithTable(key, from!)))
        .map(({ name }) => `alter table ${ddl.table(from!)} ${tables.dropForeignKey} ${ddl.name(name!)}`),
    ),
    ...altered.flatMap(tables.alter),
    ...created.flatMap((table) =>
      tables.create(
        table,
        table.foreignKeys.filter((key) => isInline(key, table)),
      ),
    ),
    ...changes.flatMap(({ from, to }) =>
      (to?.foreignKeys ?? [])
        .filter((key) => !(from ? stays(key, from) : isInline(key, to!)))
        .map((key) => tables.addForeignKey(to!, key)),
    ),
    ...dropped.map((table) => `drop table ${ddl.table(table)}`),
  ];
}
