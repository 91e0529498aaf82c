import { type Database, sql } from "rowcast";
import { checkSchema, generateEntities, planSchema } from "rowcast/schema";
import { describe, expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { withoutSamples } from "../support/samples.ts";
import { migrate } from "./planning.ts";
import { classesIn, complaintsAbout } from "./pulled.ts";

/** Pulls in every style. Each must compile, and describe the database so fully that nothing would be dropped. */
async function pull(db: Database) {
  const sources = [
    await generateEntities(db),
    await generateEntities(db, { style: "define" }),
    await generateEntities(db, { style: "class" }),
  ];
  expect(complaintsAbout(sources)).toEqual([]);
  const modules = sources.map(classesIn);
  for (const classes of modules) {
    expect(await checkSchema(db, Object.values(classes), { strict: true })).toEqual([]);
    expect(await planSchema(db, Object.values(classes))).toEqual({ up: [], down: [], notes: [] });
  }
  return { sources, modules };
}

const CHINOOK_ROWS = {
  ...{ Album: 347, Artist: 275, Customer: 59, Employee: 8, Genre: 25, Invoice: 412, InvoiceLine: 2240 },
  ...{ MediaType: 5, Playlist: 18, PlaylistTrack: 8715, Track: 3503 },
};

// biome-ignore format: a list
const AWKWARD_NAMES = [
  "Unit Price", "unit_price", "select", "class", "constructor", "__proto__", "toString", "then", "2nd", "größe", "名前",
  "it's", 'say "hi"', "back`tick", "back\\slash", "a.b", "%", "$", "?", ":x", "*/ throw 1 /*", "line\nbreak", "x\u2028y", "t", "column",
];

// biome-ignore format: for each database, a type, a value in SQL, and what it reads as
const SAMPLE_COLUMNS = {
  sqlite: [
    ["tinyint", "1", 1], ["unsigned big int", "9007199254740993", 9007199254740993n], ["nvarchar(5)", "'é'", "é"],
    ["double", "1.5", 1.5], ["numeric", "1.5", "1.5"], ["decimal(6,2)", "1.5", "1.50"], ["boolean", "1", true],
    ["date", "'2024-02-29'", "2024-02-29"], ["timestamp", "'1970-01-01 00:00:01'", new Date(1000)],
    ["json", "'[1]'", [1]], ["blob", "x'01'", Uint8Array.of(1)], ["", "'any'", "any"], ["geometry", "7", 7],
  ],
  postgres: [
    ["smallint", "1", 1], ["int8", "9007199254740993", 9007199254740993n], ["char(2)", "'ab'", "ab"], ["real", "0.1", 0.1],
    ["numeric", "1.5", "1.5"], ["numeric(3,-2)", "1200", "1200"], ["boolean", "true", true], ["date", "'2024-02-29'", "2024-02-29"],
    ["timestamp", "'1970-01-01 00:00:01'", new Date(1000)], ["timestamptz(3)", "'1970-01-01 00:00:01Z'", new Date(1000)],
    ["time", "'09:30'", "09:30:00"], ["timetz", "'09:30+02'", "09:30:00+02"], ["json", "'[1]'", [1]], ["bytea", "'\\x01'", Uint8Array.of(1)],
    ["inet", "'192.0.2.1'", "192.0.2.1"], ["int4range", "'[1,3)'", "[1,3)"], ["bit(3)", "'101'", "101"], ["money", "1234.5", "1234.50"],
    ["varchar(3)[]", "'{a,b}'", ["a", "b"]], ["jsonb[]", "array['{}'::jsonb]", [{}]], ["mood", "'it''s'", "it's"],
    ["mood[]", "'{ok}'", ["ok"]], ["price", "1.5", "1.50"], ["price[]", "'{1.5}'", ["1.50"]], ["tsvector", "'a'", "'a'"], ["oid", "5", "5"],
  ],
  mysql: [
    ["tinyint", "-1", -1], ["int unsigned", "4294967295", 4294967295], ["bigint unsigned", "18446744073709551615", 2n ** 64n - 1n],
    ["boolean", "1", true], ["bit(1)", "1", true], ["bit(9)", "257", 257], ["year", "2024", 2024], ["float", "0.1", 0.1],
    ["decimal(6,2)", "1.5", "1.50"], ["char(2)", "'ab'", "ab"], ["mediumtext", "'é'", "é"], ["enum('ok','it''s','a,b')", "'it''s'", "it's"],
    ["set('a','b')", "'a,b'", "a,b"], ["date", "'2024-02-29'", "2024-02-29"], ["timestamp null", "'1970-01-01 00:00:01'", new Date(1000)],
    ["time", "'09:30'", "09:30:00"], ["json", "'[1]'", [1]], ["varbinary(4)", "x'01'", Uint8Array.of(1)],
  ],
};
const SAMPLE_TYPES = {
  postgres: "create type mood as enum ('ok', 'it''s'); create domain price as numeric(6,2);",
};

onEachDatabase((databases) => {
  describe.skipIf(withoutSamples("pulling Chinook"))("Chinook", () => {
    test("in both styles it compiles, passes the check, reads every row and follows its relations", async () => {
      const db = await databases.connect(await databases.chinookUrl());
      const { sources, modules } = await pull(db);
      expect(complaintsAbout([sources[0]], { experimentalDecorators: true })).toEqual([]);
      for (const classes of modules) {
        const rows = {};
        for (const [name, entity] of Object.entries(classes)) rows[name] = await db.repository(entity).find();
        expect(Object.fromEntries(Object.entries(rows).map(([name, { length }]) => [name, length]))).toEqual(
          CHINOOK_ROWS,
        );
        expect(rows.Track.reduce((sum, { milliseconds }) => sum + milliseconds, 0)).toBe(1378778040);
        expect(rows.Invoice.reduce((cents, { total }) => cents + Number(total.replace(".", "")), 0)).toBe(
          232860,
        );
        const include = { album: { include: { artist: true } }, playlists: true };
        const track = await db.repository(classes.Track).findOne({ where: { trackId: 1 }, include });
        expect([track.album.artist.name, track.playlists.length]).toEqual(["AC/DC", 3]);
        const artists = await db.repository(classes.Artist).find({ include: { albums: true } });
        expect(artists.filter(({ albums }) => albums.length === 0)).toHaveLength(71);
      }
    });

    test("its classes build the same tables in an empty database", async () => {
      const db = await databases.connect(await databases.chinookUrl());
      const { db: copy } = await databases.open();
      const source = await generateEntities(db);
      await migrate(copy, Object.values(classesIn(source)));
      // New columns are snake_case, and a key that starts with a column serves as its index.
      expect(await generateEntities(copy)).toBe(
        source
          .replace(/"(Track|Playlist)Id"/g, (_, name) => `"${name.toLowerCase()}_id"`)
          .replace(".key().index().references(() => Playlist)", ".key().references(() => Playlist)"),
      );
    });
  });

  test("the classes are short, with a name only where it is needed", async () => {
    const { db } =
      await databases.open(`create table category (id {serial}, name varchar(40) not null unique);
      create table order_line (id integer primary key, unit_price numeric(10,2), category_id integer not null,
        foreign key (category_id) references category (id) on delete cascade);
      create index by_category on order_line (category_id)`);
    // SQLite numbers every integer key.
    const generated = databases.dialect === "sqlite" ? ".generated()" : "";
    expect(
      await generateEntities(db),
    ).toBe(`import { belongsTo, column, entity, hasMany, relation, t } from "rowcast";

@entity({ table: "category" })
export class Category {
  @column(t.int().key().generated()) id!: number;
  @column(t.text(40).unique()) name!: string;

  @relation(hasMany(() => OrderLine, "categoryId")) orderLines?: OrderLine[];
}

@entity({ table: "order_line" })
export class OrderLine {
  @column(t.int().key()${generated}) id!: number;
  @column(t.decimal(10, 2).nullable()) unitPrice!: string | null;
  @column(t.int().index().references(() => Category, { onDelete: "cascade" })) categoryId!: number;

  @relation(belongsTo(() => Category, "categoryId")) category?: Category;
}
`);
  });

  test("awkward names give valid code, and each property reads its own column", async () => {
    const { db } = await databases.open();
    const columns = AWKWARD_NAMES.map((name) => sql`${sql.id(name)} integer`);
    await db.execute(sql`create table wide (${sql.join(columns)})`);
    await db.execute(sql`insert into wide values (${sql.join(AWKWARD_NAMES.map((_, at) => sql`${at}`))})`);
    for (const name of [...AWKWARD_NAMES, "Date", "Promise"]) {
      const [table, key] = [sql.id(name), sql.id(`${name} id`)];
      await db.execute(
        sql`create table ${table} (${key} integer primary key, up integer, foreign key (up) references ${table} (${key}))`,
      );
      await db.execute(sql`insert into ${table} values (1, 1)`);
    }
    for (const { Wide, ...others } of (await pull(db)).modules) {
      expect(Object.values(await db.repository(Wide).findOne({ where: sql`1 = 1` }))).toEqual([
        ...AWKWARD_NAMES.keys(),
      ]);
      expect(Object.keys(others)).toHaveLength(AWKWARD_NAMES.length + 2);
      for (const entity of Object.values(others))
        expect(await db.repository(entity).get(1)).toMatchObject({ up: 1 });
    }
  });

  test("every kind of column gets a type that reads it", async () => {
    const samples = SAMPLE_COLUMNS[databases.dialect];
    const { db } = await databases.open(SAMPLE_TYPES[databases.dialect]);
    await db.script(`create table sample (${samples.map(([type], at) => `c${at} ${type}`)});
      insert into sample values (${samples.map(([, literal]) => literal)})`);
    const [{ Sample }] = (await pull(db)).modules;
    expect((await db.repository(Sample).find()).map(Object.values)).toEqual([
      samples.map(([, , value]) => value),
    ]);
  });

  test("composite keys, keys to a unique column, one-to-one, two keys to one table and views all work", async () => {
    const { db } =
      await databases.open(`create table person (id integer primary key, mail varchar(20) not null unique);
      create table passport (person_id integer primary key, foreign key (person_id) references person (id));
      create table letter (number integer not null, box integer not null, sender_id integer, recipient varchar(20), primary key (box, number),
        foreign key (sender_id) references person (id), foreign key (recipient) references person (mail));
      create table stamp (b integer, n integer, foreign key (b, n) references letter (box, number));
      create table friend (one_id integer not null, other_id integer not null, primary key (one_id, other_id),
        foreign key (one_id) references person (id), foreign key (other_id) references person (id));
      create view senders as select sender_id, count(*) as letters from letter group by sender_id;
      insert into person values (1, 'a'), (2, 'b'); insert into passport values (1); insert into friend values (1, 2);
      insert into letter values (5, 6, 1, 'b'); insert into stamp values (6, 5);`);
    for (const { Person, Letter, Senders } of (await pull(db)).modules) {
      expect(
        await db.repository(Letter).find({ include: { sender: true, recipientPerson: true, stamps: true } }),
      ).toMatchObject([{ sender: { id: 1 }, recipientPerson: { id: 2 }, stamps: [{ b: 6, n: 5 }] }]);
      const include = { passport: true, lettersBySender: true, others: true };
      expect(await db.repository(Person).findOne({ where: { id: 1 }, include })).toMatchObject({
        passport: { personId: 1 },
        lettersBySender: [{ number: 5 }],
        others: [{ id: 2 }],
      });
      expect(await db.repository(Senders).find()).toMatchObject([{ senderId: 1 }]);
    }
  });

  test("a column that the database fills need not be given to insert", async () => {
    const { db } = await databases.open(`create table event (id {serial}, amount integer not null default 3,
      at_time timestamp not null default current_timestamp, twice integer generated always as (amount * 2) stored)`);
    const [{ Event }] = (await pull(db)).modules;
    expect(await db.repository(Event).insert({})).toEqual({
      id: 1,
      amount: 3,
      atTime: expect.any(Date),
      twice: 6,
    });
  });

  test("an empty database gives an empty module, and a wrong style is refused", async () => {
    const { db } = await databases.open();
    expect(await generateEntities(db)).toBe("export {};\n");
    expect((await rejectionOf(generateEntities(db, { style: "zod" }))).code).toBe("INVALID_OPTION");
  });
});
