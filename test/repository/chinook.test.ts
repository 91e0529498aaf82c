import { belongsTo, defineEntity, hasMany, manyToMany, t } from "rowcast";
import { describe, expect, test } from "vitest";
import { onEachDatabase, TestDatabases } from "../support/databases.ts";
import { withoutSamples } from "../support/samples.ts";

const table = (name, definition) => defineEntity({ [name]: class {} }[name], definition);
const key = t.int().key();
const money = t.decimal(10, 2);
const maybe = (...names) => Object.fromEntries(names.map((name) => [name, t.text().nullable()]));
// PostgreSQL's script drops the space that ends "Edinburgh " in the other two.
const city = t.text().trim().nullable();
const place = { city, ...maybe("address", "state", "country", "postalCode") };
const person = { firstName: t.text(), lastName: t.text(), ...place, ...maybe("phone", "fax", "email") };

const Track = table("Track", {
  columns: {
    trackId: key,
    name: t.text(200),
    albumId: t.int(),
    mediaTypeId: t.int(),
    genreId: t.int(),
    ...maybe("composer"),
    milliseconds: t.int(),
    bytes: t.int(),
    unitPrice: money,
  },
});
const Album = table("Album", {
  columns: { albumId: key, title: t.text(), artistId: t.int() },
  relations: { tracks: hasMany(() => Track, "albumId") },
});
const Artist = table("Artist", {
  columns: { artistId: key, name: t.text() },
  relations: { albums: hasMany(() => Album, "artistId") },
});
const Employee = table("Employee", {
  columns: {
    employeeId: key,
    ...person,
    title: t.text(),
    reportsTo: t.int().nullable(),
    birthDate: t.date(),
    hireDate: t.datetime(),
  },
  relations: { manager: belongsTo(() => Employee, "reportsTo") },
});
const Invoice = table("Invoice", {
  columns: {
    invoiceId: key,
    customerId: t.int(),
    invoiceDate: t.datetime(),
    billing: t.embedded(place),
    total: money,
  },
});
const Playlist = table("Playlist", {
  columns: { playlistId: key, name: t.text() },
  relations: {
    tracks: manyToMany(() => Track, { through: "PlaylistTrack", from: "PlaylistId", to: "TrackId" }),
  },
});
const COUNTS = new Map([
  [Album, 347],
  [Artist, 275],
  [
    table("Customer", {
      columns: { customerId: key, ...person, ...maybe("company"), supportRepId: t.int() },
    }),
    59,
  ],
  [Employee, 8],
  [table("Genre", { columns: { genreId: key, name: t.text() } }), 25],
  [Invoice, 412],
  [
    table("InvoiceLine", {
      columns: {
        invoiceLineId: key,
        invoiceId: t.int(),
        trackId: t.int(),
        unitPrice: money,
        quantity: t.int(),
      },
    }),
    2240,
  ],
  [table("MediaType", { columns: { mediaTypeId: key, name: t.text() } }), 5],
  [Playlist, 18],
  [table("PlaylistTrack", { columns: { playlistId: key, trackId: key } }), 8715],
  [Track, 3503],
]);

const open = async (databases) => databases.connect(await databases.chinookUrl());
const everyRow = async (db, entity) => (await db.repository(entity).page({ limit: 10_000 })).items;
const sum = (numbers) => numbers.reduce((total, n) => total + n, 0);

describe.skipIf(withoutSamples("Chinook"))("Chinook", () => {
  onEachDatabase((databases) => {
    test("one set of classes gives the objects that SQLite's tables map to, every column included", async () => {
      const [db, reference] = [await open(databases), await open(new TestDatabases("sqlite"))];
      for (const [entity, count] of COUNTS) {
        const expected = await reference.query(entity, `select * from ${entity.name} order by 1, 2`, [], {
          extra: "error",
        });
        expect(expected).toHaveLength(count);
        expect(await everyRow(db, entity)).toStrictEqual(expected);
      }
    });

    test("the known figures hold", async () => {
      const db = await open(databases);
      const tracks = await everyRow(db, Track);
      expect(sum(tracks.map(({ milliseconds }) => milliseconds))).toBe(1378778040);
      expect(await db.repository(Track).count({ composer: null })).toBe(977);
      expect(
        await db.one(
          money,
          `select sum(Total) from ${databases.dialect === "postgres" ? "invoice" : "Invoice"}`,
        ),
      ).toBe("2328.60");
      expect(
        (await db.repository(Invoice).findOne({ where: { invoiceDate: new Date("2021-01-01T00:00:00Z") } }))
          .invoiceId,
      ).toBe(1);

      const artists = await db
        .repository(Artist)
        .find({ include: { albums: { include: { tracks: true } } } });
      expect(artists.filter(({ albums }) => albums.length === 0)).toHaveLength(71);
      expect(artists.flatMap(({ albums }) => albums.flatMap((album) => album.tracks))).toHaveLength(3503);
      const playlists = await db.repository(Playlist).find({ include: { tracks: true } });
      expect(sum(playlists.map((playlist) => playlist.tracks.length))).toBe(8715);
      expect((await db.repository(Employee).get(2, { include: { manager: true } })).manager.employeeId).toBe(
        1,
      );
    });
  });
});
