import fc from "fast-check";
import { op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { column, isMariadb, onMysql } from "./column.ts";

const UUID = "0a1b2c3d-0000-4000-8000-00000000ffff";
const HEX = UUID.replaceAll("-", "");
/** None of the spellings that the driver tries makes MySQL 8's JSON parser arrive at this float. */
const UNREACHABLE = 0.00011955606927525065;
const Level = { Low: 10, High: 20 };

onMysql("stored forms", () => {
  test.each([
    ["bigint unsigned", t.bigint(), 2n ** 64n - 1n, "18446744073709551615", "18446744073709551614"],
    ["bigint", t.bigint(), 2n ** 53n + 1n, "9007199254740993", "9007199254740992"],
    ["decimal(30, 0)", t.bigint(), 10n ** 29n + 1n, `1${"0".repeat(28)}1`, `1${"0".repeat(29)}`],
    [
      "decimal(30, 12)",
      t.decimal(),
      "12345678901234.000000000789",
      "12345678901234.000000000789",
      "12345678901234",
    ],
    ["decimal(5, 2)", t.float(), 0.1, "0.10", "0.11"],
    ["float", t.float(), 0.1, "0.1", "0.2"],
    ["bit(1)", t.boolean(), false, "b'0'", "b'1'"],
    ["bit(1)", t.boolean(), true, "b'1'", "b'0'"],
    ["bit(64)", t.bigint(), 2n ** 64n - 1n, "18446744073709551615", "18446744073709551614"],
    ["enum('N', 'Y')", t.boolean({ true: "Y", false: "N" }), true, "'Y'", "'N'"],
    ["year", t.int(), 2024, "2024", "2023"],
    [
      "timestamp(6)",
      t.timestamp(),
      "2024-05-05T10:00:00.123456Z",
      "from_unixtime(1714903200.123456)",
      "now()",
    ],
    [
      "datetime(3)",
      t.datetime(),
      new Date(1710063000007),
      "'2024-03-10 09:30:00.007'",
      "'2024-03-10 09:30:00'",
    ],
    [
      "varchar(40)",
      t.datetime(),
      new Date(1710063000007),
      "'2024-03-10 09:30:00.007'",
      "'2024-03-10T09:30:00Z'",
    ],
    ["datetime", t.date(), "2024-03-10", "'2024-03-10'", "'2024-03-11'"],
    ["time(6)", t.time(), "09:30:00.000001", "'09:30:00.000001'", "'09:30:00'"],
    ["char(36)", t.uuid(), UUID, `'${UUID}'`, "uuid()"],
    ["char(32)", t.uuid(), UUID, `'${HEX}'`, "repeat('0', 32)"],
    ["binary(16)", t.uuid(), UUID, `x'${HEX}'`, "x'00'"],
    ["varbinary(9)", t.bytes(), new Uint8Array([97, 0]), "x'6100'", "x'61'"],
    ["varchar(9)", t.text(), "00501", "'00501'", "'501'"],
    ["varchar(9)", t.int(), 501, "'00501'", "'501a'"],
    ["enum('2', '1')", t.int(), 1, "'1'", "'2'"],
    ["enum('Low', 'High')", t.enum(Level), 20, "'High'", "'Low'"],
    ["enum('it''s', 'a\\\\b', '🦀')", t.text(), "a\\b", "'a\\\\b'", "'🦀'"],
    ["set('a', 'b')", t.text(), "a,b", "'b,a'", "'a'"],
  ])("a %s column keeps and finds its value (%#)", async (sqlType, type, v, same, other) => {
    const { rows, matching } = await column(sqlType, type, same, other);
    expect((await rows.get(1)).v).toEqual(v);
    expect((await rows.insert({ v })).v).toEqual(v);
    await rows.insertMany([{ v }]);
    expect(await matching(v)).toEqual([1, 3, 4]);
    expect(await matching(op.in([v, v]))).toEqual([1, 3, 4]);
  });

  test.each([
    ["decimal(10, 2)", t.decimal(), "1.005"],
    ["int", t.float(), 1.5],
    ["int", t.text(), "12a"],
    ["float", t.float(), 0.1 + 0.2],
    ["double", t.bigint(), 2n ** 53n + 1n],
    ["year", t.int(), 69],
    ["bit(64)", t.int(), -1],
    ["datetime", t.datetime(), new Date(1500)],
    ["datetime(6)", t.timestamp(), "2024-05-05T10:00:00.1234567Z"],
    ["date", t.datetime(), new Date(1000)],
    ["time", t.time(), "09:30:00.5"],
    ["char(5)", t.text(), "a "],
    ["varchar(2)", t.text(), "ab "],
    ["binary(3)", t.bytes(), new Uint8Array([1])],
    ["enum('a', 'b')", t.text(), "A"],
    ["enum('a', 'b')", t.int(), 1],
    ["set('a', 'b')", t.text(), "b,a"],
  ])("a write that a %s column would change without a word is refused (%#)", async (sqlType, type, v) => {
    const { rows } = await column(sqlType, type);
    expect(await rejectionOf(rows.insert({ v }))).toMatchObject({
      code: "INVALID_VALUE",
      message: expect.stringContaining("keeps exactly"),
    });
    expect((await rejectionOf(rows.insertMany([{ v }]))).code).toBe("INVALID_VALUE");
  });

  test.each([
    ["tinyint unsigned", t.int(), -1],
    ["varchar(2)", t.text(), "abc"],
    ["varchar(2) character set latin1", t.text(), "🦀"],
    ["timestamp", t.datetime(), new Date("1969-01-01")],
  ])("what does not fit a %s column fails, even in a session that was made lax", async (sqlType, type, v) => {
    const { db, rows } = await column(sqlType, type);
    await db.execute("set sql_mode = ''");
    expect((await rejectionOf(rows.insertMany([{ v: null }, { v }]))).code).toBe("QUERY_FAILED");
    expect(await rows.count()).toBe(0);
  });

  test("a filter that is nothing like the column's values finds nothing", async () => {
    const { matching } = await column("int", t.text(), "0", "12");
    expect(await matching("abc")).toEqual([]);
    expect(await matching(op.in(["12a", "abc"]))).toEqual([]);
    expect(await matching(op.ne("abc"))).toEqual([1, 2]);
  });

  test("a filter that is finer than the column does not find the row next to it", async () => {
    const instants = await column("datetime(6)", t.timestamp(), "'2024-05-05 10:00:00.123456'");
    const finer = "2024-05-05T10:00:00.1234561Z";
    expect(await instants.matching(finer)).toEqual([]);
    expect(await instants.matching(op.gte(finer))).toEqual([]);
    expect(await instants.matching(op.lt(finer))).toEqual([1]);
    const seconds = await column("datetime", t.datetime(), "'1970-01-01 00:00:01'");
    expect(await seconds.matching(new Date(1200))).toEqual([]);
    expect(await seconds.matching(op.lt(new Date(1200)))).toEqual([1]);
    const days = await column("date", t.datetime(), "'1970-01-01'");
    expect(await days.matching(new Date(1000))).toEqual([]);
    expect(await days.matching(op.lt(new Date(1000)))).toEqual([1]);
    const cents = await column("decimal(5, 2)", t.decimal(), "1.00");
    expect(await cents.matching("1.001")).toEqual([]);
    const wholes = await column("int", t.float(), "1");
    expect(await wholes.matching(1.2)).toEqual([]);
    expect(await wholes.matching(op.lt(1.2))).toEqual([1]);
  });

  test("an ENUM sorts as it compares, and numbers in text by value", async () => {
    expect(await (await column("enum('b', 'a')", t.text(), "'b'", "'a'")).sorted()).toEqual([2, 1]);
    expect(await (await column("varchar(9)", t.int(), "'10'", "'9'")).sorted()).toEqual([2, 1]);
  });

  test("JSON keeps every bit of its floats, which MySQL 8's own parser would not", async () => {
    const floats = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 4, numRuns: 2000 });
    const edges = [0.9999999999999999, Number.MAX_VALUE, 5e-324, -1e19, 1e19, 1e20, 1e23];
    const v = {
      floats: [...edges, ...floats.map((float) => float + 0)],
      '"0.9999999999999999': "\\",
    };
    const { db, rows } = await column("json", t.json());
    expect((await rows.insert({ v })).v).toEqual(v);
    await db.execute(sql`update x set v = ${sql.value(edges, t.list(t.float()))}`);
    expect((await rows.get(1)).v).toEqual(edges);
  });

  test("a float that MySQL 8 cannot be made to keep in JSON is refused there, and kept elsewhere", async () => {
    const { db, rows } = await column("json", t.json());
    const v = [UNREACHABLE];
    const rounds = (await db.one(t.json(), "select json_extract('0.9999999999999999', '$')")) === 1;
    if (rounds) expect((await rejectionOf(rows.insert({ v }))).message).toContain("would round");
    else expect((await rows.insert({ v })).v).toEqual(v);
  });

  test("a number that MySQL's JSON type would round is refused, and MariaDB keeps it", async () => {
    const { db, rows } = await column("json", t.text());
    const v = "[18446744073709551617]";
    if (await isMariadb(db)) expect((await rows.insert({ v })).v).toBe(v);
    else expect((await rejectionOf(rows.insert({ v }))).code).toBe("INVALID_VALUE");
  });
});
