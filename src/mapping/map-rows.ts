import { isIterable, isRecord } from "../base/objects.ts";
import { aFunction, anObject, checkOptions } from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import type { Cell } from "../columns/codec.ts";
import { type Issue, RowcastError } from "../errors.ts";
import { DataRow } from "../table/data-row.ts";
import { DataTable } from "../table/data-table.ts";
import { type Fault, issueOf, rowError } from "../table/issues.ts";
import { checkRecord, fillCells, hasKeys, keysOf } from "../table/records.ts";
import { readInto } from "./into.ts";
import { foldFor } from "./nesting/fold.ts";
import "./embedded-codec.ts";
import { checkTarget, planFor } from "./plan.ts";
import { recordReader } from "./respelling.ts";
import { MAPPING_OPTIONS, type Mapped, type MappingOptions, type Target } from "./target.ts";

/** A table, or objects such as another driver's rows. */
export type Rows = DataTable | Iterable<object>;

/** The rows that converted, and every cell that did not. */
export interface MappingResult<T> {
  readonly items: T[];
  readonly issues: Issue[];
}

export function checkRows(source: unknown): void {
  if (isIterable(source)) return;
  const cure = source instanceof Promise ? " Is an await missing?" : "";
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `The rows must be a DataTable or an array of objects, got ${kindOf(source)}.${cure}`,
  );
}

/** Maps every row. A bad row throws, unless `issues` is given to collect it. */
function mapAll(
  target: Target,
  source: Rows,
  options: MappingOptions | undefined,
  issues?: Issue[],
): unknown[] {
  checkTarget(target);
  checkRows(source);
  const isTable = source instanceof DataTable;
  const rows: readonly unknown[] = isTable ? source.rows : Array.isArray(source) ? source : [...source];
  if (!isTable && rows.length === 0) return [];
  const columns = isTable ? source.columns : keysOf(rows);
  if (columns.length === 0 && rows.length === 0) return [];
  const plan = planFor(target, columns, options);
  const fold = foldFor(target, { isStream: false });
  const readCells = fold?.reader(plan.nesting!) ?? plan.read;
  const read = isTable ? readCells : recordReader(target, plan, columns, readCells);
  const items = new Array<unknown>(rows.length);
  const faults: Fault[] = [];
  const scratch: unknown[] = columns.map(() => null);
  let count = 0;
  for (let row = 0; row < rows.length; row++) {
    const cells = isTable
      ? (rows[row] as unknown[])
      : fillCells(rows[row] as Record<string, unknown>, columns, scratch);
    const item = read(cells, faults, row);
    if (faults.length === 0) items[count++] = item;
    else if (issues === undefined) throw rowError(faults, row);
    else for (const fault of faults.splice(0)) issues.push(issueOf(fault, row));
  }
  items.length = count;
  return fold?.finish() ?? items;
}

/**
 * Turns rows into a target's objects. Throws a `MappingError` at the first bad row.
 *
 * @example mapRows(Track, table)
 */
export function mapRows<T extends Target>(target: T, rows: Rows, options?: MappingOptions): Mapped<T>[] {
  checkOptions("mapRows()", options, MAPPING_OPTIONS);
  return mapAll(target, rows, options) as Mapped<T>[];
}

/** Like `mapRows`, but gives the good rows and every bad cell. Columns that do not fit still throw. */
export function tryMapRows<T extends Target>(
  target: T,
  rows: Rows,
  options?: MappingOptions,
): MappingResult<Mapped<T>> {
  checkOptions("tryMapRows()", options, MAPPING_OPTIONS);
  const issues: Issue[] = [];
  return { items: mapAll(target, rows, options, issues) as Mapped<T>[], issues };
}

/** Each row with its columns. The keys of an iterator's records are known only as they arrive. */
function* rowsOf(source: Rows): Generator<[readonly string[], readonly unknown[]]> {
  if (source instanceof DataTable) {
    for (const cells of source.rows) yield [source.columns, cells];
    return;
  }
  let columns = Array.isArray(source) ? keysOf(source) : [];
  const known = new Set(columns);
  let row = 0;
  for (const record of source) {
    checkRecord(record, row++);
    if (!hasKeys(record, columns)) for (const key of Object.keys(record)) known.add(key);
    if (known.size > columns.length) columns = [...known];
    yield [columns, fillCells(record, columns, [])];
  }
}

/** Maps rows one at a time, as they are asked for. Rows that `where` turns down are not converted. */
export function iterateRows<T extends Target>(
  target: T,
  rows: Rows,
  options?: MappingOptions & { readonly where?: (row: DataRow) => boolean },
): IterableIterator<Mapped<T>> {
  checkOptions("iterateRows()", options, { ...MAPPING_OPTIONS, where: aFunction });
  checkTarget(target);
  checkRows(rows);
  if (rows instanceof DataTable && rows.columns.length > 0) planFor(target, rows.columns, options);
  const where = options?.where;
  return (function* () {
    const faults: Fault[] = [];
    const fold = foldFor(target, { isStream: true });
    let row = -1;
    for (const [columns, cells] of rowsOf(rows)) {
      row++;
      if (where && !where(new DataRow(columns, cells as Cell[], row))) continue;
      const plan = planFor(target, columns, options);
      const readCells = fold?.reader(plan.nesting!) ?? plan.read;
      const read = rows instanceof DataTable ? readCells : recordReader(target, plan, columns, readCells);
      const item = read(cells, faults, row);
      if (fold !== undefined) yield* fold.takeFinished() as Mapped<T>[];
      if (faults.length > 0) throw rowError(faults, row);
      if (fold === undefined) yield item as Mapped<T>;
    }
    if (fold !== undefined) yield* fold.finish() as Mapped<T>[];
  })();
}

/** Maps one row or record. With `into`, it sets the properties of that object, and only if every cell converts. */
export function mapRow<T extends Target>(
  target: T,
  row: DataRow | object,
  options?: MappingOptions & { readonly into?: Mapped<T> },
): Mapped<T> {
  checkOptions("mapRow()", options, { ...MAPPING_OPTIONS, into: anObject });
  if (row instanceof DataTable)
    throw new RowcastError(
      "INVALID_ARGUMENT",
      "mapRow() takes one row: give it table.row(0), or use mapRows().",
    );
  const isRow = row instanceof DataRow;
  if (!isRow) checkRecord(row, 0);
  const columns = isRow ? row.columns : Object.keys(row);
  const cells = isRow ? row.cells : Object.values(row);
  const index = isRow ? row.index : 0;
  const faults: Fault[] = [];
  const into: unknown = options?.into;
  const read = isRecord(into)
    ? readInto(target, into, columns, options)
    : planFor(target, columns, options).read;
  const item = read(cells, faults, index);
  if (faults.length > 0) throw rowError(faults, index);
  return item as Mapped<T>;
}
