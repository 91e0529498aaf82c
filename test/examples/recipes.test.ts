import BetterSqlite3 from "better-sqlite3";
import { Kysely, SqliteDialect } from "kysely";
import mysql from "mysql2/promise";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fromBetterSqlite3, fromMysql2, fromPg } from "../../examples/recipes/bare-driver.ts";
import { paymentsOver, receipts, streamPayments, type Tables } from "../../examples/recipes/kysely.ts";
import { Payment } from "../../examples/recipes/payment.ts";
import { selectedDatabases } from "../servers/selected-databases.ts";
import { TestDatabases } from "../support/databases.ts";
import { lacks } from "../support/drivers.ts";
import { rejectionOf } from "../support/failure.ts";

const statements = (instant: string) => [
  "create table customer (id integer, name text)",
  `create table payment (id bigint, customer_id integer, amount decimal(10, 2), refunded boolean, paid_at ${instant})`,
  "insert into customer values (1, 'Ada')",
  `insert into payment values (1, 1, 2.5, false, '2024-03-10 02:30:00'),
    (9007199254740993, null, 40, true, '2024-05-05 10:00:00')`,
];

const PAYMENTS = [
  { id: 1n, amount: "2.50", refunded: false, paidAt: new Date("2024-03-10T02:30:00Z") },
  { id: 9007199254740993n, amount: "40.00", refunded: true, paidAt: new Date("2024-05-05T10:00:00Z") },
].map((values) => Object.assign(new Payment(), values));

function sqliteHandle() {
  const handle = new BetterSqlite3(":memory:");
  onTestFinished(() => void handle.close());
  return handle.exec(statements("text").join(";"));
}

describe.skipIf(lacks.betterSqlite3)("Kysely's rows", () => {
  const open = (handle = sqliteHandle()) =>
    new Kysely<Tables>({ dialect: new SqliteDialect({ database: handle.defaultSafeIntegers() }) });

  test("become instances, all at once or from a stream", async () => {
    const db = open();
    expect(await paymentsOver(db, 10)).toStrictEqual([PAYMENTS[1]]);
    const streamed = [];
    for await (const payment of streamPayments(db)) streamed.push(payment);
    expect(streamed).toStrictEqual(PAYMENTS);
  });

  test("nest a left join, with null where it found nothing", async () => {
    expect(await receipts(open())).toEqual([
      { amount: "2.50", customer: { id: 1, name: "Ada" } },
      { amount: "40.00", customer: null },
    ]);
  });

  test("fail at a cell that Kysely's types would have let through", async () => {
    const db = open(sqliteHandle().exec("update payment set refunded = 'maybe' where id = 1"));
    expect((await rejectionOf(paymentsOver(db, 0))).issues).toMatchObject([
      { row: 0, column: "refunded", value: "maybe" },
    ]);
  });
});

describe("a bare driver's rows keep every digit and their time zone", () => {
  const databases = selectedDatabases();

  async function fill(
    pool: { query(text: string): Promise<unknown>; end(): Promise<void> },
    instant: string,
  ) {
    vi.stubEnv("TZ", "America/Denver");
    onTestFinished(() => void vi.unstubAllEnvs());
    onTestFinished(() => pool.end());
    for (const statement of statements(instant)) await pool.query(statement);
  }

  test.skipIf(lacks.betterSqlite3)("better-sqlite3", () => {
    expect(fromBetterSqlite3(sqliteHandle())).toStrictEqual(PAYMENTS);
  });

  test.runIf(databases.includes("postgres"))("pg", async () => {
    const pool = new pg.Pool({ connectionString: await new TestDatabases("postgres").url() });
    await fill(pool, "timestamp");
    expect(await fromPg(pool)).toStrictEqual(PAYMENTS);
  });

  test.runIf(databases.includes("mysql"))("mysql2", async () => {
    const pool = mysql.createPool(await new TestDatabases("mysql").url());
    await fill(pool, "datetime");
    expect(await fromMysql2(pool)).toStrictEqual(PAYMENTS);
  });
});
