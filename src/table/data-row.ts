import { suggestion } from "../base/names.ts";
import { checkDefinition } from "../base/options.ts";
import { show } from "../base/show.ts";
import { type Cell, Refusal } from "../columns/codec.ts";
import { aColumnType, type ColumnType } from "../columns/column-type.ts";
import { MappingError, RowcastError } from "../errors.ts";
import { ambiguousColumn, ColumnIndex, columnsPresent } from "./column-index.ts";
import { rowError } from "./issues.ts";
import { checkDistinct, recordOf } from "./records.ts";

/** A column list's index, and the positions of the names asked for so far. */
type Lookup = { readonly index: ColumnIndex; readonly found: Map<string, number> };

const lookups = new WeakMap<readonly string[], Lookup>();

/** The position of a column that must exist once, by the matching rule. */
export function positionOf(columns: readonly string[], column: string | number): number {
  if (typeof column === "number" && columns[column] !== undefined) return column;
  const position = typeof column === "string" ? findPosition(columns, column) : undefined;
  if (position !== undefined) return position;
  const near = typeof column === "string" ? suggestion(column, columns) : "";
  throw new MappingError(
    "MISSING_COLUMN",
    `There is no column ${show(column)}. ${columnsPresent(columns)}${near}`,
  );
}

function lookupFor(columns: readonly string[]): Lookup {
  let lookup = lookups.get(columns);
  if (lookup === undefined) {
    lookup = { index: new ColumnIndex(columns), found: new Map() };
    lookups.set(columns, lookup);
  }
  return lookup;
}

function findPosition(columns: readonly string[], name: string): number | undefined {
  const lookup = lookupFor(columns);
  const known = lookup.found.get(name);
  if (known !== undefined) return known;
  const positions = lookup.index.find([name]);
  if (positions.length > 1) {
    throw ambiguousColumn(
      `The name ${show(name)}`,
      columns,
      positions,
      "Rename one with AS, or give its position.",
    );
  }
  if (positions.length === 1 && lookup.found.size < columns.length * 4) lookup.found.set(name, positions[0]!);
  return positions[0];
}

/** One row of a {@link DataTable}, with its cells by name or position. */
export class DataRow {
  readonly columns: readonly string[];
  readonly cells: readonly Cell[];
  /** The row's position in its row set, from 0. */
  readonly index: number;

  /** @internal */
  constructor(columns: readonly string[], cells: readonly Cell[], index: number) {
    this.columns = columns;
    this.cells = cells;
    this.index = index;
  }

  /**
   * The cell in a column, converted if a type is given. Names are matched as for entities.
   *
   * @example row.get("unit_price", t.decimal(10, 2))
   */
  get(column: string | number): Cell;
  get<T>(column: string | number, type: ColumnType<T>): T;
  get(column: string | number, type?: ColumnType): unknown {
    const position = positionOf(this.columns, column);
    const cell = this.cells[position] ?? null;
    if (type === undefined) return cell;
    checkDefinition("The second argument of get()", type, aColumnType);
    const value = type.converter.read(cell);
    if (!(value instanceof Refusal)) return value;
    const site = { column: this.columns[position]!, owner: "", property: "", hidden: type.spec.hidden };
    throw rowError([{ site, cell, refusal: value }], this.index);
  }

  /** Whether a column answers to this name. */
  has(column: string): boolean {
    if (typeof column === "string") return lookupFor(this.columns).index.find([column]).length > 0;
    throw new RowcastError("INVALID_ARGUMENT", `has() needs a column's name, got ${show(column)}.`);
  }

  /** The cells by column name. Duplicate names are an error. */
  toRecord(): Record<string, Cell> {
    checkDistinct(this.columns);
    return recordOf(this.columns, this.cells);
  }
}
