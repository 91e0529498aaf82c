import { Refusal } from "../columns/codec.ts";
import { equalData } from "../columns/equality.ts";
import { unknownProperty } from "../entity/model.ts";
import { variantOfObject } from "../entity/stored-columns.ts";
import { RowcastError, StaleEntityError } from "../errors.ts";
import { HOUSEKEEPING, type Session } from "../query/session.ts";
import type { Bind, Parameter, Statement } from "../sql/notation.ts";
import { type Binding, type BoundColumn, storedCell } from "./binding.ts";
import { atomically, returned } from "./insert.ts";
import {
  describeKey,
  givenKey,
  keyCell,
  keyConditions,
  keyIn,
  notFound,
  type RowKey,
  valueIn,
} from "./keys.ts";
import { findByKey } from "./reads.ts";
import {
  checkAgreement,
  checkNothingLost,
  checkValues,
  NOT_ITS_COLUMN,
  parameterFor,
  valueFor,
} from "./row-values.ts";
import { statementOn } from "./select.ts";
import { type Context, filterConditions, saysNothing, whereClause } from "./where.ts";

interface Change {
  readonly column: BoundColumn;
  readonly value: unknown;
  readonly parameter: Parameter;
  /** Leave the stored instant as it is if the value is what reading it gives. */
  readonly keepsFinerDigits?: boolean;
}

/** The columns that an object gives values for, other than the version and computed ones. */
function changesIn(
  binding: Binding,
  values: object,
  isWanted: (column: BoundColumn, value: unknown) => boolean = () => true,
): Change[] {
  checkNothingLost(binding, values);
  const bySlot = new Map<number, Change>();
  for (const column of binding.columns) {
    if (column.catalog.computed || column.slot === binding.version?.slot) continue;
    const value = valueFor(binding, column, values, "patch");
    if (value === undefined || value === NOT_ITS_COLUMN || !isWanted(column, value)) continue;
    const change = { column, value, parameter: parameterFor(column, value) };
    const earlier = bySlot.get(column.slot);
    if (earlier !== undefined) checkAgreement(column, earlier.parameter, change.parameter);
    bySlot.set(column.slot, change);
  }
  return [...bySlot.values()];
}

/** Undeclared members are passed over, but a patch of nothing else is a mistake. */
function changesInPatch(binding: Binding, patch: unknown): Change[] {
  checkValues(binding, patch);
  const changes = changesIn(binding, patch);
  const { model } = binding;
  const stray = Object.keys(patch).find(
    (name) => !model.propertiesByName.has(name) && !model.relations.has(name) && !binding.find(name),
  );
  if (changes.length === 0 && stray !== undefined) throw unknownProperty(model, stray);
  return changes;
}

function assignment({ column, value, parameter, keepsFinerDigits }: Change, bind: Bind): string {
  const { sql, access } = column;
  if (!keepsFinerDigits) return `${sql} = ${bind(parameter)}`;
  const instant = storedCell(column, value) as string;
  const isSame = `${access.compare(">=", instant, bind)} and ${access.compare("<=", instant.replace("Z", "999Z"), bind)}`;
  return `${sql} = case when ${isSame} then ${sql} else ${bind(parameter)} end`;
}

function updateStatement(
  session: Session,
  binding: Binding,
  changes: readonly Change[],
  conditions: (context: Context) => string[],
): Statement {
  const { table, version } = binding;
  return statementOn(session, binding, (context) => {
    const assignments = changes.map((change) => assignment(change, context.bind));
    if (version !== undefined) assignments.push(`${version.sql} = ${version.sql} + 1`);
    return `update ${table.sql} set ${assignments.join(", ")}${whereClause(context, conditions(context))}`;
  });
}

/** Updates one row and gives it as stored. If `values` holds a version, the row must still have it. */
async function updateRow(
  outer: Session,
  binding: Binding,
  key: RowKey,
  changes: readonly Change[],
  values: object,
): Promise<object> {
  const { version, dialect } = binding;
  const expected = version && valueIn(version, values);
  const guarded: RowKey =
    expected === undefined
      ? key
      : { columns: [...key.columns, version!], cells: [...key.cells, keyCell(version!, expected)] };
  let stored: object | null | undefined;
  if (changes.length === 0) stored = await findByKey(outer, binding, guarded, {}, {});
  else {
    const statement = updateStatement(outer, binding, changes, ({ bind }) => keyConditions(guarded, bind));
    stored = await atomically(outer, binding, async (session) => {
      if (dialect.returning) return returned(session, binding, statement);
      if ((await session.run(statement)).changes === 0) return undefined;
      const cells = key.columns.map((column, at) => {
        const change = changes.find((each) => each.column.slot === column.slot);
        return change === undefined ? key.cells[at]! : keyCell(column, change.value);
      });
      // With a lock, or an update that changed nothing would be followed by a read of the older snapshot.
      return findByKey(session, binding, { ...key, cells }, { lock: "update" }, HOUSEKEEPING);
    });
  }
  if (stored) return stored;
  if (expected === undefined || (await findByKey(outer, binding, key, {}, HOUSEKEEPING)) === null)
    throw notFound(binding, key);
  throw new StaleEntityError(
    `The ${binding.model.name} with ${describeKey(key)} has changed since version ${expected} was read. Read it again, and reapply the change.`,
  );
}

export function updateByKey(
  session: Session,
  binding: Binding,
  key: unknown,
  patch: unknown,
): Promise<object> {
  return updateRow(
    session,
    binding,
    givenKey(binding, key, "update()"),
    changesInPatch(binding, patch),
    patch as object,
  );
}

function isUnchanged(binding: Binding, column: BoundColumn, value: unknown, original: object): boolean {
  const before = valueFor(binding, column, original, "patch");
  if (typeof value === "symbol" || typeof before === "symbol" || before === undefined)
    return value === before;
  const { accept, equals } = column.type.converter;
  const [a, b] = [accept(value), accept(before)];
  return !(a instanceof Refusal) && !(b instanceof Refusal) && equals(a, b);
}

/** Writes an entity's columns, or those that differ from the original, and refreshes it. */
export async function saveEntity(
  session: Session,
  binding: Binding,
  entity: unknown,
  original: unknown,
): Promise<object> {
  checkValues(binding, entity);
  const key = keyIn(binding.requireKey("save()"), entity);
  if (original !== undefined) {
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
  const isWanted = (column: BoundColumn, value: unknown): boolean =>
    !key.columns.some(({ slot }) => slot === column.slot) &&
    (original === undefined ? !column.type.spec.generated : !isUnchanged(binding, column, value, original));
  const changes = changesIn(binding, entity, isWanted).map((change) => ({
    ...change,
    keepsFinerDigits: original === undefined && mayHideDigits(change),
  }));
  if (changes.length === 0 && original !== undefined) return entity;
  return refreshed(binding, entity, await updateRow(session, binding, key, changes, entity));
}

/** A Date drops what a column holds below a millisecond. */
function mayHideDigits({ column: { type, catalog }, parameter }: Change): boolean {
  return (
    type.spec.codec.name === "datetime" &&
    type.spec.epoch === undefined &&
    parameter !== null &&
    (catalog.scale ?? Infinity) > 3
  );
}

/** A frozen entity cannot be refreshed, so the stored one takes its place. */
function refreshed(binding: Binding, entity: object, stored: object): object {
  if (Object.isFrozen(entity) || binding.model.construct !== undefined) return stored;
  for (const property of variantOfObject(binding.model, stored).properties) {
    const isReachable = !property.isPrivate || entity instanceof property.declaredBy!;
    if (isReachable && binding.columns.some(({ path }) => path[0]!.name === property.name))
      property.set(entity, property.get(stored));
  }
  return entity;
}

function checkNarrows(where: unknown, method: string, cure: string): void {
  if (where !== undefined && !saysNothing(where)) return;
  throw new RowcastError(
    "INVALID_FILTER",
    `${method} was given ${where === undefined ? "no filter" : "a filter that says nothing"}, which would touch every row. ${cure}`,
  );
}

export async function updateMatching(
  session: Session,
  binding: Binding,
  where: unknown,
  patch: unknown,
): Promise<number> {
  checkNarrows(where, "updateWhere()", "If that is meant, pass sql`1 = 1`.");
  const changes = changesInPatch(binding, patch);
  if (binding.version !== undefined && valueIn(binding.version, patch) !== undefined) {
    throw new RowcastError(
      "INVALID_VALUE",
      `${binding.version.label} is raised by each update, and cannot be set. To test it, put it in the filter.`,
    );
  }
  if (changes.length === 0)
    throw new RowcastError("INVALID_ARGUMENT", "The patch given to updateWhere() sets no column.");
  return (
    await session.run(
      updateStatement(session, binding, changes, (context) => filterConditions(context, where)),
    )
  ).changes;
}

export async function deleteRows(
  session: Session,
  binding: Binding,
  conditions: (context: Context) => string[],
): Promise<number> {
  const statement = statementOn(
    session,
    binding,
    (context) => `delete from ${binding.table.sql}${whereClause(context, conditions(context))}`,
  );
  return (await session.run(statement)).changes;
}

export function deleteMatching(session: Session, binding: Binding, where: unknown): Promise<number> {
  checkNarrows(where, "deleteWhere()", "If that is meant, use deleteAll().");
  return deleteRows(session, binding, (context) => filterConditions(context, where));
}
