import { column, t } from "rowcast";
import { blank, clone, copy, equals, isBlank, reset, typeOf } from "rowcast/reflect";
import { describe, expect, test } from "vitest";
import { thrownBy } from "../support/failure.ts";
import {
  Address,
  aChain,
  aKnot,
  anOrder,
  aTeam,
  Colour,
  colour,
  Dog,
  Employee,
  Line,
  Money,
  Order,
  Tree,
} from "./entities.ts";

describe("copy", () => {
  class Place {
    city = "";
  }
  class Summary {
    @column(t.text()) id!: string;
    @column(t.float()) total!: number;
    @column(t.timestamp()) placedAt!: string;
    @column(t.embedded(Place)) address!: Place;
    @column(t.int()) lineCount!: number;
    @column(t.text().default("web")) channel!: string;
  }

  test("converts same-named properties into a new instance", () => {
    expect(copy(anOrder(), Summary)).toStrictEqual(
      Object.assign(new Summary(), {
        id: "9007199254740993",
        total: 1.5,
        placedAt: "2024-03-10T09:30:00.007Z",
        address: Object.assign(new Place(), { city: "Oslo" }),
        lineCount: 2,
        channel: "web",
      }),
    );
    expect(copy(anOrder(), { total: t.float() })).toEqual({ total: 1.5 });
  });

  test("shares nothing mutable with its source", () => {
    const order = anOrder();
    const twin = copy(order, Order);
    expect(twin).toStrictEqual(order);
    for (const name of ["placedAt", "seal", "address", "lines", "extra"] as const)
      expect(twin[name]).not.toBe(order[name]);
  });

  test("into an object, sets only what the source has, and all or nothing", () => {
    const order = anOrder();
    expect(copy({ total: 7, stranger: 1 }, order)).toBe(order);
    expect(order).toStrictEqual(anOrder({ total: "7.00" }));
    expect(thrownBy(() => copy({ total: 8, placedAt: "soon" }, order)).message).toContain("Order.placedAt");
    expect(order.total).toBe("7.00");
    expect(copy(order, { total: "", own: 1 })).toEqual({ total: "7.00", own: 1 });
  });

  test("refuses what would lose digits, a cycle, and a target without properties", () => {
    expect(thrownBy(() => copy(anOrder(), Line)).message).toContain(
      "Line.id: expected a whole number within",
    );
    expect(thrownBy(() => copy(aKnot(), Tree)).code).toBe("LIMIT_EXCEEDED");
    expect(equals(copy(aChain(500, 1), Tree), aChain(500, 1))).toBe(true);
    expect(thrownBy(() => copy(anOrder(), {})).code).toBe("INVALID_ARGUMENT");
  });

  test("the deepest lists of objects, ending in the deepest JSON, do not overflow the stack", () => {
    class Folder {
      @column(t.json()) data: unknown = 1;
      @column(t.list(t.embedded(() => Folder))) inside: Folder[] = [];
    }
    const nest = (levels: number): Folder => {
      let folder = Object.assign(new Folder(), { data: JSON.parse("[".repeat(499) + "]".repeat(499)) });
      for (let level = 0; level < levels; level++) folder = Object.assign(new Folder(), { inside: [folder] });
      return folder;
    };
    expect(equals(copy(nest(249), Folder), nest(249))).toBe(true);
    expect(thrownBy(() => copy(nest(499), Folder)).code).toBe("LIMIT_EXCEEDED");
  });

  test("a caller that has used most of the stack gets the limit's error too", () => {
    const chain = aChain(500);
    const firstOtherThanOverflow = (): unknown => {
      try {
        return firstOtherThanOverflow();
      } catch {
        return thrownBy(() => copy(chain, Tree)).code;
      }
    };
    expect(firstOtherThanOverflow()).toBe("LIMIT_EXCEEDED");
  });

  test("keeps related entities as they are", () => {
    const boss = aTeam();
    expect(copy(boss, Employee).reports![0]).toBe(boss.reports![0]);
  });
});

describe("clone", () => {
  test("is deep, and keeps classes, secrets and undeclared fields", () => {
    const order = Object.assign(anOrder(), { cache: new Map([["k", new Set([new Date(5)])]]) });
    const twin = clone(order);
    expect(twin).toStrictEqual(order);
    twin.lines[0]!.id = 9;
    twin.seal[0] = 9;
    twin.placedAt.setTime(0);
    (twin.extra as { tags: string[] }).tags.pop();
    twin.cache.get("k")!.clear();
    expect(equals(order, anOrder())).toBe(true);
    expect(order.cache.get("k")!.size).toBe(1);
  });

  test("keeps cycles, also along a long chain of relations", () => {
    const [knot, boss] = [clone(aKnot()), clone(aTeam())];
    expect(knot.left).toBe(knot);
    expect(boss.reports![1]!.boss).toBe(boss);
    let last = new Employee();
    for (let id = 0; id < 5000; id++) last = Object.assign(new Employee(), { id, boss: last });
    expect(equals(clone(last), last)).toBe(true);
    expect(thrownBy(() => clone(aChain(50_000))).code).toBe("LIMIT_EXCEEDED");
  });

  test("copies frozen, private and custom state, and does not run a setter twice", () => {
    class Pen {
      #size = 0;
      _label = "";
      @column(t.int())
      set size(size: number) {
        this.#size = size;
      }
      get size(): number {
        return this.#size;
      }
      @column(t.text())
      set label(label: string) {
        this._label = `<${label}>`;
      }
      get label(): string {
        return this._label;
      }
      @column(colour) ink = new Colour("#000000");
      @column(t.embedded(Money)) price = new Money("1.00", "EUR");
    }
    const pen = typeOf(Pen).create({
      size: 3,
      label: "a",
      ink: "#123456",
      price: { amount: 2, currency: "EUR" },
    });
    const twin = clone(pen);
    expect([twin.size, twin.label, twin.ink.hex(), twin.price.amount]).toEqual([3, "<a>", "#123456", "2.00"]);
    expect([twin.ink === pen.ink, twin.price === pen.price, Object.isFrozen(twin.price)]).toEqual([
      false,
      false,
      true,
    ]);
  });

  test("a key named __proto__ stays data", () => {
    expect(JSON.stringify(clone(JSON.parse('{"__proto__":{"x":1}}')))).toBe('{"__proto__":{"x":1}}');
  });
});

describe("blanks", () => {
  test("blank gives an instance in which all is null or empty", () => {
    expect({ ...blank(Order) }).toEqual({
      id: null,
      status: null,
      total: null,
      placedAt: null,
      seal: new Uint8Array(),
      note: null,
      address: null,
      lines: [],
      extra: null,
      token: "",
    });
    class Parcel {
      @column(t.embedded(Address)) to!: Address;
      @column(t.embedded(() => Parcel)) inner!: Parcel;
    }
    expect(blank(Parcel).to).toBeInstanceOf(Address);
    expect(blank(Dog).kind).toBe("dog");
    for (const entity of [Order, Parcel, Dog, Money, Employee])
      expect(isBlank(blank<object>(entity))).toBe(true);
  });

  test("isBlank drops empty objects from a list, but zero and false are data", () => {
    const kept = [{ a: 0 }, { a: false }, { a: [{ b: "x" }] }, { a: new Date(0) }];
    const empty = [{}, { a: null, b: " ", c: [], d: { e: undefined } }, new Address(), null];
    expect([...empty, ...kept].filter((item) => !isBlank(item))).toEqual(kept);
    expect([...kept, ...empty].filter(isBlank)).toEqual(empty);
    expect(isBlank(aKnot(null as never))).toBe(true);
  });

  test("reset blanks the chosen properties", () => {
    const order = reset(anOrder(), ({ hidden, typeName }) => hidden || typeName === "list");
    expect(order).toStrictEqual(anOrder({ token: "", lines: [] }));
    expect({ ...reset(typeOf(Dog).create({ name: "Rex", tricks: 2 })) }).toEqual({
      kind: "dog",
      name: "",
      tricks: null,
    });
  });
});
