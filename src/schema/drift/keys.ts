import { listNames } from "../../base/names.ts";
import type { PropertyModel } from "../../entity/model.ts";
import { canBeDeclared, isIndexedOn, isUniqueOn, sameSet } from "../indexes.ts";
import { constraintName } from "../names.ts";
import { columnNamed, type SchemaIndex, sameNames, sameTable } from "../schema-dialect.ts";
import type { Comparison, Draft } from "./draft.ts";
import { declaredKey } from "./links.ts";

interface WantedIndex {
  readonly columns: readonly string[];
  readonly unique: boolean;
  /** Why, for a message: "Track.name is .unique()". */
  readonly reason: string;
}

export function reviewPrimaryKey(comparison: Comparison, draft: Draft): void {
  const wanted = declaredKey(draft.claims);
  const { primaryKey, columns } = draft.table;
  if (
    wanted.length === 0 ||
    sameSet(wanted, primaryKey) ||
    !wanted.every((name) => columnNamed(draft.table, name))
  )
    return;
  const actual = primaryKey.length === 0 ? "no primary key" : `the primary key (${listNames(primaryKey)})`;
  comparison.differ(
    draft,
    "key",
    wanted,
    `The table ${draft.name} has ${actual}, but its entity's key is (${listNames(wanted)}).`,
  );
  // Going down drops the key by its name.
  const primaryKeyName = draft.from && (draft.from.primaryKeyName ?? comparison.newName(draft, [], "pkey"));
  draft.change({ primaryKey: wanted, primaryKeyName });
  // Some databases number only a column that is the whole key.
  for (const column of columns)
    if (
      column.autoIncrement &&
      !comparison.dialect.generate(column, sameNames(wanted, [column.name]))?.autoIncrement
    )
      draft.changeColumn(column.name, { autoIncrement: false });
}

/** `.unique()` and `.index()` on an embedded object cover all its columns together. */
function declaredIndexes({ claims, table }: Draft): WantedIndex[] {
  const groups = new Map<string, { step: PropertyModel; label: string; columns: Set<string> }>();
  for (const { path, label, column } of claims) {
    path.forEach((step, depth) => {
      const inner = path
        .slice(depth + 1)
        .map(({ name }) => `.${name}`)
        .join("");
      const own = label.slice(0, label.length - inner.length);
      groups.set(own, {
        step,
        label: own,
        columns: (groups.get(own)?.columns ?? new Set<string>()).add(column),
      });
    });
  }
  return [...groups.values()]
    .filter(({ columns }) => [...columns].every((name) => columnNamed(table, name)))
    .flatMap(({ step, label, columns }) =>
      (["unique", "index"] as const)
        .filter((modifier) => step.type.spec[modifier])
        .map((modifier) => ({
          columns: [...columns],
          unique: modifier === "unique",
          reason: `${label} is .${modifier}()`,
        })),
    );
}

/** The indexes that foreign keys to and from a table cannot go without. */
function neededIndexes({ drafts, dialect }: Comparison, draft: Draft): WantedIndex[] {
  const { table, from } = draft;
  const incoming = drafts
    .filter(({ isDropped }) => !isDropped)
    .flatMap((other) => other.table.foreignKeys)
    .filter(
      ({ target, references }) =>
        sameTable(target, table) && from !== undefined && isUniqueOn(from, references),
    )
    .map(({ references }) => ({ columns: references, unique: true, reason: "a foreign key references it" }));
  const outgoing = dialect.strictForeignKeys ? table.foreignKeys : [];
  return [
    ...incoming,
    ...outgoing.map(({ columns }) => ({ columns, unique: false, reason: "its foreign key needs one" })),
  ];
}

const suffixOf = (unique: boolean): string => (unique ? "key" : "idx");

/** Whether an entity could have declared an index, so that its silence means something. */
function isDeclarable(index: SchemaIndex, draft: Draft): boolean {
  const { plain, columns, name, unique } = index;
  if (!canBeDeclared(index) || !columns.every((column) => draft.claimsOn(column!).length > 0)) return false;
  if (draft.declaredIndexes !== undefined) return true;
  if (!plain) return false;
  return (
    columns.length === 1 || name === constraintName(draft.table.name, columns as string[], suffixOf(unique))
  );
}

/** An index cannot stay on a column that changes to a type which the database does not index. */
function dropImpossibleIndexes({ dialect, notes }: Comparison, draft: Draft): void {
  for (const index of draft.table.indexes.filter(
    (each) => each.plain && draft.from?.indexes.includes(each),
  )) {
    const column = index.columns
      .map((name) => columnNamed(draft.table, name!)!)
      .find((each) => !dialect.canIndex(each) && dialect.canIndex(columnNamed(draft.from!, each.name)!));
    if (column === undefined) continue;
    draft.change({ indexes: draft.table.indexes.filter((each) => each !== index) });
    notes.push(
      `The index ${index.name} is dropped: ${draft.name}.${column.name} becomes ${column.sqlType}, which cannot be indexed.`,
    );
  }
}

export function reviewIndexes(comparison: Comparison, draft: Draft): void {
  dropImpossibleIndexes(comparison, draft);
  const declared = declaredIndexes(draft);
  const needed = neededIndexes(comparison, draft);
  const isMet = (table: Draft["table"], { columns, unique }: WantedIndex): boolean =>
    (unique ? isUniqueOn : isIndexedOn)(table, columns);
  for (const index of draft.table.indexes) {
    const isSame = ({ columns, unique }: WantedIndex): boolean =>
      unique === index.unique && sameSet(columns, index.columns);
    if (!isDeclarable(index, draft) || draft.servingIndexes.has(index)) continue;
    if (!index.partial && (declared.some(isSame) || needed.some(isSame))) continue;
    const columns = index.columns as string[];
    const message = `The ${index.unique ? "unique " : ""}index ${index.name} on ${draft.name} (${listNames(columns)}) is not declared.`;
    if (comparison.dropsUndeclared(draft, "index", columns, message))
      draft.change({ indexes: draft.table.indexes.filter((each) => each !== index) });
  }
  // A unique index also serves as a plain one, so those come first.
  for (const wanted of [...declared, ...needed].sort((a, b) => Number(b.unique) - Number(a.unique))) {
    if (isMet(draft.table, wanted)) continue;
    const { columns, unique, reason } = wanted;
    if (declared.includes(wanted))
      comparison.differ(
        draft,
        "index",
        columns,
        `The table ${draft.name} has no ${unique ? "unique " : ""}index on (${listNames(columns)}), but ${reason}.`,
      );
    const name = comparison.newName(draft, columns, suffixOf(unique));
    draft.change({
      indexes: [...draft.table.indexes, { name, columns, unique, partial: false, plain: true }],
    });
  }
}
