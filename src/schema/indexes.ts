import { type SchemaIndex, type SchemaTable, sameNames } from "./schema-dialect.ts";

type Indexed = Pick<SchemaTable, "primaryKey" | "indexes">;

export function sameSet(a: readonly (string | null)[], b: readonly (string | null)[]): boolean {
  return a.length === b.length && a.every((name) => b.includes(name));
}

/** Whether the key or an index keeps exactly these columns unique in every row. */
export function isUniqueOn({ primaryKey, indexes }: Indexed, columns: readonly string[]): boolean {
  return (
    sameSet(primaryKey, columns) ||
    indexes.some((index) => index.unique && !index.partial && sameSet(index.columns, columns))
  );
}

/** Whether the key or an index over every row starts with these columns. */
export function isIndexedOn({ primaryKey, indexes }: Indexed, columns: readonly string[]): boolean {
  return [primaryKey, ...indexes.filter(({ partial }) => !partial).map((index) => index.columns)].some(
    (indexed) => sameNames(indexed.slice(0, columns.length), columns),
  );
}

/** Whether an entity can say it: each of its columns once, by a property's name, and at most a condition. */
export function canBeDeclared({ plain, plainButPartial, columns }: SchemaIndex): boolean {
  return (plain || !!plainButPartial) && new Set(columns).size === columns.length && !columns.includes("");
}
