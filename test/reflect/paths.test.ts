import fc from "fast-check";
import { column, t } from "rowcast";
import { flatten, getPath, matches, setPath } from "rowcast/reflect";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";
import { Address, Animal, aKnot, anOrder, Line, Money, Status, Tree } from "./entities.ts";

const get = (object: object, path: string): unknown => getPath(object, path);
const set = (object: object, path: string, value: unknown): void => setPath(object, path, value);

describe("getPath", () => {
  test("reads through objects, lists, JSON and getters", () => {
    const paths = [
      "address.city",
      "lines[1].price",
      "lines.0.id",
      "lines.length",
      "extra.tags[0]",
      "lineCount",
    ];
    expect(paths.map((path) => get(anOrder(), path))).toEqual(["Oslo", "1", 1, 2, "a", 2]);
    expect(get({ "a.b": [{ "": 7 }] }, '["a.b"][0][""]')).toBe(7);
  });

  test("gives undefined below a null, yet still checks the names there", () => {
    const order = anOrder({ address: null });
    expect([get(order, "address.city"), get(order, "lines[9].id"), get(order, "extra.no.such")]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(thrownBy(() => get(order, "address.ctiy")).message).toContain('Did you mean "city"?');
    expect(thrownBy(() => get(order, "note.length")).code).toBe("INVALID_PATH");
    expect(thrownBy(() => get(order, "lines.id")).message).toContain("[0]");
  });

  test("never gives what objects inherit", () => {
    expect([get({}, "toString"), get({ a: [] }, "a.map")]).toEqual([undefined, undefined]);
    expect(thrownBy(() => get(anOrder(), "valueOf")).code).toBe("UNKNOWN_PROPERTY");
  });
});

describe("a path", () => {
  test.each([
    "__proto__.x",
    "constructor.prototype.x",
    'extra["__proto__"].x',
    'extra["\\u005f_proto__"].x',
    "extra.prototype",
  ])("%s is refused", (path) => {
    expect(thrownBy(() => get(anOrder(), path)).code).toBe("INVALID_PATH");
    expect(thrownBy(() => set(anOrder(), path, 1)).code).toBe("INVALID_PATH");
    expect(({} as { x?: unknown }).x).toBeUndefined();
  });

  test.each(["", ".a", "a.", "a..b", "a[", "a[-1]", "a[0]b", "a]", 'a["b]', "a[*]", "a.[0]", 7])(
    "%j is malformed",
    (path) => {
      expect(thrownBy(() => get({}, path as string)).code).toBe("INVALID_PATH");
    },
  );

  test("of millions of characters is answered or refused", () => {
    expect(thrownBy(() => get({}, "a.".repeat(2e6))).code).toBe("LIMIT_EXCEEDED");
    expect(thrownBy(() => get({}, `["${"\\\\".repeat(2e6)}`)).code).toBe("INVALID_PATH");
    expect(get({}, "a".repeat(4e6))).toBeUndefined();
  });
});

describe("setPath", () => {
  test("converts by the column at the end of the path", () => {
    const order = anOrder();
    const [line] = order.lines;
    setPath(order, "total", 3);
    setPath(order, "lines[0].id", " 42 ");
    setPath(order, "placedAt", "2020-01-02 03:04:05");
    expect([order.total, line!.id, order.placedAt.toISOString()]).toEqual([
      "3.00",
      42,
      "2020-01-02T03:04:05.000Z",
    ]);
  });

  test("creates missing parents as their declared class", () => {
    const order = anOrder({ address: null, lines: undefined });
    setPath(order, "address.city", "Rome");
    setPath(order, "lines[0].price", 2.5);
    expect(order.address).toStrictEqual(Object.assign(new Address(), { city: "Rome" }));
    expect(order.lines).toStrictEqual([Object.assign(new Line(), { price: "2.5" })]);
    const data = {};
    set(data, "a.b[0].c", 1);
    expect(data).toEqual({ a: { b: [{ c: 1 }] } });
  });

  test("a refused value leaves no parents behind", () => {
    const tree = new Tree();
    expect(thrownBy(() => setPath(tree, "left.right.value", "x")).message).toBe(
      'Tree.left.right.value: expected a whole number, got "x"',
    );
    expect(tree.left).toBeNull();
    expect(thrownBy(() => set(anOrder(), "lines[4000000].id", 1)).message).toContain("gap");
  });

  class Holder {
    @column(t.embedded(Money)) price!: Money;
    @column(t.json(z.object({ size: z.number().max(9) }))) options = { size: 1 };
    @column(t.embedded(Animal).nullable()) pet: Animal | null = null;
    @column(t.embedded({ pin: t.int() }).hidden()) vault = { pin: 1 };
  }

  test("replaces a frozen value object, and refuses to change one in place", () => {
    const holder = Object.assign(new Holder(), { price: new Money("1.00", "EUR") });
    setPath(holder, "price.amount", 2);
    expect(holder.price).toStrictEqual(new Money("2.00", "EUR"));
    expect(thrownBy(() => setPath(holder.price, "amount", 3)).code).toBe("INVALID_VALUE");
  });

  test("checks a JSON column as a whole", () => {
    const holder = new Holder();
    setPath(holder, "options.size", 5);
    expect(thrownBy(() => setPath(holder, "options.size", 10)).code).toBe("INVALID_VALUE");
    expect(holder.options).toEqual({ size: 5 });
  });

  test("does not guess a missing parent's variant, or show a value inside a hidden object", () => {
    expect(thrownBy(() => setPath(new Holder(), "pet.name", "Rex")).code).toBe("AMBIGUOUS_TYPE");
    expect(thrownBy(() => setPath(new Holder(), "vault.pin", "s3cret")).message).not.toContain("s3cret");
  });
});

describe("flatten", () => {
  test("gives each value under its path, without secrets", () => {
    expect(flatten(anOrder({ lines: [], extra: { "a.b": [1, {}] } }))).toEqual({
      id: 9007199254740993n,
      status: 20,
      total: "1.50",
      placedAt: new Date("2024-03-10T09:30:00.007Z"),
      seal: new Uint8Array([1, 255]),
      note: null,
      "address.line1": "1 Quay",
      "address.city": "Oslo",
      lines: [],
      'extra["a.b"][0]': 1,
      'extra["a.b"][1]': {},
    });
  });

  test("opens JSON in text only when asked, and keeps every digit", () => {
    const event = { body: '{"id":9007199254740993,"inner":"[true]"}', broken: "{oops", number: "12" };
    expect(flatten(event)).toEqual(event);
    expect(flatten(event, { parseJson: true })).toEqual({
      "body.id": "9007199254740993",
      "body.inner[0]": true,
      broken: "{oops",
      number: "12",
    });
  });

  test("refuses a cycle", () => {
    expect(thrownBy(() => flatten(aKnot())).code).toBe("LIMIT_EXCEEDED");
  });

  test("every path that it gives leads back to its value", () => {
    const key = fc.string({ unit: fc.constantFrom(...'ab.[]"\\0 *') });
    const data = fc.dictionary(key, fc.oneof(fc.integer(), fc.array(fc.dictionary(key, fc.integer()))));
    const leadsBack = fc.property(data, (object) => {
      for (const [path, value] of Object.entries(flatten(object))) expect(get(object, path)).toEqual(value);
    });
    fc.assert(leadsBack, { seed: 7, numRuns: 100 });
  });
});

describe("matches", () => {
  test("takes a value, a pattern or a predicate for each path", () => {
    const order = anOrder();
    expect(
      matches(order, {
        total: 1.5,
        status: "Paid",
        note: null,
        placedAt: /^2024-03/,
        "lines[1].id": (id) => id === 2,
      }),
    ).toBe(true);
    for (const rules of [
      { status: Status.Open },
      { total: "abc" },
      { note: /null/ },
      { id: null },
      { id: () => false },
    ])
      expect(matches(order, rules as never)).toBe(false);
  });

  test("a global pattern gives the same answer each time", () => {
    const rules = { "address.city": /Oslo/g };
    expect([matches(anOrder(), rules), matches(anOrder(), rules)]).toEqual([true, true]);
  });

  test("continues into JSON text", () => {
    expect(matches(anOrder({ note: '{"by":{"id":4}}' }), { "note.by.id": 4 })).toBe(true);
    expect(matches(anOrder({ note: "plain" }), { "note.by.id": 4 })).toBe(false);
  });

  test("a wrong path or an undefined rule is an error whatever the data", () => {
    expect(thrownBy(() => matches(anOrder(), { total: "9", totl: "1" })).code).toBe("UNKNOWN_PROPERTY");
    expect(thrownBy(() => matches(anOrder(), { total: undefined as never })).code).toBe("INVALID_ARGUMENT");
  });
});
