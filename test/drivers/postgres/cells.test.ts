import fc from "fast-check";
import { defineEntity, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { Relay } from "../../servers/relay.ts";
import { rejectionOf } from "../../support/failure.ts";
import { onPostgres, ownPool } from "./on-postgres.ts";

// biome-ignore format: a table of expressions and their cells
const CELLS = [
  ["(-32768)::int2", -32768],
  ["2147483647", 2147483647],
  ["4294967295::oid", 4294967295],
  ["9007199254740991", 9007199254740991],
  ["9007199254740992", 9007199254740992n],
  ["(-9223372036854775808)::int8", -9223372036854775808n],
  ["0.1::float4", 0.1],
  ["0.1::float8 + 0.2", 0.30000000000000004],
  ["'-0'::float8", -0],
  ["5e-324::float8", 5e-324],
  ["'-Infinity'::float8", -Infinity],
  ["12345678901234.000000000789000", "12345678901234.000000000789000"],
  ["true", true],
  ["false", false],
  ["null::int", null],
  ["''", ""],
  ["'żółć 🦀'", "żółć 🦀"],
  ["'a'::char(3)", "a  "],
  ["'\\x005cff'::bytea", Buffer.from([0, 92, 255])],
  ["''::bytea", Buffer.alloc(0)],
  ["b'1'", "1"],
  ["date '2024-03-10'", "2024-03-10"],
  ["timestamp '2024-03-10 02:30:00.000001'", "2024-03-10 02:30:00.000001"],
  ["time '23:59:59.999999'", "23:59:59.999999"],
  [`'{"n": 9007199254740993, "n": 1.10}'::json`, '{"n": 9007199254740993, "n": 1.10}'],
  ["'null'::jsonb", "null"],
  ["'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'::uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
  ["array[9007199254740993, null]", "{9007199254740993,NULL}"],
  ["int4range(1, 5)", "[1,5)"],
  ["row(1, 'a b')", '(1,"a b")'],
];
const SELECT = `select ${CELLS.map(([expression]) => expression)} from generate_series(1, 3)`;
const ROWS = Array(3).fill(CELLS.map(([, cell]) => cell));

onPostgres((databases) => {
  test("each built-in type arrives as a cell that loses nothing, also when the statement is reused", async () => {
    const { db } = await databases.open("", { poolSize: 1 });
    for (let turn = 0; turn < 3; turn++) expect((await db.table(SELECT)).rows).toEqual(ROWS);
  });

  test.each([1, 2, 7, 64])("rows that the network cuts every %i bytes are the same", async (size) => {
    const relay = await Relay.to(await databases.url());
    const db = await databases.connect(relay.url, { poolSize: 1 });
    relay.pieceSize = size;
    expect((await db.table(SELECT)).rows).toEqual(ROWS);
  });

  test("rows are the same when another listener on the socket leaves their parsing to pg", async () => {
    const pool = ownPool(await databases.url());
    let parsedByPg = 0;
    pool.on("connect", ({ connection }) => {
      connection.stream.on("data", () => {});
      connection.on("dataRow", () => parsedByPg++);
    });
    const db = await databases.connect(pool);
    expect((await db.table(SELECT)).rows).toEqual(ROWS);
    expect(parsedByPg).toBeGreaterThanOrEqual(ROWS.length);
  });

  test("notices between rows, and cells far larger than a chunk, disturb nothing", async () => {
    const { db } = await databases.open(`create function noisy(n int) returns int language plpgsql
      as $$ begin raise notice 'row %', n; return n; end $$`);
    const { rows } = await db.table("select noisy(n), repeat('é', 300000 * n) from generate_series(1, 3) n");
    expect(rows).toEqual([1, 2, 3].map((n) => [n, "é".repeat(300_000 * n)]));
  });

  test("every float comes back with the same bits", async () => {
    const { db } = await databases.open();
    const fewDigits = fc
      .tuple(fc.integer({ min: -1e14, max: 1e14 }), fc.nat(14))
      .map(([digits, places]) => Number(`${digits}e-${places}`));
    const floats = fc.sample(fc.oneof(fewDigits, fc.double({ noNaN: true })), { seed: 4, numRuns: 5000 });
    expect((await db.table(sql`select unnest(${floats}::float8[])`)).rows.flat()).toEqual(floats);
  });

  test.each([
    ["'NaN'::float8", t.float()],
    ["'NaN'::numeric", t.decimal()],
    ["'infinity'::timestamptz", t.datetime()],
    ["'-infinity'::date", t.date()],
    ["date '0044-03-15 BC'", t.date()],
    ["timestamp '12024-01-01'", t.timestamp()],
    ["interval '1 month'", t.time()],
  ])("%s is an error for a type that has no such value", async (expression, type) => {
    const { db } = await databases.open();
    expect((await rejectionOf(db.one(type, `select ${expression}`))).code).toBe("MAPPING_FAILED");
  });

  test.each(["Pacific/Kiritimati", "America/St_Johns"])(
    "the first and last instants, and one of local mean time, survive the zone %s",
    async (zone) => {
      const { db } = await databases.open("create table moment (id serial primary key, at timestamptz)", {
        poolSize: 1,
      });
      await db.execute(`set time zone '${zone}'`);
      const moments = db.repository(
        defineEntity(class Moment {}, { columns: { id: t.int().key().generated(), at: t.timestamp() } }),
      );
      const instants = [
        "0000-01-01T00:00:00.000001Z",
        "1800-06-01T12:00:00.000001Z",
        "9999-12-31T23:59:59.999999Z",
      ];
      for (const at of instants) expect((await moments.insert({ at })).at).toBe(at);
      await moments.insertMany(instants.map((at) => ({ at })));
      for (const at of instants) expect(await moments.count({ at })).toBe(2);
    },
  );

  test.each([
    "set datestyle = 'SQL, DMY'; set bytea_output = escape; set extra_float_digits = -5",
    `select set_config('datestyle', 'German', false), set_config('bytea_output', 'escape', false),
      set_config('extra_float_digits', '0', false)`,
  ])("cells stay exact after: %s", async (change) => {
    const { db } = await databases.open("", { poolSize: 1 });
    const read = async () => expect((await db.table(SELECT)).rows).toEqual(ROWS);
    await read();
    await read();
    await db.script(change);
    await read();
    await read();
    await db.transaction(async () => {
      await db
        .transaction(() => read().then(() => Promise.reject(new RangeError())))
        .catch((error) => {
          if (!(error instanceof RangeError)) throw error;
        });
      await read();
    });
  });

  test("a session that leaves UTF-8 is dropped before it garbles text", async () => {
    const { db } = await databases.open("", { poolSize: 1 });
    const failure = await rejectionOf(db.execute("set client_encoding = 'LATIN1'"));
    expect(failure.message).toContain("must stay UTF8");
    expect(await db.one(t.text(), "select chr(233)")).toBe("é");
  });
});
