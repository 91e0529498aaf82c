import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import {
  aBoolean,
  aFunction,
  aName,
  aWholeNumber,
  checkOptions,
  either,
  type OptionRule,
} from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import { dbmateVersions, refuseToRepeatDbmate } from "./dbmate.ts";
import { type MigrationFile, readFolder } from "./folder.ts";
import { History, type HistoryRow } from "./history.ts";
import { Ledger, type MigrationStatus } from "./ledger.ts";
import { restoringLoaders } from "./load-module.ts";
import type { MigrationDialect, Release } from "./migration-dialect.ts";
import { applyRepair, type Repair, type RepairOptions, repairsFor } from "./repair.ts";
import { type RunControl, runStep, withCleanUp } from "./run-step.ts";
import type { Direction } from "./sql-file.ts";
import { type Step, stepsFor } from "./step.ts";
import { StepFailure } from "./step-failure.ts";

/** What `onProgress` is told: that another process is migrating, or that a migration starts or has finished. */
export type MigrationEvent =
  | { readonly phase: "waiting" }
  | {
      readonly phase: "started" | "finished";
      readonly name: string;
      readonly direction: "up" | "down";
      /** How many of this run's `total` migrations have finished. */
      readonly done: number;
      readonly total: number;
    };

/** The options of a `Migrator`. */
export interface MigratorOptions {
  /** The folder of migrations, as a path or a file URL. By default "migrations". */
  readonly dir?: string | URL;
  /** Milliseconds to wait while another process migrates. By default ten minutes. */
  readonly lockTimeout?: number;
  readonly onProgress?: (event: MigrationEvent) => void;
}

const DEFAULT_LOCK_TIMEOUT_MS = 600_000;
const LONGEST_LOCK_POLL_MS = 250;
/** How long to try to learn what became of a migration whose connection was lost. */
const READ_BACK_MS = 3000;

const aFileUrl: OptionRule = {
  expected: "a file URL",
  accepts: (value) => value instanceof URL && value.protocol === "file:",
};
const aStepCount: OptionRule = either(aWholeNumber(1), {
  expected: "Infinity",
  accepts: (v) => v === Infinity,
});

/** The database as a run finds it. */
interface Situation {
  readonly history: History;
  readonly ledger: Ledger;
}

/** What `baseline` recorded. */
interface Baseline {
  readonly names: string[];
  readonly followsDbmate: boolean;
}

/** The last run on each pool. A second run waits here, where no time-out for a connection applies. */
const lastRuns = new WeakMap<object, Promise<unknown>>();

/**
 * Applies and reverts the migrations of a folder. Any number of processes may do so at once.
 *
 * @example await new Migrator(db, { dir: "migrations" }).up();
 */
export class Migrator {
  readonly #db: Database;
  readonly #dir: string;
  readonly #options: MigratorOptions;
  #control: RunControl = { unguarded: (work) => work() };

  constructor(db: Database, options?: MigratorOptions) {
    if (!(db instanceof Database))
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `Migrator needs a database from "await connect()", got ${kindOf(db)}.`,
      );
    checkOptions("Migrator", options, {
      dir: either(aName, aFileUrl),
      lockTimeout: aWholeNumber(0),
      onProgress: aFunction,
    });
    const dir = options?.dir ?? "migrations";
    this.#db = db;
    this.#dir = resolve(dir instanceof URL ? fileURLToPath(dir) : dir);
    this.#options = { ...options };
  }

  /** Applies the pending migrations, or those up to the name or number `to`, and gives their names. */
  async up(options?: { readonly to?: string | number; readonly dryRun?: boolean }): Promise<string[]> {
    checkOptions("up()", options, { to: either(aName, aWholeNumber(0)), dryRun: aBoolean });
    return restoringLoaders(() =>
      this.#migrate("up", (ledger) => ledger.toApply(options?.to), options?.dryRun),
    );
  }

  /** Reverts the migration that was applied last, or the last `steps`, and gives their names. */
  async down(options?: { readonly steps?: number; readonly dryRun?: boolean }): Promise<string[]> {
    checkOptions("down()", options, { steps: aStepCount, dryRun: aBoolean });
    return restoringLoaders(() =>
      this.#migrate("down", (ledger) => ledger.toRevert(options?.steps ?? 1), options?.dryRun),
    );
  }

  /** Every migration of the folder and of the history, by number. It changes nothing, and does not wait. */
  async status(): Promise<MigrationStatus[]> {
    return (await this.ledger()).entries.map(({ name, state }) => ({ name, state }));
  }

  /**
   * Makes the history agree with what you have put right: clears a failed migration, and accepts
   * changed files. It runs no migration. Gives the names of those whose rows it changed.
   */
  async repair(options?: RepairOptions): Promise<string[]> {
    checkOptions("repair()", options, { finished: aBoolean, forgetMissing: aBoolean, dryRun: aBoolean });
    return (await this.repairs(options ?? {})).map(({ entry }) => entry.name);
  }

  /** @internal */
  under(control: RunControl): this {
    this.#control = control;
    return this;
  }

  /** @internal */
  async repairs(options: RepairOptions): Promise<Repair[]> {
    if (options.dryRun) return repairsFor((await this.ledger()).entries, options);
    return this.#exclusively(await readFolder(this.#dir), async ({ history, ledger }) => {
      const repairs = repairsFor(ledger.entries, options);
      await this.#db.transaction(async () => {
        for (const repair of repairs) await applyRepair(history, repair);
      });
      return repairs;
    });
  }

  /** @internal Records migrations as applied, and runs none. */
  async baseline(options: { readonly to?: string; readonly dryRun?: boolean }): Promise<Baseline> {
    const files = await readFolder(this.#dir);
    let followsDbmate = false;
    const choose = async (ledger: Ledger): Promise<MigrationFile[]> => {
      const versions = await dbmateVersions(this.#db.session, await this.#dialect());
      followsDbmate = versions !== undefined;
      return ledger.toRecord(options.to, versions);
    };
    const recorded = options.dryRun
      ? await choose(await this.ledger())
      : await this.#exclusively(files, async ({ history, ledger }) => {
          const chosen = await choose(ledger);
          if (chosen.length === 0) return [];
          const record = async (): Promise<void> => {
            await history.create();
            for (const file of chosen) await history.add(file, "applied");
          };
          // Where it can, the table appears together with its rows: an empty history would run everything again.
          if (!(await (await this.#dialect()).rollsBack(this.#db.session, undefined))) await history.create();
          await this.#db.transaction(record);
          return chosen;
        });
    return { names: recorded.map(({ name }) => name), followsDbmate };
  }

  /** @internal */
  async ledger(): Promise<Ledger> {
    const files = await readFolder(this.#dir);
    return this.#onOneConnection(async () => {
      const { history, ledger } = await this.#look(files);
      if (!ledger.hasFailure) return ledger;
      // A migration that is still running has the same row as one that failed. Only the lock tells them apart.
      const release = await (await this.#dialect()).tryLock(this.#db.session, history.table);
      if (release !== undefined) return new Ledger(files, await withCleanUp(() => history.rows(), release));
      const begun = (await history.rows()).filter(({ state }) => state !== "applying");
      return new Ledger(
        files,
        begun.map((row) => ({ ...row, state: "applied" })),
      );
    });
  }

  /** @internal */
  async preview(direction: Direction, choose: (ledger: Ledger) => MigrationFile[]): Promise<Step[]> {
    const files = choose(await this.ledger());
    return this.#steps(await History.find(this.#db.session, await this.#dialect()), files, direction);
  }

  async #steps(history: History, files: readonly MigrationFile[], direction: Direction): Promise<Step[]> {
    const dialect = await this.#dialect();
    if (!history.exists) refuseToRepeatDbmate(files, await dbmateVersions(this.#db.session, dialect));
    return stepsFor(this.#db, dialect, files, direction);
  }

  async #migrate(
    direction: Direction,
    choose: (ledger: Ledger) => MigrationFile[],
    dryRun = false,
  ): Promise<string[]> {
    if (dryRun) return (await this.preview(direction, choose)).map(({ file }) => file.name);
    const files = await readFolder(this.#dir);
    return this.#exclusively(
      files,
      async ({ history, ledger }) => {
        const steps = await this.#steps(history, choose(ledger), direction);
        if (steps.length > 0) await history.create();
        for (const [done, step] of steps.entries()) {
          const event = { name: step.file.name, direction, total: steps.length };
          this.#options.onProgress?.({ ...event, phase: "started", done });
          await runStep(this.#db, await this.#dialect(), history, step, this.#control);
          this.#options.onProgress?.({ ...event, phase: "finished", done: done + 1 });
        }
        return steps.map(({ file }) => file.name);
      },
      // Most starts of an application have nothing to apply, and need neither the lock nor the right to write.
      (ledger) => direction === "up" && !ledger.hasFailure && choose(ledger).length === 0,
    );
  }

  #dialect(): Promise<MigrationDialect> {
    return this.#db.dialectParts.loadMigrations();
  }

  #onOneConnection<T>(work: () => Promise<T>, signal = this.#control.signal): Promise<T> {
    return this.#db.session.onOneConnection(work, { signal });
  }

  /** The history on a new connection. The lock shows that the lost session has ended, and its COMMIT with it. */
  #readBack(): Promise<HistoryRow[] | undefined> {
    const signal = AbortSignal.timeout(READ_BACK_MS);
    return this.#onOneConnection(async () => {
      const history = await History.find(this.#db.session, await this.#dialect());
      return withCleanUp(() => history.rows(), await this.#lock(history, { lockTimeout: READ_BACK_MS }));
    }, signal).catch(() => undefined);
  }

  async #look(files: readonly MigrationFile[]): Promise<Situation> {
    const history = await History.find(this.#db.session, await this.#dialect());
    return { history, ledger: new Ledger(files, await history.rows()) };
  }

  /** Runs work on one connection that holds the lock, unless a first look shows that there is none to do. */
  #exclusively<T>(
    files: readonly MigrationFile[],
    work: (situation: Situation) => Promise<T[]>,
    isIdle?: (ledger: Ledger) => boolean,
  ): Promise<T[]> {
    const { session } = this.#db;
    if (session.scope !== undefined) {
      const message =
        "Migrations cannot run inside a transaction or another migration: each has its own. Move the call outside.";
      throw new RowcastError("INVALID_ARGUMENT", message);
    }
    const run = (): Promise<T[]> =>
      this.#onOneConnection(async () => {
        const first = await this.#look(files);
        if (isIdle?.(first.ledger)) return [];
        const release = await this.#lock(first.history, this.#options);
        return withCleanUp(async () => work(await this.#look(files)), release);
      }).catch(async (error: unknown) => {
        throw error instanceof StepFailure ? await error.explained(() => this.#readBack()) : error;
      });
    const result = (lastRuns.get(session.engine) ?? Promise.resolve()).then(run, run);
    lastRuns.set(session.engine, result);
    return result;
  }

  /** A lock ends with its session, so failing to release it there must not fail work that is committed. */
  #unlessSessionEnds(error: unknown): void {
    const code = error instanceof RowcastError ? error.code : undefined;
    if (code !== "CONNECTION_LOST" && !this.#control.signal?.aborted) throw error;
  }

  async #lock(history: History, options: MigratorOptions): Promise<Release> {
    const { lockTimeout = DEFAULT_LOCK_TIMEOUT_MS, onProgress } = options;
    const deadline = performance.now() + lockTimeout;
    for (let attempt = 0; ; attempt++) {
      const release = await (await this.#dialect()).tryLock(this.#db.session, history.table);
      if (release !== undefined)
        return () => release().catch((error: unknown) => this.#unlessSessionEnds(error));
      if (performance.now() >= deadline) {
        throw new RowcastError(
          "MIGRATION_BLOCKED",
          `Another process is still migrating this database after ${lockTimeout} ms. Let it finish, or raise "lockTimeout". Its lock ends when it does.`,
        );
      }
      if (attempt === 0) onProgress?.({ phase: "waiting" });
      // At random, so that two who keep each other out do not do so again.
      await sleep(Math.random() * Math.min(LONGEST_LOCK_POLL_MS, 10 * 2 ** attempt));
    }
  }
}
