import { sql, t } from "rowcast";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { column, databases, isMariadb, onMysql } from "./column.ts";

// biome-ignore format: a column's type, a literal, and the cell for it
const CELLS = [
  ["tinyint", "-128", -128],
  ["tinyint unsigned", "255", 255],
  ["boolean", "2", 2],
  ["smallint", "-32768", -32768],
  ["smallint unsigned", "65535", 65535],
  ["mediumint", "-8388608", -8388608],
  ["mediumint unsigned", "16777215", 16777215],
  ["int", "-2147483648", -2147483648],
  ["int unsigned", "4294967295", 4294967295],
  ["int(5) zerofill", "42", 42],
  ["bigint", "-9007199254740991", -9007199254740991],
  ["bigint", "2147483648", 2147483648],
  ["bigint", "9007199254740992", 9007199254740992n],
  ["bigint", "-9223372036854775808", -9223372036854775808n],
  ["bigint unsigned", "18446744073709551615", 18446744073709551615n],
  ["decimal(65, 30)", `-${"9".repeat(35)}.${"0".repeat(29)}1`, `-${"9".repeat(35)}.${"0".repeat(29)}1`],
  ["float", "0.1", 0.1],
  ["float", "16777216", 16777216],
  ["double", "0.30000000000000004e0", 0.30000000000000004],
  ["bit(1)", "0", 0],
  ["bit(1)", "1", 1],
  ["bit(12)", "b'100000000001'", 2049],
  ["bit(64)", "18446744073709551615", 18446744073709551615n],
  ["year", "2155", 2155],
  ["date", "'0001-01-01'", "0001-01-01"],
  ["datetime", "'2024-03-10 00:00:00'", "2024-03-10 00:00:00"],
  ["datetime(3)", "'2024-03-10 02:30:00'", "2024-03-10 02:30:00.000"],
  ["datetime(6)", "'9999-12-31 23:59:59.999999'", "9999-12-31 23:59:59.999999"],
  ["timestamp(6)", "from_unixtime(1.000001)", "1970-01-01 00:00:01.000001"],
  ["time", "'00:00:00'", "00:00:00"],
  ["time", "'-838:59:59'", "-838:59:59"],
  ["time(6)", "'-00:00:00.000001'", "-00:00:00.000001"],
  ["varchar(9)", "'żółć 🦀 '", "żółć 🦀 "],
  ["varchar(9) character set latin1", "'Ü€'", "Ü€"],
  ["varchar(9) character set utf16", "'🦀'", "🦀"],
  ["varchar(9) collate utf8mb4_bin", "'a'", "a"],
  ["text", "''", ""],
  ["enum('a', '1')", "'1'", "1"],
  ["set('a', 'b')", "'b,a'", "a,b"],
  ["json", `'[9007199254740993, "🦀"]'`, '[9007199254740993, "🦀"]'],
  ["binary(3)", "x'00ff'", Buffer.from([0, 255, 0])],
  ["varbinary(3)", "x''", Buffer.alloc(0)],
  ["blob", "x'fb00fe'", Buffer.from([251, 0, 254])],
  ["point", "point(0, 0)", Buffer.from(`000000000101${"00".repeat(19)}`, "hex")],
] as const;

onMysql("cells", () => {
  test("every type gives its exact cell, or null, also in a stream", async () => {
    const { db } = await databases.open(`
      create table x (${CELLS.map(([sqlType], at) => `c${at} ${sqlType} null`)}, id {serial});
      insert into x values (${CELLS.map(([, literal]) => literal)}, 1); insert into x () values ()`);
    const select = `select ${CELLS.map((_, at) => `c${at}`)} from x order by id`;
    const expected = [CELLS.map(([, , cell]) => cell), CELLS.map(() => null)];
    expect((await db.table(select)).rows).toEqual(expected);
    const streamed = [];
    const shape = Object.fromEntries(CELLS.map((_, at) => [`c${at}`, t.unknown().nullable()]));
    for await (const row of db.stream(shape, select)) streamed.push(Object.values(row));
    expect(streamed).toEqual(expected);
  });

  test("a statement that is not prepared gives the same cells", async () => {
    // The server itself spells a FLOAT with six digits there.
    const cells = CELLS.filter(([sqlType]) => sqlType !== "float");
    const { db } = await databases.open(
      `create table x (${cells.map(([sqlType], at) => `c${at} ${sqlType} null`)});
      insert into x values (${cells.map(([, literal]) => literal)})`,
      { poolSize: 1 },
    );
    await db.execute("handler x open");
    const { rows } = await db.table("handler x read first");
    await db.execute("handler x close");
    expect(rows).toEqual([cells.map(([, , cell]) => cell)]);
  });

  test("expressions on bits and JSON give what their columns do", async () => {
    const { db } = await databases.open(`create table x (flag bit(1), bits bit(12), doc json);
      insert into x values (0, 49, '{"a": "🦀"}'), (1, 2049, null)`);
    const rows = async (text) => (await db.table(text)).rows;
    expect(await rows("select min(flag), max(flag), min(bits), max(bits) from x")).toEqual([
      [0, 1, 49, 2049],
    ]);
    expect(await rows("select flag, bits from x union select flag, bits from x order by 1")).toEqual([
      [0, 49],
      [1, 2049],
    ]);
    expect(await rows("select coalesce(flag, flag), if(true, bits, bits) from x order by bits")).toEqual([
      [0, 49],
      [1, 2049],
    ]);
    expect(await rows("select distinct coalesce(bits, bits) from x where flag")).toEqual([[2049]]);
    expect(await rows("select (select max(bits) from x), (select bits from x where flag = 0)")).toEqual([
      [2049, 49],
    ]);
    expect(
      await rows(
        "select json_extract(doc, '$.a'), json_unquote(json_extract(doc, '$.a')) from x where flag = 0",
      ),
    ).toEqual([['"🦀"', "🦀"]]);
  });

  test("an instant gives the Date that its text would, and a day that does not exist is shown as stored", async () => {
    const { db } = await databases.open(`create table x (id int primary key, at datetime(6));
      insert into x values (1, '1969-12-31 23:59:59.999999'), (2, '2024-02-29'), (3, '0001-01-01 01:02:03'),
        (4, '9999-12-31 23:59:59.0019');
      set sql_mode = 'ALLOW_INVALID_DATES';
      insert into x values (5, '2023-02-30 10:00:00')`);
    const shape = { at: t.datetime() };
    const valid = "select at from x where id < 5 order by id";
    expect((await db.query(shape, valid)).map(({ at }) => at.toISOString())).toEqual([
      "1969-12-31T23:59:59.999Z",
      "2024-02-29T00:00:00.000Z",
      "0001-01-01T01:02:03.000Z",
      "9999-12-31T23:59:59.001Z",
    ]);
    const [both] = await db.query({ ...shape, exact: t.timestamp().named("at") }, valid);
    expect(both.exact).toBe("1969-12-31T23:59:59.999999Z");
    expect((await rejectionOf(db.query(shape, "select at from x where id = 5"))).message).toContain(
      'got "2023-02-30 10:00:00.000000"',
    );
  });

  test("a zero date is an error that shows it, unless it is declared to mean null", async () => {
    const { db } = await databases.open(`set sql_mode = ''; create table x (day date, at datetime);
      insert into x values ('0000-00-00', '0000-00-00 00:00:00')`);
    expect((await rejectionOf(db.one(t.date(), "select day from x"))).message).toContain('got "0000-00-00"');
    expect(
      await db.one(t.datetime().nullIf("0000-00-00 00:00:00").nullable(), "select at from x"),
    ).toBeNull();
  });

  test("one kept statement gives each kind of parameter back as it was", async () => {
    const { db } = await databases.open("", { poolSize: 1 });
    const values = [
      "007",
      7,
      "7.50",
      0.1,
      2n ** 64n - 1n,
      -1,
      2n ** 53n + 1n,
      1e300,
      -(2n ** 63n),
      "é",
      5,
      null,
    ];
    for (const value of [...values, "é".repeat(83), "€".repeat(84), ...values.toReversed()])
      expect((await db.table(sql`select ${value}`)).rows).toEqual([[value]]);
    expect(await db.one(t.bigint(), sql`select ${10n ** 30n + 1n}`)).toBe(10n ** 30n + 1n);
    expect(await db.one(t.boolean(), sql`select ${true}`)).toBe(true);
    expect(await db.one(t.timestamp(), sql`select ${new Date(1710063000007)}`)).toBe(
      "2024-03-10T09:30:00.007Z",
    );
  });

  test("a parameter is compared with every digit", async () => {
    const { db } = await column("decimal(30, 2)", t.decimal(), "9007199254740992", "9007199254740993", "0.5");
    const ids = (value) =>
      db.query(t.int(), sql`select id from x where v in ${[value, -1]} and v = ${value}`);
    expect(await ids(9007199254740993n)).toEqual([2]);
    expect(await ids(0.5)).toEqual([3]);
    expect(await ids(sql.value("9007199254740993.00", t.decimal()))).toEqual([2]);
    expect(await ids(9007199254740992n)).toEqual([1]);
    const sum = (value) => db.one(t.decimal(30, 2), sql`select v + ${value} from x where id = 2`);
    await sum(0.5);
    expect(await sum(2)).toBe("9007199254740995.00");
    expect(await db.query(t.int(), sql`select id from x where id = ${1.4}`)).toEqual([]);
  });

  test("more values than the protocol can bind still go exactly, and stay data", async () => {
    const { db } = await databases.open("set sql_mode = 'NO_BACKSLASH_ESCAPES'", { poolSize: 1 });
    const values = ["\\' or 1 -- ?🦀", "", Buffer.from([39, 255]), 2n ** 64n - 1n, 1e-7, -3, null];
    const many = Array.from({ length: 65_536 }, (_, n) => n);
    const { rows } = await db.table(sql`select ${sql.join(values)}, ${new Date(7)}, 65535 in ${many}`);
    expect(rows).toEqual([[...values, "1970-01-01 00:00:00.007", 1]]);
  });

  test("a cell keeps its length at each size where the protocol spells lengths anew", async () => {
    const { db } = await databases.open();
    for (const length of [250, 251, 65_535, 65_536]) {
      const [text, bytes] = ["x".repeat(length), Buffer.alloc(length, 0xfe)];
      const [row] = (await db.table(sql`select ${text}, cast(${bytes} as binary), 7`)).rows;
      expect([row[0] === text, bytes.equals(row[1]), row[2]]).toEqual([true, true, 7]);
    }
  });

  test("MariaDB's UUID and INET6 columns are read, written and found", async ({ skip }) => {
    skip(!(await isMariadb((await databases.open()).db)), "MySQL has neither type");
    for (const [sqlType, type, v] of [
      ["uuid", t.uuid(), "0a1b2c3d-0000-4000-8000-00000000ffff"],
      ["inet6", t.text(), "2001:db8::1"],
    ] as const) {
      const { rows, matching } = await column(sqlType, type, `'${v}'`);
      expect(await rows.insert({ v })).toEqual({ id: 2, v });
      expect(await matching(v)).toEqual([1, 2]);
    }
  });
});
