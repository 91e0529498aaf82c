import type { DialectName } from "../support/databases.ts";

/** The amounts that set off a trigger or a rule. Any other is written as it is. */
export const AMOUNTS = {
  changed: 11,
  spoiled: 12,
  skipped: 13,
  refused: 14,
  routed: 15,
  removed: 16,
  hidden: 17,
};
const { changed, spoiled, skipped, refused, routed, removed, hidden } = AMOUNTS;

/**
 * DDL for a table `@`, with `@_log` for what triggers record, `@_routed` for the rows that they send elsewhere,
 * and perhaps a view `@_view`. `#` is a trigger's event.
 */
interface Recipes {
  readonly tables: (state: string) => string;
  readonly triggers: Record<string, string[]>;
  readonly views: Record<string, string>;
}

const on = (events: string, ddl: string) => events.split(" ").map((event) => ddl.replaceAll("#", event));
const columns = (state: string) => `name varchar(20) not null, amount integer not null,
  state varchar(9) not null default '${state}', revision integer not null default 1`;
const NAMES = "name, amount, state, revision";
const LOG = "create table @_log (name varchar(20))";

const sqliteTrigger = (name: string, events: string, time: string, amount: number, body: string) =>
  on(
    events,
    `create trigger @_${name}_# ${time} # on @ when ${events === "delete" ? "old" : "new"}.amount = ${amount} begin ${body}; end`,
  );

function postgresTrigger(name: string, events: string, body: string, table = "@") {
  return `create function @_${name}() returns trigger language plpgsql as $$ begin ${body}; return coalesce(new, old); end $$;
    create trigger ${name} ${events} on ${table} for each row execute function @_${name}()`;
}

const mysqlTrigger = (name: string, time: string, amount: number, body: string) =>
  on(
    "insert update",
    `create trigger @_${name}_# ${time} # on @ for each row if new.amount = ${amount} then ${body}; end if`,
  );

const UPDATABLE_VIEWS = {
  view: "create view @_view as select * from @",
  filteredView: `create view @_view as select * from @ where amount <> ${hidden}`,
};

// biome-ignore format: a table
export const RECIPES: Record<DialectName, Recipes> = {
  sqlite: {
    tables: (state) => `create table @ (id integer primary key, ${columns(state)}); ${LOG}`,
    triggers: {
      logs: [...on("insert update", "create trigger @_logs_# before # on @ begin insert into @_log values (new.name); end"),
        "create trigger @_logs_delete after delete on @ begin insert into @_log values (old.name); end"],
      changesAfter: sqliteTrigger("changes", "insert update", "after", changed, "update @ set amount = 100 where id = new.id"),
      spoilsAfter: sqliteTrigger("spoils", "insert update", "after", spoiled, "update @ set state = 'bad', amount = 101 where id = new.id"),
      skips: [...sqliteTrigger("skips", "insert update", "before", skipped, "select raise(ignore)"),
        ...sqliteTrigger("skips", "delete", "before", 2, "select raise(ignore)")],
      // FAIL, unlike ABORT, keeps what the statement has done so far.
      refuses: [...sqliteTrigger("refuses", "insert update", "after", refused, "select raise(fail, 'refused')"),
        ...sqliteTrigger("refuses", "delete", "after", 3, "select raise(fail, 'refused')")],
      removesAfter: sqliteTrigger("removes", "insert update", "after", removed, "delete from @ where id = new.id"),
    },
    views: {
      insteadOf: `create view @_view as select * from @;
        create trigger @_view_insert instead of insert on @_view begin
          insert into @ values (new.id, new.name, new.amount, coalesce(new.state, 'new'), coalesce(new.revision, 1)); end;
        create trigger @_view_update instead of update on @_view begin
          update @ set (${NAMES}) = (new.name, new.amount, new.state, new.revision) where id = old.id; end;
        create trigger @_view_delete instead of delete on @_view begin delete from @ where id = old.id; end`,
    },
  },
  postgres: {
    tables: (state) => `create table @ (id serial primary key, ${columns(state)}); ${LOG};
      create table @_routed () inherits (@); select setval('@_id_seq', 1000)`,
    triggers: {
      logs: [postgresTrigger("logs", "before insert or update or delete", "insert into @_log values (coalesce(new.name, old.name))")],
      changesBefore: [postgresTrigger("early", "before insert or update", `if new.amount = ${changed} then new.state = 'done'; end if`)],
      changesAfter: [postgresTrigger("changes", "after insert or update", `if new.amount = ${changed} then update @ set amount = 100 where id = new.id; end if`)],
      spoilsBefore: [postgresTrigger("spoils", "before insert or update", `if new.amount = ${spoiled} then new.state = 'bad'; end if`)],
      skips: [postgresTrigger("skips", "before insert or update or delete", `if new.amount = ${skipped} or tg_op = 'DELETE' and old.amount = 2 then return null; end if`)],
      refuses: [postgresTrigger("refuses", "after insert or update", `if new.amount = ${refused} then raise 'refused'; end if`)],
      routes: [postgresTrigger("routes", "before insert", `if new.amount = ${routed} then insert into @_routed values (new.*); return null; end if`)],
      removesAfter: [postgresTrigger("removes", "after insert or update", `if new.amount = ${removed} then delete from @ where id = new.id; end if`)],
      routingRule: [`create rule routing as on insert to @ where new.amount = ${routed} do instead insert into @_routed values (new.*)`],
      loggingRule: ["create rule logging as on update to @ where new.amount > 5 do also insert into @_log values (new.name)"],
    },
    views: {
      ...UPDATABLE_VIEWS,
      insteadOf: `${UPDATABLE_VIEWS.view}; ${postgresTrigger("instead", "instead of insert or update or delete", `
        if tg_op = 'INSERT' then
          new.id = coalesce(new.id, nextval('@_id_seq'));
          insert into @ values (new.id, new.name, new.amount, coalesce(new.state, 'new'), coalesce(new.revision, 1));
        elsif tg_op = 'UPDATE' then update @ set (${NAMES}) = (new.name, new.amount, new.state, new.revision) where id = old.id;
        else delete from @ where id = old.id; end if;
        if not found then return null; end if`, "@_view")}`,
    },
  },
  mysql: {
    tables: (state) => `create table @ (id integer auto_increment primary key, ${columns(state)}); ${LOG}`,
    triggers: {
      logs: on("insert update", "create trigger @_logs_# after # on @ for each row insert into @_log values (new.name)"),
      changesBefore: mysqlTrigger("changes", "before", changed, "set new.amount = 100"),
      spoilsBefore: mysqlTrigger("spoils", "before", spoiled, "set new.state = 'bad'"),
      movesBefore: mysqlTrigger("moves", "before", routed, "set new.id = if(new.id = 0, 0, new.id + 5000)"),
      refuses: mysqlTrigger("refuses", "after", refused, "signal sqlstate '45000' set message_text = 'refused'"),
    },
    views: UPDATABLE_VIEWS,
  },
};
