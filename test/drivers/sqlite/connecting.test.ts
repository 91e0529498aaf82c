import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { TestDatabases } from "../../support/databases.ts";
import { sqliteHandle } from "../../support/drivers.ts";
import { rejectionOf } from "../../support/failure.ts";
import { temporaryFolder } from "../../support/temporary.ts";

const databases = new TestDatabases("sqlite");
const pragmas = (db) =>
  Promise.all(
    ["journal_mode", "foreign_keys", "busy_timeout"].map((name) => db.one(t.unknown(), `pragma ${name}`)),
  );

test("a file that we create has WAL, foreign keys and a busy timeout; an existing one keeps its journal", async () => {
  const folder = temporaryFolder();
  expect(await pragmas(await databases.connect(`sqlite://${join(folder, "new #1.db")}`))).toEqual([
    "wal",
    1,
    5000,
  ]);
  expect(existsSync(join(folder, "new #1.db"))).toBe(true);
  sqliteHandle(join(folder, "old.db"), "create table x (a)").close();
  expect(
    await pragmas(await databases.connect(`sqlite:${join(folder, "old.db")}`, { busyTimeout: 70 })),
  ).toEqual(["delete", 1, 70]);
});

test("a handle that is passed in keeps its settings, stays open, and takes turns with its other users", async () => {
  const handle = sqliteHandle(":memory:", "", { timeout: 123 });
  handle.exec("pragma foreign_keys = off; create table x (a)");
  const [first, second] = [await connect(handle), await connect(handle)];
  const failing = first
    .transaction(() => sleep(20).then(() => Promise.reject(new Error("no"))))
    .catch(() => {});
  await Promise.all([failing, second.execute(sql`insert into x values (${2n ** 53n + 1n})`)]);
  expect(await first.one(t.bigint(), "select a from x")).toBe(2n ** 53n + 1n);
  expect(await pragmas(first)).toEqual(["memory", 0, 123]);
  await first.close();
  expect(handle.prepare("select 1 as one").get().one).toBe(1);
  handle.close();
  expect((await rejectionOf(second.execute("select 1"))).code).toBe("DATABASE_CLOSED");
});

test("a bad source names its cause, and never shows a password", async () => {
  const folder = temporaryFolder();
  writeFileSync(
    join(folder, "notes.txt"),
    "This is not a database, but it is long enough to have a header.".repeat(9),
  );
  for (const [source, options, code, words] of [
    ["app.db", {}, "INVALID_URL", '"sqlite:app.db"'],
    ["oracle://scott:hunter2@db/x", {}, "INVALID_URL", '"oracle:"'],
    [undefined, {}, "INVALID_URL", "environment variable"],
    ["sqlite:", {}, "INVALID_URL", "names no file"],
    ["sqlite:app.db?mode=ro", {}, "INVALID_URL", "takes no settings"],
    [`sqlite:${folder}/none/app.db`, {}, "CONNECTION_FAILED", "folder does not exist"],
    [`sqlite:${folder}`, {}, "CONNECTION_FAILED", "is a folder"],
    [`sqlite:${folder}/notes.txt`, {}, "CONNECTION_FAILED", "not a database"],
    [`sqlite:${folder}/typo.db`, { create: false }, "CONNECTION_FAILED", "no such file"],
    [":memory:", { poolsize: 2 }, "INVALID_OPTION", 'Did you mean "poolSize"?'],
    [":memory:", { replicas: "postgres://scott:hunter2@db/x" }, "INVALID_OPTION", "array"],
  ]) {
    const error = await rejectionOf(connect(source, options));
    expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
    expect(error.message).not.toContain("hunter2");
  }
  expect(existsSync(join(folder, "typo.db"))).toBe(false);
});

test("a locked file is a clear error, on connecting and on writing", async () => {
  const path = join(temporaryFolder(), "locked.db");
  const holder = sqliteHandle(path, "create table x (a)");
  const db = await databases.connect(`sqlite:${path}`, { busyTimeout: 20 });
  holder.exec("begin exclusive");
  expect((await rejectionOf(connect(`sqlite:${path}`, { busyTimeout: 20 }))).code).toBe("DATABASE_BUSY");
  expect((await rejectionOf(db.execute("insert into x values (1)"))).code).toBe("DATABASE_BUSY");
  holder.close();
});

test("a BEGIN that finds the database busy fails cleanly, and retries runs it again", async () => {
  const { db, url } = await databases.open("create table x (a)", { busyTimeout: 10 });
  const holder = sqliteHandle(url.slice("sqlite:".length), "begin immediate");
  const write = () => db.execute("insert into x values (1)");
  expect((await rejectionOf(db.transaction(write))).code).toBe("DATABASE_BUSY");
  expect(await db.one(t.int(), "select count(*) from x")).toBe(0);
  setTimeout(() => holder.close(), 100);
  expect(await db.transaction(write, { retries: 100 })).toEqual({ changes: 1 });
});

test("two connections in one process take turns at a file without blocking each other", async () => {
  const { db, url } = await databases.open("create table x (a)");
  const other = await databases.connect(url);
  const slowWrite = (each) =>
    each.transaction(() => sleep(30).then(() => each.execute("insert into x values (1)")));
  await Promise.all([
    slowWrite(db),
    slowWrite(other),
    sleep(5).then(() => other.execute("insert into x values (1)")),
  ]);
  const holding = slowWrite(db);
  await sleep(5);
  await Promise.all([other.execute("insert into x values (1)"), holding]);
  expect(await db.one(t.int(), "select count(*) from x")).toBe(5);
});

test("when SQLite itself rolls a transaction back, later statements do not commit alone", async () => {
  const { db } = await databases.open("create table x (a unique on conflict rollback)");
  const swallowing = db.transaction(async () => {
    await db.execute("insert into x values (1)");
    await db.transaction(() => db.execute("insert into x values (1)")).catch(() => {});
    await db.execute("insert into x values (2)").catch(() => {});
  });
  expect((await rejectionOf(swallowing)).code).toBe("TRANSACTION_ABORTED");
  expect(await db.one(t.int(), "select count(*) from x")).toBe(0);
});

test("select * follows temporary tables, attached databases and rolled-back changes", async () => {
  const { db } = await databases.open(
    "create table x (a); attach ':memory:' as side; create table side.y (b)",
  );
  const columns = async (table) => (await db.table(`select * from ${table}`)).columns;
  expect([await columns("x"), await columns("y")]).toEqual([["a"], ["b"]]);
  await db.execute("alter table y rename column b to c");
  const undone = db.transaction(async () => {
    await db.execute("create temp table x (shadow)");
    throw new Error(String(await columns("x")));
  });
  await expect(undone).rejects.toThrow("shadow");
  expect([await columns("x"), await columns("y")]).toEqual([["a"], ["c"]]);
});

test("a constraint error gives the table and columns, or the index", async () => {
  const { db } = await databases.open(
    `create table x (a, b, c, unique (a, b)); create unique index by_c on x (lower(c)); insert into x values (1, 2, 'c')`,
  );
  expect(await rejectionOf(db.execute("insert into x values (1, 2, 'd')"))).toMatchObject({
    table: "x",
    columns: ["a", "b"],
  });
  expect(await rejectionOf(db.execute("insert into x values (1, 3, 'C')"))).toMatchObject({
    kind: "unique",
    constraint: "by_c",
  });
});

test("bracketed and backticked names hide placeholders too", async () => {
  const db = await databases.connect(":memory:");
  expect((await db.table("select :a as [:b], 2 as `:c`", { a: 1 })).toRecords()).toEqual([
    { ":b": 1, ":c": 2 },
  ]);
});

test("a statement past one of SQLite's limits is refused with the limit", async () => {
  const db = await connect(":memory:");
  const zeros = (count) => Array(count).fill(0);
  for (const [statement, limit] of [
    [sql`select 1 where 1 in (${sql.join(zeros(32_767))})`, "32,766"],
    [sql`select ${sql.join(zeros(2001))}`, "2,000"],
    [sql`select zeroblob(${600_000_000})`, "512 MB"],
  ]) {
    expect(await rejectionOf(db.table(statement))).toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining(limit),
    });
  }
  await db.close();
});
