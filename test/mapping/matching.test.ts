import { column, DataTable, defineEntity, MappingError, mapRow, mapRows, t } from "rowcast";
import { expect, test } from "vitest";
import { thrownBy } from "../support/failure.ts";

const rowOf = (columns, cells) => new DataTable(columns, [cells]).row(0);

test.each(["unitPrice", "UnitPrice", "unit_price", " Unit Price ", "UNIT-PRICE", "unit.price"])(
  "unitPrice finds %j",
  (name) => {
    expect(mapRow({ unitPrice: t.int() }, { [name]: 1 })).toEqual({ unitPrice: 1 });
  },
);

test("names match in any Unicode normal form", () => {
  expect(mapRow({ "caf\u00e9": t.int() }, { "CAFE\u0301": 1 })).toEqual({ "caf\u00e9": 1 });
});

test("an exact name wins", () => {
  expect(mapRow({ userId: t.int(), user_id: t.int() }, { user_id: 1, UserID: 2, userId: 3 })).toEqual({
    userId: 3,
    user_id: 1,
  });
});

test("a column's own name, even loosely, comes before its aliases", () => {
  const shape = { name: t.text().alias("Title") };
  expect(mapRow(shape, { Title: "alias", NAME: "own" })).toEqual({ name: "own" });
  expect(mapRow(shape, { title: "alias" })).toEqual({ name: "alias" });
});

test("named replaces the property's name", () => {
  expect(mapRow({ id: t.int().named("TrackId") }, { id: 1, track_id: 2 })).toEqual({ id: 2 });
  expect(thrownBy(() => mapRow({ id: t.int().named("TrackId") }, { id: 1 })).code).toBe("MISSING_COLUMN");
});

test("at reads a position or spreadsheet letters, whatever the name", () => {
  const positions = Array.from({ length: 28 }, (_, at) => at);
  const row = rowOf(
    positions.map(() => "id"),
    positions,
  );
  expect(mapRow({ id: t.int().at(1), last: t.int().at("AB") }, row)).toEqual({ id: 1, last: 27 });
  expect(thrownBy(() => mapRow({ id: t.int().at(28) }, row)).message).toContain("no column at position 28");
});

test.each([
  ["one name twice", t.int(), ["id", "id"]],
  ["two loose matches", t.int(), ["ID", "Id"]],
  ["two aliases", t.int().alias("a", "b"), ["a", "b"]],
])("%s is ambiguous", (_name, id, columns) => {
  const error = thrownBy(() => mapRow({ id }, rowOf(columns, [1, 2])));
  expect(error.code).toBe("AMBIGUOUS_COLUMN");
  expect(error.message).toContain(`"${columns[0]}" (at 0) and "${columns[1]}" (at 1)`);
});

test("duplicate names that nothing reads do no harm", () => {
  expect(mapRow({ n: t.int() }, rowOf(["id", "id", "n"], [1, 2, 3]))).toEqual({ n: 3 });
});

test("a missing column lists those present and suggests the nearest, even without rows", () => {
  class Track {
    @column(t.text()) name!: string;
    @column(t.text().nullable()) composer!: string | null;
  }
  const error = thrownBy(() => mapRows(Track, new DataTable(["TrackId", "Name", "Composers"], [])));
  expect(error).toBeInstanceOf(MappingError);
  expect(error).toMatchObject({ code: "MISSING_COLUMN", issues: [] });
  expect(error.message).toBe(
    'Track.composer has no column. The row set has: TrackId, Name, Composers. Did you mean "Composers"?\n' +
      'Add .alias("Composers"), or .optional() if it may be absent.',
  );
});

test("a misspelt column is named beside its property, in a plain class too", () => {
  for (const target of [
    { total: t.int() },
    class {
      total = 0;
    },
  ])
    expect(thrownBy(() => mapRow(target, { totl: 9 })).message).toMatch(/total has no column.*"totl"/);
});

test("missing: ignore leaves properties alone, but a target must match something", () => {
  const shape = { a: t.int(), b: t.int() };
  expect(mapRow(shape, { a: 1 }, { missing: "ignore" })).toStrictEqual({ a: 1 });
  for (const target of [
    shape,
    { a: t.int().optional() },
    { a: t.int().default(1) },
    class {
      a = 0;
    },
    class {},
  ])
    expect(thrownBy(() => mapRow(target, { other: 1 }, { missing: "ignore" })).message).toContain(
      "matches no column at all",
    );
});

test("extra columns are ignored, unless extra is error", () => {
  expect(mapRow({ a: t.int() }, { a: 1, b: 2 })).toStrictEqual({ a: 1 });
  expect(thrownBy(() => mapRow({ a: t.int() }, { a: 1, b: 2 }, { extra: "error" }))).toMatchObject({
    code: "EXTRA_COLUMN",
    message: expect.stringContaining("No property reads b."),
  });
});

test("one target serves any order of columns, beyond what its cache holds", () => {
  const shape = { a: t.int(), b: t.int() };
  for (let round = 0; round < 200; round++) {
    const padding = { [`other${round % 100}`]: 0 };
    expect(mapRow(shape, round % 3 ? { ...padding, b: 2, a: 1 } : { a: 1, ...padding, b: 2 })).toEqual({
      a: 1,
      b: 2,
    });
  }
});

test.each(["__proto__", "constructor", "toString", 'a"b', "a\nb", "a\\", "*/"])(
  "a property named %j is plain data",
  (name) => {
    const columns = { [name]: t.json(), id: t.int() };
    const Entity = defineEntity(class {}, { columns });
    for (const [target, prototype] of [
      [columns, Object.prototype],
      [Entity, Entity.prototype],
    ]) {
      const item = mapRow(target, rowOf([name, "id"], ['{"polluted":true}', 1]));
      expect(Object.entries(item)).toEqual([
        [name, { polluted: true }],
        ["id", 1],
      ]);
      expect(Object.getPrototypeOf(item)).toBe(prototype);
    }
  },
);
