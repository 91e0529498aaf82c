import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { defineEntity, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { withBareConnection } from "../../servers/bare-connection.ts";
import { Relay } from "../../servers/relay.ts";
import { onEachDatabase } from "../../support/databases.ts";

const Item = defineEntity(class {}, {
  table: "item",
  columns: { id: t.int().key(), n: t.int(), kind: t.enum(["ok"]), data: t.bytes().nullable() },
});
const BAD = 13;
const ITEMS = `create table item (id integer primary key, n integer not null, kind varchar(9) not null, data {bytes});
  insert into item values ${Array.from({ length: 50 }, (_, id) => `(${id}, 0, '${id === BAD ? "bad" : "ok"}', 'ab')`)};
  create table other (id integer primary key); insert into other values (1)`;
const upTo = (length) => Array.from({ length }, (_, at) => at);
const outcomeOf = (promise) => promise.catch((error) => error);

onEachDatabase(
  (databases) => {
    async function open(options = {}) {
      const { url } = await databases.open(ITEMS);
      const relay = await Relay.to(url);
      const events = [];
      const db = await databases.connect(relay.url, {
        poolSize: 2,
        onQuery: (event) => events.push(event),
        ...options,
      });
      const items = db.repository(Item);
      await Promise.all([items.get(0), items.get(0)]);
      events.length = 0;
      const own = (id, more?) => db.maybeOne(Item, sql`select * from item where id = ${id}`, more);
      return { db, url, relay, events, items, own };
    }

    /** Keeps every reader of a table waiting while the work runs. */
    function whileLocked(url, table, work) {
      return withBareConnection(url, async (query) => {
        await query(
          databases.dialect === "postgres" ? `begin; lock table ${table}` : `lock tables ${table} write`,
        );
        return work();
      });
    }

    test("many gets at once go as few statements, and each caller has its own object, error and event", async () => {
      const { items, events, relay } = await open();
      const before = relay.requests;
      const keys = upTo(300).map((at) => at % 60);
      const found = await Promise.all(keys.map((key) => outcomeOf(items.get(key))));
      expect(relay.requests - before).toBeLessThan(40);
      expect(found.map((each) => each?.code ?? each?.id ?? null)).toEqual(
        keys.map((key) => (key === BAD ? "MAPPING_FAILED" : key < 50 ? key : null)),
      );
      const objects = found.flatMap((each) =>
        each === null ? [] : [each, ...(each.data ? [each.data] : [])],
      );
      expect(new Set(objects).size).toBe(objects.length);
      expect(events.map(({ rowCount }) => rowCount).sort()).toEqual(
        keys.map((key) => Number(key < 50)).sort(),
      );
      expect(new Set(events.map((event) => event.sql)).size).toBe(1);
    });

    test("no caller misses a write that finished before its call, or sees one that was rolled back", async () => {
      const { db, items, own } = await open({ poolSize: 4 });
      const committed = upTo(5).map(() => 0);
      const steps = {
        async read(id, how) {
          const least = committed[id];
          const { n } = await how(id);
          expect(n).toBeGreaterThanOrEqual(least);
          expect(n).toBeLessThan(1e6);
        },
        get: (id) => steps.read(id, (key) => items.get(key)),
        own: (id) => steps.read(id, own),
        async write(id) {
          await db.execute(sql`update item set n = n + 1 where id = ${id}`);
          committed[id]++;
        },
        async rollBack(id) {
          const failing = db.transaction(async () => {
            await db.execute(sql`update item set n = n + 1000000 where id = ${id}`);
            throw (await Promise.all([items.get(id), own(id)])).map(({ n }) => n >= 1e6);
          });
          expect(await outcomeOf(failing)).toEqual([true, true]);
        },
      };
      const step = fc.tuple(
        fc.constantFrom("get", "get", "get", "own", "own", "write", "rollBack"),
        fc.nat(4),
      );
      const callers = fc.array(fc.array(step, { maxLength: 6 }), { minLength: 20, maxLength: 40 });
      const run = async (all) => {
        await Promise.all(
          all.map(async (each) => {
            for (const [name, id] of each) await steps[name](id);
          }),
        );
        expect(await db.query(t.int(), "select n from item where id < 5 order by id")).toEqual(committed);
      };
      await fc.assert(fc.asyncProperty(callers, run), { seed: 14, numRuns: 8, endOnFailure: true });
    });

    test("a caller that cancels leaves at once, and the others are answered", async () => {
      const { url, items, own } = await open();
      const controller = new AbortController();
      const { calls } = await whileLocked(url, "item", async () => {
        const signalFor = (id) => (id % 2 ? { signal: controller.signal } : undefined);
        const calls = upTo(12).map((id) =>
          outcomeOf(id < 6 ? items.get(id, signalFor(id)) : own(id, signalFor(id))),
        );
        await sleep(30);
        controller.abort();
        await Promise.all(calls.filter((_, id) => id % 2));
        return { calls };
      });
      const outcomes = await Promise.all(calls);
      expect(outcomes.map((each) => each.code ?? each.id)).toEqual(
        upTo(12).map((id) => (id % 2 ? "CANCELLED" : id)),
      );
    });

    test("a statement that waits does not hold up the reads that were sent with it", async () => {
      const { db, url, items, own } = await open({ poolSize: 4 });
      const { waiting } = await whileLocked(url, "other", async () => {
        const first = upTo(4).map((id) => own(id));
        const waiting = db.one(t.int(), "select id from other");
        const found = await Promise.all([
          ...first,
          ...upTo(12).map((id) => (id % 2 ? items.get(id) : own(id))),
        ]);
        expect(found.map(({ id }) => id)).toEqual([...upTo(4), ...upTo(12)]);
        return { waiting };
      });
      expect(await waiting).toBe(1);
    });

    if (databases.dialect === "postgres")
      test("a statement that once had to wait is pipelined again when it is quick", async () => {
        const { url, own, relay } = await open();
        const burst = () => Promise.all(upTo(100).map(() => own(1)));
        const { held } = await whileLocked(url, "item", async () => {
          const held = burst();
          await sleep(300);
          return { held };
        });
        await held;
        await burst();
        const before = relay.requests;
        await burst();
        expect(relay.requests - before).toBeLessThan(50);
      });

    test("when connections are cut or go silent, each caller gets its row or an error of its own", async () => {
      const { items, own, relay } = await open({ statementTimeout: 150, acquireTimeout: 2000 });
      for (const fault of ["cut", "mute"]) {
        const calls = upTo(12).map((id) => outcomeOf(id % 2 ? items.get(id) : own(id)));
        relay[fault]();
        const outcomes = await Promise.all(calls);
        for (const [id, each] of outcomes.entries())
          expect([id, "CONNECTION_LOST", "CANCELLED", "CONNECTION_TIMEOUT"]).toContain(each.code ?? each.id);
        expect(new Set(outcomes).size).toBe(12);
        expect(await Promise.all(upTo(6).map(async (id) => (await items.get(id)).id))).toEqual(upTo(6));
      }
    });

    test("close lets the reads that are waiting finish", async () => {
      const { db, items } = await open();
      const calls = upTo(250).map((at) => items.get(at % 10));
      await db.close();
      expect((await Promise.all(calls)).map(({ id }) => id)).toEqual(upTo(250).map((at) => at % 10));
    });
  },
  ["postgres", "mysql"],
);

onEachDatabase(
  (databases) => {
    test("a query that writes through a view is never run twice, though it waits behind a slow one", async () => {
      const { db, url } = await databases.open(
        `create table log (n int); create table other (id int);
        create function note() returns int volatile language sql as 'insert into log values (1) returning n';
        create view noting as select note() as n`,
        { poolSize: 4 },
      );
      const { calls } = await withBareConnection(url, async (query) => {
        await query("begin; lock table other");
        const texts = [
          "select 1",
          "select 1",
          "select id from other",
          ...upTo(8).map(() => "select n from noting"),
        ];
        const calls = texts.map((text) => db.query(t.int(), text));
        await sleep(250);
        return { calls };
      });
      expect((await Promise.all(calls)).slice(3)).toEqual(upTo(8).map(() => [1]));
      expect(await db.one(t.int(), "select count(*) from log")).toBe(8);
    });
  },
  ["postgres"],
);
