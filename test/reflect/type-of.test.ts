import { column, DataTable, defineEntity, entity, mapRows, t } from "rowcast";
import { findType, typeOf } from "rowcast/reflect";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";
import {
  Address,
  Animal,
  anOrder,
  Cat,
  Dog,
  Employee,
  Line,
  Money,
  Order,
  Status,
  Tree,
} from "./entities.ts";

@entity({ table: "people" })
class Person {
  @column(t.int().key()) id!: number;
  @column(t.text()) name!: string;
  greet(greeting: string): string {
    return `${greeting}, ${this.name}`;
  }
}

@entity()
class Pilot extends Person {
  @column(t.text(3)) override name = "";
  #hours = 0;
  @column(t.int())
  set hours(hours: number) {
    if (hours < 0) throw new RangeError("hours cannot be negative");
    this.#hours = hours;
  }
  get hours(): number {
    return this.#hours;
  }
  override greet(): string {
    return "Roger";
  }
  land(): void {}
}

@entity()
class Captain extends Pilot {}

describe("properties", () => {
  test("a property knows its declared type while its value is null", () => {
    const order = anOrder();
    const note = typeOf(order).property("note");
    expect(note.get(order)).toBeNull();
    expect(note).toMatchObject({ typeName: "text", nullable: true, kind: "column", aliases: ["Remark"] });
    expect(typeOf(Order).property("id")).toMatchObject({ column: "order_id", key: true });
  });

  test("enums, embedded types and list items are described", () => {
    const type = typeOf(Order);
    expect(type.property("status").enumMembers).toEqual([
      { name: "Open", value: 10 },
      { name: "Paid", value: 20 },
    ]);
    expect(type.property("address").kind).toBe("embedded");
    expect(type.property("address").target).toBe(typeOf(Address));
    expect(type.property("lines").typeName).toBe("list");
    expect(type.property("lines").element?.target).toBe(typeOf(Line));
    expect(typeOf(Tree).property("left").target).toBe(typeOf(Tree));
  });

  test("relations stand among the columns, in declared order", () => {
    const { properties } = typeOf(Employee);
    expect(properties.map(({ name, kind, relation }) => [name, kind, relation])).toEqual([
      ["id", "column", undefined],
      ["boss", "relation", "belongsTo"],
      ["bossId", "column", undefined],
      ["reports", "relation", "hasMany"],
    ]);
    expect(properties[3]!.target).toBe(typeOf(Employee));
  });

  test("a redeclared property belongs to the subclass and keeps its place", () => {
    expect(typeOf(Captain).properties.map((p) => [p.name, p.declaredBy.name, p.accessor])).toEqual([
      ["id", "Person", false],
      ["name", "Pilot", false],
      ["hours", "Pilot", true],
    ]);
    expect(typeOf(Person).property("name").declaredBy).toBe(typeOf(Person));
  });

  test("plain and defined classes are described too", () => {
    class Plain {
      title = "";
      at = new Date(0);
      anything = null;
    }
    const Defined = defineEntity(class Defined {}, { columns: { spot: t.embedded({ x: t.float() }) } });
    expect(typeOf(Plain).properties.map((p) => p.typeName)).toEqual(["text", "datetime", "unknown"]);
    expect(typeOf(Defined).property("spot").target?.property("x").typeName).toBe("float");
  });

  test("a name is found in another case only when asked, and never guessed", () => {
    expect(typeOf(Order).property("PLACEDAT", { ignoreCase: true }).name).toBe("placedAt");
    expect(thrownBy(() => typeOf(Order).property("placedat"))).toMatchObject({
      code: "UNKNOWN_PROPERTY",
      message: 'Order has no property "placedat". Did you mean "placedAt"?',
    });
    class Twins {
      url = "";
      URL = "";
    }
    expect(typeOf(Twins).property("URL", { ignoreCase: true }).name).toBe("URL");
    expect(thrownBy(() => typeOf(Twins).property("Url", { ignoreCase: true })).message).toContain("url, URL");
    expect(thrownBy(() => typeOf(Order).property("__proto__")).code).toBe("UNKNOWN_PROPERTY");
  });

  test("set converts, and a refused value changes nothing", () => {
    const order = anOrder();
    typeOf(Order).property("status").set(order, "open");
    expect(order.status).toBe(Status.Open);
    expect(thrownBy(() => typeOf(Order).property("total").set(order, "1.234"))).toMatchObject({
      code: "INVALID_VALUE",
      message:
        'Order.total: expected a decimal with at most 2 decimal places, got "1.234" (add .rounded() to the column type to accept the loss)',
    });
    expect(order.total).toBe("1.50");
  });

  test("set respects the instance's own class, its setters and its variant", () => {
    const pilot = new Pilot();
    expect(thrownBy(() => typeOf(Person).property("name").set(pilot, "Amelia")).message).toContain(
      "at most 3",
    );
    expect(thrownBy(() => typeOf(Pilot).property("hours").set(pilot, "-1")).message).toContain("negative");
    expect(thrownBy(() => typeOf(Dog).property("kind").set(new Dog(), "cat")).code).toBe("INVALID_VALUE");
    expect(thrownBy(() => typeOf(Pilot).property("hours").get(new Order())).code).toBe("INVALID_ARGUMENT");
  });
});

describe("the hierarchy", () => {
  test("an instance has its run-time class", () => {
    const person: Person = new Captain();
    expect(typeOf(person)).toBe(typeOf(Captain));
    expect(typeOf(person).table).toBe("people");
    expect(typeOf(person).base).toBe(typeOf(Pilot));
    expect(typeOf(Person).base).toBeUndefined();
    expect(typeOf(Person).subtypes.map(({ name }) => name)).toEqual(["Pilot", "Captain"]);
  });

  test("a class is assignable from itself but is not its own subclass", () => {
    expect([Person, Pilot, Captain].map((other) => typeOf(Pilot).isSubclassOf(other))).toEqual([
      true,
      false,
      false,
    ]);
    expect([Person, Pilot, Captain].map((other) => typeOf(Pilot).isAssignableFrom(typeOf(other)))).toEqual([
      false,
      true,
      true,
    ]);
  });

  test.each([[null], [5], [{}], [[]], [() => 1], [Promise.resolve()]])("%s has no type", (value) => {
    expect(thrownBy(() => typeOf(value as object)).code).toBe("INVALID_ARGUMENT");
  });
});

describe("invoke", () => {
  test("reaches inherited methods and overrides", () => {
    expect(typeOf(Captain).methods).toEqual(["greet", "land"]);
    expect(typeOf(Person).invoke(typeOf(Person).create({ name: "Ada" }), "greet", "Hi")).toBe("Hi, Ada");
    expect(typeOf(Person).invoke(new Captain(), "greet", "Hi")).toBe("Roger");
    expect(thrownBy(() => typeOf(Pilot).invoke(new Pilot(), "lnad")).message).toContain(
      'Did you mean "land"?',
    );
    expect(thrownBy(() => typeOf(Pilot).invoke(new Person() as Pilot, "land")).code).toBe("INVALID_ARGUMENT");
  });

  test.each(["constructor", "toString", "__defineGetter__", "__proto__", "hours", "own"])(
    "refuses %s",
    (name) => {
      const pilot = Object.assign(new Pilot(), { own: () => 1 });
      expect(thrownBy(() => typeOf(Pilot).invoke(pilot, name)).code).toBe("UNKNOWN_METHOD");
    },
  );
});

describe("create", () => {
  test("converts, fills defaults, picks the variant and calls construct", () => {
    const Counter = defineEntity(class {}, { columns: { n: t.int(), step: t.int().default(1) } });
    expect({ ...typeOf(Counter).create({ n: "4" }) }).toEqual({ n: 4, step: 1 });
    expect(typeOf(Animal).create({ kind: "cat", name: "Tom", lives: "9" })).toBeInstanceOf(Cat);
    expect(typeOf(Dog).create({ name: "Rex" }).kind).toBe("dog");
    expect(typeOf(Money).create({ amount: 2, currency: "EUR" })).toStrictEqual(new Money("2.00", "EUR"));
    expect(thrownBy(() => typeOf(Animal).create({ kind: "eel" })).message).toContain('"dog", "cat"');
  });

  test("names an unknown property or a bad value at any depth, but never a secret", () => {
    expect(thrownBy(() => anOrder({ address: { ctiy: "x" } })).message).toBe(
      'Address has no property "ctiy". Did you mean "city"?',
    );
    expect(thrownBy(() => anOrder({ lines: [{ id: 1.5 }] })).message).toBe(
      "Order.lines[0].id: expected a whole number, got 1.5",
    );
    expect(thrownBy(() => anOrder({ token: ["s3cret"] })).message).toBe(
      "Order.token: expected text, got a hidden value",
    );
    expect(thrownBy(() => anOrder(JSON.parse('{"__proto__":{"x":1}}'))).code).toBe("UNKNOWN_PROPERTY");
  });

  test("runs the entity's validator, which may not miss what was not given", () => {
    const Account = defineEntity(class Account {}, {
      columns: { age: t.int(), password: t.text().hidden() },
      validate: z.object({ age: z.number().min(18, "too young"), password: z.string() }),
    });
    expect({ ...typeOf(Account).create({ age: 18 }) }).toEqual({ age: 18 });
    expect(thrownBy(() => typeOf(Account).create({ age: 3 })).message).toContain("too young");
  });
});

describe("findType", () => {
  test("gives a class that maps rows", () => {
    const rows = mapRows(findType("Person"), new DataTable(["ID", "Name"], [["1", "Ada"]]));
    expect(rows).toStrictEqual([Object.assign(new Person(), { id: 1, name: "Ada" })]);
  });

  test("knows only declared entities", () => {
    expect(thrownBy(() => findType("Persno")).message).toContain('Did you mean "Person"?');
    for (const name of ["Address", "Object", "Function", "constructor", ""])
      expect(thrownBy(() => findType(name)).code).toBe("UNKNOWN_TYPE");
  });

  test("reports two entities with one name", () => {
    const twins = ["a", "b"].map((table) => defineEntity(class Twin {}, { table, columns: { id: t.int() } }));
    const error = thrownBy(() => findType(twins[0]!.name));
    expect(error.code).toBe("AMBIGUOUS_TYPE");
    expect(error.message).toContain('"a", "b"');
  });
});

describe("the fingerprint", () => {
  const print = (columns: object, table = "t"): string =>
    typeOf(defineEntity(class {}, { table, columns: columns as never })).fingerprint;

  test("ignores the class's name, methods and way of declaring", () => {
    @entity({ table: "t" })
    class Decorated {
      @column(t.int().default(() => 1)) id!: number;
      method(): void {}
    }
    expect(typeOf(Decorated).fingerprint).toBe(print({ id: t.int().default(() => 2) }));
    expect(print({ id: t.int().key().nullable() })).toBe(print({ id: t.int().nullable().key().named("id") }));
  });

  test("changes with every part of the mapped structure", () => {
    const types = [
      ...[t.int(), t.bigint(), t.int().nullable(), t.int().key(), t.int().named("n"), t.int().alias("n")],
      ...[t.int().default(1), t.int().default(2), t.bigint().default(2n), t.int().hidden(), t.int().at(0)],
      ...[t.text(), t.text(5), t.decimal(5, 1), t.decimal(5, 2), t.enum(["a"]), t.enum(["a", "b"])],
      ...[t.list(t.int()), t.list(t.text()), t.embedded({ x: t.int() }), t.embedded({ x: t.text() })],
      ...[t.embedded(Tree), t.int().references(() => Order), t.int().references(() => Person)],
    ];
    const prints = [
      ...types.map((id) => print({ id })),
      print({ id: t.int() }, "u"),
      print({ other: t.int() }),
      print({ id: t.int(), other: t.int() }),
      typeOf(Employee).fingerprint,
    ];
    expect(new Set(prints).size).toBe(prints.length);
  });
});
