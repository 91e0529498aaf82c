import { connect, defineEntity, sql, t } from "rowcast";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { expectRunning, PATIENTLY } from "../drivers/servers/sessions.ts";
import { withBareConnection } from "../servers/bare-connection.ts";
import { type PostgresWithReplica, startPostgresWithReplica } from "../servers/clusters.ts";
import { rejectionOf } from "../support/failure.ts";

const Note = defineEntity(class {}, { table: "note", columns: { id: t.int().key(), body: t.text() } });
const Server = defineEntity(class {}, { table: "server", columns: { role: t.text() } });

let cluster: PostgresWithReplica;

const onPrimary = (text: string) => withBareConnection(cluster.primary.url, (query) => query(text));
const onReplica = (text: string) => withBareConnection(cluster.replica.url, (query) => query(text));

async function untilReplayed(): Promise<void> {
  const [{ place }] = await onPrimary("select pg_current_wal_lsn() as place");
  await expect
    .poll(() => onReplica(`select pg_last_wal_replay_lsn() >= '${place}' as done`), PATIENTLY)
    .toEqual([{ done: true }]);
}

beforeAll(async () => {
  cluster = await startPostgresWithReplica({ settings: { max_standby_streaming_delay: "100ms" } });
  await onPrimary(`create table note (id integer primary key, body text not null);
    create view server as select case when pg_is_in_recovery() then 'replica' else 'primary' end as role`);
});
afterAll(() => cluster?.stop());

async function open() {
  await onPrimary("delete from note; insert into note values (1, 'old')");
  await untilReplayed();
  const db = await connect(cluster.primary.url, { replicas: [cluster.replica.url] });
  onTestFinished(() => db.close());
  const answering = async (options?) => (await db.repository(Server).find(options))[0].role;
  return { db, notes: db.repository(Note), answering };
}

test("repository reads go to the replica, and raw SQL, transactions and primary: true do not", async () => {
  const { db, answering } = await open();
  expect(await answering()).toBe("replica");
  expect((await db.repository(Server).stream().next()).value.role).toBe("replica");
  expect(await db.one(t.text(), sql`select role from server`, { replica: true })).toBe("replica");
  expect(await db.one(t.text(), sql`select role from server`)).toBe("primary");
  expect(await answering({ primary: true })).toBe("primary");
  expect(await db.transaction(() => answering())).toBe("primary");
});

test("while the replica lags, writes give their own result, and primary: true reads them", async () => {
  const { notes } = await open();
  await onReplica("select pg_wal_replay_pause()");
  onTestFinished(() => onReplica("select pg_wal_replay_resume()"));
  expect(await notes.update(1, { body: "new" })).toEqual({ id: 1, body: "new" });
  expect(await notes.upsert({ id: 2, body: "added" })).toEqual({ id: 2, body: "added" });
  await notes.insertMany([{ id: 3, body: "bulk" }]);
  expect(await notes.find()).toEqual([{ id: 1, body: "old" }]);
  expect(await notes.get(1, { primary: true })).toEqual({ id: 1, body: "new" });

  await onReplica("select pg_wal_replay_resume()");
  await untilReplayed();
  expect(await notes.count()).toBe(3);
});

test("a read that the replica cancels to replay a change is run again on the primary", async () => {
  const { db, answering } = await open();
  const slowOnReplica = sql`select role from server, note, pg_sleep(case role when 'replica' then 600 else 0 end)`;
  const reading = db.one(t.text(), slowOnReplica, { replica: true });
  await expectRunning(cluster.replica.url, "pg_sleep");
  await onPrimary("alter table note add column extra integer");
  expect(await reading).toBe("primary");
  expect(await answering()).toBe("replica");
});

test("reads fall back while the replica is dead, and return to it once it is back", async () => {
  const { notes, answering } = await open();
  expect(await answering()).toBe("replica");
  await cluster.replica.kill();
  expect(await answering()).toBe("primary");
  await notes.insert({ id: 2, body: "meanwhile" });
  await cluster.replica.start();
  await expect.poll(answering, PATIENTLY).toBe("replica");
  await untilReplayed();
  expect(await notes.get(2)).toEqual({ id: 2, body: "meanwhile" });
});

test("while the primary is dead, reads go on and writes fail", async () => {
  const { notes } = await open();
  await notes.get(1);
  await cluster.primary.kill();
  expect(await notes.get(1)).toEqual({ id: 1, body: "old" });
  expect((await rejectionOf(notes.insert({ id: 2, body: "refused" }))).code).toBe("CONNECTION_FAILED");
  await cluster.primary.start();
  expect(await notes.insert({ id: 2, body: "kept" })).toEqual({ id: 2, body: "kept" });
});
