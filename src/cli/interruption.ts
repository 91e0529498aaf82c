import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import type { MaybePromise } from "../query/driver.ts";
import { EXIT } from "./exit.ts";
import { tell } from "./output.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** How long work has to stop. That is more than a cancel takes, and less than a container gets before it is killed. */
const GRACE_MS = 8000;

/** How work learns of Ctrl-C. */
export interface Interruption {
  readonly signal: AbortSignal;
  /**
   * Runs statements that may take long and need no tidying. On SQLite no handler could run during
   * one, so for this time Ctrl-C ends the process, which rolls back.
   */
  unguarded<T>(work: () => Promise<T>): Promise<T>;
}

function giveUp(): never {
  tell("error: Interrupted, and the work did not stop in time. Check whether it took effect.");
  process.exit(EXIT.interrupted);
}

/**
 * Runs work that must be cancelled on the server, or tidied up, after Ctrl-C. A second Ctrl-C ends the
 * process at once, and so does the first until the work has had to wait.
 *
 * @param outcome What a cancel leaves, unless the error knows better.
 */
export async function interruptibly<T>(
  db: Database,
  work: (interruption: Interruption) => MaybePromise<T>,
  outcome = "Nothing was changed.",
): Promise<T> {
  const controller = new AbortController();
  const { signal } = controller;
  let deadline: NodeJS.Timeout | undefined;
  let isUnguarded = false;

  function listen(isOn: boolean): void {
    for (const name of SIGNALS) process.off(name, abort);
    if (isOn && !isUnguarded && !signal.aborted) for (const name of SIGNALS) process.on(name, abort);
  }

  function abort(): void {
    listen(false);
    deadline = setTimeout(giveUp, GRACE_MS);
    controller.abort();
  }

  async function unguarded<R>(statements: () => Promise<R>): Promise<R> {
    if (!db.dialectParts.writes.isEmbedded) return statements();
    isUnguarded = true;
    listen(false);
    try {
      return await statements();
    } finally {
      isUnguarded = false;
      listen(true);
    }
  }

  try {
    const running = work({ signal, unguarded });
    listen(true);
    return await running;
  } catch (cause) {
    if (!signal.aborted) throw cause;
    const knowsOutcome =
      cause instanceof RowcastError && (cause.outcomeUnknown || cause.code === "MIGRATION_FAILED");
    throw new RowcastError("CANCELLED", `Interrupted. ${knowsOutcome ? cause.message : outcome}`, { cause });
  } finally {
    listen(false);
    clearTimeout(deadline);
  }
}
