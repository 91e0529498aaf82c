import { suggestion } from "../base/names.ts";
import { aListOf, aName, either, type OptionRules } from "../base/options.ts";
import { show } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import type { Catalog } from "./catalog.ts";
import { qualifiedName } from "./names.ts";
import { isOtherToolsTable } from "./other-tools.ts";
import type { ListedTable, SchemaTable } from "./schema-dialect.ts";

/** Which tables to work on. In a pattern `*` is any text and `?` one character, and case does not count. */
export interface TableSelection {
  /** The schema or schemas to read, instead of the tables that a bare name reaches. */
  readonly schema?: string | readonly string[];
  /** Only the tables whose name, or "schema.name", fits one of these patterns. */
  readonly tables?: readonly string[];
  /** Not the tables that fit one of these patterns. */
  readonly exclude?: readonly string[];
}

export const SELECTION_OPTIONS: OptionRules = {
  schema: either(aName, aListOf(aName)),
  tables: aListOf(aName),
  exclude: aListOf(aName),
};

/** Backtracks only to the last `*`, so many of them cost no more than one. */
function fitsPattern(pattern: string, name: string): boolean {
  const [wanted, text] = [[...pattern.toLowerCase()], [...name.toLowerCase()]];
  let [at, star, resume] = [0, -1, 0];
  for (let place = 0; place < text.length; ) {
    if (wanted[at] === "*") [star, resume] = [at++, place];
    else if (wanted[at] === "?" || wanted[at] === text[place]) [at, place] = [at + 1, place + 1];
    else if (star >= 0) [at, place] = [star + 1, ++resume];
    else return false;
  }
  return wanted.slice(at).every((character) => character === "*");
}

function fits(pattern: string, { schema, actualSchema = schema, name }: ListedTable): boolean {
  const isQualified = pattern.includes(".") && actualSchema !== undefined;
  return fitsPattern(pattern, name) || (isQualified && fitsPattern(pattern, `${actualSchema}.${name}`));
}

/** Whether the patterns let a table through. */
export function isSelected(table: ListedTable, { tables, exclude = [] }: TableSelection): boolean {
  const isMeant = (pattern: string): boolean => fits(pattern, table);
  return (tables === undefined || tables.some(isMeant)) && !exclude.some(isMeant);
}

/** A pattern that fits nothing is a slip, and would make a check pass without looking. */
export function checkPatterns(known: readonly ListedTable[], { tables }: TableSelection): void {
  if (tables?.length === 0)
    throw new RowcastError(
      "INVALID_OPTION",
      "The list of tables is empty. Name one, or leave it out to mean all.",
    );
  const idle = tables?.find((pattern) => !known.some((table) => fits(pattern, table)));
  if (idle === undefined) return;
  const advice = suggestion(idle, known.map(qualifiedName)) || " Correct it, or name its schema too.";
  throw new RowcastError("UNKNOWN_TABLE", `No table fits the pattern ${show(idle)}.${advice}`);
}

export function schemasOf({ schema }: TableSelection): (string | undefined)[] {
  const named = [...new Set([schema ?? []].flat())];
  return named.length === 0 ? [undefined] : named;
}

/** Whether a parent table, an extension or another tool looks after it. */
function isManagedElsewhere(table: SchemaTable): boolean {
  return !!table.parents?.length || !!table.belongsToExtension || isOtherToolsTable(table);
}

/**
 * The tables that entities are expected for. One that is managed elsewhere is among them only if a pattern
 * names it in full. One without columns can have no entity.
 */
export async function selectedTables(catalog: Catalog, selection: TableSelection): Promise<SchemaTable[]> {
  const isNamed = (table: SchemaTable): boolean =>
    !!selection.tables?.some((pattern) => !/[*?]/.test(pattern) && fits(pattern, table));
  return (await catalog.tablesOf(schemasOf(selection))).filter(
    (table) =>
      table.columns.length > 0 &&
      isSelected(table, selection) &&
      (!isManagedElsewhere(table) || isNamed(table)),
  );
}
