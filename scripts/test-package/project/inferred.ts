// A project that emits declarations must be able to name the type of whatever it exports.
import {
  column,
  type Database,
  DataTable,
  fromRow,
  hasMany,
  op,
  Repository,
  split,
  sql,
  t,
  tryMapRows,
} from "rowcast";
import { readRows } from "rowcast/files";
import { Migrator } from "rowcast/migrations";
import { blank, diff, findType, getPath, toPlain, typeOf } from "rowcast/reflect";
import { inspect, planSchema } from "rowcast/schema";
import { toZod } from "rowcast/zod";
import { Album, Track } from "./entities.js";

export const shape = { id: t.int(), tags: t.list(t.text()).optional(), track: t.embedded(Track) };
export const filters = [op.gt(1), op.or({ name: "a" }, { bytes: op.ne(null) }), sql`1 = 1`] as const;
export const targets = [split([Album, Track], { on: "albumId" }), fromRow((row) => row.get(0))] as const;
export const declarers = () => [column(t.int().key()), hasMany(() => Track, "albumId")] as const;
export const schemas = [
  toZod(Track),
  toZod(Track, { for: "insert", optional: ["id"] }),
  toZod(shape),
] as const;
export const mapped = () => [tryMapRows(shape, new DataTable(["id"])), readRows(shape, "a.csv")] as const;
export const reflected = (album: Album) =>
  [
    typeOf(album),
    findType("Album"),
    toPlain(album),
    blank(Album),
    diff(album, album),
    getPath(album, "tracks[0]"),
  ] as const;
export const surveyed = (db: Database) =>
  [db.dialect, inspect(db), planSchema(db, [Album]), new Migrator(db).status()] as const;

export class Albums extends Repository<Album> {
  withTracks() {
    return this.page({ limit: 10, include: { tracks: { select: ["name"] } } });
  }
  database() {
    return this.db;
  }
}

export class Base<T extends object> extends Repository<T> {
  all() {
    return this.find();
  }
  first(limit: number) {
    return this.page({ limit });
  }
}
