import { applyRule, evaluateCall, idOf, ruleOf } from "./calls.ts";
import { and, chosen, not, or, truthTest } from "./conditions.ts";
import { resolve, type Scope } from "./scope.ts";
import {
  type Expr,
  isQuery,
  kindOfNode,
  type Quantified,
  type Query,
  Undecided,
  walk,
} from "./syntax-tree.ts";
import {
  causesInOtherRows,
  causesOf,
  certainly,
  ifFalse,
  ifTrue,
  makeValue,
  NO_FACTS,
  narrowed,
  perhaps,
  unknownValue,
  type Value,
} from "./value.ts";

// biome-ignore format: a table
const SYMBOLS: Readonly<Record<string, string>> = {
  Plus: "+", Minus: "-", Multiply: "*", Divide: "/", Modulo: "%", MyIntegerDivide: "div", PGExp: "^",
  Eq: "=", NotEq: "<>", Lt: "<", LtEq: "<=", Gt: ">", GtEq: ">=", Spaceship: "<=>", Is: "is", IsNot: "is",
  StringConcat: "||", BitwiseAnd: "&", BitwiseOr: "|", BitwiseXor: "^", BitwiseNot: "~",
  PGBitwiseShiftLeft: "<<", PGBitwiseShiftRight: ">>", Glob: "glob",
  PGRegexMatch: "~", PGRegexIMatch: "~*", PGRegexNotMatch: "!~", PGRegexNotIMatch: "!~*",
  PGLikeMatch: "~~", PGILikeMatch: "~~*", PGNotLikeMatch: "!~~", PGNotILikeMatch: "!~~*",
  Arrow: "->", LongArrow: "->>", HashArrow: "#>", HashLongArrow: "#>>", AtArrow: "@>", ArrowAt: "<@", PGOverlap: "&&",
};

/** Syntax that is a function in all but spelling: its name among the rules, and the fields that hold its arguments. */
const KEYWORD_CALLS: Readonly<Record<string, readonly [string, ...string[]]>> = {
  Like: ["like", "expr", "pattern", "escape_char"],
  ILike: ["ilike", "expr", "pattern", "escape_char"],
  Substring: ["substring", "expr", "substring_from", "substring_for"],
  Trim: ["trim", "expr", "trim_what", "trim_characters"],
  Position: ["position", "expr", "in"],
  Ceil: ["ceil", "expr"],
  Floor: ["floor", "expr"],
  Extract: ["extract", "expr"],
  Interval: ["interval", "value"],
  AtTimeZone: ["timezone", "timestamp", "time_zone"],
};

const PREDICATE =
  /^(?:Is[A-Z]\w*|Is|In|Between|I?Like|RLike|Regexp|Glob|Match|Eq|NotEq|[LG]t(?:Eq)?|Spaceship|A\w\wOp)$/;

/** What is known about an expression in the rows of a scope. */
export function evaluate(expr: Expr, scope: Scope): Value {
  return narrowed(evaluateNode(expr, scope), scope.ruledOut);
}

function evaluateNode(expr: Expr, scope: Scope): Value {
  const of = (inner: Expr): Value => evaluate(inner, scope);
  const kind = kindOfNode(expr);
  const node = (expr as Record<string, unknown>)[kind];
  if (expr.Identifier) return resolve([expr.Identifier], scope);
  if (expr.CompoundIdentifier) return resolve(expr.CompoundIdentifier, scope);
  if (expr.Value) return literal(expr.Value.value, scope);
  if (expr.Nested) return of(expr.Nested);
  if (expr.Collate) return of(expr.Collate.expr);
  if (expr.Function) return evaluateCall(expr.Function, scope, evaluate);
  if (expr.Cast) return cast(expr.Cast, scope);
  if (expr.Subquery) return scalarSubquery(expr.Subquery, scope);
  if (expr.Case) return caseValue(expr.Case, scope);
  if (expr.TypedString) return makeValue([], { isPlain: isPlainType(expr.TypedString.data_type, scope) });
  if (chainsPredicates(expr)) return unknownNode(node, "comparisons are chained without parentheses", scope);
  if (expr.UnaryOp) {
    const operand = of(expr.UnaryOp.expr);
    return expr.UnaryOp.op === "Not" ? not(operand) : operator(expr.UnaryOp.op, [operand], scope);
  }
  if (expr.BinaryOp) {
    const { left, op, right } = expr.BinaryOp;
    if (op === "And" || op === "Or") return (op === "And" ? and : or)(of(left), of(right));
    return operator(op, [of(left), of(right)], scope);
  }
  if (expr.Between) {
    const { low, high, negated } = expr.Between;
    const tested = of(expr.Between.expr);
    const within = and(applyRule(">=", [tested, of(low)], scope), applyRule("<=", [tested, of(high)], scope));
    return negated ? not(within) : within;
  }
  if (expr.In) return membership(expr.In, scope);
  if (expr.AnyOp) return quantified(expr.AnyOp, scope);
  if (expr.AllOp) return not(quantified(expr.AllOp, scope));
  const test = /^Is(Not)?(Null|Unknown|True|False)$/.exec(kind);
  if (test) {
    const operand = of(node as Expr);
    const isNullTest = test[2] === "Null" || test[2] === "Unknown";
    const passed = isNullTest ? operand.unlessNull : (test[2] === "True" ? ifTrue : ifFalse)(operand);
    return isNullTest === (test[1] !== undefined) ? truthTest(passed) : not(truthTest(passed));
  }
  if (/^(?:Exists|Is(?:Not)?DistinctFrom|Array)$/.test(kind)) {
    inspect(node, scope);
    return makeValue([], { isPlain: kind !== "Array" });
  }
  const keywordCall = KEYWORD_CALLS[kind];
  if (keywordCall) return evaluateKeywordCall(keywordCall, node as Record<string, unknown>, scope);
  return unknownNode(node, `there is no rule for ${kind} expressions`, scope);
}

/** Databases differ in how `a = b in (…)` groups, and the parser has one way for all. */
function chainsPredicates(expr: Expr): boolean {
  const isPredicate = (each: Expr | undefined): boolean =>
    each !== undefined && PREDICATE.test(kindOfNode(each.BinaryOp?.op ?? each));
  if (!isPredicate(expr)) return false;
  const node = Object.values(expr)[0] as Expr & Partial<Record<"left" | "right" | "expr" | "pattern", Expr>>;
  const operands = Array.isArray(node) ? node : [node.left, node.right, node.expr, node.pattern];
  const isTest = /^Is/.test(kindOfNode(expr)) && !Array.isArray(node);
  return isTest ? isPredicate(node) : operands.some(isPredicate);
}

/** Reads the names, calls and subqueries in a part whose value is not needed: one of them may hold an outer query's aggregate. */
export function inspect(part: unknown, scope: Scope): void {
  walk(part, (node) => {
    const { Function: call, Identifier, CompoundIdentifier, BinaryOp } = node as Expr;
    if (isQuery(node)) scope.analysis.query(node, scope);
    else if (call || Identifier || CompoundIdentifier || BinaryOp) evaluate(node, scope);
    else return true;
    return false;
  });
}

function unknownNode(node: unknown, reason: string, scope: Scope): Value {
  inspect(node, scope);
  return unknownValue(reason);
}

function literal(value: NonNullable<Expr["Value"]>["value"], scope: Scope): Value {
  if (kindOfNode(value) === "Placeholder")
    return makeValue([perhaps("a parameter may be NULL")], { isPlain: true });
  const id = idOf(scope, JSON.stringify(value), []);
  if (typeof value === "string") return makeValue([certainly("the SQL says NULL")], { id, isPlain: true });
  const atLeast = Array.isArray(value.Number) ? Number(value.Number[0]) : undefined;
  return makeValue([], { id, isPlain: !/Hex|Byte/.test(kindOfNode(value)), atLeast });
}

function operator(op: Quantified["compare_op"], operands: readonly Value[], scope: Scope): Value {
  const name = kindOfNode(op);
  if (scope.analysis.catalog.dialect.misparsedOperators?.includes(name))
    throw new Undecided("the SQL has an operator whose precedence the parser gets wrong");
  return applyRule(SYMBOLS[name] ?? name, operands, scope);
}

function evaluateKeywordCall(
  [keyword, ...fields]: readonly [string, ...string[]],
  node: Record<string, unknown>,
  scope: Scope,
): Value {
  if (node.any) return unknownNode(node, "there is no rule for LIKE ANY", scope);
  const args = fields.flatMap((field) => (node[field] ?? []) as Expr[]).map((arg) => evaluate(arg, scope));
  const details = JSON.stringify(Object.entries(node).filter(([field]) => !fields.includes(field)));
  const { rules } = scope.analysis.catalog.dialect;
  const ofField = `${keyword}_${String(node.field).toLowerCase()}`;
  // SUBSTR is parsed as SUBSTRING, and SUBSTRING with a number cannot be taking a pattern.
  const isSubstr = keyword === "substring" && (node.shorthand === true || args[1]?.atLeast !== undefined);
  const name = isSubstr ? "substr" : rules.has(ofField) ? ofField : keyword;
  const isShadowed = ruleOf(keyword, scope) === undefined && !node.shorthand;
  return applyRule(isShadowed ? keyword : name, args, scope, details);
}

function isPlainType(type: object | string, { analysis }: Scope): boolean {
  return analysis.catalog.dialect.plainCasts.test(kindOfNode(type));
}

function cast({ kind, expr, data_type }: NonNullable<Expr["Cast"]>, scope: Scope): Value {
  const operand = evaluate(expr, scope);
  const { customizations, dialect } = scope.analysis.catalog;
  if (customizations.shadowed.has("cast")) return unknownValue("the database has casts of its own");
  const isPlain = isPlainType(data_type, scope);
  const isSafe =
    /^(?:Cast|DoubleColon)$/.test(kind) && (isPlain ? operand.isPlain : dialect.castsRaiseErrors);
  const causes = isSafe
    ? operand.causes
    : [...operand.causes, perhaps("this cast gives NULL for some values")];
  const id = idOf(scope, `cast ${JSON.stringify(data_type)}`, [operand]);
  return makeValue(causes, { id, unlessNull: operand.unlessNull, isPlain });
}

function scalarSubquery(query: Query, scope: Scope): Value {
  const { columns, isOpen, whyEmpty } = scope.analysis.query(query, scope);
  if (isOpen || columns.length !== 1) return unknownValue("a subquery gives several columns");
  const { value } = columns[0]!;
  return makeValue([...causesInOtherRows([value]), ...(whyEmpty ? [whyEmpty] : [])], {
    isPlain: value.isPlain,
  });
}

function caseValue({ operand, conditions, else_result }: NonNullable<Expr["Case"]>, scope: Scope): Value {
  const tested = operand && evaluate(operand, scope);
  const branches = conditions.map(({ condition, result }) => ({
    test(at: Scope): Value {
      const value = evaluate(condition, at);
      return tested ? applyRule("=", [tested, value], at) : value;
    },
    result: (at: Scope) => evaluate(result, at),
  }));
  const noElse = makeValue([certainly("a CASE has no ELSE")], { isPlain: true });
  return chosen(branches, (at) => (else_result ? evaluate(else_result, at) : noElse), scope);
}

/** True only if the value is not NULL. It can be false for NULL too, since the set may be empty. */
function anyOf(tested: Value, members: readonly Value[], symbol: string, scope: Scope): Value {
  if (ruleOf(symbol, scope) !== "comparison") return unknownValue(`there is no rule for ${symbol}`);
  const causes = [...tested.causes, ...causesOf(members)];
  return makeValue(causes, { isPlain: true, ifTrue: tested.unlessNull, ifFalse: NO_FACTS });
}

function membersOf(query: Query, scope: Scope): Value[] {
  const { columns, isOpen } = scope.analysis.query(query, scope);
  if (isOpen) return [unknownValue("the columns of a subquery are not known")];
  return [makeValue(causesInOtherRows(columns.map(({ value }) => value)))];
}

function membership({ expr, target, negated }: NonNullable<Expr["In"]>, scope: Scope): Value {
  const tested = evaluate(expr, scope);
  const members =
    target.List?.map((member) => evaluate(member, scope)) ??
    (target.Subquery ? membersOf(target.Subquery, scope) : [unknownNode(target, "IN reads a table", scope)]);
  const found = anyOf(tested, members, negated && ruleOf("<>", scope) === undefined ? "<>" : "=", scope);
  const value = target.List?.length ? { ...found, ifFalse: found.ifTrue } : found;
  return negated ? not(value) : value;
}

function quantified({ left, compare_op, right }: Quantified, scope: Scope): Value {
  // PostgreSQL keeps the IN list of a view as `= ANY (ARRAY[…])`.
  const items = (right as { Array?: { elem: Expr[] } }).Array?.elem.map((item) => evaluate(item, scope));
  const members = right.Subquery
    ? membersOf(right.Subquery, scope)
    : items?.every(({ isPlain }) => isPlain)
      ? items
      : [evaluate(right, scope), unknownValue("an array may hold NULL")];
  return anyOf(evaluate(left, scope), members, SYMBOLS[kindOfNode(compare_op)] ?? "this operator", scope);
}
