import type { KnownRelation } from "./catalog.ts";
import { type Column, type Columns, type From, isSameTable, NO_FROM, type Scope } from "./scope.ts";
import { type Alias, type Ident, Undecided } from "./syntax-tree.ts";
import { makeValue, NO_FACTS, newFact, orNull, perhaps, unknownValue, type Value } from "./value.ts";

export const UNKNOWN_COLUMNS: Columns = { columns: [], isOpen: true };

/** The columns of the CTE, view or table that a name means. */
export function columnsNamed(name: readonly Ident[], scope: Scope): Columns {
  const cte = name.length === 1 && scope.ctes.find((each) => isSameTable(scope, each.name, name[0]!));
  if (cte) return cte.rows();
  const relation = scope.analysis.catalog.find(name, scope.defaultSchema);
  return relation ? columnsOf(relation, name.at(-1)!.value, scope) : UNKNOWN_COLUMNS;
}

export function columnsOf(relation: KnownRelation, label: string, scope: Scope): Columns {
  const table = newFact();
  const computed = relation.view && viewValues(relation, label, scope);
  return {
    columns: relation.columns.map(({ name, whyNull, isDoubtful, isPlain, isHidden }, at): Column => {
      const causes = whyNull
        ? [{ facts: [], reason: `${label}.${name} ${whyNull}`, isCertain: !isDoubtful, table }]
        : [];
      const value = computed?.[at] ?? makeValue(causes, { isPlain });
      return { name: scope.analysis.catalog.dialect.foldName(name, true), value, isHidden };
    }),
  };
}

/** What the catalog says of a view's columns is not to be trusted, so its query is analysed like any other. */
function viewValues({ query, view, columns }: KnownRelation, label: string, { analysis }: Scope): Value[] {
  const visible = columns.filter(({ isHidden }) => !isHidden);
  try {
    if (query === undefined) throw new Undecided("its definition could not be read or parsed");
    const scope = {
      analysis,
      id: newFact(),
      from: NO_FROM,
      ruledOut: NO_FACTS,
      ctes: [],
      defaultSchema: view!.schema,
    };
    const rows = analysis.query(query, scope);
    if (rows.isOpen || rows.columns.length !== visible.length)
      throw new Undecided("its columns could not be traced");
    const stale = perhaps(`${label} is materialized, so its rows may be older than the constraints`);
    return rows.columns.map(({ value }) => (view!.isMaterialized ? orNull(value, stale) : value));
  } catch (error) {
    if (!(error instanceof Undecided)) throw error;
    return visible.map(() => unknownValue(`in the view ${label}, ${error.message}`));
  }
}

/** The columns under the names that an alias lists for them. */
export function renamed<T extends Columns>(source: T, alias: Alias | undefined, scope: Scope): T {
  if (!alias?.columns.length) return source;
  const names = alias.columns.map(({ name }) => scope.analysis.catalog.fold(name));
  if (source.isOpen) {
    const columns = names.map((name) => ({ name, value: unknownValue(`${name} could not be traced`) }));
    return { ...source, columns };
  }
  return {
    ...source,
    columns: source.columns.map((column, at) => ({ ...column, name: names[at] ?? column.name })),
  };
}

export function asTable({ columns, isOpen }: Columns, name: Ident | undefined): From {
  return { columns, isOpen, tables: name ? [{ name, columns, isOpen }] : [] };
}
