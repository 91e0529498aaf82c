import { t } from "rowcast";
import { checkSchema, generateEntities, inspect, planSchema } from "rowcast/schema";
import { expect, test, vi } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { entityOf, id, migrate } from "./planning.ts";
import { classesIn } from "./pulled.ts";

const NOTHING = { up: [], down: [], notes: [] };
const pulled = async (db, options?) => classesIn(await generateEntities(db, options));
const FILL_CODE = {
  sqlite: "create trigger fill after insert on item begin update item set code = 'c' where id = new.id; end",
  postgres: `create function fill() returns trigger language plpgsql as $$
      begin if new.label = '' then return null; end if; new.code := 'c'; return new; end $$;
    create trigger fill before insert on item for each row execute function fill()`,
  mysql: "create trigger fill before insert on item for each row set new.code = if(new.label = '', 'b', 'c')",
};

// biome-ignore format: for each database, what years of changes leave behind
const ODDITIES = {
  sqlite: `pragma foreign_keys = off;
    create table "a.b" (id text primary key, "" integer default 1, __proto__ integer constraint __proto__ check (__proto__ > 0 -- why
      ), unique ("", id)) without rowid;
    create table p (id integer primary key, code text, u any unique); create table q (id integer primary key) strict;
    create table c (x integer references p references q, y references p (code), z text references p on delete cascade,
      gone integer references nowhere, w integer references P on delete cascade references p on delete set null,
      v integer default 0 references p on delete set default, s integer references "a.b" (missing), t blob references q,
      constraint twice check (x > 0), constraint twice check (y > 0), unique (x, y), unique (y, x));
    create index again on c (x, y); create index again2 on c (x, y); create index doubled on c (x, x);
    create table p_q (a integer references p, b integer references q, id integer primary key);
    create virtual table words using fts5 (body); create view dup as select id, id, 1 + 1 from p`,
  postgres: `create table nothing (); create type vacant as enum (); create type pair as (a integer, b text);
    create table "User" (id integer primary key, "Name" text, name text, v vacant, p pair, grid integer[][], r numrange);
    create table "user" (id bigint primary key generated always as identity, code varchar(9) unique deferrable, amount numeric(6,2) unique);
    create table "a.b" (x smallint references "User" references "user", amount numeric(9,3) references "user" (amount),
      w integer references "User" on delete cascade references "User" on delete restrict, during int4range, exclude using gist (during with &&),
      n integer default 0 references "User" on delete set default, tags text[]);
    alter table "a.b" add constraint late check (x > 0) not valid; alter table "a.b" add check (w > 0) no inherit;
    create index on "a.b" using gin (tags); create index on "a.b" (x) include (w); create index on "a.b" (x, w); create index on "a.b" (x, w);
    create index on "a.b" (x) where tags <> '{" WHERE "}'; create sequence counter; create table ticket (a text default nextval('counter'), b serial);
    create materialized view kept as select * from "User"; create unique index on kept (id, name)`,
  mysql: `create table p (id integer unsigned zerofill primary key, code varchar(9), body text, spot point, hidden integer invisible default 1,
      seen timestamp not null default current_timestamp on update current_timestamp, smile varchar(9) default '😀', raw binary(2) default x'ff00',
      key (code), fulltext (body), check (code <> '😀'));
    create table q (id integer unsigned primary key, n integer auto_increment unique);
    create table r (a varchar(20), b integer, c text, primary key (b, a(5)), key (a, b), key again (a, b)) engine = MyISAM;
    create table c (x integer unsigned, y integer unsigned, foreign key (x) references p (id) on delete cascade, foreign key (x) references p (id))`,
};

onEachDatabase((databases) => {
  test("the classes of an odd schema can be read, and plan nothing", async () => {
    const { db } = await databases.open();
    await db.script(ODDITIES[databases.dialect]);
    for (const style of ["decorators", "class"]) {
      const entities = Object.values(await pulled(db, { style }));
      for (const entity of entities) expect(await db.repository(entity).find()).toEqual([]);
      expect(await planSchema(db, entities, { drop: true })).toEqual(NOTHING);
    }
  });

  test("reading, pulling and checking take as many queries for twelve tables as for one", async () => {
    const table = (
      at,
    ) => `create table t${at} (id integer primary key, n integer default 1 check (n > 0), up integer,
      unique (n, up), foreign key (up) references t0 (id));`;
    const { db } = await databases.open(table(0));
    // The catalog's queries are not reported to onQuery.
    const read = vi.fn(db.session.readRows);
    vi.spyOn(db.session, "readRows", "get").mockReturnValue(read);
    const queries = async () => {
      read.mockClear();
      await inspect(db);
      expect(await checkSchema(db, Object.values(await pulled(db)))).toEqual([]);
      return read.mock.calls.length;
    };
    const forOne = await queries();
    await db.script(Array.from({ length: 11 }, (_, at) => table(at + 1)).join(""));
    expect(forOne).toBeGreaterThan(0);
    expect(await queries()).toBe(forOne);
  });

  test("pull writes defaults, indexes and checks, and says what a trigger fills", async () => {
    const { db } = await databases.open(`create table item (id integer primary key, code varchar(9) not null,
        label varchar(9) not null, stock integer not null default 3, constraint in_stock check (stock >= 0));
      create unique index by_label on item (label, stock); create index newest on item (stock desc);
      ${FILL_CODE[databases.dialect]}`);
    for (const style of ["decorators", "define", "class"]) {
      const source = await generateEntities(db, { style });
      expect(source).toMatch(/t\.int\(\)\.sqlDefault\("'?3'?"\)/);
      expect(source).toContain('{ on: ["label", "stock"], unique: true, name: "by_label" },');
      expect(source).toMatch(/in_stock: "\(?`?stock`? >= 0\)?",/);
      expect(source).toContain('// The index "newest" has');
      expect(
        [...source.matchAll(/A trigger .* add \.generated\(\).*\n.*(code|label)/g)].map(([, name]) => name),
      ).toEqual(["code"]);
    }
  });

  test("a link table with defaulted columns gives a manyToMany, and keeps its own relations", async () => {
    const { db } =
      await databases.open(`create table post (id integer primary key); create table tag (id integer primary key);
      create table post_tag (post_id integer not null, tag_id integer not null, weight integer not null default 5,
        primary key (post_id, tag_id), foreign key (post_id) references post (id), foreign key (tag_id) references tag (id));
      create table vote (id {serial}, post_id integer, tag_id integer, remark text,
        foreign key (post_id) references post (id), foreign key (tag_id) references tag (id));
      insert into post values (1); insert into tag values (2); insert into post_tag (post_id, tag_id) values (1, 2)`);
    const source = await generateEntities(db);
    expect(source).not.toContain('through: "vote"');
    expect(
      await db.repository(classesIn(source).Post).find({ include: { tags: true, postTags: true } }),
    ).toMatchObject([{ tags: [{ id: 2 }], postTags: [{ weight: 5 }] }]);
  });

  test("patterns choose the tables, and nothing outside them is compared or dropped", async () => {
    const { db } =
      await databases.open(`create table shop_item (id integer primary key); create table shop_old (id integer);
      create table actor (id integer primary key);
      create table audit (actor_id integer, foreign key (actor_id) references actor (id));
      create table flyway_schema_history (installed_rank integer); create table migrations (id integer, herd text)`);
    const names = async (options?) => Object.keys(await pulled(db, options)).sort();
    expect(await names()).toEqual(["Actor", "Audit", "Migrations", "ShopItem", "ShopOld"]);
    expect(await names({ tables: ["SHOP_*", "a?dit"], exclude: ["*old"] })).toEqual(["Audit", "ShopItem"]);
    expect(await names({ tables: ["*.flyway_*", "flyway_schema_history"] })).toEqual(["FlywaySchemaHistory"]);
    expect((await rejectionOf(names({ tables: ["shop_itme"] }))).message).toContain(
      'Did you mean "shop_item"?',
    );
    expect((await rejectionOf(names({ schema: ["nowhere"] }))).code).toBe("UNKNOWN_TABLE");

    const entities = [
      entityOf("ShopItem", { id }),
      entityOf("Audit", { at: t.date() }),
      entityOf("Later", { id }),
    ];
    const differing = async (options) =>
      (await checkSchema(db, entities, { strict: true, ...options })).map(({ table }) => table);
    expect(await differing({ tables: ["shop_*"] })).toEqual(["shop_old"]);
    expect(await differing({ tables: ["*.later"] })).toEqual(["later"]);
    // The actors stay for the sake of the audit, which references them.
    expect(await differing({ exclude: ["audit", "later"] })).toEqual(["migrations", "shop_old"]);
    expect(await planSchema(db, entities, { tables: ["shop_item"], drop: true })).toEqual(NOTHING);
    expect((await rejectionOf(differing({ tables: ["shp_*"] }))).code).toBe("UNKNOWN_TABLE");
  });

  test("two properties with one column are refused, whether or not the table exists", async () => {
    const { db } = await databases.open(
      "create table old (id integer primary key, user_id integer not null)",
    );
    for (const entity of [
      entityOf("Old", { id, userId: t.int(), owner: t.int().named("user_id") }),
      entityOf("Fresh", { id, userId: t.int(), user_id: t.int() }),
      entityOf("Fresh", { id, homeCity: t.text(), home: t.embedded({ city: t.text() }) }),
    ])
      for (const compare of [checkSchema, planSchema])
        expect((await rejectionOf(compare(db, [entity]))).message).toMatch(
          /^\w+\.\w+ and \w+\.[\w.]+ both mean the column/,
        );
  });
});

onEachDatabase(
  (databases) => {
    test("a required column with ON DELETE SET NULL passes the check, said or unsaid", async () => {
      const { db } = await databases.open(`create table a (id integer primary key);
        create table b (id integer primary key, a_id integer not null references a on delete set null);
        create unique index one_live on b (a_id) where id > 0`);
      const source = await generateEntities(db);
      expect(source).toContain('{ on: "aId", unique: true, where: "id > 0", name: "one_live" }');
      for (const text of [source, source.replace("references(() => A", '$&, { onDelete: "set null" }')])
        expect(await planSchema(db, Object.values(classesIn(text)), { drop: true })).toEqual(NOTHING);
    });
  },
  ["sqlite", "postgres"],
);

onEachDatabase(
  (databases) => {
    test("BLOB SUB_TYPE TEXT is text, and a view over a lost table hides nothing", async () => {
      const { db } =
        await databases.open(`create table memo (body blob sub_type text); insert into memo values ('hello');
        create table lost (a); create view broken as select * from lost; drop table lost`);
      const { Memo, ...others } = await pulled(db);
      expect([await db.repository(Memo).find(), others]).toEqual([[{ body: "hello" }], {}]);
    });
  },
  ["sqlite"],
);

onEachDatabase(
  (databases) => {
    test("a foreign key to another schema is a link if they are pulled together, and is kept if they are not", async () => {
      const { db } =
        await databases.open(`create schema billing; create table client (id integer primary key);
        create table billing.bill (id integer primary key, client_id integer references client); create table billing.draft (id integer)`);
      const together = await generateEntities(db, { schema: ["public", "billing"], exclude: ["billing.d*"] });
      expect(together).toContain(".references(() => Client)");
      const entities = Object.values(classesIn(together));
      expect(await planSchema(db, entities, { drop: true })).toEqual(NOTHING);
      expect((await planSchema(db, entities, { drop: true, schema: "billing" })).up).toEqual([
        'drop table "billing"."draft"',
      ]);
      const apart = [await pulled(db), await pulled(db, { schema: "billing" })].flatMap(Object.values);
      expect(await planSchema(db, apart, { drop: true })).toEqual(NOTHING);
    });

    test("partitions, inheriting children and an extension's tables get no class, and a change is made once", async () => {
      const { db } = await databases.open(`create table city (name text, size integer, old text);
        create table capital (state text) inherits (city);
        create table log (day integer) partition by list (day); create table log_1 partition of log for values in (1);
        create table owned (a integer); alter extension plpgsql add table owned`);
      expect(Object.keys(await pulled(db))).toEqual(["City", "Log"]);
      expect(await planSchema(db, Object.values(await pulled(db)), { drop: true })).toEqual(NOTHING);
      const columns = { name: t.text().nullable(), size: t.bigint().nullable(), mayor: t.text().nullable() };
      const capital = entityOf("Capital", {
        ...columns,
        state: t.text().nullable(),
        since: t.int().nullable(),
      });
      const { up } = await migrate(db, [entityOf("City", columns), capital], { drop: true });
      expect(up.filter((statement) => statement.includes('"capital"'))).toEqual([
        'alter table "capital" add column "since" integer',
      ]);
    });
  },
  ["postgres"],
);

onEachDatabase(
  (databases) => {
    test("the period columns of a versioned table are no part of its keys", async () => {
      const { db } = await databases.open();
      // MySQL has no such tables, and takes this for an ordinary one.
      await db.script(`create table price (id integer primary key, code varchar(9) not null unique, amount integer not null
        /*M! , since timestamp(6) generated always as row start, until timestamp(6) generated always as row end,
        period for system_time (since, until) */) /*M! with system versioning */`);
      const { Price } = await pulled(db);
      const prices = db.repository(Price);
      await prices.insert({ id: 1, code: "a", amount: 1 });
      await prices.upsert({ id: 1, code: "a", amount: 2 });
      await prices.upsert({ id: 1, code: "a", amount: 3 }, { on: ["code"] });
      expect(await prices.get(1)).toMatchObject({ amount: 3 });
      expect(await planSchema(db, [Price], { drop: true })).toEqual(NOTHING);
    });
  },
  ["mysql"],
);
