import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { PGlite } from "@electric-sql/pglite";
import BetterSqlite3 from "better-sqlite3";
import { connect, defineEntity, sql, t } from "rowcast";
import { sqlite } from "rowcast/driver";
import { Migrator } from "rowcast/migrations";
import { describe, expect, onTestFinished, test } from "vitest";
import { pgliteDriver } from "../../examples/pglite/driver.ts";
import { creates, sqlMigration, writeFiles } from "../migrations/folder.ts";
import { lacks } from "../support/drivers.ts";
import { rejectionOf } from "../support/failure.ts";
import { temporaryFolder } from "../support/temporary.ts";

async function open(driver) {
  const db = await connect(driver);
  onTestFinished(() => db.close());
  return db;
}

describe.skipIf(lacks.betterSqlite3).each(["at once", "by promises"])(
  "the least SQLite driver, answering %s",
  (manner) => {
    const answer = (method) => (manner === "at once" ? method : async (argument) => method(argument));

    function driverOf(handle) {
      const connection = {
        run: answer(({ text, values }) => {
          const statement = handle.prepare(text).safeIntegers();
          if (!statement.reader) return { columns: [], rows: [], changes: statement.run(values).changes };
          return {
            rows: statement.raw().all(values),
            columns: statement.columns().map(({ name }) => name),
            changes: 0,
          };
        }),
        script: answer((text) => void handle.exec(text)),
        get state() {
          return handle.inTransaction ? "in transaction" : "idle";
        },
      };
      return { dialect: sqlite, capacity: 1, acquire: () => connection, close: () => void handle.close() };
    }

    test("keeps cells, counts changes, streams, and gets coded errors", async () => {
      const db = await open(driverOf(new BetterSqlite3(":memory:").exec("create table x (a unique)")));
      expect(await db.execute(sql`insert into x values (1), (${2n ** 53n + 1n}) returning a`)).toEqual({
        changes: 2,
      });
      const cells = [];
      for await (const cell of db.stream(t.unknown(), "select a from x")) cells.push(cell);
      expect(cells).toEqual([1, 2n ** 53n + 1n]);
      expect(await rejectionOf(db.execute("insert into x values (1)"))).toMatchObject({
        kind: "unique",
        columns: ["a"],
      });
    });

    test("is told when a filter needs defineFunction", async () => {
      const db = await open(
        driverOf(new BetterSqlite3(":memory:").exec("create table x (id integer primary key, at text)")),
      );
      const X = defineEntity(class {}, { table: "x", columns: { id: t.int().key(), at: t.datetime() } });
      expect(await rejectionOf(db.repository(X).find({ orderBy: { at: "asc" } }))).toMatchObject({
        code: "UNSUPPORTED",
        message: expect.stringContaining("defineFunction"),
      });
    });

    test("migrates a file once, though two try, and leaves no other file", async () => {
      const folder = temporaryFolder();
      const dir = writeFiles(temporaryFolder(), {
        "1_wal.sql": sqlMigration("pragma journal_mode = wal;").replace(
          "migrate:up",
          "migrate:up transaction:false",
        ),
        "2_a.sql": creates("a"),
      });
      const both = await Promise.all(
        [1, 2].map(() => connect(driverOf(new BetterSqlite3(join(folder, "app.db"), { timeout: 200 })))),
      );
      await Promise.all(both.map((db) => new Migrator(db, { dir }).up()));
      expect((await new Migrator(both[0], { dir }).status()).map(({ state }) => state)).toEqual([
        "applied",
        "applied",
      ]);
      for (const db of both) await db.close();
      expect(readdirSync(folder)).toEqual(["app.db"]);
    });

    test("keeps its owner's settings and transaction", async () => {
      const handle = new BetterSqlite3(":memory:").exec("pragma query_only = on");
      const db = await open(driverOf(handle));
      await db.transaction(() => db.table("select 1"), { readOnly: true });
      expect(await db.one(t.int(), "pragma query_only")).toBe(1);
      handle.exec("pragma query_only = off; begin");
      await rejectionOf(db.transaction(async () => {}));
      expect(handle.inTransaction).toBe(true);
    });

    test("runs nothing in a transaction whose rollback has failed", async () => {
      let refuses = true;
      const verbose = (text) => {
        if (refuses && text === "rollback") throw new Error("the log is full");
      };
      const db = await open(driverOf(new BetterSqlite3(":memory:", { verbose }).exec("create table x (a)")));
      await rejectionOf(
        db.transaction(() => db.execute("insert into x values (1)").then(() => db.execute("oops"))),
      );
      await expect(db.table("select a from x")).rejects.toThrow("the log is full");
      refuses = false;
      expect(await db.query(t.int(), "select a from x")).toEqual([]);
    });
  },
);

test("the PGlite example keeps cells, and rolls a failed transaction back", async () => {
  const db = await open(pgliteDriver(new PGlite()));
  await db.script("create table x (id bigint primary key, price numeric, data bytea)");
  const row = { id: 2n ** 53n + 1n, price: "0.12345678901234567891", data: Buffer.from([0, 255]) };
  await db.execute("insert into x values (:id, :price, :data)", row);
  const failing = db.transaction(async () => {
    await db.execute("delete from x");
    await db.execute("insert into x (id) values (1), (1)");
  });
  expect(await rejectionOf(failing)).toMatchObject({ kind: "unique", columns: ["id"] });
  expect((await db.table("select * from x")).toRecords()).toEqual([row]);
});

test("a handle of another library is refused, with the way to use it", async () => {
  const missing = () => {
    throw new Error("not implemented");
  };
  const likeBun = { prepare() {}, query() {}, inTransaction: false };
  const likeLibsql = {
    prepare() {},
    function: missing,
    aggregate: missing,
    inTransaction: false,
    memory: true,
  };
  for (const handle of [likeBun, likeLibsql])
    expect((await rejectionOf(connect(handle))).message).toContain('"rowcast/driver"');
});

test("where better-sqlite3 cannot load, a URL uses node:sqlite or gives the install command", async () => {
  const program = `const { connect, t } = await import("rowcast");
    console.log(await connect(":memory:").then((db) => db.one(t.text(), "select 'a' || char(0) || 'b'"), (error) => error.message))`;
  const outputWith = async (...flags) =>
    (
      await promisify(execFile)(process.execPath, [
        "--no-addons",
        ...flags,
        "--input-type=module",
        "-e",
        program,
      ])
    ).stdout;
  const [major, minor] = process.versions.node.split(".").map(Number);
  expect(await outputWith(...(major > 20 ? ["--no-experimental-sqlite"] : []))).toContain(
    "npm install better-sqlite3",
  );
  if (major === 24 && minor >= 16) expect(await outputWith()).toBe("a\0b\n");
});
