import {
  alias,
  belongsTo,
  column,
  DataTable,
  defineEntity,
  entity,
  hasMany,
  ignore,
  manyToMany,
  mapRow,
  mapRows,
  relation,
  t,
  toTable,
  tryMapRows,
} from "rowcast";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";

describe("a declared class", () => {
  test("gives ordinary instances with no hidden fields", () => {
    class Track {
      @column(t.int().named("TrackId")) id!: number;
      @column(t.text().nullable()) composer: string | null = "unknown";
      @relation(hasMany(() => Track, "id")) related?: Track[];
      plays = 0;
    }
    const track = mapRow(Track, { TrackId: "1", Composer: null, plays: 9, related: "x" });
    expect(Object.getPrototypeOf(track)).toBe(Track.prototype);
    expect(Reflect.ownKeys(track)).toEqual(["id", "composer", "related", "plays"]);
    expect({ ...track }).toEqual({ id: 1, composer: null, plays: 0 });
  });

  test("can be defined without decorators", () => {
    class Genre {}
    expect(defineEntity(Genre, { table: "Genre", columns: { id: t.int().key(), name: t.text() } })).toBe(
      Genre,
    );
    expect(mapRow(Genre, { ID: "3", Name: "Jazz" })).toStrictEqual(
      Object.assign(new Genre(), { id: 3, name: "Jazz" }),
    );
  });

  test("is not mixed up with another of the same name", () => {
    const define = (type) => defineEntity(class e {}, { columns: { value: type } });
    const [Numeric, Textual] = [define(t.int()), define(t.text())];
    const table = new DataTable(["value"], [["1"]]);
    expect(mapRows(Numeric, table)).toStrictEqual([Object.assign(new Numeric(), { value: 1 })]);
    expect(mapRows(Textual, table)).toStrictEqual([Object.assign(new Textual(), { value: "1" })]);
  });

  test("leaves an absent optional property alone, and fills in an absent default", () => {
    class Item {
      @column(t.int()) id!: number;
      @column(t.text().optional()) note = "initial";
      @column(t.int().nullable().default(5)) stock = 0;
    }
    expect({ ...mapRow(Item, { id: 1 }) }).toEqual({ id: 1, note: "initial", stock: 5 });
  });

  test("reports what a setter throws at its column", () => {
    class Person {
      @column(t.int()) set age(years: number) {
        if (years < 0) throw new Error("not born yet");
      }
    }
    const { items, issues } = tryMapRows(Person, [{ Age: 3 }, { Age: "-1" }]);
    expect(items).toHaveLength(1);
    expect(issues.map(({ message }) => message)).toEqual([
      'Row 1, column "Age" → Person.age: expected a value that the property accepts, got "-1" (not born yet)',
    ]);
  });
});

describe("a plain class", () => {
  class Product {
    name = "none";
    price = 0;
    active = true;
    views = 0n;
    added = new Date(0);
    extra = null;
    other = undefined;
    describe = () => this.name;
  }

  test("types each field by its initial value", () => {
    const row = {
      name: 7,
      price: "1.5",
      active: "no",
      views: "9",
      added: "1970-01-02",
      extra: " 1",
      other: null,
      describe: 1,
    };
    expect({ ...mapRow(Product, row) }).toEqual({
      name: "7",
      price: 1.5,
      active: false,
      views: 9n,
      added: new Date(86_400_000),
      extra: " 1",
      other: null,
      describe: expect.any(Function),
    });
    expect(thrownBy(() => mapRow(Product, { price: "free" })).issues[0].property).toBe("price");
  });

  test("keeps the initial value for an absent column and for NULL", () => {
    expect(mapRow(Product, { name: null, price: 2 })).toMatchObject({ name: "none", price: 2, active: true });
  });

  test("misses a column when an unused one is a near miss for it", () => {
    const error = thrownBy(() => mapRow(Product, { name: "a", prise: 2 }));
    expect(error.code).toBe("MISSING_COLUMN");
    expect(error.message).toMatch(/Product\.price has no column.*Did you mean "prise"/);
    expect(mapRow(Product, { name: "a", prise: 2 }, { missing: "ignore" }).price).toBe(0);
  });

  test("takes aliases, and leaves out what is ignored", () => {
    class Line {
      @alias("Qty", "Count") quantity = 0;
      @ignore() total = -1;
    }
    expect({ ...mapRow(Line, { count: "2", total: 9 }) }).toEqual({ quantity: 2, total: -1 });
  });

  test("is set through its accessors and its base's fields", () => {
    class Base {
      id = 0;
    }
    class Tag extends Base {
      _label = "";
      get label() {
        return this._label;
      }
      set label(value) {
        this._label = value.toLowerCase();
      }
    }
    expect({ ...mapRow(Tag, { id: "1", label: "ABC" }) }).toEqual({ id: 1, _label: "abc" });
  });

  test("embeds a field that holds an instance, and parses one that holds an array", () => {
    class Address {
      city = "";
    }
    class Shop {
      address = new Address();
      tags = [];
    }
    const shop = mapRow(Shop, { address_city: "Oslo", tags: '["a"]' });
    expect(shop.address).toBeInstanceOf(Address);
    expect(shop).toEqual({ address: { city: "Oslo" }, tags: ["a"] });
  });
});

describe("a subclass", () => {
  class Base {
    @column(t.int()) id!: number | string;
    @column(t.text()) name!: string;
  }

  test("redeclares, adds and ignores columns without changing the base", () => {
    class Coded extends Base {
      @column(t.text()) override id = "";
      @ignore() override name = "fixed";
      @column(t.boolean()) active!: boolean;
    }
    const row = { id: "007", name: "Bond", active: 1 };
    expect({ ...mapRow(Coded, row) }).toEqual({ id: "007", name: "fixed", active: true });
    expect({ ...mapRow(Base, row) }).toEqual({ id: 7, name: "Bond" });
  });

  test("with no decorator of its own inherits everything", () => {
    class Same extends Base {}
    expect(mapRow(Same, { id: "1", name: "a" })).toStrictEqual(
      Object.assign(new Same(), { id: 1, name: "a" }),
    );
  });

  test("adds an alias for itself alone", () => {
    class Titled extends Base {
      @alias("Title") override name = "";
    }
    expect(mapRow(Titled, { id: 1, title: "a" }).name).toBe("a");
    expect(thrownBy(() => mapRow(Base, { id: 1, title: "a" })).code).toBe("MISSING_COLUMN");
  });
});

describe("a discriminator", () => {
  @entity({ discriminator: "kind" })
  class Pet {
    @column(t.text().named("Type")) kind!: string;
    @column(t.text()) name!: string;
  }
  @entity({ variant: "dog" })
  class Dog extends Pet {
    @column(t.boolean()) barks!: boolean;
  }
  @entity({ variant: "cat" })
  class Cat extends Pet {
    @column(t.int()) lives!: number;
  }
  const pets = new DataTable(
    ["Type", "name", "barks", "lives"],
    [
      ["dog", "Rex", true, null],
      ["cat", "Tom", null, 9],
    ],
  );

  test("makes each row its subclass, and writes it back", () => {
    const items = mapRows(Pet, pets);
    expect(items).toStrictEqual([
      Object.assign(new Dog(), { kind: "dog", name: "Rex", barks: true }),
      Object.assign(new Cat(), { kind: "cat", name: "Tom", lives: 9 }),
    ]);
    expect(toTable(Pet, items)).toEqual(pets);
  });

  test("names the variants when a row is none of them", () => {
    expect(thrownBy(() => mapRow(Pet, { Type: "fox", name: "a" })).message).toBe(
      'Row 0, column "Type" → Pet.kind: expected one of the variants "dog", "cat", got "fox"',
    );
  });

  test("misses a variant's column only when a row of that variant arrives", () => {
    expect(mapRow(Pet, { Type: "dog", name: "Rex", barks: 0 })).toBeInstanceOf(Dog);
    expect(thrownBy(() => mapRow(Pet, { Type: "cat", name: "Tom" })).message).toContain(
      "Cat.lives has no column",
    );
    expect(thrownBy(() => mapRows(Pet, new DataTable(["Type"]))).message).toContain("Pet.name has no column");
  });

  test("is implied for a subclass, which refuses another's row", () => {
    expect(mapRow(Dog, { name: "Rex", barks: 1 }).kind).toBe("dog");
    expect(tryMapRows(Dog, pets).issues).toMatchObject([{ row: 1, column: "Type", value: "cat" }]);
  });

  test("cannot change the class of an existing object", () => {
    expect(thrownBy(() => mapRow(Pet, pets.row(1), { into: new Dog() })).code).toBe("INVALID_OPTION");
    expect({ ...mapRow(Pet, pets.row(0), { into: new Dog() }) }).toEqual({
      kind: "dog",
      name: "Rex",
      barks: true,
    });
  });

  test("finds a subclass that is declared after the first use", () => {
    const Shape = defineEntity(class {}, { discriminator: "sides", columns: { sides: t.int() } });
    defineEntity(class extends Shape {}, { variant: 3 });
    const table = new DataTable(["sides"], [["4"]]);
    expect(tryMapRows(Shape, table).issues).toHaveLength(1);
    const Square = defineEntity(class extends Shape {}, { variant: 4 });
    expect(mapRows(Shape, table)[0]).toBeInstanceOf(Square);
  });
});

describe("construct and validate", () => {
  class Money {
    constructor(readonly amount: string) {
      if (amount?.startsWith("-")) throw new Error("no debts");
      Object.freeze(this);
    }
  }
  const columns = { amount: t.decimal(6, 2) };

  test("construct builds a frozen instance, and what it throws is an issue", () => {
    class Price extends Money {}
    defineEntity(Price, { columns, construct: ({ amount }) => new Price(amount) });
    const { items, issues } = tryMapRows(Price, [{ amount: 1.5 }, { amount: -1 }]);
    expect(items).toStrictEqual([new Price("1.50")]);
    expect(issues).toMatchObject([{ row: 1, column: "", message: expect.stringContaining("no debts") }]);
  });

  test("a frozen instance without construct is told the cure", () => {
    const Price = defineEntity(class extends Money {}, { columns });
    expect(thrownBy(() => mapRow(Price, { amount: 1 })).message).toContain('needs the "construct" option');
  });

  test.each([() => {}, async () => ({})])("construct must give an object at once", (construct) => {
    const Price = defineEntity(class {}, { columns, construct });
    expect(thrownBy(() => mapRow(Price, { amount: 1 })).message).toContain("construct() returned");
  });

  test("validate sees the converted object, also of a subclass, and points at the column", () => {
    const ordered = z.any().refine(({ from, to }) => from <= to, { message: "ends too soon", path: ["to"] });
    @entity({ validate: ordered })
    class Span {
      @column(t.int()) from!: number;
      @column(t.int().named("Until")) to!: number;
    }
    class Shift extends Span {}
    const { items, issues } = tryMapRows(Shift, [
      { from: "9", until: "10" },
      { from: "9", until: "8" },
    ]);
    expect(items).toEqual([{ from: 9, to: 10 }]);
    expect(issues).toMatchObject([
      {
        row: 1,
        column: "until",
        property: "to",
        value: 8,
        message: expect.stringContaining("ends too soon"),
      },
    ]);
  });
});

const use = (target) => mapRow(target, { id: 1, kind: "a" });
const withKind = () =>
  defineEntity(class {}, { discriminator: "kind", columns: { id: t.int(), kind: t.text() } });
const variantOf = (base, options) => defineEntity(class extends base {}, options);

// biome-ignore format: a table of mistakes, and what their messages say
test.each([
  ["@column without parentheses", () => class { @column id = 0; }, "needs parentheses"],
  ["@ignore without parentheses", () => class { @ignore id = 0; }, "needs parentheses"],
  ["@entity without parentheses", () => { @entity class A {} return A; }, "needs parentheses"],
  ["@alias without parentheses", () => class { @alias id = 0; }, "@alias()"],
  ["@column with an uncalled type", () => class { @column(t.int) id = 0; }, "a column type"],
  ["@column() with nothing to tell the type", () => class { @column() id = 0; }, "Name it"],
  ["@column on a method", () => class { @column(t.int()) id() {} }, "not a named instance property"],
  ["@column on a static field", () => class { @column(t.int()) static id = 0; name = ""; }, "not a named instance property"],
  ["@column twice", () => class { @column(t.int()) @column(t.text()) id = 0; }, "more than one"],
  ["@entity on a field", () => class { @entity() id = 0; }, "a class"],
  ["@relation without a relation", () => relation(t.int()), "a relation"],
  ["a relation to a class in place of a function", () => belongsTo(class {}, "id"), "() => Artist"],
  ["a relation without a foreign key", () => hasMany(() => Object), "foreign key"],
  ["a link table without a name", () => manyToMany(() => Object), "through"],
  ["defineEntity without a class", () => defineEntity(undefined, {}), "a class"],
  ["defineEntity with a column that is no type", () => defineEntity(class {}, { columns: { id: "int" } }), "a column type"],
  ["defineEntity twice", () => defineEntity(withKind(), {}), "already defined"],
  ["defineEntity after use", () => defineEntity(use(class { id = 0; }).constructor, {}), "in use"],
  ["a plain class that cannot be built", () => use(class { id; constructor(values) { this.id = values.id; } }), "construct"],
  ["a discriminator that is no column", () => use(defineEntity(class {}, { discriminator: "knd", columns: { kind: t.text() } })), 'Did you mean "kind"'],
  ["a discriminator without variants", () => use(withKind()), "subclasses imported"],
  ["a variant without a discriminator", () => use(defineEntity(class { id = 0; }, { variant: "a" })), "no base class has a discriminator"],
  ["one variant twice", () => { const base = withKind(); variantOf(base, { variant: "a" }); variantOf(base, { variant: "a" }); use(base); }, "both have the variant"],
  ["a second discriminator", () => use(variantOf(withKind(), { variant: "a", discriminator: "id" })), "several discriminators"],
  ["two versions", () => use(defineEntity(class {}, { columns: { a: t.int().version(), b: t.int().version() } })), "more than one .version()"],
  ["an asynchronous schema", () => use({ id: t.int().validate(z.number().refine(async () => true)) }), "synchronously"],
])("%s is an invalid definition", (_name, define, message) => {
  expect(thrownBy(define)).toMatchObject({ code: "INVALID_DEFINITION", message: expect.stringContaining(message) });
});

test("a misspelt option is refused with the right spelling", () => {
  for (const define of [() => entity({ tabel: "a" }), () => defineEntity(class {}, { tabel: "a" })])
    expect(thrownBy(define)).toMatchObject({
      code: "INVALID_OPTION",
      message: expect.stringContaining('Did you mean "table"?'),
    });
});
