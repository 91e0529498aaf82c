import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { column, t } from "rowcast";
import { compareBy, diff, distinctBy, equals, typeOf } from "rowcast/reflect";
import { describe, expect, test } from "vitest";
import { thrownBy } from "../support/failure.ts";
import { Animal, aChain, aKnot, anOrder, aTeam, Colour, colour, Line } from "./entities.ts";

describe("diff and equals", () => {
  test("dates, bytes, bigints, decimals, lists and JSON are compared by value", () => {
    const other = Object.assign(anOrder({ extra: { tags: ["a"], gift: true } }), {
      total: "1.5",
      seal: Buffer.from([1, 255]),
    });
    other.lines[0]!.price = "0.500";
    expect(equals(anOrder(), other)).toBe(true);
    expect(diff(anOrder(), other)).toEqual([]);
    expect(equals(anOrder({ note: "1.5" }), anOrder({ note: "1.50" }))).toBe(false);
  });

  test.each([
    ["id", 9007199254740992n],
    ["total", "1.51"],
    ["placedAt", new Date("2024-03-10T09:30:00.008Z")],
    ["seal", new Uint8Array([1, 254])],
    ["note", ""],
    ["address", null],
    ["extra", []],
    ["token", "other"],
  ] as const)("a change of %s is found", (path, after) => {
    expect(equals(anOrder(), anOrder({ [path]: after }))).toBe(false);
    expect(diff(anOrder(), anOrder({ [path]: after }))).toEqual([{ path, before: anOrder()[path], after }]);
  });

  const changed = () => {
    const order = anOrder({ extra: { gift: true, tags: ["a", "b"] } });
    order.address!.line1 = "2 Quay";
    for (const line of order.lines) line.id += 10;
    return order;
  };

  test("nested changes have their paths", () => {
    expect(diff(anOrder(), changed())).toEqual([
      { path: "address.line1", before: "1 Quay", after: "2 Quay" },
      { path: "lines[0].id", before: 1, after: 11 },
      { path: "lines[1].id", before: 2, after: 12 },
      { path: "extra.tags[1]", before: undefined, after: "b" },
    ]);
  });

  test("ignore takes nested paths, one item or all", () => {
    const left = (...ignore: string[]) => diff(anOrder(), changed(), { ignore }).map(({ path }) => path);
    expect(left("address", "lines[0].id", "extra.tags")).toEqual(["lines[1].id"]);
    expect(left("address.city", "lines[*].id", "extra")).toEqual(["address.line1"]);
    expect(equals(anOrder(), changed(), { ignore: ["address.line1", "lines.id", "extra.tags[1]"] })).toBe(
      true,
    );
    expect(equals([anOrder()], [anOrder({ note: "x" })], { ignore: ["note"] })).toBe(true);
  });

  test("a misspelled ignore is an error, also for equal objects", () => {
    expect(thrownBy(() => equals(anOrder(), anOrder(), { ignore: ["lines[*].pirce"] })).message).toContain(
      '"price"',
    );
    expect(thrownBy(() => diff(anOrder(), anOrder(), { ignor: [] } as never)).code).toBe("INVALID_OPTION");
  });

  test("objects of different classes differ as wholes", () => {
    const [dog, cat] = ["dog", "cat"].map((kind) => typeOf(Animal).create({ kind, name: "Max" }));
    expect(equals(dog, cat)).toBe(false);
    expect(diff(dog, cat)).toEqual([{ path: "", before: dog, after: cat }]);
    expect(equals<unknown>(dog, null)).toBe(false);
  });

  test("a value of the wrong type is a difference, not a crash", () => {
    const wrong = () =>
      Object.assign(anOrder(), { placedAt: "today", seal: 5, lines: "none", address: 1, status: NaN });
    expect(diff(anOrder(), wrong()).map(({ path }) => path)).toEqual([
      "status",
      "placedAt",
      "seal",
      "address",
      "lines",
    ]);
    expect(equals(wrong(), wrong())).toBe(true);
  });

  test("private columns and custom values with private state are compared", () => {
    class Pen {
      @column(t.int()) #size: number;
      @column(colour) ink: Colour;
      constructor(size = 1, hex = "#000000") {
        this.#size = size;
        this.ink = new Colour(hex);
      }
      size(): number {
        return this.#size;
      }
    }
    expect(equals(new Pen(), new Pen())).toBe(true);
    expect(diff(new Pen(), new Pen(2, "#ffffff")).map(({ path }) => path)).toEqual(["size", "ink"]);
  });

  test("a relation counts once both sides have loaded it", () => {
    expect(equals(aTeam(), typeOf(aTeam()).create({ id: 1, bossId: null }))).toBe(true);
    expect(equals(aTeam(), aTeam())).toBe(true);
    expect(diff(aTeam(), aTeam(4))).toEqual([{ path: "reports[1].id", before: 3, after: 4 }]);
  });

  test("an object held twice has changed in both places", () => {
    const twice = (n: number, shared = { n }) => ({ a: shared, b: shared });
    expect(diff(twice(1), twice(2)).map(({ path }) => path)).toEqual(["a.n", "b.n"]);
  });

  test("cycles and great depth never overflow the stack", () => {
    expect(equals(aKnot(), aKnot())).toBe(true);
    expect(diff(aKnot(), aKnot(1))).toEqual([{ path: "value", before: 0, after: 1 }]);
    expect(equals(aChain(50_000), aChain(50_000))).toBe(true);
    expect(equals(aChain(50_000), aChain(50_000, 1))).toBe(false);
    expect(diff(aChain(500), aChain(500, 1))).toHaveLength(1);
    expect(thrownBy(() => diff(aChain(501), aChain(501, 1))).code).toBe("LIMIT_EXCEEDED");
  });

  test("on JSON data, both agree with Node's own comparison", () => {
    const { data } = fc.letrec((tie) => ({
      data: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, 1, "1"),
        fc.array(tie("data"), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom("a", "b"), tie("data"), { noNullPrototype: true }),
      ),
    }));
    const agree = fc.property(data, data, (a, b) => {
      const expected = isDeepStrictEqual(a, b);
      expect([equals(a, b), diff(a, b).length === 0]).toEqual([expected, expected]);
    });
    fc.assert(agree, { seed: 7, numRuns: 1000 });
  });
});

const lines = (...prices: (string | null)[]) =>
  prices.map((price, id) => Object.assign(new Line(), { id, price }));

describe("distinctBy", () => {
  test("keeps the first of each value, as the column compares it", () => {
    expect(distinctBy(lines("1.5", "2", "1.50", null, null), "price").map(({ id }) => id)).toEqual([0, 1, 3]);
  });

  test("takes several paths, or none, and keeps types apart", () => {
    const items = [
      { a: "x\ny", b: "" },
      { a: "x", b: "y\n" },
      { a: 1, b: "" },
      { a: "1", b: "" },
      { a: 1, b: "" },
    ];
    expect(distinctBy(items, "a", "b")).toEqual(items.slice(0, 4));
    expect(distinctBy([anOrder(), anOrder({ note: "x" }), anOrder()])).toHaveLength(2);
    expect(
      distinctBy([anOrder(), anOrder({ note: "x" })], "placedAt", "seal", "address", "extra"),
    ).toHaveLength(1);
  });
});

describe("compareBy", () => {
  test("orders decimals as numbers with every digit, and nulls last", () => {
    const sorted = lines("10", null, "9.000000000000000002", "-2", "-10", "9.000000000000000001").sort(
      compareBy("price"),
    );
    expect(sorted.map(({ id }) => id)).toEqual([4, 3, 5, 2, 0, 1]);
  });

  test("later paths break ties, and a minus reverses one", () => {
    expect(
      lines("1.0", "2", "1")
        .sort(compareBy("price", "-id"))
        .map(({ id }) => id),
    ).toEqual([2, 0, 1]);
  });

  test("a whole second comes before its fractions", () => {
    class Event {
      @column(t.timestamp()) at!: string;
    }
    const events = ["2024-01-01T00:00:00.5Z", "2024-01-01T00:00:00Z"].map((at) =>
      typeOf(Event).create({ at }),
    );
    expect(events.sort(compareBy("at"))[0]!.at).toBe("2024-01-01T00:00:00Z");
  });

  test("values without an order, and unknown names, are errors", () => {
    expect(thrownBy(() => [anOrder(), anOrder()].sort(compareBy("address"))).code).toBe("INVALID_VALUE");
    expect(thrownBy(() => lines("1", "2").sort(compareBy("pirce" as string))).message).toContain('"price"');
  });
});
