import { listNames } from "../../base/names.ts";
import { Refusal } from "../../columns/codec.ts";
import { ColumnType } from "../../columns/column-type.ts";
import { readsAnyText } from "../../columns/facts.ts";
import { prefixedName, storedColumns } from "../../entity/stored-columns.ts";
import { MappingError, RowcastError } from "../../errors.ts";
import { NestTarget } from "../../mapping/nesting/nest.ts";
import "../../mapping/embedded-codec.ts";
import type { ColumnUse } from "../../mapping/findings.ts";
import { modelOfTarget, type Plan, planFor } from "../../mapping/plan.ts";
import { type MappingOptions, SplitTarget, type Target } from "../../mapping/target.ts";
import { type FileRow, isFilled, lettersOf } from "../file-row.ts";
import type { ReadSettings } from "../options.ts";
import { Ambiguity } from "../spellings/convention.ts";
import type { TargetFit } from "./body.ts";
import { CellPreparer } from "./cell-preparer.ts";
import { likenessToHeader } from "./header-rows.ts";
import type { FileTable } from "./open-table.ts";
import type { Area } from "./range.ts";
import { isWord, valuesAt } from "./row-shape.ts";

/** How a file's rows become a target. */
export interface FilePlan extends Plan {
  /** The names that the plan was made for. */
  readonly columns: readonly string[];
  /** Undefined if every row is data. */
  readonly header: FileRow | undefined;
  /** A schema or function is handed every cell. */
  readonly readsWholeRow: boolean;
}

export function partsOf(target: Target): readonly Target[] {
  if (target instanceof NestTarget) return target.flatTargets;
  return target instanceof SplitTarget ? target.parts.flatMap(partsOf) : [target];
}

/** The name and type of each column that a target declares, in order. Undefined if it takes whole rows. */
export function declaredColumns(target: Target): { name: string; type: ColumnType }[] | undefined {
  const parts = partsOf(target).map((part) => {
    const model = modelOfTarget(part);
    const prefix = (part instanceof ColumnType && part.spec.prefix) || "";
    if (model !== undefined)
      return storedColumns(model).map(({ name, type }) => ({ name: prefixedName(prefix, name), type }));
    return part instanceof ColumnType ? [{ name: part.spec.named ?? "value", type: part }] : undefined;
  });
  return parts.includes(undefined) ? undefined : parts.flatMap((part) => part!);
}

/** Numbers in `.at()` count from a range's first column, but letters mean the sheet's own columns. */
export function areaFor(target: Target, area: Area | undefined): Area | undefined {
  if (area === undefined || area.firstColumn === 0) return area;
  const placed = (declaredColumns(target) ?? []).filter(({ type }) => type.spec.position !== undefined);
  if (!placed.some(({ type }) => type.spec.lettered)) return area;
  const { firstColumn, lastColumn } = area;
  const stray = placed.find(
    ({ type: { spec } }) => !spec.lettered || spec.position! < firstColumn || spec.position! > lastColumn,
  );
  if (stray === undefined) return { ...area, origin: 0 };
  throw new RowcastError(
    "INVALID_OPTION",
    `With the option "range", give .at() for ${stray.name} letters that are inside the range, or use numbers for all columns.`,
  );
}

/** Without a header, columns go by `.at()` or their letters; a target that uses neither takes them in declared order. */
function namesWithoutHeader(target: Target, table: FileTable, settings: ReadSettings): readonly string[] {
  const declared = declaredColumns(target) ?? [];
  const positions = declared.flatMap(({ type }) => type.spec.position ?? []);
  const isLettered = declared.every(({ type }) => /^[A-Z]{1,2}$/.test(type.spec.named ?? ""));
  const inOrder = positions.length > 0 || isLettered ? [] : declared.map(({ name }) => name);
  const widest = Math.max(0, ...table.firstRows.map(({ cells }) => cells.length));
  const length = Math.max(widest, inOrder.length, ...positions.map((position) => position + 1));
  const first = settings.area?.origin ?? 0;
  if (inOrder.length > 0) return Array.from({ length }, (_, at) => inOrder[at] ?? "");
  return Array.from({ length: Math.min(length, settings.limits.columns) }, (_, at) => lettersOf(first + at));
}

/** Records need distinct keys, so a nameless column goes by its letters, or is left off the end. */
function namesForWholeRows({ columns, firstRows }: FileTable, settings: ReadSettings): readonly string[] {
  const last = columns.findLastIndex(
    (name, at) => name !== "" || firstRows.some(({ cells }) => isFilled(cells[at])),
  );
  return columns.slice(0, last + 1).map((name, at) => name || lettersOf((settings.area?.origin ?? 0) + at));
}

/** Whether a type reads a cell that is filled, or would but for a choice between two readings. */
function readsCell(
  { position, type }: ColumnUse,
  row: FileRow,
  table: FileTable,
  settings: ReadSettings,
): boolean {
  const prepared = new CellPreparer(position, [type.spec], settings, table.grid).prepare(
    row.cells[position]!,
  );
  return prepared instanceof Refusal
    ? prepared instanceof Ambiguity
    : !(type.converter.read(prepared) instanceof Refusal);
}

function isTelling({ type }: ColumnUse): boolean {
  return !readsAnyText(type.spec.codec.facts);
}

/** Judges rows by the columns' types alone, so that no schema or function of the caller's is run on a title. */
export function targetFit({ uses }: Plan, table: FileTable, settings: ReadSettings): TargetFit {
  return (row) => {
    const [telling, hasCell] = [
      uses.filter(isTelling),
      ({ position }: ColumnUse) => isFilled(row.cells[position]),
    ];
    const fits = (use: ColumnUse): boolean =>
      hasCell(use) ? readsCell(use, row, table, settings) : use.type.spec.nullable;
    if (!telling.every(fits)) return undefined;
    return telling.some(hasCell) ? "typed" : "text";
  };
}

/** For a target that goes by position alone: whether the first row is data. Only a word where none belongs shows a header. */
function startsWithData(
  target: Target,
  uses: readonly ColumnUse[],
  table: FileTable,
  settings: ReadSettings,
): boolean {
  const header = table.header!;
  const telling = uses.filter((use) => isTelling(use) && valuesAt([header], use.position).length > 0);
  if (telling.length === 0 && !(target instanceof ColumnType && !uses.some(isTelling))) {
    throw new RowcastError(
      "FILE_AMBIGUOUS",
      `Line ${header.line} may be a header or data: the target goes by position, and no number or date there shows which. Pass the option header: ${header.line}, or header: false.`,
    );
  }
  return telling.some(
    (use) => !isWord(header.cells[use.position]) || readsCell(use, header, table, settings),
  );
}

function checkNoExtraColumns({ uses }: Plan, columns: readonly string[]): void {
  const used = new Set(uses.map(({ position }) => position));
  const unused = columns.filter((name, at) => name !== "" && !used.has(at));
  if (unused.length === 0) return;
  throw new MappingError(
    "EXTRA_COLUMN",
    `No property reads the file's ${listNames(unused)}, and the option extra is "error".`,
  );
}

/** Adds where the header was taken from, since a wrong guess at that shows as missing columns. */
function locatedError(error: MappingError, { header, grid, matches, firstRows }: FileTable): MappingError {
  if (header === undefined || grid.keys !== undefined) return error;
  const options = grid.delimiter === undefined ? '"sheet", "header" or "range"' : '"header" or "delimiter"';
  const below = firstRows.filter(({ line }) => line > header.line);
  const ofRows = likenessToHeader(header, below) ? ' If it has more rows, pass the option "headerRows".' : "";
  const cure = matches > 0 ? ofRows : ` If it is not, pass the option ${options}.`;
  return new MappingError(
    error.code,
    `${error.message}\nThe header was taken to be line ${header.line}.${cure}`,
  );
}

export function planFile(
  target: Target,
  table: FileTable,
  settings: ReadSettings & MappingOptions,
): FilePlan {
  const declared = declaredColumns(target);
  const readsWholeRow = declared === undefined;

  function planWith(header: FileRow | undefined): FilePlan {
    const named = readsWholeRow ? namesForWholeRows(table, settings) : table.columns;
    const columns = header === undefined ? namesWithoutHeader(target, table, settings) : named;
    try {
      return { ...planFor(target, columns, { missing: settings.missing }), columns, header, readsWholeRow };
    } catch (thrown) {
      throw thrown instanceof MappingError ? locatedError(thrown, table) : thrown;
    }
  }

  let plan = planWith(table.header);
  const byPosition =
    declared?.every(({ type }) => type.spec.position !== undefined) || target instanceof ColumnType;
  const mayBeData =
    byPosition && (settings.header ?? settings.headerRows) === undefined && table.matches === 0;
  if (mayBeData && startsWithData(target, plan.uses, table, settings)) plan = planWith(undefined);
  if (settings.extra === "error" && !readsWholeRow) checkNoExtraColumns(plan, plan.columns);
  return plan;
}
