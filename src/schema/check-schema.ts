import { aBoolean, checkOptions } from "../base/options.ts";
import type { Class } from "../columns/column-type.ts";
import type { Database } from "../database/database.ts";
import { compare } from "./drift/compare.ts";
import type { SchemaDifference } from "./drift/draft.ts";
import { SELECTION_OPTIONS, type TableSelection } from "./selection.ts";

/**
 * The ways in which the database is not what the entities describe; none if `planSchema` has nothing to do.
 * With `strict`, also what only the database has, which `planSchema` removes under `drop`.
 *
 * @example for (const { message } of await checkSchema(db, [Artist, Album])) console.error(message);
 */
export async function checkSchema(
  db: Database,
  entities: readonly Class[],
  options?: TableSelection & { readonly strict?: boolean },
): Promise<SchemaDifference[]> {
  checkOptions("checkSchema()", options, { strict: aBoolean, ...SELECTION_OPTIONS });
  const { differences } = await compare(db, entities, options?.strict ?? false, "checkSchema()", options);
  return differences.sort((a, b) => (a.table === b.table ? 0 : a.table < b.table ? -1 : 1));
}
