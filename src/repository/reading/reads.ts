import { intCodec } from "../../columns/numbers.ts";
import type { EntityModel } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import { andThen, type MaybePromise } from "../../query/driver.ts";
import { mapBatches } from "../../query/map-batches.ts";
import type { Batch, RunOptions, Session } from "../../query/session.ts";
import { CellSink } from "../../query/sinks.ts";
import { type Binding, BY_NAME, type Selection } from "../binding.ts";
import { bindingsOf, withRelatedTables } from "../bindings.ts";
import { type Context, whereClause } from "../filtering/context.ts";
import { filterConditions } from "../filtering/where.ts";
import { givenKey, keyConditions, type RowKey } from "../keys.ts";
import { readWithRelations } from "../relations/relations.ts";
import { ambiguousKey, type RowMatch, readsLossily, rowsWithKey } from "../row-key.ts";
import { sessionFor } from "../scoping.ts";
import type { FindOptions, GetOptions } from "../types.ts";
import { asCell, byKeyOf } from "./key-lookup.ts";
import { sortTerms } from "./ordering.ts";
import { EntitySink, lockOf, routingOf, type Select, selectStatement, statementOn } from "./select.ts";

function selectOf(session: Session, binding: Binding, options: FindOptions<object>): Select {
  return {
    selection: binding.selection(options.select),
    conditions: (context) => filterConditions(context, options.where),
    order: sortTerms(session, binding, options.orderBy),
    limit: options.limit,
    offset: options.offset,
    lock: lockOf(session, options.lock),
  };
}

export function findAll(
  session: Session,
  binding: Binding,
  options: FindOptions<object>,
): MaybePromise<object[]> {
  const rows = readWithRelations(
    session,
    binding,
    selectOf(session, binding, options),
    options.include,
    routingOf(options),
  );
  return andThen(rows, ({ items }) => items);
}

/** The entity with a key, through the general path. */
function findByKey(
  session: Session,
  binding: Binding,
  match: RowMatch,
  options: GetOptions<object>,
): MaybePromise<object | null> {
  const select: Select = {
    ...selectOf(session, binding, options),
    conditions: ({ bind }) => match(bind),
    limit: 1,
  };
  return andThen(
    readWithRelations(session, binding, select, options.include, routingOf(options)),
    ({ items }) => items[0] ?? null,
  );
}

/** The entity whose key only reads as the one given, such as an instant with microseconds. */
async function findByLossyKey(
  session: Session,
  binding: Binding,
  key: RowKey,
  options: GetOptions<object>,
): Promise<object | null> {
  const [match, ...others] = await rowsWithKey(session, binding, key, false);
  if (others.length > 0) throw ambiguousKey(binding, key);
  return match === undefined ? null : findByKey(session, binding, match, options);
}

export function getByKey(
  session: Session,
  binding: Binding,
  given: unknown,
  options: GetOptions<object> | undefined,
): MaybePromise<object | null> {
  const key = givenKey(binding, given, "get()");
  const isPlain = options === undefined || (options.select ?? options.include ?? options.lock) === undefined;
  const byKey = isPlain ? byKeyOf(binding) : null;
  if (byKey === null) {
    const found = findByKey(session, binding, (bind) => keyConditions(key, bind), options ?? {});
    return key.columns.some(readsLossily)
      ? andThen(found, (exact) => exact ?? findByLossyKey(session, binding, key, options ?? {}))
      : found;
  }
  const values = key.columns.map(({ access }, at) => access.operand!(key.cells[at]!));
  const sink = new EntitySink(binding.everything, "first");
  const { text, lookup: table } = byKey;
  const cell = table && asCell(values[0]!);
  const routing = routingOf(options);
  const running = session.run(
    { text, values },
    sink,
    cell === undefined ? routing : { replica: routing.replica, lookup: { table: table!, key: cell } },
  );
  return running instanceof Promise ? running.then(() => onlyItem(sink)) : onlyItem(sink);
}

function onlyItem(sink: EntitySink): object | null {
  return sink.items()[0] ?? null;
}

export async function countRows(
  session: Session,
  binding: Binding,
  conditions: (context: Context) => string[],
  routing: RunOptions,
): Promise<number> {
  const sink = new CellSink();
  const statement = statementOn(
    session,
    binding,
    (context) => `select count(*) from ${binding.table.sql}${whereClause(context, conditions(context))}`,
  );
  await session.run(statement, sink, routing);
  return intCodec.read(sink.rows[0]![0]) as number;
}

export async function anyRow(
  session: Session,
  binding: Binding,
  where: unknown,
  routing: RunOptions,
): Promise<boolean> {
  const sink = new CellSink();
  const statement = statementOn(
    session,
    binding,
    (context) =>
      `select 1 from ${binding.table.sql}${whereClause(context, filterConditions(context, where))} limit 1`,
  );
  await session.run(statement, sink, routing);
  return sink.rows.length > 0;
}

async function* namedAs({ names }: Selection, batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  for await (const { rows } of batches) yield { columns: names, rows };
}

export async function* streamAll(
  unpinned: Session,
  model: EntityModel,
  options: FindOptions<object>,
): AsyncGenerator<object, void, undefined> {
  if (options.include !== undefined) {
    throw new RowcastError(
      "INVALID_OPTION",
      'stream() cannot "include" relations, whose queries would need its connection. Use page() in a loop.',
    );
  }
  const session = sessionFor(unpinned, options);
  // Rows that have been given cannot be taken back, so the catalog is checked first and not after a failure.
  const binding = await bindingsOf(session.engine).get(session, model, 0);
  const select = await withRelatedTables(session, () => selectOf(session, binding, options));
  const statement = await withRelatedTables(session, () => selectStatement(session, binding, select));
  const batches = session.batches(statement, routingOf(options));
  yield* mapBatches<object>(select.selection.target, namedAs(select.selection, batches), BY_NAME);
}
