import { looseName, nearestName } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { isUniqueOn } from "../indexes.ts";
import { columnNamed, isRequired, type SchemaColumn, sameTable } from "../schema-dialect.ts";
import type { Comparison, Draft } from "./draft.ts";
import { blankFill } from "./fills.ts";
import { fits } from "./kinds.ts";

const isNew = ({ from }: Draft, name: string): boolean => from === undefined || !columnNamed(from, name);

/** A new column that suits an unread one: by a near name, or as the only such pair. */
function noteColumnRenames(
  { dialect, notes }: Comparison,
  draft: Draft,
  unread: readonly SchemaColumn[],
): void {
  const added = draft.table.columns.map(({ name }) => name).filter((name) => isNew(draft, name));
  const pairs = unread.flatMap((old) =>
    added
      .filter((name) => draft.claimsOn(name).every(({ type }) => fits(type, old, dialect)))
      .map((name) => [old.name, name] as const),
  );
  for (const [old, name] of pairs) {
    const isOnly = pairs.filter((pair) => pair[0] === old || pair[1] === name).length === 1;
    const [a, b] = [looseName(old), looseName(name)];
    if (!isOnly && nearestName(old, added) !== name && !a.includes(b) && !b.includes(a)) continue;
    notes.push(
      `${draft.name}.${old} may have been renamed to ${name}. To keep its data, write "alter table … rename column … to …" instead, or give ${draft.claimsOn(name)[0]!.label} .named(${show(old)}).`,
    );
  }
}

function dropColumn(comparison: Comparison, draft: Draft, column: SchemaColumn): void {
  const { name } = column;
  const { table } = draft;
  draft.change({
    columns: table.columns.filter((each) => each.name !== name),
    primaryKey: table.primaryKey.includes(name) ? [] : table.primaryKey,
    indexes: table.indexes.filter(({ columns, needs }) => !columns.includes(name) && !needs?.includes(name)),
    foreignKeys: table.foreignKeys.filter(({ columns }) => !columns.includes(name)),
    attachments: table.attachments.filter(({ columns }) => !columns.includes(name)),
  });
  dropForeignKeysTo(comparison, draft, name);
  const from = draft.from!;
  const isConstrained =
    isUniqueOn(from, [name]) || from.foreignKeys.some(({ columns }) => columns.includes(name));
  const fill =
    isRequired(column) && !isConstrained ? blankFill(column.kind, column, comparison.dialect) : undefined;
  if (fill !== undefined) draft.undoFills.set(name, fill);
  const undoing =
    isRequired(column) && fill === undefined ? "fails if the table has rows" : "does not bring its data back";
  comparison.notes.push(`The column ${draft.name}.${name} is dropped. Going down ${undoing}.`);
}

function dropForeignKeysTo({ drafts }: Comparison, parent: Draft, column?: string): void {
  for (const draft of drafts) {
    const { foreignKeys } = draft.table;
    const kept = foreignKeys.filter(
      ({ target, references }) =>
        !sameTable(target, parent.table) || (column !== undefined && !references.includes(column)),
    );
    if (kept.length < foreignKeys.length) draft.change({ foreignKeys: kept });
  }
}

/** Deals with the columns that no property reads. */
export function reviewUnreadColumns(comparison: Comparison, draft: Draft): void {
  const unread = draft.table.columns.filter(({ name }) => draft.claimsOn(name).length === 0);
  noteColumnRenames(comparison, draft, unread);
  for (const column of unread) {
    const { name } = column;
    const message = `The column ${draft.name}.${name} has no property.`;
    if (comparison.dropsUndeclared(draft, "column", [name], message)) {
      dropColumn(comparison, draft, draft.from!.columns.find((each) => each.name === name)!);
    } else if (isRequired(column) && !draft.table.primaryKey.includes(name)) {
      comparison.differ(
        draft,
        "nullability",
        [name],
        `The column ${draft.name}.${name} has no property, and is NOT NULL without a default, so no entity can be inserted.`,
      );
      draft.changeColumn(name, { nullable: true });
    }
  }
}

/** Deals with the tables that nothing describes. */
export function reviewUnknownTables(comparison: Comparison): void {
  const { drafts, notes } = comparison;
  for (const draft of drafts) {
    if (draft.role !== "unknown" || draft.table.form !== "table") continue;
    const names = new Set(draft.table.columns.map(({ name }) => looseName(name)));
    const successor = drafts.find(({ from, table: { columns } }) => {
      const shared = columns.filter(({ name }) => names.has(looseName(name))).length;
      return from === undefined && shared > 1 && shared >= 0.75 * Math.max(names.size, columns.length);
    });
    if (successor !== undefined)
      notes.push(
        `The table ${draft.name} may have been renamed to ${successor.name}. To keep its rows, write "alter table … rename to …" instead, or give the entity { table: ${show(draft.name)} }.`,
      );
    if (!comparison.dropsUndeclared(draft, "table", [], `The table ${draft.name} has no entity.`)) continue;
    draft.isDropped = true;
    dropForeignKeysTo(comparison, draft);
  }
  for (const { name, table } of drafts.filter(({ isDropped }) => isDropped)) {
    const child = drafts.find(
      ({ from, isDropped }) => !isDropped && from?.foreignKeys.some(({ target }) => sameTable(target, table)),
    );
    const failure = child ? `, so it fails while rows of ${child.name} refer to them` : "";
    notes.push(`The table ${name} is dropped. Going down does not bring its rows back${failure}.`);
  }
}
