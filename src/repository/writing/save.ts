import { Refusal } from "../../columns/codec.ts";
import { equalData } from "../../columns/equality.ts";
import { variantOfObject } from "../../entity/stored-columns.ts";
import { MappingError, RowcastError } from "../../errors.ts";
import { andThen, type MaybePromise } from "../../query/driver.ts";
import type { Session } from "../../query/session.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { keyIn, type RowKey, valueIn } from "../keys.ts";
import { type Change, changesIn } from "./changes.ts";
import type { RowUpdate } from "./direct-update.ts";
import { checkRelationsIn } from "./given-relations.ts";
import { readStored, readStoredByKey } from "./read-back.ts";
import { checkValues, valueFor } from "./row-values.ts";
import { updateRow } from "./update.ts";
import { writeFactsOf } from "./write-safety.ts";

function isUnchanged(binding: Binding, column: BoundColumn, value: unknown, original: object): boolean {
  const before = valueFor(binding, column, original, "patch");
  if (typeof value === "symbol" || typeof before === "symbol" || before === undefined)
    return value === before;
  if (value === before) return true;
  const { accept, equals } = column.type.converter;
  // A value that was read need not be one that can be written: its schema may have transformed it.
  if (equalData(value, before) && equals(value, before)) return true;
  const [a, b] = [accept(value), accept(before)];
  return !(a instanceof Refusal) && !(b instanceof Refusal) && equals(a, b);
}

function checkOriginal(
  binding: Binding,
  entity: object,
  key: RowKey,
  original: unknown,
): asserts original is object {
  checkValues(binding, original);
  if (original === entity)
    throw new RowcastError(
      "INVALID_ARGUMENT",
      "The original given to save() is the entity itself, so no change can show. Pass a copy made before the changes, with clone().",
    );
  if (!equalData(key.cells, keyIn(key.columns, original).cells))
    throw new RowcastError(
      "INVALID_ARGUMENT",
      "The original given to save() has another key. To change a key, use update().",
    );
}

function rewritten(binding: Binding, column: BoundColumn): string {
  return writeFactsOf(binding).roundTrips.get(column)?.rewritten ?? "unknown";
}

/** What is the same for every save of an entity. */
interface SaveFacts {
  isKey(column: BoundColumn): boolean;
  /** Whether a save without an original may write a column. */
  isWritten(column: BoundColumn): boolean;
  /** Writing an unchanged value leaves its cell as it is, and has no other effect. */
  readonly mayWriteAll: boolean;
  /** The properties that have a column, by name. */
  readonly bound: ReadonlySet<string>;
}

const factsByBinding = new WeakMap<Binding, SaveFacts>();

function saveFactsOf(binding: Binding): SaveFacts {
  const known = factsByBinding.get(binding);
  if (known !== undefined) return known;
  const { columns, key, table, model, readsThroughUserCode } = binding;
  const inKey = table.columns.map((_, slot) => key.some((column) => column.slot === slot));
  const isKey = ({ slot }: BoundColumn): boolean => inKey[slot]!;
  const isWritten = (column: BoundColumn): boolean =>
    !isKey(column) &&
    !column.type.spec.generated &&
    column !== binding.createdAt &&
    column !== binding.updatedAt;
  // A trigger that watches a column would take the write of its own value for a change.
  const mayWriteAll =
    !table.behavior.intercepted.includes("update") &&
    model.construct === undefined &&
    !readsThroughUserCode &&
    columns.every((column) => !isWritten(column) || rewritten(binding, column) !== "unknown");
  const facts = { isKey, isWritten, mayWriteAll, bound: new Set(columns.map(({ path }) => path[0]!.name)) };
  factsByBinding.set(binding, facts);
  return facts;
}

/**
 * What to write when nothing tells which properties were changed. Where writing a value back could
 * respell its cell, the stored row takes the place of the original.
 */
function changesWithoutOriginal(
  outer: Session,
  binding: Binding,
  entity: object,
  key: RowKey,
): RowUpdate["changes"] {
  const { mayWriteAll, isWritten } = saveFactsOf(binding);
  if (mayWriteAll) {
    return changesIn(outer, binding, entity, isWritten).map(
      (change): Change => ({
        ...change,
        keepsFinerDigits:
          change.column !== binding.updatedAt &&
          rewritten(binding, change.column) !== "same" &&
          change.parameter !== null,
      }),
    );
  }
  const differingFrom = (stored: object | undefined): Change[] =>
    changesIn(
      outer,
      binding,
      entity,
      (column, value) => isWritten(column) && !(stored && isUnchanged(binding, column, value, stored)),
    );
  return (session, match) => {
    try {
      const stored = match
        ? readStored(session, binding, match, session.inTransaction)
        : readStoredByKey(session, binding, key, session.inTransaction);
      return stored instanceof Promise
        ? stored.catch(ifUnreadable).then(differingFrom)
        : differingFrom(stored);
    } catch (error) {
      return differingFrom(ifUnreadable(error));
    }
  };
}

/** A row that cannot be read was not loaded, so all of it is to be replaced. */
function ifUnreadable(error: unknown): undefined {
  if (!(error instanceof MappingError)) throw error;
}

/** Writes the properties that differ from the original, or else from the stored row, and refreshes the entity. */
export function saveEntity(
  session: Session,
  binding: Binding,
  entity: unknown,
  original: unknown,
): MaybePromise<object> {
  checkValues(binding, entity);
  const key = keyIn(binding.requireKey("save()"), entity);
  checkRelationsIn(binding, entity, "patch");
  let changes: RowUpdate["changes"];
  if (original === undefined) changes = changesWithoutOriginal(session, binding, entity, key);
  else {
    const { isKey } = saveFactsOf(binding);
    checkOriginal(binding, entity, key, original);
    changes = changesIn(
      session,
      binding,
      entity,
      (column, value) => !isKey(column) && !isUnchanged(binding, column, value, original),
    );
    if (changes.length === 0) return entity;
  }
  const version = binding.version && valueIn(binding.version, entity);
  return andThen(updateRow(session, binding, { key, version, changes, alwaysWrites: true }), (stored) =>
    refreshed(binding, entity, stored),
  );
}

/** An entity that cannot be refreshed, such as a frozen one, gives way to the stored one: its write has been made. */
function refreshed(binding: Binding, entity: object, stored: object): object {
  if (Object.isFrozen(entity) || binding.model.construct !== undefined) return stored;
  const { bound } = saveFactsOf(binding);
  try {
    for (const property of variantOfObject(binding.model, stored).properties) {
      const isReachable = !property.isPrivate || entity instanceof property.declaredBy!;
      if (isReachable && bound.has(property.name)) property.set(entity, property.get(stored));
    }
    return entity;
  } catch {
    return stored;
  }
}
