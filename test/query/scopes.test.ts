import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, type Database, defineEntity, RowcastError, sql, t } from "rowcast";
import { Migrator } from "rowcast/migrations";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { onEachDatabase, sourceOf } from "../support/databases.ts";
import { lacks } from "../support/drivers.ts";
import { rejectionOf } from "../support/failure.ts";
import { temporaryFolder } from "../support/temporary.ts";

const LOG = "create table log (name varchar(100) primary key)";
const Log = defineEntity(class {}, { table: "log", columns: { name: t.text().key() } });
const WRITING_FUNCTION = {
  postgres:
    "create function note() returns int language sql as $$ insert into log values ('noted') returning 1 $$",
  mysql:
    "create function note() returns int deterministic begin insert into log values ('noted'); return 1; end",
};

const write = (db, name) => db.execute(sql`insert into log values (${name})`);
const names = (db) => db.query(t.text(), "select name from log order by name");
const codeOf = async (call) => (await rejectionOf(call)).code;
const boom = new Error("boom");
const never = () => new Promise(() => {});

/** Runs `late` as code that a rolled-back transaction or savepoint left behind. */
async function afterRollback(db, late) {
  let leftover: Promise<unknown>;
  const failing = db.transaction(() => {
    leftover = failing.catch(() => sleep(1)).then(late);
    throw boom;
  });
  await expect(failing).rejects.toBe(boom);
  return leftover;
}

async function outputOf(program, url, flag) {
  // Node prints at length when its own tracking of rejections overflows the stack.
  const { stdout } = spawn(process.execPath, [flag, join(import.meta.dirname, program), url], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  return (await text(stdout)).trim().split("\n");
}

onEachDatabase((databases) => {
  const { dialect } = databases;
  const isServer = dialect !== "sqlite";
  let scratch = { url: ":memory:", async drop() {} };
  let db: Database;

  beforeAll(async () => {
    if (isServer) scratch = await databases.scratch();
    db = await connect(sourceOf(scratch.url));
    await db.script(`${LOG}; ${WRITING_FUNCTION[dialect] ?? ""}`);
  });
  beforeEach(() => db.execute("delete from log"));
  afterAll(() => db.close().then(scratch.drop));

  /** The same empty table, through other options. */
  async function open(options) {
    const other = await databases.connect(scratch.url, options);
    if (!isServer) await other.script(LOG);
    return other;
  }

  describe("leftover code", () => {
    test.each(["transaction", "savepoint", "retried transaction"])(
      "a branch that goes on after its %s failed stores nothing",
      async (kind) => {
        const branches = [];
        const run = () => {
          const attempt = branches.length;
          branches.push(
            write(db, `early${attempt}`)
              .then(() => sleep(10))
              .then(() => write(db, `late${attempt}`)),
          );
          return Promise.all([
            branches[attempt],
            attempt === 0 && Promise.reject(new RowcastError("DEADLOCK", "A conflict.")),
          ]);
        };
        const failing = () => rejectionOf(db.transaction(run)).then(() => Promise.allSettled(branches));
        if (kind === "transaction") await failing();
        else if (kind === "savepoint") await db.transaction(failing);
        else await db.transaction(run, { retries: 1 });
        expect(await codeOf(branches[0])).toBe("TRANSACTION_FINISHED");
        expect(await names(db)).toEqual(kind === "retried transaction" ? ["early1", "late1"] : []);
      },
    );

    test("after a rollback it reads, but neither writes nor starts a transaction", async () => {
      await write(db, "a");
      const logs = db.repository(Log);
      const late = async () => {
        expect([await names(db), await logs.count()]).toEqual([["a"], 1]);
        for await (const name of db.stream(t.text(), "select name from log")) expect(name).toBe("a");
        for (const call of [
          () => write(db, "b"),
          () => db.script("delete from log"),
          () => db.stream(t.text(), "delete from log returning name").next(),
          () => logs.insert({ name: "b" }),
          () => logs.insertMany([{ name: "b" }]),
          () => logs.delete("a"),
          () => db.transaction(() => {}),
          () => db.connection(() => write(db, "b")),
        ])
          expect(await rejectionOf(call())).toMatchObject({
            code: "TRANSACTION_FINISHED",
            message: expect.stringContaining("db.outside"),
          });
      };
      await afterRollback(db, late);
      await db.transaction(() => afterRollback(db, late));
      expect(await names(db)).toEqual(["a"]);
    });

    if (isServer)
      test("it cannot write through a function", async () => {
        const note = () => db.one(t.int(), "select note()");
        expect(await codeOf(afterRollback(db, note))).toBe("TRANSACTION_FINISHED");
        await db.transaction(async () => {
          await afterRollback(db, note);
          await write(db, "outer");
        });
        expect(await names(db)).toEqual(["outer"]);
        await note();
        expect(await names(db)).toEqual(["noted", "outer"]);
      });

    test("after a commit it runs outside any transaction", async () => {
      let late: Promise<unknown>;
      const committing = db.transaction(() => {
        late = committing.then(() => write(db, "late"));
      });
      await committing;
      await late;
      expect(await names(db)).toEqual(["late"]);
    });

    test.skipIf(lacks.secondConnection)(
      "garbage collection lets no late write through, and loses no time-out",
      async () => {
        const url = isServer ? scratch.url : (await databases.open(LOG)).url;
        expect(await outputOf("leftover.js", url, "--expose-gc")).toEqual([
          "TRANSACTION_FINISHED",
          "CANCELLED",
        ]);
      },
    );
  });

  test.each(["nothing", "outside", "independent", "joinTransactions"])(
    "a shared queue that starts in a failing transaction, with %s as the cure",
    async (cure) => {
      const shared = cure === "joinTransactions" ? await open({ joinTransactions: false }) : db;
      const drain = () =>
        shared.transaction((tx) => write(tx, "job"), { independent: cure === "independent" });
      let job: Promise<unknown>;
      const failing = shared.transaction(async (tx) => {
        await write(tx, "caller");
        job = cure === "outside" ? shared.outside(drain) : drain();
        // On SQLite, a job that is outside waits for the one connection.
        if ((isServer && !lacks.secondConnection) || cure === "nothing") await job;
        throw boom;
      });
      await expect(failing).rejects.toBe(boom);
      await job;
      expect(await names(shared)).toEqual(cure === "nothing" ? [] : ["job"]);
    },
  );

  test("outside gives its callback's result, and independent works after a rollback", async () => {
    expect(await db.transaction(() => db.outside(() => 7))).toBe(7);
    await afterRollback(db, () => db.transaction(() => write(db, "a"), { independent: true }));
    expect(await names(db)).toEqual(["a"]);
  });

  describe("afterCommit", () => {
    test("runs in order after the outermost commit, and not for what was rolled back", async () => {
      const seen = [];
      const note = (name) => db.afterCommit(async () => seen.push([name, await names(db)]));
      await db.transaction(async () => {
        note("outer");
        await db.transaction(() => note("kept"));
        await db.transaction(() => note("undone").then(() => Promise.reject(boom))).catch(() => {});
        await write(db, "a");
        expect(seen).toEqual([]);
      });
      await db
        .transaction(() => db.transaction(() => note("lost")).then(() => Promise.reject(boom)))
        .catch(() => {});
      await afterRollback(db, () => note("leftover"));
      expect(seen).toEqual([
        ["outer", ["a"]],
        ["kept", ["a"]],
      ]);
    });

    test("runs at once outside a transaction", () => {
      let runs = 0;
      db.afterCommit(() => runs++);
      expect(runs).toBe(1);
    });

    test("turns a failure into a warning, and runs the next callback", async () => {
      const warned = once(process, "warning");
      await db.transaction(() => {
        db.afterCommit(() => Promise.reject(boom));
        db.afterCommit(() => write(db, "next"));
      });
      expect([(await warned)[0].code, await names(db)]).toEqual(["ROWCAST_AFTER_COMMIT", ["next"]]);
    });

    test("can write inside db.connection, with no connection to spare", async () => {
      const one = await open({ poolSize: 1, acquireTimeout: 1000 });
      await one.connection(async () => {
        await one.transaction(() => one.afterCommit(() => write(one, "a")));
        await one.afterCommit(() => write(one, "b"));
      });
      expect(await names(one)).toEqual(["a", "b"]);
    });
  });

  describe("connection", () => {
    test("keeps session state, and is no transaction", async () => {
      const failing = db.connection(async (held) => {
        await held.execute("create temporary table scratch (n integer)");
        await Promise.all([1, 2, 3].map((n) => db.execute(sql`insert into scratch values (${n})`)));
        await db
          .transaction(() => db.execute("delete from scratch").then(() => Promise.reject(boom)))
          .catch(() => {});
        await write(db, String(await db.one(t.int(), "select count(*) from scratch")));
        await db.execute("drop table scratch");
        throw boom;
      });
      await expect(failing).rejects.toBe(boom);
      expect(await names(db)).toEqual(["3"]);
    });

    test("stays in the transaction around it", async () => {
      await db
        .transaction(() => db.connection(() => write(db, "a")).then(() => Promise.reject(boom)))
        .catch(() => {});
      expect(await names(db)).toEqual([]);
    });

    if (dialect === "mysql")
      test("gives each of 40 callers its own OUT parameter", async () => {
        await db.script("create procedure echo(in given int, out echoed int) set echoed = given");
        const numbers = Array.from({ length: 40 }, (_, n) => n);
        const echo = (n) =>
          db.connection(() => db.execute(sql`call echo(${n}, @o)`).then(() => db.one(t.int(), "select @o")));
        expect(await Promise.all(numbers.map(echo))).toEqual(numbers);
      });
  });

  describe("signal", () => {
    test("rolls back without waiting for the callback, whose later writes fail", async () => {
      const stopper = new AbortController();
      let late: Promise<unknown>;
      const cancelled = db.transaction(
        async () => {
          await write(db, "a");
          stopper.abort();
          late = cancelled.catch(() => write(db, "b"));
          await never();
        },
        { signal: stopper.signal },
      );
      expect([await codeOf(cancelled), await codeOf(late)]).toEqual(["CANCELLED", "TRANSACTION_FINISHED"]);
      expect(await names(db)).toEqual([]);
    });

    test("of a savepoint undoes only that", async () => {
      const stopper = new AbortController();
      await db.transaction(async () => {
        const nested = db.transaction(() => write(db, "a").then(() => stopper.abort()), {
          signal: stopper.signal,
        });
        expect(await codeOf(nested)).toBe("CANCELLED");
        await write(db, "b");
      });
      expect(await names(db)).toEqual(["b"]);
    });

    test("ends the wait for a connection, and one that has fired starts nothing", async () => {
      const one = await open({ poolSize: 1 });
      let runs = 0;
      const start = (signal) => codeOf(one.transaction(() => runs++, { signal, independent: true }));
      expect(await one.transaction(() => start(AbortSignal.timeout(5)))).toBe("CANCELLED");
      expect([await start(AbortSignal.abort()), runs]).toEqual(["CANCELLED", 0]);
    });
  });

  if (isServer && !lacks.secondConnection)
    test("statementTimeout cancels a statement, but not a transaction that only pauses", async () => {
      const timed = await open({ statementTimeout: 200, poolSize: 1 });
      const nap = timed.table(`select ${dialect === "postgres" ? "pg_sleep" : "sleep"}(60)`);
      expect(await rejectionOf(nap)).toMatchObject({
        code: "CANCELLED",
        message: expect.stringContaining("statementTimeout"),
      });
      await timed.transaction(() => sleep(250));
    });

  describe("with joinTransactions: false", () => {
    test("tx, its repositories and its savepoints are inside, and db is not", async () => {
      const apart = await open({ joinTransactions: false });
      let outside: Promise<unknown>;
      const failing = apart.transaction(async (tx) => {
        await tx.transaction(() => tx.repository(Log).insert({ name: "inside" }));
        outside = write(apart, "outside");
        throw boom;
      });
      await expect(failing).rejects.toBe(boom);
      await outside;
      expect(await names(apart)).toEqual(["outside"]);
    });

    test("a migration that fails stays pending, and runs once it is mended", async () => {
      const { db: apart } = await databases.open(LOG, { joinTransactions: false, acquireTimeout: 1000 });
      const dir = temporaryFolder();
      const migrator = new Migrator(apart, { dir });
      writeFileSync(
        join(dir, "1_a.sql"),
        "-- migrate:up\ninsert into log values ('a'); insert into log values ('a');",
      );
      expect(await codeOf(migrator.up())).toBe("MIGRATION_FAILED");
      expect(await migrator.status()).toEqual([{ name: "1_a", state: "pending" }]);
      writeFileSync(join(dir, "1_a.sql"), "-- migrate:up\ninsert into log values ('a');");
      expect([await migrator.up(), await names(apart)]).toEqual([["1_a"], ["a"]]);
    });

    test("a generator that feeds insertMany can read through the only connection", async () => {
      const logs = (await open({ joinTransactions: false, poolSize: 1, acquireTimeout: 1000 })).repository(
        Log,
      );
      async function* rows() {
        for (let n = 0; n < 5000; n++) yield { name: `${n}` };
        expect(await logs.count()).toBeGreaterThan(0);
      }
      expect(await logs.insertMany(rows())).toBe(5000);
    });

    test("insertMany from a generator is all or nothing", async () => {
      const logs = (await open({ joinTransactions: false, acquireTimeout: 1000 })).repository(Log);
      async function* rows(fails) {
        for (let n = 0; n < 2500; n++) yield { name: `${n}` };
        if (fails) throw boom;
      }
      await expect(logs.insertMany(rows(true))).rejects.toBe(boom);
      await logs.insertMany(rows(false));
      expect(await logs.count()).toBe(2500);
    });
  });

  test.skipIf(lacks.secondConnection)(
    "a stack overflow at any depth of a call leaks no connection",
    async () => {
      const url = isServer ? scratch.url : (await databases.open(LOG)).url;
      expect(await outputOf("overflow.js", url, "--stack-size=120")).toEqual(["no leak"]);
    },
  );
});
