import { setTimeout as sleep } from "node:timers/promises";
import mysql from "mysql2/promise";
import pg from "pg";
import { connect, defineEntity, RowcastError, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { withBareConnection } from "../../servers/bare-connection.ts";
import { Relay } from "../../servers/relay.ts";
import { rejectionOf } from "../../support/failure.ts";
import { countOf, onEachServer, PATIENTLY } from "./sessions.ts";

// Vitest fails the run on any uncaught exception or unhandled rejection, which would end a user's process.

const LOG = "create table log (name varchar(100) primary key)";
const Log = defineEntity(class {}, { table: "log", columns: { name: t.text().key() } });
const ACQUIRE_TIMEOUT_MS = 2000;
const HUNG_AFTER_MS = 15_000;
/** Runs that may hold a server's connection at once. One that only waits for a time-out holds none. */
const MOST_CONNECTED = 8;
/** Set it to try every fault at every message on both kinds of pool. By default some take turns. */
const IS_EXHAUSTIVE = process.env.ROWCAST_EVERY_FAULT !== undefined;
const boom = new Error("boom");

const write = (db, name, options?) => db.execute(sql`insert into log values (${name})`, options);

/** Each is given a name for its rows. `stores` are their endings, if it succeeds. */
const CALLS = {
  login: { stores: ["a"], run: (db, name, options) => write(db, `${name}a`, options) },
  transaction: {
    stores: ["a", "b", "d"],
    run: (db, name, options) =>
      db.transaction(async () => {
        await db.repository(Log).insert({ name: `${name}a` });
        await db.transaction(() => write(db, `${name}b`));
        await db.transaction(() => write(db, `${name}c`).then(() => Promise.reject(boom))).catch(() => {});
        await countOf(db.stream(t.text(), sql`select name from log where name = ${`${name}a`}`));
        await db.script(`insert into log values ('${name}d')`);
      }, options),
  },
  rollback: {
    stores: [],
    run: (db, name, options) =>
      db
        .transaction(() => write(db, `${name}a`).then(() => Promise.reject(boom)), options)
        .catch((error) => error === boom || Promise.reject(error)),
  },
  insert: {
    stores: ["a"],
    run: (db, name, options) => db.repository(Log).insert({ name: `${name}a` }, options),
  },
  script: {
    stores: ["a"],
    run: (db, name, options) => db.script(`insert into log values ('${name}a')`, options),
  },
};

const USERS_POOLS = {
  postgres: (connectionString) =>
    new pg.Pool({ connectionString, max: 1, connectionTimeoutMillis: ACQUIRE_TIMEOUT_MS }),
  mysql: (uri) => mysql.createPool({ uri, connectionLimit: 1, connectTimeout: ACQUIRE_TIMEOUT_MS }),
};

/** Well framed, so that it reaches the parser. For PostgreSQL, a list of 32,767 columns that holds none. */
const GARBAGE = {
  postgres: Buffer.from("T\0\0\0\x06\x7f\xff", "latin1"),
  mysql: Buffer.from("\x01\0\0\x01\0", "latin1"),
};

async function unlessHung(promise) {
  const over = new AbortController();
  const hung = sleep(HUNG_AFTER_MS, undefined, over).then(() => Promise.reject(new Error("It hung")));
  return Promise.race([promise, hung]).finally(() => over.abort());
}

onEachServer((databases) => {
  const { dialect } = databases;
  const FAULTS = {
    cut: "cut",
    silence: "silence",
    garbage: () => GARBAGE[dialect],
    truncation: (message) => message.subarray(0, 3),
  };

  /** Runs a call with a fault at one of its messages, and checks that the pool is whole afterwards. */
  async function attempt(url, name, { call, at, fault, ending, pool }, onIdle = () => {}) {
    const relay = await Relay.to(url);
    const own = pool === "user's" ? USERS_POOLS[dialect](relay.url) : undefined;
    const db = await connect(own ?? relay.url, {
      poolSize: 1,
      acquireTimeout: ACQUIRE_TIMEOUT_MS,
      ...(ending === "statementTimeout" && { statementTimeout: 500 }),
    });
    if (call === "login") {
      relay.cut();
      await sleep(20);
    }
    const stopper = new AbortController();
    const before = relay.messages;
    relay.intercept = () => {
      if (relay.messages - before !== at) return undefined;
      // A request to cancel meets the same network.
      if (fault === "silence") relay.state = "silent";
      if (fault !== "cut") setTimeout(() => stopper.abort(), 20);
      onIdle();
      return FAULTS[fault];
    };
    const options = ending === "signal" ? { signal: stopper.signal } : {};
    const error = await unlessHung(CALLS[call].run(db, name, options)).then(
      () => undefined,
      (thrown) => thrown,
    );
    const messages = relay.messages - before;
    relay.intercept = undefined;
    relay.state = "up";
    async function recover() {
      // A login that went silent keeps its place until its own time-out, which the first try may share.
      const read = () => db.one(t.int(), "select 1");
      await unlessHung(read().catch(read).catch(read));
      await unlessHung(db.close());
      await unlessHung(own?.end());
    }
    return { error, messages, recover };
  }

  test("a fault at any message ends the call truthfully, and leaves the pool whole", async () => {
    const { url } = await databases.open(LOG);
    const plans = [];
    for (const call of Object.keys(CALLS)) {
      const { error, messages, recover } = await attempt(url, `dry ${call}`, { call, pool: "user's" });
      await recover();
      expect([error, messages >= 2]).toEqual([undefined, true]);
      for (let at = 1; at <= messages; at++) {
        const all = Object.keys(FAULTS).flatMap((fault) =>
          ["signal", "statementTimeout"].flatMap((ending) =>
            ["our", "user's"].map((pool) => ({ call, at, fault, ending, pool })),
          ),
        );
        // Requests and answers alternate, so turns are taken by pairs. Every message is cut and silenced.
        const turn = (at >> 1) % 4;
        const some = [all[turn], all[4 + ((turn + 1) % 4)], ...(at % 2 ? [] : [all[8 + ((at >> 1) % 8)]])];
        plans.push(...(IS_EXHAUSTIVE ? all : some));
      }
    }

    const lanes = Array.from({ length: MOST_CONNECTED }, () => Promise.resolve());
    const inLane = (n, work) =>
      new Promise((resolve, reject) => {
        lanes[n % MOST_CONNECTED] = lanes[n % MOST_CONNECTED].then(
          () => new Promise<void>((leave) => work(leave).then(resolve, reject).finally(leave)),
        );
      });
    const results = await Promise.all(
      plans.map(async (plan, n) => {
        const { error, recover } = await inLane(n, (leave) => attempt(url, `${n}:`, plan, leave));
        return { error, recovery: await inLane(n, recover).catch((thrown) => thrown) };
      }),
    );

    const rows = await withBareConnection(url, (query) => query("select name from log order by name"));
    const wrong = plans.flatMap((plan, n) => {
      const { error, recovery } = results[n];
      const stored = rows.flatMap(({ name }) => (name.startsWith(`${n}:`) ? name.at(-1) : [])).join();
      const whole = CALLS[plan.call].stores.join();
      const allowed = error === undefined ? [whole] : error.outcomeUnknown ? [whole, ""] : [""];
      const isClear =
        error === undefined ||
        (error instanceof RowcastError &&
          !!error.outcomeUnknown === error.message.includes("outcome is unknown"));
      if (allowed.includes(stored) && isClear && recovery === undefined) return [];
      return `${Object.values(plan)}: stored [${stored}], ${error}, then ${recovery}`;
    });
    expect(wrong).toEqual([]);
    expect(results.map(({ error }) => error?.code)).toEqual(
      expect.arrayContaining(["CANCELLED", "CONNECTION_LOST"]),
    );
    expect(results.some(({ error }) => error?.outcomeUnknown)).toBe(true);
  }, 600_000);

  test("close() ends a call that a silent server holds, on a user's pool too", async () => {
    const relay = await Relay.to(await databases.url());
    const pool = USERS_POOLS[dialect](relay.url);
    const db = await connect(pool, { acquireTimeout: 500 });
    const failure = rejectionOf(
      db.connection(() => {
        relay.mute();
        return db.table("select 1");
      }),
    );
    await db.close();
    expect((await unlessHung(failure)).code).toMatch(/CONNECTION_LOST|DATABASE_CLOSED/);
    await unlessHung(pool.end());
  });

  test("a stream that writes, and loses its answer, says that its outcome is unknown", async ({ skip }) => {
    const { db: direct, url } = await databases.open(LOG);
    // MySQL, unlike MariaDB, has no RETURNING.
    await direct.table("delete from log returning name").catch(() => skip());
    const relay = await Relay.to(url);
    const db = await databases.connect(relay.url);
    relay.loseAnswerTo(/first/);
    const rows = db.stream(t.text(), sql`insert into log values (${"first"}) returning name`);
    expect(await rejectionOf(countOf(rows))).toMatchObject({ code: "CONNECTION_LOST", outcomeUnknown: true });
  });

  test("a script that is cancelled halfway says that its outcome is unknown", async () => {
    const { db } = await databases.open(LOG);
    const stopper = new AbortController();
    const nap = dialect === "postgres" ? "pg_sleep" : "sleep";
    const failure = rejectionOf(
      db.script(`insert into log values ('a'); select ${nap}(60)`, { signal: stopper.signal }),
    );
    await expect.poll(() => db.query(t.text(), "select name from log"), PATIENTLY).toEqual(["a"]);
    stopper.abort();
    expect(await failure).toMatchObject({ code: "CANCELLED", outcomeUnknown: true });
  });

  if (dialect !== "postgres") return;

  test.each(["our", "user's"])(
    '"ready" and FATAL in one chunk do not end the process, on %s pool',
    async (kind) => {
      const relay = await Relay.to(await databases.url());
      const fields = Buffer.from("SFATAL\0C57P01\0Mterminating connection due to administrator command\0\0");
      const fatal = Buffer.concat([Buffer.from([0x45, 0, 0, 0, fields.length + 4]), fields]);
      relay.intercept = (message) => {
        if (!message.includes("Z\0\0\0\x05I")) return undefined;
        relay.intercept = undefined;
        return (ready) => Buffer.concat([ready, fatal]);
      };
      const pool = kind === "our" ? undefined : USERS_POOLS.postgres(relay.url);
      const db = await connect(pool ?? relay.url);
      expect([await db.one(t.int(), "select 1"), relay.arrivals]).toEqual([1, 2]);
      await db.close();
      await pool?.end();
    },
  );
});
