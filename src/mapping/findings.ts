import type { ColumnType } from "../columns/column-type.ts";
import type { PropertyModel } from "../entity/model.ts";
import type { Site } from "../table/issues.ts";
import type { Absence, ColumnRange } from "./matching.ts";

/** One column that a plan reads into a property. */
export interface ColumnUse {
  readonly position: number;
  readonly type: ColumnType;
  /** From the target's own property down to the one that is read, through the children of a `nest`; empty for a single value. */
  readonly path: readonly PropertyModel[];
  readonly site: Site;
  /** An object around it may be absent, as a child of `nest` may. The cell is then NULL whatever its type. */
  readonly holderMayBeAbsent: boolean;
}

/** What planning has found so far. */
export class Findings {
  readonly uses: ColumnUse[] = [];
  readonly absences: Absence[] = [];
  /** Each says whether the subclasses that the plan knows are still all there are. */
  readonly freshness: (() => boolean)[] = [];
  /** A target reads the whole row, so no column is extra. */
  readonly wholeRanges: ColumnRange[] = [];
  runsUserCode = false;

  /** Adds a trial's findings to these. */
  adopt(trial: Findings, withAbsences = true): void {
    for (const use of trial.uses) this.uses.push(use);
    if (withAbsences) this.absences.push(...trial.absences);
    this.freshness.push(...trial.freshness);
    this.runsUserCode ||= trial.runsUserCode;
  }

  /** The positions of the columns that one property reads as a Date, with no rule that looks at their text. */
  dateColumns(): number[] {
    if (this.runsUserCode) return [];
    return this.uses
      .filter(({ type: { spec } }) => spec.codec.facts.valueType === "Date" && spec.nullTexts.length === 0)
      .map(({ position }) => position)
      .filter((position) => this.uses.filter((use) => use.position === position).length === 1);
  }

  unusedColumns(range: ColumnRange): string[] {
    const used = new Set([
      ...this.uses.map(({ position }) => position),
      ...this.wholeRanges.flatMap(({ positions }) => positions),
    ]);
    return range.index.names.filter((_, offset) => !used.has(range.start + offset));
  }
}
