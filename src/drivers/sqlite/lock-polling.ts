import { setTimeout as sleep } from "node:timers/promises";
import { isBusy } from "./errors.ts";

const LONGEST_PAUSE_MS = 8;

/** Repeats an action while the database is locked, without blocking the event loop. */
export async function untilUnlocked<T>(timeoutMs: number, action: () => T): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    try {
      return action();
    } catch (error) {
      if (!isBusy(error) || performance.now() >= deadline) throw error;
    }
    await sleep(Math.random() * LONGEST_PAUSE_MS);
  }
}
