import type { Present } from "../columns/codec.ts";
import type { Bind } from "../sql/notation.ts";
import type { CatalogColumn } from "./dialect.ts";

/** A column that links the rows of a relation. */
export interface LinkColumn extends CatalogColumn {
  /** Its table may give it a collation that `collation` does not show. */
  readonly hidesCollation: boolean;
}

/** The distinct cells that the loaded rows of a table have in its link columns. */
export interface LoadedLinks {
  /** The quoted name of the table. */
  readonly table: string;
  readonly columns: readonly LinkColumn[];
  readonly rows: readonly (readonly Present[])[];
}

/** How relations are linked exactly as the database's own join would link them. */
export interface JoinDialect {
  /** Whether a join of two columns pairs just the cells that are identical, so that it can be done in memory. */
  joinsIdenticalCells(one: LinkColumn, other: LinkColumn): boolean;
  /**
   * A subquery with one row for each link. Its columns `rowcast_link0`, `rowcast_link1`… compare as the
   * real ones do, and `rowcast_at` is the link's position from 1, or NULL if the cells come back as they went.
   */
  linkRows(links: LoadedLinks, bind: Bind): string;
  /** The join's condition on two expressions for columns. The referenced one comes first, as its collation decides. */
  equality(referenced: [sql: string, LinkColumn], referring: [sql: string, LinkColumn]): string;
}
