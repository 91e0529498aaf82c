import mysql from "mysql2";
import pg from "pg";

/** Idle connections stay open, so that no side loses its prepared statements during another's turn. */
export const KEEP_IDLE_MS = 3_600_000;

export function postgresPool(url: string): pg.Pool {
  return new pg.Pool({ connectionString: url, idleTimeoutMillis: KEEP_IDLE_MS });
}

/** Without `trace`, mysql2 takes no stack trace for each query. */
export const MYSQL_OPTIONS = { timezone: "Z", trace: false } as const;

export function mysqlPool(url: string): mysql.Pool {
  return mysql.createPool({ uri: url, ...MYSQL_OPTIONS });
}
