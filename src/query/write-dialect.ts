import type { ColumnType } from "../columns/column-type.ts";
import type { Bind } from "../sql/notation.ts";
import type { CatalogColumn, CatalogTable, ReadRows } from "./dialect.ts";

export type WriteKind = "insert" | "update";

/** What a table does with a write, beyond storing it. */
export interface TableBehavior {
  readonly isView: boolean;
  /** The writes that a trigger, a rule or a view may change, skip or send elsewhere. */
  readonly intercepted: readonly WriteKind[];
  /** The writes that take RETURNING. An upsert takes it only if both do. */
  readonly returning: readonly WriteKind[];
  /** The writes through a view whose row is stored as RETURNING shows it, if the view does not show it any more. */
  readonly trustsReturning: readonly WriteKind[];
  /** The writes for which the database counts no rows, although it stores them. */
  readonly uncounted: readonly (WriteKind | "delete")[];
  /** For inserts that are not counted: a query, given the table's name, for a number that each stored row raises by one. */
  readonly insertCounter?: string | undefined;
  /** False if a rollback leaves its rows as they are. */
  readonly rollsBack: boolean;
  /** Expressions that find a row again within a transaction, if it has no key. */
  readonly rowId: readonly string[];
  /** The unique indexes that cover only the rows that meet a condition. */
  readonly partialUniqueKeys: readonly { readonly columns: readonly string[]; readonly where: string }[];
  /** For each column whose numbering takes no notice of given values, an expression of it that moves the numbering past it. */
  readonly renumbering: readonly { readonly column: string; readonly sql: string }[];
  /** For columns that are numbered without a default, an expression for the next number. */
  readonly nextNumbers: readonly { readonly column: string; readonly sql: string }[];
  /** The table may have collations that its columns do not report. */
  readonly hidesCollations: boolean;
}

/** The behaviour of a table that only stores what it is given. */
export const PLAIN_TABLE: TableBehavior = {
  isView: false,
  intercepted: [],
  returning: ["insert", "update"],
  trustsReturning: [],
  uncounted: [],
  rollsBack: true,
  rowId: [],
  partialUniqueKeys: [],
  renumbering: [],
  nextNumbers: [],
  hidesCollations: false,
};

/** What is certain about the cells of a real column that are not NULL, when a type reads them. Whatever the type writes can be read. */
export interface RoundTrip {
  /** A condition that only readable cells meet; undefined if all are readable. It may leave out some that are. */
  readonly readableIf?: ((bind: Bind) => string) | undefined;
  /** What a cell becomes if it is read and written again. */
  readonly rewritten: "same" | "cut to milliseconds" | "unknown";
}

/** What repositories must know to write exactly, and to pay for a transaction only where one is needed. */
export interface WriteDialect {
  /** The database runs in this process, so a transaction costs no round trip. */
  readonly isEmbedded: boolean;
  /** An assignment of an UPDATE sees the values that those before it have set. */
  readonly assignsLeftToRight?: boolean;
  describeBehavior(
    read: ReadRows,
    table: CatalogTable & {
      readonly schema: string | undefined;
      readonly name: string;
      readonly sql: string;
    },
  ): Promise<TableBehavior>;
  /** Undefined if nothing is certain. The type's modifiers are not its concern. */
  roundTrip(type: ColumnType, column: CatalogColumn): RoundTrip | undefined;
  /** Whether an upsert failed only because two of its rows have the same key, on a database that refuses that. */
  readonly isRepeatedKey?: (error: unknown) => boolean;
}
