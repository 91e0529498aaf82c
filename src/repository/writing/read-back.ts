import type { Present } from "../../columns/codec.ts";
import { t } from "../../columns/t.ts";
import { RowcastError } from "../../errors.ts";
import { andThen, type MaybePromise } from "../../query/driver.ts";
import { HOUSEKEEPING, type Session } from "../../query/session.ts";
import { CellSink } from "../../query/sinks.ts";
import type { WriteKind } from "../../query/write-dialect.ts";
import type { Bind, Parameter, Statement } from "../../sql/notation.ts";
import type { Binding } from "../binding.ts";
import { keyConditions, type RowKey } from "../keys.ts";
import { EntitySink, readRows, type Select, selectStatement } from "../reading/select.ts";
import type { RowMatch } from "../row-key.ts";
import { writeFactsOf } from "./write-safety.ts";

/** Expressions whose cells find a row again. */
type Locator = readonly { readonly select: string; equals(cell: Present, bind: Bind): string }[];

/** A row that a write returned, and that is read only when its entity is asked for. */
export type WrittenRow = () => Promise<object | undefined>;

/** The key comes first, since a trigger that replaces a row keeps that. The row's id serves if the key has changed, or there is none. */
function locatorsOf({ key, table, dialect }: Binding): Locator[] {
  const accesses =
    key.length > 0 && table.primaryKey.length === 0
      ? key.map(({ access }) => access)
      : table.primaryKey.map((name) =>
          dialect.access(t.unknown(), table.columns.find((column) => column.name === name)!),
        );
  const byKey: Locator = accesses.map((access) => ({
    select: access.select,
    equals: (cell, bind) => access.seek("=", cell, bind),
  }));
  const byId: Locator = table.behavior.rowId.map((select) => ({
    select,
    equals: (cell, bind) => `${select} = ${bind(cell as Parameter)}`,
  }));
  return [byKey, byId].filter((locator) => locator.length > 0);
}

function storedRows({ everything }: Binding, match: RowMatch, locks: boolean): Select {
  return {
    selection: everything,
    conditions: ({ bind }) => match(bind),
    limit: 2,
    lock: locks ? { mode: "update", wait: "wait" } : undefined,
  };
}

/** The entity of the one row that matches; undefined if none or several do. With `locks` it is the newest, and not a snapshot's. */
export function readStored(
  session: Session,
  binding: Binding,
  match: RowMatch,
  locks: boolean,
): MaybePromise<object | undefined> {
  const rows = readRows(session, binding, storedRows(binding, match, locks), HOUSEKEEPING);
  return andThen(rows, ({ items }) => {
    // The write may have set `.deletedAt()`.
    const mayBeDeleted = items.length === 0 && binding.deletedAt !== undefined && !session.view.withDeleted;
    if (mayBeDeleted) return readStored(session.viewing({ withDeleted: true }), binding, match, locks);
    return items.length === 1 ? items[0] : undefined;
  });
}

/** The SQL of {@link readStoredByKey}, without and with a lock. */
const byKeyTexts = new WeakMap<Binding, [string?, string?]>();

/** As {@link readStored}, for the entity's own key. Where the SQL is the same for every key, it is built once. */
export function readStoredByKey(
  session: Session,
  binding: Binding,
  key: RowKey,
  locks: boolean,
): MaybePromise<object | undefined> {
  const { everything, isScoped } = binding;
  const match: RowMatch = (bind) => keyConditions(key, bind);
  const values = key.columns.map(({ access }, at) => access.operand?.(key.cells[at]!) ?? null);
  if (values.includes(null) || isScoped || !writeFactsOf(binding).keyIsUnique)
    return readStored(session, binding, match, locks);
  let texts = byKeyTexts.get(binding);
  if (texts === undefined) {
    texts = [];
    byKeyTexts.set(binding, texts);
  }
  texts[Number(locks)] ??= selectStatement(session, binding, storedRows(binding, match, locks)).text;
  const sink = new EntitySink(everything, "first");
  const running = session.run({ text: texts[Number(locks)]!, values }, sink, HOUSEKEEPING);
  return andThen(running, () => sink.items()[0]);
}

export function withReturning({ text, values }: Statement, list: string): Statement {
  return { text: `${text} returning ${list}`, values, returningAt: text.length };
}

/**
 * Runs a write with RETURNING. That shows a row as it was before any AFTER trigger or cascade,
 * so with `rereads` the row is found and read again.
 */
export async function writeReturning(
  session: Session,
  binding: Binding,
  kind: WriteKind,
  statement: Statement,
  rereads: boolean,
): Promise<WrittenRow[]> {
  const { everything, table } = binding;
  const locators = rereads ? locatorsOf(binding) : [];
  const list = [everything.list, ...locators.flat().map(({ select }) => select)];
  const sink = new CellSink();
  await session.run(withReturning(statement, list.join(", ")), sink);
  // A row may leave its view and be stored all the same.
  const trustsReturning = locators.length === 0 || table.behavior.trustsReturning.includes(kind);
  return sink.rows.map((row) => async () => {
    let next = everything.expressions.length;
    for (const locator of locators) {
      const cells = row.slice(next, next + locator.length) as Present[];
      next += locator.length;
      if (cells.includes(null as never)) continue;
      const match: RowMatch = (bind) => locator.map(({ equals }, at) => equals(cells[at]!, bind));
      const stored = await readStored(session, binding, match, false);
      if (stored !== undefined) return stored;
    }
    if (!trustsReturning) return undefined;
    const returned = new EntitySink(everything, "one");
    returned.open();
    returned.accept(row);
    return returned.items()[0];
  });
}

/** The error for a write whose row cannot be found afterwards. */
export function notReadBack({ model }: Binding, kind: WriteKind): RowcastError {
  const many = kind === "insert" ? "insertMany()" : "updateWhere()";
  return new RowcastError(
    "NOT_FOUND",
    `The ${model.name} could not be read back, so the ${kind} was not kept. Does a trigger, a rule or a view skip the row, move it or change its key? ${many} reads nothing back.`,
  );
}
