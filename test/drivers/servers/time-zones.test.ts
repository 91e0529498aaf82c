import { defineEntity, op, sql, t } from "rowcast";
import { expect, onTestFinished, test, vi } from "vitest";
import { withBareConnection } from "../../servers/bare-connection.ts";
import { onEachServer } from "./sessions.ts";

/** Each server has a type that it converts through the session's zone, and one that it does not. */
const SPELLINGS = {
  postgres: {
    table:
      "create table moment (id integer primary key, zoned timestamptz, plain timestamp, day date, clock time)",
    stored:
      "select extract(epoch from zoned)::text as seconds, plain::text as plain, day::text as day from moment",
    setZone: (zone) => `set time zone interval '${zone}' hour to minute`,
  },
  mysql: {
    table:
      "create table moment (id integer primary key, zoned timestamp(6) null, plain datetime(6), day date, clock time(6))",
    stored:
      "select concat(unix_timestamp(zoned)) as seconds, concat(plain) as plain, concat(day) as day from moment",
    setZone: (zone) => `set time_zone = '${zone}'`,
  },
};
const columns = { id: t.int().key(), day: t.date(), clock: t.time() };
const Exact = defineEntity(class {}, {
  table: "moment",
  columns: { ...columns, zoned: t.timestamp(), plain: t.timestamp() },
});
const AsDates = defineEntity(class {}, {
  table: "moment",
  columns: { ...columns, zoned: t.datetime(), plain: t.datetime() },
});

// Half past two on this day does not exist in Denver.
const AT = "2024-03-10T02:30:00.123456Z";
const ROW = { id: 1, zoned: AT, plain: AT, day: "2024-03-10", clock: "02:30:00.123456" };
const DATE = new Date(1_710_037_800_123);

onEachServer((databases) => {
  const { table, stored, setZone } = SPELLINGS[databases.dialect];

  test.each([
    ["America/Denver", "+12:45", 420],
    ["Asia/Kolkata", "-11:00", -330],
  ])(
    "moments are unchanged with the process in %s and the session in %s",
    async (process, session, offset) => {
      vi.stubEnv("TZ", process);
      onTestFinished(() => void vi.unstubAllEnvs());
      expect(DATE.getTimezoneOffset()).toBe(offset);
      const { db, url } = await databases.open(table, { poolSize: 1 });
      await db.execute(setZone(session));

      expect(await db.repository(Exact).insert(ROW)).toEqual(ROW);
      expect(await withBareConnection(url, (query) => query(stored))).toEqual([
        { seconds: "1710037800.123456", plain: "2024-03-10 02:30:00.123456", day: "2024-03-10" },
      ]);
      expect(await db.query(Exact, "select * from moment")).toEqual([ROW]);
      expect(await db.repository(Exact).count(ROW)).toBe(1);

      const dated = { ...ROW, id: 2, zoned: DATE, plain: DATE };
      await db.repository(AsDates).insertMany([dated]);
      expect(await db.repository(AsDates).find({ where: { zoned: op.lte(DATE), plain: DATE } })).toEqual([
        dated,
      ]);
      expect(
        await db.query(AsDates, sql`select * from moment where zoned = ${DATE} and plain = ${DATE}`),
      ).toEqual([dated]);
    },
  );

  test("the server's clock is read as the same instant as ours", async () => {
    const { db } = await databases.open();
    const now = await db.one(t.datetime(), "select current_timestamp");
    // No two zones are closer than a quarter of an hour.
    expect(Math.abs(now.getTime() - Date.now())).toBeLessThan(10 * 60_000);
  });
});
