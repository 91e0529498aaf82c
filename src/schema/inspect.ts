import { aName, checkOptions } from "../base/options.ts";
import type { Database } from "../database/database.ts";
import { Catalog } from "./catalog.ts";
import { qualifiedName } from "./names.ts";
import type { SchemaTable } from "./schema-dialect.ts";

/** One column of a table or a view. */
export interface ColumnInfo {
  readonly name: string;
  /** The type as the database spells it. */
  readonly type: string;
  readonly nullable: boolean;
  /** The default as an SQL expression. */
  readonly default: string | null;
  /** The database numbers the rows that give no value. */
  readonly autoIncrement: boolean;
  /** Always computed from other columns, so never written. */
  readonly computed: boolean;
}

/** A table or a view. A view has only columns. */
export interface TableInfo {
  /** As `@entity({ table })` takes it: "schema.table" where a bare name does not reach it. */
  readonly name: string;
  readonly columns: readonly ColumnInfo[];
  readonly primaryKey: readonly string[];
  /** Unique constraints too, but not the primary key. A null among the columns is an expression. */
  readonly indexes: readonly {
    readonly name: string;
    readonly columns: readonly (string | null)[];
    readonly unique: boolean;
    readonly partial: boolean;
  }[];
  readonly foreignKeys: readonly {
    readonly columns: readonly string[];
    readonly table: string;
    readonly references: readonly string[];
    /** In lower case: "no action", "restrict", "cascade", "set null" or "set default". */
    readonly onDelete: string;
    readonly onUpdate: string;
  }[];
}

/** What `inspect` finds, in order of name. */
export interface SchemaInfo {
  readonly tables: readonly TableInfo[];
  readonly views: readonly TableInfo[];
}

function infoOf(table: SchemaTable): TableInfo {
  return {
    name: qualifiedName(table),
    columns: table.columns.map(({ name, sqlType, nullable, defaultSql, autoIncrement, computed }) => ({
      name,
      type: sqlType,
      nullable,
      default: defaultSql ?? null,
      autoIncrement,
      computed,
    })),
    primaryKey: table.primaryKey,
    indexes: table.indexes.map(({ name, columns, unique, partial }) => ({ name, columns, unique, partial })),
    foreignKeys: table.foreignKeys.map(({ columns, target, references, onDelete, onUpdate }) => ({
      columns,
      table: qualifiedName(target),
      references,
      onDelete,
      onUpdate,
    })),
  };
}

/**
 * Describes the tables and views that a bare name reaches, or those of one `schema`.
 *
 * @example const { tables } = await inspect(db);
 */
export async function inspect(db: Database, options?: { readonly schema?: string }): Promise<SchemaInfo> {
  checkOptions("inspect()", options, { schema: aName });
  const all = await (await Catalog.of(db, "inspect()")).tables(options?.schema);
  return {
    tables: all.filter(({ form }) => form !== "view").map(infoOf),
    views: all.filter(({ form }) => form === "view").map(infoOf),
  };
}
