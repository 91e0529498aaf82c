import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { hasTable, migrating } from "./folder.ts";

// Databases in use hold what version 0.1 wrote. Never edit these: for a new format, add a test beside this one.
const TABLES = {
  sqlite: `CREATE TABLE "rowcast_migrations" (
    version varchar(40) not null primary key,
    name varchar(255) not null,
    checksum varchar(64) not null,
    state varchar(16) not null,
    applied_order integer not null,
    applied_at varchar(32) not null
  );`,
  postgres: `CREATE TABLE public.rowcast_migrations (
    version character varying(40) NOT NULL,
    name character varying(255) NOT NULL,
    checksum character varying(64) NOT NULL,
    state character varying(16) NOT NULL,
    applied_order integer NOT NULL,
    applied_at character varying(32) NOT NULL
  );
  ALTER TABLE ONLY public.rowcast_migrations ADD CONSTRAINT rowcast_migrations_pkey PRIMARY KEY (version);`,
  mysql: `CREATE TABLE rowcast_migrations (
    version varchar(40) NOT NULL,
    name varchar(255) NOT NULL,
    checksum varchar(64) NOT NULL,
    state varchar(16) NOT NULL,
    applied_order int(11) NOT NULL,
    applied_at varchar(32) NOT NULL,
    PRIMARY KEY (version)
  ) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;`,
};

const ROWS = `INSERT INTO rowcast_migrations VALUES
  ('1', '001_a', '0647ed8353b43003dc32f5e4721ac0c94209662c1665490ba96d8159429f52f4', 'applied', 2, '2026-12-21T13:00:01.000Z'),
  ('2', '002_b', 'dd09a059160d80af3051868ff5b6041757410f240170dccc1604803a42539c04', 'applied', 1, '2026-12-21T13:00:00.000Z'),
  ('3', '003_c', 'a83cc2077da1d68535aac9fcf6595d9d4b588dc1e4a2bc794bf3cf416ddfa036', 'applying', 3, '2026-12-21T13:00:02.000Z');
  CREATE TABLE a (id integer primary key);
  CREATE TABLE b (id integer primary key);`;

const FILES = {
  "001_a.sql": "-- migrate:up\ncreate table a (id integer primary key);\n-- migrate:down\ndrop table a;\n",
  "002_b.sql": "-- migrate:up\ncreate table b (id integer primary key);\n-- migrate:down\ndrop table b;\n",
  "003_c.sql": "-- migrate:up\ncreate table c (id integer primary key);\n-- migrate:down\ndrop table c;\n",
};

onEachDatabase((databases) => {
  test("a history written by the first version is read, repaired, extended and reverted", async () => {
    const { db, migrator, states } = await migrating(databases, FILES);
    await db.script(TABLES[databases.dialect] + ROWS);
    expect(await states()).toEqual(["001_a applied", "002_b applied", "003_c failed"]);
    await migrator.repair();
    expect(await migrator.up()).toEqual(["003_c"]);
    expect(await migrator.down({ steps: 3 })).toEqual(["003_c", "001_a", "002_b"]);
    expect(await hasTable(db, "a")).toBe(false);
  });

  test("a new history has the documented columns and values", async () => {
    const { db, migrator } = await migrating(databases, FILES);
    await migrator.up({ to: 1 });
    expect((await db.table("select * from rowcast_migrations")).toRecords()).toEqual([
      {
        version: "1",
        name: "001_a",
        checksum: "0647ed8353b43003dc32f5e4721ac0c94209662c1665490ba96d8159429f52f4",
        state: "applied",
        applied_order: 1,
        applied_at: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/),
      },
    ]);
  });
});
