import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect, t } from "rowcast";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { Relay } from "../../servers/relay.ts";
import { rejectionOf } from "../../support/failure.ts";
import { temporaryFolder } from "../../support/temporary.ts";
import { PATIENTLY } from "../servers/sessions.ts";
import { onPostgres, withSettings } from "./on-postgres.ts";

const settingOf = (db, name) => db.one(t.text(), "select current_setting(?)", [name]);

function setEnvironment(variables: Record<string, string>): void {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

onPostgres((databases) => {
  test("the URL's settings reach the session", async () => {
    const url = await databases.url();
    const settings = {
      application_name: "till 4",
      statement_timeout: 90_000,
      lock_timeout: 1500,
      idle_in_transaction_session_timeout: 60_000,
      options: "-c work_mem=7MB",
      schema: "public",
    };
    const db = await databases.connect(withSettings(url.replace(/^postgres:/, "postgresql:"), settings));
    const names = [...Object.keys(settings).slice(0, 4), "work_mem", "search_path"];
    expect(await Promise.all(names.map((name) => settingOf(db, name)))).toEqual([
      ...["till 4", "90s", "1500ms", "1min", "7MB", '"public"'],
    ]);
    expect(await settingOf(await databases.connect(url), "application_name")).toBe("rowcast");
  });

  test("what the URL leaves out comes from its settings, or from the PG variables", async () => {
    const relay = await Relay.to(await databases.url());
    const { hostname, port, username, password, pathname } = new URL(relay.url);
    const [user, secret, dbname] = [username, password, pathname.slice(1)].map(decodeURIComponent);
    const bare = `postgres://${hostname}:${port}`;
    const bySettings = await databases.connect(withSettings(bare, { user, password: secret, dbname }));
    setEnvironment({ PGUSER: user, PGPASSWORD: secret, PGDATABASE: dbname, PGOPTIONS: "-c work_mem=7MB" });
    const byVariables = await databases.connect(withSettings(bare, { schema: "public" }));
    for (const db of [bySettings, byVariables])
      expect(await db.one(t.text(), "select current_database()")).toBe(dbname);
    expect(await settingOf(byVariables, "work_mem")).toBe("7MB");
  });

  test.each([
    [{ sslmod: "require" }, 'Did you mean "sslmode"?'],
    [{ sslmode: "verify_full" }, '"verify-full"'],
    [{ sslmode: "verify-ca" }, "needs sslrootcert"],
    [{ sslrootcert: "absent.pem" }, "cannot be read (ENOENT)"],
    [{ sslmode: "prefer", sslnegotiation: "direct" }, "sslmode=require"],
    [{ statement_timeout: "5s" }, "whole number"],
    [{ port: 65_536 }, "whole number"],
    [{ client_encoding: "latin1" }, "UTF8"],
    [{ application_name: "a\0options" }, "malformed"],
    [{ sslrootcert: "system", sslmode: "prefer" }, "use sslmode=verify-full"],
    [{ ssl: "true", sslmode: "disable" }, "Remove one"],
    [{ gssencmode: "require" }, "no GSSAPI"],
    [{ keepalives_count: 3 }, "Node cannot set it"],
    [{ passfile: "pgpass" }, "PGPASSFILE"],
    [{ replication: "database" }, "Remove it"],
    [{ require_auth: "md5,!password" }, "before all or none"],
    [{ target_session_attrs: "writer" }, '"read-write"'],
    [{ hostaddr: "localhost" }, "one IP address"],
  ])("%o is refused before any connection", async (settings, words) => {
    const relay = await Relay.to(await databases.url());
    const failure = await rejectionOf(connect(withSettings(relay.url, settings)));
    expect(failure).toMatchObject({ code: "INVALID_URL", message: expect.stringContaining(words) });
    expect(relay.arrivals).toBe(0);
  });

  test.each([
    ["PGGSSENCMODE", "require"],
    ["PGSSLCERTMODE", "require"],
    ["PGSSLSNI", "0"],
    ["PGSERVICE", "absent"],
  ])("%s=%s is refused, not ignored", async (name, value) => {
    const relay = await Relay.to(inject("serverUrls").postgres);
    setEnvironment({ [name]: value, PGSERVICEFILE: join(temporaryFolder(), "services") });
    const failure = await rejectionOf(connect(relay.url));
    expect(failure).toMatchObject({ code: "INVALID_URL", message: expect.stringContaining(name) });
  });

  test("libpq's settings that ask for nothing more than pg does are accepted", async () => {
    const settings = { keepalives: 1, keepalives_idle: 30, keepalives_count: 0, gssencmode: "disable" };
    const db = await databases.connect(withSettings(inject("serverUrls").postgres, settings));
    expect(await db.one(t.int(), "select 1")).toBe(1);
  });

  test("a timeout of 0 switches off the database's own", async () => {
    const { db, url } = await databases.open();
    const names = ["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout"];
    for (const name of names)
      await db.script(`alter database "${new URL(url).pathname.slice(1)}" set ${name} = '1h'`);
    const unlimited = await databases.connect(
      withSettings(url, Object.fromEntries(names.map((name) => [name, 0]))),
    );
    expect(await Promise.all(names.map((name) => settingOf(unlimited, name)))).toEqual(["0", "0", "0"]);
  });

  test("target_session_attrs refuses a server of another kind", async () => {
    const opens = (kind, options = "") =>
      databases
        .connect(withSettings(inject("serverUrls").postgres, { target_session_attrs: kind, options }))
        .then(
          () => true,
          (error) => (error.message.includes(`asks for ${kind}`) ? false : error),
        );
    const kinds = ["any", "prefer-standby", "primary", "standby", "read-write", "read-only"];
    expect(await Promise.all(kinds.map((kind) => opens(kind)))).toEqual([
      true,
      true,
      true,
      false,
      true,
      false,
    ]);
    const readOnly = "-c default_transaction_read_only=on";
    expect([await opens("read-write", readOnly), await opens("read-only", readOnly)]).toEqual([false, true]);
  });

  test("a service, a password file and PGTZ are followed", async () => {
    const { hostname, port, username, password, pathname } = new URL(inject("serverUrls").postgres);
    const [services, passwords] = ["services", "passwords"].map((name) => join(temporaryFolder(), name));
    const service = `[shop]\n# A comment\nuser=${username}\ndbname=${pathname.slice(1)}\napplication_name=till`;
    writeFileSync(services, `[other]\nuser=nobody\n${service}\n[last]\nuser=nobody`);
    writeFileSync(passwords, `*:*:*:*:${decodeURIComponent(password)}`, { mode: 0o600 });
    setEnvironment({
      PGSERVICEFILE: services,
      PGPASSFILE: passwords,
      PGAPPNAME: "other",
      PGTZ: "Asia/Tokyo",
    });
    const db = await databases.connect(`postgres://${hostname}:${port}?service=shop`);
    expect([await settingOf(db, "application_name"), await settingOf(db, "timezone")]).toEqual([
      "till",
      "Asia/Tokyo",
    ]);
  });

  test("port 0 is refused, where pg would go on to another", async () => {
    const relay = await Relay.to(await databases.url());
    setEnvironment({ PGPORT: new URL(relay.url).port });
    expect((await rejectionOf(connect(withSettings(relay.url, { port: 0 })))).code).toBe("INVALID_URL");
  });

  test("a misspelled PGSSLMODE is refused, not taken to mean no TLS", async () => {
    const url = await databases.url();
    setEnvironment({ PGSSLMODE: "verify_full" });
    expect((await rejectionOf(connect(url.replace(/\?.*/, "")))).message).toContain("PGSSLMODE");
  });

  test("connect_timeout ends a wait for a silent server before acquireTimeout does", async () => {
    const relay = await Relay.to(await databases.url());
    relay.state = "silent";
    const waiting = connect(withSettings(relay.url, { connect_timeout: 1 }), { acquireTimeout: 600_000 });
    expect((await rejectionOf(waiting)).code).toBe("CONNECTION_TIMEOUT");
    await expect.poll(() => relay.openSockets, PATIENTLY).toBe(0);
  });

  test("statement_timeout is a failed statement, and lock_timeout a busy database", async () => {
    const { db, url } = await databases.open("create table item (id integer)");
    const hasty = await databases.connect(withSettings(url, { statement_timeout: 1000, lock_timeout: 20 }));
    expect(await rejectionOf(hasty.execute("select pg_sleep(60)"))).toMatchObject({
      code: "QUERY_FAILED",
      cause: { code: "57014" },
    });
    await db.transaction(async () => {
      await db.execute("lock table item");
      expect((await rejectionOf(hasty.table("select * from item"))).code).toBe("DATABASE_BUSY");
    });
  });

  test("close does not wait for a connection that nobody wants any more", async () => {
    const { url } = await databases.open();
    const relay = await Relay.to(url);
    relay.state = "silent";
    const db = await connect(url, { replicas: [relay.url], acquireTimeout: 600_000 });
    const controller = new AbortController();
    const read = rejectionOf(db.table("select 1", {}, { replica: true, signal: controller.signal }));
    await expect.poll(() => relay.arrivals, PATIENTLY).toBe(1);
    controller.abort();
    expect((await read).code).toBe("CANCELLED");
    await db.close();
    await expect.poll(() => relay.openSockets, PATIENTLY).toBe(0);
  });
});
