import { listNames, matchingNames, nearestName, suggestion } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import type { Class } from "../../columns/column-type.ts";
import { MappingError } from "../../errors.ts";
import { planFor } from "../../mapping/plan.ts";
import type { Binding } from "../../repository/binding.ts";
import { conflictColumns } from "../../repository/insert.ts";
import { usageError } from "../exit.ts";
import { tell } from "../output.ts";
import { REASON_COLUMNS } from "./rejects.ts";

/** The properties of an upsert's key. --on may name columns or properties. */
export function upsertKey(binding: Binding, on: string | undefined): string[] {
  if (on === undefined && binding.key.length === 0)
    throw usageError(`${binding.table.name} has no primary key. Name its unique columns with --on.`);
  const names = binding.columns.map(({ catalog }) => catalog.name);
  const properties = (on !== undefined && names.includes(on) ? [on] : on?.split(","))?.map((name) => {
    const column =
      binding.find(name.trim()) ?? binding.columns[names.indexOf(matchingNames(name, names)[0]!)];
    if (column !== undefined) return column.property;
    throw usageError(
      `--on names ${show(name)}, which is no column of ${binding.table.name}.${suggestion(name, names)}`,
    );
  });
  return conflictColumns(binding, properties).map(({ property }) => property);
}

/** Makes sure that no column of the file is dropped without a word, and that an upsert has its key. */
export function checkColumnFit(
  entity: Class,
  binding: Binding,
  columns: readonly string[],
  {
    extra,
    key = [],
  }: { readonly extra: "ignore" | "error" | undefined; readonly key: readonly string[] | undefined },
): void {
  const { uses } = planFor(entity, columns, undefined);
  const read = new Set(uses.map(({ position }) => position));
  const unread = columns.filter((name, at) => name !== "" && !read.has(at) && !REASON_COLUMNS.includes(name));
  const unfilled = binding.columns.filter(
    ({ property }) => !uses.some(({ site }) => site.property === property),
  );
  const absentKey = unfilled.find(({ property }) => key.includes(property));
  if (absentKey !== undefined) {
    throw new MappingError(
      "MISSING_COLUMN",
      `--upsert finds rows by ${absentKey.catalog.name}, and the file has no such column. Add it, or name another unique key with --on.`,
    );
  }
  if (unread.length === 0 || extra === "ignore") return;
  const table = binding.table.name;
  for (const name of unread) {
    const near = nearestName(
      name,
      unfilled.map(({ catalog }) => catalog.name),
    );
    if (near === undefined) continue;
    throw new MappingError(
      "EXTRA_COLUMN",
      `${table} has no column ${show(name)}. Did you mean ${show(near)}? Correct the heading, or leave the column out with --extra ignore.`,
    );
  }
  const problem = `${table} has no column for the file's ${listNames(unread)}`;
  if (extra === "error") throw new MappingError("EXTRA_COLUMN", `${problem}, and --extra is "error".`);
  tell(`warning: ${problem}, which ${unread.length === 1 ? "is" : "are"} left out.`);
}
