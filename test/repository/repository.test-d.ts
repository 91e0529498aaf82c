import { belongsTo, column, type Database, hasMany, op, Repository, relation, sql, t } from "rowcast";
import { expectTypeOf } from "vitest";

class Artist {
  @column(t.int().key()) id!: number;
  @column(t.enum(["solo", "band"])) kind!: "solo" | "band";
  @column(t.text().nullable()) name!: string | null;
  @column(t.embedded({ city: t.text() }).nullable()) home!: { city: string } | null;
  @relation(hasMany(() => Album, "artistId")) albums?: Album[];
  shout(): string {
    return "";
  }
}

class Album {
  @column(t.int().key()) id!: number;
  @column(t.int()) artistId!: number;
  @column(t.datetime()) released!: Date;
  @relation(belongsTo(() => Artist, "artistId")) artist?: Artist | null;
}

declare const db: Database;
const artists = db.repository(Artist);

expectTypeOf(await artists.get(1)).toEqualTypeOf<Artist | null>();
expectTypeOf(await artists.find()).toEqualTypeOf<Artist[]>();
expectTypeOf(
  await artists.find({ where: { name: null, id: op.gt(1) }, orderBy: { home: { city: "asc" } } }),
).toEqualTypeOf<Artist[]>();
expectTypeOf(await artists.findOne({ where: { id: 1 }, select: ["id", "name"] })).toEqualTypeOf<Pick<
  Artist,
  "id" | "name"
> | null>();
expectTypeOf((await artists.page({ limit: 1 })).next).toEqualTypeOf<string | null>();
expectTypeOf(await artists.insert({ kind: "solo", name: undefined })).toEqualTypeOf<Artist>();
expectTypeOf(await db.one(t.int().nullable(), "select :a", { a: 1 })).toEqualTypeOf<number | null>();
expectTypeOf(await db.query({ n: t.int() }, sql`select 1`, { extra: "error" })).toEqualTypeOf<
  { n: number }[]
>();
expectTypeOf(
  await db.transaction(async (tx) => tx.maybeOne(Album, "select 1")),
).toEqualTypeOf<Album | null>();

const [loaded] = await artists.find({
  include: { albums: { where: { released: op.lt(new Date()) }, include: { artist: true } } },
});
expectTypeOf(loaded!.albums[0]!.artist).toEqualTypeOf<Artist | null>();
expectTypeOf(loaded!.albums.map(({ artist }) => artist)).toEqualTypeOf<(Artist | null)[]>();
const [narrowed] = await artists.find({ include: { albums: { select: ["id"] } } });
// @ts-expect-error a property that was not selected
narrowed!.albums[0]!.released;
expectTypeOf(narrowed!.shout()).toBeString();

await artists.count(
  op.or({ kind: op.in(["solo"]) }, op.not({ name: op.or(null, op.contains("a")) }), sql`1 = 1`),
);
await artists.count({ home: { city: op.startsWith("O") }, name: op.ne(null), id: op.between(1, 2) });

// @ts-expect-error an unknown property beside a known one
await artists.find({ where: { id: 1, nmae: "x" } });
// @ts-expect-error an unknown property in a combination
await artists.count(op.or({ id: 1 }, { nmae: "x" }));
// @ts-expect-error a value of the wrong type
await artists.find({ where: { id: op.gt("1") } });
// @ts-expect-error not a member
await artists.count({ kind: "trio" });
// @ts-expect-error a text operator on a number
await artists.count({ id: op.contains("1") });
// @ts-expect-error a look-alike is not an operator
await artists.count({ name: { ne: null } });
// @ts-expect-error a method is not data
await artists.find({ select: ["shout"] });
// @ts-expect-error an unknown direction
await artists.find({ orderBy: { id: "up" } });
// @ts-expect-error an unknown sort name
await artists.find({ orderBy: { id: "asc", nmae: "asc" } });
// @ts-expect-error not a relation
await artists.find({ include: { name: true } });
// @ts-expect-error an unknown option
await artists.find({ limit: 1, ofset: 2 });
// @ts-expect-error a value of the wrong type
await artists.update(1, { name: 5 });
// @ts-expect-error the value does not fit the type
sql.value("1", t.int());

export class Artists extends Repository<Artist> {
  constructor(database: Database) {
    super(database, Artist);
  }
  async named(name: string): Promise<Artist[]> {
    await this.db.transaction(() => this.db.repository(Album).count());
    return this.find({ where: { name } });
  }
}

export function firstPage<T extends object>(repository: Repository<T>): Promise<T[]> {
  return repository.find();
}
