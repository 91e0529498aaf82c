import { type EntityModel, modelOf } from "../entity/model.ts";
import { RowcastError } from "../errors.ts";
import type { MaybePromise } from "../query/driver.ts";
import type { Engine } from "../query/engine.ts";
import type { Session } from "../query/session.ts";
import { Binding } from "./binding.ts";
import { type FoundTable, lookUpTable } from "./table-lookup.ts";

interface Entry<T> {
  readonly value: T;
  epoch: number;
  checkedAt: number;
}

/** How long to trust the catalog where a change made by someone else would raise no error. */
export const CATALOG_TRUST_MS = 1000;

/** The same for a write of one row, which a new trigger would change. A longer time spares a rare writer the wait. */
export const BEHAVIOR_TRUST_MS = 10_000;

/** Thrown while a statement is being built, which cannot wait, when it needs a table that has not been read yet. */
class CatalogNeeded {
  readonly load: (session: Session) => MaybePromise<unknown>;

  constructor(load: (session: Session) => MaybePromise<unknown>) {
    this.load = load;
  }
}

/** Builds something that may follow relations, and starts again each time that it needs another table. */
export async function withRelatedTables<R>(session: Session, build: () => MaybePromise<R>): Promise<R> {
  for (;;) {
    try {
      return await build();
    } catch (thrown) {
      if (!(thrown instanceof CatalogNeeded)) throw thrown;
      await thrown.load(session);
    }
  }
}

/** What one database's repositories know of its tables. */
class Bindings {
  readonly #engine: Engine;
  readonly #entries = new WeakMap<EntityModel, Entry<Binding>>();
  readonly #links = new Map<string, Entry<FoundTable>>();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** The binding, read from the catalog if it is not known or is older than `maxAgeMs`. */
  get(session: Session, model: EntityModel, maxAgeMs = Infinity): MaybePromise<Binding> {
    const entry = this.#entries.get(model);
    if (entry === undefined || entry.epoch !== this.#engine.schemaEpoch || !entry.value.knowsAllVariants)
      return this.#load(session, model, undefined);
    // A column that was absent may have been added, and no statement would fail to show it.
    const limit = entry.value.unbound.length > 0 ? Math.min(maxAgeMs, CATALOG_TRUST_MS) : maxAgeMs;
    if (limit === Infinity || performance.now() - entry.checkedAt < limit) return entry.value;
    // One caller looks, and those who come meanwhile go on with what is known.
    entry.checkedAt = performance.now();
    return this.#load(session, model, entry.value);
  }

  /** The binding at once, for use under {@link withRelatedTables}. */
  known(model: EntityModel): Binding {
    const entry = this.#entries.get(model);
    if (entry?.epoch === this.#engine.schemaEpoch && entry.value.knowsAllVariants) return entry.value;
    throw new CatalogNeeded((session) => this.get(session, model));
  }

  knownLink(name: string): FoundTable {
    const entry = this.#links.get(name);
    if (entry?.epoch === this.#engine.schemaEpoch) return entry.value;
    throw new CatalogNeeded((session) => this.link(session, name));
  }

  /** Makes the next statement that follows one of an entity's relations read that table again. */
  forgetRelatedTo({ relations }: EntityModel): void {
    for (const { target, link } of relations.values()) {
      const entry = this.#entries.get(modelOf(target()));
      if (entry !== undefined) entry.epoch = -1;
      if (link !== undefined) this.#links.delete(link.through);
    }
  }

  /** The table that a many-to-many relation goes through. */
  async link(session: Session, name: string): Promise<FoundTable> {
    const { schemaEpoch: epoch } = this.#engine;
    const entry = this.#links.get(name);
    if (entry?.epoch === epoch) return entry.value;
    const value = await lookUpTable(session, name);
    this.#links.set(name, { value, epoch, checkedAt: performance.now() });
    return value;
  }

  async #load(session: Session, model: EntityModel, known: Binding | undefined): Promise<Binding> {
    const { schemaEpoch: epoch, dialect } = this.#engine;
    const table = await lookUpTable(session, model.table);
    const isSame = known !== undefined && JSON.stringify(known.table) === JSON.stringify(table);
    if (known !== undefined && !isSame) this.#entries.delete(model);
    const value = isSame ? known : new Binding(model, table, dialect);
    this.#entries.set(model, { value, epoch, checkedAt: performance.now() });
    return value;
  }
}

const byEngine = new WeakMap<Engine, Bindings>();

export function bindingsOf(engine: Engine): Bindings {
  let bindings = byEngine.get(engine);
  if (bindings === undefined) {
    bindings = new Bindings(engine);
    byEngine.set(engine, bindings);
  }
  return bindings;
}

/** How fresh the catalog must be to rule out that it caused an error; undefined if it cannot have. */
function freshnessNeeded(error: unknown): number | undefined {
  const code = error instanceof RowcastError && !error.outcomeUnknown ? error.code : undefined;
  if (code === "QUERY_FAILED" || code === "MISSING_COLUMN") return 0;
  return code === "INVALID_VALUE" ? CATALOG_TRUST_MS : undefined;
}

/** After a failure that a changed schema would explain: the new binding, if the table did change. */
export async function rebindAfter(
  error: unknown,
  session: Session,
  binding: Binding,
): Promise<Binding | undefined> {
  const maxAgeMs = freshnessNeeded(error);
  if (maxAgeMs === undefined) return undefined;
  if (session.scope?.failure !== undefined || session.scope?.finished) {
    session.engine.schemaEpoch++;
    return undefined;
  }
  const fresh = await bindingsOf(session.engine).get(session, binding.model, maxAgeMs);
  if (maxAgeMs === 0) bindingsOf(session.engine).forgetRelatedTo(binding.model);
  return fresh === binding ? undefined : fresh;
}

export type BoundWork<R> = (session: Session, binding: Binding) => MaybePromise<R>;

/**
 * Runs work with an entity's binding. If the work is refused because someone else changed the
 * table, it runs once more with the new one. The refusals concerned leave nothing written.
 */
export function withBinding<R>(
  session: Session,
  model: EntityModel,
  work: BoundWork<R>,
  maxAgeMs?: number,
): MaybePromise<R> {
  const binding = bindingsOf(session.engine).get(session, model, maxAgeMs);
  if (binding instanceof Promise) return binding.then((loaded) => attempt(session, loaded, work));
  return attempt(session, binding, work);
}

function attempt<R>(session: Session, binding: Binding, work: BoundWork<R>): MaybePromise<R> {
  try {
    const result = work(session, binding);
    return result instanceof Promise ? result.catch((error) => retry(error, session, binding, work)) : result;
  } catch (error) {
    return retry(error, session, binding, work);
  }
}

async function retry<R>(error: unknown, session: Session, binding: Binding, work: BoundWork<R>): Promise<R> {
  if (error instanceof CatalogNeeded) {
    await error.load(session);
    return attempt(session, binding, work);
  }
  const fresh = await rebindAfter(error, session, binding);
  if (fresh === undefined) throw error;
  return withRelatedTables(session, () => work(session, fresh));
}
