import { defineEntity, op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { TestDatabases } from "../../support/databases.ts";
import { rejectionOf } from "../../support/failure.ts";

const databases = new TestDatabases("sqlite");

/** A table with one indexed column `v`, holding these SQL literals under the ids 1, 2, … */
async function column(sqlType, type, ...literals) {
  const inserts = literals.map((literal) => `insert into x (v) values (${literal});`).join("");
  const { db, statements } = await databases.open(
    `create table x (id integer primary key, v ${sqlType}); create index x_v on x (v); ${inserts}`,
  );
  const rows = db.repository(defineEntity(class X {}, { columns: { id: t.int(), v: type.nullable() } }));
  const ids = async (options) =>
    (await rows.find({ orderBy: { id: "asc" }, ...options })).map(({ id }) => id);
  return {
    db,
    rows,
    statements,
    matching: (v) => ids({ where: { v } }),
    sorted: () => ids({ orderBy: { v: "asc", id: "asc" } }),
  };
}

// These literals are a stored format: a release must go on writing and reading every one of them.
test.each([
  [t.datetime(), new Date(1710063000007), "'2024-03-10T09:30:00.007Z'"],
  [t.datetime({ epoch: "s" }), new Date(1500), "1.5"],
  [t.timestamp(), "2024-05-05T10:00:00.123456Z", "'2024-05-05T10:00:00.123456Z'"],
  [t.date(), "2024-03-10", "'2024-03-10'"],
  [t.time(), "09:30:00", "'09:30:00'"],
  [t.boolean(), true, "1"],
  [t.int(), 4711, "4711"],
  [t.decimal(30, 12), "12345678901234.000000000789", "'12345678901234.000000000789'"],
  [t.decimal(5, 2), "1.50", "'1.50'"],
  [t.bigint(), 2n ** 64n, "'18446744073709551616'"],
  [t.uuid(), "0a1b2c3d-0000-4000-8000-00000000ffff", "'0a1b2c3d-0000-4000-8000-00000000ffff'"],
  [t.json(), "12", "'\"12\"'"],
  [t.list(t.embedded({ n: t.bigint() })), [{ n: 5n }], '\'[{"n":"5"}]\''],
  [t.bytes(), new Uint8Array([1, 255]), "X'01FF'"],
])("the stored form %#", async (type, value, literal) => {
  const { db, rows } = await column("", type, literal);
  await rows.insert({ v: value });
  await rows.insertMany([{ v: value }]);
  expect(await db.query(t.text(), "select quote(v) from x")).toEqual([literal, literal, literal]);
  expect((await rows.get(1)).v).toStrictEqual(value);
});

test.each([
  ["numeric", t.decimal(), "12345678901234.000000000789"],
  ["real", t.bigint(), 2n ** 53n + 1n],
  ["integer", t.bigint(), 2n ** 63n],
  ["integer", t.text(), "00501"],
  ["string", t.text(), "1e3"],
])("a write that a %s column would change is refused (%#)", async (sqlType, type, v) => {
  const { rows } = await column(sqlType, type);
  expect(await rejectionOf(rows.insert({ v }))).toMatchObject({
    code: "INVALID_VALUE",
    message: expect.stringContaining("keeps exactly"),
  });
  expect((await rejectionOf(rows.insertMany([{ v }]))).code).toBe("INVALID_VALUE");
});

test.each([
  ["numeric", t.decimal(20, 2), "9007199254740993.00"],
  ["numeric(10, 2)", t.decimal(10, 2), "0.99"],
  ["text", t.float(), 0.1 + 0.2],
  ["text", t.int(), 4711],
  ["text", t.boolean(), true],
  ["integer", t.text(), "501"],
  ["json", t.json(), 12],
  ["json", t.json(), 1e21],
  ["integer", t.boolean({ true: "Y", false: "N" }), true],
  ["blob", t.uuid(), "0a1b2c3d-0000-4000-8000-00000000ffff"],
])("a write that a %s column can keep comes back (%#)", async (sqlType, type, v) => {
  const { rows } = await column(sqlType, type);
  await rows.insertMany([{ v }]);
  expect((await rows.get(1)).v).toStrictEqual(v);
});

test("instants in mixed spellings compare and sort by value", async () => {
  const spellings = [
    "'2021-01-01 00:00:00'",
    "'2021-01-01T00:00:00.000Z'",
    "'2020-12-31T19:00-05:00'",
    "'2021-01-01'",
    "'2021-01-01 09:00:00'",
    "'2021-01-01T09:00:00+10'",
    "'2021-01-01 00:00:00.0000001'",
  ];
  const { matching, sorted } = await column("datetime", t.datetime(), ...spellings);
  const midnight = new Date("2021-01-01T00:00:00Z");
  expect(await matching(midnight)).toEqual([1, 2, 3, 4]);
  expect(await matching(op.gt(midnight))).toEqual([5, 7]);
  expect(await matching(op.lt(midnight))).toEqual([6]);
  expect(await matching(op.notIn([midnight]))).toEqual([5, 6, 7]);
  expect(await sorted()).toEqual([6, 1, 2, 3, 4, 7, 5]);
});

test.each([
  [
    "dates in a format",
    "text",
    t.date("DD.MM.YYYY"),
    ["'01.02.2024'", "'31.01.2024'", "'2024-02-01'"],
    "2024-02-01",
    [1, 3],
    [2, 1, 3],
  ],
  ["times", "text", t.time(), ["'09:30:00.000'", "'09:05'", "'09:30'"], "09:30:00", [1, 3], [2, 1, 3]],
  [
    "decimals as text",
    "text",
    t.decimal(),
    ["'10.0'", "'9.5'", "'1e1'", "'-0.5'", "'-0.55'"],
    "10",
    [1, 3],
    [5, 4, 2, 1, 3],
  ],
  [
    "decimals with float noise",
    "real",
    t.decimal(5, 2),
    ["0.1 + 0.2", "0.29", "0.3"],
    "0.30",
    [1, 3],
    [2, 3, 1],
  ],
  ["whole numbers as text", "text", t.int(), ["'10'", "'9'", "'010'"], 10, [1, 3], [2, 1, 3]],
  ["booleans as words", "boolean", t.boolean(), ["1", "'f'", "'TRUE'"], true, [1, 3]],
  ["enums by name", "", t.enum({ Low: 10, High: 20 }), ["20", "10", "'High'", "'20'"], 20, [1, 3, 4]],
  [
    "UUIDs",
    "",
    t.uuid(),
    [`'${"A".repeat(8)}-AAAA-AAAA-AAAA-${"A".repeat(12)}'`, "null", `x'${"a".repeat(32)}'`],
    "a".repeat(32),
    [1, 3],
  ],
])("%s are found and sorted by value", async (_name, sqlType, type, literals, value, found, order?) => {
  const { matching, sorted } = await column(sqlType, type, ...literals);
  expect(await matching(value)).toEqual(found);
  expect(await matching(op.in(Array(50).fill(value)))).toEqual(found);
  if (order) expect(await sorted()).toEqual(order);
});

test.each([
  ["text", t.datetime(), op.between(new Date(0), new Date(9))],
  ["text", t.date(), "2024-01-01"],
  ["text", t.uuid(), "a".repeat(32)],
  ["numeric", t.decimal(5, 2), "1.50"],
  ["text", t.text(), op.in(Array.from({ length: 99 }, (_, n) => `${n}`))],
])("a filter on a %s column can use its index (%#)", async (sqlType, type, v) => {
  const { db, rows, statements } = await column(sqlType, type);
  await rows.find({ where: { v } });
  const [text] = statements;
  const plan = await db.table(`explain query plan ${text}`, Array(text.split("?").length - 1).fill("[]"));
  expect(String(plan)).toMatch(/SEARCH x USING (COVERING )?INDEX x_v/);
});

test("a long list compares as a short one does", async () => {
  const { db } = await column("text", t.text(), "'4711'", "'a' || char(0) || 'b'", "x'01'");
  const wanted = [4711, "a\0b", new Uint8Array([1])];
  for (const list of [wanted, [...wanted, ...Array(99).fill(0.5)]]) {
    expect(await db.query(t.int(), sql`select id from x where v in ${list} order by id`)).toEqual([1, 2, 3]);
  }
});

test("an array never passes for the parameter inside it", async () => {
  const { db, rows } = await column("", t.unknown());
  for (const write of [
    () => rows.insert({ id: 1, v: [5] }),
    () => rows.insertMany([{ id: 1, v: [5] }]),
    () => db.execute(sql`insert into x (v) values (${sql.value([5], t.unknown())})`),
  ]) {
    expect((await rejectionOf(write())).message).toMatch(/array/);
  }
  expect(await rows.count()).toBe(0);
});
