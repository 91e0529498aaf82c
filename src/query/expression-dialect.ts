import type { ColumnType } from "../columns/column-type.ts";
import type { Bind, Parameter } from "../sql/notation.ts";
import type { CatalogColumn } from "./dialect.ts";

/** One place of a pattern: any text, any one character, or one of some characters. */
export type PatternPart = "%" | "_" | readonly string[];

/** An update of many rows, each by its own key. All names are quoted. */
export interface KeyedUpdate {
  readonly table: string;
  /** The columns that find a row, and then those that are set. Each row has a value for each, in that order. */
  readonly matched: readonly { readonly sql: string; readonly catalog: CatalogColumn }[];
  readonly assigned: readonly { readonly sql: string; readonly catalog: CatalogColumn }[];
  /** Assignments that are the same for every row, and have no parameters. */
  readonly alsoSet: readonly string[];
}

/** The expressions that repositories need, and that each database spells in its own way. */
export interface ExpressionDialect {
  /** A text expression in a form that compares by its bytes, whatever its collation. */
  bytewise(text: string): string;
  /** A condition that holds if a whole text fits a pattern, whatever its collation. */
  fitsPattern(text: string, pattern: readonly PatternPart[], bind: Bind): string;
  /** The exact sum of a column and a number that is given as digits; undefined if the database cannot work it out. */
  sum(type: ColumnType, column: CatalogColumn, digits: string, bind: Bind): string | undefined;
  /** A table as a subquery may name it while the statement writes to it. */
  whileWritten(table: string): string;
  /** Whether an insert takes `on conflict do nothing`. */
  readonly skipsConflicts: boolean;
  readonly updateMany: {
    rowsPerStatement(update: KeyedUpdate): number;
    /** The statement up to its last condition, so that more may follow with `and`. */
    text(update: KeyedUpdate, rows: readonly (readonly Parameter[])[], bind: Bind): string;
  };
}
