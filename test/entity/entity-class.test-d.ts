import {
  belongsTo,
  type ColumnType,
  type DataOf,
  entityClass,
  hasMany,
  manyToMany,
  mapRow,
  type Relation,
  relation,
  t,
} from "rowcast";
import { toPlain } from "rowcast/reflect";
import { expectTypeOf } from "vitest";

class Artist extends entityClass({
  columns: {
    id: t.bigint().key(),
    note: t.text().nullable(),
    extra: t.int().optional(),
    mentorId: t.bigint().references(() => Artist),
    bestId: t.int().references(() => Album),
  },
  relations: { albums: hasMany(() => Album, "artistId"), mentor: belongsTo(() => Artist, "mentorId") },
}) {}

class Album extends entityClass({
  columns: { id: t.int().key(), artistId: t.bigint().references(() => Artist) },
  relations: { artist: belongsTo(() => Artist, "artistId") },
}) {
  @relation(manyToMany(() => Tag, { through: "AlbumTag", from: "albumId", to: "tagId" })) tags?: Tag[];
}

class Tag extends entityClass({ columns: { name: t.text().key() } }) {
  @relation(manyToMany(() => Album, { through: "AlbumTag", from: "tagId", to: "albumId" })) albums?: Album[];
  // @ts-expect-error the relation does not fit the property
  @relation(belongsTo(() => Album, "name")) wrong?: Tag;
}

const artist = mapRow(Artist, {});
expectTypeOf(artist.albums).toEqualTypeOf<Album[] | undefined>();
expectTypeOf(artist.albums![0]!.artist).toEqualTypeOf<Artist | null | undefined>();
expectTypeOf(artist.note).toEqualTypeOf<string | null>();
expectTypeOf(artist.extra).toEqualTypeOf<number | undefined>();
expectTypeOf(toPlain(artist).id).toBeString();
expectTypeOf<keyof Album>().toEqualTypeOf<"id" | "artistId" | "artist" | "tags">();
expectTypeOf<keyof DataOf<Album>>().toEqualTypeOf<keyof Album>();
export const literal: Album = { id: 1, artistId: 1n };

expectTypeOf(belongsTo(() => Artist, "id")).toEqualTypeOf<Relation<Artist>>();
expectTypeOf(hasMany<Artist>(() => Artist, "id")).toEqualTypeOf<Relation<Artist[]>>();
// @ts-expect-error a class, where a function that gives it belongs
belongsTo(Artist, "id");

class Money extends entityClass({
  columns: { amount: t.decimal() },
  construct: (values): object => Object.freeze(Object.assign(new Money(), { amount: values.amount.trim() })),
}) {}

abstract class Pet extends entityClass({ discriminator: "kind", columns: { kind: t.text() } }) {
  static legs = 4;
  greet(): string {
    return this.kind;
  }
}
class Dog extends entityClass(Pet, { columns: { price: t.embedded(Money) } }) {
  override greet(): string {
    return super.greet() + this.price.amount + Dog.legs;
  }
}
expectTypeOf<Dog>().toExtend<Pet>();

// A column's traits are no part of what it can be assigned.
let column = t.int().key().generated();
column = t.int();
let bare = t.int();
bare = column;
expectTypeOf(bare).toExtend<ColumnType<number>>();

// @ts-expect-error an unknown option
entityClass({ tabel: "a", columns: { id: t.int() } });
// @ts-expect-error not a column type
entityClass({ columns: { id: Number } });
