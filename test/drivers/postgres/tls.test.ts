import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { rootCertificates } from "node:tls";
import { connect, sql, t } from "rowcast";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { withBareConnection } from "../../servers/bare-connection.ts";
import { startPostgres } from "../../servers/postgres.ts";
import { unlessMissing } from "../../servers/programs.ts";
import { Relay } from "../../servers/relay.ts";
import type { Server } from "../../servers/server.ts";
import { rejectionOf } from "../../support/failure.ts";
import { temporaryFolder } from "../../support/temporary.ts";
import { expectRunning, PATIENTLY } from "../servers/sessions.ts";
import { onPostgres, withSettings } from "./on-postgres.ts";

const PASSWORD = "p@ss/w:rd?#%+ é";
/** Each user logs in one way. The certificate's name is "localhost". */
const LOGINS = [
  "hostssl all localhost all cert",
  "host all cleartext all password",
  "host all trusted all trust",
  "host all all all scram-sha-256",
];

onPostgres((databases) => {
  // The shared server may be the user's, whose certificates and logins are not ours to set.
  let secure: Server | undefined;
  let plain: Server | undefined;

  beforeAll(async () => {
    plain = await unlessMissing(startPostgres());
    secure = await unlessMissing(startPostgres({ tls: true }));
    if (secure === undefined) return;
    await withBareConnection(secure.url, async (query) => {
      for (const user of ["localhost", "cleartext", "trusted", "scram"])
        await query(`create user ${user} password '${PASSWORD}'`);
      await query(`alter system set ssl_ca_file = '${secure.caFile}'`);
      writeFileSync((await query("show hba_file"))[0].hba_file, LOGINS.join("\n"));
    });
    await secure.restart();
  }, 180_000);
  afterAll(() => Promise.all([secure?.stop(), plain?.stop()]));
  beforeEach(({ skip }) => skip(secure === undefined, "needs the server's programs"));

  const changed = (parts, url = secure.url) => Object.assign(new URL(url), parts).href;
  const as = (username) => changed({ username, password: encodeURIComponent(PASSWORD) });

  async function isEncrypted(url: string, settings = {}): Promise<boolean> {
    const db = await databases.connect(withSettings(url, settings));
    return db.one(t.boolean(), "select ssl from pg_stat_ssl where pid = pg_backend_pid()");
  }

  async function refusalOf(url: string, settings = {}): Promise<string> {
    const failure = await rejectionOf(connect(withSettings(url, settings)));
    expect(failure.code).toBe("CONNECTION_FAILED");
    return failure.message;
  }

  test.each([
    [{}, false],
    [{ sslmode: "disable" }, false],
    [{ ssl: "false" }, false],
    [{ sslmode: "prefer" }, true],
    [{ sslmode: "require" }, true],
    [{ sslmode: "no-verify" }, true],
  ])("with %o and a certificate that nobody vouches for, encrypted is %s", async (settings, expected) => {
    expect(await isEncrypted(secure.url, settings)).toBe(expected);
  });

  test("a server without TLS suits prefer, and not require", async () => {
    expect(await isEncrypted(plain.url, { sslmode: "prefer" })).toBe(false);
    expect(await refusalOf(plain.url, { sslmode: "require" })).toContain("does not support SSL");
  });

  test.each([{ sslmode: "verify-full" }, { ssl: "true" }, { sslmode: "require", sslrootcert: "system" }])(
    "%o refuses an unknown authority, and says how to trust it",
    async (settings) => {
      expect(await refusalOf(secure.url, settings)).toMatch(/self.signed.*sslrootcert/);
    },
  );

  test.each(["require", "verify-ca", "verify-full"])(
    "%s trusts sslrootcert, and no other",
    async (sslmode) => {
      expect(await isEncrypted(secure.url, { sslmode, sslrootcert: secure.caFile })).toBe(true);
      const other = join(temporaryFolder(), "other.pem");
      writeFileSync(other, rootCertificates[0]);
      expect(await refusalOf(secure.url, { sslmode, sslrootcert: other })).toContain("certificate");
    },
  );

  test("only verify-full checks the host's name", async () => {
    // The same address, in a spelling that the certificate lacks.
    const settings = { host: "127.1", sslrootcert: secure.caFile };
    expect(await isEncrypted(secure.url, { ...settings, sslmode: "verify-ca" })).toBe(true);
    expect(await refusalOf(secure.url, { ...settings, sslmode: "verify-full" })).toContain("does not match");
  });

  test("the PG variables choose the mode and the authority", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv("PGSSLMODE", "verify-full");
    expect(await refusalOf(secure.url)).toContain("certificate");
    vi.stubEnv("PGSSLROOTCERT", secure.caFile);
    expect(await isEncrypted(secure.url)).toBe(true);
    expect(await isEncrypted(secure.url, { ssl: "false" })).toBe(false);
    vi.stubEnv("PGSSLMODE", "");
    expect(await isEncrypted(plain.url)).toBe(false);
  });

  test("a client's certificate logs it in", async () => {
    const url = changed({ username: "localhost", password: "" });
    const { caFile } = secure;
    const files = { sslrootcert: caFile, sslcert: caFile, sslkey: join(dirname(caFile), "key.pem") };
    expect(await isEncrypted(url, files)).toBe(true);
    expect(await refusalOf(url, { sslrootcert: caFile })).toContain("client certificate");
    expect(await refusalOf(url, { ...files, sslkey: caFile })).toContain("sslkey");
  });

  test("a password may hold any character", async () => {
    expect(await isEncrypted(as("scram"))).toBe(false);
  });

  test.each(["scram", "cleartext"])(
    "a missing password is named, and leaves no socket open: %s",
    async (username) => {
      const relay = await Relay.to(changed({ username, password: "" }));
      expect(await refusalOf(relay.url)).toMatch(/The server asks for a password/);
      await expect.poll(() => relay.openSockets, PATIENTLY).toBe(0);
    },
  );

  test("channel_binding=require refuses each login that is not bound", async () => {
    const settings = { sslmode: "require", channel_binding: "require" };
    for (const url of [as("cleartext"), as("trusted")]) {
      expect(await isEncrypted(url, { ...settings, channel_binding: "prefer" })).toBe(true);
      expect(await refusalOf(url, settings)).toContain("not bound");
    }
    expect(await refusalOf(as("scram"), { ...settings, sslmode: "disable" })).toContain("not bound");
  });

  test("channel_binding=require takes a SCRAM login over TLS", async () => {
    expect(await isEncrypted(as("scram"), { sslmode: "require", channel_binding: "require" })).toBe(true);
  });

  test("a large read and a cancel work over TLS", async () => {
    const db = await databases.connect(withSettings(secure.url, { sslrootcert: secure.caFile }), {
      poolSize: 1,
    });
    const numbers = await db.query(t.int(), "select generate_series(0, 49999)");
    expect(numbers).toEqual(Array.from({ length: 50_000 }, (_, n) => n));
    const session = await db.one(t.int(), "select pg_backend_pid()");
    const controller = new AbortController();
    const sleeping = rejectionOf(db.execute(sql`select pg_sleep(600)`, { signal: controller.signal }));
    await expectRunning(secure.url, "pg_sleep");
    controller.abort();
    expect((await sleeping).code).toBe("CANCELLED");
    expect(await db.one(t.int(), "select pg_backend_pid()")).toBe(session);
  });
});
