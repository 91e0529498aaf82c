import { type Database, defineEntity, t } from "rowcast";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Galera, startGalera } from "../servers/clusters.ts";
import { createScratchDatabase } from "../servers/scratch-database.ts";
import { TestDatabases } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

const Account = defineEntity(class {}, {
  table: "account",
  columns: { id: t.int().key(), balance: t.int() },
});
const Transfer = defineEntity(class {}, {
  table: "transfer",
  columns: { id: t.int().key().generated(), label: t.text() },
});
const [ACCOUNTS, OPENING_BALANCE, WORKERS_PER_NODE, TRANSFERS_PER_WORKER] = [4, 1000, 3, 20];

const databases = new TestDatabases("mysql");
let cluster: Galera;

beforeAll(async () => {
  // Each read first waits for what the other nodes have committed.
  cluster = await startGalera({ settings: { wsrep_sync_wait: 1 } });
});
afterAll(() => cluster?.stop());

/** One new database, reached through each node. */
async function openBank(options = {}) {
  const { pathname } = new URL((await createScratchDatabase(cluster.nodes[0].url)).url);
  const urls = cluster.nodes.map(({ url }) => new URL(pathname, url).href);
  const first = await databases.connect(urls[0], options);
  await first.script(`create table account (id int primary key, balance int not null);
    create table transfer (id int auto_increment primary key, label varchar(20) not null)`);
  const accounts = Array.from({ length: ACCOUNTS }, (_, id) => ({ id, balance: OPENING_BALANCE }));
  await first.repository(Account).insertMany(accounts);
  for (const { url } of cluster.nodes) await (await databases.connect(url)).table("select 1");
  const others = await Promise.all(urls.slice(1).map((url) => databases.connect(url, options)));
  return { nodes: [first, ...others], urls };
}

async function add(db: Database, id: number, amount: number): Promise<void> {
  const { balance } = await db.repository(Account).get(id, { lock: "update" });
  await db.repository(Account).update(id, { balance: balance + amount });
}

const balances = (db: Database) => db.query(t.int(), "select balance from account order by id");

test.each([true, false])(
  "concurrent transfers through three nodes each happen once, and keep their total (prepare: %s)",
  async (prepare) => {
    const { nodes } = await openBank({ prepare });
    const expected = Array(ACCOUNTS).fill(OPENING_BALANCE);
    const stored = [];
    let attempts = 0;

    async function work(db: Database, worker: number): Promise<void> {
      for (let turn = 0; turn < TRANSFERS_PER_WORKER; turn++) {
        const from = (worker + turn) % ACCOUNTS;
        const to = (from + 1 + (worker % (ACCOUNTS - 1))) % ACCOUNTS;
        const amount = 1 + worker * 7 + turn;
        const transfer = async () => {
          attempts++;
          await add(db, from, -amount);
          await add(db, to, amount);
          return db.repository(Transfer).insert({ label: `${worker}/${turn}` });
        };
        stored.push(await db.transaction(transfer, { retries: 200 }));
        expected[from] -= amount;
        expected[to] += amount;
      }
    }

    const workers = nodes.flatMap((db) => Array(WORKERS_PER_NODE).fill(db));
    await Promise.all(workers.map(work));
    expect(stored).toHaveLength(workers.length * TRANSFERS_PER_WORKER);
    expect(attempts).toBeGreaterThan(stored.length);
    for (const db of nodes) {
      expect(await db.one(t.int(), "select sum(balance) from account")).toBe(4000);
      expect(await balances(db)).toEqual(expected);
      expect(await db.repository(Transfer).find({ orderBy: { id: "asc" } })).toEqual(
        stored.toSorted((a, b) => a.id - b.id),
      );
    }
  },
);

test.each([
  ["its commit", async () => {}],
  ["its next statement", (db) => add(db, 1, 1)],
  ["a statement whose failure it swallows", (db) => add(db, 1, 1).catch(() => {})],
  ["a savepoint", (db) => db.transaction(() => add(db, 1, 1))],
])(
  "a transaction that loses a row to another node fails whole at %s, and retries reruns it",
  async (_, then) => {
    const { nodes, urls } = await openBank();
    const [here, there] = nodes;
    const watcher = await databases.connect(urls[0]);
    const lose = (retries) => {
      let attempts = 0;
      return here.transaction(
        async () => {
          await add(here, 0, 10);
          if (attempts++ === 0) {
            await there.transaction(() => add(there, 0, 100));
            // Returns once this node has applied the other's write.
            await balances(watcher);
          }
          await then(here);
        },
        { retries },
      );
    };
    const failure = await rejectionOf(lose(0));
    expect([failure.code, failure.cause?.code]).toContain("DEADLOCK");
    expect(await balances(here)).toEqual([1100, 1000, 1000, 1000]);
    await lose(1);
    expect((await balances(nodes[2]))[0]).toBe(1210);
  },
);

test("a transaction that loses a row while a statement is being prepared is rerun, not lost", async () => {
  // The moment cannot be aimed at, so there are thousands of conflicts, and every read is prepared anew.
  const { nodes } = await openBank({ prepare: false });
  const workers = nodes.flatMap((db) => Array(WORKERS_PER_NODE).fill(db));
  const turns = 50 * ACCOUNTS;
  async function work(db: Database, worker: number): Promise<void> {
    for (let turn = 0; turn < turns; turn++) {
      const id = (worker + turn) % ACCOUNTS;
      const deposit = async () => {
        await db.execute("update account set balance = balance + 1 where id = ?", [id]);
        for (let other = 0; other < ACCOUNTS; other++) await db.repository(Account).get(other);
      };
      // Without the pause that `retries` makes, which would thin the conflicts out.
      for (;;) {
        const failure = await db.transaction(deposit).catch((error) => error);
        if (failure === undefined) break;
        expect(failure.code).toBe("DEADLOCK");
      }
    }
  }
  await Promise.all(workers.map(work));
  expect(await balances(nodes[0])).toEqual(
    Array(ACCOUNTS).fill(OPENING_BALANCE + (workers.length * turns) / ACCOUNTS),
  );
});

test("the other nodes serve as replicas, and reads go on when one of them dies", async () => {
  const { urls } = await openBank();
  const db = await databases.connect(urls[0], { replicas: urls.slice(1) });
  const nodeOf = (options?) => db.one(t.text(), "select @@wsrep_node_name", {}, options);
  const readers = async () => {
    const names = new Set();
    for (let turn = 0; turn < 4; turn++) names.add(await nodeOf({ replica: true }));
    return [...names].sort();
  };
  expect(await nodeOf()).toBe("node1");
  expect(await readers()).toEqual(["node2", "node3"]);

  await cluster.nodes[2].kill();
  // The two that are left take a few seconds to agree that they are the cluster.
  const size =
    "select variable_value from information_schema.global_status where variable_name = 'wsrep_cluster_size'";
  await expect.poll(() => db.one(t.int(), size), { timeout: 60_000 }).toBe(2);
  await db.transaction(() => add(db, 0, 5), { retries: 5 });
  expect(await db.repository(Account).get(0)).toEqual({ id: 0, balance: 1005 });
  expect(await readers()).toContain("node2");
});
