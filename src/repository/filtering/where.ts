import { isPlainObject, isRecord } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import { type Cell, refuse } from "../../columns/codec.ts";
import type { Class } from "../../columns/column-type.ts";
import { invalidValue } from "../../columns/converter.ts";
import { DEEPEST_NESTING } from "../../columns/json-text.ts";
import { t } from "../../columns/t.ts";
import type { RelationModel } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import type { Comparison } from "../../query/dialect.ts";
import { Fragment } from "../../sql/fragment.ts";
import { type Binding, type BoundColumn, storedCell } from "../binding.ts";
import { Combination, Operator } from "../operators.ts";
import type { Context } from "./context.ts";
import { relatedRows } from "./subquery.ts";
import { textCondition } from "./text-tests.ts";

const ANY_DECIMAL = t.decimal();
const ALWAYS = "1 = 1";
const NEVER = "1 = 0";
/** A longer chain of AND or OR is halved, since SQLite limits an expression's depth to 1,000. */
const LONGEST_CHAIN = 16;
const COMPARISONS: Readonly<Record<string, Comparison>> = {
  ne: "<>",
  gt: ">",
  gte: ">=",
  lt: "<",
  lte: "<=",
};

function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_FILTER", message);
}

function joinConditions(conditions: readonly string[], word: "and" | "or"): string {
  if (conditions.length <= 1) return conditions[0] ?? (word === "and" ? ALWAYS : NEVER);
  if (conditions.length <= LONGEST_CHAIN) return `(${conditions.join(` ${word} `)})`;
  const half = conditions.length >> 1;
  return joinConditions(
    [joinConditions(conditions.slice(0, half), word), joinConditions(conditions.slice(half), word)],
    word,
  );
}

/** The condition of a filter that may be absent. */
export function filterConditions(context: Context, filter: unknown): string[] {
  return filter === undefined ? [] : [conditionOf(context, filter, "", 0) ?? []].flat();
}

/** Whether a filter matches every row because it says nothing, which a write must not take for a choice. */
export function saysNothing(filter: unknown): boolean {
  return constantOf(filter, 0) === true;
}

function constantOf(filter: unknown, depth: number): boolean | undefined {
  if (depth > DEEPEST_NESTING) return undefined;
  if (filter instanceof Operator)
    return filter.kind === "every" && constantOf(filter.operands[0] ?? {}, depth + 1) ? true : undefined;
  if (!(filter instanceof Combination)) {
    return isPlainObject(filter) &&
      Object.values(filter).every((part) => constantOf(part, depth + 1) === true)
      ? true
      : undefined;
  }
  const parts = filter.parts.map((part) => constantOf(part, depth + 1));
  if (filter.kind === "not") return parts[0] === undefined ? undefined : !parts[0];
  const decisive = filter.kind === "or";
  return parts.includes(decisive) ? decisive : parts.includes(undefined) ? undefined : !decisive;
}

/** Undefined stands for a condition that `op.ifDefined` has left out. */
type Condition = string | undefined;

function joinPresent(conditions: readonly Condition[], word: "and" | "or"): Condition {
  const present = conditions.filter((condition) => condition !== undefined);
  return present.length === 0 && conditions.length > 0 ? undefined : joinConditions(present, word);
}

function checkDepth(depth: number): void {
  if (depth > DEEPEST_NESTING)
    throw new RowcastError("LIMIT_EXCEEDED", `A filter is nested more than ${DEEPEST_NESTING} deep.`);
}

function isComposite(test: unknown): test is Combination | (Operator & { readonly kind: "ifDefined" }) {
  return test instanceof Combination || (test instanceof Operator && test.kind === "ifDefined");
}

/** The condition of `op.and`, `op.or`, `op.not` or `op.ifDefined`, from those of its parts. */
function combine(
  context: Context,
  test: Combination | Operator,
  depth: number,
  conditionOfPart: (part: unknown) => Condition,
): Condition {
  checkDepth(depth);
  if (test instanceof Operator) {
    if (context.written !== undefined)
      throw invalid(
        "op.ifDefined() cannot be in the filter of a write, where a missing value would widen it to more rows.",
      );
    return test.operands.length === 0 ? undefined : conditionOfPart(test.operands[0]);
  }
  const { kind, parts } = test;
  if (kind !== "not") return joinPresent(parts.map(conditionOfPart), kind);
  const opposite = conditionOfPart(parts[0]);
  return opposite && `not (${opposite})`;
}

/** SQLite's parser and MySQL each stop at some 60 subqueries, one inside another. */
const MOST_RELATION_LEVELS = 25;

function relationCondition(
  context: Context,
  relation: RelationModel,
  test: unknown,
  depth: number,
): Condition {
  if (isComposite(test))
    return combine(context, test, depth, (part) => relationCondition(context, relation, part, depth + 1));
  if (context.level >= MOST_RELATION_LEVELS)
    throw new RowcastError(
      "LIMIT_EXCEEDED",
      `A filter follows more than ${MOST_RELATION_LEVELS} relations, one after another.`,
    );
  const label = `${context.binding.model.name}.${relation.name}`;
  const exists = (conditions: (inner: Context) => Condition): string =>
    `exists (${relatedRows(
      context,
      relation,
      () => "1",
      (inner) => [conditions(inner) ?? []].flat(),
    )})`;
  const matching = (filter: unknown) => (inner: Context) =>
    filter === undefined ? undefined : conditionOf(inner, filter, "", depth + 1);
  if (test instanceof Operator && (test.kind === "some" || test.kind === "none" || test.kind === "every")) {
    const { kind, operands } = test;
    if (operands.length > 0 && operands[0] === undefined)
      throw invalid(`op.${kind}() on ${label} was given undefined. For any row, give it nothing.`);
    const matches = matching(operands[0]);
    if (kind !== "every") return `${kind === "none" ? "not " : ""}${exists(matches)}`;
    // A row for which the filter is NULL does not pass it.
    return `not ${exists((inner) => `(${matches(inner) ?? ALWAYS}) is not true`)}`;
  }
  if (relation.kind === "hasMany" || relation.kind === "manyToMany")
    throw invalid(`${label} is a list. Filter by it with op.some(), op.none() or op.every().`);
  if (test === undefined)
    throw invalid(`The filter on ${label} has an undefined value. Leave it out, or use op.ifDefined().`);
  const nullness = nullTest(test);
  if (nullness !== undefined) return `${nullness === "is null" ? "not " : ""}${exists(() => undefined)}`;
  return isLeftOut(test, depth) && context.written === undefined ? undefined : exists(matching(test));
}

/** Whether `op.ifDefined` has left out all of a filter. That must be known before any of its values is bound. */
function isLeftOut(filter: unknown, depth: number): boolean {
  checkDepth(depth);
  if (filter instanceof Operator)
    return filter.kind === "ifDefined" && filter.operands.every((part) => isLeftOut(part, depth + 1));
  const parts =
    filter instanceof Combination ? filter.parts : isPlainObject(filter) ? Object.values(filter) : [];
  return parts.length > 0 && parts.every((part) => isLeftOut(part, depth + 1));
}

/** `holder` is the path of the embedded object that the filter is about, with a final dot; "" for the entity. */
function conditionOf(context: Context, filter: unknown, holder: string, depth: number): Condition {
  if (isComposite(filter))
    return combine(context, filter, depth, (part) => conditionOf(context, part, holder, depth + 1));
  // The line break ends a trailing comment, which would otherwise swallow the conditions after it.
  if (filter instanceof Fragment && holder === "")
    return `(${context.session.engine.renderer.inline(filter, context.bind)}\n)`;
  const nullness = holder === "" ? undefined : nullTest(filter);
  if (nullness !== undefined) return groupIsNull(context.binding, holder.slice(0, -1), nullness);
  const { model } = context.binding;
  if (!isPropertyFilter(filter, holder === "" ? model.class! : Object)) {
    const subject =
      holder === "" ? `A filter of ${model.name}` : `The filter for ${model.name}.${holder.slice(0, -1)}`;
    throw invalid(
      `${subject} must be an object of properties, a fragment, or made by op.and, op.or or op.not, got ${kindOf(filter)}.`,
    );
  }
  const conditions = Object.entries(filter).map(([name, test]) => {
    const property = holder + name;
    const relation = holder === "" ? model.relations.get(name) : undefined;
    if (relation !== undefined) return relationCondition(context, relation, test, depth);
    const isGroup =
      context.binding.find(property) === undefined && context.binding.under(property).length > 0;
    return isGroup
      ? conditionOf(context, test, `${property}.`, depth + 1)
      : columnCondition(context, context.binding.column(property), test, depth);
  });
  return joinPresent(conditions, "and");
}

/** An object of properties: a plain one, or an instance. Anything else, such as a promise, would match every row. */
function isPropertyFilter(filter: unknown, entity: Class): filter is Record<string, unknown> {
  if (isPlainObject(filter)) return true;
  const isOwnKind = filter instanceof Operator || filter instanceof Fragment;
  return !isOwnKind && filter instanceof entity && isRecord(filter) && Object.keys(filter).length > 0;
}

function nullTest(test: unknown): "is null" | "is not null" | undefined {
  if (test === null) return "is null";
  return test instanceof Operator && test.kind === "ne" && test.operands[0] === null
    ? "is not null"
    : undefined;
}

/** An embedded object is null when its key is NULL or, without one, when every column is. */
function groupIsNull(binding: Binding, property: string, nullness: "is null" | "is not null"): string {
  const columns = binding.under(property);
  const keys = columns.filter(
    (column) => column.type.spec.key && column.property === `${property}.${column.path.at(-1)!.name}`,
  );
  return joinConditions(
    (keys.length > 0 ? keys : columns).map(({ sql }) => `${sql} ${nullness}`),
    nullness === "is null" ? "and" : "or",
  );
}

/** A filter's value as a cell. */
export function operandCell(column: BoundColumn, value: unknown): Cell {
  if (value === undefined)
    throw invalid(
      `The filter on ${column.label} has an undefined value. Leave the property out, or pass null for IS NULL.`,
    );
  if (value === null) return null;
  const { category, valueType } = column.type.spec.codec.facts;
  if (category === "json") {
    throw invalid(
      `${column.label} holds JSON or a list, which each database compares in its own way. Filter it with null, op.ne(null) or a sql fragment.`,
    );
  }
  if (
    value instanceof Fragment ||
    value instanceof Operator ||
    (valueType === "unknown" && (isRecord(value) || Array.isArray(value)))
  ) {
    throw invalidValue(column.label, refuse("a value to compare with"), value, column.hidden);
  }
  // Consent to round what is written is no reason to match a neighbouring value.
  return storedCell(
    category === "decimal" && column.type.spec.rounded ? { ...column, type: ANY_DECIMAL } : column,
    value,
  );
}

function columnCondition(context: Context, column: BoundColumn, test: unknown, depth: number): Condition {
  const { bind } = context;
  const { access, sql, label } = column;
  if (isComposite(test))
    return combine(context, test, depth, (part) => columnCondition(context, column, part, depth + 1));
  if (!(test instanceof Operator) || test.kind === "ne") {
    const cell = operandCell(column, test instanceof Operator ? test.operands[0] : test);
    if (cell === null) return `${sql} ${test instanceof Operator ? "is not null" : "is null"}`;
    return access.compare(test instanceof Operator ? "<>" : "=", cell, bind);
  }
  const { kind, operands } = test;
  const present = (value: unknown): NonNullable<Cell> => {
    const cell = operandCell(column, value);
    if (cell !== null) return cell;
    throw invalid(
      `op.${kind}() on ${label} was given null, which SQL compares with nothing. Use op.or() with a filter for null.`,
    );
  };
  if (kind === "between")
    return `${access.compare(">=", present(operands[0]), bind)} and ${access.compare("<=", present(operands[1]), bind)}`;
  if (kind === "in" || kind === "notIn") {
    const [list] = operands;
    if (!Array.isArray(list) && !(list instanceof Set))
      throw invalid(`op.${kind}() on ${label} needs an array, got ${kindOf(list)}.`);
    return access.within(Array.from(list, present), kind === "notIn", bind);
  }
  const comparison = COMPARISONS[kind];
  if (comparison !== undefined) return access.compare(comparison, present(operands[0]), bind);
  if (kind === "like" || kind === "contains" || kind === "startsWith")
    return textCondition(context, column, test);
  throw invalid(`op.${kind}() tests a relation, and ${label} is a column.`);
}
