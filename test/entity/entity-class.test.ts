import {
  belongsTo,
  column,
  defineEntity,
  entity,
  entityClass,
  hasMany,
  mapRow,
  mapRows,
  relation,
  t,
  toTable,
} from "rowcast";
import { readRows } from "rowcast/files";
import { clone, equals, findType, toPlain, typeOf } from "rowcast/reflect";
import { toZod } from "rowcast/zod";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";

class Address extends entityClass({ columns: { city: t.text(), code: t.text().hidden() } }) {}

class Member extends entityClass({
  columns: { id: t.bigint().key(), password: t.text().hidden(), home: t.embedded(Address) },
}) {
  @relation(hasMany(() => Loan, "memberId")) loans?: Loan[];
  get label() {
    return `#${this.id}`;
  }
  greet() {}
}

class Loan extends entityClass({
  table: "loan",
  columns: { id: t.int().key(), memberId: t.bigint().references(() => Member) },
  relations: { member: belongsTo(() => Member, "memberId") },
}) {}

const ROW = { id: "9007199254740993", password: "secret", home_city: "Oslo", home_code: "1234" };

test("rows become the subclass, which names the table and the errors", () => {
  const member = mapRow(Member, ROW);
  expect(member).toBeInstanceOf(Member);
  expect(member.home).toBeInstanceOf(Address);
  expect(member.label).toBe("#9007199254740993");
  expect(typeOf(Member).table).toBe("Member");
  expect(() => mapRow(Member, { ...ROW, id: "x" })).toThrow(/Member\.id/);
  expect(toTable(Member, [member]).columns).toEqual(["id", "home_city"]);
});

test("JSON.stringify leaves out hidden columns at any depth, and spells bigints", () => {
  const loan = Object.assign(mapRow(Loan, { id: 1, memberId: 2 }), { member: mapRow(Member, ROW) });
  const json = '{"id":1,"memberId":"2","member":{"id":"9007199254740993","home":{"city":"Oslo"}}}';
  expect(JSON.stringify(loan)).toBe(json);
  expect(JSON.stringify(toPlain(loan))).toBe(json);
});

test("a toJSON of the class or of its base has the last word", () => {
  class Own extends entityClass({ columns: { id: t.int() } }) {
    toJSON() {
      return { ...toPlain(this), own: true };
    }
  }
  class Child extends entityClass(Own, { columns: { n: t.int() } }) {}
  expect(JSON.stringify(mapRow(Child, { id: 1, n: 2 }))).toBe('{"id":1,"n":2,"own":true}');
});

test("reflection sees one class, the same as a defined one", () => {
  const info = typeOf(Member);
  expect(info.base).toBeUndefined();
  expect(info.methods).toEqual(["greet"]);
  expect(info.properties.map(({ name, declaredBy }) => `${declaredBy.name}.${name}`)).toEqual([
    "Member.id",
    "Member.password",
    "Member.home",
    "Member.loans",
  ]);
  expect(findType("Member")).toBe(Member);
  const defined = defineEntity(class {}, { columns: { city: t.text(), code: t.text().hidden() } });
  expect(typeOf(Address).fingerprint).toBe(typeOf(defined).fingerprint);
  const copy = clone(mapRow(Member, ROW));
  expect(copy.home.code).toBe("1234");
  expect(equals(copy, mapRow(Member, ROW))).toBe(true);
});

test("files and toZod take it", async () => {
  const [loan] = await readRows(Loan, Buffer.from("id,member_id\n1,2\n"), { format: "csv" });
  expect(loan).toStrictEqual(Object.assign(new Loan(), { id: 1, memberId: 2n }));
  expect(toZod(Loan).parse({ id: 1, memberId: "2" })).toEqual({ id: 1, memberId: 2n });
});

test("variants add columns with entityClass or with decorators", () => {
  class Pet extends entityClass({ discriminator: "kind", variant: "pet", columns: { kind: t.text() } }) {}
  class Dog extends entityClass(Pet, { columns: { barks: t.boolean() } }) {}
  defineEntity(Dog, { variant: "dog" });
  @entity({ variant: "cat" })
  class Cat extends Pet {
    @column(t.int()) lives!: number;
  }
  const pets = mapRows(
    Pet,
    ["pet", "dog", "cat"].map((kind) => ({ kind, barks: 1, lives: 9 })),
  );
  expect(pets.map((pet) => pet.constructor)).toEqual([Pet, Dog, Cat]);
  expect(JSON.stringify(pets)).toBe('[{"kind":"pet"},{"kind":"dog","barks":true},{"kind":"cat","lives":9}]');
  expect(typeOf(Dog).table).toBe("Pet");
  expect(typeOf(Dog).base).toBe(typeOf(Pet));
});

test.each([
  [() => entityClass(), 'needs "columns"'],
  [() => entityClass({ columns: {} }), 'needs "columns"'],
  [() => entityClass({ table: "film", columns: { id: t.int } }), "film.id must be a column type"],
  [() => entityClass({ columns: { toJSON: t.int() } }), 'cannot have a property "toJSON"'],
  [() => entityClass({ tabel: "a", columns: { id: t.int() } }), 'Did you mean "table"?'],
  [() => entityClass(undefined, { columns: { id: t.int() } }), "The base of entityClass() must be a class"],
  [() => entityClass(Loan, { variant: "a", columns: {} }), "@entity({ variant })"],
])("a wrong definition is refused: %#", (define, message) => {
  expect(define).toThrow(message);
});

onEachDatabase((databases) => {
  test("a repository writes it, and loads relations declared either way", async () => {
    const { db } = await databases.open();
    await db.execute("create table loan (id int primary key, member_id bigint)");
    await db.execute(
      "create table Member (id bigint primary key, password text, home_city text, home_code text)",
    );
    const member = await db.repository(Member).insert(mapRow(Member, ROW));
    await db.repository(Loan).insert({ id: 1, memberId: member.id });
    const loan = await db.repository(Loan).get(1, { include: { member: { include: { loans: true } } } });
    expect(loan.member.home.code).toBe("1234");
    expect(loan.member.loans).toEqual([{ id: 1, memberId: 9007199254740993n }]);
  });
});
