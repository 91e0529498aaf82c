import mysql from "mysql2/promise";
import pg from "pg";
import { connect, defineEntity, t } from "rowcast";
import { expect, onTestFinished, test } from "vitest";
import { withBareConnection } from "../../servers/bare-connection.ts";
import { rejectionOf } from "../../support/failure.ts";
import { countOf, expectSessions, killSessions, manyRows, onEachServer } from "./sessions.ts";

/** Pools of one connection, whose parsers and session settings would each lose or alter a cell. */
const POOLS = {
  postgres(connectionString: string) {
    const pool = new pg.Pool({
      connectionString,
      max: 1,
      types: { getTypeParser: (id) => (id === pg.types.builtins.INT8 ? Number : (text) => `own ${text}`) },
      options:
        "-c DateStyle=German -c TimeZone=Asia/Kathmandu -c bytea_output=escape -c extra_float_digits=-3",
    });
    const settings = ["DateStyle", "TimeZone", "bytea_output", "extra_float_digits"];
    return {
      pool: pool.on("error", () => {}),
      rows: async (text) => (await pool.query(text)).rows,
      hold: () => pool.connect(),
      settings: `select ${settings.map((name) => `current_setting('${name}') as ${name}`)}`,
    };
  },
  mysql(uri: string) {
    const pool = mysql.createPool({
      uri,
      connectionLimit: 1,
      charset: "latin1",
      timezone: "+05:45",
      decimalNumbers: true,
      typeCast: (field, next) => (field.type === "LONGLONG" ? Number(field.string()) : `own ${next()}`),
    });
    pool.pool.on("connection", (connection) => connection.query("set time_zone = '+05:45', sql_mode = ''"));
    return {
      pool,
      rows: async (text) => (await pool.query(text))[0],
      hold: () => pool.getConnection(),
      settings: "select @@time_zone, @@sql_mode, @@character_set_results, @@collation_connection",
    };
  },
};

const CELLS = `create table cell (big bigint, exact {decimal}, ratio double precision, at {instant}, day date,
    data {bytes}, doc {json}, word varchar(20))`;
const SHAPE = {
  big: t.bigint(),
  exact: t.decimal(40, 12),
  ratio: t.float(),
  at: t.timestamp(),
  day: t.date(),
  data: t.bytes(),
  doc: t.json(),
  word: t.text(),
};
const ROW = {
  big: 9007199254740993n,
  exact: "12345678901234.000000000789",
  ratio: 0.30000000000000004,
  at: "2024-03-04T23:30:00.123456Z",
  day: "2024-03-04",
  data: new Uint8Array([0, 92, 97, 255]),
  doc: "12",
  word: "żółć 🦀",
};

onEachServer((databases) => {
  async function openOwn(options = {}) {
    const { db: direct, url } = await databases.open(CELLS);
    const own = POOLS[databases.dialect](url);
    onTestFinished(() => own.pool.end().catch(() => {}));
    return { ...own, direct, url, db: await databases.connect(own.pool, options) };
  }

  test("cells are lossless both ways, whatever the pool's parsers and session settings", async () => {
    const { db, direct } = await openOwn();
    const cells = db.repository(
      defineEntity(class Cell {}, { columns: { ...SHAPE, big: t.bigint().key() } }),
    );
    expect(await cells.insert(ROW)).toEqual(ROW);
    await cells.insertMany([ROW]);
    expect(await direct.query(SHAPE, "select * from cell")).toEqual([ROW, ROW]);
    expect(await db.query(SHAPE, "select * from cell")).toEqual([ROW, ROW]);
    expect(await db.transaction(async () => [await cells.find(), await cells.find()])).toEqual([
      [ROW, ROW],
      [ROW, ROW],
    ]);
    expect((await cells.stream().next()).value).toEqual(ROW);
    expect(await cells.count({ at: ROW.at, day: ROW.day, big: ROW.big })).toBe(2);
  });

  test("the pool's owner keeps its parsers and settings, during our use and after close", async () => {
    const url = await databases.url();
    const { pool, rows, settings } = POOLS[databases.dialect](url);
    onTestFinished(() => pool.end());
    const observe = async () => [
      await rows(settings),
      await rows("select 9007199254740993 as big, 'a' as word"),
    ];
    const before = await observe();
    expect(before[1]).toEqual([{ big: 9007199254740992, word: "own a" }]);

    const db = await connect(pool);
    for (const use of [
      () => db.table("select 1"),
      () => db.transaction(() => db.table("select 1")),
      () => rejectionOf(db.execute("not sql")),
      () => countOf(db.stream(t.int(), manyRows(3))),
      () => db.close(),
    ]) {
      await use();
      expect(await observe()).toEqual(before);
    }
  });

  test("the library's own defaults are untouched", async () => {
    const { db, url } = await databases.open();
    await db.table("select 9007199254740993, 1.50, current_timestamp");
    const [row] = await withBareConnection(url, (query) =>
      query("select cast(1.50 as decimal(4, 2)) as exact, current_date as day, count(*) as count"),
    );
    expect(row).toEqual({ exact: "1.50", day: expect.any(Date), count: db.dialect === "postgres" ? "1" : 1 });
  });

  test("a pool that its owner has exhausted is a time-out, and the connection is not lost", async () => {
    const { db, hold, rows } = await openOwn({ acquireTimeout: 3000 });
    const held = await hold();
    const failure = await rejectionOf(db.table("select 1"));
    expect(failure).toMatchObject({
      code: "CONNECTION_TIMEOUT",
      message: expect.stringContaining("exhausted"),
    });
    held.release();
    expect(await db.one(t.int(), "select 1")).toBe(1);
    expect(await rows("select 'a' as word")).toEqual([{ word: "own a" }]);
  });

  test("a killed connection is replaced, and an ended pool is a closed database", async () => {
    const { db, direct, pool, url } = await openOwn();
    await direct.close();
    await expectSessions(url, 1);
    await killSessions(url);
    expect(await db.one(t.int(), "select 1")).toBe(1);
    await pool.end();
    expect((await rejectionOf(db.table("select 1"))).code).toBe("DATABASE_CLOSED");
  });

  test("a transaction that the owner left open does not swallow our write", async () => {
    const { db, direct, hold } = await openOwn();
    const held = await hold();
    await held.query("begin");
    held.release();
    await db.execute("insert into cell (word) values ('kept')");
    expect(await direct.query(t.text(), "select word from cell")).toEqual(["kept"]);
  });

  test("a pool can be a replica", async () => {
    const { pool, rows, direct } = await openOwn();
    await direct.execute("insert into cell (word) values ('replica')");
    const db = await connect(await databases.url(), { replicas: [pool] });
    expect(await db.query(t.text(), "select word from cell", {}, { replica: true })).toEqual(["replica"]);
    await db.close();
    expect(await rows("select word from cell")).toEqual([{ word: "own replica" }]);
  });
});
