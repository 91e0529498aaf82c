import { type Mapped, nest, t } from "rowcast";
import { expectTypeOf } from "vitest";

class Artist {
  name = "";
}
class Album {
  title = "";
  artist?: Artist;
}
class Track {
  bytes = 0;
}

const artists = nest(Artist, { albums: [nest(Album, { tracks: [Track] })] }, { on: ["AlbumId", "TrackId"] });
expectTypeOf<Mapped<typeof artists>>().toEqualTypeOf<Artist & { albums: (Album & { tracks: Track[] })[] }>();

const albums = nest(Album, { artist: Artist, tags: [t.text()], label: { id: t.int() } });
expectTypeOf<Mapped<typeof albums>["artist"]>().toEqualTypeOf<Artist | null>();
expectTypeOf<Mapped<typeof albums>["tags"]>().toEqualTypeOf<string[]>();
expectTypeOf<Mapped<typeof albums>["label"]>().toEqualTypeOf<{ id: number } | null>();

// @ts-expect-error A list holds one target.
nest(Artist, { albums: [Album, Track] });
