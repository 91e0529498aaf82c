import { markOutcomeUnknown } from "../../errors.ts";
import type { MaybePromise, Outcome } from "../../query/driver.ts";
import { Session } from "../../query/session.ts";
import type { CountingSink } from "../../query/sinks.ts";
import { transactionFinished } from "../../query/transactions/scope.ts";
import type { Verify } from "../../query/transactions/verified-write.ts";
import type { RoundTrip } from "../../query/write-dialect.ts";
import type { Bind, Statement } from "../../sql/notation.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import type { RowKey } from "../keys.ts";
import { mayBeBroken, readsLossily } from "../row-key.ts";

/** What the catalog and the column types prove about an entity's writes. */
export interface WriteFacts {
  /** By column; undefined where nothing is certain. */
  readonly roundTrips: ReadonlyMap<BoundColumn, RoundTrip | undefined>;
  /** Whatever is written can be read, and a condition can tell whether the rest of a row can. */
  readonly isCheckable: boolean;
  /** The cells of a key are all that its row's key reads as. */
  readonly keyIsLossless: boolean;
  /** Besides, the database lets only one row have them. */
  readonly keyIsUnique: boolean;
}

/** A column's round trip under its type's modifiers, NULL included. */
function roundTripOf({ dialect }: Binding, { type, catalog, path, sql }: BoundColumn): RoundTrip | undefined {
  const { spec } = type;
  const bare = dialect.writes.roundTrip(type, catalog);
  if (bare === undefined || spec.nullTexts.length > 0 || spec.blankAsNull) return undefined;
  const fillsNull =
    catalog.nullable && !spec.nullable && (spec.default !== undefined || path.at(-1)!.inferred);
  // An embedded object that reads as null hides what its other columns hold.
  const isAltered = spec.trim || fillsNull || path.slice(0, -1).some((holder) => holder.type.spec.nullable);
  const { readableIf } = bare;
  const withNull = (bind: Bind): string =>
    spec.nullable ? `(${sql} is null or ${readableIf!(bind)})` : (readableIf?.(bind) ?? `${sql} is not null`);
  const needsTest = readableIf !== undefined || (catalog.nullable && !spec.nullable);
  return { readableIf: needsTest ? withNull : undefined, rewritten: isAltered ? "unknown" : bare.rewritten };
}

const factsByBinding = new WeakMap<Binding, WriteFacts>();

export function writeFactsOf(binding: Binding): WriteFacts {
  const known = factsByBinding.get(binding);
  if (known !== undefined) return known;
  const { columns, key, table, readsThroughUserCode, model } = binding;
  const roundTrips = new Map(columns.map((column) => [column, roundTripOf(binding, column)]));
  const keyIsLossless = !key.some(readsLossily);
  const isCovered = (names: readonly string[]): boolean =>
    names.length > 0 && names.every((name) => key.some(({ catalog }) => catalog.name === name));
  const facts = {
    roundTrips,
    isCheckable:
      !readsThroughUserCode &&
      model.discriminator === undefined &&
      new Set(columns.map(({ slot }) => slot)).size === columns.length &&
      columns.every((column) => roundTrips.get(column) !== undefined && column.path.length === 1),
    keyIsLossless,
    // Where equality sees through spellings, two rows that the index tells apart may both match.
    keyIsUnique:
      keyIsLossless &&
      [table.primaryKey, ...table.uniqueKeys].some(isCovered) &&
      key.every(({ access, catalog }) => access.operand !== undefined || catalog.family !== "text"),
  };
  factsByBinding.set(binding, facts);
  return facts;
}

/** Whether `=` finds just the rows whose keys read as this one. */
export function isLossless(binding: Binding, key: RowKey): boolean {
  return writeFactsOf(binding).keyIsLossless && !key.cells.some((cell) => mayBeBroken(binding, cell));
}

/** Runs work that writes in a transaction of its own. It calls `noteWrite` once something may have been written. */
export async function inOwnTransaction<T>(
  outer: Session,
  { table }: Binding,
  work: (session: Session, noteWrite: () => void) => MaybePromise<T>,
): Promise<T> {
  let hasWritten = false;
  try {
    return await outer.atomically((session) =>
      work(session, () => {
        hasWritten = true;
      }),
    );
  } catch (error) {
    throw hasWritten ? afterRollback(error, table) : error;
  }
}

/** The error of a write that was rolled back, which undoes nothing in a table without transactions. */
export function afterRollback(error: unknown, { behavior, name }: Binding["table"]): unknown {
  return behavior.rollsBack
    ? error
    : markOutcomeUnknown(error, `a write to ${name}, which cannot roll back,`);
}

/** Runs one write, and keeps it only if `verify` passes. */
export function runOrUndo(
  outer: Session,
  binding: Binding,
  statement: Statement,
  sink: CountingSink | undefined,
  verify: Verify,
): MaybePromise<Outcome> {
  if (binding.dialect.writes.isEmbedded) return outer.run(statement, sink, { verify });
  return inOwnTransaction(outer, binding, async (session, noteWrite) => {
    const outcome = await session.run(statement, sink);
    noteWrite();
    verify(outcome);
    return outcome;
  });
}

/**
 * For a write that ran without a transaction of its own, and whose row could not be read after all:
 * someone else has changed the table or the row meanwhile, or the connection has failed.
 */
export function failedAfterWrite(error: unknown, session: Session): unknown {
  session.engine.schemaEpoch++;
  if (!session.inTransaction) return markOutcomeUnknown(error, "the write");
  session.scope!.failure ??= { cause: error };
  return error;
}

/**
 * Reads the row of a write that had no transaction of its own. If nobody awaited the write, the transaction
 * around it may have ended since. Where that kept the write, the read follows it, so that the call succeeds too.
 */
export async function readAfterWrite<T>(
  session: Session,
  read: (session: Session) => Promise<T>,
): Promise<T> {
  const { scope, engine, view } = session;
  if (scope?.finished) {
    await scope.ended;
    if (scope.outcome !== "kept") throw transactionFinished();
    return readAfterWrite(new Session(engine, scope.parent, undefined, view).pinned(), read);
  }
  try {
    return await read(session);
  } catch (error) {
    throw failedAfterWrite(error, session);
  }
}
