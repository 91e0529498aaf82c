import type { Cell } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { RowcastError } from "../errors.ts";
import type { SplittingRules, Syntax } from "./lexer.ts";

/** A value that a driver can bind. A number is never NaN, and a Date is valid. */
export type Parameter = null | string | number | bigint | boolean | Uint8Array | Date | readonly Parameter[];

/** SQL in a database's own spelling, with the values of its placeholders. */
export interface Statement {
  readonly text: string;
  readonly values: readonly Parameter[];
  /** @internal In a repository's write: where its ` returning ` starts. */
  readonly returningAt?: number;
}

/** Adds a parameter and gives its placeholder. Placeholders must be used once each, in the order made. */
export type Bind = (value: Parameter) => string;

/** How one database spells SQL. */
export interface Notation {
  readonly syntax: Syntax;
  readonly splitting: SplittingRules;
  /** Whether an array can be one parameter. */
  readonly bindsArrays: boolean;
  /** Quotes one part of a name. */
  quote(name: string): string;
  /** The placeholder of the parameter at a position, from 1. */
  placeholder(position: number): string;
  /** What follows an expression to test it against a list of any length, empty too: `in (…)` or its equal. */
  membership(values: readonly Parameter[], negated: boolean, bind: Bind): string;
  /** The parameter for a stored cell of a type, where the column is not known. */
  parameter(type: ColumnType, cell: NonNullable<Cell>): Parameter;
}

/** Builds a statement whose text is written with the help of a {@link Bind}. */
export function buildStatement(notation: Notation, write: (bind: Bind) => string): Statement {
  const values: Parameter[] = [];
  return { text: write((value) => notation.placeholder(values.push(value))), values };
}

/** Quotes a name by doubling the quote inside it. */
export function quoteWith(quote: string, name: string): string {
  return quote + name.replaceAll(quote, quote + quote) + quote;
}

export function wrongParameterCount(placeholders: number, values: number): RowcastError {
  return new RowcastError(
    "INVALID_PARAMETER",
    `The database found ${placeholders} placeholders in the statement, which has ${values} values. Write parameters as :name with an object, or ? with an array.`,
  );
}
