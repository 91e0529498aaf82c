import { listNames, matchingNames, nearestName, suggestion } from "../base/names.ts";
import { show } from "../base/show.ts";
import type { Class, ColumnType } from "../columns/column-type.ts";
import { MappingError } from "../errors.ts";
import type { ColumnUse } from "../mapping/findings.ts";
import { planFor } from "../mapping/plan.ts";
import type { Binding, BoundColumn } from "../repository/binding.ts";
import { uniqueKeyOf } from "../repository/writing/insert.ts";
import { withColumns } from "./exact-entity.ts";
import { type ImportNote, invalidOption, type Terms } from "./options.ts";
import { FILE_COLUMN, REASON_COLUMNS } from "./rejects.ts";

/** The column that an option names, by its own name or its property's. */
function namedColumn(binding: Binding, option: string, name: string): BoundColumn {
  const names = binding.columns.map(({ catalog }) => catalog.name);
  const column = binding.find(name.trim()) ?? binding.columns[names.indexOf(matchingNames(name, names)[0]!)];
  if (column !== undefined) return column;
  throw invalidOption(
    `${option} names ${show(name)}, which is no column of ${binding.table.name}.${suggestion(name, names)}`,
  );
}

/** The columns of an upsert's key. */
export function upsertKey(
  binding: Binding,
  on: readonly string[] | undefined,
  terms: Terms,
): readonly BoundColumn[] {
  if (on === undefined && binding.key.length === 0)
    throw invalidOption(
      `${binding.table.name} has no primary key. Name its unique columns with ${terms.option("on")}.`,
    );
  // The command cuts its flag at commas, which one column's name may hold.
  const whole = binding.columns.find(({ catalog }) => catalog.name === on?.join());
  const names = whole === undefined ? on : [whole.catalog.name];
  return uniqueKeyOf(
    binding,
    names?.map((name) => namedColumn(binding, terms.option("on"), name).property),
  ).columns;
}

/** The options that do for a table what a class's modifiers do. */
export interface ColumnChoices {
  /** Headings, each with its column. */
  readonly map?: readonly (readonly [string, string])[];
  readonly skip?: readonly string[];
  readonly trim?: boolean;
}

/** A table's entity that follows these choices. A heading that is mapped fills no other column. */
export function readingEntity(
  binding: Binding,
  { map = [], skip = [], trim }: ColumnChoices,
  terms: Terms,
): Class<object> {
  const headings = new Map<BoundColumn, string>();
  for (const [heading, name] of map) {
    const column = namedColumn(binding, terms.option("map"), name);
    if (headings.has(column))
      throw invalidOption(`${terms.option("map")} fills ${column.catalog.name} twice. Keep one.`);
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

function checkHeading(option: string, heading: string, headings: readonly string[]): void {
  if (matchingNames(heading, headings).length > 0) return;
  throw invalidOption(
    `${option} names ${show(heading)}, which is no heading of the file.${suggestion(heading, headings)} The file has: ${listNames(headings)}.`,
  );
}

/** Names are matched loosely, so one heading could fill both user_id and userid. */
function checkOneColumnEach(uses: readonly ColumnUse[], headings: readonly string[], terms: Terms): void {
  const firstFilled = new Map<number, string>();
  for (const { position, site, type } of uses) {
    if (type.spec.named !== undefined) continue;
    const [heading, other] = [headings[position]!, firstFilled.get(position)];
    firstFilled.set(position, site.property);
    if (other === undefined) continue;
    throw new MappingError(
      "AMBIGUOUS_COLUMN",
      `${show(heading)} could fill ${show(other)} or ${show(site.property)}. Add ${terms.mapping(heading, site.property === heading ? heading : other)}, or name the other.`,
    );
  }
}

export interface Fit extends ColumnChoices {
  readonly extra?: "ignore" | "error";
  readonly key: readonly BoundColumn[] | undefined;
  /** The types come from the table, and not from a class of the user's. */
  readonly isTable: boolean;
  readonly terms: Terms;
  onNote(note: ImportNote): void;
}

/** The columns that a file fills. It makes sure that none of the file's is dropped without a word. */
export function filledColumns(
  target: Class,
  binding: Binding,
  headings: readonly string[],
  { extra, key = [], map = [], skip = [], isTable, terms, onNote }: Fit,
): BoundColumn[] {
  for (const [heading] of map) checkHeading(terms.option("map"), heading, headings);
  for (const heading of skip) checkHeading(terms.option("skip"), heading, headings);
  const passedOver = [
    "",
    FILE_COLUMN,
    ...REASON_COLUMNS,
    ...skip.flatMap((heading) => matchingNames(heading, headings)),
  ];
  // A column that is named as a relation is mapped, but relations are never written.
  const uses = planFor(target, headings, { missing: "ignore" }).uses.filter(
    ({ path }) => !binding.model.relations.has(path[0]?.name ?? ""),
  );
  if (isTable) checkOneColumnEach(uses, headings, terms);
  const isFilled = ({ property }: BoundColumn): boolean =>
    uses.some(({ site }) => site.property === property);
  const absentKey = key.find((column) => !isFilled(column));
  if (absentKey !== undefined) {
    throw new MappingError(
      "MISSING_COLUMN",
      `${terms.option("upsert")} finds rows by ${absentKey.catalog.name}, and the file has no such column. Add it, or name another unique key with ${terms.option("on")}.`,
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
      `${table} has no column ${show(name)}. Did you mean ${show(near)}? ${isTable ? `Add ${terms.mapping(name, near)}` : "Correct the heading"}, or leave it out with ${terms.option("extra", "ignore")}.`,
    );
  }
  const problem = `${table} has no column for the file's ${listNames(unread)}`;
  if (extra === "error")
    throw new MappingError("EXTRA_COLUMN", `${problem}, and ${terms.option("extra")} is "error".`);
  onNote({
    kind: "skipped",
    option: "extra",
    message: `${problem}, which ${unread.length === 1 ? "is" : "are"} left out.`,
  });
  return filled;
}
