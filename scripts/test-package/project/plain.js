import { defineEntity, hasMany, t } from "rowcast";
import { exercise } from "./out/exercise.js";

class Stored {}
defineEntity(Stored, { columns: { id: t.int().key().generated().optional() } });

class Track extends Stored {}
defineEntity(Track, {
  table: "track",
  columns: {
    albumId: t.int(),
    name: t.text().alias("Title"),
    unitPrice: t.decimal(10, 2),
    bytes: t.bigint().nullable(),
  },
});

class Album extends Stored {}
defineEntity(Album, {
  table: "album",
  columns: { releasedAt: t.datetime() },
  relations: { tracks: hasMany(() => Track, "albumId") },
});

console.log(await exercise({ Album, Track }));
