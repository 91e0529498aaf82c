import { iterateRows, mapRows, t } from "rowcast";
import { expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";

const person = { id: t.int(), name: t.text().alias("Title").nullable() };
const records = [
  { id: 1, Name: "Ada" },
  { id: 2, name: "Bo" },
  { id: 3, title: "Cy" },
  { id: 4 },
  { id: 5, Name: "Di" },
];

test("records that spell a key in several ways each give their own value", () => {
  const names = ["Ada", "Bo", "Cy", null, "Di"];
  expect(mapRows(person, records).map(({ name }) => name)).toEqual(names);
  expect(Array.from(iterateRows(person, records), ({ name }) => name)).toEqual(names);
  expect(Array.from(iterateRows(person, records.values()), ({ name }) => name)).toEqual(names);
});

test("another spelling serves an embedded object and a zod object", () => {
  const home = { home: t.embedded({ city: t.text().nullable() }) };
  expect(mapRows(home, [{ home_city: "Oslo" }, { HomeCity: "Rome" }])).toEqual([
    { home: { city: "Oslo" } },
    { home: { city: "Rome" } },
  ]);
  const schema = z.strictObject({ name: z.string().optional() });
  expect(mapRows(schema, [{ name: "Ada" }, { Name: "Bo" }])).toEqual([{ name: "Ada" }, { name: "Bo" }]);
});

test("an exact key wins even when it is null, and another property's key never stands in", () => {
  expect(mapRows(person, [{ id: 1, name: null, Name: "Ada" }])).toEqual([{ id: 1, name: null }]);
  const both = { x: t.int().nullable(), X: t.int().nullable() };
  expect(mapRows(both, [{ x: 1 }, { X: 2 }])).toEqual([
    { x: 1, X: null },
    { x: null, X: 2 },
  ]);
});

test("a record with two other spellings is ambiguous", () => {
  const error = thrownBy(() =>
    mapRows(person, [
      { id: 1, name: "Ada" },
      { id: 2, Name: "Bo", NAME: "Cy" },
    ]),
  );
  expect(error.code).toBe("AMBIGUOUS_COLUMN");
  expect(error.message).toContain('In row 1, name is ambiguous: it matches "Name"');
});
