import { isPlainObject, isRecord } from "../base/objects.ts";
import { kindOf } from "../base/show.ts";
import { type Cell, refuse } from "../columns/codec.ts";
import type { Class } from "../columns/column-type.ts";
import { invalidValue } from "../columns/converter.ts";
import { mayBeFreeText } from "../columns/facts.ts";
import { DEEPEST_NESTING } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";
import { RowcastError } from "../errors.ts";
import type { Comparison } from "../query/dialect.ts";
import { forEveryValue } from "../query/standard-sql.ts";
import { Fragment } from "../sql/fragment.ts";
import type { Bind } from "../sql/notation.ts";
import type { Renderer } from "../sql/render.ts";
import { type Binding, type BoundColumn, storedCell } from "./binding.ts";
import { Combination, Operator } from "./operators.ts";

/** What a condition is written for. */
export interface Context {
  readonly binding: Binding;
  readonly renderer: Renderer;
  readonly bind: Bind;
}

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

/** ` where …` for conditions, with the one that keeps a subclass to its own rows; "" if there are none. */
export function whereClause({ binding, bind }: Context, conditions: readonly string[]): string {
  const { discriminator, ownVariants } = binding;
  const all =
    ownVariants === undefined
      ? conditions
      : [...conditions, discriminator!.access.within(ownVariants, false, bind)];
  return all.length === 0 ? "" : ` where ${all.join(" and ")}`;
}

/** The condition of a filter that may be absent. */
export function filterConditions(context: Context, filter: unknown): string[] {
  return filter === undefined ? [] : [conditionOf(context, filter, "", 0)];
}

/** Whether a filter matches every row because it says nothing, which a write must not take for a choice. */
export function saysNothing(filter: unknown): boolean {
  return constantOf(filter, 0) === true;
}

function constantOf(filter: unknown, depth: number): boolean | undefined {
  if (depth > DEEPEST_NESTING) return undefined;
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

function combine(
  { kind, parts }: Combination,
  depth: number,
  conditionOfPart: (part: unknown) => string,
): string {
  if (depth > DEEPEST_NESTING)
    throw new RowcastError("LIMIT_EXCEEDED", `A filter is nested more than ${DEEPEST_NESTING} deep.`);
  return kind === "not"
    ? `not (${conditionOfPart(parts[0])})`
    : joinConditions(parts.map(conditionOfPart), kind);
}

/** `holder` is the path of the embedded object that the filter is about, with a final dot; "" for the entity. */
function conditionOf(context: Context, filter: unknown, holder: string, depth: number): string {
  if (filter instanceof Combination)
    return combine(filter, depth, (part) => conditionOf(context, part, holder, depth + 1));
  // The line break ends a trailing comment, which would otherwise swallow the conditions after it.
  if (filter instanceof Fragment && holder === "")
    return `(${context.renderer.inline(filter, context.bind)}\n)`;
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
    const isGroup =
      context.binding.find(property) === undefined && context.binding.under(property).length > 0;
    return isGroup
      ? conditionOf(context, test, `${property}.`, depth + 1)
      : columnCondition(context, context.binding.column(property), test, depth);
  });
  return joinConditions(conditions, "and");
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

function columnCondition(context: Context, column: BoundColumn, test: unknown, depth: number): string {
  const { bind } = context;
  const { access, sql, label } = column;
  if (test instanceof Combination)
    return combine(test, depth, (part) => columnCondition(context, column, part, depth + 1));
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
  const pattern = likePattern(column, test);
  return pattern === undefined
    ? forEveryValue(sql, false)
    : `${access.text} like ${bind(pattern)} escape '!'`;
}

/** The pattern with `!` as its escape, since the databases disagree about backslashes; undefined if no value can match it. */
function likePattern(
  { label, type, access }: BoundColumn,
  { kind, operands: [text] }: Operator,
): string | undefined {
  const { name, facts } = type.spec.codec;
  if (!mayBeFreeText(facts))
    throw invalid(`op.${kind}() needs a text property, and ${label} is t.${name}().`);
  if (typeof text === "string" && text.isWellFormed() && access.hasCharacters?.(text) === false)
    return undefined;
  if (typeof text !== "string" || text.includes("\0") || !text.isWellFormed()) {
    throw invalid(
      `op.${kind}() on ${label} needs a string with no NUL or broken character, got ${kindOf(text)}.`,
    );
  }
  const literal = (part: string): string => part.replace(/[!%_]/g, "!$&");
  if (kind === "like")
    return text.replace(/\\(.)|!/gs, (found, escaped: string | undefined) => literal(escaped ?? found));
  return `${kind === "contains" ? "%" : ""}${literal(text)}%`;
}
