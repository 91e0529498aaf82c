import { join } from "node:path";
import { Readable } from "node:stream";
import {
  belongsTo,
  DataTable,
  defineEntity,
  entityClass,
  fromRow,
  hasMany,
  iterateRows,
  mapRow,
  mapRows,
  nest,
  split,
  t,
  toTable,
  tryMapRows,
} from "rowcast";
import { readRows, streamRows, tryReadRows, writeRows } from "rowcast/files";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { rejectionOf, thrownBy } from "../support/failure.ts";
import { temporaryFolder } from "../support/temporary.ts";

class Artist {}
class Album {}
class Track {}
const named = { id: t.int().key(), name: t.text() };
defineEntity(Artist, { columns: named, relations: { albums: hasMany(() => Album, "artistId") } });
defineEntity(Album, {
  columns: named,
  relations: { tracks: hasMany(() => Track, "albumId"), artist: belongsTo(() => Artist, "artistId") },
});
defineEntity(Track, { columns: { id: t.int().key(), bytes: t.int() } });

const children = { albums: [nest(Album, { tracks: [Track] })] };
const byPrefix = nest(Artist, children);
const byPosition = nest(Artist, children, { on: "id" });
const PREFIXED = ["id", "name", "albums_id", "albums_name", "albums.tracks.id", "AlbumsTracksBytes"];
const ROWS = [
  [1, "AC/DC", 10, "Rock", 100, 5],
  [2, "Azymuth", null, null, null, null],
  [1, "AC/DC", 11, "Live", null, null],
  [1, "AC/DC", 10, "Rock", 101, 6],
  [1, "AC/DC", 10, "Rock", 100, 5],
];
const GRAPH = [
  {
    id: 1,
    name: "AC/DC",
    albums: [
      {
        id: 10,
        name: "Rock",
        tracks: [
          { id: 100, bytes: 5 },
          { id: 101, bytes: 6 },
        ],
      },
      { id: 11, name: "Live", tracks: [] },
    ],
  },
  { id: 2, name: "Azymuth", albums: [] },
];
const table = (columns, ...rows) => new DataTable(columns, rows);
const joined = new DataTable(PREFIXED, ROWS);

describe("nest", () => {
  test("folds rows by prefix or by position, in order of first appearance", () => {
    const artists = mapRows(byPrefix, joined);
    expect(artists).toEqual(GRAPH);
    expect(artists[0].albums[0].tracks[0]).toBeInstanceOf(Track);
    expect(mapRows(byPosition, table(["id", "name", "id", "name", "id", "bytes"], ...ROWS))).toEqual(GRAPH);
    expect(mapRows(byPrefix, joined.toRecords(), { extra: "error" })).toEqual(GRAPH);
    expect(mapRow(byPrefix, joined.row(1))).toEqual(GRAPH[1]);
  });

  test("gives the same where code generation is forbidden", () => {
    const construct = vi.fn(() => {
      throw new EvalError("disallowed");
    });
    class Band {}
    defineEntity(Band, { columns: named });
    vi.stubGlobal("Function", new Proxy(Function, { construct }));
    try {
      expect(mapRows(nest(Band, children), joined)).toEqual(GRAPH);
    } finally {
      vi.unstubAllGlobals();
    }
    expect(construct).toHaveBeenCalled();
  });

  test("builds each parent once, and fills a setter that copies its list", () => {
    let built = 0;
    class Band {
      #albums = [];
      constructor() {
        built++;
      }
      get albums() {
        return this.#albums;
      }
      set albums(albums) {
        this.#albums = [...albums];
      }
    }
    defineEntity(Band, { columns: named });
    expect(mapRows(nest(Band, children), joined)[0].albums).toEqual(GRAPH[0].albums);
    expect(built).toBe(2);
  });

  test("a child may be one object, a value, a schema or a function", () => {
    const target = nest(named, {
      boss: named,
      tags: [t.text()],
      notes: [z.object({ text: z.string() })],
      loud: fromRow((row) => row.get("word", t.text()).toUpperCase()),
    });
    const columns = ["id", "name", "boss_id", "boss_name", "tags", "notes_text", "loud_word"];
    const rows = [
      [1, "a", null, null, "x", "n", "hi"],
      [1, "a", 2, "b", "y", "n", "hi"],
      [2, "b", null, null, null, null, null],
    ];
    expect(mapRows(target, table(columns, ...rows))).toEqual([
      { id: 1, name: "a", boss: { id: 2, name: "b" }, tags: ["x", "y"], notes: [{ text: "n" }], loud: "HI" },
      { id: 2, name: "b", boss: null, tags: [], notes: [], loud: null },
    ]);
    const { issues } = tryMapRows(target, table(columns, ...rows, [1, "a", 3, "c", null, 7, null]));
    expect(issues.map(({ row, column, property }) => [row, column, property])).toEqual([
      [3, "boss_id", "boss"],
      [3, "notes_text", "notes.text"],
    ]);
  });

  test("keys are compared by value, and no two composite keys run together", () => {
    const target = nest(
      { id: t.int().key(), price: t.decimal(5, 2) },
      { pairs: [{ a: t.text().nullable(), b: t.text().nullable() }] },
    );
    const rows = [
      [1, 1.5, "a,", "b"],
      ["1", "1.50", "a", ",b"],
      [1n, 1.5, null, "null"],
      [1, 1.5, "null", null],
    ];
    const items = mapRows(target, table(["id", "price", "pairs_a", "pairs_b"], ...rows));
    expect(items.map(({ pairs }) => pairs.length)).toEqual([4]);
  });

  test("an issue names its row, column and path, and its row adds nothing", () => {
    const bad = [
      [3, "New", 12, "First", 102, "12 MB"],
      [1, "ACDC", 13, "Other", null, null],
      [1, "AC/DC", null, null, 9, 9],
    ];
    const { items, issues } = tryMapRows(byPrefix, table(PREFIXED, ...ROWS, ...bad));
    expect(items).toEqual(GRAPH);
    expect(issues.slice(0, 2).map(({ message }) => message)).toEqual([
      'Row 5, column "AlbumsTracksBytes" → Artist.albums.tracks.bytes: expected a whole number, got "12 MB"',
      'Row 6, column "name" → Artist.name: expected "AC/DC", as in an earlier row with this key, got "ACDC"',
    ]);
    expect(issues[2]).toMatchObject({ row: 7, property: "albums.id" });
  });

  test("a disagreement shows neither of two hidden values", () => {
    const target = nest({ id: t.int().key(), pin: t.text().hidden() }, { tags: [t.text()] });
    const { issues } = tryMapRows(
      target,
      table(["id", "pin", "tags"], [1, "secret1", "a"], [1, "secret2", "b"]),
    );
    expect(issues).toHaveLength(1);
    expect(JSON.stringify(issues)).not.toContain("secret");
  });

  test("a column that is missing, or that two parts claim, says how to alias it or use on", () => {
    const missing = thrownBy(() => mapRows(byPrefix, table(PREFIXED.slice(0, 5))));
    expect(missing.code).toBe("MISSING_COLUMN");
    expect(missing.message).toMatch(/Artist\.albums\.tracks\.bytes has no column.*AS albums_tracks_….*"on"/s);
    expect(thrownBy(() => mapRows(byPrefix, table(["id", "name", "id", "name"]))).message).toContain(
      '"on" of nest()',
    );
    const target = nest({ artistId: t.int() }, { artist: { id: t.int() } });
    const claimed = thrownBy(() => mapRows(target, table(["artist_id"])));
    expect(claimed.code).toBe("AMBIGUOUS_COLUMN");
    expect(claimed.message).toMatch(/could be artistId or artist\.id.*AS "artist\.id".*"on"/);
    expect(mapRows(target, table(["artist_id", "artist.id"], [1, 2]))).toEqual([
      { artistId: 1, artist: { id: 2 } },
    ]);
  });

  test("refuses a definition that cannot work", () => {
    for (const define of [
      () => nest(t.int(), { tracks: [Track] }),
      () => nest(Album, {}),
      () => nest(Album, { tracks: [] }),
      () => nest(Album, { tracks: [Track] }, { on: ["a", "b"] }),
      () => nest(Artist, { albums: [nest(Album, { tracks: [Track] }, { on: "id" })] }),
    ])
      expect(thrownBy(define).code).toBe("INVALID_DEFINITION");
    expect(thrownBy(() => mapRows(split([Track, byPrefix], { on: "id" }), [])).code).toBe("INVALID_ARGUMENT");
  });

  test("iterateRows gives an object when its key changes, and fails if any earlier key returns", () => {
    const target = nest({ id: t.text().key() }, { tags: [t.int()] });
    const ids = [...Array.from({ length: 1000 }, (_, at) => `é${at}`), "\ud800", "\ud801", "ÿ"];
    const rows = ids.flatMap((id) => [1, 2].map((tags) => ({ id, tags })));
    expect([...iterateRows(target, rows)]).toEqual(ids.map((id) => ({ id, tags: [1, 2] })));
    for (const id of ["é0", "é63", "\ud801"]) {
      const given = [];
      const error = thrownBy(() => {
        for (const item of iterateRows(target, [...rows, { id, tags: 3 }])) given.push(item);
      });
      expect(error.issues).toMatchObject([{ row: rows.length, column: "id", value: id }]);
      expect(given).toHaveLength(ids.length);
    }
  });
});

describe("nest in files", () => {
  const line = { product: t.text(), count: t.int() };
  const order = { id: t.int().key(), customer: t.text() };

  test.each(["csv", "xlsx"])("a graph that is written as %s reads back equal", async (format) => {
    const parts = { lines: [line], tags: [t.text()], payer: order };
    const orders = [
      {
        id: 1,
        customer: "",
        lines: [
          { product: "", count: 1 },
          { product: "b", count: 2 },
        ],
        tags: ["x", "y", "z"],
        payer: { id: 9, customer: "c" },
      },
      { id: 2, customer: "b", lines: [], tags: [], payer: null },
    ];
    for (const target of [nest(order, parts), nest(order, parts, { on: ["count", "tag", "id"] })]) {
      const path = join(temporaryFolder(), `orders.${format}`);
      expect(await writeRows(target, orders, path)).toBe(4);
      expect(await readRows(target, path)).toEqual(orders);
      expect(await Readable.from(streamRows(target, path)).toArray()).toEqual(orders);
      expect(mapRows(target, toTable(target, orders))).toEqual(orders);
    }
  });

  test("a bad line is named and left out, and a child may go without a prefix", async () => {
    const target = nest(order, {
      lines: [t.embedded({ product: t.text(), day: t.date().nullable() }, { prefix: "" })],
    });
    const text = "Id,Customer,Product,Day\n1,a,x,13/01/2020\n2,b,,\n1,a,y,31/31/2020\n1,a,z,\n";
    const { items, issues } = await tryReadRows(target, Buffer.from(text));
    expect(items.map(({ lines }) => lines.map(({ product }) => product))).toEqual([["x", "z"], []]);
    expect(issues).toMatchObject([{ line: 4, column: "Day", property: "lines.day" }]);
    expect(
      (await rejectionOf(Readable.from(streamRows(target, Buffer.from(text))).toArray())).issues[0].line,
    ).toBe(4);
  });

  test("refuses to flatten what would not read back", () => {
    const target = nest(order, { notes: [{ text: t.text().nullable() }] });
    const problem = (...notes) =>
      thrownBy(() =>
        toTable(
          target,
          notes.map((each) => ({ id: 1, customer: "a", notes: each })),
        ),
      ).message;
    expect(problem([{ text: "a" }, { text: "a" }])).toContain("would read back as one");
    expect(problem([], [])).toContain("would read back as one");
    expect(problem([{ text: null }])).toContain("would read back as absent");
    expect(problem(undefined)).toContain("notes: expected a list, got nothing");
    expect(problem([{ text: {} }])).toContain('column "notes.text" → notes.text');
  });
});

describe("a column named as a relation", () => {
  const read = (albums) => mapRow(Artist, { id: 1, name: "AC/DC", albums });

  test("fills it from a JSON aggregate, to any depth", () => {
    expect(read(JSON.stringify(GRAPH[0].albums))).toEqual(GRAPH[0]);
    expect(read(GRAPH[0].albums).albums[0].tracks[0]).toBeInstanceOf(Track);
    expect(mapRow(Album, { id: 1, name: "a", artist: '{"id":2,"name":"b"}' }).artist).toBeInstanceOf(Artist);
    expect(mapRow(Artist, { id: 1, name: "a", albums: "[]" }, { into: new Artist() }).albums).toEqual([]);
  });

  test("takes each spelling of no rows as none", () => {
    for (const cell of [null, "[]", "[null]", '[{"id":null,"name":null}]'])
      expect(read(cell).albums).toEqual([]);
    expect(mapRow(Album, { id: 1, name: "a", artist: null }).artist).toBeNull();
  });

  test("is checked like any cell", () => {
    const bad = '[{"id":1,"name":"a","tracks":[{"id":1,"bytes":"12 MB"}]}]';
    expect(thrownBy(() => read(bad)).issues).toMatchObject([
      { column: "albums", property: "albums[0].tracks[0].bytes", value: "12 MB" },
    ]);
    for (const cell of ['[{"id":1', '[{"id":1}]', "{}x"])
      expect(thrownBy(() => read(cell)).code).toBe("MAPPING_FAILED");
  });

  test("is passed over if it holds a count, joined names, or one object's name", () => {
    expect(read("Back in Black,Powerage")).not.toHaveProperty("albums");
    expect(read(3)).not.toHaveProperty("albums");
    expect(mapRow(Album, { id: 1, name: "a", artist: "AC/DC" })).not.toHaveProperty("artist");
  });
});

test("the JSON of an entityClass shows children that it does not declare, without their secrets", () => {
  class Owner extends entityClass({ columns: { id: t.int().key() } }) {}
  class Card extends entityClass({ columns: { id: t.bigint().key(), pin: t.text().hidden() } }) {}
  const owners = mapRows(nest(Owner, { cards: [Card] }), [{ id: 1, cards_id: 2, cards_pin: "1234" }]);
  expect(JSON.stringify(owners)).toBe('[{"id":1,"cards":[{"id":"2"}]}]');
});
