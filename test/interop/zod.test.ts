import { column, defineEntity, entity, t, tryMapRows } from "rowcast";
import { toPlain } from "rowcast/reflect";
import { toZod } from "rowcast/zod";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import {
  Address,
  Animal,
  aChain,
  aKnot,
  anOrder,
  colour,
  Dog,
  Employee,
  Order,
  Tree,
} from "../reflect/entities.ts";
import { thrownBy } from "../support/failure.ts";

@entity({
  validate: z
    .object({ id: z.number(), from: z.string(), to: z.string() })
    .refine(({ from, to }) => from <= to, { path: ["to"], message: "ends before it starts" }),
})
class Booking {
  @column(t.int().key().generated()) id!: number;
  @column(t.text(20).validate(z.email("not an address"))) email!: string;
  @column(t.date()) from!: string;
  @column(t.date()) to!: string;
  @column(t.int().default(1).validate(z.number().min(1))) guests!: number;
  @column(t.text().nullable()) note!: string | null;
  @column(t.int().version()) version!: number;
}

const body = { email: "a@example.com", from: "2024-01-01", to: "2024-01-02" };
const issuesOf = (schema: z.ZodType, value: unknown) =>
  schema.safeParse(value).error?.issues.map(({ path, message }) => [path.join("."), message]);
const pathsOf = (schema: z.ZodType, value: unknown) => issuesOf(schema, value)?.map(([path]) => path);

describe("parsing", () => {
  test("takes values, or their JSON, and gives the columns' values", () => {
    const order = anOrder();
    const json = { ...toPlain(order), address: order.address, token: order.token, total: 1.5 };
    expect(toZod(Order).parse(json)).toStrictEqual({ ...order });
    expect(toZod(Order).parse(order)).toStrictEqual({ ...order });
    expect(toZod(Order).parse(toPlain({ ...order })).address).toBeInstanceOf(Address);
  });

  test.each([
    [t.text(2), "😀😀", "abc"],
    [t.text(), "", 5],
    [t.int(), -3, 1.5],
    [t.int(), 2 ** 53 - 1, "42"],
    [t.bigint(), 5n, 2 ** 53],
    [t.float(), 1.5, NaN],
    [t.decimal(4, 2), "99.99", "100.00"],
    [t.decimal(4, 2), "0.10", "0.125"],
    [t.boolean(), false, "maybe"],
    [t.date(), "2024-02-29", "2023-02-29"],
    [t.datetime(), new Date(0), new Date(NaN)],
    [t.time(), "09:30:00", "25:00"],
    [t.uuid(), "00000000-0000-0000-0000-00000000000a", "a"],
    [t.enum(["a", "b"]), "b", "c"],
    [t.json(), { a: [1] }, null],
    [t.json(z.object({ a: z.number() })), { a: 1 }, { a: "1" }],
    [t.bytes(), new Uint8Array([1]), "zz"],
    [t.list(t.int().nullable()), [1, null], "[1]"],
    [t.unknown(), 0, undefined],
  ])("the type in row %# takes its values and refuses others", (type, good, bad) => {
    const schema = toZod({ value: type });
    expect(schema.parse({ value: good })).toEqual({ value: good });
    expect(schema.safeParse({ value: bad }).success).toBe(false);
    expect(pathsOf(schema, {})).toEqual(["value"]);
  });

  test("modifiers and custom types convert as in the column", () => {
    const schema = toZod({ name: t.text().trim(), note: t.text().nullable().blankAsNull(), ink: colour });
    const parsed = schema.parse({ name: " a ", note: " ", ink: "#123456" });
    expect([parsed.name, parsed.note, parsed.ink.hex()]).toEqual(["a", null, "#123456"]);
    expect(issuesOf(schema, { name: "", note: null, ink: "red" })).toEqual([["ink", "not a colour"]]);
  });

  test("for an insert, what the database or a default supplies may be absent", () => {
    expect(toZod(Booking, { for: "insert" }).parse({ ...body, admin: true })).toEqual({ ...body, guests: 1 });
    expect(pathsOf(toZod(Booking, { for: "insert" }), {})).toEqual(["email", "from", "to"]);
    expect(pathsOf(toZod(Booking), body)).toEqual(["id", "note", "version"]);
  });

  test("an insert's list of optional properties must be complete, and may add to them", () => {
    const withOptional = (...optional) => toZod(Booking, { for: "insert", optional });
    expect(pathsOf(withOptional("id", "version"), {})).toEqual(["email", "from", "to"]);
    expect(withOptional("id", "version", "from").parse({ email: body.email, to: body.to })).toEqual({
      email: body.email,
      to: body.to,
      guests: 1,
    });
    expect(thrownBy(() => withOptional("id")).message).toBe(
      'An insert of Booking may also lack version. Add that to the option "optional" of toZod().',
    );
    expect(thrownBy(() => withOptional("id", "versoin")).message).toContain('Did you mean "version"?');
    expect(thrownBy(() => toZod(Booking, { for: "update", optional: [] })).code).toBe("INVALID_OPTION");
    expect(pathsOf(toZod(Dog, { for: "insert", optional: [] }), { name: "Rex", tricks: 1 })).toEqual([
      "kind",
    ]);
  });

  test("for an update, anything may be absent and no default is added", () => {
    expect(toZod(Booking, { for: "update" }).parse({ note: null })).toStrictEqual({ note: null });
    expect(pathsOf(toZod(Booking, { for: "update" }), { email: null })).toEqual(["email"]);
    expect(pathsOf(toZod(Order, { for: "update" }), { address: { city: "x" } })).toEqual(["address.line1"]);
  });

  test("a base class gives the schema of the variant that a value names", () => {
    expect(pathsOf(toZod(Animal), { kind: "cat", name: "Tom", tricks: 1 })).toEqual(["lives"]);
    expect(pathsOf(toZod(Animal), { kind: "eel" })).toEqual(["kind"]);
    expect(toZod(Dog, { for: "insert" }).safeParse({ name: "Rex", tricks: 1 }).success).toBe(true);
  });

  test("a class may contain itself, to the limit of depth", () => {
    expect(toZod(Tree).parse(aChain(400)).left).toBeInstanceOf(Tree);
    expect(pathsOf(toZod(Tree), aChain(3, 0.5))).toEqual(["left.left.value"]);
    for (const tree of [aChain(50_000), aKnot()])
      expect(issuesOf(toZod(Tree), tree)![0]![1]).toContain("500 deep");
  });

  test("it is an ordinary zod object, without relations", () => {
    expect(Object.keys(toZod(Employee).shape)).toEqual(["id", "bossId"]);
    expect(toZod(Order).pick({ total: true }).parse({ total: "2" })).toEqual({ total: "2.00" });
    expect(thrownBy(() => toZod(Order, { for: "delete" as never })).code).toBe("INVALID_OPTION");
  });
});

describe("refinements", () => {
  const schema = toZod(Booking, { for: "insert" });

  test("on a column or an entity are zod issues at their path", () => {
    expect(issuesOf(schema, { ...body, email: "a" })).toEqual([["email", "not an address"]]);
    expect(issuesOf(schema, { ...body, id: 1, to: "2023-01-01" })).toEqual([["to", "ends before it starts"]]);
  });

  test("on an entity hold for an insert that leaves out a generated key", () => {
    expect(issuesOf(schema, { ...body, to: "2023-01-01" })).toEqual([["to", "ends before it starts"]]);
  });

  test("are ordinary issues when rows are mapped", () => {
    const row = { ...body, id: 1, note: null, version: 1 };
    const { issues } = tryMapRows(Booking, [
      { ...row, email: "a" },
      { ...row, to: "2023-01-01" },
    ]);
    expect(issues.map(({ row, property }) => [row, property])).toEqual([
      [0, "email"],
      [1, "to"],
    ]);
  });

  test("do not repeat a secret", () => {
    const quoting = z.string().refine(() => false, { error: ({ input }) => `${input} is weak` });
    const Login = defineEntity(class {}, {
      columns: { a: t.text().hidden().validate(quoting), b: t.uuid().hidden() },
    });
    const { error } = toZod(Login).safeParse({ a: "s3cret", b: "s3cret" });
    expect(error?.issues).toHaveLength(2);
    expect(JSON.stringify(error?.issues)).not.toContain("s3cret");
  });
});

describe.each(["input", "output"] as const)("JSON Schema of the %s", (io) => {
  test("describes every type as JSON holds it", () => {
    expect(z.toJSONSchema(toZod(Order), { io }).properties).toMatchObject({
      id: { type: "string", pattern: "^-?\\d+$" },
      status: { enum: [10, 20] },
      total: { type: "string", pattern: "^-?\\d{1,8}(\\.\\d{1,2})?$" },
      placedAt: { type: "string", format: "date-time" },
      seal: { type: "string" },
      lines: { type: "array", items: { properties: { id: { type: "integer" } }, required: ["id", "price"] } },
      token: { type: "string", writeOnly: true },
    });
    expect(JSON.stringify(z.toJSONSchema(toZod(Tree), { io }))).toContain('"$ref"');
  });

  test("has the validators' constraints and the constant defaults", () => {
    expect(z.toJSONSchema(toZod(Booking), { io }).properties).toMatchObject({
      email: { type: "string", maxLength: 20, format: "email" },
      guests: { type: "integer", minimum: 1, default: 1 },
    });
    const shape = { big: t.bigint().default(5n), at: t.datetime().default(() => new Date()) };
    expect(z.toJSONSchema(toZod(shape), { io }).properties).toEqual({
      big: { type: "string", pattern: "^-?\\d+$", default: "5" },
      at: { type: "string", format: "date-time" },
    });
  });
});

test("an insert may lack what the tenant, the clock or the database's default supplies", () => {
  const columns = {
    shop: t.int().tenant(),
    at: t.datetime().createdAt(),
    n: t.int().sqlDefault("1"),
    name: t.text(),
  };
  const schema = toZod(columns, { for: "insert" });
  expect(schema.parse({ name: "a" })).toEqual({ name: "a" });
  expect(schema.safeParse({ n: 2 }).success).toBe(false);
});
