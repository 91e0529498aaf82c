import { looseName } from "../../base/names.ts";
import { ColumnType } from "../../columns/column-type.ts";
import type { StandardSchema } from "../../columns/standard-schema.ts";
import { prefixedName, storedColumns } from "../../entity/stored-columns.ts";
import { NestTarget } from "../../mapping/nesting/nest.ts";
import { modelOfTarget } from "../../mapping/plan.ts";
import { SplitTarget, type Target } from "../../mapping/target.ts";
import { schemaKeys } from "../../mapping/whole-row.ts";
import {
  type Batch,
  type FileCell,
  type FileRow,
  isBlank,
  isFilled,
  MOST_HELD,
  shownText,
  sizeOf,
} from "../file-row.ts";
import type { ReadSettings } from "../options.ts";
import { peek } from "./peek.ts";
import { cropBatches, rowsFrom } from "./range.ts";

/** The header is looked for among this many rows that are not empty. */
export const ROWS_SEARCHED = 100;

/** The loose names that a target's columns may have, each with the column that it stands for. */
export type Headings = ReadonlyMap<string, string>;

export const NO_HEADINGS: Headings = new Map();

export function headingsOf(target: Target): Headings {
  if (target instanceof SplitTarget) return new Map(target.parts.flatMap((part) => [...headingsOf(part)]));
  if (target instanceof NestTarget)
    return new Map(target.flatTargets.flatMap((part) => [...headingsOf(part)]));
  const model = modelOfTarget(target);
  if (model === undefined) {
    const names =
      target instanceof ColumnType ? namesOfSingleValue(target) : schemaKeys(target as StandardSchema);
    return new Map(names.map((name) => [looseName(name), name]));
  }
  const headings = new Map<string, string>();
  for (const { name, path } of storedColumns(model)) {
    let prefixes = [(target instanceof ColumnType && target.spec.prefix) || ""];
    for (const { column, type } of path) {
      const names = type.spec.prefix === undefined ? [column, ...type.spec.aliases] : [type.spec.prefix];
      // An embedded object's own name counts too, since one cell may hold it as JSON.
      prefixes = prefixes.flatMap((prefix) => names.map((each) => prefixedName(prefix, each)));
      for (const spelling of prefixes) headings.set(looseName(spelling), name);
    }
  }
  headings.delete("");
  return headings;
}

function namesOfSingleValue({ spec }: ColumnType): string[] {
  return spec.named === undefined ? [] : [spec.named, ...spec.aliases];
}

const LONGEST_HEADING = 1000;

function matchesOf({ cells }: FileRow, headings: Headings): number {
  if (headings.size === 0) return 0;
  const names = cells
    .filter(isFilled)
    .map(shownText)
    .filter(({ length }) => length <= LONGEST_HEADING);
  return new Set(names.flatMap((name) => headings.get(looseName(name)) ?? [])).size;
}

function isWord(cell: FileCell): boolean {
  return typeof cell === "string" && (/\p{L}/u.test(cell) || !/\d/.test(cell));
}

function hasOnlyWords({ cells }: FileRow): boolean {
  return cells.every((cell) => isBlank(cell) || isWord(cell));
}

function filledCount({ cells }: FileRow): number {
  return cells.filter(isFilled).length;
}

/** With no names to go by: the first row, unless it and those after it are sparse titles above a row of words. */
function headerByShape(rows: readonly FileRow[]): number {
  const counts = rows.map(filledCount);
  const usual = counts.toSorted((a, b) => a - b)[counts.length >> 1] ?? 0;
  const index = rows.findIndex(({ cells, flaw }, at) => {
    // Data frames are saved with no heading over their first column.
    const headsAnIndex = isBlank(cells[0]) && counts[at] === usual - 1 && isFilled(rows[at + 1]?.cells[0]);
    return flaw !== undefined || counts[at]! > usual / 2 || headsAnIndex;
  });
  if (index <= 0) return 0;
  // Once there are titles, notes with gaps may follow them too.
  const full = rows.findIndex((row, at) => at >= index && (counts[at]! >= usual || !hasOnlyWords(row)));
  if (
    full > index &&
    counts[full]! >= usual &&
    hasOnlyWords(rows[full]!) &&
    !rows.slice(full).every(hasOnlyWords)
  )
    return full;
  const header = rows[index]!;
  // Headings may be years, but then a gap sets the title apart from them.
  return hasOnlyWords(header) || (header.line > rows[index - 1]!.line + 1 && isWord(header.cells[0]))
    ? index
    : 0;
}

/** The header's place among a file's first rows, and how many of the target's columns it names. */
export function findHeader(rows: readonly FileRow[], headings: Headings): { index: number; matches: number } {
  const byShape = headerByShape(rows);
  let best = { index: byShape, matches: 0 };
  rows.forEach((row, index) => {
    const matches = matchesOf(row, headings);
    // One name among numbers, inside the table, is a cell such as "Total" and not a header.
    if (matches === 0 || (matches === 1 && index > byShape && !hasOnlyWords(row))) return;
    const isUnderTitle = matches === best.matches && best.index < byShape && index <= byShape;
    if (matches > best.matches || isUnderTitle) best = { index, matches };
  });
  return best;
}

/** Reads the top of a grid to find its header. `all` is the grid again, within the range and from the given header's line. */
export async function locateHeader(
  batches: AsyncIterable<Batch>,
  settings: ReadSettings,
  headings: Headings,
): Promise<{
  header: FileRow | undefined;
  matches: number;
  firstRows: FileRow[];
  all: AsyncIterable<Batch>;
}> {
  const { head, all } = await peek(
    rowsFrom(cropBatches(batches, settings.area), settings.header || 1),
    1,
    ({ rows }) => Math.max(rows.length / ROWS_SEARCHED, sizeOf(rows) / MOST_HELD),
  );
  const firstRows = head.flatMap(({ rows }) => rows).slice(0, ROWS_SEARCHED);
  if (settings.header === false) return { header: undefined, matches: 0, firstRows, all };
  const { index, matches } = findHeader(
    settings.header === undefined ? firstRows : firstRows.slice(0, 1),
    headings,
  );
  return { header: firstRows[index], matches, firstRows, all };
}
