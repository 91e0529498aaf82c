import { defineEntity, op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { onPostgres } from "./on-postgres.ts";

const TYPES = `create type mood as enum ('sad', 'so so', 'glad');
  create domain feeling as mood;
  create domain cents as numeric(8, 2) check (value >= 0);
  create domain price as cents;
  create domain counter as bigint;
  create domain code as varchar(3);
  create domain scores as integer[];
  create domain document as jsonb;
  create type pair as (n integer, word text)`;
const MOOD = t.enum(["sad", "so so", "glad"]);
const UUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";

// biome-ignore format: a table of columns, with their type, a value, and what the server holds for it
const STORED = [
  ["bigint[]", t.list(t.bigint().nullable()), [9007199254740993n, null], "{9007199254740993,NULL}"],
  ["integer[]", t.list(t.int()), [], "{}"],
  ["integer[][]", t.list(t.list(t.int())), [[1, 2], [3, 4]], "{{1,2},{3,4}}"],
  ["text[]", t.list(t.text()), ["NULL", "", ' a,"\\{'], '{"NULL",""," a,\\"\\\\{"}'],
  ["boolean[]", t.list(t.boolean()), [true, false], "{t,f}"],
  ["numeric(30, 2)[]", t.list(t.decimal(30, 2)), ["12345678901234567890.10"], "{12345678901234567890.10}"],
  ["float8[]", t.list(t.float()), [0.30000000000000004], "{0.30000000000000004}"],
  ["date[]", t.list(t.date()), ["2024-02-29"], "{2024-02-29}"],
  ["timestamp[]", t.list(t.timestamp()), ["2024-03-10T02:30:00.123456Z"], '{"2024-03-10 02:30:00.123456"}'],
  ["timestamptz[]", t.list(t.datetime()), [new Date(1)], '{"1969-12-31 20:30:00.001-03:30"}'],
  ["uuid[]", t.list(t.uuid()), [UUID], `{${UUID}}`],
  ["bytea[]", t.list(t.bytes()), [new Uint8Array([0, 255])], '{"\\\\x00ff"}'],
  ["jsonb[]", t.list(t.json()), [[1], "12", { a: null }], '{[1],"\\"12\\"","{\\"a\\": null}"}'],
  ["jsonb", t.list(t.int()), [1, 2], "[1, 2]"],
  ["mood", MOOD, "so so", "so so"],
  ["mood[]", t.list(MOOD), ["glad", "so so"], '{glad,"so so"}'],
  ["feeling", MOOD, "glad", "glad"],
  ["price", t.decimal(8, 2), "1.50", "1.50"],
  ["price[]", t.list(t.decimal(8, 2)), ["1.50"], "{1.50}"],
  ["counter", t.bigint(), -9223372036854775808n, "-9223372036854775808"],
  ["scores", t.list(t.int()), [3, 1], "{3,1}"],
  ["document", t.json(), ["x"], '["x"]'],
  ["document", t.list(t.text()), ["x"], '["x"]'],
  ["json", t.json(), "12", '"12"'],
  ["bit(1)", t.boolean(), false, "0"],
  ["smallint", t.boolean(), true, "1"],
  ["real", t.float(), 0.1, "0.1"],
  ["bytea", t.uuid(), UUID, "\\xa0eebc999c0b4ef8bb6d6bb9bd380a11"],
  ["timestamptz", t.date(), "2024-03-10", "2024-03-09 20:30:00-03:30"],
  ["interval", t.text(), "1 mon 00:00:00.000001", "1 mon 00:00:00.000001"],
  ["inet", t.text(), "192.0.2.0/24", "192.0.2.0/24"],
  ["int8range", t.text(), "[1,9007199254740993)", "[1,9007199254740993)"],
  ["pair", t.text(), '(1,"a b")', '(1,"a b")'],
];

// biome-ignore format: a table of columns, with a value that the server would alter without a word
const ALTERED = [
  ["numeric(8, 2)", t.decimal(), "1.005"],
  ["price", t.decimal(), "1.005"],
  ["numeric(8, 2)[]", t.list(t.decimal()), ["1.00", "1.005"]],
  ["money", t.decimal(), "1.005"],
  ["money", t.text(), "1,50"],
  ["integer[]", t.list(t.list(t.int())), [[1], [2, 3]]],
  ["integer[]", t.list(t.list(t.int())), [[], []]],
  ["real", t.float(), 0.123456789],
  ["real[]", t.list(t.float()), [16777217]],
  ["timestamptz(3)", t.timestamp(), "2024-03-10T02:30:00.123456Z"],
  ["timestamptz", t.timestamp(), "2024-03-10T02:30:00.123456789Z"],
  ["time(0)", t.time(), "02:30:00.5"],
  ["date", t.datetime(), new Date("2024-03-10T02:30:00Z")],
  ["code", t.text(), "abc  "],
  ["bytea", t.text(), "\\x41"],
  ["text", t.text(), "a\0b"],
];

onPostgres((databases) => {
  async function openWith(column: string, type) {
    const { db } = await databases.open(
      `${TYPES}; create table thing (id integer primary key, value ${column}); set time zone 'America/St_Johns'`,
      { poolSize: 1 },
    );
    const Thing = defineEntity(class Thing {}, { columns: { id: t.int().key(), value: type } });
    return { db, things: db.repository(Thing), Thing };
  }

  test.each(STORED)(
    "%s keeps a value through every write, read and filter (%#)",
    async (column, type, value, held) => {
      const { db, things } = await openWith(column, type);
      expect(await things.insert({ id: 1, value })).toEqual({ id: 1, value });
      await things.insertMany([{ id: 2, value }]);
      await db.execute("insert into thing (id) values (3), (4)");
      await things.upsertMany([{ id: 3, value }]);
      expect(await things.update(4, { value })).toEqual({ id: 4, value });

      expect(await db.query(t.text(), "select concat(value) from thing")).toEqual(Array(4).fill(held));
      const all = [1, 2, 3, 4].map((id) => ({ id, value }));
      // Repositories do not compare lists and documents.
      const where = { value: Array.isArray(value) || column === "json" ? op.ne(null) : value };
      expect(await things.find({ where, orderBy: { id: "asc" } })).toEqual(all);
    },
  );

  test.each(ALTERED)("%s refuses a value that it would alter (%#)", async (column, type, value) => {
    const { things } = await openWith(column, type);
    for (const write of [() => things.insert({ id: 1, value }), () => things.insertMany([{ id: 1, value }])])
      expect((await rejectionOf(write())).message).toContain("Thing.value");
    expect(await things.count()).toBe(0);
  });

  test("a bulk insert is refused, not cut, where a single one is", async () => {
    const { things } = await openWith("code", t.text());
    expect((await rejectionOf(things.insertMany([{ id: 1, value: "abcd" }]))).message).toContain("too long");
  });

  test("money is read and compared as a decimal", async () => {
    const { things } = await openWith("money", t.decimal(12, 2));
    await things.insertMany([{ id: 1, value: "-1234.50" }]);
    expect(await things.insert({ id: 2, value: "1234.56" })).toEqual({ id: 2, value: "1234.56" });
    expect(await things.find({ where: { value: op.lt("0") } })).toEqual([{ id: 1, value: "-1234.50" }]);
  });

  test("a domain's check is a constraint", async () => {
    const { things } = await openWith("price", t.decimal());
    expect(await rejectionOf(things.insert({ id: 1, value: "-1" }))).toMatchObject({
      kind: "check",
      constraint: "cents_check",
    });
  });

  test("a composite type pages by its fields", async () => {
    const { things } = await openWith("pair", t.text());
    await things.insertMany(["(10,a)", "(9,b)"].map((value, id) => ({ id, value })));
    const { next } = await things.page({ orderBy: { value: "asc" }, limit: 1 });
    const { items } = await things.page({ orderBy: { value: "asc" }, limit: 1, after: next });
    expect(items).toEqual([{ id: 0, value: "(10,a)" }]);
  });

  test.each(["mood", "feeling"])("%s sorts and pages in its declared order", async (column) => {
    const { things } = await openWith(column, t.text());
    await things.insertMany(["glad", "sad", "so so"].map((value, id) => ({ id, value })));
    const first = await things.page({ orderBy: { value: "asc" }, limit: 2 });
    const second = await things.page({ orderBy: { value: "asc" }, limit: 2, after: first.next });
    expect([...first.items, ...second.items].map(({ value }) => value)).toEqual(["sad", "so so", "glad"]);
    expect(await things.count({ value: op.gt("sad") })).toBe(2);
    expect(await things.count({ value: op.contains("ad") })).toBe(2);
  });

  test.each([
    ["mood", t.text(), "sad", "furious"],
    ["uuid", t.text(), UUID, "not a uuid"],
    ["smallint", t.int(), 7, 2 ** 40],
    ["integer", t.float(), 7, 7.4],
    ["integer", t.text(), "7", "seven"],
    ["real", t.float(), 0.1, 0.100000001],
  ])(
    "a filter by a value that %s cannot hold matches nothing, and is no error (%#)",
    async (column, type, value, alien) => {
      const { things } = await openWith(column, type);
      await things.insert({ id: 1, value });
      expect(await things.count({ value: alien })).toBe(0);
      expect(await things.count({ value: op.ne(alien) })).toBe(1);
      expect(await things.count({ value: op.in([alien, value]) })).toBe(1);
      expect(await things.count({ value: op.notIn([alien]) })).toBe(1);
    },
  );

  test("raw SQL reads arrays with other bounds or separators, and binds a list as its column needs", async () => {
    const { db } = await databases.open(`${TYPES}; create table thing (a scores, b document, c mood[])`);
    expect(await db.one(t.list(t.int()), "select '[0:1]={7,8}'::int[]")).toEqual([7, 8]);
    const boxes = "select array[box '(1,1),(0,0)', null, box '(2,2),(0,0)']";
    expect(await db.one(t.list(t.text().nullable()), boxes)).toEqual(["(1,1),(0,0)", null, "(2,2),(0,0)"]);
    const list = sql.value([1, 2], t.list(t.int()));
    await db.execute(sql`insert into thing values (${list}, ${list}, ${["sad", null]})`);
    expect((await db.table("select * from thing")).rows).toEqual([["{1,2}", "[1, 2]", "{sad,NULL}"]]);
  });
});
