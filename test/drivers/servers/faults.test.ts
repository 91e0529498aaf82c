import { once } from "node:events";
import { inspect } from "node:util";
import { connect, sql, t } from "rowcast";
import { expect, onTestFinished, test } from "vitest";
import { Relay } from "../../servers/relay.ts";
import { rejectionOf } from "../../support/failure.ts";
import {
  countOf,
  endlessQuery,
  expectRunning,
  expectSessions,
  killSessions,
  manyRows,
  onEachServer,
  sessionId,
} from "./sessions.ts";

const LOG = "create table log (name varchar(100))";

const write = (db, name) => db.execute(sql`insert into log values (${name})`);
const names = (db) => db.query(t.text(), "select name from log order by name");
const everythingIn = (value) => inspect(value, { depth: null, showHidden: true });

onEachServer((databases) => {
  /** With one connection, a leak would make the next call time out. */
  const openWithOne = () => databases.open(LOG, { poolSize: 1 });

  async function openThroughRelay(options = {}) {
    const { db: direct, url } = await databases.open(LOG);
    const relay = await Relay.to(url);
    return { direct, relay, db: await databases.connect(relay.url, { poolSize: 1, ...options }) };
  }

  test.each([
    ["a read", (db) => names(db), []],
    ["a write", (db) => write(db, "a"), ["a"]],
    ["a transaction", (db) => db.transaction(() => write(db, "a")), ["a"]],
    ["a script", (db) => db.script("insert into log values ('a')"), ["a"]],
    ["a stream", (db) => countOf(db.stream(t.text(), "select name from log")), []],
  ])("%s works, once, after its connection was killed while idle", async (_, call, written) => {
    const { db, url } = await openWithOne();
    await killSessions(url);
    await call(db);
    expect(await names(db)).toEqual(written);
    await expectSessions(url, 1);
  });

  test("a connection that a firewall forgot while it was idle is replaced", async () => {
    const { db, relay } = await openThroughRelay({ acquireTimeout: 4000 });
    const before = await sessionId(db);
    relay.mute();
    await new Promise((wake) => setTimeout(wake, 1200));
    await write(db, "a");
    expect(await names(db)).toEqual(["a"]);
    expect(await sessionId(db)).not.toBe(before);
  });

  test("a connection killed in a statement fails it, and the next call works", async () => {
    const { db, url } = await openWithOne();
    const failure = rejectionOf(db.query(t.int(), endlessQuery(db)));
    await expectRunning(url, "sleep");
    await killSessions(url);
    expect(await failure).toMatchObject({ code: "CONNECTION_LOST", sql: endlessQuery(db) });
    expect(await names(db)).toEqual([]);
    await expectSessions(url, 1);
  });

  test("a connection killed in a transaction undoes it, and retries does not rerun it", async () => {
    const { db, url } = await openWithOne();
    let runs = 0;
    const work = async () => {
      runs++;
      await write(db, "before");
      await killSessions(url);
      await write(db, "after");
    };
    expect((await rejectionOf(db.transaction(work, { retries: 3 }))).code).toBe("CONNECTION_LOST");
    expect(runs).toBe(1);
    expect(await names(db)).toEqual([]);
    await expectSessions(url, 1);
  });

  test("a transaction that swallows the loss of its connection writes nothing, even in a savepoint", async () => {
    const { db, url } = await openWithOne();
    const codes = [];
    const failure = await rejectionOf(
      db.transaction(async () => {
        await write(db, "before");
        const nested = db.transaction(() => killSessions(url).then(() => write(db, "nested")));
        codes.push((await rejectionOf(nested)).code, (await rejectionOf(write(db, "after"))).code);
      }),
    );
    expect([...codes, failure.code]).toEqual([
      "CONNECTION_LOST",
      "TRANSACTION_ABORTED",
      "TRANSACTION_ABORTED",
    ]);
    expect(await names(db)).toEqual([]);
  });

  test("a connection killed just before the commit rejects the transaction", async () => {
    const { db, url } = await openWithOne();
    const failure = await rejectionOf(db.transaction(() => write(db, "a").then(() => killSessions(url))));
    expect(failure.code).toBe("CONNECTION_LOST");
    expect(await names(db)).toEqual([]);
  });

  test("a connection killed in a stream is an error, never an early end", async () => {
    const { db, url } = await openWithOne();
    const rows = db.stream(t.int(), manyRows(6));
    await rows.next();
    await killSessions(url);
    expect((await rejectionOf(countOf(rows))).code).toBe("CONNECTION_LOST");
    expect(await names(db)).toEqual([]);
    await expectSessions(url, 1);
  });

  test("a write whose answer is lost is reported, and not run again", async () => {
    const { db, direct, relay } = await openThroughRelay();
    await write(db, "first");
    relay.loseAnswerTo(/second/);
    expect((await rejectionOf(write(db, "second"))).code).toBe("CONNECTION_LOST");
    expect(await names(direct)).toEqual(["first", "second"]);
    expect(await names(db)).toEqual(["first", "second"]);
  });

  test("a commit whose answer is lost is reported, and retries does not rerun it", async () => {
    const { db, direct, relay } = await openThroughRelay();
    const work = () => write(db, "a").then(() => relay.loseAnswerTo(/commit/i));
    const failure = await rejectionOf(db.transaction(work, { retries: 3 }));
    expect(failure.code).toBe("CONNECTION_LOST");
    expect(failure.message).not.toContain("was rolled back");
    expect(await names(direct)).toEqual(["a"]);
  });

  test("a BEGIN that fails frees its place in the pool", async () => {
    const { db, relay } = await openThroughRelay();
    relay.loseAnswerTo(/begin|start transaction/i);
    relay.state = "down";
    expect((await rejectionOf(db.transaction(() => write(db, "lost")))).code).toMatch(/^CONNECTION_[FL]/);
    relay.state = "up";
    await db.transaction(() => write(db, "kept"));
    expect(await names(db)).toEqual(["kept"]);
  });

  test("an exhausted pool times out and says so, and never passes its size", async () => {
    const { db, url } = await databases.open(LOG, { poolSize: 2, acquireTimeout: 3000 });
    const finish = new AbortController();
    const finished = once(finish.signal, "abort");
    const held = [db.transaction(() => finished), db.transaction(() => finished)];
    const failure = await rejectionOf(names(db));
    expect(failure.code).toBe("CONNECTION_TIMEOUT");
    expect(failure.message).toContain("the pool is exhausted, with all 2 connections held");
    await expectSessions(url, 2);
    finish.abort();
    await Promise.all(held);
    expect(await names(db)).toEqual([]);
  });

  test("a server that takes the connection and never answers is a time-out", async () => {
    const relay = await Relay.to(await databases.url());
    relay.state = "silent";
    expect((await rejectionOf(connect(relay.url, { acquireTimeout: 200 }))).code).toBe("CONNECTION_TIMEOUT");
  });

  test("no mix of failures leaks a connection, and close leaves none behind", async () => {
    const { db, url } = await databases.open(LOG, { poolSize: 3 });
    const failures = [
      () => db.execute("select nothing from nowhere"),
      () => db.query(t.int(), "select 'not a number'"),
      () => db.transaction(() => write(db, "a").then(() => db.execute("not sql"))),
      () => countOf(db.stream(t.int(), "select nothing from nowhere")),
      () => countOf(db.stream(t.boolean(), manyRows(3))),
      () => db.script("select 1; not sql"),
    ];
    await Promise.all(Array.from({ length: 60 }, (_, n) => rejectionOf(failures[n % failures.length]())));
    // Three transactions can meet only if all three connections are free.
    const ids = new Set();
    const meet = async () => {
      ids.add(await sessionId(db));
      await expectSessions(url, 3);
    };
    await Promise.all([db.transaction(meet), db.transaction(meet), db.transaction(meet)]);
    expect(ids.size).toBe(3);
    expect(await names(db)).toEqual([]);
    await db.close();
    await expectSessions(url, 0);
  });

  test("no error, warning or logged query shows the password", async () => {
    const seen = [];
    const note = (each) => seen.push(each);
    process.on("warning", note);
    onTestFinished(() => void process.off("warning", note));
    const { db, relay } = await openThroughRelay({ onQuery: note });
    const changed = (parts) => Object.assign(new URL(relay.url), parts).href;
    const wrong = "wrong-s3cret";

    note(await rejectionOf(connect(changed({ password: wrong }))));
    note(await rejectionOf(connect(changed({ pathname: "/rowcast_absent" }))));
    note(await rejectionOf(connect(changed({ search: "?sslmood=require" }))));
    note(await rejectionOf(connect(changed({ password: "MARK" }).replace("MARK", `${wrong}/#`))));
    const routed = await databases.connect(relay.url, { replicas: [changed({ password: wrong })] });
    await routed.query(t.int(), sql`select 1`, { replica: true });
    await write(db, "first");
    relay.loseAnswerTo(/second/);
    note(await rejectionOf(write(db, "second")));
    relay.state = "down";
    note(await rejectionOf(names(db)));

    expect(seen.filter((each) => each.name?.endsWith("Error")).map(({ code }) => code)).toEqual([
      ...["CONNECTION_FAILED", "CONNECTION_FAILED", "INVALID_URL", "INVALID_URL"],
      ...["CONNECTION_LOST", "CONNECTION_FAILED"],
    ]);
    for (const secret of [wrong, new URL(relay.url).password].filter(Boolean)) {
      expect(everythingIn(seen)).not.toContain(secret);
      expect(everythingIn([db, routed])).not.toContain(secret);
    }
  });
});
