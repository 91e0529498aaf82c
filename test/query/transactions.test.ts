import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import * as rowcast from "rowcast";
import { defineEntity, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { lacks } from "../support/drivers.ts";
import { rejectionOf } from "../support/failure.ts";
import { transferConcurrently } from "./transfers.js";

const LOG = "create table log (name varchar(100) primary key)";
const ACCOUNTS = `create table account (id integer primary key, balance integer not null, moves integer not null);
  insert into account values (0, 1000, 0), (1, 1000, 0), (2, 1000, 0), (3, 1000, 0), (4, 1000, 0)`;
const TOTALS = "select sum(balance) as balance, sum(moves) as moves from account";
const Log = defineEntity(class {}, { table: "Log", columns: { name: t.text().key() } });

const write = (db, name) => db.execute(sql`insert into log values (${name})`);
const names = (db) => db.query(t.text(), "select name from log order by name");
const boom = new Error("boom");

onEachDatabase((databases) => {
  test("a callback's result is committed, and its failure rolled back", async () => {
    const { db } = await databases.open(LOG);
    expect(await db.transaction(async (tx) => (await write(tx, "a")).changes)).toBe(1);
    const failing = db.transaction(async (tx) => {
      await tx.repository(Log).insert({ name: "b" });
      await db.repository(Log).insertMany([{ name: "c" }]);
      expect(await names(db)).toEqual(["a", "b", "c"]);
      throw boom;
    });
    await expect(failing).rejects.toBe(boom);
    expect(await names(db)).toEqual(["a"]);
  });

  test("another caller neither sees nor shares an open transaction", async () => {
    const { db } = await databases.open(LOG);
    const { promise: begun, resolve } = withResolvers();
    const failing = db.transaction(async () => {
      await write(db, "first");
      resolve();
      await sleep(30);
      await write(db, "second");
      throw boom;
    });
    const outcome = failing.catch((error) => error);
    await begun;
    expect((await Promise.all([names(db), write(db, "other")]))[0]).not.toContain("first");
    expect(await outcome).toBe(boom);
    expect(await names(db)).toEqual(["other"]);
  });

  test("savepoints started at once each keep or lose only their own writes", async () => {
    const { db } = await databases.open(LOG);
    await db.transaction(async (tx) => {
      const part = (name, fails) =>
        db.transaction(async () => {
          await write(tx, `${name}1`);
          await sleep(5);
          await db.transaction(() => write(db, `${name}2`));
          if (fails) throw boom;
        });
      await Promise.allSettled([part("a", false), part("b", true), write(tx, "outer"), part("c", false)]);
    });
    expect(await names(db)).toEqual(["a1", "a2", "c1", "c2", "outer"]);
  });

  test("a failed statement in a savepoint leaves the transaction usable", async () => {
    const { db } = await databases.open(LOG);
    await db.transaction(async () => {
      await write(db, "a");
      expect((await rejectionOf(db.transaction(() => write(db, "a")))).kind).toBe("unique");
      await write(db, "b");
    });
    expect(await names(db)).toEqual(["a", "b"]);
  });

  test("after a swallowed failure, the promise tells the truth about the commit", async () => {
    const { db } = await databases.open(LOG);
    const outcome = await db
      .transaction(async () => {
        await write(db, "a");
        await write(db, "a").catch(() => {});
        return "committed";
      })
      .catch(({ code }) => code);
    expect([outcome, await names(db)]).toEqual(
      databases.dialect === "postgres" ? ["TRANSACTION_ABORTED", []] : ["committed", ["a"]],
    );
  });

  test("a finished tx throws, and db.outside in a leftover timer runs outside any transaction", async () => {
    const { db } = await databases.open(LOG);
    let finished: rowcast.Database;
    let leftover: Promise<unknown>;
    const failing = db.transaction(async (tx) => {
      finished = tx;
      leftover = sleep(20).then(() => db.outside(() => write(db, "late")));
      throw boom;
    });
    await expect(failing).rejects.toBe(boom);
    await db.transaction(() => sleep(60).then(() => Promise.reject(boom))).catch(() => {});
    await leftover;
    expect(await names(db)).toEqual(["late"]);
    for (const call of [names(finished), finished.repository(Log).count(), finished.transaction(() => {})]) {
      expect((await rejectionOf(call)).code).toBe("TRANSACTION_FINISHED");
    }
  });

  test("a repository call that outlives its failed transaction does not escape it", async () => {
    const { db } = await databases.open(LOG);
    let stray: Promise<unknown>;
    const failing = db.transaction(() => {
      stray = db
        .repository(Log)
        .insert({ name: "stray" })
        .catch(({ code }) => code);
      throw boom;
    });
    await expect(failing).rejects.toBe(boom);
    expect([await stray, await names(db)]).toEqual(["TRANSACTION_FINISHED", []]);
  });

  test("two databases keep their transactions apart", async () => {
    const [{ db: first }, { db: second }] = [await databases.open(LOG), await databases.open(LOG)];
    const failing = first.transaction(async () => {
      await second.transaction(() => Promise.all([write(first, "lost"), write(second, "kept")]));
      throw boom;
    });
    await expect(failing).rejects.toBe(boom);
    expect([await names(first), await names(second)]).toEqual([[], ["kept"]]);
  });

  test("a wait that cannot end times out, says why, and leaves the database usable", async () => {
    const { db } = await databases.open(LOG, { poolSize: 1, acquireTimeout: 1000 });
    const { promise: begun, resolve } = withResolvers();
    const outside = begun.then(() => write(db, "outside"));
    const error = await rejectionOf(db.transaction(() => Promise.all([resolve(), outside])));
    expect(error).toMatchObject({
      code: "CONNECTION_TIMEOUT",
      message: expect.stringContaining("transaction"),
    });
    expect(await names(db)).toEqual([]);
  });

  test("a signal ends a wait for a connection", async () => {
    const { db } = await databases.open(LOG, { poolSize: 1 });
    const { promise: released, resolve } = withResolvers();
    const holding = db.transaction(() => released);
    expect(
      (await rejectionOf(db.execute(sql`insert into log values ('x')`, { signal: AbortSignal.timeout(20) })))
        .code,
    ).toBe("CANCELLED");
    resolve();
    await holding;
    expect(await names(db)).toEqual([]);
  });

  test("readOnly refuses writes until it ends, and a nested transaction cannot change the options", async () => {
    const { db } = await databases.open(LOG, { poolSize: 1 });
    expect((await rejectionOf(db.transaction(() => write(db, "a"), { readOnly: true }))).code).toBe(
      "QUERY_FAILED",
    );
    expect(await db.transaction(names, { readOnly: true, isolation: "serializable" })).toEqual([]);
    await write(db, "b");
    expect((await rejectionOf(db.transaction(() => db.transaction(() => {}, { readOnly: true })))).code).toBe(
      "INVALID_OPTION",
    );
    expect((await rejectionOf(db.transaction(() => db.close()))).code).toBe("INVALID_ARGUMENT");
  });

  test("retries does not rerun a callback that failed for its own reasons", async () => {
    const { db } = await databases.open(LOG);
    let runs = 0;
    await rejectionOf(
      db.transaction(() => Promise.all([runs++, write(db, "a"), write(db, "a")]), { retries: 3 }),
    );
    expect(runs).toBe(1);
  });

  test("200 concurrent transfers, a tenth of which throw, keep the total", async () => {
    const { db } = await databases.open(ACCOUNTS);
    expect(await transferConcurrently(rowcast, db)).toBe(180);
    expect(await db.one({ balance: t.int(), moves: t.int() }, TOTALS)).toEqual({ balance: 5000, moves: 360 });
  });

  test.skipIf(lacks.secondConnection)("the same transfers from two processes keep the total", async () => {
    const { db, url } = await databases.open(ACCOUNTS);
    const run = () => promisify(execFile)(process.execPath, [join(import.meta.dirname, "transfers.js"), url]);
    expect((await Promise.all([run(), run()])).map(({ stdout }) => stdout.trim())).toEqual(["180", "180"]);
    expect(await db.one({ balance: t.int(), moves: t.int() }, TOTALS)).toEqual({ balance: 5000, moves: 720 });
  });

  test.skipIf(lacks.secondConnection)(
    "a process killed in a bulk insert leaves none of its rows",
    async () => {
      const { db, url } = await databases.open("create table log (name varchar(100))");
      const child = spawn(process.execPath, [join(import.meta.dirname, "endless-insert.js"), url], {
        stdio: ["ignore", "pipe", "inherit"],
      });
      await once(child.stdout, "data");
      child.kill("SIGKILL");
      await once(child, "exit");
      await write(db, "after");
      expect(await names(db)).toEqual(["after"]);
    },
  );
});

// MySQL has no deferred constraints.
onEachDatabase(
  (databases) => {
    test("a COMMIT that fails on a deferred constraint rejects, and the next call works", async () => {
      const { db } = await databases.open(
        `${LOG}; create table note (name varchar(100) references log (name) deferrable initially deferred)`,
        { poolSize: 1 },
      );
      const failing = db.transaction(() =>
        Promise.all([write(db, "a"), db.execute("insert into note values ('z')")]),
      );
      expect((await rejectionOf(failing)).kind).toBe("foreignKey");
      expect((await rejectionOf(db.one(t.text(), "insert into note values ('z') returning name"))).kind).toBe(
        "foreignKey",
      );
      expect(await db.transaction(names)).toEqual([]);
    });
  },
  ["sqlite", "postgres"],
);

function withResolvers() {
  let resolve = () => {};
  const promise = new Promise<void>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}
