import { type Dialect, fieldsOf, snakeCase, type Workload } from "./workload.ts";

export interface Chinook {
  readonly artists: Workload;
  readonly albums: Workload;
  readonly tracks: Workload;
}

export function chinookOn(dialect: Dialect): Chinook {
  const nameOf =
    dialect === "postgres" ? snakeCase : (name: string) => name[0]!.toUpperCase() + name.slice(1);
  const tracks: Workload = {
    table: nameOf("track"),
    fields: fieldsOf(
      {
        trackId: "int",
        name: "text",
        albumId: "int?",
        mediaTypeId: "int",
        genreId: "int?",
        composer: "text?",
        milliseconds: "int",
        bytes: "int?",
        unitPrice: "price",
      },
      nameOf,
    ),
  };
  const albums: Workload = {
    table: nameOf("album"),
    fields: fieldsOf({ albumId: "int", title: "text", artistId: "int" }, nameOf),
    children: { property: "tracks", workload: tracks },
  };
  const artists: Workload = {
    table: nameOf("artist"),
    fields: fieldsOf({ artistId: "int", name: "text?" }, nameOf),
    children: { property: "albums", workload: albums },
  };
  return { artists, albums, tracks };
}
