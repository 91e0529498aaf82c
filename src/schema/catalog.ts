import { kindOf } from "../base/show.ts";
import { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import type { ReadRows } from "../query/dialect.ts";
import type { SchemaDialect, SchemaTable, TableName } from "./schema-dialect.ts";

/** The migrator's history, and the scratch tables of a rebuild, in any schema. */
export const OUR_OWN_TABLE = /(^|\.)rowcast_[^.]*$/i;

/** Reads one database's tables. Each schema is read once. */
export class Catalog {
  readonly dialect: SchemaDialect;
  readonly #read: ReadRows;
  readonly #schemas = new Map<string | undefined, SchemaTable[]>();

  private constructor(dialect: SchemaDialect, read: ReadRows) {
    this.dialect = dialect;
    this.#read = read;
  }

  static async of(db: Database, caller: string): Promise<Catalog> {
    if (!(db instanceof Database))
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `${caller} needs a database from connect(), got ${kindOf(db)}.`,
      );
    return new Catalog(await db.dialectParts.loadSchema(), db.session.readRows);
  }

  async table({ schema, name }: TableName): Promise<SchemaTable | undefined> {
    return (await this.dialect.readTables(this.#read, schema, name)).find((table) => table.name === name);
  }

  /** The user's tables and views, by name. To write statements for them, use `withDefinitions` first. */
  async tables(schema: string | undefined): Promise<SchemaTable[]> {
    if (!this.#schemas.has(schema)) {
      const tables = (await this.dialect.readTables(this.#read, schema)).filter(
        ({ name }) => !OUR_OWN_TABLE.test(name),
      );
      this.#schemas.set(
        schema,
        tables.sort((a, b) => (a.name < b.name ? -1 : 1)),
      );
    }
    return [...this.#schemas.get(schema)!];
  }

  /** The tables of several schemas, each once: a bare name may reach a schema that is also named. */
  async tablesOf(schemas: readonly (string | undefined)[]): Promise<SchemaTable[]> {
    const found = new Map<string, SchemaTable>();
    for (const schema of schemas)
      for (const table of await this.tables(schema)) {
        const key = JSON.stringify([table.schema, table.name]);
        if (!found.has(key)) found.set(key, table);
      }
    return [...found.values()];
  }

  /** These tables with all that it takes to write them out, at a query each on MySQL. `tables` then gives them so too. */
  async withDefinitions(tables: readonly SchemaTable[]): Promise<SchemaTable[]> {
    const complete = new Map<SchemaTable, SchemaTable>();
    for (const table of tables)
      complete.set(table, (await this.dialect.withDefinitions?.(this.#read, table)) ?? table);
    for (const [schema, known] of this.#schemas)
      this.#schemas.set(
        schema,
        known.map((table) => complete.get(table) ?? table),
      );
    return [...complete.values()];
  }
}
