import { Readable } from "node:stream";
import fc from "fast-check";
import { belongsTo, defineEntity, hasMany, mapRows, nest, t, toTable } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

class Shop {}
class Shelf {}
class Item {}
class Note {}
class Maker {}
const shopKey = { region: t.text(), shopNo: t.int() };
defineEntity(Shop, {
  table: "shop",
  columns: { region: t.text().key(), shopNo: t.int().key(), name: t.text().nullable() },
  relations: {
    shelves: hasMany(() => Shelf, ["region", "shopNo"]),
    notes: hasMany(() => Note, ["region", "shopNo"]),
  },
});
defineEntity(Shelf, {
  table: "shelf",
  columns: { code: t.bytes().key(), ...shopKey },
  relations: { items: hasMany(() => Item, "code") },
});
defineEntity(Item, {
  table: "item",
  columns: { id: t.int().key(), code: t.bytes(), makerId: t.int().nullable() },
  relations: { maker: belongsTo(() => Maker, "makerId") },
});
defineEntity(Note, { table: "note", columns: { body: t.text().nullable(), ...shopKey } });
defineEntity(Maker, { table: "maker", columns: { id: t.int().key() } });

const tables = (binary) => `
  create table shop (region varchar(9), shop_no int, name text, primary key (region, shop_no));
  create table shelf (code ${binary} primary key, region varchar(9), shop_no int);
  create table item (id int primary key, code ${binary}, maker_id int);
  create table note (body text, region varchar(9), shop_no int);
  create table maker (id int primary key);
  insert into maker values (0), (1)`;
const JOIN = `select s.*, f.*, i.*, m.*, n.* from shop s
  left join shelf f on f.region = s.region and f.shop_no = s.shop_no
  left join item i on i.code = f.code
  left join maker m on m.id = i.maker_id
  left join note n on n.region = s.region and n.shop_no = s.shop_no`;
const children = { shelves: [nest(Shelf, { items: [nest(Item, { maker: Maker })] })], notes: [Note] };
const graph = nest(Shop, children, { on: ["code", "id", "id", "body"] });

const someShops = fc.uniqueArray(
  fc.record({
    // "1" with 11 and "11" with 1 must stay two keys.
    region: fc.constantFrom("1", "11", ""),
    shopNo: fc.constantFrom(1, 11, 0),
    name: fc.constantFrom(null, "", "a"),
    shelves: fc.array(fc.array(fc.constantFrom(null, 0, 1), { maxLength: 3 }), { maxLength: 3 }),
    notes: fc.uniqueArray(fc.constantFrom(null, "", "null", "x")),
  }),
  { selector: ({ region, shopNo }) => `${region}/${shopNo}`, maxLength: 5 },
);

/** The same for graphs that differ only in the order of their lists. */
function sorted(value) {
  if (Array.isArray(value)) return value.map(sorted).sort();
  if (value instanceof Uint8Array) return String([...value]);
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  return `${value.constructor.name}{${Object.keys(value)
    .sort()
    .map((key) => `${key}:[${sorted(value[key])}]`)}}`;
}

onEachDatabase((databases) => {
  const ddl = tables({ sqlite: "blob", postgres: "bytea", mysql: "varbinary(9)" }[databases.dialect]);

  test("nest gives what include gives, whatever the order of the rows", { timeout: 60_000 }, async () => {
    const { db } = await databases.open(ddl);
    const check = async (shops, order) => {
      await db.script("delete from shop; delete from shelf; delete from item; delete from note");
      const rows = new Map([Shop, Shelf, Item, Note].map((entity) => [entity, []]));
      for (const { shelves, notes, name, ...key } of shops) {
        rows.get(Shop).push({ ...key, name });
        for (const body of notes) rows.get(Note).push({ ...key, body });
        for (const makers of shelves) {
          // No such key is valid UTF-8, so keys that were compared as text would be equal.
          const code = Uint8Array.of(0x80 + rows.get(Shelf).length, 0);
          rows.get(Shelf).push({ ...key, code });
          for (const makerId of makers) rows.get(Item).push({ id: rows.get(Item).length, code, makerId });
        }
      }
      for (const [entity, values] of rows) await db.repository(entity).insertMany(values);
      const include = { shelves: { include: { items: { include: { maker: true } } } }, notes: true };
      const expected = sorted(await db.repository(Shop).find({ include }));
      const shuffled = `${JOIN} order by (coalesce(i.id, 3) * ${order} + s.shop_no + coalesce(length(n.body), 2) * 5) % 7`;
      const nested = await db.query(graph, shuffled);
      expect(sorted(nested)).toEqual(expected);
      expect(
        sorted(await Readable.from(db.stream(graph, `${JOIN} order by s.region, s.shop_no`)).toArray()),
      ).toEqual(expected);
      for (const target of [graph, nest(Shop, children)])
        expect(mapRows(target, toTable(target, nested))).toEqual(nested);
    };
    await fc.assert(fc.asyncProperty(someShops, fc.integer({ min: 1, max: 6 }), check), {
      seed: 16,
      numRuns: 20,
    });
  });

  test("one counts outermost objects, a stream needs them adjacent, and an aggregate fills a relation", async () => {
    const { db } = await databases.open(`${ddl};
      insert into shop values ('a', 1, null), ('a', 2, null);
      insert into note values ('x', 'a', 1), ('y', 'a', 2), ('z', 'a', 1)`);
    const shop = await db.one(graph, `${JOIN} where s.shop_no = 1 order by n.body`);
    expect(shop.notes.map(({ body }) => body)).toEqual(["x", "z"]);
    expect(await db.maybeOne(graph, `${JOIN} where s.shop_no = 3`)).toBeNull();
    expect((await rejectionOf(db.one(graph, JOIN))).message).toContain(
      "Expected one object, got 2 in 3 rows",
    );
    const returned = await rejectionOf(Readable.from(db.stream(graph, `${JOIN} order by n.body`)).toArray());
    expect(returned.issues).toMatchObject([{ row: 2, column: "region" }]);

    const [list, object] = {
      sqlite: ["json_group_array", "json_object"],
      postgres: ["json_agg", "json_build_object"],
      mysql: ["json_arrayagg", "json_object"],
    }[databases.dialect];
    const notes = `select ${list}(${object}('body', body, 'region', region, 'shop_no', shop_no)) from note`;
    const aggregated = await db.one(
      Shop,
      `select s.*, (${notes} where shop_no = 1) as notes from shop s where shop_no = 1`,
    );
    expect(sorted(aggregated.notes)).toEqual(sorted(shop.notes));
  });
});
