import { asBuffer } from "../../../columns/binary.ts";
import type { Cell } from "../../../columns/codec.ts";
import {
  type Attachment,
  columnNamed,
  type Kind,
  type SchemaCheck,
  type SchemaColumn,
  type SchemaForeignKey,
  type SchemaIndex,
  type SchemaTable,
  sameNames,
  type TableName,
  type TableRename,
} from "../../../schema/schema-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";

export interface ColumnChange {
  readonly from: SchemaColumn;
  readonly to: SchemaColumn;
}

/** What differs between two states of one table. */
export interface Alteration {
  readonly from: SchemaTable;
  readonly to: SchemaTable;
  readonly addedColumns: readonly SchemaColumn[];
  readonly droppedColumns: readonly SchemaColumn[];
  readonly changedColumns: readonly ColumnChange[];
  readonly addedIndexes: readonly SchemaIndex[];
  readonly droppedIndexes: readonly SchemaIndex[];
  readonly addedForeignKeys: readonly SchemaForeignKey[];
  readonly droppedForeignKeys: readonly SchemaForeignKey[];
  readonly addedAttachments: readonly Attachment[];
  readonly droppedAttachments: readonly Attachment[];
  readonly addedChecks: readonly SchemaCheck[];
  readonly droppedChecks: readonly SchemaCheck[];
  readonly keyChanged: boolean;
}

function without<T>(items: readonly T[], others: readonly T[]): T[] {
  return items.filter((item) => !others.includes(item));
}

export function alterationOf(from: SchemaTable, to: SchemaTable): Alteration {
  return {
    from,
    to,
    addedColumns: to.columns.filter(({ name }) => !columnNamed(from, name)),
    droppedColumns: from.columns.filter(({ name }) => !columnNamed(to, name)),
    changedColumns: to.columns.flatMap((column) => {
      const old = columnNamed(from, column.name);
      return old === undefined || old === column ? [] : { from: old, to: column };
    }),
    addedIndexes: without(to.indexes, from.indexes),
    droppedIndexes: without(from.indexes, to.indexes),
    addedForeignKeys: without(to.foreignKeys, from.foreignKeys),
    droppedForeignKeys: without(from.foreignKeys, to.foreignKeys),
    addedAttachments: without(to.attachments, from.attachments),
    droppedAttachments: without(from.attachments, to.attachments),
    addedChecks: without(to.checks ?? [], from.checks ?? []),
    droppedChecks: without(from.checks ?? [], to.checks ?? []),
    keyChanged: !sameNames(from.primaryKey, to.primaryKey),
  };
}

/** Those of a server's checks that were declared. One that was read comes back through its attachment. */
export function declaredChecks(
  { attachments }: SchemaTable,
  checks: readonly SchemaCheck[] = [],
): SchemaCheck[] {
  return checks.filter(
    ({ name }) => name !== undefined && !attachments.some(({ checkName }) => checkName === name),
  );
}

/** The DDL that all databases spell alike, but for their quotes. */
export class StandardDdl {
  readonly #quote: string;

  constructor(quote: string) {
    this.#quote = quote;
  }

  name(name: string): string {
    return quoteWith(this.#quote, name);
  }

  names(names: readonly (string | null)[]): string {
    return names.map((name) => this.name(name!)).join(", ");
  }

  table({ schema, name }: TableName): string {
    return schema === undefined ? this.name(name) : `${this.name(schema)}.${this.name(name)}`;
  }

  createTable(table: TableName, items: readonly string[]): string {
    return `create table ${this.table(table)} (\n  ${items.join(",\n  ")}\n)`;
  }

  createIndex(table: TableName, { name, unique, columns, where }: SchemaIndex): string {
    return `create ${unique ? "unique " : ""}index ${this.name(name)} on ${this.table(table)} (${this.names(columns)})${where === undefined ? "" : ` where ${where}`}`;
  }

  check({ name, expression }: SchemaCheck): string {
    return this.constraint(name, `check (${expression})`);
  }

  renameColumns({ from, columns }: TableRename): string[] {
    return columns.map(
      ([old, name]) =>
        `alter table ${this.table(from)} rename column ${this.name(old)} to ${this.name(name)}`,
    );
  }

  fillNulls(table: TableName, { name, fill }: SchemaColumn): string {
    return `update ${this.table(table)} set ${this.name(name)} = ${fill} where ${this.name(name)} is null`;
  }

  constraint(name: string | undefined, rule: string): string {
    return name === undefined ? rule : `constraint ${this.name(name)} ${rule}`;
  }

  primaryKey({ primaryKey, primaryKeyName }: SchemaTable): string {
    return this.constraint(primaryKeyName, `primary key (${this.names(primaryKey)})`);
  }

  references({ target, references, onDelete, onUpdate, matchesFully, options }: SchemaForeignKey): string {
    return clauses(
      `references ${this.table(target)} (${this.names(references)})`,
      matchesFully && "match full",
      onDelete !== "no action" && `on delete ${onDelete}`,
      onUpdate !== "no action" && `on update ${onUpdate}`,
      options,
    );
  }

  foreignKey(key: SchemaForeignKey): string {
    return this.constraint(key.name, `foreign key (${this.names(key.columns)}) ${this.references(key)}`);
  }
}

/** Joins the clauses that are there. */
export function clauses(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}

/** A cell as standard SQL. `text` quotes a string. */
export function standardLiteral(cell: NonNullable<Cell>, text: (value: string) => string): string {
  if (typeof cell === "string") return text(cell);
  if (cell instanceof Uint8Array) return `x'${asBuffer(cell).toString("hex")}'`;
  if (cell instanceof Date) return text(cell.toISOString());
  return typeof cell === "object" ? text(JSON.stringify(cell)) : String(cell);
}

/** A type's name with the limits of a kind. */
export function withLimits(name: string, { maxLength, precision, scale }: Kind): string {
  if (maxLength !== undefined) return `${name}(${maxLength})`;
  return precision === undefined ? name : `${name}(${precision},${scale ?? 0})`;
}
