import { extname } from "node:path";
import { listNames, matchingNames, suggestion } from "../../base/names.ts";
import { checkOptions } from "../../base/options.ts";
import { show } from "../../base/show.ts";
import type { Cell } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import { csvPieces } from "../csv/write.ts";
import { jsonLinesPieces } from "../jsonl/write.ts";
import { checkNotCancelled, type FileFormat, WRITE_RULES, type WriteOptions } from "../options.ts";
import { xlsxPieces } from "../xlsx/write.ts";
import { deliver, type FileDestination, pathOf } from "./destination.ts";
import { type CellBatches, checkCells, type WrittenColumn } from "./output.ts";

/** A column that the options `columns` and `headings` can name, by its property or its own name. */
export interface NamedColumn extends WrittenColumn {
  readonly property?: string;
}

const BATCH_SIZE = 65_536;
const CSV_ONLY = ["delimiter", "decimal", "lineEnd", "bom"] as const;
const MISPLACED_OPTIONS: Readonly<Record<FileFormat, readonly (keyof WriteOptions)[]>> = {
  csv: ["sheet"],
  xlsx: CSV_ONLY,
  jsonl: [...CSV_ONLY, "sheet"],
};
const FORMAT_OF_EXTENSION: Readonly<Record<string, FileFormat>> = {
  ".xlsx": "xlsx",
  ".jsonl": "jsonl",
  ".ndjson": "jsonl",
};
const WRITERS = { csv: csvPieces, xlsx: xlsxPieces, jsonl: jsonLinesPieces } as const;

/** The options, checked, with the format and delimiter that a path's extension implies. */
export function writeSettings(
  owner: string,
  destination: FileDestination,
  options: WriteOptions = {},
): WriteOptions {
  checkOptions(owner, options, WRITE_RULES);
  const extension = extname(pathOf(destination) ?? "").toLowerCase();
  if (options.format === undefined && [".xls", ".xlsb", ".xlsm", ".ods"].includes(extension))
    throw new RowcastError(
      "UNSUPPORTED",
      `${owner} cannot write ${extension} files. Name the file .xlsx or .csv.`,
    );
  const format = options.format ?? FORMAT_OF_EXTENSION[extension] ?? "csv";
  const misplaced = MISPLACED_OPTIONS[format].find((name) => options[name] !== undefined);
  if (misplaced !== undefined)
    throw new RowcastError(
      "INVALID_OPTION",
      `The option "${misplaced}" of ${owner} does not apply to ${format}.`,
    );
  return { ...options, format, delimiter: options.delimiter ?? (extension === ".tsv" ? "\t" : undefined) };
}

/** The positions that a name means: a property, else a column, else the columns of an embedded object. */
function positionsOf(wanted: string, columns: readonly NamedColumn[], option: string): number[] {
  const names = columns.map(({ name }) => name);
  const matching = matchingNames(wanted, names);
  const tests: ((column: NamedColumn) => boolean)[] = [
    ({ property }) => property === wanted,
    ({ name }) => matching.includes(name),
    ({ property }) => property?.startsWith(`${wanted}.`) === true,
  ];
  const test = tests.find((each) => columns.some(each));
  if (test !== undefined) return columns.flatMap((column, at) => (test(column) ? at : []));
  const known = columns.map(({ name, property }) => property || name);
  throw new RowcastError(
    "INVALID_OPTION",
    `The option "${option}" names ${show(wanted)}, which is unknown or hidden.${suggestion(wanted, known)} The choices are: ${listNames(known)}.`,
  );
}

/** The columns that the options choose, each under its heading and with its position among all. */
export function chooseColumns<C extends NamedColumn>(
  columns: readonly C[],
  options: WriteOptions,
): (C & { position: number })[] {
  const headings = new Map(
    Object.entries(options.headings ?? {}).flatMap(([name, heading]) =>
      positionsOf(name, columns, "headings").map((position) => [position, heading] as const),
    ),
  );
  if (options.columns?.length === 0)
    throw new RowcastError("INVALID_OPTION", 'The option "columns" is empty.');
  const positions = options.columns?.flatMap((name) => positionsOf(name, columns, "columns")) ?? [
    ...columns.keys(),
  ];
  return positions.map((position) => ({
    ...columns[position]!,
    name: headings.get(position) ?? columns[position]!.name,
    position,
  }));
}

/** Writes a row for each item, under checked settings and chosen columns. Gives the number of rows. */
export async function writeItems<T>(
  columns: readonly WrittenColumn[],
  items: Iterable<T> | AsyncIterable<T>,
  cellsOf: (item: T, row: number) => readonly Cell[],
  destination: FileDestination,
  settings: WriteOptions,
): Promise<number> {
  let count = 0;
  let rows: (readonly Cell[])[] = [];
  let size = 0;

  /** True when the batch is full. */
  function add(item: T): boolean {
    const cells = cellsOf(item, count);
    checkCells(columns, cells, count++);
    rows.push(cells);
    size++;
    for (const cell of cells)
      size += typeof cell === "string" || cell instanceof Uint8Array ? cell.length + 1 : 8;
    return size >= BATCH_SIZE;
  }

  function take(): (readonly Cell[])[] {
    checkNotCancelled(settings.signal);
    const batch = rows;
    [rows, size] = [[], 0];
    return batch;
  }

  async function* batches(): CellBatches {
    // Awaiting each item of an array would cost more than writing it.
    if (Symbol.iterator in items) {
      for (const item of items) if (add(item)) yield take();
    } else for await (const item of items) if (add(item)) yield take();
    yield take();
  }

  checkNotCancelled(settings.signal);
  const piecesOf = WRITERS[settings.format ?? "csv"];
  const source = batches();
  try {
    await deliver(piecesOf(columns, source, settings), destination);
  } finally {
    await source.return();
  }
  return count;
}

/**
 * Streams rows of stored cells to a file. A column's type makes typed cells in a workbook. Unless the option
 * `columns` chooses, a row is written whole, even if it has more cells than there are columns.
 */
export async function writeCells(
  columns: readonly (string | WrittenColumn)[],
  rows: Iterable<readonly Cell[]> | AsyncIterable<readonly Cell[]>,
  destination: FileDestination,
  options?: WriteOptions,
  owner = "writeCells()",
): Promise<number> {
  const settings = writeSettings(owner, destination, options);
  const chosen = chooseColumns(
    columns.map((column) => (typeof column === "string" ? { name: column } : column)),
    settings,
  );
  const cellsOf = (cells: readonly Cell[]): readonly Cell[] =>
    settings.columns === undefined ? cells : chosen.map(({ position }) => cells[position] ?? null);
  return writeItems(chosen, rows, cellsOf, destination, settings);
}
