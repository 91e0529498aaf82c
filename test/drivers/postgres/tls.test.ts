import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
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
  "local all all trust",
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
    secure = await unlessMissing(
      startPostgres({ tls: true, settings: { unix_socket_directories: tmpdir() } }),
    );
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

  test("sslrootcert=system alone means verify-full, in the URL or in the environment", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(await refusalOf(plain.url, { sslrootcert: "system" })).toContain("does not support SSL");
    vi.stubEnv("PGSSLROOTCERT", "system");
    expect(await refusalOf(plain.url)).toContain("does not support SSL");
    expect(await refusalOf(secure.url)).toMatch(/self.signed/);
  });

  test("requiressl and PGREQUIRESSL demand TLS, and an authority in the environment tries it", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(await refusalOf(plain.url, { requiressl: 1 })).toContain("does not support SSL");
    vi.stubEnv("PGREQUIRESSL", "1");
    expect(await refusalOf(plain.url)).toContain("does not support SSL");
    expect(await isEncrypted(secure.url)).toBe(true);
    expect(await isEncrypted(secure.url, { sslmode: "disable" })).toBe(false);
    vi.stubEnv("PGREQUIRESSL", "");
    vi.stubEnv("PGSSLROOTCERT", secure.caFile);
    expect(await isEncrypted(secure.url)).toBe(true);
  });

  test("a Unix socket needs no TLS, whatever the mode", async () => {
    expect(await isEncrypted(secure.url, { host: tmpdir(), sslmode: "require" })).toBe(false);
    const refused = connect(withSettings(secure.url, { host: tmpdir(), requirepeer: "postgres" }));
    expect((await rejectionOf(refused)).code).toBe("INVALID_URL");
  });

  test("hostaddr is where to connect, and host the name to check", async () => {
    const settings = { hostaddr: "127.0.0.1", sslrootcert: secure.caFile };
    expect(await isEncrypted(secure.url, { ...settings, host: "localhost" })).toBe(true);
    expect(await refusalOf(secure.url, { ...settings, host: "other.localhost" })).toContain("does not match");
  });

  test("root.crt in the user's folder is the default authority", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    const home = temporaryFolder();
    mkdirSync(join(home, ".postgresql"));
    writeFileSync(join(home, ".postgresql/root.crt"), rootCertificates[0]);
    vi.stubEnv("HOME", home);
    expect(await refusalOf(secure.url, { sslmode: "require" })).toContain("certificate");
  });

  test("a revoked certificate is refused", async () => {
    const cwd = temporaryFolder();
    writeFileSync(join(cwd, "index"), "");
    writeFileSync(join(cwd, "config"), "[ca]\ndefault_ca=a\n[a]\ndatabase=index\ndefault_md=sha256");
    const signer = [
      "-config",
      "config",
      "-cert",
      secure.caFile,
      "-keyfile",
      join(dirname(secure.caFile), "key.pem"),
    ];
    const authority = (...args) =>
      execFileSync("openssl", ["ca", ...signer, ...args], { cwd, stdio: "pipe" });
    const settings = { sslrootcert: secure.caFile, sslcrl: join(cwd, "list.r0") };
    authority("-gencrl", "-crldays", "1", "-out", "list.r0");
    expect(await isEncrypted(secure.url, settings)).toBe(true);
    authority("-revoke", secure.caFile);
    authority("-gencrl", "-crldays", "1", "-out", "list.r0");
    expect(await refusalOf(secure.url, settings)).toContain("revoked");
    expect(await refusalOf(secure.url, { sslrootcert: secure.caFile, sslcrldir: cwd })).toContain("revoked");
  });

  test("the TLS version is limited as asked", async () => {
    const db = await databases.connect(withSettings(secure.url, { ssl_max_protocol_version: "TLSv1.2" }));
    expect(await db.one(t.text(), "select version from pg_stat_ssl where pid = pg_backend_pid()")).toBe(
      "TLSv1.2",
    );
  });

  test.each([
    ["scram-sha-256", ["scram"]],
    ["password,none", ["cleartext", "trusted"]],
    ["!password", ["scram", "trusted"]],
    ["!none", ["scram", "cleartext"]],
  ])("require_auth=%s lets in only %j", async (require_auth, allowed) => {
    for (const user of ["scram", "cleartext", "trusted"]) {
      if (allowed.includes(user)) expect(await isEncrypted(as(user), { require_auth })).toBe(false);
      else expect(await refusalOf(as(user), { require_auth })).toContain("require_auth rules out");
    }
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
