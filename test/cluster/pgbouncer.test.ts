import { connect, defineEntity, sql, t } from "rowcast";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { countOf, expectRunning } from "../drivers/servers/sessions.ts";
import { withBareConnection } from "../servers/bare-connection.ts";
import { startPgbouncer } from "../servers/pgbouncer.ts";
import { startPostgres } from "../servers/postgres.ts";
import { createScratchDatabase } from "../servers/scratch-database.ts";
import type { Server } from "../servers/server.ts";
import { rejectionOf } from "../support/failure.ts";

const Entry = defineEntity(class {}, {
  table: "entry",
  columns: { id: t.int().key(), day: t.date(), paid: t.boolean() },
});
const entry = (id: number) => ({ id, day: "2024-03-04", paid: false });

let postgres: Server;
let bouncer: Server;

beforeAll(async () => {
  // The days would be misread if an override of this setting went to another server connection.
  postgres = await startPostgres({ settings: { datestyle: "SQL, DMY" } });
  bouncer = await startPgbouncer(postgres);
});
afterAll(() => Promise.all([bouncer?.stop(), postgres?.stop()]));

async function open(settings: string, options = {}) {
  const { url } = await createScratchDatabase(postgres.url);
  const db = await connect(
    Object.assign(new URL(url), { port: bouncer.port, search: settings }).href,
    options,
  );
  onTestFinished(() => db.close());
  await db.script("create table entry (id integer primary key, day date, paid boolean)");
  return { db, url, entries: db.repository(Entry) };
}

test.each([
  ["prepare: false", "", { prepare: false }],
  ["pgbouncer=true", "pgbouncer=true", {}],
])(
  "with %s, ten clients share two server connections and leave nothing on them",
  async (_, settings, options) => {
    const { db, entries } = await open(settings, options);
    async function work(client: number) {
      for (let turn = 0; turn < 10; turn++) {
        const id = 100_000 * client + 2 * turn;
        expect(await entries.insert(entry(id))).toEqual(entry(id));
        await db.transaction(async () => {
          await entries.insertMany([entry(id + 1)]);
          await entries.update(id, { paid: true });
        });
        expect(await entries.get(id)).toEqual({ ...entry(id), paid: true });
      }
    }
    await Promise.all(Array.from({ length: 10 }, (_, client) => work(client)));
    expect(await countOf(entries.stream({ where: { paid: false } }))).toBe(100);
    expect(await db.one(t.int(), "select count(*) from pg_prepared_statements")).toBe(0);
    expect(await db.one(t.text(), "show datestyle")).toBe("SQL, DMY");
  },
);

test("a setting that PgBouncer does not pass on is refused with the cure", async () => {
  const failure = await rejectionOf(connect(`${bouncer.url}?statement_timeout=1000`));
  expect(failure.message).toContain("ALTER ROLE");
});

test("a signal stops a statement through PgBouncer", async () => {
  const { db, url } = await open("pgbouncer=true");
  const controller = new AbortController();
  const sleeping = rejectionOf(db.execute(sql`select pg_sleep(600)`, { signal: controller.signal }));
  await expectRunning(url, "pg_sleep");
  controller.abort();
  expect((await sleeping).code).toBe("CANCELLED");
  await expectRunning(url, "pg_sleep", false);
});

test("with prepared statements left on, a write that lands on another connection still runs once", async () => {
  const { db, url } = await open("", { poolSize: 2 });
  await Promise.all([db.execute("select pg_sleep(0.2)"), db.execute("select pg_sleep(0.2)")]);
  await db.execute("insert into entry (id) values (0)");
  for (let turn = 0; turn < 20; turn++) await db.execute(sql`update entry set id = id + ${1}`);
  expect(await withBareConnection(url, (query) => query("select id from entry"))).toEqual([{ id: 20 }]);
});
