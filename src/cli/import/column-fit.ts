import { listNames, matchingNames, nearestName, suggestion } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import type { Class, ColumnType } from "../../columns/column-type.ts";
import { defineEntity } from "../../entity/define-entity.ts";
import { modelOf } from "../../entity/model.ts";
import { MappingError } from "../../errors.ts";
import type { ColumnUse } from "../../mapping/findings.ts";
import { planFor } from "../../mapping/plan.ts";
import type { Binding, BoundColumn } from "../../repository/binding.ts";
import { uniqueKeyOf } from "../../repository/writing/insert.ts";
import { withColumns } from "../exact-entity.ts";
import { usageError } from "../exit.ts";
import { tell } from "../output.ts";
import { REASON_COLUMNS } from "./rejects.ts";

/** The column that a flag names, by its own name or its property's. */
function namedColumn(binding: Binding, flag: string, name: string): BoundColumn {
  const names = binding.columns.map(({ catalog }) => catalog.name);
  const column = binding.find(name.trim()) ?? binding.columns[names.indexOf(matchingNames(name, names)[0]!)];
  if (column !== undefined) return column;
  throw usageError(
    `${flag} names ${show(name)}, which is no column of ${binding.table.name}.${suggestion(name, names)}`,
  );
}

/** The columns of an upsert's key. */
export function upsertKey(binding: Binding, on: string | undefined): readonly BoundColumn[] {
  if (on === undefined && binding.key.length === 0)
    throw usageError(`${binding.table.name} has no primary key. Name its unique columns with --on.`);
  const isOneName = binding.columns.some(({ catalog }) => catalog.name === on);
  const names = isOneName ? [on!] : on?.split(",");
  return uniqueKeyOf(
    binding,
    names?.map((name) => namedColumn(binding, "--on", name).property),
  ).columns;
}

/** The flags that do for a table what a class's modifiers do. */
export interface ColumnFlags {
  /** Headings, each with its column. */
  readonly map?: readonly (readonly [string, string])[];
  readonly skip?: readonly string[];
  readonly trim?: boolean;
}

/** A table's entity that follows these flags. A heading that is mapped fills no other column. */
export function readingEntity(binding: Binding, { map = [], skip = [], trim }: ColumnFlags): Class<object> {
  const headings = new Map<BoundColumn, string>();
  for (const [heading, name] of map) {
    const column = namedColumn(binding, "--map", name);
    if (headings.has(column)) throw usageError(`--map fills ${column.catalog.name} twice. Keep one.`);
    headings.set(column, heading);
  }
  const taken = [...headings.values(), ...skip];
  const columns = binding.columns.flatMap((column): [string, ColumnType][] => {
    const heading = headings.get(column);
    const type = trim ? column.type.trim() : column.type;
    if (heading !== undefined) return [[column.property, type.named(heading)]];
    return matchingNames(column.property, taken).length > 0 ? [] : [[column.property, type]];
  });
  return withColumns(binding.model, columns);
}

/** A class for reading a file that may lack what the repository fills in: the stamps, and a tenant that was chosen. */
export function withFilledOptional(entity: Class<object>, hasTenant: boolean): Class<object> {
  const { name, table, properties, discriminator, construct } = modelOf(entity);
  const filled = properties.filter(
    ({ type: { spec } }) => spec.role && (spec.role !== "tenant" || hasTenant),
  );
  // A subclass of a class with variants would be one more variant.
  if (filled.length === 0 || discriminator !== undefined) return entity;
  const lenient = Object.defineProperty(class extends (entity as new () => object) {}, "name", {
    value: name,
  });
  return defineEntity(lenient, {
    table,
    construct: construct as (() => object) | undefined,
    columns: Object.fromEntries(filled.map(({ name, type }) => [name, type.optional()])),
  });
}

function checkHeading(flag: string, heading: string, headings: readonly string[]): void {
  if (matchingNames(heading, headings).length > 0) return;
  throw usageError(
    `${flag} names ${show(heading)}, which is no heading of the file.${suggestion(heading, headings)} The file has: ${listNames(headings)}.`,
  );
}

function mapCure(heading: string, column: string): string {
  return `Add --map ${JSON.stringify(`${heading}=${column}`)}`;
}

/** Names are matched loosely, so one heading could fill both user_id and userid. */
function checkOneColumnEach(uses: readonly ColumnUse[], headings: readonly string[]): void {
  const firstFilled = new Map<number, string>();
  for (const { position, site, type } of uses) {
    if (type.spec.named !== undefined) continue;
    const [heading, other] = [headings[position]!, firstFilled.get(position)];
    firstFilled.set(position, site.property);
    if (other === undefined) continue;
    throw new MappingError(
      "AMBIGUOUS_COLUMN",
      `${show(heading)} could fill ${show(other)} or ${show(site.property)}. ${mapCure(heading, site.property === heading ? heading : other)}, or name the other.`,
    );
  }
}

export interface Fit extends ColumnFlags {
  readonly extra?: "ignore" | "error";
  readonly key: readonly BoundColumn[] | undefined;
  readonly entity?: string;
}

/** The columns that a file fills. It makes sure that none of the file's is dropped without a word. */
export function filledColumns(
  target: Class,
  binding: Binding,
  headings: readonly string[],
  { extra, key = [], map = [], skip = [], entity }: Fit,
): BoundColumn[] {
  for (const [heading] of map) checkHeading("--map", heading, headings);
  for (const heading of skip) checkHeading("--skip", heading, headings);
  const passedOver = ["", ...REASON_COLUMNS, ...skip.flatMap((heading) => matchingNames(heading, headings))];
  const { uses } = planFor(target, headings, { missing: "ignore" });
  if (entity === undefined) checkOneColumnEach(uses, headings);
  const isFilled = ({ property }: BoundColumn): boolean =>
    uses.some(({ site }) => site.property === property);
  const absentKey = key.find((column) => !isFilled(column));
  if (absentKey !== undefined) {
    throw new MappingError(
      "MISSING_COLUMN",
      `--upsert finds rows by ${absentKey.catalog.name}, and the file has no such column. Add it, or name another unique key with --on.`,
    );
  }
  const read = new Set(uses.map(({ position }) => position));
  const unread = headings.filter((name, at) => !read.has(at) && !passedOver.includes(name));
  const filled = binding.columns.filter(isFilled);
  if (unread.length === 0 || extra === "ignore") return filled;
  const table = binding.table.name;
  const unfilled = binding.columns.filter((column) => !isFilled(column)).map(({ catalog }) => catalog.name);
  for (const name of unread) {
    const near = nearestName(name, unfilled);
    if (near === undefined) continue;
    throw new MappingError(
      "EXTRA_COLUMN",
      `${table} has no column ${show(name)}. Did you mean ${show(near)}? ${entity === undefined ? mapCure(name, near) : "Correct the heading"}, or leave it out with --extra ignore.`,
    );
  }
  const problem = `${table} has no column for the file's ${listNames(unread)}`;
  if (extra === "error") throw new MappingError("EXTRA_COLUMN", `${problem}, and --extra is "error".`);
  tell(`warning: ${problem}, which ${unread.length === 1 ? "is" : "are"} left out.`);
  return filled;
}
