import { applyRule, ruleOf } from "./calls.ts";
import { evaluate } from "./expressions.ts";
import { type Column, type From, mapValues, NO_FROM, type Scope } from "./scope.ts";
import {
  type Alias,
  identsOf,
  type JoinConstraint,
  kindOfNode,
  type TableFactor,
  type TableWithJoins,
  Undecided,
} from "./syntax-tree.ts";
import { asTable, columnsNamed, renamed, UNKNOWN_COLUMNS } from "./tables.ts";
import {
  certainly,
  coalesced,
  type Facts,
  ifTrue,
  makeValue,
  NO_FACTS,
  narrowed,
  newFact,
  orNull,
  rivalOf,
  union,
  type Value,
} from "./value.ts";

type JoinKind = "inner" | "left" | "right" | "full";

// biome-ignore format: a table
const JOIN_KINDS: Readonly<Record<string, JoinKind>> = {
  Join: "inner", Inner: "inner", CrossJoin: "inner", StraightJoin: "inner",
  Left: "left", LeftOuter: "left", Right: "right", RightOuter: "right", FullOuter: "full",
};

/** The columns of a FROM clause. `scope` is that of its query, still without tables. */
export function analyseFrom(items: readonly TableWithJoins[], scope: Scope, start = NO_FROM): From {
  return items.reduce((left, item) => {
    if (!scope.analysis.catalog.dialect.commaIsJoin) return beside(left, joinAll(item, NO_FROM, left, scope));
    return joinAll(item, left, NO_FROM, scope);
  }, start);
}

function beside(left: From, right: From): From {
  return {
    columns: [...left.columns, ...right.columns],
    tables: [...left.tables, ...right.tables],
    isOpen: left.isOpen || right.isOpen,
    mergesOuter: left.mergesOuter || right.mergesOuter,
  };
}

/** `start` takes part in the joins. `earlier` does not, and only a lateral subquery sees it. */
function joinAll({ relation, joins }: TableWithJoins, start: From, earlier: From, scope: Scope): From {
  let left = beside(start, analyseFactor(relation, beside(earlier, start), scope).from);
  for (const { relation: factor, join_operator } of joins) {
    const operator = kindOfNode(join_operator);
    const constraint = join_operator[operator]!;
    let kind = JOIN_KINDS[operator];
    if (kind === undefined) throw new Undecided(`there is no rule for ${operator} joins`);
    // The parser nests `a join b right join c on …` to the right, where the databases go from the left.
    if (
      factor.NestedJoin &&
      typeof constraint === "string" &&
      factor.NestedJoin.table_with_joins.joins.some(isOuter)
    )
      throw new Undecided("a join without ON comes before an outer join");
    const right = analyseFactor(factor, beside(earlier, left), scope);
    const on = typeof constraint === "string" ? undefined : constraint.On;
    const isOnTrue = (on?.Value?.value as { Boolean?: boolean } | undefined)?.Boolean === true;
    if (kind === "left" && right.hasRow && isOnTrue) kind = "inner";
    left = join(left, right.from, kind, constraint, scope);
  }
  return left;
}

function isOuter({ join_operator }: TableWithJoins["joins"][number]): boolean {
  return JOIN_KINDS[kindOfNode(join_operator)] !== "inner";
}

function analyseFactor(factor: TableFactor, earlier: From, scope: Scope): { from: From; hasRow?: boolean } {
  const { Table, Derived, NestedJoin } = factor;
  const { alias } = Object.values(factor)[0] as { alias?: Alias };
  if (Derived) {
    const rows = scope.analysis.query(
      Derived.subquery,
      Derived.lateral ? { ...scope, from: earlier } : scope,
    );
    return { from: asTable(renamed(rows, alias, scope), alias?.name), hasRow: rows.whyEmpty === undefined };
  }
  if (NestedJoin) {
    const from = joinAll(NestedJoin.table_with_joins, NO_FROM, earlier, scope);
    return { from: alias ? asTable(renamed(from, alias, scope), alias.name) : from };
  }
  const name = Table && identsOf(Table.name);
  const label = alias?.name ?? name?.at(-1);
  let source = name && !Table.args ? columnsNamed(name, scope) : UNKNOWN_COLUMNS;
  if (
    Table?.args &&
    !Table.with_ordinality &&
    name?.length === 1 &&
    ruleOf(name[0]!.value.toLowerCase(), scope) === "series"
  )
    source = {
      columns: [{ name: scope.analysis.catalog.fold(label!), value: makeValue([], { isPlain: true }) }],
    };
  return { from: asTable(renamed(source, alias, scope), label) };
}

function join(left: From, right: From, kind: JoinKind, constraint: JoinConstraint, scope: Scope): From {
  const shared = sharedNames(left, right, constraint, scope);
  let matched: Facts = NO_FACTS;
  if (typeof constraint !== "string" && constraint.On)
    matched = ifTrue(evaluate(constraint.On, { ...scope, from: beside(left, right) }));
  for (const name of shared)
    matched = union(
      matched,
      ifTrue(applyRule("=", [named(left, name).value, named(right, name).value], scope)),
    );

  const whereMatched = (value: Value): Value => ({
    ...narrowed(value, matched),
    unlessNull: union(value.unlessNull, matched),
  });

  // Both sides of a full join can be missing, but never in the same row.
  const unmatched = newFact();
  const side = (from: From, keepsAll: boolean, mayBeMissing: boolean, fact: string): From => {
    const kept = keepsAll ? from : mapValues(from, whereMatched);
    const names = from.tables.map(({ name }) => name.value).join(", ") || "a subquery";
    const cause = certainly(`the ${kind.toUpperCase()} JOIN may find no row of ${names}`, fact);
    return mayBeMissing ? mapValues(kept, (value) => orNull(value, cause)) : kept;
  };
  const keepsLeft = kind === "left" || kind === "full";
  const keepsRight = kind === "right" || kind === "full";
  const first = side(left, keepsLeft, keepsRight, rivalOf(unmatched));
  const second = side(right, keepsRight, keepsLeft, unmatched);
  const both = beside(first, second);
  if (shared.length === 0) return both;
  const columns = mergeColumns(first, second, shared, kind, scope);
  return { ...both, columns, mergesOuter: both.mergesOuter || keepsRight };
}

function sharedNames(left: From, right: From, constraint: JoinConstraint, scope: Scope): string[] {
  if (constraint !== "Natural") {
    const names = constraint === "None" ? [] : (constraint.Using ?? []);
    return names.map((name) => scope.analysis.catalog.fold(identsOf(name).at(-1)!));
  }
  const [first, second] = [left, right].map(({ columns, isOpen }) => {
    if (isOpen || columns.some(({ name }) => name === undefined))
      throw new Undecided("the columns of a NATURAL JOIN are not known");
    return columns.filter(({ isHidden }) => !isHidden).map(({ name }) => name!);
  });
  return first!.filter((name) => second!.includes(name));
}

function named({ columns }: From, name: string): Column {
  const found = columns.filter((column) => column.name === name);
  if (found.length !== 1) throw new Undecided(`the joined column ${name} could not be traced`);
  return found[0]!;
}

/** The columns of a join in which each shared name appears once. */
function mergeColumns(
  left: From,
  right: From,
  shared: readonly string[],
  kind: JoinKind,
  scope: Scope,
): Column[] {
  const merge = (name: string): Column => {
    if (kind !== "full") return named(kind === "right" ? right : left, name);
    return { name, value: coalesced([named(left, name).value, named(right, name).value]) };
  };
  const isShared = ({ name }: Column): boolean => shared.includes(name!);
  const others = ({ columns }: From): Column[] => columns.filter((column) => !isShared(column));
  const { usingOrder } = scope.analysis.catalog.dialect;
  if (usingOrder === "in place")
    return [
      ...left.columns.map((column) => (isShared(column) ? merge(column.name!) : column)),
      ...others(right),
    ];
  if (usingOrder === "list") return [...shared.map(merge), ...others(left), ...others(right)];
  const [outer, inner] = kind === "right" ? [right, left] : [left, right];
  return [
    ...outer.columns.filter(isShared).map(({ name }) => merge(name!)),
    ...others(outer),
    ...others(inner),
  ];
}
