import { column, DataTable, defineEntity, mapRow, mapRows, t, toTable, tryMapRows } from "rowcast";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";

class Artist {
  @column(t.text().nullable()) name!: string | null;
  @column(t.int().key()) id!: number;
}
class Album {
  @column(t.int().key()) id!: number;
  @column(t.embedded(Artist).nullable()) artist!: Artist | null;
}
const artist = (id, name) => Object.assign(new Artist(), { id, name });
const point = { x: t.int(), y: t.int() };

describe("spread over columns", () => {
  test.each([
    ["artist_id", "artist_name"],
    ["artist.id", "artist.name"],
    ["ArtistId", "ArtistName"],
  ])("%s and %s fill an object", (id, name) => {
    expect(mapRow(Album, { id: 1, [id]: "2", [name]: "Abba" }).artist).toStrictEqual(artist(2, "Abba"));
  });

  test("the prefix may be given, or be empty", () => {
    const shape = { from: t.embedded(point, { prefix: "start_" }), to: t.embedded(point, { prefix: "" }) };
    expect(mapRow(shape, { start_x: 1, start_y: 2, x: 3, y: 4 })).toEqual({
      from: { x: 1, y: 2 },
      to: { x: 3, y: 4 },
    });
  });

  test("a left-joined child is null when its key is, at any depth, and not when its first column is", () => {
    const table = new DataTable(
      ["album_id", "album_artist_name", "album_artist_id"],
      [
        [1, null, 2],
        [1, "stray", null],
        [null, null, null],
      ],
    );
    expect(mapRows({ album: t.embedded(Album).nullable() }, table)).toEqual([
      { album: { id: 1, artist: { id: 2, name: null } } },
      { album: { id: 1, artist: null } },
      { album: null },
    ]);
  });

  test("without a key, it is null only when every column is", () => {
    const { items, issues } = tryMapRows({ at: t.embedded(point).nullable() }, [
      { at_x: null, at_y: null },
      { at_x: 1, at_y: null },
    ]);
    expect(items).toEqual([{ at: null }]);
    expect(issues).toMatchObject([{ row: 1, column: "at_y", property: "at.y", value: null }]);
  });

  test("a key that is spelled as NULL counts as NULL", () => {
    const owner = t.embedded({ id: t.int().key().nullIf("NA") }).nullable();
    expect(mapRow({ owner }, { owner_id: " NA" })).toEqual({ owner: null });
  });

  test("a default stands in for an object that is NULL and not nullable", () => {
    const shape = { at: t.embedded(point).default({ x: 0, y: 0 }) };
    expect(mapRow(shape, { at_x: null, at_y: null })).toEqual({ at: { x: 0, y: 0 } });
  });

  test("an optional object may be absent from some records, or have only its foreign key present", () => {
    const shape = { artistId: t.int(), artist: t.embedded(Artist).optional() };
    expect(mapRow(shape, { artistId: 1 })).toStrictEqual({ artistId: 1 });
    expect(
      mapRows({ id: t.int(), at: t.embedded(point).optional() }, [{ id: 1, at_x: 1, at_y: 2 }, { id: 2 }]),
    ).toStrictEqual([{ id: 1, at: { x: 1, y: 2 } }, { id: 2 }]);
  });

  test("a missing inner column is named by its path", () => {
    expect(thrownBy(() => mapRow(Album, { id: 1, artist_id: 2, artist_nam: "a" })).message).toMatch(
      /^Album\.artist\.name has no column.*"artist_nam"/,
    );
  });

  test("a class embeds itself as deep as the columns go", () => {
    class Employee {
      @column(t.int().key()) id!: number;
      @column(
        t
          .embedded(() => Employee)
          .nullable()
          .optional(),
      )
      boss?: Employee | null;
    }
    expect(mapRow(Employee, { id: 1, boss_id: 2, boss_boss_id: 3 })).toEqual({
      id: 1,
      boss: { id: 2, boss: { id: 3 } },
    });
  });

  test("validate checks the whole object", () => {
    const at = t.embedded(point).validate(z.any().refine(({ x, y }) => x < y, "out of order"));
    expect(
      tryMapRows({ at }, [
        { at_x: 1, at_y: 2 },
        { at_x: 2, at_y: 1 },
      ]).issues,
    ).toMatchObject([{ row: 1, property: "at" }]);
  });

  test("it is written to prefixed columns, and null only where it is nullable", () => {
    const table = toTable(Album, [
      { id: 1, artist: artist(2, "Abba") },
      { id: 3, artist: null },
    ]);
    expect(table).toEqual(
      new DataTable(
        ["id", "artist_name", "artist_id"],
        [
          [1, "Abba", 2],
          [3, null, null],
        ],
      ),
    );
    for (const at of [null, "1,2", [1, 2]])
      expect(thrownBy(() => toTable({ at: t.embedded(point) }, [{ at }])).message).toContain(
        "expected an object",
      );
  });
});

describe("held in one cell", () => {
  test.each([['{"ID":2,"name":"Abba"}'], [{ id: "2", name: "Abba" }]])(
    "%j fills an object, also beside its foreign key",
    (cell) => {
      for (const options of [undefined, { missing: "ignore" }])
        expect(mapRow(Album, { id: 1, artist_id: 2, artist: cell }, options).artist).toStrictEqual(
          artist(2, "Abba"),
        );
    },
  );

  test("a JSON aggregate gives instances, with every digit", () => {
    const shape = { artists: t.list(t.embedded(Artist)), sums: t.list(t.embedded({ total: t.bigint() })) };
    expect(
      mapRow(shape, { artists: '[{"id":1,"name":null}]', sums: '[{"total":9007199254740993}]' }),
    ).toStrictEqual({
      artists: [artist(1, null)],
      sums: [{ total: 9007199254740993n }],
    });
  });

  test("a nullable object is null when its key is, or when the cell is JSON's null", () => {
    for (const cell of ['{"id":null,"name":null}', "null", null])
      expect(mapRow(Album, { id: 1, artist: cell }).artist).toBeNull();
    expect(mapRow(t.list(t.embedded(Artist).nullable()), { c: '[{"id":null,"name":null}]' })).toEqual([null]);
  });

  test("without a key, an object of nulls stays an object", () => {
    const at = t.embedded({ x: t.int().nullable() }).nullable();
    expect(mapRow({ at }, { at: '{"x":null}' })).toEqual({ at: { x: null } });
  });

  test("text inside JSON is never parsed again", () => {
    expect(mapRow({ a: t.embedded({ data: t.json() }) }, { a: '{"data":"12"}' })).toEqual({
      a: { data: "12" },
    });
  });

  test("a bad member is named by its path", () => {
    expect(
      thrownBy(() =>
        mapRow({ all: t.list(t.embedded(Artist)) }, { All: '[{"id":1,"name":"a"},{"id":"x","name":"b"}]' }),
      ).message,
    ).toBe('Row 0, column "All" → all[1].id: expected a whole number, got "x"');
  });

  test.each(["{", "[]", "12", '{"name":"a"}', 12])("%j is an issue", (cell) => {
    expect(tryMapRows(Album, [{ id: 1, artist: cell }]).issues).toMatchObject([
      { column: "artist", property: "artist", value: cell },
    ]);
  });

  test("a list of objects is written as JSON", () => {
    expect(toTable({ all: t.list(t.embedded(Artist)) }, [{ all: [artist(1, null)] }]).rows).toEqual([
      ['[{"name":null,"id":1}]'],
    ]);
  });

  test("a cycle is an issue, also one with two branches", () => {
    const link = t.embedded(() => node).nullable();
    const node = { next: link, previous: link };
    const loop = {};
    Object.assign(loop, { next: loop, previous: loop });
    expect(thrownBy(() => mapRow(node, loop)).message).toContain("no cycle");
    expect(thrownBy(() => toTable(node, [loop])).message).toContain("no cycle");
    const end = { next: null, previous: null };
    expect(mapRow(node, { next: end, previous: end })).toEqual({ next: end, previous: end });
  });
});

test("as a target, it has no prefix", () => {
  expect(
    mapRows(t.embedded(Artist).nullable(), [
      { id: 1, name: "a" },
      { id: null, name: null },
    ]),
  ).toStrictEqual([artist(1, "a"), null]);
});

test("what cannot be embedded is an invalid definition", () => {
  const late = () => {
    throw new ReferenceError("Cannot access 'Late' before initialization");
  };
  for (const target of [undefined, z.object({}), t.int(), {}, { a: 1 }, () => undefined, late])
    expect(thrownBy(() => mapRow({ a: t.embedded(target) }, { a: "{}" })).code).toBe("INVALID_DEFINITION");
});

test("endless or multiplying embedding is refused", () => {
  const endless = { id: t.int(), again: t.embedded(() => endless, { prefix: "" }) };
  expect(thrownBy(() => mapRow(endless, { id: 1 })).code).toBe("LIMIT_EXCEEDED");

  class Node {}
  defineEntity(Node, {
    discriminator: "kind",
    columns: { kind: t.text().default("a"), up: t.embedded(Node).optional() },
  });
  for (const variant of ["a", "b"]) defineEntity(class extends Node {}, { variant });
  expect(thrownBy(() => mapRow(Node, { [`${"up_".repeat(30)}kind`]: "a" })).code).toBe("LIMIT_EXCEEDED");
});
