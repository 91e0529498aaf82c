import { equalData } from "../../columns/equality.ts";
import { StaleEntityError } from "../../errors.ts";
import { andThen, type MaybePromise } from "../../query/driver.ts";
import { HOUSEKEEPING, type Session } from "../../query/session.ts";
import type { Bind } from "../../sql/notation.ts";
import type { Binding } from "../binding.ts";
import { describeKey, givenKey, keyCell, keyConditions, notFound, type RowKey, valueIn } from "../keys.ts";
import { countRows } from "../reading/reads.ts";
import { readRows } from "../reading/select.ts";
import { ambiguousKey, type RowMatch, rowsWithKey } from "../row-key.ts";
import { type Change, changesInPatch, updateStatement } from "./changes.ts";
import { isComputed } from "./computed.ts";
import { type RowUpdate, updateDirectly, versionConditions } from "./direct-update.ts";
import { renumber } from "./insert.ts";
import { notReadBack, readStored, writeReturning } from "./read-back.ts";
import { inOwnTransaction, isLossless, writeFactsOf } from "./write-safety.ts";

function changesKey({ key, table }: Binding, changes: readonly Change[]): boolean {
  return changes.some(({ column }) => key.includes(column) || table.primaryKey.includes(column.catalog.name));
}

/** Updates one row and gives it as stored. */
export function updateRow(session: Session, binding: Binding, update: RowUpdate): MaybePromise<object> {
  const { key, changes } = update;
  if (!isLossless(binding, key) || binding.table.behavior.intercepted.includes("update"))
    return updateInSteps(session, binding, update);
  if (typeof changes === "function") {
    const { version, alwaysWrites } = update;
    return andThen(changes(session), (known) =>
      updateRow(session, binding, { key, version, changes: known, alwaysWrites }),
    );
  }
  const direct =
    changes.length === 0 || changesKey(binding, changes)
      ? undefined
      : updateDirectly(session, binding, update, changes);
  if (!(direct instanceof Promise)) return direct ?? updateInSteps(session, binding, update);
  return direct.then((stored) => stored ?? updateInSteps(session, binding, update));
}

/** The general way: in one transaction, find the row, write it, and read what is stored. */
function updateInSteps(outer: Session, binding: Binding, update: RowUpdate): Promise<object> {
  const { key, version, alwaysWrites } = update;
  const { keyIsUnique } = writeFactsOf(binding);
  const { behavior } = binding.table;

  async function run(session: Session, noteWrite: () => void): Promise<object> {
    let match: RowMatch = (bind) => keyConditions(key, bind);
    if (!isLossless(binding, key) || !(keyIsUnique || behavior.rollsBack)) {
      const matches = await rowsWithKey(session, binding, key, session.inTransaction);
      if (matches.length !== 1)
        throw matches.length === 0 ? notFound(binding, key) : ambiguousKey(binding, key);
      match = matches[0]!;
    }
    const guarded: RowMatch = (bind) => [...match(bind), ...versionConditions(binding, version, bind)];
    const changes =
      typeof update.changes === "function" ? await update.changes(session, match) : update.changes;
    const writes = changes.length > 0 || (alwaysWrites && binding.version !== undefined);
    const stored = writes
      ? await writeThenRead(session, binding, key, changes, { match, guarded }, noteWrite)
      : await readUnchanged(session, binding, key, guarded);
    if (stored !== undefined) return stored;
    const count = (each: RowMatch): Promise<number> =>
      countRows(session, binding, ({ bind }) => each(bind), HOUSEKEEPING);
    if ((await count(match)) === 0) throw notFound(binding, key);
    if (version === undefined || (behavior.intercepted.includes("update") && (await count(guarded)) > 0))
      throw behavior.intercepted.includes("update") ? notReadBack(binding, "update") : notFound(binding, key);
    throw new StaleEntityError(
      `The ${binding.model.name} with ${describeKey(key)} has changed since version ${version} was read. Read it again, and reapply the change.`,
    );
  }

  const onlyReads = typeof update.changes !== "function" && update.changes.length === 0 && !alwaysWrites;
  return onlyReads ? run(outer, () => {}) : inOwnTransaction(outer, binding, run);
}

async function readUnchanged(
  session: Session,
  binding: Binding,
  key: RowKey,
  match: RowMatch,
): Promise<object | undefined> {
  const select = {
    selection: binding.everything,
    conditions: ({ bind }: { bind: Bind }) => match(bind),
    limit: 2,
  };
  const { items } = await readRows(session, binding, select, undefined);
  if (items.length > 1) throw ambiguousKey(binding, key);
  return items[0];
}

/** Undefined if no row was written. */
async function writeThenRead(
  session: Session,
  binding: Binding,
  key: RowKey,
  changes: readonly Change[],
  { match, guarded }: Record<"match" | "guarded", RowMatch>,
  noteWrite: () => void,
): Promise<object | undefined> {
  const { behavior } = binding.table;
  const statement = updateStatement(session, binding, changes, ({ bind }) => guarded(bind));
  const movesRow = changesKey(binding, changes);
  const rows = behavior.returning.includes("update")
    ? await writeReturning(
        session,
        binding,
        "update",
        statement,
        movesRow || behavior.intercepted.includes("update"),
      )
    : undefined;
  const count = rows?.length ?? (await session.run(statement)).changes;
  if (count === 0) return undefined;
  noteWrite();
  if (count > 1) throw ambiguousKey(binding, key);
  const moved: RowMatch = (bind) =>
    key.columns.map((column, at) => {
      const change = changes.find((each) => each.column.slot === column.slot);
      return column.access.compare(
        "=",
        change === undefined ? key.cells[at]! : keyCell(column, change.value),
        bind,
      );
    });
  // With a lock, or an update that changed nothing would be followed by a read of the older snapshot.
  const stored = await (rows ? rows[0]!() : readStored(session, binding, movesRow ? moved : match, true));
  if (stored === undefined) throw notReadBack(binding, "update");
  const renumbered = behavior.renumbering.filter(({ column }) =>
    changes.some((change) => change.column.catalog.name === column),
  );
  await renumber(
    session,
    binding,
    renumbered.map(({ sql }) => sql),
  );
  return stored;
}

/** The update that a patch asks for. */
export function patchUpdate(
  session: Session,
  binding: Binding,
  key: RowKey,
  patch: unknown,
): RowUpdate & { readonly changes: readonly Change[] } {
  // A patch that was made from the entity repeats its key, which may hold fewer digits than the row's.
  const changes = changesInPatch(session, binding, patch, (column, value) => {
    const at = key.columns.indexOf(column);
    return at < 0 || value === null || isComputed(value) || !equalData(keyCell(column, value), key.cells[at]);
  });
  return { key, version: binding.version && valueIn(binding.version, patch), changes, alwaysWrites: false };
}

export function updateByKey(
  session: Session,
  binding: Binding,
  key: unknown,
  patch: unknown,
): MaybePromise<object> {
  return updateRow(
    session,
    binding,
    patchUpdate(session, binding, givenKey(binding, key, "update()"), patch),
  );
}
