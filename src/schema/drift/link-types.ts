import { listNames } from "../../base/names.ts";
import { columnNamed, type SchemaColumn, type SchemaForeignKey, sameTable } from "../schema-dialect.ts";
import type { Comparison, Draft } from "./draft.ts";
import { fits } from "./kinds.ts";
import type { Link } from "./links.ts";

type Ends = Pick<Link, "child" | "columns" | "parent" | "references">;

/** A referencing column as it should be, and the column that it references. */
interface Pair {
  readonly column: SchemaColumn;
  readonly referenced: SchemaColumn;
}

function keepsType({ from }: Draft, { name, sqlType }: SchemaColumn): boolean {
  return from !== undefined && columnNamed(from, name)?.sqlType === sqlType;
}

/** A new column takes its parent's type if its properties allow, and an old one only where the database insists. */
function aligned({ dialect }: Comparison, child: Draft, { column, referenced }: Pair): SchemaColumn {
  const isNew = child.from === undefined || !columnNamed(child.from, column.name);
  if (!isNew && !dialect.strictForeignKeys && dialect.canReference(column, referenced)) return column;
  const takesType = child.claimsOn(column.name).every(({ type }) => fits(type, referenced, dialect));
  const { sqlType, kind } = takesType ? referenced : column;
  const collation = kind.name === "text" ? referenced.collation : undefined;
  return sqlType === column.sqlType && collation === column.collation
    ? column
    : { ...column, sqlType, kind, collation };
}

/** A foreign key's pairs of columns, but for those that it joins already and that do not change. */
function unsettledPairs(comparison: Comparison, ends: Ends, key: SchemaForeignKey | undefined): Pair[] {
  const { child, columns, parent, references } = ends;
  const isOld = key !== undefined && child.from?.foreignKeys.includes(key);
  return columns.flatMap((name, at) => {
    const column = columnNamed(child.table, name)!;
    const referenced = columnNamed(parent.table, references[at]!);
    if (referenced === undefined || (isOld && keepsType(child, column) && keepsType(parent, referenced)))
      return [];
    return { column: aligned(comparison, child, { column, referenced }), referenced };
  });
}

/** Why the database would refuse a foreign key between these columns, if it would. */
export function mismatchOf(
  comparison: Comparison,
  ends: Ends,
  key: SchemaForeignKey | undefined,
): string | undefined {
  const pair = unsettledPairs(comparison, ends, key).find(
    ({ column, referenced }) => !comparison.dialect.canReference(column, referenced),
  );
  if (pair === undefined) return undefined;
  const typeOf = (draft: Draft, { name, sqlType }: SchemaColumn): string =>
    `${draft.name}.${name} is ${sqlType}`;
  return `${typeOf(ends.child, pair.column)}, and ${typeOf(ends.parent, pair.referenced)}`;
}

/** Makes referencing columns follow the types that they reference. A foreign key whose ends have parted is dropped. */
export function alignTypes(comparison: Comparison, child: Draft): void {
  for (const key of child.table.foreignKeys) {
    const parent = comparison.drafts.find(({ table }) => sameTable(table, key.target));
    if (parent === undefined) continue;
    const ends = { child, columns: key.columns, parent, references: key.references };
    const mismatch = mismatchOf(comparison, ends, key);
    if (mismatch !== undefined) {
      child.change({ foreignKeys: child.table.foreignKeys.filter((each) => each !== key) });
      comparison.notes.push(
        `The foreign key from ${child.name} (${listNames(key.columns)}) to ${parent.name} is dropped: ${mismatch}.`,
      );
      continue;
    }
    for (const { column } of unsettledPairs(comparison, ends, key))
      if (!child.table.columns.includes(column)) child.changeColumn(column.name, column);
  }
}
