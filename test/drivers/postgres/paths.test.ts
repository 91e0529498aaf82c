import type { Socket } from "node:net";
import { sql, t } from "rowcast";
import { expect, onTestFinished, test, vi } from "vitest";
import { Relay } from "../../servers/relay.ts";
import { rejectionOf } from "../../support/failure.ts";
import { expectRunning } from "../servers/sessions.ts";
import { onPostgres, ownPool } from "./on-postgres.ts";

const ITEMS = "create table item (id integer primary key, size integer); insert into item values (1, 7)";

function setInternals(value: "on" | "off"): void {
  vi.stubEnv("ROWCAST_DRIVER_INTERNALS", value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

onPostgres((databases) => {
  test.each([
    ["by default", "on", {}, () => {}, { isPortal: true, isTapped: true }],
    ["when switched off", "off", {}, () => {}, { isPortal: false, isTapped: false }],
    ["in pipeline mode", "on", { pipeline: true }, () => {}, { isPortal: false, isTapped: false }],
    [
      "when pg lacks a method",
      "on",
      {},
      (connection) => Object.assign(connection, { flush: undefined }),
      { isPortal: false, isTapped: false },
    ],
  ] as const)(
    "pg's internals are used only where they may be: %s",
    async (_, internals, config, alter, used) => {
      setInternals(internals);
      const pool = ownPool(await databases.url(), config);
      const seen = { isPortal: false, isTapped: true };
      pool.on("connect", ({ connection }) => {
        alter(connection);
        connection.on("portalSuspended", () => Object.assign(seen, { isPortal: true }));
        connection.on(
          "dataRow",
          ({ fields }) => fields[0] === "40" && Object.assign(seen, { isTapped: false }),
        );
      });
      const db = await databases.connect(pool);
      let sum = 0;
      for await (const n of db.stream(t.int(), sql`select generate_series(1, ${40}::int)`)) sum += n;
      expect([sum, seen]).toEqual([820, used]);
    },
  );

  test.each(["on", "off"] as const)(
    "with internals %s, a stream stays small when its rows grow",
    async (internals) => {
      setInternals(internals);
      const text =
        "select repeat('x', case when n > 200 then 200000 else 1 end) from generate_series(1, 800) n";
      const pool = ownPool(await databases.url());
      let socket: Socket;
      pool.on("connect", ({ connection }) => {
        socket = connection.stream;
      });
      const db = await databases.connect(pool);
      let [read, mostAhead] = [0, 0];
      for await (const cell of db.stream(t.text(), text)) {
        read += cell.length;
        mostAhead = Math.max(mostAhead, socket.bytesRead - read);
        if (read > 1e6) break;
      }
      expect(read).toBeGreaterThan(1e6);
      // The 600 large rows hold 120 MB.
      expect(mostAhead).toBeLessThan(40e6);
    },
  );

  test("a transaction of two reads takes three round trips, and parses nothing that is kept", async () => {
    setInternals("on");
    const relay = await Relay.to((await databases.open(ITEMS)).url);
    const db = await databases.connect(relay.url, { poolSize: 1 });
    const read = () => db.one(t.int(), sql`select size from item where id = ${1}`);
    vi.spyOn(performance, "now").mockReturnValue(performance.now());
    onTestFinished(() => void vi.restoreAllMocks());
    await read();
    const requests = [];
    relay.intercept = (message, from) => void (from === "client" && requests.push(String(message)));
    expect(await db.transaction(async () => [await read(), await read()])).toEqual([7, 7]);
    expect(requests.map((request) => request.includes("from item"))).toEqual([false, false, false]);
  });

  test("a statement never runs without its transaction's BEGIN", async () => {
    const { db: direct, url } = await databases.open(ITEMS);
    const relay = await Relay.to(url);
    const db = await databases.connect(relay.url, { poolSize: 1 });
    relay.intercept = (message, from) => {
      const at = from === "client" ? message.indexOf("begin") : -1;
      if (at >= 0) message.write("bogus", at);
      return undefined;
    };
    const write = () => db.execute("delete from item").catch(() => {});
    const failure = await rejectionOf(db.transaction(() => write().then(write)));
    expect(failure.code).toBe("TRANSACTION_ABORTED");
    expect(await direct.one(t.int(), "select count(*) from item")).toBe(1);
  });

  test.each(["on", "off"] as const)(
    "with internals %s, reads sent together each get their own answer, though new, outdated or wrong",
    async (internals) => {
      setInternals(internals);
      const { db, url } = await databases.open(ITEMS, { poolSize: 1 });
      const owner = ownPool(url);
      const reads = [
        () => db.table(sql`select * from item where id = ${1}`),
        () => db.table(sql`select nothing from item`),
        () => db.table(sql`select id from item where size < ${2 ** 40}`),
      ];
      const answers = () =>
        Promise.all(
          [...reads, ...reads, ...reads].map((read) =>
            read().then(
              ({ rows }) => rows[0],
              ({ cause }) => cause.code,
            ),
          ),
        );
      const thrice = (...each) => [...each, ...each, ...each];
      expect(await answers()).toEqual(thrice([1, 7], "42703", [1]));
      await owner.query("alter table item add note text");
      expect(await answers()).toEqual(thrice([1, 7, null], "42703", [1]));
    },
  );

  test("a signal stops a statement on a pool in pipeline mode", async () => {
    const url = await databases.url();
    const db = await databases.connect(ownPool(url, { pipeline: true }));
    const stopper = new AbortController();
    const failure = rejectionOf(db.execute(sql`select pg_sleep(600)`, { signal: stopper.signal }));
    await expectRunning(url, "pg_sleep");
    stopper.abort();
    expect((await failure).code).toBe("CANCELLED");
    await expectRunning(url, "pg_sleep", false);
  });
});
