import { keepHiddenClass } from "../../base/hidden-classes.ts";
import { isAsyncIterable, isIterable } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import type { EntityModel } from "../../entity/model.ts";
import { ConstraintError, RowcastError } from "../../errors.ts";
import { unlessAborted } from "../../query/cancellation.ts";
import type { Session } from "../../query/session.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { bindingsOf, CATALOG_TRUST_MS, rebindAfter } from "../bindings.ts";
import { EntitySink } from "../reading/select.ts";
import { linkColumns } from "../relations/link-sql.ts";
import { tenantCell } from "../scoping.ts";
import { type Chunk, Chunker, chunksOf } from "./chunks.ts";
import { forEachRow, inRow } from "./each-row.ts";
import { heldByAnother, insertOne, renumber, uniqueKeyOf } from "./insert.ts";
import { guardColumns, type UpsertKey } from "./new-row.ts";
import { withReturning } from "./read-back.ts";
import { afterRollback, writeFactsOf } from "./write-safety.ts";

type Source = Iterable<unknown> | AsyncIterable<unknown>;

/** What to do with many new rows. */
export interface BulkOptions {
  readonly upsert?: { readonly on?: string | readonly string[] };
  readonly returning?: boolean | undefined;
  readonly skipDuplicates?: boolean | undefined;
}

/** Runs a write of many rows with the entity's binding. */
export async function withRows<R>(
  session: Session,
  model: EntityModel,
  source: unknown,
  write: (binding: Binding, source: Source) => Promise<R>,
): Promise<R> {
  if (!isIterable(source) && !isAsyncIterable(source))
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `The rows must be an array or another iterable, got ${kindOf(source)}.`,
    );
  // An iterator cannot be walked twice, so the catalog is checked first; only an array is tried again.
  const binding = await bindingsOf(session.engine).get(
    session,
    model,
    Array.isArray(source) ? CATALOG_TRUST_MS : 0,
  );
  // Also when there are no rows.
  tenantCell(session, binding);
  try {
    return await write(binding, source);
  } catch (error) {
    const fresh = Array.isArray(source) ? await rebindAfter(error, session, binding) : undefined;
    if (fresh === undefined) throw error;
    return write(fresh, source);
  }
}

function isDuplicate(error: unknown): boolean {
  return error instanceof ConstraintError && error.kind === "unique";
}

/** Inserts or upserts every row of a source in one transaction. Gives their number or, with `returning`, their entities. */
export async function insertMany(
  outer: Session,
  binding: Binding,
  source: Source,
  options: BulkOptions,
): Promise<number | object[]> {
  const { upsert, returning, skipDuplicates } = options;
  const { behavior } = binding.table;
  if (returning && (behavior.intercepted.includes("insert") || !behavior.returning.includes("insert")))
    return insertOneByOne(outer, binding, source, skipDuplicates === true);
  const on = upsert && uniqueKeyOf(binding, upsert.on);
  keepHiddenClass(Chunker, binding, on, undefined);
  const chunker = new Chunker(binding, on, tenantCell(outer, binding));
  const { signal } = outer;
  const chunks = chunksOf(chunker, source, signal);
  const nextChunk = (): ReturnType<typeof chunks.next> => unlessAborted(chunks.next(), signal);
  // Read before the transaction starts, so that a source which is a stream takes a connection of its own.
  let next = await nextChunk();
  const stored: object[] = [];
  if (next.done) return returning ? stored : 0;
  const send = senderFor(binding, on, skipDuplicates === true, returning ? stored : undefined);
  let written = 0;

  async function writeChunks(session: Session): Promise<void> {
    const counted = await countInserts(session, binding);
    while (!next.done) {
      const chunk = next.value;
      // The next statement is built while a server works on this one.
      const [changes, built] = await Promise.allSettled([send(session, chunk), nextChunk()]);
      if (changes.status === "rejected") throw changes.reason;
      if (built.status === "rejected") throw built.reason;
      if (on && guardColumns(binding).length > 0 && changes.value < chunk.rows)
        throw heldByAnother(binding, on, chunk.statement);
      written += changes.value;
      next = built.value;
    }
    if (counted !== undefined) written = Math.max(written, (await countInserts(session, binding))! - counted);
    await renumber(session, binding, [...chunker.renumbering]);
  }

  try {
    // Only a generator can call the database, and so needs to find the transaction.
    await (Array.isArray(source) ? outer.atomically(writeChunks) : outer.transaction(writeChunks));
  } catch (error) {
    throw afterRollback(error, binding.table);
  } finally {
    // A source that has stalled would keep this waiting too.
    await unlessAborted(chunks.return(undefined), signal).catch(() => {});
  }
  // A trigger or a conflict clause may have skipped some.
  return returning ? stored : Math.min(written, chunker.count);
}

/** Where a trigger may change a row, or there is no RETURNING, each row is read back as `insert` does it. */
async function insertOneByOne(
  outer: Session,
  binding: Binding,
  source: Source,
  skipsDuplicates: boolean,
): Promise<object[]> {
  const stored: object[] = [];
  let row = 0;
  await forEachRow(outer, binding, source, (session) => ({
    async add(values) {
      const insert = (inner: Session): ReturnType<typeof insertOne> =>
        insertOne(inner, binding, values, undefined);
      try {
        stored.push(await (skipsDuplicates ? session.atomically(insert) : insert(session)));
      } catch (error) {
        if (!skipsDuplicates || !isDuplicate(error)) throw inRow(error, row);
      }
      row++;
    },
  }));
  return stored;
}

async function countInserts({ readRows }: Session, { table }: Binding): Promise<number | undefined> {
  const text = table.behavior.insertCounter;
  return text === undefined ? undefined : Number((await readRows({ text, values: [table.sql] }))[0]![0]);
}

/** Whether two keys are equal to the database only if they are the same parameter. */
function hasOneSpelling(binding: Binding, column: BoundColumn): boolean {
  const [link] = linkColumns(binding.table, [column.catalog]);
  const isOwnKind = writeFactsOf(binding).roundTrips.get(column) !== undefined;
  return isOwnKind && binding.dialect.joins.joinsIdenticalCells(link!, link!);
}

/** Sends a chunk, and gives the number of rows that it wrote. */
type Sender = (session: Session, chunk: Chunk) => Promise<number>;

function senderFor(
  binding: Binding,
  on: UpsertKey | undefined,
  skipsDuplicates: boolean,
  stored: object[] | undefined,
): Sender {
  const { dialect, table, everything } = binding;
  const { uncounted, insertCounter, intercepted, rollsBack } = table.behavior;
  const isUncounted = uncounted.includes("insert") && insertCounter === undefined;
  const skipsInSql = skipsDuplicates && dialect.expressions.skipsConflicts && !intercepted.includes("insert");

  const send: Sender = async (session, { statement, rows, values }) => {
    // A row of nothing but defaults cannot take the clause.
    const skipping =
      skipsInSql && values.length > 0
        ? { ...statement, text: `${statement.text} on conflict do nothing` }
        : statement;
    const sink = stored && new EntitySink(everything, "all");
    const { changes } = await session.run(sink ? withReturning(skipping, everything.list) : skipping, sink);
    for (const item of sink?.items() ?? []) stored!.push(item);
    return isUncounted ? rows : changes;
  };

  if (skipsDuplicates && !skipsInSql) {
    // Without a rollback, the rows before a clash would stay and then be counted as duplicates.
    return inParts(send, isDuplicate, () => 0, rollsBack);
  }
  const { isRepeatedKey } = dialect.writes;
  if (
    isRepeatedKey === undefined ||
    on === undefined ||
    on.columns.every((column) => hasOneSpelling(binding, column))
  )
    return send;
  // Only the database knows which keys are equal, such as 1.0 and 1.00.
  return inParts(send, isRepeatedKey, (error) => Promise.reject(error), true);
}

/** Sends a chunk in a savepoint. If that fails in a way that fewer rows might not, its halves are sent in turn. */
function inParts(
  send: Sender,
  isCurable: (error: unknown) => boolean,
  whenAlone: (error: unknown) => number | Promise<number>,
  triesWhole: boolean,
): Sender {
  return async function sendInParts(session, chunk): Promise<number> {
    const { bulk, values, rows } = chunk;
    try {
      if (triesWhole || rows === 1) return await session.atomically((savepoint) => send(savepoint, chunk));
    } catch (error) {
      if (!isCurable(error)) throw error;
      if (rows === 1) return whenAlone(error);
    }
    const part = (from: number, to: number): Chunk => {
      const own = values.slice((from * values.length) / rows, (to * values.length) / rows);
      return { bulk, values: own, rows: to - from, statement: bulk.statement(own, to - from) };
    };
    return (
      (await sendInParts(session, part(0, rows >> 1))) + (await sendInParts(session, part(rows >> 1, rows)))
    );
  };
}
