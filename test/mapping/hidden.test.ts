import { inspect } from "node:util";
import { column, DataTable, defineEntity, fromRow, mapRow, pivot, t, toTable } from "rowcast";
import { expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";

const SECRET = "hunter2";
const login = { user: t.text(), password: t.text().hidden() };
const given = { user: "ann", password: SECRET };
const spread = { login_user: "ann", login_password: SECRET };

function quote(value) {
  throw new Error(`cannot use ${JSON.stringify(value)}`);
}
const quoting = (path = []) => ({
  "~standard": {
    version: 1,
    vendor: "test",
    validate: (value) => ({ issues: [{ message: JSON.stringify(value), path }] }),
  },
});
const entityOf = (columns, options) => defineEntity(class {}, { columns, ...options });

class Guarded {
  @column(t.text().hidden().optional()) set password(value) {
    quote(value);
  }
  @column(t.embedded(login).optional()) set login(value) {
    quote(value);
  }
}

// biome-ignore format: a table of the ways in which a value reaches an error
test.each([
  ["a cell that does not convert", () => mapRow({ pin: t.int().hidden() }, { pin: SECRET })],
  ["a single value", () => mapRow(t.int().hidden(), { pin: SECRET })],
  ["a typed get", () => DataTable.fromRecords([given]).row(0).get("password", t.int().hidden())],
  ["a typed get in fromRow", () => mapRow(fromRow((row) => row.get("password", t.int().hidden())), given)],
  ["a column's validator", () => mapRow({ password: t.text().validate(quoting()).hidden() }, given)],
  ["a JSON schema", () => mapRow(t.json(z.object({ a: z.number() })).hidden(), { c: `{"a":"${SECRET}"}` })],
  ["a default", () => mapRow({ user: t.text(), pin: t.int().default(SECRET).hidden() }, given)],
  ["a default that throws", () => mapRow({ user: t.text(), pin: t.int().default(() => quote(SECRET)).hidden() }, given)],
  ["a setter", () => mapRow(Guarded, given)],
  ["the setter of an object around it", () => mapRow(Guarded, spread)],
  ["the setter of an object in one cell", () => mapRow(Guarded, { login: JSON.stringify(given) })],
  ["construct", () => mapRow(entityOf(login, { construct: quote }), given)],
  ["construct of an object around it", () => mapRow(entityOf({ login: t.embedded(login) }, { construct: quote }), spread)],
  ["validate of the whole object", () => mapRow(entityOf(login, { validate: quoting() }), given)],
  ["validate of the property", () => mapRow(entityOf(login, { validate: quoting(["password"]) }), given)],
  ["validate of an inner property", () => mapRow(entityOf({ login: t.embedded(login) }, { validate: quoting(["login", "password"]) }), spread)],
  ["an embedded type's validator", () => mapRow({ login: t.embedded(login).validate(quoting(["password"])) }, spread)],
  ["an embedded type's validator in one cell", () => mapRow({ login: t.embedded(login).validate(quoting(["password"])) }, { login: given })],
  ["a hidden object's member", () => mapRow({ login: t.embedded({ password: t.int() }).hidden() }, spread)],
  ["a hidden object as the target", () => mapRow(t.embedded({ password: t.int() }).hidden(), given)],
  ["a member of JSON", () => mapRow(t.list(t.embedded({ password: t.int().hidden() })), { c: JSON.stringify([given]) })],
  ["broken JSON around it", () => mapRow({ login: t.embedded(login) }, { login: `{"password":"${SECRET}"` })],
  ["a broken list around it", () => mapRow(t.list(t.embedded(login)), { c: `[{"password":"${SECRET}"` })],
  ["JSON that lacks another member", () => mapRow({ login: t.embedded(login) }, { login: `{"password":"${SECRET}"}` })],
  ["a list of secrets", () => mapRow(t.list(t.text().hidden()), { c: SECRET })],
  ["a repeated name in pivot", () => pivot({ n: t.text().hidden() }, [{ k: "n", v: SECRET }, { k: "n", v: SECRET }], { name: "k", value: "v" })],
  ["a written list around it", () => toTable({ all: t.list(t.embedded(login)) }, [{ all: given }])],
])("a hidden value is in no error from %s", (_name, call) => {
  const error = thrownBy(call);
  expect(error.code).toBe("MAPPING_FAILED");
  expect(inspect(error, { depth: null })).not.toContain(SECRET);
});

test("a hidden value is still read, and its neighbour's errors stay plain", () => {
  expect(mapRow(login, given)).toEqual(given);
  const shape = { all: t.list(t.embedded({ age: t.int(), password: t.text().hidden() })) };
  expect(thrownBy(() => mapRow(shape, { all: [{ age: "old", password: SECRET }] })).message).toContain(
    'all[0].age: expected a whole number, got "old"',
  );
});

test("a schema's complaint about a property that is not hidden keeps its words", () => {
  const User = entityOf(login, { validate: z.object({ user: z.email("no address") }) });
  expect(thrownBy(() => mapRow(User, given)).message).toContain('got "ann" (no address)');
});

test("toTable leaves hidden values out, at any depth", () => {
  const shape = {
    ...login,
    main: t.embedded(login),
    all: t.list(t.embedded(login)),
    codes: t.list(t.text().hidden()),
  };
  expect(toTable(shape, [{ ...given, main: given, all: [given], codes: [SECRET] }]).toRecords()).toEqual([
    { user: "ann", main_user: "ann", all: '[{"user":"ann"}]' },
  ]);
  expect(toTable(t.embedded(login).hidden(), [given]).columns).toEqual([]);
});
