import { isRecord } from "../base/objects.ts";
import { kindOf, show } from "../base/show.ts";
import type { Cell } from "../columns/codec.ts";
import { HIDDEN_VALUE } from "../columns/converter.ts";
import { NotFoundError, RowcastError } from "../errors.ts";
import { givenValue } from "../mapping/values.ts";
import type { Bind } from "../sql/notation.ts";
import type { Binding, BoundColumn } from "./binding.ts";
import { operandCell } from "./filtering/where.ts";

/** Cells that pick one row: those of the primary key, or of another unique key. */
export interface RowKey {
  readonly columns: readonly BoundColumn[];
  readonly cells: readonly NonNullable<Cell>[];
}

/** The value at a column's path in an entity or an object of values. */
export function valueIn(column: BoundColumn, object: unknown): unknown {
  return column.path.reduce(
    (holder, step) => (isRecord(holder) ? givenValue(step, holder) : undefined),
    object,
  );
}

export function keyCell(column: BoundColumn, value: unknown): NonNullable<Cell> {
  const cell = value === undefined ? null : operandCell(column, value);
  if (cell !== null) return cell;
  throw new RowcastError(
    "INVALID_VALUE",
    `${column.label} is part of the key, so it needs a value, got ${kindOf(value)}.`,
  );
}

/** The key that an entity, or an object of values, holds. */
export function keyIn(columns: readonly BoundColumn[], object: unknown): RowKey {
  return { columns, cells: columns.map((column) => keyCell(column, valueIn(column, object))) };
}

/** A key as `get`, `update` and `delete` take it: its value, or an object of its properties. */
export function givenKey(binding: Binding, key: unknown, operation: string): RowKey {
  const columns = binding.requireKey(operation);
  const first = columns[0]!;
  const isByProperty = isRecord(key) && (columns.length > 1 || valueIn(first, key) !== undefined);
  if (isByProperty) return keyIn(columns, key);
  if (columns.length === 1) return { columns, cells: [keyCell(first, key)] };
  const shape = columns.map(({ property }) => property).join(", ");
  throw new RowcastError(
    "INVALID_VALUE",
    `${binding.model.name} has a composite key: pass { ${shape} }, got ${kindOf(key)}.`,
  );
}

export function keyConditions({ columns, cells }: RowKey, bind: Bind): string[] {
  return columns.map(({ access }, at) => access.compare("=", cells[at]!, bind));
}

export function describeKey({ columns, cells }: RowKey): string {
  return columns
    .map(({ property, hidden }, at) => `${property} ${hidden ? HIDDEN_VALUE : show(cells[at])}`)
    .join(" and ");
}

export function notFound(binding: Binding, key: RowKey): NotFoundError {
  return new NotFoundError(`There is no ${binding.model.name} with ${describeKey(key)}.`);
}
