import { isIterable } from "../../base/objects.ts";
import { TimeSlice } from "../../base/time-slice.ts";
import { RowcastError } from "../../errors.ts";
import { unlessAborted } from "../../query/cancellation.ts";
import type { MaybePromise } from "../../query/driver.ts";
import type { Session } from "../../query/session.ts";
import type { Binding } from "../binding.ts";
import { afterRollback } from "./write-safety.ts";

/** Makes an error name the row, from 0, that caused it. */
export function inRow<E>(error: E, row: number): E {
  if (error instanceof RowcastError) error.message = `Row ${row}: ${error.message}`;
  return error;
}

/** Runs a step for each row of a source, in one transaction that lets the event loop turn. */
export async function forEachRow(
  outer: Session,
  binding: Binding,
  source: Iterable<unknown> | AsyncIterable<unknown>,
  start: (session: Session) => { add(values: unknown): Promise<void> | undefined; flush?(): Promise<void> },
): Promise<void> {
  const { signal } = outer;
  const rows = isIterable(source) ? source[Symbol.iterator]() : source[Symbol.asyncIterator]();
  const nextRow = (): MaybePromise<IteratorResult<unknown>> => {
    const next = rows.next();
    return next instanceof Promise ? unlessAborted(next, signal) : next;
  };
  // Read before the transaction starts, so that a source which is a stream takes a connection of its own.
  let next = await nextRow();
  if (next.done) return;
  try {
    await outer.transaction(async (session) => {
      const writer = start(session);
      const slice = new TimeSlice();
      while (!next.done) {
        const sending = writer.add(next.value);
        if (sending !== undefined) await sending;
        if (slice.isOver) await slice.pause();
        const following = nextRow();
        next = following instanceof Promise ? await following : following;
      }
      await writer.flush?.();
    });
  } catch (error) {
    await unlessAborted(Promise.resolve(rows.return?.()), signal).catch(() => {});
    throw afterRollback(error, binding.table);
  }
}
