import type { Cell, TypeName } from "../columns/codec.ts";
import type { OnDelete } from "../columns/spec.ts";
import type { ReadRows } from "../query/dialect.ts";

/** What a column holds, in terms that all databases share. */
export interface Kind {
  /** "other" is a type that only its database knows, and that arrives as text; "any" holds whatever it is given. */
  readonly name: Exclude<TypeName, "timestamp" | "embedded" | "custom" | "unknown"> | "other" | "any";
  readonly maxLength?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly members?: readonly string[];
  readonly element?: Kind;
  /** For a bare storage class: the other kinds that are stored in it, whatever their limits. */
  readonly alsoHolds?: readonly Kind["name"][];
}

/** `schema` is undefined for a table that a bare name reaches. */
export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

export interface ListedTable extends TableName {
  /** A "special" table, such as a virtual or a foreign one, is read but never changed. */
  readonly form: "table" | "view" | "special";
  /** The name of its schema, also where a bare name reaches it. */
  readonly actualSchema?: string;
  /** The tables that it is a partition of, or inherits from. A change to their columns reaches it by itself. */
  readonly parents?: readonly TableName[];
  readonly belongsToExtension?: boolean;
}

export interface SchemaColumn {
  readonly name: string;
  readonly sqlType: string;
  readonly kind: Kind;
  readonly nullable: boolean;
  readonly defaultSql?: string;
  readonly autoIncrement: boolean;
  readonly computed: boolean;
  readonly collation?: string;
  /** The code of a trigger on insert seems to give it a value. */
  readonly isSetByTrigger?: boolean;
  /** The catalog may have put a placeholder for some characters of its type or its default. */
  readonly mayBeMisread?: boolean;
  /** The dialect's own record of what the members above do not say. */
  readonly definition?: string;
  /** The SQL value for existing rows, if the column is added or stops being nullable. */
  readonly fill?: string;
}

/** A column's type. */
export type Storage = Pick<SchemaColumn, "sqlType" | "kind">;

export interface SchemaIndex {
  readonly name: string;
  /** null stands for an expression. */
  readonly columns: readonly (string | null)[];
  readonly unique: boolean;
  readonly partial: boolean;
  /** The condition of a partial index, as the database spells it. */
  readonly where?: string;
  /** For a partial index: it would be `plain` but for its condition, so `{ on, where }` can declare it. */
  readonly plainButPartial?: boolean;
  /** It is what `.index()` or `.unique()` would make: no condition, expression, order or method of its own. */
  readonly plain: boolean;
  /** It belongs to a constraint of its table. */
  readonly isConstraint?: boolean;
  /** Every column that it needs, where those are more than `columns`. */
  readonly needs?: readonly string[];
  readonly definition?: string;
}

export type ReferentialAction = OnDelete | "set default";

export interface SchemaForeignKey {
  readonly name: string | undefined;
  readonly columns: readonly string[];
  readonly target: TableName;
  readonly references: readonly string[];
  readonly onDelete: ReferentialAction;
  readonly onUpdate: ReferentialAction;
  /** MATCH FULL. */
  readonly matchesFully?: boolean;
  /** What follows the actions, such as DEFERRABLE. */
  readonly options?: string;
}

export interface SchemaCheck {
  /** Undefined for one that SQLite was given no name for, and for one that MariaDB keeps with its column. */
  readonly name: string | undefined;
  /** What stands in the parentheses after CHECK, as the database spells it. */
  readonly expression: string;
  readonly columns: readonly string[];
}

/** A trigger or a check: no entity describes it, but it must come back with its table or its columns. */
export interface Attachment {
  readonly columns: readonly string[];
  readonly sql: string;
  /** For a check. */
  readonly checkName?: string;
}

export interface SchemaTable extends ListedTable {
  readonly columns: readonly SchemaColumn[];
  readonly primaryKey: readonly string[];
  readonly primaryKeyName?: string;
  readonly indexes: readonly SchemaIndex[];
  readonly foreignKeys: readonly SchemaForeignKey[];
  readonly attachments: readonly Attachment[];
  /** The checks of a table that was read. On a server, `attachments` has the statement that adds each named one. */
  readonly checks?: readonly SchemaCheck[];
  /** The statement that creates exactly this table, where the database keeps one. */
  readonly definition?: string;
}

/**
 * A table that is created, dropped, altered, or left as it is. Columns are paired by name; indexes and
 * foreign keys by identity. Whatever stays the same is the same object on both sides.
 */
export interface TableChange {
  readonly from: SchemaTable | undefined;
  readonly to: SchemaTable | undefined;
}

/** What decides a column's type besides its kind. */
export interface ColumnRole {
  /** It is part of a key, an index or a foreign key. */
  readonly indexed: boolean;
  /** The column that is being changed. */
  readonly current?: SchemaColumn;
}

/** New names for a table's columns, in the order in which they are given, and then for the table. */
export interface TableRename {
  readonly from: TableName;
  readonly to: TableName & Pick<ListedTable, "actualSchema">;
  readonly columns: readonly (readonly [from: string, to: string])[];
  /** The named checks on those columns, in the new names. */
  readonly checks: readonly SchemaCheck[];
}

/** A change to a column, or to a whole table, that matters to whatever uses it. */
export interface Disturbance {
  readonly table: TableName;
  readonly column?: string;
  readonly change: "dropped" | "retyped" | "renamed";
}

/** A view, a trigger or the like that a disturbance affects. */
export interface Dependent {
  /** "view monthly_sales". */
  readonly description: string;
  readonly cause: Disturbance;
  /** The database refuses the change. Otherwise it makes it, and leaves the dependent broken. */
  readonly blocks: boolean;
  /** Takes it out of the way, and puts it back. */
  readonly remake?: { readonly drop: string; readonly create: readonly string[] };
}

/** What a plan asks of a database besides the statements for its tables. */
export interface PlanningDialect {
  readonly hasPartialIndexes: boolean;
  /** Two tables may each have an index of one name. */
  readonly namesIndexesPerTable: boolean;
  /**
   * A text that is equal for expressions over a table that mean the same; given a column, as its default.
   * `read` stays on one connection, and nothing is written.
   */
  canonicalForm(
    read: ReadRows,
    table: SchemaTable,
    expression: string,
    column?: SchemaColumn,
  ): Promise<string>;
  /** A NULL of a column's type, where the database checks an expression's types. */
  typedNull?(column: SchemaColumn): string;
  rename(rename: TableRename): string[];
  /** Why the database would refuse a new index, with the cure. */
  indexProblem?(index: SchemaIndex, table: SchemaTable): string | undefined;
  /** The statements that make and remove a schema, unless it exists. */
  missingSchema?(read: ReadRows, name: string): Promise<{ create: string; drop?: string } | undefined>;
  /** Those that can be made again come after those that they read. */
  dependents(read: ReadRows, disturbances: readonly Disturbance[]): Promise<Dependent[]>;
  /** Which steps of a table's change rewrite or lock it, each with the safer way. */
  lockNotes(from: SchemaTable, to: SchemaTable, name: string): string[];
  /** Rearranges the statements of one whole direction. */
  finish?(statements: readonly string[]): string[];
}

/** All that differs between databases in reading and changing a schema. */
export interface SchemaDialect extends PlanningDialect {
  /** In bytes. */
  readonly longestName: number;
  /** A foreign key needs an index, and the very type of the column that it references. */
  readonly strictForeignKeys: boolean;
  /** RESTRICT and NO ACTION are one action. */
  readonly restrictIsNoAction: boolean;
  /**
   * The user's tables and views, in a schema or within reach of a bare name; only the one called `name`, if that is
   * given. The number of queries does not depend on the number of tables. One that cannot be read has no columns.
   */
  readTables(read: ReadRows, schema: string | undefined, name?: string): Promise<SchemaTable[]>;
  /**
   * For a database that gives its `definition`s only one table at a time: the table with them. A table must have
   * been through this before `statements` creates, alters or drops it.
   */
  withDefinitions?(read: ReadRows, table: SchemaTable): Promise<SchemaTable>;
  kindOf(sqlType: string): Kind;
  sqlTypeFor(kind: Kind, role: ColumnRole): string;
  canIndex(column: SchemaColumn): boolean;
  /** Whether a foreign key can join columns of these types. */
  canReference(child: Storage, parent: Storage): boolean;
  /** What makes the database supply a column's values; undefined if nothing can. */
  generate(column: SchemaColumn, isWholeKey: boolean): Partial<SchemaColumn> | undefined;
  /** A stored cell as an SQL value for a column. */
  literal(cell: NonNullable<Cell>, column: SchemaColumn): string;
  /** The statements that make these changes. Every table is given, so that foreign keys can be followed. */
  statements(changes: readonly TableChange[]): string[];
}

export function isInteger({ name }: Kind): boolean {
  return name === "int" || name === "bigint";
}

export function isNumeric(kind: Kind): boolean {
  return isInteger(kind) || kind.name === "float" || kind.name === "decimal";
}

/** Whether an insert must give the column a value. */
export function isRequired({ nullable, defaultSql, autoIncrement, computed }: SchemaColumn): boolean {
  return !nullable && defaultSql === undefined && !autoIncrement && !computed;
}

export function sameTable(a: TableName, b: TableName): boolean {
  return a.name === b.name && a.schema === b.schema;
}

export function sameNames(a: readonly (string | null)[], b: readonly (string | null)[]): boolean {
  return a.length === b.length && a.every((name, at) => name === b[at]);
}

export function columnNamed(table: SchemaTable, name: string): SchemaColumn | undefined {
  return table.columns.find((column) => column.name === name);
}

/** The tables, each after those that it references. A cycle is cut where it closes. */
export function parentsFirst(tables: readonly SchemaTable[]): SchemaTable[] {
  const seen = new Set<SchemaTable>();
  const visit = (table: SchemaTable | undefined): SchemaTable[] => {
    if (table === undefined || seen.has(table)) return [];
    seen.add(table);
    const parents = table.foreignKeys.map(({ target }) => tables.find((each) => sameTable(each, target)));
    return [...parents.flatMap(visit), table];
  };
  return tables.flatMap(visit);
}
