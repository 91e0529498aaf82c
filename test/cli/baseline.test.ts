import { readdirSync } from "node:fs";
import { join } from "node:path";
import { t } from "rowcast";
import { Migrator } from "rowcast/migrations";
import { expect, test } from "vitest";
import { creates, hasTable, numbers } from "../migrations/folder.ts";
import { structureOf } from "../schema/planning.ts";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const COMMON = `create table team (id integer primary key, captain integer, name varchar(20) not null default 'a;b', constraint named check (name <> ''));
  create table player (id {serial}, team integer, goals integer, foreign key (team) references team (id) on delete cascade);
  create index by_goals on player (goals desc, team);
  create view z_scorers as select id, goals from player where goals > 0;
  create view a_best as select max(goals) as goals from z_scorers;
  insert into team (id) values (1); insert into player (team, goals) values (1, 1);`;

/** Each has a trigger that doubles a new player's goals. */
const LIVED_IN = {
  sqlite: `create virtual table notes using fts5(body);
    create trigger twice after insert on player begin update player set goals = goals * 2 where id = new.id; end;`,
  mysql: `alter table team add foreign key (captain) references player (id);
    create table kit (size enum('s', 'm') not null, twice integer as (size + 1) virtual, face char(1) default '😀', body text, fulltext (body));
    create trigger twice before insert on player for each row begin set new.goals = new.goals * 2; end;`,
  postgres: `alter table team add foreign key (captain) references player;
    create schema "Sales"; create type "Sales".size as enum ('s', 'it''s');
    create type pair as (a integer, b "Sales".size[]); create type span as range (subtype = float8);
    create function is_odd(n integer) returns boolean immutable language sql as 'select n % 2 = 1';
    create domain odd as integer default 1 check (is_odd(value)); alter table team add lucky odd;
    create sequence ticket start 50;
    create table "Sales".kit (id bigint generated always as identity (start 7) primary key, size "Sales".size, p pair, s span,
      code text collate "C" unique, n integer default nextval('ticket'), m integer generated always as (n * 2) stored);
    create index on "Sales".kit (lower(code)) where n > 0;
    create table log (at date not null, team integer references team, primary key (at)) partition by range (at);
    create table log_old partition of log default; create index on log (team);
    create table coach (licence text) inherits (team); alter table coach alter captain set default 3;
    create view grouped as select t.id, t.name, count(*) from team t group by t.id;
    create function players() returns setof player language sql as 'select * from player';
    create materialized view listed as select * from players();
    create function step(integer, integer) returns integer language sql as 'select $1 * $2';
    create aggregate product (integer) (sfunc = step, stype = integer, initcond = '1');
    alter table log enable row level security; create policy mine on log using (team = 1);
    create statistics related on team, goals from player;
    create function twice() returns trigger language plpgsql as $$ begin new.goals := new.goals * 2; return new; end $$;
    create trigger twice before insert on player for each row execute function twice();`,
};

onEachDatabase((databases) => {
  test("with no files, baseline writes and records a migration that builds the same schema", async () => {
    const { db, url } = await databases.open(COMMON + LIVED_IN[databases.dialect]);
    const workspace = new Workspace({}, url);
    const { code, stderr } = await workspace.rowcast("migrate", "baseline");
    expect([code, stderr]).toEqual([0, expect.stringMatching(/Recorded \d+_baseline as applied/)]);
    const omitted = {
      sqlite: null,
      postgres: ["statistics object related"],
      mysql: ["the exact default or members of kit.face"],
    };
    const named = stderr.match(/(?<=does not make ).*?(?=[.,] )/g);
    // MySQL shows the emoji in hex, and only MariaDB hides it.
    const isShown =
      databases.dialect === "mysql" && !/MariaDB/.test(await db.one(t.text(), "select version()"));
    expect(named).toEqual(isShown ? null : omitted[databases.dialect]);
    const dir = join(workspace.folder, "migrations");
    expect(await new Migrator(db, { dir }).status()).toMatchObject([{ state: "applied" }]);

    const fresh = await databases.open();
    await new Migrator(fresh.db, { dir }).up();
    expect(await structureOf(fresh.db)).toEqual(await structureOf(db));
    await fresh.db.script("insert into player (goals) values (4)");
    expect(await numbers(fresh.db, "select id from player union all select goals from a_best")).toEqual([
      1, 8,
    ]);
    if (databases.dialect !== "postgres") return;
    await fresh.db.script(`insert into "Sales".kit (size) values ('it''s')`);
    expect(await numbers(fresh.db, `select (id + m)::int from "Sales".kit`)).toEqual([107]);
    const again = await new Workspace({}, fresh.url).rowcast("migrate", "baseline");
    expect([again.code, again.stderr]).toEqual([1, expect.stringContaining("has applied 1 migration")]);
    expect(readdirSync(dir)).toHaveLength(1);
  });
});

onEachDatabase(
  (databases) => {
    const FILES = {
      "migrations/01_a.sql": creates("a"),
      "migrations/02_b.sql": creates("b"),
      "migrations/03_c.sql": creates("c"),
    };

    test("baseline takes over dbmate's history, and leaves pending what dbmate had not applied", async () => {
      const { db, url } = await databases.open(
        "create table schema_migrations (version varchar(128) primary key); insert into schema_migrations values ('01'), ('03')",
      );
      const workspace = new Workspace(FILES, url);
      expect((await workspace.rowcast("migrate", "baseline")).code).toBe(0);
      expect(await new Migrator(db, { dir: join(workspace.folder, "migrations") }).up()).toEqual(["02_b"]);
    });

    test("baseline --to records up to a migration, and runs none", async () => {
      const { db, url } = await databases.open("create table other (id integer)");
      const workspace = new Workspace(FILES, url);
      expect((await workspace.rowcast("migrate", "baseline", "--to", "02_b")).code).toBe(0);
      expect(await new Migrator(db, { dir: join(workspace.folder, "migrations") }).up()).toEqual(["03_c"]);
      expect(await hasTable(db, "a")).toBe(false);
    });
  },
  ["sqlite"],
);
