import { kindOf } from "../../base/show.ts";
import type { Class } from "../../columns/column-type.ts";
import type { Database } from "../../database/database.ts";
import { isClass } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import { Catalog } from "../catalog.ts";
import { parentsFirst } from "../schema-dialect.ts";
import type { TableSelection } from "../selection.ts";
import { reviewColumns } from "./columns.ts";
import { reviewDeclarations } from "./declarations.ts";
import { Comparison } from "./draft.ts";
import { Expressions } from "./expressions.ts";
import { reviewForeignKeys, reviewNulling } from "./foreign-keys.ts";
import { leaveInheritedChanges } from "./inheritance.ts";
import { reviewIndexes, reviewPrimaryKey } from "./keys.ts";
import { reviewUnknownTables, reviewUnreadColumns } from "./leftovers.ts";
import { alignTypes } from "./link-types.ts";
import { linksOf } from "./links.ts";
import { Tables } from "./tables.ts";

function checkEntities(entities: unknown, caller: string): void {
  const strays = Array.isArray(entities) ? entities.filter((each) => !isClass(each)) : [];
  if (Array.isArray(entities) && entities.length > 0 && strays.length === 0) return;
  const got = !Array.isArray(entities)
    ? kindOf(entities)
    : strays.length > 0
      ? `${kindOf(strays[0])} in it`
      : "an empty one";
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `${caller} needs an array of entity classes, such as [Artist, Album], got ${got}.`,
  );
}

/** Works out what each table should be. Checking and planning share this, so they cannot disagree. */
export async function compare(
  db: Database,
  entities: readonly Class[],
  dropsUndeclared: boolean,
  caller: string,
  selection: TableSelection = {},
): Promise<Comparison> {
  const catalog = await Catalog.of(db, caller);
  checkEntities(entities, caller);
  const expressions = new Expressions(db.session, catalog.dialect);
  const comparison = await compareWith(catalog, expressions, entities, dropsUndeclared, selection);
  if (catalog.dialect.withDefinitions === undefined) return comparison;
  // Only the tables that change are worth a query each. The drafts must then start from the fuller description.
  const changing = comparison.drafts.flatMap(({ from, table, isDropped }) =>
    from && (isDropped || table !== from) ? from : [],
  );
  if (changing.length === 0) return comparison;
  await catalog.withDefinitions(changing);
  return compareWith(catalog, expressions, entities, dropsUndeclared, selection);
}

async function compareWith(
  catalog: Catalog,
  expressions: Expressions,
  entities: readonly Class[],
  dropsUndeclared: boolean,
  selection: TableSelection,
): Promise<Comparison> {
  const comparison = new Comparison(catalog.dialect, expressions, dropsUndeclared);
  const tables = new Tables(catalog, comparison, selection);
  await tables.load(entities);
  const links = await linksOf(tables, comparison);
  await tables.leaveOthersAlone();
  const { drafts } = comparison;
  const ours = drafts.filter(({ isOurs }) => isOurs);
  // Each step needs the one before it to be finished in every table.
  for (const draft of drafts) reviewColumns(comparison, draft, links);
  for (const draft of ours) reviewPrimaryKey(comparison, draft);
  for (const draft of ours) reviewUnreadColumns(comparison, draft);
  reviewUnknownTables(comparison);
  for (const draft of ours) reviewForeignKeys(comparison, draft, links);
  for (const draft of ours) reviewNulling(comparison, draft);
  const staying = new Map(drafts.filter(({ isDropped }) => !isDropped).map((draft) => [draft.table, draft]));
  for (const table of parentsFirst([...staying.keys()])) alignTypes(comparison, staying.get(table)!);
  for (const draft of ours) await reviewDeclarations(comparison, draft);
  for (const draft of ours) reviewIndexes(comparison, draft);
  leaveInheritedChanges(comparison);
  return comparison;
}
