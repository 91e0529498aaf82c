// Chinook's artists, albums and tracks from one join: a prepared statement, rows as arrays, and a loop with Maps.
import type { Chinook } from "../workloads/chinook.ts";
import type { Item } from "../workloads/workload.ts";
import type { Address } from "./contender.ts";
import { mysqlPool, postgresPool } from "./pools.ts";
import { instanceMapper } from "./written-out.ts";

interface Reader<T> {
  read(): Promise<T[]>;
  close(): Promise<void>;
}

function openRows(address: Address, sql: string): Reader<unknown[]> {
  if (address.dialect === "sqlite") {
    const statement = address.handle.prepare<[], unknown[]>(sql).raw();
    return { read: async () => statement.all(), close: async () => {} };
  }
  if (address.dialect === "postgres") {
    const pool = postgresPool(address.url);
    const read = async () => (await pool.query({ name: "join", text: sql, rowMode: "array" })).rows;
    return { read, close: () => pool.end() };
  }
  const pool = mysqlPool(address.url).promise();
  const read = async () => (await pool.execute({ sql, rowsAsArray: true }))[0] as unknown[][];
  return { read, close: () => pool.end() };
}

export function openJoinByHand(address: Address, chinook: Chinook, sql: string): Reader<Item> {
  const albumAt = chinook.artists.fields.length;
  const trackAt = albumAt + chinook.albums.fields.length;
  const artistOf = instanceMapper(chinook.artists, address.dialect).one;
  const albumOf = instanceMapper(chinook.albums, address.dialect, albumAt).one;
  const trackOf = instanceMapper(chinook.tracks, address.dialect, trackAt).one;

  function fold(rows: unknown[][]): Item[] {
    const artists = new Map<unknown, Item>();
    const albums = new Map<unknown, Item>();
    for (const row of rows) {
      let artist = artists.get(row[0]);
      if (artist === undefined) {
        artist = artistOf(row) as Item;
        artist.albums = [];
        artists.set(row[0], artist);
      }
      if (row[albumAt] === null) continue;
      let album = albums.get(row[albumAt]);
      if (album === undefined) {
        album = albumOf(row) as Item;
        album.tracks = [];
        albums.set(row[albumAt], album);
        (artist.albums as unknown[]).push(album);
      }
      if (row[trackAt] !== null) (album.tracks as unknown[]).push(trackOf(row));
    }
    return [...artists.values()];
  }

  const { read, close } = openRows(address, sql);
  return { read: async () => fold(await read()), close };
}
