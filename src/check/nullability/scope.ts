import type { Catalog } from "./catalog.ts";
import { type Ident, type Query, Undecided } from "./syntax-tree.ts";
import { type Facts, type NullCause, narrowed, union, unknownValue, type Value } from "./value.ts";

export interface Column {
  /** Folded. Undefined for an expression without an alias, which each database names in its own way. */
  readonly name: string | undefined;
  readonly value: Value;
  /** `*` leaves it out. */
  readonly isHidden?: boolean | undefined;
}

export interface Columns {
  readonly columns: readonly Column[];
  /** There may be more columns than those listed, as for a function in FROM. */
  readonly isOpen?: boolean | undefined;
}

/** What a query gives. */
export interface Rows extends Columns {
  /** Why it may give no row; undefined if it always gives one. */
  readonly whyEmpty: NullCause | undefined;
}

/** What a FROM clause gives: the columns that bare names and `*` reach, and those of each named table. */
export interface From extends Columns {
  readonly tables: readonly (Columns & { readonly name: Ident })[];
  /** An outer join has merged columns by USING. */
  readonly mergesOuter?: boolean | undefined;
}

export const NO_FROM: From = { columns: [], tables: [] };

export interface Cte {
  readonly name: Ident;
  /** Each mention has rows of its own, and so facts of its own. */
  rows(): Rows;
}

/** What the analysis of one statement shares. */
export interface Analysis {
  readonly catalog: Catalog;
  query(query: Query, outer: Scope): Rows;
  /** Counts the calls of functions that have no rule, since one may return any number of rows. */
  unknownCalls: number;
}

/** What names mean, and what is known to be false, at one place in a statement. */
export interface Scope {
  readonly analysis: Analysis;
  /** Tells one SELECT from another. */
  readonly id: string;
  readonly from: From;
  readonly ruledOut: Facts;
  readonly outer?: Scope | undefined;
  /** The innermost first. */
  readonly ctes: readonly Cte[];
  readonly defaultSchema?: string | undefined;
  /** The aliases of the select list, with their values once those are known. */
  readonly aliases?: ReadonlyMap<string, Value | undefined>;
  /** In a query that aggregates: where the arguments of aggregates are read, and why a group may have no row. */
  readonly group?: { readonly rows: Scope; readonly whyEmpty: NullCause | undefined } | undefined;
  /** Inside a CASE: what is false of every row, and not only of the one that took this branch. */
  readonly ruledOutOfAll?: Facts | undefined;
  /** A window of the WINDOW clause may have a frame with no row. */
  readonly hasEmptyFrames?: boolean;
  /** Is told whether each name that is looked up here belongs to this query. */
  readonly onName?: (isOwn: boolean) => void;
}

/** Whether there is a table here or in an outer query, whose columns a subquery could read. */
export function isCorrelated(scope: Scope | undefined): boolean {
  return (
    scope !== undefined &&
    (scope.from.columns.length > 0 || scope.from.isOpen === true || isCorrelated(scope.outer))
  );
}

export function assuming(scope: Scope, ruledOut: Facts): Scope {
  return { ...scope, ruledOut: union(scope.ruledOut, ruledOut) };
}

export function mapValues(from: From, change: (value: Value) => Value): From {
  // A column is listed twice, and must still be one value afterwards.
  const changed = new Map<Value, Value>();
  const map = <T extends Columns>(holder: T): T => ({
    ...holder,
    columns: holder.columns.map((column) => {
      if (!changed.has(column.value)) changed.set(column.value, change(column.value));
      return { ...column, value: changed.get(column.value)! };
    }),
  });
  return { ...map(from), tables: from.tables.map(map) };
}

export function narrowedFrom(from: From, ruledOut: Facts): From {
  return ruledOut.size === 0 ? from : mapValues(from, (value) => narrowed(value, ruledOut));
}

export function isSameTable({ analysis: { catalog } }: Scope, first: Ident, second: Ident): boolean {
  if (catalog.fold(first) !== catalog.fold(second)) return false;
  if (catalog.dialect.tableCaseMayMatter && first.value !== second.value)
    throw new Undecided(`${first.value} and ${second.value} are one table only on some servers`);
  return true;
}

/** The value of a column's name, which may be qualified. */
export function resolve(path: readonly Ident[], scope: Scope): Value {
  const name = scope.analysis.catalog.fold(path.at(-1)!);
  const qualifier = path.at(-2);
  const untraced = (): Value =>
    unknownValue(`${path.map(({ value }) => value).join(".")} could not be traced`);
  for (let at: Scope | undefined = scope; at !== undefined; at = at.outer) {
    const { from, aliases } = at;
    const holders = qualifier
      ? from.tables.filter((table) => isSameTable(scope, table.name, qualifier))
      : [from];
    const columns = holders.flatMap((holder) => holder.columns);
    const found = columns.filter((column) => column.name === name);
    const isAlias = !qualifier && aliases?.has(name) === true;
    const mayBeUnlisted =
      holders.some(({ isOpen }) => isOpen) || columns.some((each) => each.name === undefined);
    const isHere = found.length > 0 || isAlias || mayBeUnlisted;
    at.onName?.(found.length > 0);
    if (!isHere) continue;
    const alias = isAlias ? aliases!.get(name) : undefined;
    if (found.length === 0) return (!mayBeUnlisted && alias) || untraced();
    // In HAVING, databases disagree on whether an alias or a column of that name is meant.
    const isAmbiguous = found.length > 1 || holders.length > 1 || (alias && alias.id !== found[0]!.value.id);
    return isAmbiguous ? untraced() : found[0]!.value;
  }
  return untraced();
}
