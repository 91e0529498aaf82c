import type { Present } from "../columns/codec.ts";
import type { ReadRows } from "../query/dialect.ts";
import type { Statement } from "../sql/notation.ts";

/** When a built-in function or operator gives NULL. "Plain" is explained at {@link RelationColumn.isPlain}. */
export type NullRule =
  /** Never, and the result is plain. */
  | "never"
  /** Never, and the result is not plain, as a JSON object is not. */
  | "container"
  /** Exactly when an argument is NULL, whatever its type. */
  | "comparison"
  /** Exactly when an argument is NULL, if all are plain. */
  | "strict"
  /** When an argument is NULL, and for some other values. */
  | "partial"
  /** As "strict", and when the divisor is zero. */
  | "division"
  /** When its first argument is NULL. */
  | "first"
  | "coalesce"
  | "nullif"
  | "if"
  /** An aggregate that is never NULL. */
  | "count"
  /** An aggregate that is NULL without a value that is not NULL. */
  | "sum"
  /** An aggregate that is NULL without a row. */
  | "collect"
  /** An aggregate that may be NULL for other reasons too, such as having only one row. */
  | "statistic"
  /** A window function that reads a row of its frame. */
  | "first_value"
  /** A window function that reads a row which may not exist. */
  | "lag"
  /** A function in FROM whose one column is never NULL. */
  | "series";

export interface RelationColumn {
  readonly name: string;
  /** Why it can be NULL, as words that follow its name; undefined if it cannot. */
  readonly whyNull: string | undefined;
  /** The schema does not settle whether it can be NULL. */
  readonly isDoubtful?: boolean;
  /** It holds ordinary text, numbers or the like. Functions have special cases for arrays, ranges, JSON and bytes. */
  readonly isPlain: boolean;
  /** `*` leaves it out. */
  readonly isHidden?: boolean;
  readonly isComputed?: boolean;
}

/** A table or a view. */
export interface Relation {
  readonly columns: readonly RelationColumn[];
  /** For a view: its query, or the statement that created it. `schema` is where its bare names are looked up. */
  readonly view?: { readonly sql: string; readonly schema?: string; readonly isMaterialized?: boolean };
  /** A write may store other values than it was given. */
  readonly hasTriggers: boolean;
  /** A write may be replaced by another statement, with a RETURNING of its own. */
  readonly hasRules?: boolean;
}

/** What the user has added to the database, or set, that changes the meaning of SQL. */
export interface Customizations {
  /** In lower case: the user's functions and operators, which may hide built-in ones, and "cast" if there are casts. */
  readonly shadowed: ReadonlySet<string>;
  /** In lower case: the aggregates that have no {@link NullRule}. */
  readonly aggregates: ReadonlySet<string>;
  /** A setting under which the parser would misread statements. */
  readonly unsupportedMode?: string | undefined;
}

/** All that differs between databases in checking a statement. */
export interface CheckDialect {
  readonly parserDialect: "sqlite" | "postgresql" | "mysql";
  /** By lower-case name. Operators go by their symbol, and syntax such as EXTRACT by its keyword. */
  readonly rules: ReadonlyMap<string, NullRule>;
  /** A cast of a plain value to a type with such a name, as the parser spells it, is plain and not NULL. */
  readonly plainCasts: RegExp;
  /** A cast to any other type fails rather than give NULL. */
  readonly castsRaiseErrors?: boolean;
  /** Text that the database reads and the parser would pass over. */
  readonly hiddenSyntax?: RegExp;
  /** Operators, as the parser names them, whose precedence it gets wrong. */
  readonly misparsedOperators?: readonly string[];
  /** Statements that take effect as soon as they are prepared. */
  readonly actsWhenPrepared?: RegExp;
  readonly errorAbortsTransaction?: boolean;
  /** A comma in FROM binds as tightly as JOIN. */
  readonly commaIsJoin?: boolean;
  /** A WITH is recursive without the keyword. */
  readonly alwaysRecursive?: boolean;
  /** Whether `T` and `t` are one table depends on the server. */
  readonly tableCaseMayMatter?: boolean;
  /** Where `*` puts the columns of USING: where the left table has them, or first, in the order of the list or of the outer table. */
  readonly usingOrder: "in place" | "list" | "outer table";
  /** The form in which two names are equal if they name the same thing. */
  foldName(name: string, isQuoted: boolean): string;
  /** Finds a table or view as a statement would. */
  readRelation(read: ReadRows, schema: string | undefined, name: string): Promise<Relation | undefined>;
  readCustomizations(read: ReadRows): Promise<Customizations>;
  /** Ordinary cells of a column of this type; undefined if it may hold anything, as text may. */
  sampleCells(sqlType: string): readonly Present[] | undefined;
  /** For a statement whose columns the database does not tell: one that has the same columns. */
  standIn?(statement: Statement): Statement | undefined;
}
