import assert from "node:assert/strict";
import { samplesFolder } from "../test/support/samples.ts";
import { BY_HAND } from "./contenders/by-hand.ts";
import { type Access, type Contender, RANGE_LENGTH } from "./contenders/contender.ts";
import { openContenders } from "./contenders/open.ts";
import { LABELS, type ThrowawayDatabase, withDatabase } from "./databases.ts";
import { compare, type Side, sized, skip, spelled } from "./measure.ts";
import { repeat } from "./repetition.ts";
import { type Chinook, chinookOn } from "./workloads/chinook.ts";
import { createTableOf, MADE_UP, ORDERS, rowsOf } from "./workloads/made-up.ts";
import { type Dialect, digestOf, type Item, patchedOf, type Workload } from "./workloads/workload.ts";

export interface DatabaseSuite {
  readonly dialect: Dialect;
  /** rowcast's highest ratios to the hand-written side. */
  readonly targets: Partial<Record<keyof Access, number>>;
  /** How many reads by key make one timing. */
  readonly lookups: number;
  /** How many single-row writes do. On a server, each waits for its commit to reach the disk. */
  readonly writes: number;
}

interface Work<Method extends keyof Access> extends Partial<Side> {
  readonly title: string;
  readonly workload: Workload;
  readonly method: Method;
  readonly target?: number;
  readonly rounds?: number;
  readonly chart?: string;
  use(call: NonNullable<Access[Method]>): Promise<unknown>;
}

/** Runs every piece of work on one database, with every contender that can do it. */
export async function runDatabaseSuite(suite: DatabaseSuite): Promise<void> {
  await withDatabase(suite.dialect, (database) => raceOn(database, suite));
}

async function raceOn(database: ThrowawayDatabase, suite: DatabaseSuite): Promise<void> {
  const chinook = chinookOn(suite.dialect);
  const contenders = await openContenders(database.address);
  try {
    const race = new Race(suite, database, contenders);
    await race.fill();
    await race.readOrders();
    await race.readOtherTables();
    if (samplesFolder) await race.readChinook(chinook, samplesFolder);
    else skip("Chinook: set ROWCAST_SAMPLES to the folder that holds chinook/.");
    await race.insertOrders();
    await race.writeSingleOrders();
  } finally {
    for (const contender of contenders) await contender.close();
  }
}

class Race {
  readonly #ways = new Map<Workload, Record<string, Access>>();
  readonly #suite: DatabaseSuite;
  readonly #database: ThrowawayDatabase;
  readonly #contenders: readonly Contender[];

  constructor(suite: DatabaseSuite, database: ThrowawayDatabase, contenders: readonly Contender[]) {
    this.#suite = suite;
    this.#database = database;
    this.#contenders = contenders;
  }

  /** Also anchors the hand-written side, which the others are checked against, to the values written. */
  async fill(): Promise<void> {
    for (const workload of MADE_UP) {
      await this.#database.run(createTableOf(workload, this.#suite.dialect));
      const items = workload.make(workload.count);
      const { insert, all } = this.#waysOf(workload)[BY_HAND]!;
      await insert!(items);
      await this.#database.settle(workload.table);
      assert.deepEqual(digestOf(workload, await all!()), digestOf(workload, items));
    }
  }

  async readOrders(): Promise<void> {
    const { targets, lookups } = this.#suite;
    const workload = ORDERS;
    const [keys, ranges] = [sized(lookups), sized(lookups / 20)];
    await this.#compare({
      title: `read ${rowsOf(ORDERS)}`,
      workload,
      method: "all",
      target: targets.all,
      chart: `read ${spelled(ORDERS.count)} rows`,
      rounds: 11,
      use: (all) => all(),
    });
    await this.#compare({
      title: `one row by key, ${spelled(keys)} times`,
      workload,
      method: "byKey",
      target: targets.byKey,
      chart: "one row by key",
      rounds: 15,
      use: (byKey) => repeat(keys, ORDERS.count, byKey),
    });
    await this.#compare({
      title: `${RANGE_LENGTH} rows, ${spelled(ranges)} times`,
      workload,
      method: "range",
      target: targets.range,
      use: async (range) => (await repeat(ranges, ORDERS.count - RANGE_LENGTH, range)).flat(),
    });
  }

  async readOtherTables(): Promise<void> {
    for (const workload of MADE_UP.filter((each) => each !== ORDERS)) {
      const title = `read ${rowsOf(workload)}`;
      await this.#compare({ title, workload, method: "all", use: (all) => all() });
    }
  }

  async readChinook({ tracks, artists }: Chinook, folder: string): Promise<void> {
    await this.#database.loadChinook(folder);
    const times = sized(3);
    const use = async (read: () => Promise<unknown[]>) => (await repeat(times, 1, () => read())).flat();
    await this.#compare({ title: `Chinook's tracks, ${times} times`, workload: tracks, method: "all", use });
    const title = `Chinook's artists with albums and tracks, ${times} times`;
    await this.#compare({
      title,
      workload: artists,
      method: "nested",
      use,
      chart: "artists, albums, tracks",
    });
  }

  async insertOrders(): Promise<void> {
    const items = ORDERS.make(ORDERS.count);
    const { all } = this.#waysOf(ORDERS)[BY_HAND]!;
    await this.#compare({
      title: `insert ${spelled(ORDERS.count)} rows`,
      workload: ORDERS,
      method: "insert",
      target: this.#suite.targets.insert,
      chart: `insert ${spelled(ORDERS.count)} rows`,
      before: () => this.#database.empty(ORDERS.table),
      use: (insert) => insert(items),
      outcome: async () => digestOf(ORDERS, await all!()),
    });
  }

  /** Each side's outcome is both the rows that it gave back and those that the table then holds. */
  async writeSingleOrders(): Promise<void> {
    const { targets, writes } = this.#suite;
    const items = ORDERS.make(sized(writes));
    const { all, insert } = this.#waysOf(ORDERS)[BY_HAND]!;
    const { property } = patchedOf(ORDERS);
    const empty = () => this.#database.empty(ORDERS.table);
    let changed: Item[] = [];
    async function refill(): Promise<void> {
      await empty();
      await insert!(items);
      changed = items.map((item) => ({ ...item, [property]: (item[property] as number) + 1 }));
    }
    async function inTurn(rows: Item[], write: (item: Item) => Promise<unknown>): Promise<unknown[]> {
      const stored = [];
      for (const item of rows) stored.push(await write(item));
      return stored;
    }
    const titled = (verb: string) => ({
      title: `single-row ${verb}, ${spelled(items.length)} times`,
      workload: ORDERS,
      rounds: 15,
      outcome: async (stored: unknown) => [digestOf(ORDERS, stored), digestOf(ORDERS, await all!())],
    });
    await this.#compare({
      ...titled("insert"),
      method: "insertOne",
      target: targets.insertOne,
      before: empty,
      use: (insertOne) => inTurn(items, insertOne),
    });
    await this.#compare({
      ...titled("update"),
      method: "update",
      target: targets.update,
      before: refill,
      use: (update) => inTurn(changed, (item) => update(item.id as number, item[property])),
    });
    await this.#compare({
      ...titled("save"),
      method: "save",
      before: refill,
      use: (save) => inTurn(changed, save),
    });
  }

  #waysOf(workload: Workload): Record<string, Access> {
    if (!this.#ways.has(workload))
      this.#ways.set(workload, Object.assign({}, ...this.#contenders.map((each) => each.ways(workload))));
    return this.#ways.get(workload)!;
  }

  async #compare<Method extends keyof Access>(work: Work<Method>): Promise<void> {
    const { workload, target, before, rounds = 9, outcome = (items) => digestOf(workload, items) } = work;
    const title = `${LABELS[this.#suite.dialect]}: ${work.title}`;
    const sides = Object.entries(this.#waysOf(workload)).flatMap(([name, access]): Side[] => {
      const call = access[work.method];
      return call ? [{ name, run: () => work.use(call), before, outcome }] : [];
    });
    await compare({ title, sides, target, rounds, chart: work.chart });
  }
}
