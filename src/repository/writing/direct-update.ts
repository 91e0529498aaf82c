import { andThen, type MaybePromise } from "../../query/driver.ts";
import type { Session } from "../../query/session.ts";
import type { Bind, Parameter, Statement } from "../../sql/notation.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { keyCell, keyConditions, notFound, type RowKey } from "../keys.ts";
import { Increment } from "../operators.ts";
import { EntitySink } from "../reading/select.ts";
import { ambiguousKey, type RowMatch } from "../row-key.ts";
import { type Change, updateStatement } from "./changes.ts";
import { readStoredByKey, withReturning } from "./read-back.ts";
import { failedAfterWrite, readAfterWrite, runOrUndo, writeFactsOf } from "./write-safety.ts";

/** An update of the row with a key. */
export interface RowUpdate {
  readonly key: RowKey;
  /** The version that the row must still have, if one was given. */
  readonly version: unknown;
  /** Or a function that works them out from the row as it is stored. Without `match`, the key finds that row. */
  readonly changes:
    | readonly Change[]
    | ((session: Session, match?: RowMatch) => MaybePromise<readonly Change[]>);
  /** Raises the version even if nothing else changes. */
  readonly alwaysWrites: boolean;
}

export function versionConditions({ version }: Binding, expected: unknown, bind: Bind): string[] {
  return expected === undefined ? [] : [version!.access.compare("=", keyCell(version!, expected), bind)];
}

/** The SQL of a direct update, for the next one that sets the same columns. */
interface KeptUpdate {
  readonly columns: readonly BoundColumn[];
  readonly hasVersion: boolean;
  /** Its values are those of the changes, the key and the version, and then any that stay the same. */
  readonly statement: Statement;
}

const MOST_KEPT_UPDATES = 16;
const keptUpdates = new WeakMap<Binding, KeptUpdate[]>();

/** Builds an update's statement, or gives an earlier one new values if its SQL does not depend on them. */
function reusing(
  binding: Binding,
  { key, version }: RowUpdate,
  changes: readonly Change[],
  build: () => Statement,
): Statement {
  const values: Parameter[] = [];
  for (const { parameter, keepsFinerDigits, compute } of changes)
    if (!keepsFinerDigits && !compute) values.push(parameter);
  if (values.length < changes.length || binding.isScoped) return build();
  const hasVersion = version !== undefined;
  for (let at = 0; at < key.columns.length + Number(hasVersion); at++) {
    const column = key.columns[at] ?? binding.version!;
    const operand = column.access.operand?.(key.cells[at] ?? keyCell(column, version)) ?? null;
    if (operand === null) return build();
    values.push(operand);
  }
  const kept = keptUpdates.get(binding) ?? [];
  for (const { columns, hasVersion: hadVersion, statement } of kept) {
    if (
      hadVersion !== hasVersion ||
      columns.length !== changes.length ||
      changes.some(({ column }, at) => column !== columns[at])
    )
      continue;
    for (let at = values.length; at < statement.values.length; at++) values.push(statement.values[at]!);
    return { text: statement.text, values, returningAt: statement.returningAt };
  }
  const statement = build();
  const blank = {
    ...statement,
    values: statement.values.map((value, at) => (at < values.length ? null : value)),
  };
  const columns = changes.map(({ column }) => column);
  keptUpdates.set(binding, [
    { columns, hasVersion, statement: blank },
    ...kept.slice(0, MOST_KEPT_UPDATES - 1),
  ]);
  return statement;
}

/**
 * The quick ways for a table that only stores what it is given. Undefined if nothing was written: there
 * is no such way, or no such row, or the row holds a cell that might not be readable.
 */
export function updateDirectly(
  session: Session,
  binding: Binding,
  update: RowUpdate,
  changes: readonly Change[],
): MaybePromise<object | undefined> {
  const { key, version } = update;
  const { everything, table, dialect } = binding;
  const { isCheckable, keyIsUnique, roundTrips } = writeFactsOf(binding);
  const returns = table.behavior.returning.includes("update");
  // Only RETURNING gives this update's own sum, and not a later one.
  const isForeseeable = ({ column, value, compute }: Change): boolean =>
    compute === undefined ||
    (returns && value instanceof Increment && roundTrips.get(column)?.readableIf === undefined);
  const needsNoTransaction =
    isCheckable && changes.every(isForeseeable) && keyIsUnique && (returns || binding.version === undefined);
  if (!needsNoTransaction && !(returns && dialect.writes.isEmbedded)) return undefined;
  const statement = reusing(binding, update, changes, () => {
    const plain = updateStatement(session, binding, changes, ({ bind }) => {
      const conditions = [...keyConditions(key, bind), ...versionConditions(binding, version, bind)];
      if (!needsNoTransaction) return conditions;
      for (const [column, roundTrip] of roundTrips) {
        const isKnown = key.columns.includes(column) || changes.some((change) => change.column === column);
        if (!isKnown && roundTrip!.readableIf !== undefined) conditions.push(roundTrip!.readableIf(bind));
      }
      return conditions;
    });
    return returns ? withReturning(plain, everything.list) : plain;
  });
  const sink = new EntitySink(everything, "one");
  const stored = (): object | undefined => {
    if (sink.count > 1) throw ambiguousKey(binding, key);
    return sink.items()[0];
  };
  if (!needsNoTransaction) return andThen(runOrUndo(session, binding, statement, sink, stored), stored);
  return andThen(session.run(statement, sink), ({ changes: count }) => {
    if (!returns && count > 0)
      return readAfterWrite(session, async (reader) => {
        // In a transaction, an update that changed nothing would be followed by a read of the older snapshot.
        const read = await readStoredByKey(reader, binding, key, reader.inTransaction);
        if (read === undefined) throw notFound(binding, key);
        return read;
      });
    try {
      return stored();
    } catch (error) {
      throw failedAfterWrite(error, session);
    }
  });
}
