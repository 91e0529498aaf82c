import { canBeDeclared } from "../indexes.ts";
import { constraintName, freeName } from "../names.ts";
import type { SchemaColumn, SchemaIndex, SchemaTable } from "../schema-dialect.ts";
import { isRequired } from "../schema-dialect.ts";
import { namesSource, stringSource } from "./identifiers.ts";

/** The default to declare. A sequence is said by `.generated()`, and a view only repeats those of its tables. */
export function declaredDefault(
  { defaultSql, autoIncrement, computed }: SchemaColumn,
  table: SchemaTable,
): string | undefined {
  const isNull = /^null(::.*)?$/i.test(defaultSql ?? "null");
  return isNull || autoIncrement || computed || table.form === "view" ? undefined : defaultSql;
}

/** What a reader should know about a column, and its type cannot say. */
export function columnComment(column: SchemaColumn): string | undefined {
  if (column.isSetByTrigger && isRequired(column))
    return "A trigger seems to fill this column. If so, add .generated(), and an insert can leave it out.";
  if (column.mayBeMisread)
    return 'The database shows emoji and raw bytes as "?". Check the default and the members of this column.';
  return undefined;
}

function indexSource(
  index: SchemaIndex,
  table: SchemaTable,
  properties: ReadonlyMap<string, string>,
): string {
  const { name, unique, where } = index;
  const columns = index.columns as string[];
  // SQLite names the index of a UNIQUE constraint itself, and refuses such a name from anyone else.
  const isMadeUp =
    name.startsWith("sqlite_autoindex_") ||
    name === constraintName(table.name, columns, unique ? "key" : "idx");
  const options = [
    `on: ${namesSource(columns.map((column) => properties.get(column)!))}`,
    unique && "unique: true",
    where !== undefined && `where: ${stringSource(where)}`,
    !isMadeUp && `name: ${stringSource(name)}`,
  ];
  return `{ ${options.filter(Boolean).join(", ")} }`;
}

/** The items of `indexes`: those that `.unique()` and `.index()` do not say. */
export function indexSources(table: SchemaTable, properties: ReadonlyMap<string, string>): string[] {
  return (table.form === "table" ? table.indexes : [])
    .filter((index) => canBeDeclared(index) && (index.partial || index.columns.length > 1))
    .map((index) => indexSource(index, table, properties));
}

/** A comment for each index that stays the database's own. */
export function indexComments({ indexes }: SchemaTable): string[] {
  return indexes
    .filter((index) => !canBeDeclared(index))
    .map(
      ({ name }) =>
        `The index ${stringSource(name)} has an expression, an order or a method that no entity can declare. It is left alone.`,
    );
}

function keySource(name: string): string {
  return /^[a-z_]\w*$/i.test(name) ? name : stringSource(name);
}

/** The entries of `checks`. One without a name is named after its table and columns. */
export function checkSources({ name: table, form, checks = [] }: SchemaTable): string[] {
  const taken = new Set(checks.map(({ name }) => name?.toLowerCase()));
  // SQLite lets several checks share a name. The first stands for them all.
  const distinct = checks.filter(
    ({ name }, at) => !name || checks.findIndex((other) => other.name === name) === at,
  );
  return (form === "table" ? distinct : []).map((check) => {
    // As a key, this name would set the object's prototype. Checks are paired by meaning, so another serves.
    const name =
      (check.name !== "__proto__" && check.name) ||
      freeName(constraintName(table, check.columns, "check"), (each) => taken.has(each));
    taken.add(name);
    return `${keySource(name)}: ${stringSource(check.expression)}`;
  });
}
