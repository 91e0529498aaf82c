import { once } from "node:events";
import { createServer } from "node:net";
import mysql from "mysql2";
import { connect, sql, t } from "rowcast";
import { expect, onTestFinished, test, vi } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { countOf, manyRows } from "../servers/sessions.ts";
import { databases, onMysql } from "./column.ts";

test.each([
  ["mysql://me:s3cret@HERE/app?ssl-mod=required", 'Did you mean "ssl-mode"?'],
  ["mysql://me:s3cret@HERE/app?ssl=true&ssl-mode=disabled", "contradicts"],
  ["mysql://me:s3cret@HERE/app?ssl-cert=package.json", "needs both"],
  ["mysql://me:s3cret@HERE/app?ssl-mode=sure", "verify_identity"],
  ["mysql://me:s3cret@HERE/app?ssl-ca=absent.pem", "cannot be read (ENOENT)"],
  ["mysql://me:s3cret@HERE/app?server-public-key-path=absent.pem", "cannot be read (ENOENT)"],
  ["mysql://me:s3cret@HERE/app?connectionLimit=0", "a whole number from 1"],
  ["mysql://me:s3cret@HERE/app?compress=yes", "true or false"],
  ["mysql://me:s3cret@HERE/app?localAddress=127.0.0.1", "unknown"],
  ["mysql://me@HERE/app?password=a&s3cret=b", "unknown"],
  ["mysql://HERE/s3cret@HERE/app", "encodeURIComponent"],
  ["mysql://HERE#s3cret@HERE/app", "encodeURIComponent"],
  ["mysql://me:s3cret%@HERE/app", "encodeURIComponent"],
  ["mysql://me:s3cret@HERE,HERE/app", "one host"],
])("%s is refused before any connection, without its password", async (url, cure) => {
  let arrivals = 0;
  const listener = createServer((socket) => {
    arrivals++;
    socket.destroy();
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void listener.close());
  const here = `127.0.0.1:${listener.address().port}`;
  const { code, message } = await rejectionOf(connect(url.replaceAll("HERE", here)));
  expect(arrivals).toBe(0);
  expect([code, message]).toEqual(["INVALID_URL", expect.stringContaining(cure)]);
  expect(message).not.toContain("s3cret");
});

onMysql("connecting", () => {
  async function urlWith(settings: Record<string, string>) {
    const url = new URL(await databases.url());
    for (const [name, value] of Object.entries(settings)) url.searchParams.set(name, value);
    return url;
  }

  test("a URL that was written for mysql2 works, and its options for parsing change no cell", async () => {
    const url = await urlWith({
      decimalNumbers: "true",
      timezone: "local",
      charset: "latin1",
      connect_timeout: "9",
    });
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const db = await databases.connect(url.href.replace("mysql:", "mariadb:"));
    expect(warn.mock.calls.join("\n")).toMatch(/timezone .* no effect.*\n.*charset .* no effect/);
    expect((await db.table("select 1.50, '🦀'")).rows).toEqual([["1.50", "🦀"]]);
  });

  test("connectionLimit sizes the pool, unless poolSize does", async () => {
    const { href } = await urlWith({ connectionLimit: "2" });
    for (const [poolSize, expected] of [
      [undefined, 2],
      [1, 1],
    ]) {
      const db = await databases.connect(href, { poolSize });
      const ids = await Promise.all(
        Array.from({ length: 6 }, () => db.one(t.int(), "select connection_id()")),
      );
      expect(new Set(ids).size).toBe(expected);
    }
  });

  test("compress is agreed with the server, and streams and scripts work through it", async () => {
    const db = await databases.connect((await urlWith({ compress: "true" })).href, {
      poolSize: 1,
      prepare: false,
    });
    expect((await db.table("show session status like 'Compression'")).rows).toEqual([["Compression", "ON"]]);
    await db.script("create table x (word mediumtext); insert into x values ('a')");
    await db.execute(sql`update x set word = ${"é".repeat(99_999)}`);
    expect(await countOf(db.stream(t.int(), manyRows(4)))).toBe(10_000);
    expect(await db.one(t.int(), "select char_length(word) from x")).toBe(99_999);
  });

  test("a database that does not exist is named, with the cure", async () => {
    const url = await urlWith({});
    url.pathname += "_absent";
    expect(await rejectionOf(connect(url.href))).toMatchObject({
      code: "CONNECTION_FAILED",
      message: expect.stringMatching(/_absent.*Create the database/),
    });
  });

  test.each([
    {},
    { resetOnRelease: true },
    { pipelining: true },
    { multipleStatements: true, namedPlaceholders: true, nestTables: true },
    { flags: ["-FOUND_ROWS"] },
    { connectionLimit: 0 },
  ])("a callback pool with the options %j works alike", async (options) => {
    const { url } = await databases.open("create table x (n bigint); insert into x values (1)");
    const pool = mysql.createPool({ uri: url, connectionLimit: 1, ...options });
    onTestFinished(() => pool.promise().end());
    const db = await databases.connect(pool);
    for (let turn = 0; turn < 3; turn++) {
      expect(await db.execute(sql`update x set n = ${2n ** 53n + 1n}`)).toEqual({ changes: 1 });
      const [[own], ours] = await Promise.all([
        pool.promise().query({ sql: "select 7", rowsAsArray: true, nestTables: false }),
        db.one(t.bigint(), "select n from x"),
      ]);
      expect([own, ours]).toEqual([[[7]], 2n ** 53n + 1n]);
    }
    await rejectionOf(db.execute("select 1; delete from x"));
    await db.script("update x set n = 1; update x set n = n + 1");
    expect(await db.one(t.int(), "select n from x")).toBe(2);
  });

  test("a pool whose sessions have autocommit off still commits our writes, and stays as it was", async () => {
    const { db: direct, url } = await databases.open("create table x (n int)");
    const pool = mysql.createPool({ uri: url, connectionLimit: 1 }).promise();
    onTestFinished(() => pool.end());
    await pool.query("set autocommit = 0");
    await (await databases.connect(pool)).execute("insert into x values (1)");
    expect(await direct.query(t.int(), "select n from x")).toEqual([1]);
    expect((await pool.query("select @@autocommit as is_on"))[0]).toEqual([{ is_on: 0 }]);
  });
});
