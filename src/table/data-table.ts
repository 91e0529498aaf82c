import { isIterable } from "../base/objects.ts";
import { kindOf, show } from "../base/show.ts";
import type { Cell } from "../columns/codec.ts";
import { RowcastError } from "../errors.ts";
import { DataRow } from "./data-row.ts";
import { checkDistinct, fillCells, keysOf, recordOf } from "./records.ts";
import { renderTable } from "./render.ts";

/**
 * Rows of lossless cells under named columns. Columns are positional, so duplicate names survive.
 * The rows are held as given, not copied.
 *
 * @example new DataTable(["id", "name"], [[1, "Ogg"], [2, "FLAC"]])
 */
export class DataTable {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
  /** Each column's type as its source declares it, such as "numeric(10,2)"; null where it declares none. */
  declare readonly sqlTypes: readonly (string | null)[];

  constructor(
    columns: readonly string[],
    rows: readonly (readonly Cell[])[] = [],
    sqlTypes?: readonly (string | null)[],
  ) {
    if (
      !Array.isArray(columns) ||
      !columns.every((name) => typeof name === "string") ||
      !Array.isArray(rows)
    ) {
      throw new RowcastError(
        "INVALID_ARGUMENT",
        "A DataTable needs an array of column names and an array of rows.",
      );
    }
    for (let index = 0; index < rows.length; index++) {
      const row: unknown = rows[index];
      if (Array.isArray(row) && row.length === columns.length) continue;
      const got = Array.isArray(row)
        ? `${row.length}`
        : `${kindOf(row)} (DataTable.fromRecords takes objects)`;
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `Row ${index} must be an array of ${columns.length} cells, got ${got}.`,
      );
    }
    this.columns = Object.freeze([...columns]);
    this.rows = rows;
    const isType = (type: unknown): boolean => type === null || typeof type === "string";
    if (
      sqlTypes !== undefined &&
      !(Array.isArray(sqlTypes) && sqlTypes.length === columns.length && sqlTypes.every(isType))
    )
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `A DataTable needs a type or null for each of its ${columns.length} columns.`,
      );
    // Not enumerable, so that tables with the same cells are equal, and a table's JSON holds only those.
    Object.defineProperty(this, "sqlTypes", {
      value: Object.freeze(columns.map((_, at) => sqlTypes?.[at] ?? null)),
    });
  }

  /** A table whose columns are all the keys of the records. An absent key is NULL. */
  static fromRecords(records: Iterable<object>): DataTable {
    if (!isIterable(records)) {
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `fromRecords needs an array of objects, got ${kindOf(records)}.`,
      );
    }
    const all = [...records] as Record<string, unknown>[];
    const columns = keysOf(all);
    return new DataTable(
      columns,
      all.map((record) => fillCells(record, columns, []).map((cell) => (cell ?? null) as Cell)),
    );
  }

  /** The number of rows. */
  get length(): number {
    return this.rows.length;
  }

  /** The row at a position, from 0. */
  row(index: number): DataRow {
    const cells = typeof index === "number" ? this.rows[index] : undefined;
    if (cells !== undefined) return new DataRow(this.columns, cells, index);
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `There is no row ${show(index)}: the table has ${this.length}, from 0.`,
    );
  }

  *[Symbol.iterator](): IterableIterator<DataRow> {
    for (let index = 0; index < this.length; index++) yield this.row(index);
  }

  /** Each row's cells by column name. Duplicate names are an error. */
  toRecords(): Record<string, Cell>[] {
    checkDistinct(this.columns);
    return this.rows.map((cells) => recordOf(this.columns, cells));
  }

  /** An aligned text table. */
  toString(): string {
    return renderTable(this.columns, this.rows);
  }
}
