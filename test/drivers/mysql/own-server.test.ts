import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import mysql from "mysql2/promise";
import { connect, sql, t } from "rowcast";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { withBareConnection } from "../../servers/bare-connection.ts";
import { startMariadb } from "../../servers/mariadb.ts";
import { unlessMissing } from "../../servers/programs.ts";
import { Relay } from "../../servers/relay.ts";
import type { Server } from "../../servers/server.ts";
import { rejectionOf } from "../../support/failure.ts";
import { countOf, expectRunning, manyRows, sessionId } from "../servers/sessions.ts";
import { databases, onMysql } from "./column.ts";

const LONGEST_PACKET = 2 ** 24 - 1;

// These tests change the server's settings and users, so they cannot use one that is shared.
onMysql("on a server of its own", () => {
  let server: Server | undefined;
  beforeAll(async () => {
    // The path is from the data folder. The server trusts its own certificate for clients.
    const settings = { max_allowed_packet: "64M", ssl_ca: "../certificate.pem" };
    server = await unlessMissing(startMariadb({ tls: true, settings }));
  }, 180_000);
  beforeEach(({ skip }) => skip(server === undefined, "needs MariaDB's programs"));
  afterAll(() => server?.stop());

  const admin = (text: string) => withBareConnection(server.url, (query) => query(text));
  const withSettings = (settings: string) => `${server.url}?${settings.replaceAll("CA", server.caFile)}`;

  async function setGlobal(name: string, value: number): Promise<void> {
    await admin(`set global ${name} = ${value}`);
    onTestFinished(async () => void (await admin(`set global ${name} = default`)));
  }

  async function isEncrypted(url: string): Promise<boolean> {
    const db = await databases.connect(url);
    return (await db.table("show session status like 'Ssl_cipher'")).rows[0][1] !== "";
  }

  test.each([
    ["", false],
    ["ssl-mode=DISABLED&ssl-ca=CA", false],
    ["ssl-mode=preferred", true],
    ["sslmode=require", true],
    ["sslaccept=accept_invalid_certs", true],
    ['ssl={"rejectUnauthorized":false}', true],
    ["ssl-mode=verify_ca&ssl-ca=CA", true],
    ["sslmode=verify-full&sslrootcert=CA", true],
    ["ssl-ca=CA", true],
    ['ssl={"minVersion":"TLSv1.2"}&ssl-ca=CA', true],
    ["ssl=true&ssl-mode=required", true],
  ])("with ?%s, TLS is %s", async (settings, expected) => {
    expect(await isEncrypted(withSettings(settings))).toBe(expected);
  });

  test.each([
    "ssl=true",
    "ssl-mode=verify_ca",
    "ssl-mode=verify_identity",
    "ssl-mode=required&sslaccept=strict",
    "sslrootcert=system",
    'ssl={"rejectUnauthorized":false}&ssl-mode=verify_identity',
  ])("with ?%s, a certificate that no known authority signed is refused", async (settings) => {
    expect(await rejectionOf(connect(withSettings(settings)))).toMatchObject({
      code: "CONNECTION_FAILED",
      message: expect.stringMatching(/self.signed.*"ssl-ca"/),
    });
  });

  test("only verify_identity minds a certificate for another host", async () => {
    const db = await databases.connect(server.url);
    const socket = await db.one(t.text(), "select concat(@@datadir, @@socket)");
    await admin("create user guest@localhost");
    const misnamed = (mode) =>
      `mysql://guest@other.localhost:${server.port}?socket=${socket}&ssl-ca=${server.caFile}&ssl-mode=${mode}`;
    expect(await isEncrypted(misnamed("verify_ca"))).toBe(true);
    expect((await rejectionOf(connect(misnamed("verify_identity")))).message).toContain("does not match");
  });

  test("a user who needs a certificate, and has an awkward password, gets in with both", async () => {
    const password = "p@ss/w?rd#%é +";
    await admin(`create user holder@'127.0.0.1' identified by '${password}' require x509`);
    const url = `mysql://holder:${encodeURIComponent(password)}@127.0.0.1:${server.port}?ssl-ca=${server.caFile}`;
    expect((await rejectionOf(connect(url))).message).toContain("Access denied");
    const key = join(dirname(server.caFile), "key.pem");
    expect(await isEncrypted(`${url}&ssl-cert=${server.caFile}&ssl-key=${key}`)).toBe(true);
  });

  test("under TLS, a slow reader holds the server back, and leaving early stops it", async () => {
    const db = await databases.connect(withSettings("ssl-ca=CA"), { poolSize: 1 });
    const session = await sessionId(db);
    const rows = db.stream(t.int(), manyRows(6));
    await rows.next();
    const sent = async () => Number((await admin("show global status like 'Bytes_sent'"))[0].Value);
    const before = await sent();
    await sleep(1000);
    expect((await sent()) - before).toBeLessThan(20e6);
    await expectRunning(server.url, "padding");
    await rows.return();
    await expectRunning(server.url, "padding", false);
    expect(await sessionId(db)).toBe(session);
    expect(await countOf(db.stream(t.int(), manyRows(4)))).toBe(10_000);
  });

  test("requests and rows that just fill a packet, or span two, arrive whole", async () => {
    const db = await databases.connect(server.url, { poolSize: 1 });
    // A request has 18 bytes besides its text, and a row 6.
    for (const spare of [23, 22, 21, 19, 18, 17, 7, 6, 5, -1]) {
      const text = "x".repeat(LONGEST_PACKET - spare);
      expect((await db.one(t.text(), sql`select ${text}`)) === text, `${spare}`).toBe(true);
    }
  });

  test("at the server's limit of prepared statements, a connection gives up its own", async () => {
    await setGlobal("max_prepared_stmt_count", 20);
    const db = await databases.connect(server.url, { poolSize: 1 });
    for (let n = 0; n < 50; n++)
      expect(await db.one(t.int(), sql`select ${sql.raw(`${n}`)} + ${1}`)).toBe(n + 1);
  });

  test("a connection whose server has become read-only is replaced, as a failover needs", async () => {
    await admin(
      "create table log (n int); create user writer@'127.0.0.1'; grant all on rowcast.* to writer@'127.0.0.1'",
    );
    const relay = await Relay.to(`mysql://writer@127.0.0.1:${server.port}/rowcast`);
    const db = await databases.connect(relay.url, { poolSize: 1 });
    await setGlobal("read_only", 1);
    expect((await rejectionOf(db.execute("insert into log values (1)"))).message).toContain("read-only");
    await admin("set global read_only = 0");
    await db.execute("insert into log values (2)");
    expect([relay.arrivals, await db.query(t.int(), "select n from log")]).toEqual([2, [2]]);
  });

  test("LOAD DATA LOCAL is refused with the cure, on the user's pool too", async () => {
    await admin("create table loaded (line text)");
    const pool = mysql.createPool({ uri: server.url, connectionLimit: 1 });
    onTestFinished(() => pool.end());
    for (const source of [server.url, pool]) {
      const db = await databases.connect(source);
      const failure = await rejectionOf(
        db.execute(`load data local infile '${server.caFile}' into table loaded`),
      );
      expect([failure.code, failure.message]).toEqual(["UNSUPPORTED", expect.stringContaining("insertMany")]);
      expect(await db.one(t.int(), "select count(*) from loaded")).toBe(0);
    }
  });

  test("a server without TLS serves ssl-mode=preferred, and not required", async () => {
    const plain = await startMariadb();
    onTestFinished(() => plain.stop());
    expect(await isEncrypted(`${plain.url}?ssl-mode=preferred`)).toBe(false);
    expect((await rejectionOf(connect(`${plain.url}?ssl-mode=required`))).code).toBe("CONNECTION_FAILED");
  }, 180_000);
});
