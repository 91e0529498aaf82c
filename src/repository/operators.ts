import { aBoolean, checkOptions } from "../base/options.ts";

/** What an operator tests. */
export type OperatorKind =
  | "ne"
  | "gt"
  | "gte"
  | "lt"
  | "lte"
  | "between"
  | "in"
  | "notIn"
  | "like"
  | "contains"
  | "startsWith"
  | "some"
  | "none"
  | "every"
  | "ifDefined";

/** A test on one property, made by `op`. Being a class, it can never come out of parsed JSON. */
export class Operator<T = unknown> {
  /** For the compiler only: there is no such member at run time. */
  declare readonly "~operand": T;
  /** @internal */
  readonly kind: OperatorKind;
  /** @internal */
  readonly operands: readonly unknown[];

  /** @internal */
  constructor(kind: OperatorKind, operands: readonly unknown[]) {
    this.kind = kind;
    this.operands = operands;
  }
}

/** Filters, or tests on one property, joined by `op.and`, `op.or` or `op.not`. */
export class Combination<Part = unknown> {
  /** For the compiler only: there is no such member at run time. */
  declare readonly "~part": Part;
  /** @internal */
  readonly kind: "and" | "or" | "not";
  /** @internal */
  readonly parts: readonly unknown[];

  /** @internal */
  constructor(kind: "and" | "or" | "not", parts: readonly unknown[]) {
    this.kind = kind;
    this.parts = parts;
  }
}

/** A change that the database works out, made by `op.increment`. */
export class Increment<T = unknown> {
  /** For the compiler only: there is no such member at run time. */
  declare readonly "~amount": T;
  /** @internal */
  readonly amount: unknown;

  /** @internal */
  constructor(amount: unknown) {
    this.amount = amount;
  }
}

/** A test on a relation's rows, made by `op.some`, `op.none` or `op.every`. At run time it is an `Operator`. */
export type RelationTest<Filter> = { readonly "~filter": Filter };

/** A condition that may be left out, made by `op.ifDefined`. At run time it is an `Operator`. */
export type IfDefined<Condition> = { readonly "~ifDefined": Condition };

function relationTest<Filter>(kind: OperatorKind, filter: readonly unknown[]): RelationTest<Filter> {
  return new Operator(kind, filter) as unknown as RelationTest<Filter>;
}

function ifDefined<const T>(value: T | undefined): IfDefined<T>;
function ifDefined<T, const Condition>(
  value: T | undefined,
  test: (value: T) => Condition,
): IfDefined<Condition>;
function ifDefined(value: unknown, test?: (value: unknown) => unknown): unknown {
  return new Operator("ifDefined", value === undefined ? [] : [test === undefined ? value : test(value)]);
}

/** The options of `op.like`, `op.contains` and `op.startsWith`. */
export interface TextOptions {
  /** Takes each letter in either case, the same on every database. Accents still count. */
  readonly ignoreCase?: boolean;
}

function textOperator(kind: OperatorKind, text: string, options: TextOptions | undefined): Operator<string> {
  // `texts.map(op.contains)` passes each position too.
  if (typeof options !== "number") checkOptions(`op.${kind}()`, options, { ignoreCase: aBoolean });
  return new Operator(kind, [text, options?.ignoreCase]);
}

/**
 * The operators of a repository's filters.
 *
 * @example tracks.find({ where: op.or({ composer: null }, { milliseconds: op.gt(600_000) }) })
 */
export const op = {
  /** Not equal. As in SQL, a NULL is neither equal nor unequal; `op.ne(null)` means IS NOT NULL. */
  ne: <const T>(value: T): Operator<T> => new Operator("ne", [value]),
  /** Greater than. */
  gt: <const T extends {}>(value: T): Operator<T> => new Operator("gt", [value]),
  /** Greater than or equal. */
  gte: <const T extends {}>(value: T): Operator<T> => new Operator("gte", [value]),
  /** Less than. */
  lt: <const T extends {}>(value: T): Operator<T> => new Operator("lt", [value]),
  /** Less than or equal. */
  lte: <const T extends {}>(value: T): Operator<T> => new Operator("lte", [value]),
  /** From `least` to `most`, both included. */
  between: <const T extends {}, const U extends {}>(least: T, most: U): Operator<T | U> =>
    new Operator("between", [least, most]),
  /** Equal to one of any number of values. An empty list matches nothing. */
  in: <const T extends {}>(values: readonly T[] | ReadonlySet<T>): Operator<T> =>
    new Operator("in", [values]),
  /** Equal to none of the values. An empty list matches everything. */
  notIn: <const T extends {}>(values: readonly T[] | ReadonlySet<T>): Operator<T> =>
    new Operator("notIn", [values]),
  /** Matches a pattern, in which `%` is any text, `_` is one character, and a backslash makes the next character literal. */
  like: (pattern: string, options?: TextOptions): Operator<string> => textOperator("like", pattern, options),
  /** Holds this text, taken literally. */
  contains: (text: string, options?: TextOptions): Operator<string> =>
    textOperator("contains", text, options),
  /** Starts with this text, taken literally. */
  startsWith: (text: string, options?: TextOptions): Operator<string> =>
    textOperator("startsWith", text, options),
  /** A relation has at least one row that matches the filter, or any row at all. */
  some: <const Filter extends object = never>(...filter: [] | [filter: Filter]): RelationTest<Filter> =>
    relationTest("some", filter),
  /** A relation has no row that matches the filter, or no row at all. */
  none: <const Filter extends object = never>(...filter: [] | [filter: Filter]): RelationTest<Filter> =>
    relationTest("none", filter),
  /** All of a relation's rows match the filter, as they do if it has none. */
  every: <const Filter extends object = never>(...filter: [] | [filter: Filter]): RelationTest<Filter> =>
    relationTest("every", filter),
  /**
   * Leaves the condition out if the value is undefined. Otherwise it is the test, or equality with the value.
   *
   * @example films.find({ where: { rating: op.ifDefined(rating), title: op.ifDefined(search, op.contains) } })
   */
  ifDefined,
  /**
   * In a patch: adds to the stored number in the database, so that no concurrent change is lost. Exact for decimals.
   *
   * @example films.update(id, { stock: op.increment(-1) })
   */
  increment: <const T extends number | bigint | string>(amount: T): Increment<T> => new Increment(amount),
  /** All of these filters, or all of these tests on one property. */
  and: <const Parts extends readonly unknown[]>(...parts: Parts): Combination<Parts[number]> =>
    new Combination("and", parts),
  /** Any of these filters, or any of these tests on one property. */
  or: <const Parts extends readonly unknown[]>(...parts: Parts): Combination<Parts[number]> =>
    new Combination("or", parts),
  /** The opposite, by SQL's logic: a comparison with NULL stays unmatched. */
  not: <const Part>(part: Part): Combination<Part> => new Combination("not", [part]),
};
