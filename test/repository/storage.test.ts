import { defineEntity, mapRow, op, t } from "rowcast";
import { readRows } from "rowcast/files";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf, thrownBy } from "../support/failure.ts";

const entity = (table, columns) =>
  defineEntity(class Row {}, { table, columns: { id: t.int().key(), ...columns } });

test("a rounded decimal is read half away from zero, from cells and files", async () => {
  const shape = { v: t.decimal(4, 2).rounded() };
  const cells = ["1.005", "-1.005", 1.005, "1.00499", "-0.004", "9.995", "5e-3", "7"];
  const expected = ["1.01", "-1.01", "1.01", "1.00", "0.00", "10.00", "0.01", "7.00"];
  expect(cells.map((v) => mapRow(shape, { v }).v)).toEqual(expected);
  expect(await readRows(shape, Buffer.from("v,w\n2.3456,x\n"))).toEqual([{ v: "2.35" }]);
  expect(thrownBy(() => mapRow(shape, { v: "99.995" })).message).toContain("2 digits before the point");
});

test("a refusal names .rounded() only where that would cure it", () => {
  const messageOf = (type, v) => thrownBy(() => mapRow({ v: type }, { v })).message;
  expect(messageOf(t.decimal(4, 2), "1.005")).toContain(".rounded()");
  expect(messageOf(t.decimal(4, 2).hidden(), "1.005")).toMatch(/a hidden value .*\.rounded\(\)/);
  expect(messageOf(t.decimal(4, 2), "100.005")).not.toContain(".rounded()");
  expect(thrownBy(() => t.text().rounded()).code).toBe("INVALID_DEFINITION");
});

onEachDatabase((databases) => {
  const { dialect } = databases;

  test(".rounded() fits single and bulk writes to the real column, and leaves filters exact", async () => {
    const instant = { sqlite: "text", postgres: "timestamptz(0)", mysql: "datetime" }[dialect];
    const { db } = await databases.open(
      `create table r (id integer primary key, price decimal(8, 2), own decimal(8, 2), ratio decimal(8, 2),
        whole integer, at ${instant}, clock time(1), on_day date, epoch integer)`,
    );
    const types = {
      price: t.decimal(),
      own: t.decimal(8, 1),
      ratio: t.float(),
      whole: t.decimal(),
      at: t.datetime(),
      clock: t.time(),
      onDay: t.timestamp(),
      epoch: t.datetime({ epoch: "s" }),
    };
    const rounded = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, type.rounded()]));
    const rows = db.repository(entity("r", rounded));
    const late = "1969-12-31T23:59:59.999Z";
    const numbers = { price: "-2.345", own: "0.25", ratio: 1.005, whole: "2.5", epoch: new Date(late) };
    const moments = { at: new Date(late), clock: "23:59:59.990", onDay: late };
    const given = { ...numbers, ...moments };
    const cut = { at: new Date(-1000), clock: "23:59:59.900", onDay: "1969-12-31T00:00:00Z" };
    const stored = {
      ...{ price: "-2.35", own: "0.3", ratio: 1.01, whole: "3", epoch: new Date(-1000) },
      ...(dialect === "sqlite" ? moments : cut),
    };
    expect(await rows.insert({ id: 1, ...given })).toEqual({ id: 1, ...stored });
    await rows.insertMany([{ id: 2, ...given }]);
    await rows.upsertMany([{ id: 3, ...given }]);
    await rows.update(1, given);
    expect(await rows.find({ orderBy: { id: "asc" } })).toEqual([1, 2, 3].map((id) => ({ id, ...stored })));
    expect([await rows.count({ own: "0.25" }), await rows.count({ own: op.gt("0.25") })]).toEqual([0, 3]);

    for (const name of dialect === "sqlite" ? ["own"] : Object.keys(types)) {
      const exact = db.repository(entity("r", { [name]: types[name] }));
      expect((await rejectionOf(exact.update(1, { [name]: given[name] }))).message).toContain(".rounded()");
    }
  });

  test("JSON with a schema is stored so that it reads back equal, or is refused", async () => {
    const { db } = await databases.open("create table j (id integer primary key, v text)");
    let id = 0;
    async function write(type, v) {
      const row = await db.repository(entity("j", { v: type })).insert({ id: ++id, v });
      return [(await db.one({ v: t.text() }, "select v from j where id = ?", [id])).v, row.v];
    }
    const seconds = z.codec(z.number(), z.number(), {
      decode: (s) => s * 1000,
      encode: (ms) => Math.round(ms / 1000),
    });
    const codec = t.json(z.object({ ttl: seconds }));
    const value = { ttl: 5000 };
    expect(await write(codec, value)).toEqual(['{"ttl":5}', value]);
    expect(await write(codec, { ...value, stray: 1 })).toEqual(['{"ttl":5}', value]);
    expect(await write(t.list(codec), [value])).toEqual(['[{"ttl":5}]', [value]]);
    expect(await write(t.embedded({ a: codec }), { a: value })).toEqual(['{"a":{"ttl":5}}', { a: value }]);
    const big = z.codec(z.string(), z.bigint(), { decode: BigInt, encode: String });
    expect(await write(t.json(big), 5n)).toEqual(['"5"', 5n]);

    const tidy = t.json(z.object({ a: z.string().trim(), n: z.number().default(1), at: z.coerce.date() }));
    expect(await write(tidy, { a: " x ", at: new Date(0), stray: 1 })).toEqual([
      '{"a":"x","n":1,"at":"1970-01-01T00:00:00.000Z"}',
      { a: "x", n: 1, at: new Date(0) },
    ]);

    const oneWay = t.json(z.object({ ttl: z.number().transform((s) => s * 1000) }));
    const renaming = t.json(z.object({ a: z.number().default(0) }).transform(({ a }) => ({ b: a })));
    for (const [type, v] of [
      [oneWay, value],
      [t.list(oneWay), [value]],
      [t.embedded({ a: oneWay }), { a: value }],
      [codec, { ttl: 5500 }],
      [renaming, { b: 5 }],
    ])
      expect((await rejectionOf(write(type, v))).message).toContain("reads back unchanged");
    expect(await db.repository(entity("j", {})).count()).toBe(6);
    expect(mapRow({ v: oneWay.default(value) }, { v: null })).toEqual({ v: value });
  });

  test("pages by texts that share a long start give each row once, in order", async () => {
    const { db } = await databases.open(
      "create table p (id integer primary key, a text, b varchar(1500), c text)",
    );
    const rows = db.repository(entity("p", { a: t.text(), b: t.text(), c: t.text() }));
    const ids = [5, 2, 7, 1, 4, 6, 3];
    const text = (length, at) => `${"é".repeat(length)}${at}`;
    await rows.insertMany(
      ids.map((id, at) => ({ id, a: text(2000, at), b: text(1400, at), c: text(9000, at) })),
    );
    async function paged(orderBy) {
      const seen = [];
      for (let after = ""; after !== null && seen.length < 20; ) {
        const page = await rows.page({ orderBy, limit: 2, after: after || undefined });
        seen.push(...page.items.map(({ id }) => id));
        after = page.next;
      }
      return seen;
    }
    expect(await paged({ a: "asc" })).toEqual(ids);
    expect(await paged({ b: "desc" })).toEqual(ids.toReversed());
    expect((await paged({ c: "asc" })).sort()).toEqual(ids.toSorted());
    expect((await rows.find({ orderBy: { a: "asc" } })).map(({ id }) => id)).toEqual(ids);
  });
});

onEachDatabase(
  (databases) => {
    test("text is refused exactly where the column's affinity would change it", async () => {
      const { db } = await databases.open();
      const texts = [
        "00501",
        "1234e5678",
        "1e-5678",
        " 5",
        "+5",
        "5.",
        "5",
        "1.5",
        "0x10",
        "1e",
        "Inf",
        "5 x",
      ];
      const tables = ["any)", "any) strict", "numeric)", "integer)", "real)", "text)", ")"];
      for (const [at, ending] of tables.entries()) {
        await db.script(`create table t${at} (id integer primary key, v ${ending}`);
        const rows = db.repository(entity(`t${at}`, { v: t.text() }));
        for (const v of texts) {
          await db.execute(`replace into t${at} values (0, ?)`, [v]);
          const kept = (await rows.get(0).catch(() => null))?.v === v;
          const written = await rows.upsert({ id: 1, v }).then(
            (row) => row.v,
            ({ code }) => code,
          );
          expect([ending, v, written]).toEqual([ending, v, kept ? v : "INVALID_VALUE"]);
        }
      }
    });
  },
  ["sqlite"],
);

/** Filters that no row can match, on a table of the value `held` and a NULL. */
async function expectNoMatch(rows, held, v) {
  const filters = [v, op.in([v]), op.not(op.ne(v)), op.ne(v), op.notIn([v]), op.not(v), op.in([v, held])];
  const counts = [];
  for (const filter of filters) counts.push(await rows.count({ v: filter }));
  expect([held, v, counts]).toEqual([held, v, [0, 0, 0, 1, 1, 1, 1]]);
  expect(await rows.deleteWhere({ v })).toBe(0);
}

/** For each type: spellings of one value, then texts that are no value of it. */
async function checkFilters(db, cases) {
  for (const [at, [sqlType, spellings, others]] of cases.entries()) {
    await db.script(`create table f${at} (id integer primary key, v ${sqlType} null)`);
    await db.execute(`insert into f${at} values (1, ?), (2, null)`, [spellings[0]]);
    const byValue = defineEntity(class Row {}, { table: `f${at}`, columns: { v: t.text().key() } });
    await db.transaction(async (tx) => {
      const rows = tx.repository(entity(`f${at}`, { v: t.text().nullable() }));
      for (const v of spellings)
        expect([v, await rows.count({ v }), await rows.count({ v: op.in([v, v]) })]).toEqual([v, 1, 1]);
      for (const v of ["nope!", ...others]) {
        await expectNoMatch(rows, spellings[0], v);
        expect(await tx.repository(byValue).get(v)).toBeNull();
      }
      expect(await rows.count({ v: op.in([]) })).toBe(0);
    });
  }
}

/** For each type: the value that it holds, another text, and whether the first is less, greater or neither. */
async function checkOrder(db, cases) {
  await db.script(
    `create table ordered (id integer primary key, ${cases.map(([sqlType], at) => `v${at} ${sqlType} null`)})`,
  );
  await db.execute(
    `insert into ordered values (1, ${cases.map(() => "?")})`,
    cases.map(([, held]) => held),
  );
  await db.transaction(async () => {
    for (const [at, [sqlType, , other, place]] of cases.entries()) {
      const rows = db.repository(entity("ordered", { [`v${at}`]: t.text() }));
      const counts = [];
      for (const test of [op.lt(other), op.gte(other), op.not(op.gte(other))])
        counts.push(await rows.count({ [`v${at}`]: test }));
      const expected = { less: [1, 0, 1], greater: [0, 1, 0], neither: [0, 0, 0] }[place];
      expect([sqlType, other, counts]).toEqual([sqlType, other, expected]);
    }
  });
}

onEachDatabase(
  (databases) => {
    test("malformed text is neither less nor greater than a value, but one that is only too precise is", async () => {
      const { db } = await databases.open("create type mood as enum ('sad', 'ok')");
      await checkOrder(db, [
        ["date", "2024-02-29", "2023-02-29", "neither"],
        ["date", "2024-02-29", "2024-02-29 10:00", "less"],
        ["timestamptz", "2024-01-01 10:00Z", "2024-01-01 25:00", "neither"],
        ["timestamptz", "2024-01-01 10:00Z", "2024-01-01 11:00:00.0000001Z", "less"],
        ["interval", "1 day", "1 fortnight", "neither"],
        ["interval", "1 day", "0.0000001 seconds", "greater"],
        ["inet", "10.0.0.1", "nope", "neither"],
        ["integer", "7", "seven", "neither"],
        ["integer", "7", "99999999999.5", "less"],
        ["numeric", "1.5", "1,5", "neither"],
        ["int[]", "{1}", "{x}", "neither"],
        ["mood", "ok", "glad", "neither"],
        ["mood", "ok", "sad", "greater"],
      ]);
    });
  },
  ["postgres"],
);

onEachDatabase(
  (databases) => {
    test("malformed text is neither less nor greater than a value, but text in another script is", async () => {
      const { db } = await databases.open();
      await checkOrder(db, [
        ["date", "2024-02-29", "nope", "neither"],
        ["datetime", "2024-01-01 10:00:00", "2024-01-01 25:00:00", "neither"],
        ["time", "10:00:00", "10:61", "neither"],
        ["varchar(9) character set latin1", "b", "bж", "less"],
        ["varchar(9) character set latin1", "b", "aж", "greater"],
      ]);
    });
  },
  ["mysql"],
);

onEachDatabase(
  (databases) => {
    test("a filter value that the column cannot hold matches nothing, and the transaction goes on", async () => {
      const { db } = await databases.open(
        "create type mood as enum ('ok'); create type pair as (n int, s text)",
      );
      await checkFilters(db, [
        ["inet", ["10.0.0.1", "10.0.0.1/32"], ["256.0.0.1", "10.0.0.1/33", "10.0.0", ""]],
        ["cidr", ["2001:db8::/32", "2001:0DB8:0::/32"], ["2001:db8::1/32", "10.0.0.1/8"]],
        ["macaddr", ["08:00:2b:01:02:03", "0800.2B01.0203"], ["08:00:2b:01:02"]],
        [
          "interval",
          ["1 day", "24 hours", "P1D", "@ 1 day"],
          ["1 day 1 day", "9999999999 days", "1 fortnight"],
        ],
        ["numeric", ["1.5", "15e-1"], ["1,5"]],
        ["money", ["1.5", "1.50"], []],
        ["float8", ["1.5"], ["1e999"]],
        ["boolean", ["true", "yes"], ["2"]],
        ["date", ["2024-02-29", "Feb 29, 2024", "20240229"], ["2023-02-29", "2024-02-29 10:00"]],
        [
          "timestamptz",
          ["2024-01-01 10:00+00", "2024-01-01T11:00:00+01:00"],
          ["2024-01-01 25:00", "2024-01-01 10:00:00.0000001Z"],
        ],
        ["date", ["1999-01-08", "Fri, 8 Jan 1999"], ["1999-13-08"]],
        ["timetz", ["10:00+02"], ["10:61"]],
        ["uuid", ["a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "{A0EEBC999C0B4EF8BB6D6BB9BD380A11}"], []],
        ["bit(3)", ["101"], ["102"]],
        ["jsonb", ['{"a": 1}', '{"a":1}'], ["{"]],
        ["int[]", ["{1,2}", "{ 1, 2 }"], ["{1,x}", "{{1},2}", "{99999999999}"]],
        ["mood[]", ["{ok}"], ["{sad}"]],
        ["int4range", ["[1,3)", "[1,2]"], ["[3,1)", "[a,b)"]],
        ["pair", ['(1,"a b")', "(1,a b)"], ["(x,y)", "(1)"]],
        ["point", ["(1,2)"], []],
        ["tsvector", ["'a' 'b'", "b a"], ["'a"]],
        ["name", ["n".repeat(63)], ["n".repeat(64)]],
        ['"char"', ["n"], []],
        ["text", ["a"], ["a\0"]],
      ]);
      expect(await db.repository(entity("f23", { v: t.text() })).count({ v: op.contains("\0") })).toBe(0);
    });

    test("a valid value beside an impossible one is still found through the index", async () => {
      const sent = [];
      const { db } = await databases.open("create table h (id int, v inet primary key)", {
        onQuery: (query) => sent.push(query),
      });
      await db.repository(entity("h", { v: t.text() })).find({ where: { v: op.in(["10.0.0.1", "nope"]) } });
      const { sql } = sent.at(-1);
      const plan = await db.query({ line: t.text().at(0) }, `explain ${sql.replace("$1", "'{10.0.0.1}'")}`);
      expect(JSON.stringify(plan)).toContain("Index Cond");
    });

    test("a write is refused exactly where the column's type would cut it", async () => {
      const { db } = await databases.open();
      const spans = [
        "1 year",
        "14 mons",
        "1 mon 2 days",
        "1.5 days",
        "01:30",
        "1.5 s",
        "0.25",
        "P1Y",
        "90 min",
        "1 day 00:00:07",
      ];
      const fields = ["year", "year to month", "day", "day to hour", "minute", "second(1)", "(0)", ""];
      const cases = [
        ...fields.map((each) => [`interval ${each}`, "interval", spans]),
        ["name", "text", ["é".repeat(31), "é".repeat(32)]],
        ['"char"', "text", ["a", "ab", "é"]],
        ["timetz(0)", "timetz", ["10:00:00+02", "10:00:00.5+02"]],
        ["timestamp", "timestamptz", ["2024-01-01 10:00+00", "2024-01-01 10:00+02"]],
        ["numeric(4, 1)[]", "numeric[]", ["{1.5}", "{1.55}"]],
        ["interval(0)[]", "interval[]", ['{"1 s"}', '{"1.5 s"}']],
        ["name[]", "text[]", ["{a}", `{${"a".repeat(64)}}`]],
        ["integer", "text", ["501", "00501"]],
      ];
      await db.transaction(async (tx) => {
        await tx.execute("set local time zone 'UTC'");
        for (const [at, [sqlType, wider, texts]] of cases.entries()) {
          await tx.execute(`create table w${at} (id int primary key, v ${sqlType})`);
          const rows = tx.repository(entity(`w${at}`, { v: t.text() }));
          for (const v of texts) {
            const judge = `select '${v}'::${sqlType}::${wider} = '${v}'::${wider} as kept`;
            const { kept } = await tx.one({ kept: t.boolean() }, judge);
            const outcome = await rows.upsertMany([{ id: 1, v }]).then(
              () => "stored",
              ({ code }) => code,
            );
            expect([sqlType, v, outcome]).toEqual([sqlType, v, kept ? "stored" : "INVALID_VALUE"]);
          }
        }
      });
    });

    test("lists of money, and of rounded decimals, come back as digits", async () => {
      const { db } = await databases.open(
        "create table m (id int primary key, v money[], w numeric(6, -2)[])",
      );
      const rows = db.repository(entity("m", { v: t.list(t.decimal()), w: t.list(t.decimal().rounded()) }));
      const given = { v: ["1234.50", "-0.01"], w: ["150", "-149.9", "4"] };
      await rows.insert({ id: 1, ...given });
      await rows.insertMany([{ id: 2, ...given }]);
      expect(await rows.find()).toEqual([1, 2].map((id) => ({ id, v: given.v, w: ["200", "-100", "0"] })));
    });
  },
  ["postgres"],
);

onEachDatabase(
  (databases) => {
    test("a filter value that the column cannot hold matches nothing", async () => {
      const { db } = await databases.open();
      const { version } = await db.one({ version: t.text() }, "select version() as version");
      const onlyMariadb = [
        ["inet6", ["::1", "0::1"], ["::g"]],
        ["uuid", ["a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "A0EEBC999C0B4EF8BB6D6BB9BD380A11"], []],
      ];
      await checkFilters(db, [
        ["varchar(9) character set latin1", ["€?", "€? "], ["€😀", "€ж"]],
        ["varchar(9) character set utf8mb3", ["ж?"], ["ж😀"]],
        ["text character set sjis", ["日本"], ["한"]],
        ["enum('é') character set latin1", ["é"], ["😀"]],
        ["date", ["2024-02-29", "2024/2/29", "20240229"], ["2024-02-29x", "2023-02-29"]],
        ["datetime", ["2024-01-01 10:00:00", "2024-01-01T10:00:00Z"], ["2024-01-01 25:00:00"]],
        ["time", ["00:00:00", "0:00"], ["10:61"]],
        ["year", ["2069"], ["69"]],
        ["decimal(4, 1)", ["0.0", "0"], []],
        ...(version.includes("MariaDB") ? onlyMariadb : []),
      ]);
      const rows = db.repository(entity("f0", { v: t.text() }));
      expect([await rows.count({ v: op.contains("😀") }), await rows.count({ v: op.contains("€") })]).toEqual(
        [0, 1],
      );
      expect((await rejectionOf(rows.insert({ id: 3, v: "ж" }))).message).toMatch(
        /Incorrect string value|into latin1_\w+ impossible/,
      );
    });

    test("a time of day is not stored as a date, nor an instant as a time", async () => {
      const { db } = await databases.open("create table k (id int primary key, d date, c time)");
      const rows = db.repository(entity("k", { d: t.time().nullable(), c: t.datetime().nullable() }));
      expect((await rejectionOf(rows.insertMany([{ id: 1, d: "10:11:12" }]))).code).toBe("INVALID_VALUE");
      expect((await rejectionOf(rows.insertMany([{ id: 1, c: new Date(0) }]))).code).toBe("INVALID_VALUE");
    });

    test('.nullIf("0000-00-00") reads the zero of every date type as null', async () => {
      const { db } = await databases.open(
        `create table z (id int primary key, a date, b datetime, c datetime(3), d timestamp(6) null);
        insert ignore into z values (1, 0, 0, 0, 0)`,
      );
      const orNull = (type) => type.nullIf("0000-00-00").nullable();
      const columns = {
        a: orNull(t.date()),
        b: orNull(t.datetime()),
        c: orNull(t.timestamp()),
        d: orNull(t.datetime()),
      };
      const nulls = { a: null, b: null, c: null, d: null };
      expect(await db.repository(entity("z", columns)).get(1)).toEqual({ id: 1, ...nulls });
      expect(await db.one(columns, "select a, b, c, d from z")).toEqual(nulls);
    });
  },
  ["mysql"],
);
