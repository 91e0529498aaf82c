import { kindOf } from "../base/show.ts";
import { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import type { ReadRows } from "../query/dialect.ts";
import type { ListedTable, SchemaDialect, SchemaTable } from "./schema-dialect.ts";

/** The migrator's history, and the scratch tables of a rebuild. */
export const OUR_OWN_TABLE = /^rowcast_/i;

/** Reads one database's tables. */
export class Catalog {
  readonly dialect: SchemaDialect;
  readonly #read: ReadRows;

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

  list(schema: string | undefined): Promise<ListedTable[]> {
    return this.dialect.listTables(this.#read, schema);
  }

  table(listed: ListedTable): Promise<SchemaTable> {
    return this.dialect.readTable(this.#read, listed);
  }

  /** The user's tables and views, by name. */
  async tables(schema: string | undefined): Promise<SchemaTable[]> {
    const listed = (await this.list(schema)).filter(({ name }) => !OUR_OWN_TABLE.test(name));
    const tables: SchemaTable[] = [];
    for (const each of listed.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      try {
        tables.push(await this.table(each));
      } catch (error) {
        // A view over a table that has gone, or a virtual table whose module is not loaded, must not hide the rest.
        if (each.form === "table" || !(error instanceof RowcastError) || error.code !== "QUERY_FAILED")
          throw error;
        tables.push({ ...each, columns: [], primaryKey: [], indexes: [], foreignKeys: [], attachments: [] });
      }
    }
    return tables;
  }
}
