import assert from "node:assert/strict";
import { samplesFolder } from "../test/support/samples.ts";
import { BY_HAND } from "./contenders/by-hand.ts";
import { type Access, type Contender, RANGE_LENGTH } from "./contenders/contender.ts";
import { DECLARATIONS } from "./contenders/declarations.ts";
import { openContenders } from "./contenders/open.ts";
import { LABELS, type ThrowawayDatabase, withDatabase } from "./databases.ts";
import { compare, isChosen, type Side, sized, skip, spelled } from "./measure.ts";
import { repeat } from "./repetition.ts";
import { type Chinook, chinookOn } from "./workloads/chinook.ts";
import { createTableOf, MADE_UP, type MadeUpWorkload, ORDERS, rowsOf, WIDE } from "./workloads/made-up.ts";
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
  readonly onRequest?: boolean;
  /** Whether `SLOWEST_WAYS` take part. They do in all charted work. */
  readonly allWays?: boolean;
  /** Sets up the table, if the work is chosen. */
  setUp?(): Promise<void>;
  use(call: NonNullable<Access[Method]>): Promise<unknown>;
}

/** Far behind the same library's raw results, or zod, on every table. */
const SLOWEST_WAYS = ["TypeORM", "MikroORM", "class-transformer"];

/** Runs every piece of work on one database, with every contender that can do it. */
export async function runDatabaseSuite(suite: DatabaseSuite): Promise<void> {
  await withDatabase(suite.dialect, (database) => raceOn(database, suite));
}

async function raceOn(database: ThrowawayDatabase, suite: DatabaseSuite): Promise<void> {
  const chinook = chinookOn(suite.dialect);
  const contenders = await openContenders(database.address);
  try {
    const race = new Race(suite, database, contenders);
    await race.createTables();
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
  readonly #filled = new Set<Workload>();
  readonly #suite: DatabaseSuite;
  readonly #database: ThrowawayDatabase;
  readonly #contenders: readonly Contender[];

  constructor(suite: DatabaseSuite, database: ThrowawayDatabase, contenders: readonly Contender[]) {
    this.#suite = suite;
    this.#database = database;
    this.#contenders = contenders;
  }

  async createTables(): Promise<void> {
    for (const workload of MADE_UP) await this.#database.run(createTableOf(workload, this.#suite.dialect));
  }

  /** Also anchors the hand-written side, which the others are checked against, to the values written. */
  async #fill(workload: MadeUpWorkload): Promise<void> {
    if (this.#filled.has(workload)) return;
    this.#filled.add(workload);
    const items = workload.make(workload.count);
    const { insert, all } = this.#waysOf(workload)[BY_HAND]!;
    await insert!(items);
    await this.#database.settle(workload.table);
    assert.deepEqual(digestOf(workload, await all!()), digestOf(workload, items));
  }

  async readOrders(): Promise<void> {
    const { targets, lookups } = this.#suite;
    const orders = { workload: ORDERS, setUp: () => this.#fill(ORDERS) };
    const [keys, ranges] = [sized(lookups), sized(lookups / 20)];
    await this.#compare({
      title: `read ${rowsOf(ORDERS)}`,
      ...orders,
      method: "all",
      target: targets.all,
      chart: `read ${spelled(ORDERS.count)} rows`,
      rounds: 11,
      use: (all) => all(),
    });
    await this.#compare({
      title: `one row by key, ${spelled(keys)} times`,
      ...orders,
      method: "byKey",
      target: targets.byKey,
      chart: "one row by key",
      rounds: 15,
      use: (byKey) => repeat(keys, ORDERS.count, byKey),
    });
    await this.#compare({
      title: `${RANGE_LENGTH} rows, ${spelled(ranges)} times`,
      ...orders,
      method: "range",
      onRequest: targets.range === undefined,
      target: targets.range,
      use: async (range) => (await repeat(ranges, ORDERS.count - RANGE_LENGTH, range)).flat(),
    });
  }

  async readOtherTables(): Promise<void> {
    for (const workload of MADE_UP.filter((each) => each !== ORDERS)) {
      await this.#compare({
        title: `read ${rowsOf(workload)}`,
        workload,
        method: "all",
        onRequest: workload === WIDE && this.#suite.dialect !== "sqlite",
        setUp: () => this.#fill(workload),
        use: (all) => all(),
      });
    }
  }

  async readChinook({ tracks, artists }: Chinook, folder: string): Promise<void> {
    let loading: Promise<void> | undefined;
    const times = sized(3);
    const reading = {
      setUp: () => (loading ??= this.#database.loadChinook(folder)),
      use: async (read: () => Promise<unknown[]>) => (await repeat(times, 1, () => read())).flat(),
    };
    await this.#compare({
      ...reading,
      title: `Chinook's tracks, ${times} times`,
      workload: tracks,
      method: "all",
      onRequest: true,
    });
    await this.#compare({
      ...reading,
      title: `Chinook's artists with albums and tracks, ${times} times`,
      workload: artists,
      method: "nested",
      allWays: true,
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
    if (!isChosen(title, work.onRequest)) return;
    await work.setUp?.();
    const { chart, allWays = chart !== undefined } = work;
    const sides = Object.entries(this.#waysOf(workload)).flatMap(([name, access]): Side[] => {
      const call = access[work.method];
      if (!call || (!allWays && SLOWEST_WAYS.includes(name))) return [];
      const declaration = work.method === "all" ? DECLARATIONS[name.replace("rowcast, ", "")] : undefined;
      return [{ name, run: () => work.use(call), before, outcome, atMostOverRowcast: declaration?.atMost }];
    });
    await compare({ title, sides, target, rounds, chart });
  }
}
