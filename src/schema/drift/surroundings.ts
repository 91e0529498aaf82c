// What a plan needs outside its tables: schemas to put them in, and views that are in its way.
import { alterationOf } from "../../dialects/shared/schema/changes.ts";
import type { ReadRows } from "../../query/dialect.ts";
import { qualifiedName } from "../names.ts";
import { columnNamed, type Dependent, type Disturbance } from "../schema-dialect.ts";
import type { Comparison, Draft } from "./draft.ts";

export interface Surroundings {
  readonly createSchemas: string[];
  readonly dropSchemas: string[];
  /** Both directions need the same views out of the way. */
  readonly dropViews: string[];
  readonly createViews: string[];
  readonly notes: string[];
}

function disturbancesOf({ from, table, isDropped, newName, renamedColumns }: Draft): Disturbance[] {
  if (from === undefined) return [];
  if (isDropped) return [{ table: from, change: "dropped" }];
  const { droppedColumns, changedColumns } = alterationOf(from, table);
  const of = (change: Disturbance["change"], names: readonly (string | undefined)[]): Disturbance[] =>
    names.map((column) => ({ table: from, column, change }));
  return [
    ...of(
      "dropped",
      droppedColumns.map(({ name }) => name),
    ),
    ...of(
      "retyped",
      changedColumns.filter((each) => each.from.sqlType !== each.to.sqlType).map(({ to }) => to.name),
    ),
    ...of(
      "renamed",
      [...renamedColumns.keys()].filter((name) => columnNamed(from, name)),
    ),
    ...of("renamed", newName === undefined ? [] : [undefined]),
  ];
}

function noteOn({ description, cause: { table, column, change }, blocks, remake }: Dependent): string {
  const subject =
    column === undefined ? `the table ${qualifiedName(table)}` : `${qualifiedName(table)}.${column}`;
  const doing = `${{ dropped: "Dropping", retyped: "Changing the type of", renamed: "Renaming" }[change]} ${subject}`;
  if (remake !== undefined)
    return `${doing} needs the ${description} dropped and created again, which the migration does. That fails if its query does not suit the new type: then edit it there.`;
  return `${doing} ${blocks ? "fails, because of" : "breaks"} the ${description}, which uses it. Drop that in the migration first, and create it again afterwards.`;
}

export async function surroundingsOf({ drafts, dialect }: Comparison, read: ReadRows): Promise<Surroundings> {
  const wanted = drafts.flatMap(({ from, table, newName }) => (from ? newName?.schema : table.schema) ?? []);
  const schemas: { create: string; drop?: string }[] = [];
  for (const name of new Set(wanted))
    schemas.push(...[(await dialect.missingSchema?.(read, name)) ?? []].flat());
  const disturbances = drafts.flatMap(disturbancesOf);
  const dependents = disturbances.length === 0 ? [] : await dialect.dependents(read, disturbances);
  const remade = dependents.flatMap(({ remake }) => remake ?? []);
  return {
    createSchemas: schemas.map(({ create }) => create),
    dropSchemas: schemas.flatMap(({ drop }) => drop ?? []),
    dropViews: remade.map(({ drop }) => drop).reverse(),
    createViews: remade.flatMap(({ create }) => create),
    notes: [...new Set(dependents.map(noteOn))],
  };
}
