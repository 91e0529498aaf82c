import type { Codec } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import type { BulkInsert, CatalogColumn, Dialect, Insert } from "../query/dialect.ts";
import type { Session } from "../query/session.ts";

/** The table that a file is loaded into. */
export interface ImportTable {
  readonly schema: string | undefined;
  readonly name: string;
  /** The quoted name. */
  readonly sql: string;
  readonly columns: readonly CatalogColumn[];
}

/** All that differs between databases in loading a file. */
export interface ImportDialect {
  /** Whether the driver's error is about a row's values, so that other rows may still go in. */
  blamesRow(cause: unknown): boolean;
  /** Why a rollback would leave the table's new rows in place, if it would. */
  whyNoRollback?(session: Session, table: ImportTable): Promise<string | undefined>;
  /** The names of the numbered columns that refuse a given value. */
  reservedColumns?(session: Session, table: ImportTable): Promise<string[]>;
  /** A way from a type's values to cells that the column needs to check less. */
  quickStore?(type: ColumnType, column: CatalogColumn): Codec["store"];
  /** Statements that suit an import better than those of `insertMany`. */
  readonly bulkInsert?: (dialect: Dialect, insert: Insert) => BulkInsert;
  /** CREATE TABLE commits the transaction that is open. */
  readonly ddlCommits?: boolean;
  /** Names that no column of a new table may have. */
  readonly systemColumns?: readonly string[];
}
