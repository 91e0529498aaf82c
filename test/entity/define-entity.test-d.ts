// biome-ignore-all lint/correctness/noUnusedVariables: the declarations are the test
// biome-ignore-all lint/correctness/noUnusedPrivateClassMembers: likewise
import { belongsTo, column, defineEntity, hasMany, mapRows, t } from "rowcast";
import { expectTypeOf } from "vitest";

class Artist {
  id = 0;
  name: string | null = null;
  albums?: Album[];
  private secret = "";
}
class Album {
  artistId = 0;
  artist?: Artist;
}
class Money {
  constructor(readonly amount: string) {}
}

expectTypeOf(
  defineEntity(Artist, {
    table: "Artist",
    columns: { id: t.int().key(), name: t.text().nullable(), secret: t.text() },
    relations: { albums: hasMany(() => Album, "artistId") },
  }),
).toEqualTypeOf<typeof Artist>();
defineEntity(Album, { relations: { artist: belongsTo(() => Artist, "artistId") } });
defineEntity(Money, { columns: { amount: t.decimal() }, construct: (values) => new Money(values.amount) });

const Genre = defineEntity(
  class {
    name = "";
  },
  { columns: { name: t.text() } },
);
expectTypeOf(mapRows(Genre, [])[0]!.name).toEqualTypeOf<string>();

// @ts-expect-error null does not fit
defineEntity(Artist, { columns: { id: t.int().nullable() } });
// @ts-expect-error a column is a column type
defineEntity(Artist, { columns: { id: "int" } });
// @ts-expect-error belongsTo gives one album
defineEntity(Artist, { relations: { albums: belongsTo(() => Album, "id") } });
// @ts-expect-error construct gives the class
defineEntity(Money, { construct: () => ({ value: 1 }) });
// @ts-expect-error there is no such option
defineEntity(Money, { colums: {} });

class Vault {
  @column(t.int()) #pin = 0;
  // @ts-expect-error standard decorators check private fields too
  @column(t.text()) #code = 0;
  // @ts-expect-error standard decorators check private fields too
  @column(t.text()) private count = 0;
}
