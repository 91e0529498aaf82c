import { isAsyncIterable, isIterable, memberOf } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import { type Cell, refuse } from "../../columns/codec.ts";
import type { StandardSchema } from "../../columns/standard-schema.ts";
import { RowcastError } from "../../errors.ts";
import { NestTarget } from "../../mapping/nesting/nest.ts";
import "../../mapping/embedded-codec.ts";
import { type Mapped, SplitTarget, type Target } from "../../mapping/target.ts";
import { type OutputColumn, outputOf } from "../../mapping/to-table.ts";
import { schemaKeys } from "../../mapping/whole-row.ts";
import { DataTable } from "../../table/data-table.ts";
import { type Fault, rowError } from "../../table/issues.ts";
import { checkRecord } from "../../table/records.ts";
import type { WriteOptions } from "../options.ts";
import { peek } from "../reading/peek.ts";
import type { FileDestination } from "./destination.ts";
import { cellError } from "./output.ts";
import { chooseColumns, writeCells, writeItems, writeSettings } from "./write-cells.ts";

const NO_COLUMN = refuse(
  'only the keys of the schema and the first object, which made the header (the option "columns" can name others)',
);

const GAP = { name: "", write: (): Cell => null };

/** Puts the columns that have `.at()` where a reader will look for them. The others keep their order around them. */
function atTheirPositions(columns: readonly OutputColumn[]): (OutputColumn | typeof GAP)[] {
  const placed = new Map<number, OutputColumn>();
  const free: OutputColumn[] = [];
  for (const column of columns) {
    const { position } = column.type.spec;
    if (position === undefined || placed.has(position)) free.push(column);
    else placed.set(position, column);
  }
  const length = Math.max(columns.length, Math.max(-1, ...placed.keys()) + 1);
  return Array.from({ length }, (_, position) => placed.get(position) ?? free.shift() ?? GAP);
}

/** For a target that declares no column types: the columns are a schema's keys and those of the first object. */
async function writeRecords(
  target: Target,
  items: Iterable<unknown> | AsyncIterable<unknown>,
  destination: FileDestination,
  settings: WriteOptions,
): Promise<number> {
  const records = (async function* (): AsyncGenerator<unknown, void> {
    yield* items;
  })();
  try {
    const { head, all } = await peek(records, 1, () => 1);
    for (const first of head) checkRecord(first, 0);
    const declared = schemaKeys(target as StandardSchema);
    const named = declared.length > 0 ? [] : (settings.columns ?? []);
    const keys = new Set([...declared, ...Object.keys(head[0] ?? {}), ...named]);
    const names = [...keys];
    const chosen = chooseColumns(
      names.map((name) => ({ name })),
      settings,
    );
    const cellsOf = (record: unknown, row: number): Cell[] => {
      checkRecord(record, row);
      const stray = settings.columns ? undefined : Object.keys(record).find((key) => !keys.has(key));
      if (stray !== undefined) throw cellError(undefined, stray, row, NO_COLUMN);
      return chosen.map(({ position }) => (memberOf(record, names[position]!) ?? null) as Cell);
    };
    return await writeItems(chosen, all, cellsOf, destination, settings);
  } finally {
    await records.return();
  }
}

/**
 * Writes objects as CSV, xlsx or JSON Lines, in the target's declared order and without its hidden columns. An existing
 * file is replaced only when the new one is complete. Gives the number of rows.
 *
 * @example await writeRows(Product, products.stream(), "products.xlsx");
 */
export async function writeRows<T extends Target>(
  target: T,
  items: Iterable<Mapped<T>> | AsyncIterable<Mapped<T>>,
  destination: FileDestination,
  options?: WriteOptions,
): Promise<number> {
  const { columns, rowsOf } = outputOf(target);
  if (!isIterable(items) && !isAsyncIterable(items)) {
    const cure = (items as unknown) instanceof Promise ? " Is an await missing?" : "";
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `writeRows() needs an array or iterable of objects, got ${kindOf(items)}.${cure}`,
    );
  }
  const settings = writeSettings("writeRows()", destination, options);
  if (columns === undefined) return writeRecords(target, items, destination, settings);
  const isCut = target instanceof SplitTarget || (target instanceof NestTarget && target.on !== undefined);
  const isPlaced = settings.columns === undefined && !isCut && settings.format !== "jsonl";
  const chosen = chooseColumns(isPlaced ? atTheirPositions(columns) : columns, settings);
  const faults: Fault[] = [];
  const cellsOf = (item: unknown, row: number): Cell[] => {
    const cells = chosen.map((column) => column.write(item, faults));
    if (faults.length > 0) throw rowError(faults, row);
    return cells;
  };
  return writeItems<unknown>(
    chosen,
    rowsOf ? flattened(items, rowsOf) : items,
    cellsOf,
    destination,
    settings,
  );
}

async function* flattened(
  items: Iterable<unknown> | AsyncIterable<unknown>,
  rowsOf: (item: unknown) => Cell[][],
): AsyncGenerator<unknown, void> {
  for await (const item of items) for (const row of rowsOf(item)) yield row;
}

/** Writes a table as CSV, xlsx or JSON Lines, as `writeRows` does objects. Gives the number of rows. */
export async function writeTable(
  table: DataTable,
  destination: FileDestination,
  options?: WriteOptions,
): Promise<number> {
  if (!(table instanceof DataTable))
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `writeTable() needs a DataTable, got ${kindOf(table)}. For objects, use writeRows().`,
    );
  return writeCells(table.columns, table.rows, destination, options, "writeTable()");
}
