import type { Database } from "../database/database.ts";
import { messageOf, RowcastError } from "../errors.ts";
import type { MigrationDialect } from "../query/migration-dialect.ts";
import type { History } from "./history.ts";
import { REPAIR } from "./ledger.ts";
import { placeInUserCode } from "./load-failure.ts";
import type { Step } from "./step.ts";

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

/** Runs one step with its row in the history, on the connection that holds the lock. */
export async function runStep(
  db: Database,
  dialect: MigrationDialect,
  history: History,
  step: Step,
): Promise<void> {
  const { file, direction, work } = step;
  const { session } = db;
  const isUp = direction === "up";
  const texts = typeof work === "function" ? undefined : work.map(({ text }) => text);
  const inTransaction = step.transaction ?? (await dialect.rollsBack(session, texts));
  let failingLine: number | undefined;
  let isMarked = false;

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
    db.transaction(async (tx) => {
      await (isUp ? history.add(file, "applied") : history.remove(file.version));
      await perform(tx);
    });

  async function underMark(): Promise<void> {
    await (isUp ? history.add(file, "applying") : history.setState(file.version, "reverting"));
    isMarked = true;
    await perform(db);
  }

  try {
    const restore = await dialect.prepare(session);
    await withCleanUp(inTransaction ? atomically : underMark, restore);
    if (isMarked) await (isUp ? history.setState(file.version, "applied") : history.remove(file.version));
  } catch (cause) {
    const place = failingLine === undefined ? "" : ` at line ${failingLine}`;
    const ran = place === "" ? "What it did" : "What ran before that line";
    const outcome = isMarked
      ? `${ran} could not be rolled back, so it is recorded as failed. Undo that and run ${REPAIR}, or finish it by hand and add --finished.`
      : `It was rolled back, and is still ${isUp ? "pending" : "applied"}.`;
    const frame = typeof work === "function" ? placeInUserCode(cause) : undefined;
    const reason = messageOf(cause) + (frame === undefined ? "" : ` (${frame})`);
    const message = `${isUp ? "" : "Reverting "}${file.fileName} failed${place}: ${reason}\n${outcome}`;
    throw new RowcastError("MIGRATION_FAILED", message, { cause });
  }
}
