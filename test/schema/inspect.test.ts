import { inspect } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { entityOf, id, migrate, tableOf } from "./planning.ts";

const SHOP = `create table maker (id {serial}, code varchar(8) not null, constraint one_code unique (code));
  create table part (
    maker_id integer not null, number integer not null, price numeric(10,2) default 1.50, label varchar(20) default 'it''s',
    doubled integer generated always as (number * 2) stored,
    primary key (maker_id, number), foreign key (maker_id) references maker (id) on delete cascade);
  create index by_label on part (label, price);
  create table stock (n integer, m integer, foreign key (m, n) references part (maker_id, number) on update cascade);
  create view labels as select label from part;`;

onEachDatabase((databases) => {
  test("tables and views are listed apart, by name, without the migrator's history", async () => {
    const { db } = await databases.open(SHOP);
    await migrate(db, [entityOf("Added", { id })]);
    const { tables, views } = await inspect(db);
    expect(tables.map(({ name }) => name)).toEqual(["added", "maker", "part", "stock"]);
    expect(views).toMatchObject([
      { name: "labels", columns: [{ name: "label" }], primaryKey: [], indexes: [] },
    ]);
  });

  test("columns have their type, nullability and default, and say what the database supplies", async () => {
    const { db } = await databases.open(SHOP);
    const plain = { default: null, autoIncrement: false, computed: false };
    expect((await tableOf(db, "maker")).columns).toMatchObject([
      { name: "id", nullable: false, autoIncrement: true },
      {
        name: "code",
        type: expect.stringMatching(/^(varchar|character varying)\(8\)$/),
        nullable: false,
        ...plain,
      },
    ]);
    expect((await tableOf(db, "part")).columns).toMatchObject([
      { name: "maker_id", nullable: false, ...plain },
      { name: "number", nullable: false, ...plain },
      {
        name: "price",
        type: expect.stringMatching(/\(10,2\)$/),
        nullable: true,
        default: expect.stringMatching(/^'?1\.50'?$/),
      },
      { name: "label", default: expect.stringMatching(/^'it''s'/) },
      { name: "doubled", ...plain, computed: true },
    ]);
  });

  test("keys, indexes and foreign keys keep the order of their columns", async () => {
    const { db } = await databases.open(SHOP);
    expect((await tableOf(db, "maker")).indexes).toMatchObject([{ columns: ["code"], unique: true }]);
    expect(await tableOf(db, "part")).toMatchObject({
      primaryKey: ["maker_id", "number"],
      indexes: [{ name: "by_label", columns: ["label", "price"], unique: false, partial: false }],
      foreignKeys: [{ columns: ["maker_id"], table: "maker", references: ["id"], onDelete: "cascade" }],
    });
    expect((await tableOf(db, "stock")).foreignKeys).toEqual([
      {
        columns: ["m", "n"],
        table: "part",
        references: ["maker_id", "number"],
        onDelete: "no action",
        onUpdate: "cascade",
      },
    ]);
  });

  test("an empty database has nothing, and wrong arguments are refused", async () => {
    const { db } = await databases.open();
    expect(await inspect(db)).toEqual({ tables: [], views: [] });
    expect((await rejectionOf(inspect(db, { shema: "a" }))).message).toContain('Did you mean "schema"?');
    expect((await rejectionOf(inspect("sqlite:app.db"))).message).toContain(
      "needs a database from connect()",
    );
  });
});

onEachDatabase(
  (databases) => {
    test("an index on an expression, or on some rows, says so", async () => {
      const { db } = await databases.open(`create table a (x text, y integer);
        create index loose on a (lower(x), y); create unique index some_rows on a (y) where y > 0;`);
      expect((await tableOf(db, "a")).indexes).toEqual([
        { name: "loose", columns: [null, "y"], unique: false, partial: false },
        { name: "some_rows", columns: ["y"], unique: true, partial: true },
      ]);
    });
  },
  ["sqlite", "postgres"],
);

onEachDatabase(
  (databases) => {
    test("a view whose table has gone does not hide the rest", async () => {
      const { db } = await databases.open(`create table a (x integer); create table b (y integer);
        create view broken as select x from a; drop table a;`);
      expect(await inspect(db)).toMatchObject({
        tables: [{ name: "b" }],
        views: [{ name: "broken", columns: [] }],
      });
    });
  },
  ["sqlite", "mysql"],
);
