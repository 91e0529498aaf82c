import type { Cell, Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import type { Bind, Notation, Parameter, Statement } from "../sql/notation.ts";
import type { ExpressionDialect } from "./expression-dialect.ts";
import type { JoinDialect } from "./join-dialect.ts";
import type { WriteDialect } from "./write-dialect.ts";

/** The kinds of database. MariaDB is "mysql". */
export type DialectName = "sqlite" | "postgres" | "mysql";

/** Runs a statement of our own, unseen by `onQuery`, and gives its rows. */
export type ReadRows = (statement: Statement) => Promise<readonly (readonly Cell[])[]>;

/** What a column can hold, in terms that all databases share. */
export type ColumnFamily =
  | "text"
  | "integer"
  | "decimal"
  | "float"
  | "boolean"
  | "date"
  | "instant"
  | "time"
  | "bytes"
  | "json"
  | "array"
  | "other";

export interface CatalogColumn {
  readonly name: string;
  /** The type as the database spells it. */
  readonly sqlType: string;
  readonly family: ColumnFamily;
  /** The digits that are kept after the point of a decimal, or after the seconds of an instant or a time. */
  readonly scale?: number;
  /** The name of the collation of a text column on a server. PostgreSQL calls the database's own "default". */
  readonly collation?: string;
  /** The name of a text column's character set, on MySQL. */
  readonly charset?: string;
  readonly nullable: boolean;
  /** The default as an SQL expression. */
  readonly defaultSql?: string;
  /** The database numbers the rows that give no value. */
  readonly autoIncrement: boolean;
  /** Always computed, so never written. */
  readonly computed: boolean;
}

export interface CatalogTable {
  readonly columns: readonly CatalogColumn[];
  readonly primaryKey: readonly string[];
  /** The columns of each unique index that covers every row, besides the primary key. */
  readonly uniqueKeys: readonly (readonly string[])[];
}

export type Comparison = "=" | "<>" | "<" | "<=" | ">" | ">=";

/** How the values of one column type are written to, and compared with, one real column. */
export interface ColumnAccess {
  /** The expression that reads the column without loss, with no alias. */
  readonly select: string;
  /** The expression that sorts by value. */
  readonly order: string;
  /** The expression that LIKE can be applied to. */
  readonly text: string;
  /** Whether the column can hold each character of a text. Without this, it can. */
  readonly hasCharacters?: (text: string) => boolean;
  /** The parameter that stores a cell, or a refusal if the column would not keep it exactly. */
  readonly encode: (cell: NonNullable<Cell>) => Parameter | Refusal;
  /** Given only if equality is just `name = parameter`, which lets a read by key reuse its SQL. */
  readonly operand?: (cell: NonNullable<Cell>) => Parameter;
  /** A condition on the column's value. It can stand beside `and` without parentheses. */
  compare(comparison: Comparison, cell: NonNullable<Cell>, bind: Bind): string;
  /** As `compare`, for a list of any length. */
  within(cells: readonly NonNullable<Cell>[], negated: boolean, bind: Bind): string;
  /** As `compare`, for a cell that `select` gave, and in agreement with `order`. */
  seek(comparison: Comparison, cell: NonNullable<Cell>, bind: Bind): string;
}

/** An insert of any number of rows. All names are quoted. */
export interface Insert {
  readonly table: string;
  readonly columns: readonly { readonly sql: string; readonly catalog: CatalogColumn }[];
  readonly conflict?: Conflict;
}

/** What an upsert does with a row that exists. A clash on any other unique key must stay an error. */
export interface Conflict {
  readonly on: readonly string[];
  /** The condition of the index on those columns, if it is a partial one. */
  readonly where: string | undefined;
  /** Takes the new row's values. May be empty. */
  readonly update: readonly string[];
  /** Is raised by one. */
  readonly version: string | undefined;
  /** Must be equal in both rows. If it is not, the row is left alone and not counted in `changes`, or the statement fails. */
  readonly guards: readonly { readonly name: string; readonly compared: (expression: string) => string }[];
}

/** Inserts many rows in the fastest safe form that a database has. */
export interface BulkInsert {
  readonly rowsPerStatement: number;
  /** `values` holds the rows one after another, and may be kept. */
  statement(values: Parameter[], rows: number): Statement;
}

export interface Lock {
  readonly mode: "update" | "share";
  readonly wait: "wait" | "skipLocked" | "noWait";
}

/** All that differs between databases in the SQL that repositories write. */
export interface Dialect extends Notation {
  readonly name: DialectName;
  readonly writes: WriteDialect;
  readonly joins: JoinDialect;
  readonly expressions: ExpressionDialect;
  /** What follows the table's name to insert one row of defaults. */
  readonly defaultRow: string;
  /** The LIMIT that means none, for an OFFSET alone. */
  readonly unlimited: string;
  /** The tables and views of a schema, or those that a bare name can reach; none if there is no such schema. */
  tableNames(read: ReadRows, schema: string | undefined): Promise<string[]>;
  /** Describes a table that `tableNames` gave. */
  describeTable(read: ReadRows, schema: string | undefined, name: string): Promise<CatalogTable>;
  access(type: ColumnType, column: CatalogColumn): ColumnAccess;
  /** One term of ORDER BY, with NULLs last when ascending and first when descending. It may write the expression twice. */
  orderTerm(expression: () => string, direction: "asc" | "desc", nullable: boolean): string;
  /** The clause that ends a locking SELECT. */
  lockClause(lock: Lock): string;
  /** The clause that follows VALUES in an upsert. */
  conflictClause(insert: Insert, conflict: Conflict): string;
  bulkInsert(insert: Insert): BulkInsert;
}
