import { belongsTo, column, entity, hasMany, manyToMany, t } from "rowcast";
import { checkSchema, planSchema } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { entityOf, id, messagesOf, migrate, serial } from "./planning.ts";

const MUSIC = `create table artist (id {serial}, name varchar(40) not null);
  create unique index one_name on artist (name);
  create table album (
    id integer primary key, title varchar(80) not null, price numeric(10,2), artist_id integer not null, producer_id integer,
    foreign key (artist_id) references artist (id) on delete cascade);
  create index by_title on album (title);`;

const Artist = entityOf("Artist", { id: serial, name: t.text(40).unique() });
const ALBUM = {
  id,
  title: t.text(80).index(),
  price: t.decimal(10, 2).nullable(),
  artistId: t.int().references(() => Artist, { onDelete: "cascade" }),
  producerId: t.int().nullable(),
};
const albumWith = (columns = {}, options = {}) => entityOf("Album", { ...ALBUM, ...columns }, options);
const albumWithout = (name: string) =>
  entityOf("Album", Object.fromEntries(Object.entries(ALBUM).filter(([each]) => each !== name)));

// biome-ignore format: a table
const DRIFT = [
  ["a missing column", albumWith({ releasedOn: t.date() }), "column", ["released_on"], "The column album.released_on, for Album.releasedOn, is missing."],
  ["another type", albumWith({ producerId: t.date().nullable() }), "type", ["producer_id"], /^The column album.producer_id is int\S*, but Album.producerId is t.date\(\).$/i],
  ["another length", albumWith({ title: t.text(90).index() }), "type", ["title"], /\(80\), but Album.title is t.text\(90\).$/],
  ["another scale", albumWith({ price: t.decimal(10, 3).nullable() }), "type", ["price"], /\(10,2\), but Album.price is t.decimal\(10, 3\).$/],
  ["a nullable property", albumWith({ title: t.text(80).index().nullable() }), "nullability", ["title"], "The column album.title is NOT NULL, but Album.title may be null."],
  ["a required property", albumWith({ price: t.decimal(10, 2) }), "nullability", ["price"], "The column album.price allows NULL, but Album.price is not nullable."],
  ["a required column without a property", albumWithout("title"), "nullability", ["title"], "The column album.title has no property, and is NOT NULL without a default, so no entity can be inserted."],
  ["another key", albumWith({ title: t.text(80).key() }), "key", ["id", "title"], "The table album has the primary key (id), but its entity's key is (id, title)."],
  ["a missing index", albumWith({ price: t.decimal(10, 2).nullable().index() }), "index", ["price"], "The table album has no index on (price), but Album.price is .index()."],
  ["an index that is not unique", albumWith({ title: t.text(80).unique() }), "index", ["title"], "The table album has no unique index on (title), but Album.title is .unique()."],
  ["a missing foreign key", albumWith({ producerId: t.int().nullable().references(() => Artist) }), "foreignKey", ["producer_id"], "The foreign key from album (producer_id) to artist, for Album.producerId, is missing."],
  ["a relation without its foreign key", albumWith({}, { relations: { producer: belongsTo(() => Artist, "producerId") } }), "foreignKey", ["producer_id"], "The foreign key from album (producer_id) to artist, for Album.producer, is missing."],
  ["another action on delete", albumWith({ artistId: t.int().references(() => Artist, { onDelete: "restrict" }) }), "foreignKey", ["artist_id"], 'The foreign key from album (artist_id) to artist has ON DELETE CASCADE, but Album.artistId says "restrict".'],
];

// biome-ignore format: a table
const ONLY_IN_THE_DATABASE = [
  ["a table", [Artist], "The table album has no entity."],
  ["a column", [Artist, albumWithout("price")], "The column album.price has no property."],
  ["an index", [Artist, albumWith({ title: t.text(80) })], "The index by_title on album (title) is not declared."],
  ["a length", [Artist, albumWith({ title: t.text().index() })], /\(80\), a limit that Album.title does not declare.$/],
  ["a cascade", [Artist, albumWith({ artistId: t.int().references(() => Artist) })], /has ON DELETE CASCADE, which Album.artistId does not declare.$/],
];

const worded = (message) => (typeof message === "string" ? message : expect.stringMatching(message));

onEachDatabase((databases) => {
  test("entities that describe their tables have no difference, in whatever spelling of the names", async () => {
    const { db } = await databases.open(MUSIC);
    expect(await checkSchema(db, [Artist, albumWith()], { strict: true })).toEqual([]);
    const Record = entityOf("Record", { ID: id, name: t.text().alias("Title") }, { table: "ALBUM" });
    expect(await checkSchema(db, [Record, albumWith()])).toEqual([]);
  });

  test.each(DRIFT)("%s is one difference, which a plan removes", async (_, Album, kind, columns, message) => {
    const { db } = await databases.open(MUSIC);
    expect(await checkSchema(db, [Artist, Album])).toEqual([
      { kind, table: "album", columns, message: worded(message) },
    ]);
    await (await migrate(db, [Artist, Album])).revert();
  });

  test.each(ONLY_IN_THE_DATABASE)(
    "%s that only the database has differs only under strict",
    async (_, entities, message) => {
      const { db } = await databases.open(MUSIC);
      expect(await messagesOf(db, entities)).toEqual([]);
      expect((await planSchema(db, entities)).up).toEqual([]);
      expect(await messagesOf(db, entities, { strict: true })).toEqual([worded(message)]);
      await (await migrate(db, entities, { drop: true })).revert();
    },
  );

  test("a missing table is one difference, and so is a missing link table", async () => {
    const { db } = await databases.open(MUSIC);
    const artists = manyToMany(() => Artist, { through: "fan_artist", from: "fan_id", to: "artist_id" });
    const Fan = entityOf("MusicFan", { id, name: t.text().unique() }, { relations: { artists } });
    expect(await checkSchema(db, [Fan])).toEqual([
      {
        kind: "table",
        table: "fan_artist",
        columns: [],
        message: "The table fan_artist, for MusicFan.artists, is missing.",
      },
      {
        kind: "table",
        table: "music_fan",
        columns: [],
        message: "The table music_fan, for MusicFan, is missing.",
      },
    ]);
  });

  test("a generated property needs a column that supplies its value", async () => {
    const { db } = await databases.open(
      "create table note (id int not null primary key); insert into note values (41)",
    );
    const Note = entityOf("Note", { id: serial });
    expect(await messagesOf(db, [Note])).toEqual([
      "The database gives note.id no value, but Note.id is .generated().",
    ]);
    const { revert } = await migrate(db, [Note]);
    expect(await db.repository(Note).insert({})).toEqual({ id: 42 });
    await revert();
  });

  test("a view is checked for its columns and never changed, and an optional property needs no column", async () => {
    const { db } = await databases.open(`${MUSIC} create view titles as select id, title from album`);
    const Titles = entityOf("Titles", {
      id,
      title: t.text().unique(),
      year: t.int(),
      rank: t.int().optional(),
    });
    expect(await messagesOf(db, [Titles])).toEqual(["The column titles.year, for Titles.year, is missing."]);
    const { up, notes } = await planSchema(db, [Titles]);
    expect(up).toEqual([]);
    expect(notes).toContain("titles is not an ordinary table, so add its column year yourself.");
  });

  test("hasMany asks for no foreign key, and a class that is only referenced is not checked", async () => {
    const { db } = await databases.open(MUSIC);
    const Album = albumWith({ missing: t.int() });
    const relations = { produced: hasMany(() => Album, "producerId") };
    expect(await messagesOf(db, [entityOf("Artist", { id, name: t.text() }, { relations })])).toEqual([]);
  });

  test("a module's base and embedded classes have no table", async () => {
    class Named {
      @column(t.text(40)) name!: string;
    }
    class Cover {
      @column(t.text()) url!: string;
    }
    @entity({ table: "artist" })
    class Painter extends Named {
      @column(id) id!: number;
      @column(t.embedded(Cover).nullable()) cover!: Cover | null;
    }
    const { db } = await databases.open(MUSIC);
    expect(await messagesOf(db, [Named, Cover, Painter])).toEqual([
      "The column artist.cover_url, for Painter.cover.url, is missing.",
    ]);
  });

  test.each([
    [[], "got an empty one"],
    [Artist, "needs an array of entity classes"],
    [[Artist, "Album"], "in it"],
    [[class Empty {}], "Empty has no columns"],
    [
      [albumWith({ artistId: t.int().references(() => Artist, { onDelete: "set null" }) })],
      "must be .nullable()",
    ],
    [
      [entityOf("A", { id, x: t.int() }), entityOf("B", { id, x: t.date() }, { table: "a" })],
      "No one type suits the column a.x",
    ],
  ])("entities that cannot be compared are refused: %#", async (entities, message) => {
    const { db } = await databases.open(MUSIC);
    expect((await rejectionOf(checkSchema(db, entities))).message).toContain(message);
  });
});
