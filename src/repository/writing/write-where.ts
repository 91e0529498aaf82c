import { RowcastError } from "../../errors.ts";
import { andThen, type MaybePromise } from "../../query/driver.ts";
import { HOUSEKEEPING, type Session } from "../../query/session.ts";
import type { Statement } from "../../sql/notation.ts";
import type { Binding } from "../binding.ts";
import { type Context, whereClause } from "../filtering/context.ts";
import { filterConditions, saysNothing } from "../filtering/where.ts";
import { givenKey, keyConditions, valueIn } from "../keys.ts";
import { countRows } from "../reading/reads.ts";
import { statementOn } from "../reading/select.ts";
import { ambiguousKey, rowsWithKey } from "../row-key.ts";
import { changesInPatch, stampOf, updateStatement } from "./changes.ts";
import { afterRollback, inOwnTransaction, isLossless, runOrUndo, writeFactsOf } from "./write-safety.ts";

type Conditions = (context: Context) => string[];

function checkNarrows(where: unknown, method: string, cure: string): void {
  if (where !== undefined && !saysNothing(where)) return;
  throw new RowcastError(
    "INVALID_FILTER",
    `${method} was given ${where === undefined ? "no filter" : "a filter that says nothing"}, which would touch every row. ${cure}`,
  );
}

function acceptAny(): void {}

/** Runs a write on the rows that match, all or nothing, and gives their number. `verify` may still refuse that number. */
export function writeMatching(
  outer: Session,
  binding: Binding,
  kind: "update" | "delete",
  statement: Statement,
  conditions: Conditions,
  verify?: (count: number) => void,
): MaybePromise<number> {
  const { table, dialect } = binding;
  if (table.behavior.uncounted.includes(kind)) {
    return inOwnTransaction(outer, binding, async (session) => {
      const count = await countRows(session, binding, conditions, HOUSEKEEPING);
      verify?.(count);
      await session.run(statement);
      // A trigger may have spared some.
      return kind === "delete"
        ? count - (await countRows(session, binding, conditions, HOUSEKEEPING))
        : count;
    });
  }
  // SQLite keeps the rows that were written before a FAIL.
  if (verify !== undefined || dialect.writes.isEmbedded) {
    const written = runOrUndo(outer, binding, statement, undefined, ({ changes }) =>
      (verify ?? acceptAny)(changes),
    );
    return andThen(written, ({ changes }) => changes);
  }
  return Promise.resolve(outer.run(statement)).then(
    ({ changes }) => changes,
    (error: unknown) => Promise.reject(afterRollback(error, table)),
  );
}

export function updateMatching(
  session: Session,
  binding: Binding,
  where: unknown,
  patch: unknown,
): MaybePromise<number> {
  checkNarrows(where, "updateWhere()", "If that is meant, pass sql`1 = 1`.");
  const changes = changesInPatch(session, binding, patch);
  if (binding.version !== undefined && valueIn(binding.version, patch) !== undefined) {
    throw new RowcastError(
      "INVALID_VALUE",
      `${binding.version.label} is raised by each update, and cannot be set. To test it, put it in the filter.`,
    );
  }
  if (changes.length === 0)
    throw new RowcastError("INVALID_ARGUMENT", "The patch given to updateWhere() sets no column.");
  const conditions: Conditions = (context) => filterConditions(context, where);
  return writeMatching(
    session,
    binding,
    "update",
    updateStatement(session, binding, changes, conditions),
    conditions,
  );
}

/** What a removal does to a row: "delete" marks it if the entity has a `.deletedAt()`, and "purge" never does. */
export type Removal = "delete" | "purge" | "restore";

export function removeRows(
  session: Session,
  binding: Binding,
  removal: Removal,
  given: Conditions,
  verify?: (count: number) => void,
): MaybePromise<number> {
  const { deletedAt, updatedAt, table } = binding;
  if (deletedAt === undefined || removal === "purge") {
    const text = (context: Context): string =>
      `delete from ${table.sql}${whereClause(context, given(context))}`;
    return writeMatching(
      session,
      binding,
      "delete",
      statementOn(session, binding, text, true),
      given,
      verify,
    );
  }
  const now = new Date();
  const changes = [
    stampOf(deletedAt, removal === "restore" ? null : now),
    ...(updatedAt ? [stampOf(updatedAt, now)] : []),
  ];
  const conditions: Conditions = (context) => [
    ...given(context),
    ...(removal === "restore" ? [`${deletedAt.sql} is not null`] : []),
  ];
  return writeMatching(
    session,
    binding,
    "update",
    updateStatement(session, binding, changes, conditions),
    conditions,
    verify,
  );
}

export function deleteMatching(session: Session, binding: Binding, where: unknown): MaybePromise<number> {
  checkNarrows(where, "deleteWhere()", "If that is meant, use deleteAll().");
  return removeRows(session, binding, "delete", (context) => filterConditions(context, where));
}

/** Tells whether there was such a row. */
export async function removeByKey(
  caller: Session,
  binding: Binding,
  removal: Removal,
  given: unknown,
): Promise<boolean> {
  if (removal === "restore" && binding.deletedAt === undefined)
    throw new RowcastError(
      "INVALID_DEFINITION",
      `restore() needs a .deletedAt() column, and ${binding.model.name} has none.`,
    );
  const outer = removal === "delete" ? caller : caller.viewing({ withDeleted: true });
  const key = givenKey(binding, given, `${removal}()`);
  const { keyIsUnique } = writeFactsOf(binding);
  const atMostOne = (count: number): void => {
    if (count > 1) throw ambiguousKey(binding, key);
  };
  if (isLossless(binding, key) && (keyIsUnique || binding.table.behavior.rollsBack))
    return (
      (await removeRows(
        outer,
        binding,
        removal,
        ({ bind }) => keyConditions(key, bind),
        keyIsUnique ? undefined : atMostOne,
      )) > 0
    );
  return inOwnTransaction(outer, binding, async (session) => {
    const matches = await rowsWithKey(session, binding, key, true);
    atMostOne(matches.length);
    return (
      matches.length > 0 &&
      (await removeRows(session, binding, removal, ({ bind }) => matches[0]!(bind), atMostOne)) > 0
    );
  });
}
