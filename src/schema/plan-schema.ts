import { aBoolean, checkOptions } from "../base/options.ts";
import type { Class } from "../columns/column-type.ts";
import type { Database } from "../database/database.ts";
import { compare } from "./drift/compare.ts";
import type { Draft } from "./drift/draft.ts";
import { renamesOf } from "./drift/renames.ts";
import { refusalNotes, riskNotes } from "./drift/risks.ts";
import { surroundingsOf } from "./drift/surroundings.ts";
import type { SchemaTable, TableChange } from "./schema-dialect.ts";
import { SELECTION_OPTIONS, type TableSelection } from "./selection.ts";

/** What `planSchema` gives. Statements have no final semicolon. */
export interface SchemaPlan {
  readonly up: string[];
  readonly down: string[];
  /** What to know before running it: what may fail, lock a table, lose data or break the running release, and what was kept. */
  readonly notes: string[];
}

/** The table to go back to. */
function restored({ from, undoFills }: Draft): SchemaTable | undefined {
  if (from === undefined || undoFills.size === 0) return from;
  return {
    ...from,
    columns: from.columns.map((column) =>
      undoFills.has(column.name) ? { ...column, fill: undoFills.get(column.name) } : column,
    ),
  };
}

/** A warning for each column that is written out anew from an inexact description. */
function misreadingNotes({ name, from, table, isDropped }: Draft): string[] {
  return (from?.columns ?? [])
    .filter((column) => column.mayBeMisread && (isDropped || !table.columns.includes(column)))
    .map(
      (column) =>
        `The database shows emoji and raw bytes as "?" when it describes ${name}.${column.name}. Check that column's default and members in the migration.`,
    );
}

/**
 * The SQL that makes the database what the entities describe, and the SQL that undoes it. Nothing is run.
 * What only the database has is kept, unless `drop` is set.
 *
 * @example const { up, down, notes } = await planSchema(db, [Artist, Album]);
 */
export async function planSchema(
  db: Database,
  entities: readonly Class[],
  options?: TableSelection & { readonly drop?: boolean },
): Promise<SchemaPlan> {
  checkOptions("planSchema()", options, { drop: aBoolean, ...SELECTION_OPTIONS });
  const comparison = await compare(db, entities, options?.drop ?? false, "planSchema()", options);
  const { dialect, drafts, notes } = comparison;
  const planned = ({ isDropped, table }: Draft): SchemaTable | undefined => (isDropped ? undefined : table);
  const renames = renamesOf(comparison);
  const around = await surroundingsOf(comparison, db.session.readRows);
  const statements = (changes: TableChange[]): string[] => [
    ...around.dropViews,
    ...dialect.statements(changes),
    ...around.createViews,
  ];
  const up = [
    ...around.createSchemas,
    ...statements(drafts.map((draft) => ({ from: draft.from, to: planned(draft) }))),
    ...renames.flatMap((rename) => dialect.rename(rename.up)),
  ];
  return {
    up: dialect.finish?.(up) ?? up,
    down: [
      ...renames.toReversed().flatMap((rename) => dialect.rename(rename.down)),
      ...statements(drafts.map((draft) => ({ from: planned(draft), to: restored(draft) }))),
      ...around.dropSchemas,
    ],
    notes: [
      ...notes,
      ...drafts.flatMap(misreadingNotes),
      ...(await refusalNotes(comparison)),
      ...around.notes,
      ...riskNotes(comparison),
    ],
  };
}
