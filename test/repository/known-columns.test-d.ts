import {
  belongsTo,
  column,
  type Database,
  entityClass,
  hasMany,
  type KeyOf,
  type NewRow,
  op,
  relation,
  sql,
  t,
} from "rowcast";
import { expectTypeOf } from "vitest";

class Place extends entityClass({ columns: { city: t.text(), street: t.text().nullable() } }) {}

class Film extends entityClass({
  columns: {
    id: t.int().key().generated(),
    title: t.text(255),
    rating: t.enum(["G", "PG"]).sqlDefault("'G'"),
    note: t.text().nullable(),
    stock: t.int().default(0),
    price: t.decimal(6, 2).default("1"),
    shot: t.embedded(Place).nullable(),
    version: t.int().version(),
    created: t.datetime().createdAt(),
    updated: t.datetime().updatedAt(),
    deleted: t.datetime().deletedAt(),
    shop: t.int().tenant().named("shop_id"),
  },
}) {
  @relation(hasMany(() => Rental, "filmId")) rentals?: Rental[];
  get shouted(): string {
    return this.title.toUpperCase();
  }
  get latest(): Rental | undefined {
    return this.rentals?.at(-1);
  }
  play(): void {}
}

class Rental extends entityClass({
  columns: { filmId: t.int().key(), day: t.date().key(), extra: t.json() },
  relations: { film: belongsTo(() => Film, "filmId") },
}) {}

class Sequel extends Film {
  @column(t.int()) part!: number;
}

declare const db: Database;
declare const search: string | undefined;
declare const rating: "G" | undefined;
declare const flag: boolean;
const films = db.repository(Film);
const rentals = db.repository(Rental);

expectTypeOf<KeyOf<Film>>().toEqualTypeOf<number>();
expectTypeOf<KeyOf<Rental>>().toEqualTypeOf<{ filmId: number; day: string }>();
expectTypeOf<NewRow<Rental>>().toEqualTypeOf<{ filmId: number; day: string; extra: unknown }>();
expectTypeOf<NewRow<Place>>().toEqualTypeOf<{ city: string; street?: string | null }>();

expectTypeOf(await films.insert({ title: "Up" })).toEqualTypeOf<Film>();
await films.insert({ title: "Up", shot: { city: "Oslo" } });
await films.insert(new Film());
await db.repository(Sequel).insert({ title: "Up", part: 2 });
// @ts-expect-error the title is needed
await films.insert({});
// @ts-expect-error in an upsert too
await films.upsertMany([{ id: 1 }]);
// @ts-expect-error an embedded object's column is needed
await films.insert({ title: "Up", shot: {} });
// @ts-expect-error a relation
await films.insert({ title: "Up", rentals: [] });
// @ts-expect-error a getter
await films.update(1, { shouted: "UP" });
// @ts-expect-error a method
await films.update(1, { play() {} });
// @ts-expect-error not the key's type
await films.get("abc");
// @ts-expect-error half a key
await rentals.delete({ filmId: 1 });
// @ts-expect-error not the key's type
await films.restore("1");
expectTypeOf(await films.purge(1)).toBeBoolean();

// @ts-expect-error a relation
await films.find({ select: ["rentals"] });
// @ts-expect-error a getter
await films.find({ select: ["shouted"] });
// @ts-expect-error a getter
await films.find({ orderBy: { shouted: "asc" } });
// @ts-expect-error a getter
await films.find({ where: { id: 1, shouted: "UP" } });
// @ts-expect-error a getter that gives an entity
await films.find({ include: { latest: true } });
// @ts-expect-error an embedded object
await films.find({ include: { shot: true } });
// @ts-expect-error a relation has no direction of its own
await rentals.find({ orderBy: { film: "asc" } });
// @ts-expect-error a to-many relation
await films.find({ orderBy: { rentals: { day: "asc" } } });

await rentals.find({
  where: { film: { title: "Up", rentals: op.none() } },
  orderBy: { film: { title: "asc" } },
});
await rentals.find({ where: { film: null }, orderBy: [sql`random()`, { day: "asc" }] });
await rentals.count({ film: op.or(null, { shot: { city: op.like("O%", { ignoreCase: true }) } }) });
await films.find({ where: { rentals: op.some({ day: op.gt("2024"), film: { rating: "G" } }) } });
await films.count(op.or({ rentals: op.not(op.every({ filmId: 1 })) }, { rentals: op.some(sql`1 = 1`) }));
// @ts-expect-error a to-many relation needs some, none or every
await films.count({ rentals: { day: "2024" } });
// @ts-expect-error a value of the wrong type
await films.count({ rentals: op.some({ day: 1 }) });
// @ts-expect-error an unknown property beside a known one
await films.find({ where: { rentals: op.some({ day: "2024", dya: 1 }) } });
// @ts-expect-error not a relation
await films.count({ title: op.some() });

await films.find({
  where: {
    rating: op.ifDefined(rating),
    title: op.ifDefined(search, op.contains),
    note: op.ifDefined(search, (text) => op.startsWith(text, { ignoreCase: true })),
    rentals: op.ifDefined(search, (day) => op.some({ day })),
  },
});
await rentals.find({
  where: { day: op.ifDefined(search, op.gte), film: op.ifDefined(search, (title) => ({ title })) },
});
// @ts-expect-error a value of the wrong type
await films.count({ stock: op.ifDefined(search) });
// @ts-expect-error a test of the wrong type
await films.count({ stock: op.ifDefined(search, op.contains) });

await films.update(1, { stock: op.increment(-1), price: op.increment("0.10"), title: sql`upper(title)` });
await films.updateMany([{ id: 1, stock: 2 }], { withDeleted: true });
// @ts-expect-error each row needs its key
await films.updateMany([{ stock: 2 }]);
// @ts-expect-error text is no number
await films.update(1, { title: op.increment(1) });
// @ts-expect-error nothing is stored yet
await films.insert({ title: "Up", stock: op.increment(1) });
// @ts-expect-error a fragment is for a patch
await films.insert({ title: sql`'Up'` });

expectTypeOf(await films.insertMany([{ title: "Up" }])).toEqualTypeOf<number>();
expectTypeOf(await films.insertMany([], { skipDuplicates: true })).toEqualTypeOf<number>();
expectTypeOf(await films.insertMany([], { returning: true })).toEqualTypeOf<Film[]>();
expectTypeOf(await films.insertMany([], { returning: flag })).toEqualTypeOf<number | Film[]>();
// @ts-expect-error an unknown option
await films.insertMany([], { returning: true, skipDupes: true });

expectTypeOf((await films.page({ limit: 1, total: true })).total).toEqualTypeOf<number>();
// @ts-expect-error it was not asked for
(await films.page({ limit: 1 })).total;
// @ts-expect-error a keyset is made of the entity's own columns
await rentals.page({ limit: 1, orderBy: { film: { title: "asc" } } });
// @ts-expect-error nor of a fragment
await rentals.page({ limit: 1, orderBy: sql`1` });

const film = await films.get(1, {
  withDeleted: true,
  include: { rentals: { limit: 3, withDeleted: false } },
});
expectTypeOf(film!.rentals).toExtend<Rental[]>();
expectTypeOf(await films.find({ select: ["id", "note"] })).toEqualTypeOf<
  { id: number; note: string | null }[]
>();
