import { getEventListeners } from "node:events";
import { defineEntity, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { Relay } from "../../servers/relay.ts";
import { rejectionOf } from "../../support/failure.ts";
import { countOf, endlessQuery, expectRunning, manyRows, onEachServer } from "./sessions.ts";

const JOBS =
  "create table job (id integer primary key, state varchar(20)); insert into job values (1, 'new')";
const Job = defineEntity(class {}, { table: "job", columns: { id: t.int().key(), state: t.text() } });

const states = (db) => db.query(t.text(), "select state from job order by id");

onEachServer((databases) => {
  /** Starts a call, and aborts it once the server is running a statement that holds `text`. */
  async function abortWhileRunning(
    url: string,
    text: string,
    call: (signal: AbortSignal) => Promise<unknown>,
  ) {
    const controller = new AbortController();
    const failure = rejectionOf(call(controller.signal));
    await expectRunning(url, text);
    controller.abort("no longer wanted");
    expect(await failure).toMatchObject({ code: "CANCELLED", cause: "no longer wanted" });
    await expectRunning(url, text, false);
  }

  test.each([
    ["query", (db, signal) => db.query(t.int(), sql.raw(endlessQuery(db)), { signal })],
    ["execute", (db, signal) => db.execute(sql.raw(endlessQuery(db)), { signal })],
    ["stream", (db, signal) => countOf(db.stream(t.int(), sql.raw(endlessQuery(db)), { signal }))],
    ["script", (db, signal) => db.script(`${endlessQuery(db)}; delete from job`, { signal })],
  ])("a signal stops %s on the server, though the pool has no other connection", async (_, call) => {
    const { db, url } = await databases.open(JOBS, { poolSize: 1 });
    await abortWhileRunning(url, "sleep", (signal) => call(db, signal));
    expect(await states(db)).toEqual(["new"]);
  });

  test("a write that is cancelled while it waits for a lock never happens", async () => {
    const { db, url } = await databases.open(JOBS);
    const other = await databases.connect(url);
    await db.transaction(async () => {
      await db.repository(Job).get(1, { lock: "update" });
      await abortWhileRunning(url, "late", (signal) =>
        other.execute(sql`update job set state = 'late'`, { signal }),
      );
    });
    expect(await states(other)).toEqual(["new"]);
  });

  test("a cancelled repository read rolls its transaction back", async () => {
    const { db, url } = await databases.open(JOBS, { poolSize: 1 });
    const where = sql`id in (${sql.raw(endlessQuery(db))})`;
    await abortWhileRunning(url, "sleep", (signal) =>
      db.transaction(async () => {
        await db.repository(Job).insert({ id: 2, state: "lost" });
        await db.repository(Job).find({ where, signal });
      }),
    );
    expect(await states(db)).toEqual(["new"]);
  });

  test("a signal ends a stream between two of its rows", async () => {
    const { db } = await databases.open(JOBS, { poolSize: 1 });
    const controller = new AbortController();
    const rows = db.stream(t.int(), sql.raw(manyRows(7)), { signal: controller.signal });
    await rows.next();
    controller.abort();
    expect((await rejectionOf(countOf(rows))).code).toBe("CANCELLED");
    expect(await states(db)).toEqual(["new"]);
  });

  test("a signal ends a call on a network that has gone silent", async () => {
    const relay = await Relay.to((await databases.open(JOBS)).url);
    const db = await databases.connect(relay.url, { poolSize: 1 });
    await states(db);
    relay.mute();
    relay.state = "silent";
    const call = db.query(t.int(), sql`select 1`, { signal: AbortSignal.timeout(50) });
    expect((await rejectionOf(call)).code).toBe("CANCELLED");
    relay.cut();
    relay.state = "up";
    expect(await states(db)).toEqual(["new"]);
  });

  test("a signal that fires as its statement ends never hits the next one", async () => {
    const { db } = await databases.open(JOBS, { poolSize: 1 });
    const brief = endlessQuery(db).replace("600", "0.02");
    for (let turn = 0; turn < 15; turn++) {
      const controller = new AbortController();
      const racing = db.one(t.int(), sql`select 1`, { signal: controller.signal });
      setImmediate(() => controller.abort());
      expect([1, "CANCELLED"]).toContain(await racing.catch(({ code }) => code));
      expect(await db.one(t.int(), brief)).toBe(1);
    }
  });

  test("a signal that never fires keeps no listener", async () => {
    const { db } = await databases.open(JOBS);
    const { signal } = new AbortController();
    await db.query(t.int(), sql`select 1`, { signal });
    await rejectionOf(db.execute(sql`not sql`, { signal }));
    await countOf(db.stream(t.int(), sql.raw(manyRows(2)), { signal }));
    for await (const _ of db.stream(t.int(), sql.raw(manyRows(4)), { signal })) break;
    expect(getEventListeners(signal, "abort")).toEqual([]);
  });
});
