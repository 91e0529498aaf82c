import type { Statement } from "../../sql/notation.ts";
import { andThen, type Connection, type MaybePromise, type Outcome, type RowSink } from "../driver.ts";

/** Throws if a write must not be kept. */
export type Verify = (outcome: Outcome) => void;

const [SAVE, UNDO, RELEASE] = ["savepoint", "rollback to savepoint", "release savepoint"].map(
  (command): Statement => ({ text: `${command} rowcast_write`, values: [] }),
) as [Statement, Statement, Statement];

/**
 * Runs one write on an embedded database, and keeps it only if `verify` passes. Unless it has to wait
 * for a lock, it makes no promise: a transaction that does would cost several times the write.
 */
export function runVerified(
  connection: Connection,
  inTransaction: boolean,
  statement: Statement,
  sink: RowSink | undefined,
  verify: Verify,
  signal: AbortSignal | undefined,
): MaybePromise<Outcome> {
  const atOnce = sink && connection.runReturning?.(statement, sink, verify, signal);
  if (atOnce !== undefined) return atOnce;

  function keep(outcome: Outcome): MaybePromise<Outcome> {
    verify(outcome);
    return andThen<unknown, Outcome>(
      inTransaction ? connection.run(RELEASE) : connection.commit(signal),
      () => outcome,
    );
  }

  function undo(error: unknown): MaybePromise<never> {
    let undone: MaybePromise<unknown>;
    if (!inTransaction) undone = connection.rollback();
    else if (connection.damageOf(error) !== "transaction")
      undone = andThen(connection.run(UNDO), () => connection.run(RELEASE));
    return andThen(undone, () => {
      throw error;
    });
  }

  function write(): MaybePromise<Outcome> {
    try {
      const kept = andThen(connection.run(statement, sink, signal), keep);
      return kept instanceof Promise ? kept.catch(undo) : kept;
    } catch (error) {
      return undo(error);
    }
  }

  return andThen<unknown, Outcome>(
    inTransaction ? connection.run(SAVE) : connection.begin({ isBrief: true }, signal),
    write,
  );
}
