import { connect, type Database, sql, t } from "rowcast";
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { onEachDatabase, sourceOf } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

onEachDatabase((databases) => {
  let db: Database;
  let scratch: { url: string; drop(): Promise<unknown> } | undefined;
  let isolated: { rollback(): Promise<void> };
  const add = (id) => db.execute(sql`insert into note values (${id})`);
  const ids = () => db.query(t.int(), "select id from note order by id");

  beforeAll(async () => {
    scratch = databases.dialect === "sqlite" ? undefined : await databases.scratch();
    db = await connect(scratch === undefined ? ":memory:" : sourceOf(scratch.url));
    await db.script("create table note (id integer primary key); insert into note values (1)");
  });
  beforeEach(async () => {
    isolated = await db.beginTest();
    await add(2);
  });
  afterEach(async () => {
    await isolated.rollback();
    expect(await ids()).toEqual([1]);
  });
  afterAll(async () => {
    await db.close();
    await scratch?.drop();
  });

  test("a test sees what its hook wrote, and code may ask for an isolation level", async () => {
    await db.transaction(() => add(3), { isolation: "serializable", retries: 2 });
    expect(await ids()).toEqual([1, 2, 3]);
  });

  test("concurrent transactions take turns, and one that fails undoes only its own writes", async () => {
    const pair = (id, second) => db.transaction(() => add(id).then(() => add(second)));
    const outcomes = await Promise.allSettled([pair(3, 4), pair(5, 1), add(6), pair(7, 8)]);
    expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled", "fulfilled"]);
    expect(await ids()).toEqual([1, 2, 3, 4, 6, 7, 8]);
  });

  test("a failed statement leaves the test's transaction usable", async () => {
    expect((await rejectionOf(add(2))).code).toBe("CONSTRAINT_VIOLATED");
    await add(3);
    expect(await ids()).toEqual([1, 2, 3]);
  });

  test("a write that the test did not await is rolled back too", () => {
    expect(add(3)).toBeInstanceOf(Promise);
  });

  test("a stream that the test left open does not hold up the rollback", async () => {
    expect((await db.stream(t.int(), "select id from note order by id").next()).value).toBe(1);
  });

  test("a script cannot commit what the test wrote", async () => {
    const failure = await rejectionOf(db.script("begin; insert into note values (3); commit"));
    expect(failure.code).toBe("INVALID_STATEMENT");
    expect(await ids()).toEqual([1, 2]);
  });

  test("a script cannot end a transaction, but may use savepoints", async () => {
    await isolated.rollback();
    for (const ending of ["COMMIT", "/* done */ end", "commit and chain", "commit; begin", "rollback"]) {
      const work = db.transaction(async () => {
        await db.script(`insert into note values (3); ${ending}; insert into note values (4)`);
        throw new Error("undo it");
      });
      expect([ending, (await rejectionOf(work)).code, await ids()]).toEqual([
        ending,
        "INVALID_STATEMENT",
        [1],
      ]);
    }
    await db.transaction(() =>
      db.script("savepoint s; delete from note where 'commit' <> '; end'; rollback to savepoint s"),
    );
  });

  test("a change of schema is undone, or refused where it would commit the test's writes", async () => {
    for (const change of [
      () => db.execute("create table other (id integer)"),
      () => db.script("create table third (id integer)"),
    ]) {
      if (databases.dialect === "mysql")
        expect((await rejectionOf(change())).message).toMatch(/ends the open transaction.*beginTest/);
      else await change();
    }
    await isolated.rollback();
    expect((await rejectionOf(db.table("select * from other"))).code).toBe("QUERY_FAILED");
  });
});

test("a transaction that awaits an independent one is told that a test has one connection", async () => {
  const db = await connect(":memory:", { acquireTimeout: 20 });
  await db.beginTest();
  const failure = await rejectionOf(db.transaction(() => db.transaction(() => {}, { independent: true })));
  await db.close();
  expect(failure.message).toContain("Under beginTest()");
});
