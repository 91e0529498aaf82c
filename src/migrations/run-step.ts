import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import type { History } from "./history.ts";
import type { MigrationDialect } from "./migration-dialect.ts";
import type { Part, Step } from "./step.ts";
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
  const { file, direction, parts } = step;
  const { session } = db;
  const isUp = direction === "up";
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

  async function perform(work: Part["work"], target: Database): Promise<void> {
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

  const mark = (): Promise<void> =>
    isUp ? history.add(file, "applying") : history.setState(file.version, "reverting");
  const unmark = (): Promise<void> =>
    isUp ? history.setState(file.version, "applied") : history.remove(file.version);

  async function runPart(part: Part): Promise<void> {
    const { work, preamble } = part;
    const [isFirst, isLast] = [part === parts[0], part === parts.at(-1)];
    const texts = typeof work === "function" ? undefined : work.map(({ text }) => text);

    // The row is written first, while the session is still as we set it up.
    const atomically = (): Promise<void> =>
      advance(
        isLast ? "done" : "partial",
        db.transaction(async (tx) => {
          if (isLast) await (isFirst && isUp ? history.add(file, "applied") : unmark());
          else if (isFirst) await mark();
          await control.unguarded(() => perform(work, tx));
        }),
      );

    async function underMark(): Promise<void> {
      if (isFirst) await advance("partial", mark());
      await control.unguarded(() => perform(work, db));
      if (isLast) outcome = "unrecorded";
    }

    if (preamble !== undefined) await control.unguarded(() => perform([preamble], db));
    const inTransaction = part.transaction ?? (await dialect.rollsBack(session, texts));
    const restore = await dialect.prepare(session);
    await withCleanUp(inTransaction ? atomically : underMark, restore);
    if (!inTransaction && isLast) await advance("done", unmark());
  }

  try {
    for (const part of parts) await runPart(part);
  } catch (cause) {
    throw new StepFailure(step, outcome, failingLine, cause);
  }
}
