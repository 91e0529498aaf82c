// rowcast can only be as exact as the cells that it is given, so each driver is asked for lossless ones.
// Rows as arrays keep duplicate column names, and a missing column is noticed even when there are no rows.
import type BetterSqlite3 from "better-sqlite3";
import type { Pool as MysqlPool } from "mysql2/promise";
import type { Pool as PgPool } from "pg";
import { type Cell, DataTable, mapRows } from "rowcast";
import { Payment } from "./payment.ts";

const PAYMENTS = "select id, amount, refunded, paid_at from payment order by id";

function paymentsIn(columns: readonly { name: string }[], rows: unknown): Payment[] {
  const names = columns.map(({ name }) => name);
  return mapRows(Payment, new DataTable(names, rows as Cell[][]));
}

export function fromBetterSqlite3(handle: BetterSqlite3.Database): Payment[] {
  // Without safeIntegers, an integer past 2^53 arrives rounded.
  const statement = handle.prepare(PAYMENTS).raw().safeIntegers();
  return paymentsIn(statement.columns(), statement.all());
}

export async function fromPg(pool: PgPool): Promise<Payment[]> {
  // pg's own parsers read a date, or a timestamp without a zone, in the process's time zone.
  const types = { getTypeParser: () => (text: string) => text };
  const { fields, rows } = await pool.query({ text: PAYMENTS, rowMode: "array", types });
  return paymentsIn(fields, rows);
}

export async function fromMysql2(pool: MysqlPool): Promise<Payment[]> {
  // By default mysql2 rounds a BIGINT, and reads a DATETIME in the process's time zone.
  const lossless = { supportBigNumbers: true, dateStrings: true };
  const [rows, fields] = await pool.query({ sql: PAYMENTS, rowsAsArray: true, ...lossless });
  return paymentsIn(fields, rows);
}
