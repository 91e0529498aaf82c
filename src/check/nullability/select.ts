import { aggregatesIn, isAggregate, mayBeEmpty } from "./calls.ts";
import { evaluate, inspect } from "./expressions.ts";
import { analyseFrom } from "./joins.ts";
import {
  assuming,
  type Column,
  type Columns,
  isSameTable,
  mapValues,
  NO_FROM,
  narrowedFrom,
  type Rows,
  type Scope,
} from "./scope.ts";
import { type Expr, identsOf, type Select, type SelectItem, Undecided } from "./syntax-tree.ts";
import {
  certainly,
  ifTrue,
  type NullCause,
  narrowed,
  newFact,
  orNull,
  perhaps,
  type Value,
} from "./value.ts";

export const NO_ROW = certainly("a subquery may find no row");
const SUBTOTAL = "ROLLUP, CUBE or GROUPING SETS puts NULL in the rows of totals";

/** The scope of a query inside another, before its FROM is read. */
export function innerScope(outer: Scope): Scope {
  const { analysis, ruledOut, ctes, defaultSchema } = outer;
  return { analysis, id: newFact(), from: NO_FROM, ruledOut, outer, ctes, defaultSchema };
}

/** The scope of the rows that pass a WHERE or a HAVING. */
export function filtered(scope: Scope, condition: Expr | undefined): Scope {
  return condition ? assuming(scope, ifTrue(evaluate(condition, scope))) : scope;
}

export function analyseSelect(select: Select, orderBy: unknown, outer: Scope): Rows {
  const { analysis } = outer;
  const { projection, having } = select;
  const aliasNames = projection.map(
    ({ ExprWithAlias }) => ExprWithAlias && analysis.catalog.fold(ExprWithAlias.alias),
  );
  const start: Scope = {
    ...innerScope(outer),
    aliases: new Map(aliasNames.flatMap((name) => (name === undefined ? [] : [[name, undefined]]))),
    hasEmptyFrames: select.named_window.some(([, { WindowSpec }]) => WindowSpec && mayBeEmpty(WindowSpec)),
  };
  const rows = filtered({ ...start, from: analyseFrom(select.from, start) }, select.selection);
  const aggregates = aggregatesIn([projection, having, orderBy, select.named_window], rows);
  const { scope, isOneGroup, doubt } = grouped(select, aggregates.length > 0, rows);

  const unknownCallsBefore = analysis.unknownCalls;
  let result = project(projection, scope, doubt);
  const mayDropRows = analysis.unknownCalls > unknownCallsBefore;
  if (having) {
    const aliases = new Map(
      [...start.aliases!.keys()].map((name) => {
        const found = result.columns.filter((column) => column.name === name);
        return [name, found.length === 1 ? found[0]!.value : undefined];
      }),
    );
    const passed = ifTrue(evaluate(having, { ...scope, aliases }));
    // With a doubt, HAVING may repeat a grouped expression, whose value is then not what its parts say.
    if (!doubt) result = narrowedFrom({ ...result, tables: [] }, passed);
  }
  inspect(orderBy, scope);
  const hasRow = !having && (isOneGroup || (select.from.length === 0 && !select.selection && !scope.group));
  const ifUnknown = mayDropRows ? perhaps("a function in a subquery may return no row") : undefined;
  return { ...result, whyEmpty: hasRow ? ifUnknown : NO_ROW };
}

interface Grouping {
  /** Where the select list and HAVING are read. */
  readonly scope: Scope;
  readonly isOneGroup?: boolean;
  /** Applies to every result but an aggregate's. */
  readonly doubt?: NullCause | undefined;
}

function grouped({ group_by, having }: Select, hasAggregates: boolean, rows: Scope): Grouping {
  if (group_by.Expressions === undefined) throw new Undecided("there is no rule for GROUP BY ALL");
  const [items, modifiers] = group_by.Expressions;
  const afterWhere = narrowedFrom(rows.from, rows.ruledOut);
  // What WHERE rules out says nothing about a row that is made from no rows.
  const base = { ...rows, ruledOut: rows.outer!.ruledOut };
  if (items.length === 0) {
    if (!hasAggregates) return { scope: rows, isOneGroup: false };
    const fact = newFact();
    const whyEmpty = certainly("an aggregate without GROUP BY gives NULL when there are no rows", fact);
    const bare = certainly(
      "a column beside an aggregate without GROUP BY is NULL when there are no rows",
      fact,
    );
    const from = mapValues(afterWhere, (value) => orNull(value, bare));
    return { scope: { ...base, from, group: { rows, whyEmpty } }, isOneGroup: !having };
  }
  const setsOf = (item: Expr): readonly (readonly Expr[])[] | undefined => {
    const call = item.Function;
    if (call && /^(?:rollup|cube)$/i.test(identsOf(call.name)[0]!.value))
      return [call.args.List?.args.flatMap(({ Unnamed }) => Unnamed?.Expr ?? []) ?? []];
    return item.Rollup ?? item.Cube ?? item.GroupingSets ?? (item.Tuple?.length === 0 ? [] : undefined);
  };
  const always = modifiers.length > 0 ? [] : items.filter((item) => setsOf(item) === undefined);
  if (always.length === items.length) return { scope: { ...rows, group: { rows, whyEmpty: undefined } } };

  const columnIds = new Set(
    [rows.from, ...rows.from.tables].flatMap(({ columns }) => columns.map(({ value }) => value.id)),
  );
  const idsOf = (exprs: readonly Expr[]): string[] => exprs.map((expr) => evaluate(expr, rows).id);
  const kept = idsOf(always);
  const totalled = idsOf(
    items.filter((item) => !always.includes(item)).flatMap((item) => setsOf(item)?.flat() ?? item),
  );
  const from = mapValues(afterWhere, (value) =>
    kept.includes(value.id) ? value : orNull(value, certainly(SUBTOTAL)),
  );
  const grandTotal = (modifiers.length > 0 ? perhaps : certainly)("the grand total of no rows is NULL");
  return {
    scope: { ...base, from, group: { rows, whyEmpty: always.length > 0 ? undefined : grandTotal } },
    // An expression that is grouped by becomes NULL as a whole, whatever its parts are.
    doubt: totalled.every((id) => columnIds.has(id)) ? undefined : perhaps(SUBTOTAL),
  };
}

/** The columns of a select list or of RETURNING. */
export function project(items: readonly SelectItem[], scope: Scope, doubt?: NullCause): Columns {
  const doubted = (value: Value): Value => (doubt ? orNull(value, doubt) : value);
  let isOpen = false;
  const columns = items.flatMap((item): Column[] => {
    const expr = item.UnnamedExpr ?? item.ExprWithAlias?.expr;
    if (expr === undefined) {
      const source = starSource(item, scope);
      isOpen ||= source.isOpen === true;
      return source.columns
        .filter(({ isHidden }) => !isHidden)
        .map(({ name, value }) => ({ name, value: doubted(narrowed(value, scope.ruledOut)) }));
    }
    const alias = item.ExprWithAlias?.alias;
    if (alias && !alias.quote_style && /^isnull$/i.test(alias.value))
      throw new Undecided("the parser takes ISNULL for an alias");
    const ident = alias ?? columnNameOf(expr);
    const value = evaluate(expr, scope);
    const isTotal = expr.Function && isAggregate(expr.Function, scope);
    return [{ name: ident && scope.analysis.catalog.fold(ident), value: isTotal ? value : doubted(value) }];
  });
  return { columns, isOpen };
}

function columnNameOf(expr: Expr): Expr["Identifier"] {
  const inner = expr.Nested ?? expr.Collate?.expr;
  return inner ? columnNameOf(inner) : (expr.Identifier ?? expr.CompoundIdentifier?.at(-1));
}

function starSource({ Wildcard, QualifiedWildcard }: SelectItem, scope: Scope): Columns {
  if (Wildcard) return scope.from;
  const name = QualifiedWildcard?.[0].ObjectName;
  const tables = name
    ? scope.from.tables.filter((table) => isSameTable(scope, table.name, identsOf(name).at(-1)!))
    : [];
  // Where USING leaves its columns in place, `t.*` may show the merged ones.
  const mayBeMerged = scope.from.mergesOuter && scope.analysis.catalog.dialect.usingOrder === "in place";
  if (tables.length !== 1 || mayBeMerged) throw new Undecided("the columns of a * could not be traced");
  return tables[0]!;
}
