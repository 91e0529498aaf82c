import fc from "fast-check";
import { column, defineEntity, mapRow, t } from "rowcast";
import { dump, equals, toPlain, typeOf } from "rowcast/reflect";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";
import { aChain, aKnot, anOrder, aTeam, Colour, colour, Employee, Line, Order } from "./entities.ts";

const throughJson = (object: object): object => JSON.parse(JSON.stringify(toPlain(object)));

describe("toPlain", () => {
  test("gives declared data by property name, without secrets at any depth", () => {
    expect(toPlain(Object.assign(anOrder(), { stray: 1 }))).toStrictEqual({
      id: "9007199254740993",
      status: 20,
      total: "1.50",
      placedAt: "2024-03-10T09:30:00.007Z",
      seal: "\\x01ff",
      note: null,
      address: { line1: "1 Quay", city: "Oslo" },
      lines: [
        { id: 1, price: "0.5" },
        { id: 2, price: "1" },
      ],
      extra: { gift: true, tags: ["a"] },
    });
  });

  test("secrets stay out of entities inside plain data", () => {
    const page = { orders: [anOrder()], byId: new Map([[1, anOrder()]]) };
    expect(JSON.stringify(toPlain(page)) + dump(page)).not.toContain("s3cret");
  });

  test("create takes it back, hidden columns aside", () => {
    const back = typeOf(Order).create(throughJson(anOrder()));
    expect(back.token).toBeUndefined();
    expect(back.lines[0]).toBeInstanceOf(Line);
    expect(equals(back, anOrder(), { ignore: ["token", "address.doorCode"] })).toBe(true);
  });

  test("loaded relations go there and back", () => {
    const plain = { id: 1, bossId: null, reports: [{ id: 2, bossId: 1 }] };
    const boss = typeOf(Employee).create(plain);
    expect(boss.reports![0]).toBeInstanceOf(Employee);
    expect(toPlain(boss)).toStrictEqual(plain);
  });

  test("custom values come back, and are never converted twice", () => {
    class Id {
      constructor(readonly bytes: Uint8Array) {}
    }
    class Item {
      @column(colour) ink = new Colour("#123456");
      @column(t.list(colour)) inks = [new Colour("#abcdef")];
      @column(t.custom({ read: (cents) => Number(cents) / 100, write: (dollars) => dollars * 100 })) price =
        1.5;
      @column(t.custom({ read: (cell) => String(cell).split(","), write: (tags) => tags.join() })) tags = [
        "a",
        "b",
      ];
      @column(t.custom({ read: (cell) => new Id(cell as Uint8Array), write: (id) => Buffer.from(id.bytes) }))
      id = new Id(new Uint8Array([7]));
    }
    const plain = { ink: "#123456", inks: ["#abcdef"], price: 1.5, tags: ["a", "b"], id: "\\x07" };
    expect(throughJson(new Item())).toEqual(plain);
    const back = typeOf(Item).create(plain);
    expect([back.ink.hex(), back.inks[0]!.hex(), back.price, back.tags, [...back.id.bytes]]).toEqual([
      "#123456",
      "#abcdef",
      1.5,
      ["a", "b"],
      [7],
    ]);
    expect(thrownBy(() => typeOf(Item).create({ ink: "red" })).message).toContain("not a colour");
  });

  test("any values of the built-in types go there and back", () => {
    const Sample = defineEntity(class {}, {
      columns: {
        text: t.text(),
        big: t.bigint(),
        float: t.float().nullable(),
        flag: t.boolean({ true: "J", false: "N" }),
        at: t.datetime({ epoch: "s" }),
        blobs: t.list(t.bytes()),
        json: t.json().nullable(),
        revived: t.json(z.object({ at: z.coerce.date() })),
      },
    });
    const at = fc.date({ min: new Date(0), max: new Date("9999-01-01"), noInvalidDate: true });
    const values = fc.record({
      text: fc.string(),
      big: fc.bigInt(),
      float: fc.option(fc.double({ noNaN: true, noDefaultInfinity: true })),
      flag: fc.boolean(),
      at,
      blobs: fc.array(fc.uint8Array()),
      json: fc.jsonValue(),
      revived: fc.record({ at }),
    });
    const returns = fc.property(values, (given) => {
      const original = Object.assign(new Sample(), given);
      return equals<object>(typeOf(Sample).create(throughJson(original)), original);
    });
    fc.assert(returns, { seed: 7, numRuns: 200 });
  });

  test("a bigint that a JSON column's schema made goes there and back", () => {
    const Counter = defineEntity(class {}, { columns: { doc: t.json(z.object({ n: z.coerce.bigint() })) } });
    const counter = mapRow(Counter, { doc: '{"n":"9007199254740993"}' });
    expect(throughJson(counter)).toEqual({ doc: { n: "9007199254740993" } });
    expect(typeOf(Counter).create(throughJson(counter))).toEqual({ doc: { n: 9007199254740993n } });
  });

  test("what JSON cannot hold is an error that names it", () => {
    expect(thrownBy(() => toPlain(Object.assign(anOrder(), { status: NaN }))).message).toContain(
      "Order.status",
    );
    for (const object of [aKnot(), aTeam(), aChain(50_000)])
      expect(thrownBy(() => toPlain(object)).code).toBe("LIMIT_EXCEEDED");
    expect(JSON.stringify(toPlain(aChain(500, 7)))).toContain('"value":7');
  });
});

describe("dump", () => {
  test("shows classes and values, without secrets or raw line breaks", () => {
    expect(dump(anOrder({ note: "a\nb" }))).toBe(`Order {
  id: 9007199254740993n,
  status: 20,
  total: "1.50",
  placedAt: 2024-03-10T09:30:00.007Z,
  seal: \\x01ff,
  note: "a\\nb",
  address: Address { line1: "1 Quay", city: "Oslo" },
  lines: [Line { id: 1, price: "0.5" }, Line { id: 2, price: "1" }],
  extra: { gift: true, tags: ["a"] }
}`);
  });

  test("marks cycles, and cuts what is long or deep", () => {
    expect(dump(aKnot())).toBe("Tree { value: 0, left: [circular], right: [circular] }");
    expect(dump(aChain(50_000))).toContain("Tree { … 3 more }");
    expect(dump(Array(250).fill(1))).toContain("… 150 more");
  });
});

test("JSON whose codec keeps its type comes back equal from toPlain", () => {
  const millis = z.codec(z.number(), z.number(), { decode: (s) => s * 1000, encode: (ms) => ms / 1000 });
  const Job = defineEntity(class {}, { columns: { rule: t.json(z.object({ ttl: millis })) } });
  const job = mapRow(Job, { rule: '{"ttl":5}' });
  expect(typeOf(Job).create(throughJson(job)).rule).toEqual({ ttl: 5000 });
});
