import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import type { History } from "./history.ts";
import type { MigrationDialect } from "./migration-dialect.ts";
import type { Step } from "./step.ts";
import { StepFailure, type StepOutcome } from "./step-failure.ts";

/** How the command stops a run. */
export interface RunControl {
  readonly signal?: AbortSignal;
  /** Wraps a migration's own statements. */
  unguarded(work: () => Promise<void>): Promise<void>;
}

/** Runs work and then its clean-up, whose own failure, as on a lost connection, must not hide the work's. */
export async function withCleanUp<T>(work: () => Promise<T>, cleanUp: () => Promise<void>): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await cleanUp().catch(() => {});
    throw error;
  }
  await cleanUp();
  return result;
}

/** Runs one step with its row in the history, on the connection that holds the lock. Throws a `StepFailure`. */
export async function runStep(
  db: Database,
  dialect: MigrationDialect,
  history: History,
  step: Step,
  control: RunControl,
): Promise<void> {
  const { file, direction, work } = step;
  const { session } = db;
  const isUp = direction === "up";
  const texts = typeof work === "function" ? undefined : work.map(({ text }) => text);
  let failingLine: number | undefined;
  let outcome: StepOutcome = "undone";

  /** Runs what changes the history for good. If its answer is lost, only the history can tell the outcome. */
  async function advance(next: StepOutcome, write: Promise<void>): Promise<void> {
    try {
      await write;
    } catch (error) {
      if (error instanceof RowcastError && error.outcomeUnknown) outcome = "unknown";
      throw error;
    }
    outcome = next;
  }

  async function perform(target: Database): Promise<void> {
    const check = await dialect.watch?.(session);
    if (typeof work === "function") await work(target);
    else {
      for (const { text, line } of work) {
        failingLine = line;
        await target.script(text);
      }
      failingLine = undefined;
    }
    await check?.();
  }

  // The row is written first, while the session is still as we set it up.
  const atomically = (): Promise<void> =>
    advance(
      "done",
      db.transaction(async (tx) => {
        await (isUp ? history.add(file, "applied") : history.remove(file.version));
        await control.unguarded(() => perform(tx));
      }),
    );

  async function underMark(): Promise<void> {
    await advance(
      "partial",
      isUp ? history.add(file, "applying") : history.setState(file.version, "reverting"),
    );
    await control.unguarded(() => perform(db));
    outcome = "unrecorded";
  }

  try {
    const inTransaction = step.transaction ?? (await dialect.rollsBack(session, texts));
    const restore = await dialect.prepare(session);
    await withCleanUp(inTransaction ? atomically : underMark, restore);
    if (!inTransaction)
      await advance("done", isUp ? history.setState(file.version, "applied") : history.remove(file.version));
  } catch (cause) {
    throw new StepFailure(step, outcome, failingLine, cause);
  }
}
