import { Migrator } from "rowcast/migrations";
import { beforeEach, expect, test } from "vitest";
import { Relay } from "../servers/relay.ts";
import { onEachDatabase } from "../support/databases.ts";
import { lacks } from "../support/drivers.ts";
import { rejectionOf } from "../support/failure.ts";
import { migrating, numbers, sqlMigration } from "./folder.ts";

const COMMIT = /(?<!auto)commit\0?$/i;

onEachDatabase(
  (databases) => {
    beforeEach(({ skip }) => skip(lacks.secondConnection));

    async function throughRelay(text = sqlMigration("insert into a values (1);", "delete from a;")) {
      const direct = await migrating(databases, { "1_a.sql": text }, "create table a (n integer)");
      const relay = await Relay.to(direct.url);
      const db = await databases.connect(relay.url, { poolSize: 1 });
      /** Acts once the migration is about to start. */
      const migrator = (act: () => void) =>
        new Migrator(db, { dir: direct.dir, onProgress: ({ phase }) => phase === "started" && act() });
      return { ...direct, relay, migrator };
    }

    test("a COMMIT whose answer is lost is told as the history has it", async () => {
      const { db, relay, migrator, states } = await throughRelay();
      const losing = migrator(() => relay.loseAnswerTo(COMMIT));
      const failure = await rejectionOf(losing.up());
      expect(failure.message).toContain("It was committed, and is now applied.");
      expect(failure.message).not.toMatch(/rolled back|unknown/);
      expect([await states(), await numbers(db, "select n from a")]).toEqual([["1_a applied"], [1]]);
      expect((await rejectionOf(losing.down())).message).toContain("It was committed, and is now pending.");
      expect(await states()).toEqual(["1_a pending"]);
    });

    test("it is unknown while the server cannot be reached", async () => {
      const { relay, migrator } = await throughRelay();
      const failure = await rejectionOf(
        migrator(() => {
          relay.loseAnswerTo(COMMIT);
          relay.state = "down";
        }).up(),
      );
      expect(failure).toMatchObject({ code: "MIGRATION_FAILED", outcomeUnknown: true });
      expect(failure.message).toContain("is unknown");
      expect(failure.message).not.toContain("rolled back");
    });

    test("a connection lost before the COMMIT rolls back, and one lost after it does not", async () => {
      const { relay, migrator, states } = await throughRelay();
      const before = await rejectionOf(migrator(() => relay.loseAnswerTo(/into a values/)).up());
      expect(before.message).toContain("It was rolled back, and is still pending.");
      expect(await states()).toEqual(["1_a pending"]);
      const after = await rejectionOf(migrator(() => relay.loseAnswerTo(/reset all|unlock tables/)).up());
      expect(after.message).toContain("It was committed, and is now applied.");
      expect(await states()).toEqual(["1_a applied"]);
    });

    test("a connection lost in releasing the lock fails nothing", async () => {
      const { relay, migrator } = await throughRelay();
      expect(await migrator(() => relay.loseAnswerTo(/advisory_unlock|release_lock/)).up()).toEqual(["1_a"]);
    });

    test("without a transaction, a lost answer to the last mark is told as the history has it", async () => {
      const text = "-- migrate:up transaction:false\ninsert into a values (1);";
      const { relay, migrator, states } = await throughRelay(text);
      // The word is sent as a value, which is not so in `applied_at`.
      const failure = await rejectionOf(migrator(() => relay.loseAnswerTo(/applied(?!_)/)).up());
      expect(failure.message).toContain("It was committed, and is now applied.");
      expect(await states()).toEqual(["1_a applied"]);
    });
  },
  ["postgres", "mysql"],
);
