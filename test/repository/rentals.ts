import { belongsTo, defineEntity, hasMany, hasOne, manyToMany, t } from "rowcast";

export class Film {}
export class Rental {}
export class Language {}
export class Actor {}
export class Note {}

defineEntity(Language, {
  table: "lang",
  columns: { id: t.int().key(), name: t.text(), parentId: t.int().nullable() },
  relations: { parent: belongsTo(() => Language, "parentId"), films: hasMany(() => Film, "langId") },
});
defineEntity(Actor, { table: "actor", columns: { id: t.int().key(), name: t.text() } });
defineEntity(Film, {
  table: "film",
  columns: {
    id: t.int().key().generated(),
    title: t.text(),
    langId: t.int().nullable(),
    stock: t.int().default(0),
    price: t.decimal(12, 2).default("0"),
    createdAt: t.datetime().createdAt(),
    updatedAt: t.timestamp().updatedAt(),
    deletedAt: t.datetime().deletedAt(),
  },
  relations: {
    language: belongsTo(() => Language, "langId"),
    rentals: hasMany(() => Rental, "filmId"),
    lastRental: hasOne(() => Rental, "filmId"),
    actors: manyToMany(() => Actor, { through: "film_actor", from: "film_id", to: "actor_id" }),
  },
});
defineEntity(Rental, {
  table: "rental",
  columns: { id: t.int().key(), filmId: t.int(), days: t.int().nullable(), version: t.int().version() },
  relations: { film: belongsTo(() => Film, "filmId") },
});
defineEntity(Note, {
  table: "note",
  columns: { id: t.int().key(), shop: t.text().tenant(), body: t.text() },
});

export function rentalTables(dialect: string): string {
  const seconds = { sqlite: "text", postgres: "timestamptz(0)", mysql: "datetime" }[dialect];
  return `create table lang (id integer primary key, name varchar(20) not null, parent_id integer);
    create table actor (id integer primary key, name varchar(20) not null);
    create table film (id {serial}, title varchar(40) not null unique, lang_id integer, stock integer not null check (stock >= 0),
      price decimal(12, 2) not null, created_at ${seconds} not null, updated_at {instant} not null, deleted_at ${seconds} null);
    create table film_actor (film_id integer, actor_id integer, primary key (film_id, actor_id));
    create table rental (id integer primary key, film_id integer not null, days integer, version integer not null);
    create index rental_film on rental (film_id);
    create table note (id integer primary key, shop varchar(9) not null, body varchar(20) not null);
    insert into lang values (1, 'Latin', null), (2, 'French', 1);
    insert into actor values (1, 'A'), (2, 'B');
    insert into film_actor values (1, 1), (1, 2), (2, 2);
    insert into rental values (1, 1, 3, 1), (2, 1, 9, 1), (3, 1, 5, 1), (4, 2, null, 1)`;
}

export const FILMS = [
  { title: "Été", langId: 2, stock: 20, price: "0.10" },
  { title: "ete [50%]", langId: 1 },
  { title: "Ωμέγας", langId: null },
];
