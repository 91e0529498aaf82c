// A plan renames last, so that the database itself rewrites the views, triggers and constraints that it can.
// Until then, every table and column goes by the name that it has now.
import { looseName, matchingNames } from "../../base/names.ts";
import type { EntityModel } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import { freeName, qualifiedName } from "../names.ts";
import { sameTable, type TableName, type TableRename } from "../schema-dialect.ts";
import { type Claim, claimsOf, formerColumnNames, newColumnName } from "./claims.ts";
import type { Comparison, Draft } from "./draft.ts";

function noteOnce({ notes }: Comparison, note: string): void {
  if (!notes.includes(note)) notes.push(note);
}

/** Marks the table that `renamedFrom` names as the model's, if the model has none of its own yet. */
export function renameTable(
  comparison: Comparison,
  model: EntityModel,
  [own, former]: readonly [Draft, Draft],
  newName: TableName,
): void {
  if (former.from?.form !== "table" || own.newName !== undefined || sameTable(former.table, newName)) return;
  if (own.from !== undefined && (own !== former || qualifiedName(former.table) !== model.renamedFrom)) {
    if (own !== former)
      noteOnce(
        comparison,
        `${model.name} has renamedFrom, but ${own.name} and ${former.name} both exist, so nothing is renamed and no rows are moved.`,
      );
    return;
  }
  former.newName = newName;
  comparison.differ(
    former,
    "table",
    [],
    `The table ${former.name} is not yet renamed to ${qualifiedName(newName)}, for ${model.name}.`,
  );
}

/** One plan cannot both rename a table and make another under its name. */
export function refuseFormerName({ name, newName, table }: Draft): void {
  if (
    newName === undefined ||
    (newName.schema === table.schema && looseName(newName.name) === looseName(table.name))
  )
    return;
  throw new RowcastError(
    "INVALID_DEFINITION",
    `The table ${name} is to be renamed to ${qualifiedName(newName)}, but another class or relation still uses its old name. Change that too. For a new table of the old name, apply the rename first.`,
  );
}

/** A table's columns by the names that they will have. */
function columnsByNewName({ from, renamedColumns }: Draft): Map<string, string> {
  return new Map(from?.columns.map(({ name }) => [renamedColumns.get(name) ?? name, name]));
}

/** Marks the first column that a `.renamedFrom()` still applies to, and tells whether there was one. */
function renameOneColumn(comparison: Comparison, draft: Draft, model: EntityModel): boolean {
  const columns = columnsByNewName(draft);
  const untouched = [...columns.values()].filter((name) => !draft.renamedColumns.has(name));
  const claims = claimsOf(model, [...columns.keys()]);
  for (const { path, column, label } of claims) {
    const formerNames = formerColumnNames(path);
    const [old] = formerNames.flatMap((name) => matchingNames(name, untouched));
    if (old === undefined) continue;
    // A property also finds a column that is only spelled differently.
    const isRespelled = column === old && formerNames.includes(old) && newColumnName(path) !== old;
    if (columns.has(column) && !isRespelled) continue;
    const name = isRespelled ? newColumnName(path) : column;
    comparison.checkName(name, `Give ${label} a shorter one with .named().`);
    draft.renamedColumns.set(old, name);
    comparison.differ(
      draft,
      "column",
      [old],
      `The column ${draft.name}.${old} is not yet renamed to ${name}, for ${label}.`,
    );
    return true;
  }
  for (const { path, column, label } of claims) {
    const [old] = formerColumnNames(path).flatMap((name) => matchingNames(name, untouched));
    if (old !== undefined && !claims.some((claim) => claim.column === old))
      noteOnce(
        comparison,
        `${label} has .renamedFrom(), but ${draft.name} has both ${old} and ${column}, so nothing is renamed and no data is moved.`,
      );
  }
  return false;
}

/** One rename may free the name that another needs. */
export function renameColumns(comparison: Comparison, draft: Draft, model: EntityModel): void {
  if (draft.from?.form === "table") while (renameOneColumn(comparison, draft, model));
}

/** A model's claims on a table, under the names that its columns have before the renames. */
export function claimsBeforeRenames(model: EntityModel, draft: Draft): Claim[] {
  const columns = columnsByNewName(draft);
  const isTaken = (name: string): boolean =>
    [...columns].flat().some((each) => each.toLowerCase() === name.toLowerCase());
  return claimsOf(model, [...columns.keys()]).map((claim) => {
    const { column } = claim;
    if (columns.has(column)) return { ...claim, column: columns.get(column)! };
    if (![...draft.renamedColumns.keys()].some((old) => old.toLowerCase() === column.toLowerCase()))
      return claim;
    // A new column waits under another name until its own is free.
    const interim = freeName(`${column}_new`, isTaken);
    draft.renamedColumns.set(interim, column);
    return { ...claim, column: interim };
  });
}

/** What each table's last step does, and the first step of going down. */
export function renamesOf({ drafts, expressions }: Comparison): { up: TableRename; down: TableRename }[] {
  const bareSchema = drafts.find(({ from }) => from !== undefined && from.schema === undefined)?.from
    ?.actualSchema;
  return drafts
    .filter(({ newName, renamedColumns }) => newName !== undefined || renamedColumns.size > 0)
    .map(({ table, newName = table, renamedColumns }) => {
      const columns = [...renamedColumns];
      const checks = (table.checks ?? []).filter(
        (check) =>
          check.name !== undefined &&
          check.columns.some((name) => renamedColumns.has(name)) &&
          check.columns.every((name) => table.columns.some((column) => column.name === name)),
      );
      return {
        up: {
          from: table,
          to: { actualSchema: bareSchema, ...newName },
          columns,
          checks: checks.map((check) => ({
            ...check,
            expression: expressions.renamed(check.expression, renamedColumns),
          })),
        },
        down: {
          from: newName,
          to: table,
          columns: columns.map(([old, name]) => [name, old] as const).reverse(),
          checks,
        },
      };
    });
}
