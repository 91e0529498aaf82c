import type { Catalog } from "./catalog.ts";
import { evaluate } from "./expressions.ts";
import {
  type Analysis,
  type Columns,
  type Cte,
  isCorrelated,
  isSameTable,
  NO_FROM,
  type Rows,
  type Scope,
} from "./scope.ts";
import { analyseSelect, innerScope, NO_ROW } from "./select.ts";
import {
  type Alias,
  kindOfNode,
  type ParsedStatement,
  type Query,
  type QueryBody,
  tableNamesIn,
  Undecided,
} from "./syntax-tree.ts";
import { renamed } from "./tables.ts";
import {
  arePlain,
  causesInOtherRows,
  causesOf,
  mainCause,
  makeValue,
  NO_FACTS,
  newFact,
  unlessAnyNull,
  type Value,
} from "./value.ts";
import { analyseDelete, analyseInsert, analyseUpdate } from "./writes.ts";

/** A CTE or a view is analysed at each mention, so these bound the work on those that multiply. */
const MOST_QUERIES = 2000;
const DEEPEST_NESTING = 100;

/** The columns of a statement whose tables the catalog has loaded. Throws {@link Undecided} for what it does not know. */
export function analyseStatement(statement: ParsedStatement, catalog: Catalog): Columns {
  let count = 0;
  let depth = 0;
  const analysis: Analysis = {
    catalog,
    unknownCalls: 0,
    query(query, outer) {
      if (++count > MOST_QUERIES || depth >= DEEPEST_NESTING)
        throw new Undecided("there are too many subqueries");
      depth++;
      try {
        const rows = analyseBody(query.body, query.order_by, withCtes(query, outer));
        return query.limit_clause || query.fetch ? { ...rows, whyEmpty: NO_ROW } : rows;
      } finally {
        depth--;
      }
    },
  };
  return statementColumns(statement, {
    analysis,
    id: newFact(),
    from: NO_FROM,
    ruledOut: NO_FACTS,
    ctes: [],
  });
}

function statementColumns(statement: ParsedStatement, scope: Scope): Columns {
  if (statement.Query) return scope.analysis.query(statement.Query, scope);
  if (statement.Insert) return analyseInsert(statement.Insert, scope);
  if (statement.Update) return analyseUpdate(statement.Update, scope);
  if (statement.Delete) return analyseDelete(statement.Delete, scope);
  throw new Undecided(`there is no rule for ${kindOfNode(statement)} statements`);
}

function analyseBody(body: QueryBody, orderBy: unknown, scope: Scope): Rows {
  if (body.Select) return analyseSelect(body.Select, orderBy, scope);
  if (body.Query) return scope.analysis.query(body.Query, scope);
  if (body.Values) {
    const rows = body.Values.rows.map(({ content }): Rows => {
      const row = innerScope(scope);
      return {
        columns: content.map((expr) => ({ name: undefined, value: evaluate(expr, row) })),
        whyEmpty: undefined,
      };
    });
    return unionOf(rows, isCorrelated(scope));
  }
  if (body.SetOperation) {
    const { op, left, right } = body.SetOperation;
    const [first, second] = [left, right].map((side) => analyseBody(side, undefined, scope)) as [Rows, Rows];
    if (op === "Union") return unionOf([first, second], isCorrelated(scope));
    const columns = first.columns.map((column, at) => {
      const isNeverNull =
        op === "Intersect" &&
        !first.isOpen &&
        !second.isOpen &&
        second.columns[at]?.value.causes.length === 0;
      return isNeverNull ? { ...column, value: { ...column.value, causes: [] } } : column;
    });
    return { ...first, columns, whyEmpty: NO_ROW };
  }
  const write = body.Insert ?? body.Update ?? body.Delete;
  if (write === undefined) throw new Undecided(`there is no rule for ${kindOfNode(body)} queries`);
  return { ...statementColumns(write, scope), whyEmpty: NO_ROW };
}

/** A row comes from one branch, and the facts of the others are false of it, unless the branches may share facts. */
function unionOf(branches: readonly Rows[], mayShareFacts: boolean): Rows {
  const { columns } = branches[0]!;
  if (branches.some((branch) => branch.isOpen || branch.columns.length !== columns.length))
    throw new Undecided("the columns of a UNION could not be traced");
  return {
    columns: columns.map(({ name }, at) => {
      const values = branches.map((branch) => branch.columns[at]!.value);
      const isPlain = arePlain(values);
      if (mayShareFacts) return { name, value: makeValue(causesInOtherRows(values), { isPlain }) };
      return { name, value: makeValue(causesOf(values), { isPlain, unlessNull: unlessAnyNull(values) }) };
    }),
    whyEmpty: branches.some(({ whyEmpty }) => whyEmpty === undefined) ? undefined : NO_ROW,
  };
}

function withCtes(query: Query, outer: Scope): Scope {
  if (query.with === undefined) return outer;
  const seesAll = query.with.recursive || outer.analysis.catalog.dialect.alwaysRecursive;
  const seeing = (visible: readonly Cte[]): Scope => ({ ...outer, ctes: [...visible, ...outer.ctes] });
  const ctes = query.with.cte_tables.map(
    ({ alias, query: definition }, at): Cte => ({
      name: alias.name,
      rows() {
        const scope = seeing(seesAll ? ctes : ctes.slice(0, at));
        const namesItself = ([name, more]: Alias["name"][]): boolean =>
          !more && isSameTable(scope, name!, alias.name);
        if (seesAll && tableNamesIn(definition).some(namesItself))
          return recursiveRows(definition, alias, scope);
        return renamed(scope.analysis.query(definition, scope), alias, scope);
      },
    }),
  );
  return seeing(ctes);
}

/** Starts from the first branch, and feeds the result back in until no column changes. */
function recursiveRows(query: Query, alias: Alias, scope: Scope): Rows {
  let anchor = query.body;
  while (anchor.SetOperation) anchor = anchor.SetOperation.left;
  const state = ({ causes, isPlain }: Value): string => `${mainCause(causes)?.isCertain} ${isPlain}`;
  let known = renamed(scope.analysis.query({ ...query, body: anchor }, scope), alias, scope);
  for (;;) {
    const assumed = known;
    const self: Cte = { name: alias.name, rows: () => ({ ...unionOf([assumed], true), whyEmpty: NO_ROW }) };
    known = unionOf([assumed, scope.analysis.query(query, { ...scope, ctes: [self, ...scope.ctes] })], true);
    if (known.columns.every(({ value }, at) => state(value) === state(assumed.columns[at]!.value)))
      return { ...known, whyEmpty: NO_ROW };
  }
}
