import { column, DataTable, fromRow, mapRow, mapRows, split, t, toTable, tryMapRows } from "rowcast";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";

const people = new DataTable(
  ["Id", "First_Name"],
  [
    [1, "Ann"],
    ["x", "Bo"],
  ],
);

test("a shape gives a plain object in its own order", () => {
  expect(Object.entries(mapRow({ firstName: t.text(), id: t.bigint() }, people.row(0)))).toEqual([
    ["firstName", "Ann"],
    ["id", 1n],
  ]);
});

test("a column type gives the first column, or the one that it names or places", () => {
  expect(mapRows(t.text(), people)).toEqual(["1", "x"]);
  expect(mapRows(t.text().at(1), people)).toEqual(["Ann", "Bo"]);
  expect(mapRows(t.text().named("firstName"), people)).toEqual(["Ann", "Bo"]);
  expect(tryMapRows(t.int(), people).issues).toMatchObject([
    { row: 1, column: "Id", property: "", value: "x" },
  ]);
  expect(thrownBy(() => mapRows(t.int().at(2), people)).code).toBe("MISSING_COLUMN");
});

describe("a Standard Schema", () => {
  test("gives its output, with columns matched to its keys", () => {
    const { items, issues } = tryMapRows(
      z.object({ id: z.number(), firstName: z.string().toUpperCase() }),
      people,
    );
    expect(items).toEqual([{ id: 1, firstName: "ANN" }]);
    expect(issues).toMatchObject([{ row: 1, column: "Id", property: "id", value: "x" }]);
  });

  test("of any library gets the row as a record", () => {
    const schema = { "~standard": { version: 1, vendor: "test", validate: (value) => ({ value }) } };
    expect(mapRow(schema, people.row(0))).toEqual({ Id: 1, First_Name: "Ann" });
  });

  test("is not given one of two columns that share a name", () => {
    expect(thrownBy(() => mapRows(z.object({ id: z.number() }), new DataTable(["id", "id"]))).code).toBe(
      "AMBIGUOUS_COLUMN",
    );
  });
});

describe("fromRow", () => {
  test("gives what the function returns, and a failed get keeps its column", () => {
    const { items, issues } = tryMapRows(
      fromRow((row) => `${row.get("id", t.int())}:${row.get(1)}`),
      people,
    );
    expect(items).toEqual(["1:Ann"]);
    expect(issues.map(({ message }) => message)).toEqual([
      'Row 1, column "Id": expected a whole number, got "x"',
    ]);
  });

  test("may keep the rows that it is given", () => {
    const rows = mapRows(
      fromRow((row) => row),
      [{ a: 1 }, { a: 2 }],
    );
    expect(rows.map((row) => [row.index, row.get("a")])).toEqual([
      [0, 1],
      [1, 2],
    ]);
  });

  test("what it throws is an issue, but a missing column fails at once", () => {
    expect(
      tryMapRows(
        fromRow((row) => JSON.parse(row.get("id"))),
        people,
      ).issues,
    ).toMatchObject([{ row: 1, column: "" }]);
    expect(
      thrownBy(() =>
        tryMapRows(
          fromRow((row) => row.get("age")),
          people,
        ),
      ).code,
    ).toBe("MISSING_COLUMN");
  });
});

describe("split", () => {
  class Album {
    @column(t.int().key().named("AlbumId")) id!: number;
    @column(t.int()) artistId!: number;
  }
  const artist = { artistId: t.int(), name: t.text() };

  test("cuts at the rightmost column of the name", () => {
    const table = new DataTable(["AlbumId", "ArtistId", "ArtistId", "Name"], [[1, 2, 3, "Abba"]]);
    const target = split([Album, artist], { on: ["ArtistId"] });
    const pairs = mapRows(target, table);
    expect(pairs).toStrictEqual([
      [Object.assign(new Album(), { id: 1, artistId: 2 }), { artistId: 3, name: "Abba" }],
    ]);
    expect(toTable(target, pairs).rows).toEqual(table.rows);
  });

  test("a nullable embedded part is the optional side of a left join", () => {
    const table = new DataTable(
      ["ArtistId", "Name", "AlbumId", "ArtistId"],
      [
        [1, "a", 5, 1],
        [2, "b", null, null],
      ],
    );
    const pairs = mapRows(split([artist, t.embedded(Album).nullable()], { on: ["AlbumId"] }), table);
    expect(pairs.map(([, album]) => album)).toEqual([{ id: 5, artistId: 1 }, null]);
  });

  test("takes any targets as parts, and one name for all the cuts", () => {
    const target = split([t.int(), z.object({ id: z.string() }), fromRow((row) => row.cells)], { on: "id" });
    expect(mapRows(target, new DataTable(["id", "id", "id", "n"], [["1", "2", "3", "4"]]))).toEqual([
      [1, { id: "2" }, ["3", "4"]],
    ]);
  });

  test("a part that misses a column is told which columns are its own", () => {
    const table = new DataTable(["AlbumId", "ArtistId", "Name", "ArtistId"]);
    expect(thrownBy(() => mapRows(split([Album, artist], { on: ["ArtistId"] }), table)).message).toContain(
      "name has no column. Its part of the row has: ArtistId.",
    );
  });

  test("a cut that is absent, or would leave a part empty, is an error", () => {
    for (const on of ["Other", "Id"])
      expect(thrownBy(() => mapRows(split([t.int(), t.text()], { on }), people)).message).toContain(
        `no column "${on}" to cut at`,
      );
  });
});

test.each([
  ["nothing", () => undefined, "INVALID_ARGUMENT"],
  ["a name", () => "Track", "INVALID_ARGUMENT"],
  ["an array", () => [t.int()], "INVALID_ARGUMENT"],
  ["an arrow function", () => (row) => row, "INVALID_ARGUMENT"],
  ["an uncalled type", () => t.text, "INVALID_ARGUMENT"],
  ["an instance", () => new (class {})(), "INVALID_ARGUMENT"],
  ["an empty shape", () => ({}), "INVALID_DEFINITION"],
  ["a shape of constructors", () => ({ id: Number }), "INVALID_DEFINITION"],
  ["a bare nested shape", () => ({ a: { id: t.int() } }), "INVALID_DEFINITION"],
  ["fromRow without a function", () => fromRow(), "INVALID_DEFINITION"],
  ["a split of one", () => split([t.int()], { on: [] }), "INVALID_DEFINITION"],
  ["a split without cuts", () => split([t.int(), t.int()]), "INVALID_OPTION"],
  ["a split with too many cuts", () => split([t.int(), t.int()], { on: ["a", "b"] }), "INVALID_DEFINITION"],
  ["a split of what is no target", () => split([t.int(), null], { on: ["a"] }), "INVALID_ARGUMENT"],
])("%s is refused as a target, even without rows", (_name, target, code) => {
  expect(thrownBy(() => mapRows(target(), [])).code).toBe(code);
});
