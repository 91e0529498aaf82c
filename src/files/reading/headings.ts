import { looseName } from "../../base/names.ts";
import { ColumnType } from "../../columns/column-type.ts";
import type { StandardSchema } from "../../columns/standard-schema.ts";
import { prefixedName, storedColumns } from "../../entity/stored-columns.ts";
import { NestTarget } from "../../mapping/nesting/nest.ts";
import { modelOfTarget } from "../../mapping/plan.ts";
import { SplitTarget, type Target } from "../../mapping/target.ts";
import { schemaKeys } from "../../mapping/whole-row.ts";
import { type FileRow, isFilled, shownText } from "../file-row.ts";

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

/** How many of the target's columns a row names. */
export function matchesOf({ cells }: FileRow, headings: Headings): number {
  if (headings.size === 0) return 0;
  const names = cells
    .filter(isFilled)
    .map(shownText)
    .filter(({ length }) => length <= LONGEST_HEADING);
  return new Set(names.flatMap((name) => headings.get(looseName(name)) ?? [])).size;
}
