import type { NullRule } from "../check-dialect.ts";
import { chosen } from "./conditions.ts";
import { isCorrelated, type Scope } from "./scope.ts";
import {
  type Call,
  type Expr,
  identsOf,
  isQuery,
  kindOfNode,
  Undecided,
  type WindowSpec,
  walk,
} from "./syntax-tree.ts";
import {
  arePlain,
  causesInOtherRows,
  causesOf,
  certainly,
  coalesced,
  type Fact,
  makeValue,
  type NullCause,
  perhaps,
  unknownValue,
  unlessAnyNull,
  type Value,
} from "./value.ts";

type Evaluate = (expr: Expr, scope: Scope) => Value;

const AGGREGATE_RULES: readonly (NullRule | undefined)[] = ["count", "sum", "collect", "statistic"];
/** PostgreSQL's LIKE is an operator, which the user may define under these names. */
const OPERATORS_BEHIND: Readonly<Record<string, readonly string[]>> = {
  like: ["~~", "!~~"],
  ilike: ["~~*", "!~~*"],
};

/** The id of an expression that gives the same result wherever one query repeats it. */
export function idOf(scope: Scope, name: string, args: readonly Value[]): Fact {
  return `${scope.id}:${name}(${args.map(({ id }) => id).join()})`;
}

/** The rule of a built-in function or operator, unless one of the user's may be meant. */
export function ruleOf(name: string, { analysis: { catalog } }: Scope): NullRule | undefined {
  const rule = catalog.dialect.rules.get(name);
  if (rule === undefined) return undefined;
  const names = [name, ...(OPERATORS_BEHIND[name] ?? [])];
  return names.some((each) => catalog.customizations.shadowed.has(each)) ? undefined : rule;
}

/** The result of a scalar function or an operator. `details` is whatever else tells two calls apart. */
export function applyRule(name: string, args: readonly Value[], scope: Scope, details = ""): Value {
  const id = idOf(scope, name + details, args);
  // Some functions return before they look at a later argument, as SQLite's replace() does.
  const unlessNull = unlessAnyNull(/^\w/.test(name) ? args.slice(0, 1) : args);
  const strictly = (isPlain: boolean, ...more: NullCause[]): Value =>
    makeValue([...causesOf(args), ...more], { id, isPlain, unlessNull });
  const someValues = perhaps(`${name} gives NULL for some values`);
  const rule = ruleOf(name, scope);
  const [first, second] = args;
  if (rule === "never" || rule === "container") return makeValue([], { isPlain: rule === "never" });
  if (first === undefined) return unknownCall(name, scope);
  switch (rule) {
    case "comparison":
      return strictly(!/^to_json/.test(name));
    case "partial":
      return strictly(name === "->>", someValues);
    // SQLite's min() and max() of several arguments are scalar.
    case "sum":
    case "strict":
      return arePlain(args) ? strictly(true) : makeValue([...causesOf(args), someValues], { id });
    case "division":
      // A remainder may first cut its divisor to a whole number.
      return arePlain(args) && (second?.atLeast ?? 0) >= (name === "/" ? 1e-9 : 1)
        ? strictly(true)
        : strictly(true, perhaps("a division by zero gives NULL"));
    case "first":
      return makeValue([...first.causes, ...(arePlain(args) ? [] : [someValues])], { id, isPlain: true });
    case "coalesce":
      return coalesced(args, id);
    case "nullif":
      return makeValue([...first.causes, certainly("NULLIF gives NULL for equal values")], {
        id,
        isPlain: first.isPlain,
        unlessNull: first.unlessNull,
      });
    default:
      return unknownCall(name, scope);
  }
}

function unknownCall(name: string, { analysis }: Scope): Value {
  analysis.unknownCalls++;
  const isUsers = analysis.catalog.customizations.shadowed.has(name);
  return unknownValue(isUsers ? `the database has its own ${name}` : `there is no rule for ${name}`);
}

/** A qualified name keeps its dots, so that it has no rule. */
function nameOf(call: Call): string {
  return identsOf(call.name)
    .map(({ value }) => value.toLowerCase())
    .join(".");
}

export function isAggregate(call: Call, { analysis: { catalog } }: Scope): boolean {
  if (call.over) return false;
  const name = nameOf(call).replace(/.*\./, "");
  if (
    /^(?:min|max)$/.test(name) &&
    (call.args.List?.args.length ?? 0) > 1 &&
    !catalog.customizations.shadowed.has(name)
  )
    return false;
  return (
    AGGREGATE_RULES.includes(catalog.dialect.rules.get(name)) || catalog.customizations.aggregates.has(name)
  );
}

/** The calls of aggregates in a part of a query, but not in its subqueries. */
export function aggregatesIn(part: unknown, scope: Scope): Call[] {
  const calls: Call[] = [];
  walk(part, (node) => {
    const call = (node as Expr).Function;
    if (call && isAggregate(call, scope)) calls.push(call);
    return !isQuery(node);
  });
  return calls;
}

/** The expressions among a call's arguments; undefined if one is named, since their order then says nothing. */
function argumentsOf({ args }: Call): Expr[] | undefined {
  const listed = args.List?.args ?? [];
  if (listed.some(({ Unnamed }) => Unnamed === undefined)) return undefined;
  return listed.flatMap(({ Unnamed }) => Unnamed!.Expr ?? []);
}

export function evaluateCall(call: Call, scope: Scope, evaluate: Evaluate): Value {
  const name = nameOf(call);
  if (call.args.Subquery) {
    scope.analysis.query(call.args.Subquery, scope);
    return name === "array" ? makeValue([]) : unknownCall(name, scope);
  }
  const exprs = argumentsOf(call);
  if (exprs === undefined) return unknownCall(`${name} with named arguments`, scope);
  if (call.over) {
    const allRows = { ...scope, ruledOut: scope.ruledOutOfAll ?? scope.ruledOut };
    return windowValue(
      name,
      call,
      exprs.map((expr) => evaluate(expr, allRows)),
      scope,
    );
  }
  if (isAggregate(call, scope)) return aggregateValue(name, call, exprs, scope, evaluate);
  if (ruleOf(name, scope) === "if" && exprs.length === 3) {
    const [test, result, otherwise] = exprs.map((expr) => (at: Scope) => evaluate(expr, at));
    return chosen([{ test: test!, result: result! }], otherwise!, scope);
  }
  const args = exprs.map((expr) => evaluate(expr, scope));
  return call.args.List?.clauses.length ? unknownCall(name, scope) : applyRule(name, args, scope);
}

function aggregateValue(
  name: string,
  call: Call,
  exprs: readonly Expr[],
  scope: Scope,
  evaluate: Evaluate,
): Value {
  const owners = new Set<boolean>();
  const rows = scope.group && { ...scope.group.rows, onName: (isOwn: boolean) => void owners.add(isOwn) };
  const filter = rows && call.filter && evaluate(call.filter, rows);
  const args = rows && exprs.map((expr) => evaluate(expr, rows));
  // An aggregate of an outer query's columns belongs to that query, and changes which rows both give.
  if (args === undefined || (owners.has(false) && !owners.has(true) && isCorrelated(scope.outer)))
    throw new Undecided(`${name} may aggregate the rows of an outer query`);
  const whyEmpty = filter ? certainly(`FILTER may leave ${name} no row`) : scope.group!.whyEmpty;
  const { duplicate_treatment = "", clauses = [] } = call.args.List ?? {};
  const isRepeatable = !filter && clauses.length === 0 && call.within_group.length === 0;
  return summary(
    name,
    args,
    whyEmpty,
    scope,
    isRepeatable ? idOf(scope, name + duplicate_treatment, args) : undefined,
    !whyEmpty && !call.args.List?.args[0]?.Unnamed?.Expr,
  );
}

/** The result of an aggregate over a group or a frame. */
function summary(
  name: string,
  args: readonly Value[],
  whyEmpty: NullCause | undefined,
  scope: Scope,
  id?: Fact,
  countsSomeRows = false,
): Value {
  const ifEmpty = whyEmpty ? [whyEmpty] : [];
  const unlessNull = new Set(whyEmpty?.facts);
  switch (ruleOf(name, scope)) {
    case "count":
      return makeValue([], { id, isPlain: true, atLeast: name === "count" && countsSomeRows ? 1 : 0 });
    case "sum":
    case "first_value":
      return makeValue([...causesInOtherRows(args), ...ifEmpty], { id, unlessNull, isPlain: arePlain(args) });
    case "collect":
      return makeValue(ifEmpty, { id, unlessNull });
    case "statistic":
      return makeValue([...ifEmpty, perhaps(`${name} gives NULL for too few values`)], { id, isPlain: true });
    default:
      return unknownCall(name, scope);
  }
}

/** Whether a window's frame may leave out the current row, and so have no row at all. */
export function mayBeEmpty({ window_frame: frame }: WindowSpec): boolean {
  if (frame === undefined) return false;
  const { start_bound, end_bound = "CurrentRow", ...others } = frame;
  const excludesRows = Object.entries(others).some(([key, value]) => key !== "units" && value !== undefined);
  return excludesRows || kindOfNode(start_bound) === "Following" || kindOfNode(end_bound) === "Preceding";
}

function windowValue(name: string, call: Call, args: readonly Value[], scope: Scope): Value {
  const rule = ruleOf(name, scope);
  if (call.null_treatment || (call.args.List?.clauses.length && !AGGREGATE_RULES.includes(rule)))
    return unknownCall(name, scope);
  if (rule === "never") return makeValue([], { isPlain: true });
  if (rule === "strict") return makeValue(causesInOtherRows(args), { isPlain: true });
  if (rule === "lag") {
    const noRow = args.length < 3 ? [certainly(`${name} gives NULL where there is no such row`)] : [];
    return makeValue([...causesInOtherRows(args), ...noRow], { isPlain: arePlain(args) });
  }
  const spec = call.over!.WindowSpec;
  const isNamed = spec === undefined || spec.window_name !== undefined;
  const isEmpty = call.filter || (spec && mayBeEmpty(spec)) || (isNamed && scope.hasEmptyFrames);
  return summary(name, args, isEmpty ? certainly(`the window of ${name} may have no row`) : undefined, scope);
}
