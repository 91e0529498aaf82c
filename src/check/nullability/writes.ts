import type { KnownRelation } from "./catalog.ts";
import { evaluate } from "./expressions.ts";
import { analyseFrom } from "./joins.ts";
import { type Columns, type From, mapValues, narrowedFrom, type Scope } from "./scope.ts";
import { filtered, innerScope, project } from "./select.ts";
import {
  type Delete,
  type Ident,
  type Insert,
  identsOf,
  type ObjectName,
  type TableWithJoins,
  Undecided,
  type Update,
} from "./syntax-tree.ts";
import { asTable, columnsOf } from "./tables.ts";
import { causesInOtherRows, makeValue, perhaps, type Value } from "./value.ts";

interface Written {
  readonly relation: KnownRelation;
  /** Gives the table's columns as the schema has them, with new facts each time. */
  columns(): From;
}

function writtenTable(name: ObjectName | undefined, alias: Ident | undefined, scope: Scope): Written {
  const idents = name ? identsOf(name) : [];
  const relation = name && scope.analysis.catalog.find(idents, undefined);
  if (relation === undefined) throw new Undecided("the table that is written could not be traced");
  if (relation.view || relation.hasRules)
    throw new Undecided("a trigger or a rule may decide what a write to this table or view returns");
  const table = idents.at(-1)!;
  return { relation, columns: () => asTable(columnsOf(relation, table.value, scope), alias ?? table) };
}

function soleTable(items: readonly TableWithJoins[] | undefined, scope: Scope): Written {
  const table = items?.length === 1 && items[0]!.joins.length === 0 ? items[0]!.relation.Table : undefined;
  return writtenTable(table?.name, table?.alias?.name, scope);
}

/** A column after a write: the schema's, unless it allows NULL and what was stored in it is known. */
function afterWrite(
  { relation, columns }: Written,
  given: (name: string) => Value | undefined,
  scope: Scope,
): From {
  const from = columns();
  const { shadowed } = scope.analysis.catalog.customizations;
  const changes =
    relation.hasTriggers || shadowed.has("cast")
      ? [perhaps("a trigger or a cast may change what is stored")]
      : [];
  return mapValues(from, (value) => {
    const at = from.columns.findIndex((column) => column.value === value);
    const stored =
      value.causes.length > 0 && !relation.columns[at]!.isComputed && given(from.columns[at]!.name!);
    return stored
      ? makeValue([...causesInOtherRows([stored]), ...changes], { isPlain: value.isPlain })
      : value;
  });
}

const columnName = (name: ObjectName, scope: Scope): string =>
  scope.analysis.catalog.fold(identsOf(name).at(-1)!);

export function analyseInsert(insert: Insert, outer: Scope): Columns {
  const scope = innerScope(outer);
  const table = writtenTable(insert.table.TableName, insert.table_alias?.alias, scope);
  const keepsValues = insert.on === undefined || insert.on.OnConflict?.action === "DoNothing";
  const source = keepsValues && insert.source ? scope.analysis.query(insert.source, outer) : undefined;
  const names = insert.columns.map((name) => columnName(name, scope));
  const given = (name: string): Value | undefined =>
    source?.isOpen || names.indexOf(name) !== names.lastIndexOf(name)
      ? undefined
      : source?.columns[names.indexOf(name)]?.value;
  return project(insert.returning ?? [], { ...scope, from: afterWrite(table, given, scope) });
}

export function analyseUpdate(update: Update, outer: Scope): Columns {
  const start = innerScope(outer);
  const table = soleTable([update.table], start);
  const old = table.columns();
  const before = filtered(withOthers(old, update.from?.AfterSet, start), update.selection);
  const values = new Map<string | undefined, Value | undefined>(
    narrowedFrom(old, before.ruledOut).columns.map(({ name, value }) => [name, value]),
  );
  for (const { target, value } of update.assignments) {
    if (target.ColumnName) values.set(columnName(target.ColumnName, start), evaluate(value, before));
    for (const name of target.Tuple ?? []) values.set(columnName(name, start), undefined);
  }
  // WHERE spoke of the old row, so the new one takes its place with facts of its own.
  const now = afterWrite(table, (name) => values.get(name), start);
  const from = {
    ...before.from,
    columns: [...now.columns, ...before.from.columns.slice(old.columns.length)],
    tables: [...now.tables, ...before.from.tables.slice(1)],
  };
  return project(update.returning ?? [], { ...before, from });
}

export function analyseDelete({ from, using, selection, returning }: Delete, outer: Scope): Columns {
  const start = innerScope(outer);
  const table = soleTable(from.WithFromKeyword, start);
  return project(returning ?? [], filtered(withOthers(table.columns(), using, start), selection));
}

function withOthers(table: From, items: readonly TableWithJoins[] | undefined, scope: Scope): Scope {
  const others = analyseFrom(items ?? [], scope);
  const columns = [...table.columns, ...others.columns];
  return { ...scope, from: { ...others, columns, tables: [...table.tables, ...others.tables] } };
}
