import { listNames } from "../../base/names.ts";
import { RowcastError } from "../../errors.ts";
import { isUniqueOn, sameSet } from "../indexes.ts";
import { qualifiedName } from "../names.ts";
import { columnNamed, type ReferentialAction, type SchemaForeignKey, sameTable } from "../schema-dialect.ts";
import type { Comparison, Draft } from "./draft.ts";
import { mismatchOf } from "./link-types.ts";
import type { Link } from "./links.ts";

function matches(key: SchemaForeignKey, { columns, parent, references }: Link): boolean {
  return (
    sameTable(key.target, parent.table) &&
    sameSet(key.columns, columns) &&
    key.columns.every((column, at) => references[columns.indexOf(column)] === key.references[at])
  );
}

function isPossible({ child, columns, parent, references, force }: Link): boolean {
  const isDeclaredUnique =
    references.length === 1 && parent.claimsOn(references[0]!).some(({ type }) => type.spec.unique);
  return (
    force !== "allows" &&
    parent.table.form === "table" &&
    columns.every((name) => columnNamed(child.table, name)) &&
    (isUniqueOn(parent.table, references) || isDeclaredUnique)
  );
}

function replace(draft: Draft, old: readonly SchemaForeignKey[], added: readonly SchemaForeignKey[]): void {
  draft.change({ foreignKeys: [...draft.table.foreignKeys.filter((key) => !old.includes(key)), ...added] });
}

function describe(draft: Draft, { columns, target }: Pick<SchemaForeignKey, "columns" | "target">): string {
  return `foreign key from ${draft.name} (${listNames(columns)}) to ${qualifiedName(target)}`;
}

function add(comparison: Comparison, link: Link, own: readonly Link[]): void {
  const { child, columns, parent, references, label, onDelete = "no action" } = link;
  const target = { schema: parent.table.schema, name: parent.table.name };
  comparison.differ(
    child,
    "foreignKey",
    columns,
    `The ${describe(child, { columns, target })}, for ${label}, is missing.`,
  );
  // A column that now references something else cannot keep its old foreign key too.
  const outdated = child.table.foreignKeys.filter(
    (key) => sameSet(key.columns, columns) && !own.some((each) => matches(key, each)),
  );
  const name = comparison.newName(child, columns, "fkey");
  replace(child, outdated, [{ name, columns, target, references, onDelete, onUpdate: "no action" }]);
}

/** The database has it, though such a delete can only fail. An entity need not say so, and may. */
function nullsRequiredColumn({ from }: Draft, key: SchemaForeignKey | undefined): boolean {
  return (
    key?.onDelete === "set null" &&
    key.columns.some((name) => from && columnNamed(from, name)?.nullable === false)
  );
}

function reviewAction(
  comparison: Comparison,
  key: SchemaForeignKey,
  { child, label, onDelete, force }: Link,
): void {
  const isPassive = (action: string): boolean => action === "no action" || action === "restrict";
  const actual = `The ${describe(child, key)} has ON DELETE ${key.onDelete.toUpperCase()}`;
  if (onDelete === undefined) {
    const isDeclarable = key.onDelete !== "set default" && !nullsRequiredColumn(child, key);
    if (force !== "demands" || isPassive(key.onDelete) || !isDeclarable) return;
    if (
      !comparison.dropsUndeclared(
        child,
        "foreignKey",
        key.columns,
        `${actual}, which ${label} does not declare.`,
      )
    )
      return;
  } else {
    if (
      onDelete === key.onDelete ||
      (comparison.dialect.restrictIsNoAction && isPassive(onDelete) && isPassive(key.onDelete))
    )
      return;
    comparison.differ(child, "foreignKey", key.columns, `${actual}, but ${label} says "${onDelete}".`);
  }
  replace(child, [key], [{ ...key, onDelete: onDelete ?? "no action" }]);
}

/** SQLite lets a foreign key name a column that its parent lacks, which no entity can declare. */
function isDangling({ drafts }: Comparison, { target, references }: SchemaForeignKey): boolean {
  const parent = drafts.find(({ table }) => sameTable(table, target));
  return !references.every((name) => parent && columnNamed(parent.table, name));
}

export function reviewForeignKeys(comparison: Comparison, draft: Draft, links: readonly Link[]): void {
  const own = links
    .filter(({ child }) => child === draft)
    .sort((a, b) => Number(b.force === "demands") - Number(a.force === "demands"));
  const reviewed: Link[] = [];
  for (const link of own.filter(isPossible)) {
    const key = draft.table.foreignKeys.find((each) => matches(each, link));
    const isRequired = !columnNamed(draft.table, link.columns[0]!)!.nullable;
    if (link.onDelete === "set null" && isRequired && !nullsRequiredColumn(draft, key))
      throw new RowcastError(
        "INVALID_DEFINITION",
        `${link.label} has onDelete "set null", so it must be .nullable().`,
      );
    const mismatch = mismatchOf(comparison, link, key);
    if (mismatch !== undefined) {
      if (link.force !== "demands") continue;
      throw new RowcastError(
        "INVALID_DEFINITION",
        `${link.label} cannot have its foreign key: ${mismatch}. Give it the type of the key that it references.`,
      );
    }
    if (key === undefined) add(comparison, link, own);
    else if (!reviewed.some((earlier) => matches(key, earlier))) reviewAction(comparison, key, link);
    reviewed.push(link);
  }
  for (const key of draft.table.foreignKeys) {
    if (
      !comparison.hasEntity(key.target) ||
      // Schemas that were pulled one at a time cannot name each other's classes.
      key.target.schema !== draft.table.schema ||
      isDangling(comparison, key) ||
      !key.columns.every((name) => draft.claimsOn(name).length > 0) ||
      own.some((link) => matches(key, link))
    )
      continue;
    if (
      comparison.dropsUndeclared(
        draft,
        "foreignKey",
        key.columns,
        `The ${describe(draft, key)} is not declared.`,
      )
    )
      replace(draft, [key], []);
  }
}

/** SET NULL cannot work on a column that has just become required, and some databases refuse it. */
export function reviewNulling({ notes }: Comparison, draft: Draft): void {
  const becomesRequired = (name: string): boolean =>
    !columnNamed(draft.table, name)!.nullable && !!draft.from && !!columnNamed(draft.from, name)?.nullable;
  const possible = (action: ReferentialAction): ReferentialAction =>
    action === "set null" ? "no action" : action;
  for (const key of draft.table.foreignKeys) {
    const { columns, onDelete, onUpdate } = key;
    if (![onDelete, onUpdate].includes("set null") || !columns.some(becomesRequired)) continue;
    replace(draft, [key], [{ ...key, onDelete: possible(onDelete), onUpdate: possible(onUpdate) }]);
    notes.push(`The ${describe(draft, key)} loses its SET NULL, since the column is now required.`);
  }
}
