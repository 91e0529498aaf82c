import { mysqlDialect } from "../../dialects/mysql/dialect.ts";
import { postgresDialect } from "../../dialects/postgres/dialect.ts";
import { sqliteDialect } from "../../dialects/sqlite/dialect.ts";
import { Dialect } from "./seam.ts";
import { SqliteConnection } from "./sqlite/connection.ts";

export type { Connection, Cursor, Dialect, Driver, Result, Row, Statement } from "./seam.ts";

/** The dialect for a driver of SQLite 3.41 or later. */
export const sqlite: Dialect = new Dialect(sqliteDialect, (connection) => new SqliteConnection(connection));
/** The dialect for a driver of PostgreSQL. */
export const postgres: Dialect = new Dialect(postgresDialect);
/** The dialect for a driver of MySQL or MariaDB. */
export const mysql: Dialect = new Dialect(mysqlDialect);
