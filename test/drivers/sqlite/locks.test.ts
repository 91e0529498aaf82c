import { linkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import BetterSqlite3 from "better-sqlite3";
import { connect, t } from "rowcast";
import { describe, expect, test } from "vitest";
import { TestDatabases } from "../../support/databases.ts";
import { lacks, sqliteHandle } from "../../support/drivers.ts";
import { rejectionOf } from "../../support/failure.ts";
import { temporaryFolder } from "../../support/temporary.ts";

const databases = new TestDatabases("sqlite");
const values = (db) => db.query(t.int(), "select a from x order by rowid");

async function collect(stream) {
  const items = [];
  for await (const item of stream) items.push(item);
  return items;
}

/** Each holder below lets go on a timer, so a wait that blocked the event loop would end in DATABASE_BUSY. */
async function twoOnOneFile(journal, link?) {
  const path = join(temporaryFolder(), "shared.db");
  sqliteHandle(
    path,
    `pragma journal_mode = ${journal}; pragma synchronous = off; create table x (a); create table many (n);
      with recursive n(i) as (select 1 union all select i + 1 from n limit 1200) insert into many select i from n`,
  ).close();
  const first = await databases.connect(`sqlite:${path}`, { busyTimeout: 2000 });
  link?.(path, `${path}.link`);
  const second = await databases.connect(`sqlite:${path}${link ? ".link" : ""}`, { busyTimeout: 2000 });
  return { first, second, path };
}

/** Writes 1 in a transaction that stays open until `end`. */
async function holdWriteLock(db) {
  let end: (value?: unknown) => void;
  let done: Promise<void>;
  await new Promise((locked) => {
    done = db.transaction(async () => {
      await db.execute("insert into x values (1)");
      await new Promise((resolve) => {
        end = resolve;
        locked(undefined);
      });
    });
  });
  return () => {
    end();
    return done;
  };
}

async function holdReadLock(db) {
  const stream = db.stream(t.int(), "select n from many");
  await stream.next();
  return () => stream.return();
}

const inTransaction = (db, options?) => db.transaction(() => db.execute("insert into x values (2)"), options);
const WRITES = {
  "a transaction": inTransaction,
  "a statement": (db, options) => db.execute("insert into x values (2)", [], options),
  "a script": (db, options) => db.script("insert into x values (2)", options),
  "a script's transaction that reads first": (db, options) =>
    db.script("begin; select * from x; insert into x values (2); commit", options),
  "a stream": (db, options) =>
    collect(db.stream(t.int(), "insert into x values (2) returning a", [], options)),
};

describe.each(["wal", "delete"])("with journal_mode = %s", (journal) => {
  test.each(Object.entries(WRITES))(
    "%s waits for another's transaction, or until its signal fires",
    async (_name, write) => {
      const { first, second } = await twoOnOneFile(journal);
      const end = await holdWriteLock(first);
      expect((await rejectionOf(write(second, { signal: AbortSignal.timeout(10) }))).code).toBe("CANCELLED");
      await Promise.all([write(second), sleep(15).then(end)]);
      expect(await values(first)).toEqual([1, 2]);
      expect(await second.one(t.int(), "pragma busy_timeout")).toBe(2000);
    },
  );

  test.each([
    ["symbolic", symlinkSync],
    ["hard", linkSync],
  ])("a %s link leads to the same lock and the same rows", async (_name, link) => {
    const { first, second } = await twoOnOneFile(journal, link);
    const end = await holdWriteLock(first);
    await Promise.all([second.execute("insert into x values (2)"), sleep(15).then(end)]);
    expect([await values(first), await values(second)]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });

  test("a write waits for another's writing stream, which commits when it is left early", async () => {
    const { first, second } = await twoOnOneFile(journal);
    const stream = first.stream(t.int(), "delete from many returning n");
    await stream.next();
    await Promise.all([second.execute("insert into many values (7)"), sleep(15).then(() => stream.return())]);
    expect(await first.query(t.int(), "select n from many")).toEqual([7]);
  });
});

describe("outside WAL mode", () => {
  test.each(Object.entries(WRITES))("%s commits once another's stream has ended", async (_name, write) => {
    const { first, second } = await twoOnOneFile("delete");
    const end = await holdReadLock(first);
    await Promise.all([write(second), sleep(15).then(end)]);
    expect(await values(first)).toEqual([2]);
  });

  test.each(Object.entries(WRITES))(
    "%s that is cancelled while it waits to commit stores nothing",
    async (_name, write) => {
      const { first, second } = await twoOnOneFile("delete");
      const end = await holdReadLock(first);
      expect((await rejectionOf(write(second, { signal: AbortSignal.timeout(10) }))).code).toBe("CANCELLED");
      await end();
      expect([await values(first), await values(second)]).toEqual([[], []]);
    },
  );

  test("connecting and reading wait behind a commit that is waiting", async () => {
    const { first, second, path } = await twoOnOneFile("delete");
    const third = await databases.connect(`sqlite:${path}`);
    const end = await holdReadLock(first);
    const writing = inTransaction(second);
    await sleep(10);
    const reads = [values(third), databases.connect(`sqlite:${path}`).then(values)];
    await Promise.all([writing, sleep(10).then(end)]);
    expect(await Promise.all(reads)).toEqual([[2], [2]]);
  });
});

test("a script that waits midway runs each statement once, and keeps a timeout that it sets", async () => {
  const { first, second } = await twoOnOneFile("wal");
  const end = await holdWriteLock(first);
  const script =
    second.script(`create temp table log (note); insert into log values ('before;'); -- a comment;
    pragma busy_timeout = 3000;
    create temp trigger logged after insert on main.x begin
      insert into log values (case when new.a = 2 then 'two' end); insert into log values ('end;');
    end;
    insert into x values (2)`);
  await Promise.all([script, sleep(15).then(end)]);
  expect(await second.query(t.text(), "select note from log")).toEqual(["before;", "two", "end;"]);
  expect(await second.one(t.int(), "pragma busy_timeout")).toBe(3000);
});

test("a writing stream whose commit fails is an error, and stores nothing", async () => {
  const { db } = await databases.open(
    "create table x (a primary key, b references x deferrable initially deferred)",
  );
  const error = await rejectionOf(collect(db.stream(t.int(), "insert into x values (1, 9) returning a")));
  expect(error.kind).toBe("foreignKey");
  await db.transaction(async () => expect(await values(db)).toEqual([]));
});

test.each([false, true])(
  "a rollback succeeds while the handle's owner iterates over a statement (readOnly: %s)",
  async (readOnly) => {
    const handle = sqliteHandle(":memory:", "create table x (a)");
    const db = await connect(handle);
    let rows: Iterator<unknown>;
    const failing = db.transaction(
      async () => {
        if (!readOnly) await db.execute("insert into x values (1)");
        rows = handle.prepare("values (1), (2)").iterate();
        throw new Error("mine");
      },
      { readOnly },
    );
    await expect(failing).rejects.toThrow("mine");
    expect(handle.inTransaction ?? handle.isTransaction).toBe(false);
    rows.return();
    await db.execute("insert into x values (2)");
    expect(await values(db)).toEqual([2]);
  },
);

test.skipIf(lacks.betterSqlite3)("nothing runs in a transaction whose rollback has failed", async () => {
  let refuses = true;
  const verbose = (text) => {
    if (refuses && text === "rollback") throw new Error("the log is full");
  };
  const db = await connect(new BetterSqlite3(":memory:", { verbose }).exec("create table x (a)"));
  const failing = db.transaction(async () => {
    await db.execute("insert into x values (1)");
    throw new Error("mine");
  });
  await expect(failing).rejects.toThrow("mine");
  await expect(values(db)).rejects.toThrow("the log is full");
  refuses = false;
  expect(await values(db)).toEqual([]);
});
