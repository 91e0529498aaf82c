import { Refusal, refuse } from "../../columns/codec.ts";
import { ColumnType } from "../../columns/column-type.ts";
import { hasDay } from "../../columns/facts.ts";
import type { ColumnUse } from "../../mapping/findings.ts";
import { modelOfTarget } from "../../mapping/plan.ts";
import type { RowReader } from "../../mapping/steps.ts";
import type { MappingOptions, Target } from "../../mapping/target.ts";
import { type Fault, type Site, WHOLE_ROW } from "../../table/issues.ts";
import { type FileRow, plainCell } from "../file-row.ts";
import type { ReadSettings } from "../options.ts";
import { mayHaveForeignMonth } from "../spellings/dates.ts";
import { isForeignBoolean } from "../spellings/locale.ts";
import { CellPreparer } from "./cell-preparer.ts";
import { declaredColumns, type FilePlan, partsOf } from "./file-plan.ts";
import type { FileTable } from "./open-table.ts";
import { inSheet, RowFit } from "./row-fit.ts";
import { hasOnlyWords, NO_VALUE } from "./row-shape.ts";

/** Keeps a row with a refused spelling out of a `nest`, until the real faults take its place. */
const STAND_IN: Fault = { site: WHOLE_ROW, cell: undefined, refusal: refuse("cells that can be read") };

/** A text column that cannot be NULL, whose empty cell is therefore "". */
interface EmptyText {
  readonly position: number;
  /** The columns of the nullable object around it. While all of them are empty, that object is null. */
  readonly holder: readonly number[] | undefined;
}

function emptyTexts(target: Target, uses: readonly ColumnUse[]): EmptyText[] {
  const nullableOwners = partsOf(target).flatMap((part) =>
    part instanceof ColumnType && part.spec.nullable ? (modelOfTarget(part)?.name ?? []) : [],
  );
  const takesEmptyText = ({ type: { spec } }: ColumnUse): boolean =>
    spec.codec.facts.category === "text" && !spec.nullable;
  return uses.flatMap(({ position, path, site }) => {
    if (!uses.every((use) => use.position !== position || takesEmptyText(use))) return [];
    const depth = path.findLastIndex(({ type }) => type.spec.nullable);
    if (depth < 0 && !nullableOwners.includes(site.owner)) return { position, holder: undefined };
    const within = uses.filter(
      (use) =>
        use.site.owner === site.owner && path.slice(0, depth + 1).every((step, at) => use.path[at] === step),
    );
    return { position, holder: within.map((use) => use.position) };
  });
}

/** Turns a file's rows into a target's values: spellings become strict cells, which the plan then reads. */
export class RowConverter {
  readonly preparers: readonly CellPreparer[];
  readonly fit: RowFit;
  readonly #plan: FilePlan;
  readonly #read: RowReader;
  readonly #emptyTexts: readonly EmptyText[];
  /** A sheet stores nothing for the empty cells at a row's end, so its rows are never short. */
  readonly #hasShortRows: boolean;
  readonly #positions: ReadonlyMap<Site, number>;
  readonly #cells: unknown[];
  /** The line that may be a second row of headings. */
  readonly #lineUnderHeader: number | undefined;

  constructor(
    target: Target,
    plan: FilePlan,
    { grid, mostCells, firstLine }: FileTable,
    settings: ReadSettings & MappingOptions,
    read: RowReader = plan.read,
  ) {
    const { uses, columns } = plan;
    const positions = plan.readsWholeRow ? columns.keys() : new Set(uses.map(({ position }) => position));
    this.preparers = Array.from(positions, (position) => {
      const specs = uses.filter((use) => use.position === position).map(({ type }) => type.spec);
      return new CellPreparer(position, specs, settings, grid, columns[position]);
    });
    const lastUsed = Math.max(...this.preparers.map(({ position }) => position));
    const hasSecrets =
      uses.some(({ site }) => site.hidden) ||
      declaredColumns(target)?.some(({ type }) => type.spec.hidden) === true;
    this.fit = new RowFit(settings.extra === "error" ? lastUsed + 1 : columns.length, mostCells, hasSecrets);
    this.#lineUnderHeader = plan.header && settings.headerRows === undefined ? firstLine : undefined;
    this.#plan = plan;
    this.#read = read;
    // JSON tells null from empty text.
    this.#emptyTexts = grid.format === "jsonl" ? [] : emptyTexts(target, uses);
    this.#hasShortRows = grid.delimiter !== undefined;
    this.#positions = new Map(uses.map(({ site, position }) => [site, position]));
    this.#cells = columns.map(() => null);
  }

  /** If it adds to `faults`, which must be empty, its result means nothing. */
  convert(row: FileRow, faults: Fault[], index: number): unknown {
    const misfit = this.fit.misfitOf(row);
    if (misfit !== undefined) return void faults.push(inSheet(misfit, row));
    const given = row.cells;
    const cells = this.#cells;
    const { preparers } = this;
    let refusals: Map<number, Refusal> | undefined;
    let hasEmptyCell = false;
    for (let at = 0; at < preparers.length; at++) {
      const preparer = preparers[at]!;
      const cell = given[preparer.position];
      let prepared: unknown = null;
      if (cell === null || cell === undefined) hasEmptyCell = true;
      else prepared = preparer.prepare(cell);
      if (typeof prepared === "object" && prepared instanceof Refusal) {
        refusals ??= new Map();
        refusals.set(preparer.position, prepared);
        prepared = null;
      }
      cells[preparer.position] = prepared;
    }
    if (hasEmptyCell) this.#fillEmptyTexts(row);
    if (refusals !== undefined) faults.push(STAND_IN);
    const item = this.#read(cells, faults, index);
    if (refusals !== undefined || faults.length > 0) this.#restoreFaults(row, faults, refusals ?? new Map());
    return item;
  }

  #fillEmptyTexts({ cells }: FileRow): void {
    for (const { position, holder } of this.#emptyTexts) {
      if ((cells[position] ?? null) !== null || (this.#hasShortRows && position >= cells.length)) continue;
      if (holder === undefined || holder.some((other) => this.#cells[other] !== null))
        this.#cells[position] = "";
    }
  }

  #isInOtherLanguage(text: string, position: number): boolean {
    const facts = this.#plan.uses.find((use) => use.position === position)?.type.spec.codec.facts;
    if (facts === undefined) return false;
    return facts.category === "boolean" ? isForeignBoolean(text) : hasDay(facts) && mayHaveForeignMonth(text);
  }

  /** Adds the cause that only a file has to a type's refusal. */
  #explained(fault: Fault, row: FileRow, position: number): Fault {
    const { cells } = row;
    const cell = plainCell(cells[position]);
    const { expected, reason, part } = fault.refusal;
    let cause: string | undefined;
    if (row.footer !== undefined)
      cause = `if it is a remark, leave it out with the option footer: ${row.footer}`;
    else if (this.#hasShortRows && position >= cells.length) cause = "the row ends before this column";
    else if (typeof cell === "string" && NO_VALUE.test(cell) && this.#cells[position] !== null)
      cause = "if it stands for no value, list it in the option nullValues";
    else if (typeof cell === "string" && this.#isInOtherLanguage(cell, position))
      cause = 'if it is in another language, name that in the option locale, such as "de"';
    else if (typeof cell === "string" && row.line === this.#lineUnderHeader && hasOnlyWords(row))
      cause = "if this line is part of the header, give the option headerRows";
    return { ...fault, cell, refusal: cause && !reason && !part ? refuse(expected, cause) : fault.refusal };
  }

  /** Shows each cell as the file has it, and puts the refused spellings in the place of the NULLs that stood in for them. */
  #restoreFaults(row: FileRow, faults: Fault[], refusals: ReadonlyMap<number, Refusal>): void {
    const { cells } = row;
    const { uses, columns } = this.#plan;
    const placed: [position: number, fault: Fault][] = [];
    for (const fault of faults) {
      const position =
        this.#positions.get(fault.site) ??
        (fault.site.column === "" ? -1 : columns.indexOf(fault.site.column));
      // A check of the whole object has seen a stand-in, so its complaint means nothing.
      if (refusals.has(position) || (position < 0 && refusals.size > 0)) continue;
      placed.push([position, position < 0 ? fault : this.#explained(fault, row, position)]);
    }
    for (const [position, refusal] of refusals) {
      const site = uses.find((use) => use.position === position)?.site ?? {
        ...WHOLE_ROW,
        column: columns[position]!,
      };
      placed.push([position, { site, cell: plainCell(cells[position]), refusal }]);
    }
    faults.splice(
      0,
      faults.length,
      ...placed.sort(([a], [b]) => a - b).map(([, fault]) => inSheet(fault, row)),
    );
  }
}
