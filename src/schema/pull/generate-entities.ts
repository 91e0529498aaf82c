import { checkOptions, oneOf } from "../../base/options.ts";
import { show } from "../../base/show.ts";
import type { Database } from "../../database/database.ts";
import { RowcastError } from "../../errors.ts";
import { Catalog } from "../catalog.ts";
import {
  checkPatterns,
  SELECTION_OPTIONS,
  schemasOf,
  selectedTables,
  type TableSelection,
} from "../selection.ts";
import { type PulledClass, pulledClasses } from "./classes.ts";
import { moduleSource, STYLES } from "./source.ts";

/** The options of `generateEntities`. */
export interface GenerateOptions extends TableSelection {
  /** "class" extends `entityClass`, and states each type once. "define" writes `defineEntity` calls, which need no decorators. */
  readonly style?: "decorators" | "define" | "class";
}

export async function pullClasses(db: Database, selection: TableSelection): Promise<PulledClass[]> {
  const catalog = await Catalog.of(db, "generateEntities()");
  // A misspelt schema among several would go unnoticed.
  for (const schema of Array.isArray(selection.schema) ? selection.schema : [])
    if ((await catalog.tables(schema)).length === 0)
      throw new RowcastError(
        "UNKNOWN_TABLE",
        `The schema ${show(schema)} does not exist, or has no tables. Correct its name, or leave it out.`,
      );
  checkPatterns(await catalog.tablesOf(schemasOf(selection)), selection);
  return pulledClasses(await selectedTables(catalog, selection));
}

/**
 * The TypeScript source of a module with a class for each table and view, with its keys, relations, defaults,
 * indexes and checks.
 *
 * @example await writeFile("entities.ts", await generateEntities(db, { exclude: ["audit_*"] }));
 */
export async function generateEntities(db: Database, options?: GenerateOptions): Promise<string> {
  checkOptions("generateEntities()", options, { style: oneOf(...Object.keys(STYLES)), ...SELECTION_OPTIONS });
  return moduleSource(await pullClasses(db, options ?? {}), options?.style);
}
