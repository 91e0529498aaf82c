import { defineEntity, op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { expectRunning, onEachServer } from "./sessions.ts";

const ACCOUNTS = `create table account (id integer primary key, balance integer not null);
  insert into account values (1, 100), (2, 100), (3, 100)`;
const Account = defineEntity(class {}, {
  table: "account",
  columns: { id: t.int().key(), balance: t.int() },
});

const balances = (db) => db.query(t.int(), "select balance from account order by id");
const add = (db, id, amount) =>
  db.execute(sql`update account set balance = balance + ${amount} where id = ${id}`);

/** Holds the first two callers until both have come. Later ones pass. */
function meetingOfTwo(): () => Promise<void> {
  let first: (() => void) | undefined;
  return () =>
    new Promise((pass) => {
      if (first === undefined) first = pass;
      else pass(first());
    });
}

onEachServer((databases) => {
  async function openTwice() {
    const { db, url } = await databases.open(ACCOUNTS);
    return { db, url, other: await databases.connect(url) };
  }

  test("a lock for update makes another wait, which then reads the new row", async () => {
    const { db, other, url } = await openTwice();
    let waiting: Promise<unknown>;
    await db.transaction(async () => {
      await db.repository(Account).get(1, { lock: "update" });
      waiting = other.transaction(() => other.repository(Account).get(1, { lock: "update" }));
      await expectRunning(url, "for update");
      await add(db, 1, 5);
    });
    expect(await waiting).toEqual({ id: 1, balance: 105 });
  });

  test("skipLocked passes over a locked row, noWait fails on it, and shared locks go together", async () => {
    const { db, other } = await openTwice();
    const idsUnder = async (lock) => {
      const find = () => other.repository(Account).find({ orderBy: { id: "asc" }, lock });
      return (await other.transaction(find)).map(({ id }) => id);
    };
    await db.transaction(async () => {
      await db.repository(Account).get(1, { lock: "update" });
      await db.repository(Account).get(2, { lock: "share" });
      expect(await idsUnder({ skipLocked: true })).toEqual([3]);
      expect(await idsUnder({ mode: "share", skipLocked: true })).toEqual([2, 3]);
      expect((await rejectionOf(idsUnder({ noWait: true }))).code).toBe("DATABASE_BUSY");
    });
    expect(await idsUnder({ noWait: true })).toEqual([1, 2, 3]);
  });

  test("a lock on a list of consecutive keys leaves their neighbours free", async () => {
    const { db, other } = await openTwice();
    const accounts = db.repository(Account);
    await accounts.insertMany(Array.from({ length: 200 }, (_, at) => ({ id: at + 4, balance: 0 })));
    const lock = (id) =>
      other.transaction(() => other.repository(Account).get(id, { lock: { noWait: true } }));
    await db.transaction(async () => {
      await accounts.find({ where: { id: op.in([11, 12, 13, 14, 15, 16, 17, 18]) }, lock: "update" });
      expect([(await lock(10)).id, (await lock(19)).id]).toEqual([10, 19]);
      expect((await rejectionOf(lock(18))).code).toBe("DATABASE_BUSY");
    });
  });

  test("workers that skip locked rows take each job once", async () => {
    const { db } = await databases.open("create table account (id integer primary key, balance integer)");
    const jobs = db.repository(Account);
    const ids = Array.from({ length: 40 }, (_, id) => id);
    await jobs.insertMany(ids.map((id) => ({ id, balance: 0 })));
    async function takeOne() {
      const job = await jobs.findOne({ orderBy: { id: "asc" }, lock: { skipLocked: true } });
      if (job !== null) await jobs.delete(job.id);
      return job;
    }
    const taken = [];
    async function work() {
      for (;;) {
        const job = await db.transaction(takeOne, { isolation: "read committed" });
        if (job === null) return;
        taken.push(job.id);
      }
    }
    await Promise.all([work(), work(), work(), work()]);
    expect(taken.sort((a, b) => a - b)).toEqual(ids);
  });

  test("an isolation level holds for its own transaction alone", async () => {
    const { db: other, url } = await databases.open(ACCOUNTS);
    const db = await databases.connect(url, { poolSize: 1 });
    const seesOtherCommit = (isolation) =>
      db.transaction(
        async () => {
          const [before] = await balances(db);
          await add(other, 1, 1);
          return (await balances(db))[0] > before;
        },
        { isolation },
      );
    const byDefault = databases.dialect === "postgres";
    expect(await seesOtherCommit("read committed")).toBe(true);
    expect(await seesOtherCommit(undefined)).toBe(byDefault);
    expect(await seesOtherCommit("repeatable read")).toBe(false);
    expect(await seesOtherCommit(undefined)).toBe(byDefault);
    expect(await seesOtherCommit("read uncommitted")).toBe(true);
  });

  /** Each withdraws 200 from its own account, if the three hold 300 together. */
  function withdrawTwice(db, retries) {
    const meet = meetingOfTwo();
    const withdraw = (id) => async () => {
      const total = await db.one(t.int(), "select sum(balance) from account");
      await meet();
      if (total >= 300) await add(db, id, -200);
    };
    return Promise.allSettled(
      [1, 2].map((id) => db.transaction(withdraw(id), { isolation: "serializable", retries })),
    );
  }

  test("serializable refuses one of two transactions that decide on each other's rows", async () => {
    const { db } = await databases.open(ACCOUNTS);
    const refused = (await withdrawTwice(db, 0)).filter(({ status }) => status === "rejected");
    expect(refused.map(({ reason }) => reason.code)).toEqual([
      databases.dialect === "postgres" ? "SERIALIZATION_FAILURE" : "DEADLOCK",
    ]);
    expect(await db.one(t.int(), "select sum(balance) from account")).toBe(100);
  });

  test("retries reruns the refused one, which then sees the other's write", async () => {
    const { db } = await databases.open(ACCOUNTS);
    expect((await withdrawTwice(db, 20)).map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"]);
    expect(await db.one(t.int(), "select sum(balance) from account")).toBe(100);
  });

  /** Two transfers that lock the same two rows in opposite orders. */
  function crossTransfers(db, retries, second = (step) => step()) {
    const meet = meetingOfTwo();
    const transfer = (from, to, amount) => async () => {
      await add(db, from, -amount);
      await meet();
      await second(() => add(db, to, amount));
    };
    return Promise.allSettled(
      [transfer(1, 2, 10), transfer(2, 1, 3)].map((work) => db.transaction(work, { retries })),
    );
  }

  test("a deadlock fails one transaction whole, and says what to do", async () => {
    const { db } = await databases.open(ACCOUNTS);
    const outcomes = await crossTransfers(db, 0);
    const lost = outcomes.findIndex(({ status }) => status === "rejected");
    expect(outcomes[lost].reason).toMatchObject({
      code: "DEADLOCK",
      message: expect.stringContaining("retries"),
    });
    expect(await balances(db)).toEqual(lost === 0 ? [103, 97, 100] : [90, 110, 100]);
  });

  test("retries gets both through a deadlock, also one that was met in a savepoint or swallowed", async () => {
    const { db } = await databases.open(ACCOUNTS);
    for (const second of [undefined, (step) => db.transaction(step), (step) => step().catch(() => {})]) {
      const outcomes = await crossTransfers(db, 5, second);
      expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"]);
    }
    expect(await balances(db)).toEqual([79, 121, 100]);
  });

  test("retries gives up after its count", async () => {
    const { db, other } = await openTwice();
    let runs = 0;
    const impatient = () => {
      runs++;
      return other.repository(Account).get(1, { lock: { noWait: true } });
    };
    await db.transaction(async () => {
      await add(db, 1, 1);
      expect((await rejectionOf(other.transaction(impatient, { retries: 2 }))).code).toBe("DATABASE_BUSY");
    });
    expect(runs).toBe(3);
  });
});
