import { setTimeout as sleep } from "node:timers/promises";
import { connect, defineEntity, hasMany, sql, t } from "rowcast";
import { expect, onTestFinished, test } from "vitest";
import { Relay } from "../../servers/relay.ts";
import { rejectionOf } from "../../support/failure.ts";
import { countOf, expectSessions, manyRows, onEachServer, PATIENTLY } from "./sessions.ts";

const Tag = defineEntity(class {}, {
  table: "tag",
  columns: { id: t.int().key(), noteId: t.int(), server: t.text() },
});
const Note = defineEntity(class {}, {
  table: "note",
  columns: { id: t.int().key().generated(), server: t.text() },
  relations: { tags: hasMany(() => Tag, "noteId") },
});
const SERVERS = sql`select server from note order by id`;

const answering = async (db) => (await db.repository(Note).get(1)).server;

/** The messages of the warnings about replicas, from now to the end of the test. */
function replicaWarnings(): string[] {
  const messages = [];
  const note = ({ code, message }) => code === "ROWCAST_REPLICA_DOWN" && messages.push(message);
  process.on("warning", note);
  onTestFinished(() => void process.off("warning", note));
  return messages;
}

// The "replicas" are writable databases whose rows name them, so each read and each stray write shows.
onEachServer((databases) => {
  const named = (name) =>
    databases.open(`create table note (id {serial}, server varchar(20) not null);
      create table tag (id integer primary key, note_id integer not null, server varchar(20) not null);
      insert into note (server) values ('${name}'); insert into tag values (1, 1, '${name}')`);

  async function openWithReplica(options = {}) {
    const [primary, replica] = [await named("primary"), await named("replica")];
    const relay = await Relay.to(replica.url);
    const db = await databases.connect(primary.url, { replicas: [relay.url], ...options });
    return { db, notes: db.repository(Note), primary, replica, relay };
  }

  test.each([
    [{}, "replica"],
    [{ primary: true }, "primary"],
  ])("with %o, every repository read and its relations go to the %s", async (routing, server) => {
    const { notes } = await openWithReplica();
    const note = { id: 1, server, tags: [{ id: 1, noteId: 1, server }] };
    const options = { include: { tags: true }, ...routing };
    expect(await notes.get(1, options)).toEqual(note);
    expect(await notes.find(options)).toEqual([note]);
    expect(await notes.findOne({ where: { id: 1 }, ...options })).toEqual(note);
    expect((await notes.page({ limit: 5, ...options })).items).toEqual([note]);
    expect(await notes.count({ server }, routing)).toBe(1);
    expect(await notes.exists({ server }, routing)).toBe(true);
    expect(await countOf(notes.stream({ where: { server }, ...routing }))).toBe(1);
  });

  test("raw SQL goes to a replica only when it asks", async () => {
    const { db } = await openWithReplica();
    expect(await db.query(t.text(), SERVERS)).toEqual(["primary"]);
    expect(await db.query(t.text(), SERVERS, { replica: true })).toEqual(["replica"]);
    expect((await db.table(SERVERS, { replica: true })).rows).toEqual([["replica"]]);
    expect((await db.stream(t.text(), SERVERS, { replica: true }).next()).value).toBe("replica");
  });

  test("a transaction reads from the primary, even a read-only one", async () => {
    const { db } = await openWithReplica();
    const read = async () => [await answering(db), await db.one(t.text(), SERVERS, { replica: true })];
    expect(await db.transaction(read)).toEqual(["primary", "primary"]);
    expect(await db.transaction(read, { readOnly: true })).toEqual(["primary", "primary"]);
  });

  test("no write, nor a read that is part of one, reaches a replica", async () => {
    const { db, notes, primary, relay } = await openWithReplica();
    expect(await notes.insert({ server: "inserted" })).toEqual({ id: 2, server: "inserted" });
    expect(await notes.update(1, { server: "updated" })).toEqual({ id: 1, server: "updated" });
    expect(await notes.update(1, {})).toEqual({ id: 1, server: "updated" });
    await notes.save(Object.assign(new Note(), { id: 2, server: "saved" }));
    await notes.insertMany([{ server: "deleted" }, { server: "many" }]);
    await notes.upsert({ id: 10, server: "upserted" });
    await notes.upsertMany([{ id: 11, server: "gone" }]);
    await notes.updateWhere({ server: "many" }, { server: "filtered" });
    await notes.deleteWhere({ server: "deleted" });
    await notes.delete(11);
    await db.table(sql`insert into note values (12, 'raw')`, { replica: true });
    await db.table(sql`select id from note for update`, { replica: true });
    const written = ["updated", "saved", "filtered", "upserted", "raw"];
    expect(await primary.db.query(t.text(), SERVERS)).toEqual(written);
    expect(relay.arrivals).toBe(0);
  });

  test("replicas take turns, a dead one is passed over, and close leaves none connected", async () => {
    const [primary, first, second] = [await named("primary"), await named("first"), await named("second")];
    const relay = await Relay.to(second.url);
    const db = await databases.connect(primary.url, { replicas: [first.url, relay.url] });
    const fourReads = async () => [
      await answering(db),
      await answering(db),
      await answering(db),
      await answering(db),
    ];
    expect(await fourReads()).toEqual(["first", "second", "first", "second"]);
    relay.state = "down";
    relay.cut();
    expect(await fourReads()).toEqual(["first", "primary", "first", "first"]);
    await Promise.all([db.close(), first.db.close()]);
    await expectSessions(first.url, 0);
  });

  test("a replica that is down from the start is warned of once, and used when it is back", async () => {
    const warnings = replicaWarnings();
    const { db, notes, relay } = await openWithReplica();
    relay.state = "down";
    expect(await Promise.all([answering(db), answering(db), answering(db)])).toEqual(
      Array(3).fill("primary"),
    );
    expect(await countOf(notes.stream({ where: { server: "primary" } }))).toBe(1);
    relay.state = "up";
    await expect.poll(() => answering(db), PATIENTLY).toBe("replica");
    expect(warnings).toEqual([expect.stringContaining("replicas[0]")]);
  });

  test("a replica that never answers delays one read, and is then tried in the background", async () => {
    const { db, relay } = await openWithReplica({ acquireTimeout: 3000 });
    relay.state = "silent";
    expect(await answering(db)).toBe("primary");
    // A read that waited for the replica would still be waiting when its connection arrived there.
    while (relay.arrivals === 1) {
      expect(await Promise.race([answering(db), sleep(2900, "waited")])).toBe("primary");
      await sleep(50);
    }
  });

  test("a read that loses its replica midway is run again on the primary, with no row twice", async () => {
    const { db, relay } = await openWithReplica();
    expect(await answering(db)).toBe("replica");
    const rows = sql`select server from note, (${sql.raw(manyRows(3))}) many`;
    // Half of the first chunk of rows arrives.
    relay.intercept = (message, from) => {
      if (from === "client" || message.length < 1000) return undefined;
      setTimeout(() => relay.cut(), 50);
      return () => message.subarray(0, message.length / 2);
    };
    expect(await db.query(t.text(), rows, { replica: true })).toEqual(Array(1000).fill("primary"));
  });

  test("a stream that loses its replica after its first row fails, since rows would repeat", async () => {
    const { db, relay } = await openWithReplica();
    const rows = db.stream(t.int(), sql.raw(manyRows(6)), { replica: true });
    await rows.next();
    relay.cut();
    expect((await rejectionOf(countOf(rows))).code).toBe("CONNECTION_LOST");
  });

  test("a statement that a replica refuses is an error, not a reason to fall back", async () => {
    const { db, notes, replica } = await openWithReplica();
    await replica.db.execute("drop table tag");
    expect((await rejectionOf(db.table(sql`select id from tag`, { replica: true }))).code).toBe(
      "QUERY_FAILED",
    );
    expect((await notes.get(1)).server).toBe("replica");
  });

  test("a replica of another kind of database is refused", async () => {
    const failure = await rejectionOf(connect(await databases.url(), { replicas: [":memory:"] }));
    expect(failure.code).toBe("INVALID_OPTION");
  });
});
