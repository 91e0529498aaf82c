import fc from "fast-check";
import { column, defineEntity, entity, op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

@entity({ table: "song" })
class Song {
  @column(t.int().key()) id!: number;
  @column(t.text()) title!: string;
  @column(t.int().nullable()) plays!: number | null;
  @column(t.decimal(20, 2).nullable()) price!: string | null;
  @column(t.timestamp().nullable()) addedAt!: string | null;
  @column(t.text().nullable().hidden()) token!: string | null;
}

const SONGS = `create table song (id integer primary key, title {binaryText} not null, plays integer,
  price {decimal}, added_at {instant}, token varchar(20))`;

const ROWS = [
  {
    id: 1,
    title: "100% pure",
    plays: 5,
    price: "9.50",
    addedAt: "2024-05-05T10:00:00.123456Z",
    token: "s3cret",
  },
  { id: 2, title: "1000 miles", plays: null, price: "10.00", addedAt: "2024-05-05T10:00:00.123457Z" },
  { id: 3, title: "a_b!\\", plays: 20, price: "-2.00", addedAt: "2023-12-31T23:59:59Z" },
  { id: 4, title: "axb", plays: 5, price: null, addedAt: null },
];

const idsOf = (songs) => songs.map(({ id }) => id);

onEachDatabase((databases) => {
  async function openSongs(rows = ROWS) {
    const opened = await databases.open(SONGS);
    const songs = opened.db.repository(Song);
    await songs.insertMany(rows);
    opened.statements.length = 0;
    const matching = async (where) => idsOf(await songs.find({ where, orderBy: { id: "asc" } }));
    return { ...opened, songs, matching };
  }

  async function allPages(songs, options) {
    const ids = [];
    let after = null;
    do {
      const page = await songs.page({ ...options, after });
      ids.push(...idsOf(page.items));
      after = page.next;
    } while (after !== null);
    return ids;
  }

  test("each operator selects its rows, by SQL's logic of NULL", async () => {
    const { matching } = await openSongs();
    for (const [where, ids] of [
      [undefined, [1, 2, 3, 4]],
      [{}, [1, 2, 3, 4]],
      [{ plays: 5, id: op.gt(1) }, [4]],
      [{ plays: null }, [2]],
      [{ plays: op.ne(null) }, [1, 3, 4]],
      [{ plays: op.ne(5) }, [3]],
      [op.not({ plays: 5 }), [3]],
      [{ plays: op.between(5, 19) }, [1, 4]],
      [{ plays: op.or(null, op.gte(20)) }, [2, 3]],
      [{ plays: op.in([]) }, []],
      [{ plays: op.notIn([]) }, [1, 2, 3, 4]],
      [{ plays: op.notIn(new Set([5])) }, [3]],
      [{ plays: op.lt(2 ** 40) }, [1, 3, 4]],
      [{ price: op.gt("9.6") }, [2]],
      [{ price: op.in(["9.5", "-2"]) }, [1, 3]],
      [{ addedAt: "2024-05-05 10:00:00.123456" }, [1]],
      [{ addedAt: op.lte("2024-01-01T05:29:59+05:30") }, [3]],
      [{ title: op.contains("100%") }, [1]],
      [{ title: op.startsWith("a_") }, [3]],
      [{ title: op.contains("!\\") }, [3]],
      [{ title: op.like("a_b%") }, [3, 4]],
      [{ title: op.like("a\\_b!%") }, [3]],
      [op.or({ id: 1 }, op.and({ plays: 5 }, { price: null })), [1, 4]],
      [op.and(sql`plays = ${5} or id in ${[2]} -- either`, { id: op.gt(1) }), [2, 4]],
      [op.or(...Array.from({ length: 2000 }, (_, at) => ({ id: at + 4 }))), [4]],
    ]) {
      expect(await matching(where), JSON.stringify(where)?.slice(0, 200)).toEqual(ids);
    }
  });

  test("a list of consecutive numbers, or nearly so, selects its members alone", async () => {
    const from = (first, length) => Array.from({ length }, (_, at) => first + at);
    const rows = from(1, 20).map((id) => ({ id, title: "a", plays: id === 5 ? null : id }));
    const { matching } = await openSongs([...rows, { id: 21, title: "a", plays: 2 ** 31 - 1 }]);
    expect(await matching({ id: op.in(from(3, 10).reverse()) })).toEqual(from(3, 10));
    expect(await matching({ id: op.in([...from(3, 9), 13]) })).toEqual([...from(3, 9), 13]);
    // As long as the run from 3 to 13, but without 12.
    expect(await matching({ id: op.in([3, ...from(3, 9), 13]) })).toEqual([...from(3, 9), 13]);
    expect(await matching({ plays: op.in(from(-3, 11)) })).toEqual([1, 2, 3, 4, 6, 7]);
    expect(await matching({ plays: op.in(from(2 ** 31 - 5, 10)) })).toEqual([21]);
    expect(await matching({ plays: op.notIn(from(2, 18)) })).toEqual([1, 20, 21]);
    expect(await matching(op.not({ plays: op.in(from(2, 18)) }))).toEqual([1, 20, 21]);
  });

  test("a filter from parsed JSON can never widen a match", async () => {
    const { songs, statements } = await openSongs();
    const refusal = async (where) => (await rejectionOf(songs.find({ where }))).code;
    expect(await refusal({ token: undefined })).toBe("INVALID_FILTER");
    expect(await refusal(JSON.parse('{"token": {"ne": null}}'))).toBe("INVALID_VALUE");
    expect(await refusal(JSON.parse(JSON.stringify({ token: op.ne(null) })))).toBe("INVALID_VALUE");
    expect(await refusal({ token: ["a"] })).toBe("INVALID_VALUE");
    expect(await refusal(JSON.parse('{"__proto__": 1}'))).toBe("UNKNOWN_PROPERTY");
    expect(await refusal({ plays: op.in([1, null]) })).toBe("INVALID_FILTER");
    expect(await refusal({ plays: op.gt(undefined) })).toBe("INVALID_FILTER");
    expect(await refusal({ plays: op.contains("1") })).toBe("INVALID_FILTER");
    expect(await refusal("1 = 1")).toBe("INVALID_FILTER");
    expect((await rejectionOf(songs.findOne({ where: undefined }))).code).toBe("INVALID_FILTER");
    expect((await rejectionOf(songs.findOne({ where: undefined, orderBy: { id: "asc" } }))).code).toBe(
      "INVALID_FILTER",
    );
    expect((await rejectionOf(songs.exists(undefined))).code).toBe("INVALID_FILTER");
    expect((await rejectionOf(songs.find({ title: "axb" }))).code).toBe("INVALID_OPTION");
    expect(statements).toEqual([]);
    expect(await songs.count({ token: 0 })).toBe(0);
  });

  test("a sort name or direction from a request is checked, and never reaches SQL", async () => {
    const { songs, statements } = await openSongs();
    expect((await rejectionOf(songs.find({ orderBy: { "id; drop table song": "asc" } }))).code).toBe(
      "UNKNOWN_PROPERTY",
    );
    expect((await rejectionOf(songs.find({ orderBy: { titel: "asc" } }))).message).toContain(
      'Did you mean "title"?',
    );
    expect((await rejectionOf(songs.find({ orderBy: { id: "asc; --" } }))).code).toBe("INVALID_OPTION");
    expect((await rejectionOf(songs.find({ limit: "1; --" }))).code).toBe("INVALID_OPTION");
    expect(statements).toEqual([]);
  });

  test("NULLs sort last when ascending, and decimals by value", async () => {
    const { songs } = await openSongs();
    expect(idsOf(await songs.find({ orderBy: { price: "asc" } }))).toEqual([3, 1, 2, 4]);
    expect(idsOf(await songs.find({ orderBy: [{ plays: "desc" }, { id: "desc" }] }))).toEqual([2, 3, 4, 1]);
  });

  test("limit, offset, select, findOne, count, exists and stream", async () => {
    const { songs } = await openSongs();
    const orderBy = { id: "asc" };
    expect(idsOf(await songs.find({ orderBy, offset: 3 }))).toEqual([4]);
    expect(await songs.find({ limit: 0 })).toEqual([]);
    expect(await songs.find({ orderBy, limit: 1, offset: 1, select: ["price", "id"] })).toStrictEqual([
      { price: "10.00", id: 2 },
    ]);
    expect(await songs.get(3, { select: ["plays"] })).toStrictEqual({ plays: 20 });
    expect((await songs.findOne({ where: { plays: 5 }, orderBy: { id: "desc" } })).id).toBe(4);
    expect(await songs.findOne({ where: { plays: 6 } })).toBeNull();
    expect([
      await songs.count(),
      await songs.count({ plays: 5 }),
      await songs.exists({ id: 1 }),
      await songs.exists({ id: 9 }),
    ]).toEqual([4, 2, true, false]);
    const streamed = [];
    for await (const song of songs.stream({ where: { plays: 5 }, orderBy })) streamed.push(song);
    expect(streamed).toEqual(await songs.find({ where: { plays: 5 }, orderBy }));
    expect(streamed[0]).toBeInstanceOf(Song);
  });

  test("a lock needs a transaction", async () => {
    const { db, songs } = await openSongs();
    expect((await rejectionOf(songs.get(1, { lock: "update" }))).code).toBe("INVALID_OPTION");
    expect(
      idsOf(await db.transaction(() => songs.find({ where: { id: 1 }, lock: { skipLocked: true } }))),
    ).toEqual([1]);
  });

  test("paging by a Date neither repeats nor skips rows that differ by microseconds", async () => {
    const { db } = await openSongs();
    const Coarse = defineEntity(class {}, {
      table: "song",
      columns: { id: t.int().key(), addedAt: t.datetime().nullable() },
    });
    expect(
      await allPages(db.repository(Coarse), { orderBy: { addedAt: "asc", id: "desc" }, limit: 1 }),
    ).toEqual([3, 1, 2, 4]);
  });

  test("the last page has no cursor, and a damaged or foreign cursor is refused", async () => {
    const { songs } = await openSongs();
    expect((await songs.page({ limit: 4 })).next).toBeNull();
    const { next } = await songs.page({ orderBy: { title: "asc" }, limit: 1 });
    expect(next).toMatch(/^[\w-]+$/);
    for (const after of [next.slice(0, -2), `${next}AA`, `_${next.slice(1)}x`, "", "null", 5]) {
      expect((await rejectionOf(songs.page({ orderBy: { title: "asc" }, limit: 1, after }))).code).toBe(
        "INVALID_CURSOR",
      );
    }
    expect((await rejectionOf(songs.page({ orderBy: { title: "desc" }, limit: 1, after: next }))).code).toBe(
      "INVALID_CURSOR",
    );
    expect((await rejectionOf(songs.page({ orderBy: { token: "asc" }, limit: 1 }))).message).toContain(
      "hidden",
    );
  });

  // Each property's values in ascending order, so that the model compares ranks and shares no code with us.
  const VALUES = {
    title: ["a", "ab", "b"],
    plays: [-3, 0, 2, 10],
    price: ["-10.50", "-2.00", "0.00", "9.50", "10.00", "123456789012345678.01", "123456789012345678.02"],
    addedAt: [
      "1999-12-31T23:59:59.999Z",
      "2024-05-05T10:00:00Z",
      "2024-05-05T10:00:00.000001Z",
      "2024-05-06T00:00:00Z",
    ],
  };
  const names = Object.keys(VALUES);
  const rankOf = (row, name) => (row[name] === null ? null : VALUES[name].indexOf(row[name]));
  const cellsOf = (name) => fc.constantFrom(...VALUES[name], ...(name === "title" ? [] : [null]));
  const randomRows = fc
    .sample(
      fc.record(Object.fromEntries(names.map((name) => [name, cellsOf(name)])), { noNullPrototype: true }),
      { seed: 3, numRuns: 40 },
    )
    .map((row, at) => ({ ...row, id: at + 1 }));

  test("pages in any order, with ties and NULLs, join up to the sorted rows", async () => {
    const { songs } = await openSongs(randomRows);
    const orders = fc.uniqueArray(fc.tuple(fc.constantFrom(...names), fc.constantFrom("asc", "desc")), {
      selector: ([name]) => name,
      minLength: 1,
      maxLength: 3,
    });
    const property = fc.asyncProperty(orders, fc.integer({ min: 1, max: 9 }), async (terms, limit) => {
      const sign = (direction) => (direction === "asc" ? 1 : -1);
      const sorted = randomRows.toSorted(
        (a, b) =>
          terms
            .map(([name, direction]) => ((rankOf(a, name) ?? 99) - (rankOf(b, name) ?? 99)) * sign(direction))
            .find(Boolean) ?? (a.id - b.id) * sign(terms.at(-1)[1]),
      );
      expect(await allPages(songs, { orderBy: Object.fromEntries(terms), limit })).toEqual(idsOf(sorted));
    });
    await fc.assert(property, { seed: 4, numRuns: 30 });
  });

  test("random filters select what an in-memory model selects", async () => {
    const { matching } = await openSongs(randomRows);
    const TESTS = {
      eq: (a, b) => a === b,
      ne: (a, b) => a !== b,
      gt: (a, b) => a > b,
      gte: (a, b) => a >= b,
      lt: (a, b) => a < b,
      lte: (a, b) => a <= b,
    };
    const leaves = fc.constantFrom(...names).chain((name) => {
      const rank = fc.nat(VALUES[name].length - 1);
      const value = (at) => VALUES[name][at];
      const leaf = (test, holds) => ({
        where: { [name]: test },
        holds: (row) => (row[name] === null ? null : holds(rankOf(row, name))),
      });
      return fc.oneof(
        fc
          .tuple(fc.constantFrom(...Object.keys(TESTS)), rank)
          .map(([kind, at]) =>
            leaf(kind === "eq" ? value(at) : op[kind](value(at)), (own) => TESTS[kind](own, at)),
          ),
        fc
          .tuple(rank, rank)
          .map(([a, b]) => leaf(op.between(value(a), value(b)), (own) => own >= a && own <= b)),
        fc
          .tuple(fc.array(rank, { minLength: 1, maxLength: 40, size: "max" }), fc.boolean())
          .map(([list, keep]) =>
            leaf(op[keep ? "in" : "notIn"](list.map(value)), (own) => list.includes(own) === keep),
          ),
        fc.boolean().map((isNull) => ({
          where: { [name]: isNull ? null : op.ne(null) },
          holds: (row) => (row[name] === null) === isNull,
        })),
      );
    });
    const { filter } = fc.letrec((tie) => ({
      filter: fc.oneof(
        { maxDepth: 3 },
        leaves,
        tie("filter").map(({ where, holds }) => ({
          where: op.not(where),
          holds: (row) => (holds(row) === null ? null : !holds(row)),
        })),
        fc.tuple(fc.boolean(), fc.array(tie("filter"), { maxLength: 3 })).map(([isOr, parts]) => ({
          where: op[isOr ? "or" : "and"](...parts.map(({ where }) => where)),
          holds(row) {
            const truths = parts.map(({ holds }) => holds(row));
            return truths.includes(isOr) ? isOr : truths.includes(null) ? null : !isOr;
          },
        })),
      ),
    }));
    const property = fc.asyncProperty(filter, async ({ where, holds }) => {
      expect(await matching(where)).toEqual(idsOf(randomRows.filter((row) => holds(row) === true)));
    });
    await fc.assert(property, { seed: 5, numRuns: 300 });
  });
});
