import {
  column,
  DataTable,
  iterateRows,
  MappingError,
  mapRow,
  mapRows,
  pivot,
  split,
  t,
  toTable,
  tryMapRows,
} from "rowcast";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";

class Track {
  @column(t.int().named("TrackId")) id!: number;
  @column(t.int()) bytes!: number;
}
const tracks = new DataTable(
  ["TrackId", "Bytes"],
  [
    [1, 10],
    [2, "12 MB"],
    [null, 1.5],
    [4, "40"],
  ],
);

test("mapRows throws at the first bad row, and names its cell", () => {
  const error = thrownBy(() => mapRows(Track, tracks));
  const message = 'Row 1, column "Bytes" → Track.bytes: expected a whole number, got "12 MB"';
  expect(error).toBeInstanceOf(MappingError);
  expect(error).toMatchObject({ name: "MappingError", code: "MAPPING_FAILED", message });
  expect(error.issues).toStrictEqual([
    { row: 1, column: "Bytes", property: "bytes", value: "12 MB", expected: "a whole number", message },
  ]);
});

test("tryMapRows gives the good rows and every bad cell", () => {
  const { items, issues } = tryMapRows(Track, tracks);
  expect(items).toEqual([
    { id: 1, bytes: 10 },
    { id: 4, bytes: 40 },
  ]);
  expect(issues.map(({ row, property, value }) => [row, property, value])).toEqual([
    [1, "bytes", "12 MB"],
    [2, "id", null],
    [2, "bytes", 1.5],
  ]);
});

test("a long value is cut in the message, and whole in the issue", () => {
  const [issue] = tryMapRows(t.int(), [{ ["c".repeat(5000)]: "x".repeat(5000) }]).issues;
  expect(issue.value).toHaveLength(5000);
  expect(issue.message.length).toBeLessThan(300);
});

test("records may differ in their keys and in their order", () => {
  const shape = { a: t.int(), b: t.int().nullable(), c: t.int().default(7), d: t.int().optional() };
  const records = [{ a: 1, b: 2, c: 3, d: 4 }, { d: 8, c: 7, b: 6, a: 5 }, { a: 9 }];
  const expected = [records[0], { a: 5, b: 6, c: 7, d: 8 }, { a: 9, b: null, c: 7 }];
  expect(mapRows(shape, records)).toStrictEqual(expected);
  expect([...iterateRows(shape, records.values())]).toStrictEqual(expected);
  expect(thrownBy(() => mapRows(shape, [records[0], {}])).message).toContain(
    'Row 1, column "a" → a: expected a whole number, got nothing',
  );
});

test("no records give no items", () => {
  expect(mapRows(Track, [])).toEqual([]);
  expect(tryMapRows(Track, DataTable.fromRecords([]))).toEqual({ items: [], issues: [] });
  expect([...iterateRows(Track, [])]).toEqual([]);
});

describe("iterateRows", () => {
  test("reads no further than it is asked to", () => {
    let made = 0;
    function* endless() {
      for (;;) yield { n: String(++made) };
    }
    const [first, second] = iterateRows(t.int(), endless());
    expect([first, second, made]).toEqual([1, 2, 2]);
  });

  test("does not convert what where turns down, and keeps the rows' numbers", () => {
    expect(
      [...iterateRows(Track, tracks, { where: (row) => row.index % 3 === 0 })].map(({ id }) => id),
    ).toEqual([1, 4]);
    expect(
      thrownBy(() => [...iterateRows(Track, tracks, { where: (row) => row.get("trackId") === null })])
        .issues[0].row,
    ).toBe(2);
  });

  test("checks a table's columns at once", () => {
    expect(thrownBy(() => iterateRows(Track, new DataTable(["TrackId"]))).code).toBe("MISSING_COLUMN");
  });
});

describe("mapRow", () => {
  test("reports a DataRow's own number", () => {
    expect(thrownBy(() => mapRow(Track, tracks.row(2))).issues.map(({ row }) => row)).toEqual([2, 2]);
  });

  test("into fills an existing object, and leaves what the row lacks", () => {
    const into = Object.assign(new Track(), { id: 1, bytes: 2, note: "mine" });
    expect(mapRow(Track, { bytes: "3" }, { into, missing: "ignore" })).toBe(into);
    expect({ ...into }).toEqual({ id: 1, bytes: 3, note: "mine" });
  });

  test("into changes nothing when a cell is bad", () => {
    const into = { id: 0, bytes: 0 };
    expect(thrownBy(() => mapRow(Track, tracks.row(1), { into })).code).toBe("MAPPING_FAILED");
    expect(into).toEqual({ id: 0, bytes: 0 });
  });

  test("into gives a setter the cell's value, whatever the getter gives back", () => {
    class Login {
      digest = "";
      @column(t.text()) set password(text: string) {
        this.digest = `digest of ${text}`;
      }
    }
    expect(mapRow(Login, { password: "abc" }, { into: new Login() }).digest).toBe("digest of abc");
  });
});

describe("pivot", () => {
  const names = { name: "Name", value: "Value" };
  const pairs = (...rows) => new DataTable(["Name", "Value"], rows);

  test("makes one object, with repeated names as a list", () => {
    const table = pairs(["NA", "VA"], ["NC", "1"], ["NC", "2"]);
    expect(pivot({ na: t.text(), nc: t.list(t.int()) }, table, names)).toEqual({ na: "VA", nc: [1, 2] });
  });

  test("by makes one object for each group, in order of first appearance", () => {
    const shape = {
      id: t.int(),
      size: t.int().nullable(),
      tag: t.list(t.text()),
      unit: t.text().default("cm"),
    };
    const table = new DataTable(
      ["Id", "Name", "Value"],
      [
        [2, "size", "5"],
        [1, "Tag", "x"],
        [2, "unit", "m"],
        [1, "tag", "y"],
        [3, "other", 0],
      ],
    );
    expect(pivot(shape, table, { ...names, by: "Id" })).toEqual([
      { id: 2, size: 5, tag: [], unit: "m" },
      { id: 1, size: null, tag: ["x", "y"], unit: "cm" },
      { id: 3, size: null, tag: [], unit: "cm" },
    ]);
    expect(pivot(shape, [], { ...names, by: "Id" })).toEqual([]);
  });

  test("by takes several columns, and records", () => {
    const records = [
      { a: "1,", b: "2", Name: "n", Value: 1 },
      { a: "1", b: ",2", Name: "n", Value: 2 },
    ];
    expect(pivot({ n: t.int() }, records, { ...names, by: ["a", "b"] })).toEqual([{ n: 1 }, { n: 2 }]);
  });

  test("keeps apart the spellings that the target tells apart", () => {
    expect(pivot({ mb: t.int(), MB: t.int() }, pairs(["MB", 1], ["mb", 2]), names)).toEqual({ mb: 2, MB: 1 });
  });

  test("names the table's row of a bad value, a repeated name and a NULL name", () => {
    const issuesOf = (shape, ...rows) => thrownBy(() => pivot(shape, pairs(...rows), names)).issues;
    expect(issuesOf({ n: t.list(t.int()) }, ["o", 0], ["n", 1], ["n", "x"])).toMatchObject([
      { row: 2, column: "n", property: "n[1]", value: "x" },
    ]);
    expect(issuesOf({ n: t.int() }, ["n", 1], ["n", 2])).toMatchObject([
      { row: 1, expected: expect.stringContaining("t.list()") },
    ]);
    expect(issuesOf({ n: t.int() }, ["n", 1], [null, 2])).toMatchObject([{ row: 1, column: "Name" }]);
  });

  test("takes the mapping options", () => {
    const [shape, table] = [{ a: t.int(), b: t.int() }, pairs(["a", 1], ["c", 2])];
    expect(thrownBy(() => pivot(shape, table, names)).code).toBe("MISSING_COLUMN");
    expect(pivot(shape, table, { ...names, missing: "ignore" })).toStrictEqual({ a: 1 });
    expect(thrownBy(() => pivot(shape, table, { ...names, missing: "ignore", extra: "error" })).code).toBe(
      "EXTRA_COLUMN",
    );
  });
});

describe("toTable", () => {
  test("gives stored cells under the columns' names, which map back", () => {
    const shape = {
      id: t.int().named("Id"),
      at: t.datetime(),
      price: t.decimal(5, 2).nullable(),
      tags: t.list(t.text()),
    };
    const items = [{ id: 1, at: new Date(7), price: null, tags: ["x"] }];
    const table = toTable(shape, items);
    expect(table).toEqual(
      new DataTable(["Id", "at", "price", "tags"], [[1, "1970-01-01T00:00:00.007Z", null, '["x"]']]),
    );
    expect(mapRows(shape, table)).toEqual(items);
    expect(toTable(shape, []).columns).toEqual(table.columns);
  });

  test("names a value that does not fit", () => {
    expect(
      thrownBy(() =>
        toTable(Track, [
          { id: 1, bytes: 1 },
          { id: 1.5, bytes: 1 },
        ]),
      ).message,
    ).toBe('Row 1, column "TrackId" → Track.id: expected a whole number, got 1.5');
  });

  test("gives the objects' own keys for a schema", () => {
    expect(toTable(z.object({ a: z.number() }), [{ a: 1 }])).toEqual(new DataTable(["a"], [[1]]));
  });
});

test.each([
  ["no rows", () => mapRows(Track), "INVALID_ARGUMENT"],
  ["a promise of rows", () => tryMapRows(Track, Promise.resolve([])), "INVALID_ARGUMENT"],
  ["text as rows", () => iterateRows(Track, "a,b"), "INVALID_ARGUMENT"],
  ["arrays as records", () => mapRows(Track, [[1, 2]]), "INVALID_ARGUMENT"],
  ["null among the records", () => [...iterateRows(Track, [null].values())], "INVALID_ARGUMENT"],
  ["no row", () => mapRow(Track, undefined), "INVALID_ARGUMENT"],
  ["a table as a row", () => mapRow(Track, tracks), "INVALID_ARGUMENT"],
  ["an unknown option", () => mapRows(Track, [], { mising: "ignore" }), "INVALID_OPTION"],
  ["a wrong value of an option", () => mapRows(Track, [], { extra: true }), "INVALID_OPTION"],
  ["null as options", () => mapRows(Track, [], null), "INVALID_OPTION"],
  ["a where that is no function", () => iterateRows(Track, [], { where: {} }), "INVALID_OPTION"],
  ["into for a single value", () => mapRow(t.int(), { a: 1 }, { into: {} }), "INVALID_OPTION"],
  ["a frozen into", () => mapRow(Track, tracks.row(0), { into: Object.freeze({}) }), "MAPPING_FAILED"],
  ["pivot without options", () => pivot(Track, tracks), "INVALID_OPTION"],
  ["pivot without rows", () => pivot(Track, null, { name: "a", value: "b" }), "INVALID_ARGUMENT"],
  ["pivot without a target", () => pivot(null, [], { name: "a", value: "b", by: "c" }), "INVALID_ARGUMENT"],
  ["pivot on an absent column", () => pivot(Track, tracks, { name: "a", value: "Bytes" }), "MISSING_COLUMN"],
  ["toTable without items", () => toTable(Track), "INVALID_ARGUMENT"],
  ["toTable of null", () => toTable(Track, [null]), "MAPPING_FAILED"],
  [
    "toTable of null for a split",
    () => toTable(split([Track, Track], { on: "TrackId" }), [null]),
    "MAPPING_FAILED",
  ],
])("%s is refused", (_name, call, code) => {
  expect(thrownBy(call).code).toBe(code);
});
