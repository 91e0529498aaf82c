// A user's project, as text. In it, `$[x]` stands for `${x}` and ´ for a backtick.

export const SCHEMA = `-- migrate:up
create table artist (id integer primary key not null, name varchar(50) not null);
create table album (id integer primary key not null, artist_id integer not null, title varchar(50) not null, note varchar(50));
`;

export function source(text: string): string {
  const closers: string[] = [];
  return text.replaceAll("´", "`").replace(/\$?\[|\]/g, (bracket) => {
    if (bracket === "]") return closers.pop();
    closers.push(bracket === "[" ? "]" : "}");
    return bracket === "[" ? "[" : "${";
  });
}

export const SHARED = {
  "tsconfig.json": '{ "compilerOptions": { /* comments are allowed */ "paths": { "@app/*": ["./src/*"] } } }',
  "migrations/001_create.sql": SCHEMA,
  "src/db.ts": source(`
import { connect } from "rowcast";
export * from "rowcast";
throw new Error("a scanned file was run");
export const db = await connect(process.env.URL);
export default db;
export async function open() { return connect(":memory:"); }
export type Db = Awaited<ReturnType<typeof open>>;
`),
  "src/entities/index.ts": 'export * from "./music.js";\nexport { default as Defaulted } from "./music";',
  "src/entities/music.ts": source(`
import { alias, column, defineEntity, entity, entityClass, hasMany, ignore, relation, t } from "rowcast";
import { IsString } from "class-validator";
import { z } from "zod";
const key = () => t.int().key().generated();
const Id = () => column(key());
@entity({ table: "artist" })
export class Artist {
  @Id() id!: number;
  @IsString() @column(t.text().validate(z.string().min(1))) name!: string;
  @relation(hasMany(() => Album, "artistId")) albums?: Album[];
}
export @entity({ table: "album", construct: (values) => process.exit(9) }) class Album {
  @column(key()) id!: number;
  @column(t.int().references(() => Artist)) artistId!: number;
  @column(t.text()) title!: string;
  @column(t.text().nullable().default(() => process.exit(9))) note!: string | null;
  constructor() { process.exit(9); }
}
export class Aliased { @alias("title") @column(t.text()) heading!: string; }
export class Inferred { @column() title!: string; }
export class Private { @column(t.text()) #title = ""; }
export class Short extends Album { @ignore() note = null; @ignore() artistId = 0; }
export class Defined { id!: number; title!: string; }
defineEntity(Defined, { table: "album", columns: { id: key(), title: t.text() } });
export class DefinedElsewhere {}
export const Assigned = defineEntity(class {}, { columns: { title: t.text() } });
const common = { id: key() };
export class Modern extends entityClass({ table: "album", columns: { ...common, title: t.text() } }) {}
export class Plain { id = 0; title = ""; }
function Titled(Base) { class Mixed extends Base { @column(t.text()) title!: string; } return Mixed; }
export class WithMixin extends Titled(Artist) {}
@entity({ discriminator: "name" }) export class Base { @column(t.text()) name!: string; }
export default class { @column(t.text()) title!: string; }
`),
  "src/entities/more.ts": source(`
import { column, defineEntity as define, entity, t } from "rowcast";
import { Base, DefinedElsewhere } from "./music.ts";
define(DefinedElsewhere, { columns: { title: t.text() } });
@entity({ variant: "a" }) class Variant extends Base { @column(t.int()) id!: number; }
`),
};

/** Every call here is right, and those that are marked read album.title, which the test then renames. */
export const RIGHT = {
  "src/receivers.ts": source(`
import * as rowcast from "rowcast";
import { type Database, Repository, sql as q, t } from "rowcast";
import pg from "pg";
import type { Kysely } from "kysely";
import type { FastifyInstance } from "fastify";
import main, { db, type Db, open } from "./db.js";
import { Album } from "@app/entities";
await db.query(Album, q´select id, artist_id, title, note from album´); // title
await db.one(t.text(), "select title from album where id = ?", [1]); // title
await db.maybeOne(t.text(), "select title from album where id in :ids and note = :note", { ids, note }); // title
await db.maybeOne(t.text(), "select title from album where id in :ids", request.query); // title
for await (const row of main.stream(t.text(), "select title from album")) {} // title
await db.table("select title from album"); // title
await db.tables(q´select id from album where id = $[1]; select title from album where id = $[2]´); // title
await db.queryMultiple([t.int(), { title: t.text() }], "select id from album; delete from artist; select title from album"); // title
await db.execute("update album set title = 'x'"); // title
await db.script("delete from artist; update album set title = 'x'"); // title
await db.transaction(async (tx) => tx.execute("update album set title = 'x'")); // title
await db.forTenant(1).connection((one) => one.transaction((inner) => inner?.table("select title from album"))); // title
await (await open()).table("select title from album"); // title
await (await rowcast.connect(url)).table("select title from album"); // title
await unknown.query(rowcast.t.text(), "select title from album"); // title
await unknown.execute(q´update album set title = $[title]´); // title
interface Context { readonly store: Db; pool: pg.Pool }
export function typed(a: Database | undefined, { store }: Context, context: Context, app: FastifyInstance, k: Kysely<object>) {
  a!.table("select title from album"); // title
  store.table("select title from album"); // title
  context.store.table("select title from album"); // title
  app.db.query(Album, "select id, artist_id, title, note from album"); // title
  context.pool.query("select title from nowhere");
  k.transaction().execute((tx) => tx.execute("select title from nowhere"));
}
class Albums extends Repository<Album> {
  titles() { return this.db.table("select title from album"); } // title
}
class Service {
  #own; private readonly from = q´from album´;
  constructor(@Inject("db") private readonly store: Database, other: rowcast.Database, private pool: pg.Pool) { this.#own = other; }
  a = () => this.store.table(q´select title $[this.from]´); // title
  b() { return this.#own.table("select title from album"); } // title
  c() { return this.pool.query("select title from nowhere", [1]); }
}
let late;
before(async () => { late = await open(); });
test(() => late.table("select title from album")); // title
{
  const db = new pg.Pool();
  const q = (await import("slonik")).sql;
  db.query("select title from nowhere");
  db.one(q´select title from nowhere´);
  (await db.connect()).execute("select title from nowhere");
  untyped.query("select title from nowhere", [1]);
  console.table(rows);
}
// rowcast-ignore: the table is made by another service
await db.table("select title from nowhere");
`),
  "src/common.cjs": source(`
const { connect, sql } = require("rowcast");
const { columns } = require("./columns.cjs");
connect(url).then((db) => db.table(sql´select $[columns] from album´)); // title
`),
  "src/columns.cjs": source(
    'const columns = require("rowcast").sql´id, title´;\nmodule.exports = { columns };',
  ),
  "src/view.tsx": source(`
import { db } from "./db";
export const View = async () => <ul>{await db.table("select title from album")}</ul>; // title
`),
  "src/fragments.ts": source(`
import { db, sql, t, type Fragment } from "./db";
const TABLE = "album";
const COLUMNS = ["id", "title"] as const;
const FROM = sql´from $[sql.id(TABLE)]´;
const ORDERS = { newest: sql´id desc´, name: sql´title´ };
enum Direction { Up = "asc", Down = "desc" }
const byId = (id: number): Fragment => sql´id = $[id]´;
function sorting(key: string) {
  switch (key) { case "a": return sql´id´; case "b": case "c": return sql´title´; default: throw new Error(key); }
}
export async function all(id: number, ids: number[], filter, order: "id" | "title", way: Direction, rows, key) {
  await db.table(sql´select title $[FROM] where $[byId(id)] limit $[filter.limit] offset $[filter.offset ?? 0]´); // title
  await db.table(´select $[COLUMNS.join(", ")] from $[TABLE]´ + " where id = 1"); // title
  await db.table(sql´select $[sql.join(COLUMNS.map((name) => sql.id(name)))] from album´); // title
  await db.table(sql´select title from album where id in $[ids] or id not in ($[sql.join(filter.ids)])´); // title
  await db.table(sql´select title from album where id between $[filter.a] and $[filter.b] and note = $[sql.value(key, t.json())]´); // title
  await db.table(sql´select id from album order by $[sql.id(order)] $[sql.raw(way)]´); // title
  await db.table(sql´select id from album order by $[ORDERS[key]]´); // title
  await db.table(sql´select id from album order by $[sorting(key)]´); // title
  await db.table(sql´select id from album $[filter.text ? sql´where title like $[filter.text]´ : sql´´]´); // title
  await db.execute(sql´insert into album (id, artist_id, title) values $[sql.join(rows.map((row) => sql´($[row.id], 1, $[row.title])´))]´); // title
  await db.execute(sql´update album set title = coalesce(${Array.from({ length: 12 }, (_, at) => `$[filter.v${at} ?? null]`).join(", ")})´); // title
  await db.table(sql´select title, $[db.dialect === "postgres" ? sql´now()::text´ : sql´1´] from album´); // title
  if (db.dialect === "postgres") await db.table("select pg_backend_pid()");
  const joined = filter.artist !== undefined;
  await db.table(sql´select title $[joined ? sql´, name´ : sql´´] from album $[filter.artist === undefined ? sql´´ : sql´join artist on artist.id = artist_id´]´); // title
  const conditions: Fragment[] = [];
  if (filter.id) conditions.push(sql´id = $[filter.id]´);
  if (filter.text !== undefined) { conditions.push(sql´title = $[filter.text]´); }
  await db.table(sql´select id from album $[conditions.length > 0 ? sql´where $[sql.join(conditions, " and ")]´ : sql´´]´); // title
  const many = [sql´1 = 1´];
  ${Array.from({ length: 8 }, (_, at) => `if (filter.c${at}) many.push(sql´${at < 7 ? "id" : "title"} <> $[filter.c${at}]´);`).join(" ")}
  await db.table(sql´select id from album where $[sql.join(many, " and ")]´); // title
  await db.table(sql´select title from album $[conditions.length >= 1 ? sql´where $[sql.join(conditions, " or ")]´ : sql´´]´); // title
  let text = "select title from album where 1 = 1";
  const values = [];
  if (filter.id) { text += " and id = ?"; values.push(filter.id); }
  await db.table(text, values); // title
  let statement = sql´select id from album´;
  await db.table(statement);
  if (filter.sorted) statement = sql´$[statement] order by title´;
  await db.table(statement); // title
  await db.table(sql´select id from album where $[sql.join([sql´1 = 1´, filter.a && sql´title = 'a'´].filter(Boolean), sql´ and ´)]´); // title
  for (const name of COLUMNS) await db.table(sql´select $[sql.id(name)] from album´); // title
  if (conditions.length === 0) return;
  await db.table(sql´select id from album where $[sql.join(conditions, " and ")]´); // title
}
`),
  "src/targets.ts": source(`
import { fromRow, nest, split, sql, t } from "rowcast";
import { db } from "./db";
import { z } from "zod";
import * as all from "./entities";
import { Album, Aliased, Artist, Assigned, Base, Defaulted, Defined, DefinedElsewhere, Inferred, Modern, Private, Short, WithMixin } from "./entities";
enum Kind { A, B }
const ALBUMS = sql´select * from album´;
const JOINED = sql´select artist.*, album.* from artist join album on artist_id = artist.id´;
const LENIENT = { missing: "ignore" } as const;
await db.query(Album, ALBUMS); // title
await db.query(all.Album, ALBUMS, { signal }); // title
await db.query(Aliased, ALBUMS); // title
await db.query(Inferred, ALBUMS); // title
await db.query(Private, ALBUMS); // title
await db.query(Short, ALBUMS); // title
await db.query(Defined, ALBUMS); // title
await db.query(DefinedElsewhere, ALBUMS); // title
await db.query(Assigned, ALBUMS); // title
await db.query(Modern, ALBUMS); // title
await db.query(Defaulted, ALBUMS); // title
await db.query(WithMixin, sql´select name, album.* from artist, album´); // title
await db.query(all.Plain, "select id, title from album"); // title
await db.query(Base, "select * from artist");
await db.query({ id: t.enum(Kind), heading: t.text().named("title"), note: t.custom({ read: process.exit, write: process.exit }).nullable() }, ALBUMS); // title
await db.query({ album: t.embedded(() => Defined, { prefix: "" }) }, ALBUMS); // title
await db.query(split([Artist, Album], { on: "id" }), JOINED); // title
await db.query(nest(Artist, { albums: [Album] }, { on: "id" }), JOINED); // title
await db.query(flag ? Artist : Album, flag ? sql´select * from artist´ : ALBUMS); // title
await db.query({ title: t.enum(z.enum(["a"]).options) }, ALBUMS); // title
await db.query(fromRow(process.exit), ALBUMS);
await db.query(z.object({ id: z.int() }).strict(), ALBUMS);
await db.query(Album, ALBUMS, LENIENT);
await db.query(Album, "select id from album", undefined, { ...LENIENT, replica: true });
`),
};

/** Each marked line has one problem, of this kind, whose message holds this text. */
export const FAULTY = {
  "src/faulty.ts": source(`
import { Order } from "@shop/entities";
import { db, sql, t, type Fragment } from "./db";
import { Album, Artist } from "./entities";
import { Gone } from "./gone";
import { Circle } from "./faulty";
export { Circle };
await db.query({ note: t.text() }, "select note from album"); // nullability: note
await db.query({ id: t.date() }, "select id from album"); // type: id
await db.query(Artist, "select id from artist"); // column: name
await db.query({ id: t.int() }, sql´select id, name from artist´, { extra: "error" }); // column: name
await db.table("select id from album where id = :id", { di: 1 }); // parameter: :id has no value
await db.table("select id from album where id = ?", [1, 2]); // parameter: holds 2 values
await db.table(sql´select id from album where note like '%$[text]%'´); // sql: inside a quoted string
await db.table(sql´select id from album $[a ? sql´where nope = 1´ : sql´´] $[b ? sql´limit 1´ : sql´´]´); // sql: (When a.)
await db.queryMultiple([Album], "select * from album; select 1"); // column: give 2 result sets
await db.query(Order, "select id from album"); // unchecked: comes from "@shop/entities"
await db.query(Gone, "select id from album"); // unchecked: no source file for "./gone"
await db.query(Circle, "select id from album"); // unchecked: does not export Circle
await db.query({ a: t.embedded(() => Gone) }, "select id from album"); // unchecked: "./gone"
await db.execute("create temporary table scratch (id integer)"); // unchecked: changes the schema
await db.table("select id from scratch"); // unchecked: scratch is a temporary table
await db.table(...given); // unchecked: spread
await context.db.execute("delete from album"); // unchecked: whether ´context.db´ is a rowcast database
class Finder {
  protected readonly table: string = "nowhere";
  find() { return db.table(´select id from $[this.table]´); } // unchecked: ´this.table´
}
class AlbumFinder extends Finder { protected readonly table = "album"; }
const loop = () => sql´$[loop()]$[loop()]´;
export function dynamic(where: Fragment, untyped, name: string, values: number[], f) {
  db.table(sql´select id from album where id = $[where]´); // unchecked: ´where´ is a parameter
  db.table(sql´select id from album where $[untyped]´); // unchecked: whether ´untyped´ is a value or a fragment
  db.table(sql´select id from $[sql.id(name)]´); // unchecked: ´name´ is a parameter
  db.table(´select id from $[name]´); // unchecked: ´name´ is a parameter
  db.query(untyped, "select id from album"); // unchecked: The target was not checked
  db.execute(sql´insert into artist values ($[sql.join(values)])´); // unchecked: ´values´
  db.execute(sql´update album set note = null, $[untyped] = 1´); // unchecked: a value or a fragment
  let grown = sql´select id from album where´;
  for (const value of values) grown = sql´$[grown] id = $[value]´;
  db.table(grown); // unchecked: ´grown´ is changed on line
  const own = f.a ? own : sql´select 1´;
  db.table(own); // unchecked: too entangled
  const filled = [];
  fill(filled);
  db.table(sql´select id from album where $[sql.join(filled, " and ")]´); // unchecked: ´filled´ is changed on line
  db.table(sql´select $[loop()]´); // unchecked: too many
  db.table(sql´select 1 ${Array.from({ length: 9 }, (_, at) => `$[f.c${at} ? sql´+ 1´ : sql´´]`).join(" ")}´); // unchecked: more than 256 ways
}
`),
  "src/broken.ts": "\nconst query = (; // unchecked: cannot be parsed",
};
