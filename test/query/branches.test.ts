import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { defineEntity, RowcastError, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";

const Log = defineEntity(class {}, { table: "log", columns: { id: t.int().key() } });
const boom = new Error("boom");
const RUNS = Number(process.env.ROWCAST_RUNS ?? 60);

const WRITES = {
  execute: (db, id) => db.execute(sql`insert into log values (${id})`),
  script: (db, id) => db.script(`insert into log values (${id})`),
  insert: (db, id) => db.repository(Log).insert({ id }),
  insertMany: (db, id) => db.repository(Log).insertMany([{ id }]),
  async whileStreaming(db, id) {
    for await (const _ of db.stream(t.int(), "select 1")) await WRITES.execute(db, id);
  },
};

/** Random programs. Those of `kinds` hold further steps. */
function programs(kinds: string[]) {
  const handle = fc.constantFrom("db", "db", "tx", "outermost tx");
  const { steps } = fc.letrec((tie) => ({
    steps: fc.array(tie("step"), { minLength: 1, maxLength: 3 }),
    step: fc.oneof(
      { maxDepth: 4, depthSize: "large" },
      {
        weight: 4,
        arbitrary: fc.record({
          kind: fc.constant("write"),
          how: fc.constantFrom(...Object.keys(WRITES)),
          handle,
        }),
      },
      {
        weight: 2,
        arbitrary: fc.record({ kind: fc.constantFrom("throw", "conflict", "bad statement", "pause") }),
      },
      {
        weight: 5,
        arbitrary: fc.record({
          kind: fc.constantFrom(...kinds),
          handle,
          swallows: fc.boolean(),
          steps: tie("steps"),
        }),
      },
    ),
  }));
  return steps.map((inside) => [{ kind: "transaction", handle: "db", swallows: true, steps: inside }]);
}

/**
 * Runs a program, and notes for each write the attempts at a transaction that it descends from, and
 * what each call reported. That alone says which rows must be stored.
 */
class Run {
  readonly writes = [];
  readonly callbacks = [];
  readonly errors = [];
  readonly #started = [];

  constructor(
    readonly db,
    readonly nextId: () => number,
  ) {}

  async toTheEnd(steps) {
    await this.#steps(steps, []);
    while (this.#started.length > 0) await this.#started.pop();
  }

  async #steps(steps, around) {
    for (const step of steps) await this.#track(this.#step(step, around));
  }

  #track(promise) {
    this.#started.push(promise.catch((error) => this.errors.push(error)));
    return promise;
  }

  /** Starts work that nothing awaits. */
  #detach(steps, around) {
    this.#track(this.#steps(steps, around));
  }

  async #step({ kind, how, handle, swallows, steps }, around) {
    const { db } = this;
    const through = { tx: around.at(-1)?.tx, "outermost tx": around[0]?.tx }[handle] ?? db;
    switch (kind) {
      case "write": {
        const write = { id: this.nextId(), around, resolved: false };
        this.writes.push(write);
        await WRITES[how](through, write.id);
        write.resolved = true;
        return;
      }
      case "throw":
        throw boom;
      case "conflict":
        throw new RowcastError("DEADLOCK", "A conflict, which is retried.");
      case "bad statement":
        return db.execute("insert into log values (1, 2)");
      case "pause":
        return nextTurn();
      case "branches":
        return Promise.all(steps.map((step) => this.#track(this.#steps([{ kind: "pause" }, step], around))));
      case "unawaited":
        return this.#detach(steps, around);
      case "timer":
        return void this.#track(sleep(swallows ? 1 : 6).then(() => this.#steps(steps, around)));
      case "transaction":
        return this.#transaction(through, steps, around, {}).catch(
          (error) => swallows || Promise.reject(error),
        );
      // These two are not awaited: that would wait for ever where the pool has no connection to spare.
      case "outside":
        return db.outside(() => this.#detach(steps, []));
      case "independent":
        return void this.#track(this.#transaction(db, steps, [], { independent: true }));
      case "afterCommit": {
        const callback = { around, runs: 0 };
        this.callbacks.push(callback);
        return db.afterCommit(() => {
          callback.runs++;
          this.#detach(steps, []);
        });
      }
    }
  }

  async #transaction(through, steps, around, options) {
    let last: { tx: unknown; kept: boolean };
    await through.transaction(
      (tx) => {
        last = { tx, kept: false };
        // One that starts after those around it have committed stands alone, and they stay committed.
        return this.#steps(steps, [...around, last]);
      },
      { retries: 1, ...options },
    );
    last.kept = true;
  }
}

const allKept = ({ around }) => around.every(({ kept }) => kept);

onEachDatabase((databases) => {
  test("an update that nobody awaited resolves if it was stored", async () => {
    const { db } = await databases.open(
      "create table log (id integer primary key, n integer); insert into log values (1, 0)",
    );
    const logs = db.repository(
      defineEntity(class {}, { table: "log", columns: { id: t.int().key(), n: t.int().nullable() } }),
    );
    await logs.update(1, { n: 1 });
    let unawaited: Promise<unknown>;
    await db.transaction(() => {
      unawaited = logs.update(1, { n: 2 });
    });
    expect([await unawaited, await logs.get(1)]).toEqual([
      { id: 1, n: 2 },
      { id: 1, n: 2 },
    ]);
  });

  const JOINING = ["transaction", "transaction", "branches", "unawaited", "timer"];

  test.each([
    ["branches, savepoints, retries and timers", JOINING],
    ["those, and the ways out of a transaction", [...JOINING, "outside", "independent", "afterCommit"]],
  ])("a write is stored only if it resolved and all around it was kept: %s", async (_, kinds) => {
    const { db } = await databases.open("create table log (id integer primary key)", { poolSize: 4 });
    let lastId = 0;
    const seen = new Set();
    await fc.assert(
      fc.asyncProperty(programs(kinds), async (program) => {
        const before = lastId;
        const run = new Run(db, () => ++lastId);
        await run.toTheEnd(program);
        const stored = await db.query(t.int(), sql`select id from log where id > ${before} order by id`);
        expect(stored).toEqual(
          run.writes.filter((each) => each.resolved && allKept(each)).map(({ id }) => id),
        );
        expect(run.callbacks.map(({ runs }) => runs)).toEqual(
          run.callbacks.map((each) => Number(allKept(each))),
        );
        for (const error of run.errors.filter((each) => each !== boom))
          expect(`${error.code} ${error.message}`).toMatch(/^(?:TRANSACTION_|DEADLOCK|QUERY_FAILED)/);
        for (const write of run.writes) seen.add(`${write.resolved} ${allKept(write)}`);
      }),
      { seed: 12, numRuns: RUNS },
    );
    // Writes were stored, undone and refused.
    expect([...seen]).toEqual(expect.arrayContaining(["true true", "true false", "false false"]));
  });
});
