import { isPlainObject } from "../base/objects.ts";
import { checkOptions, type OptionRules } from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import type { Class } from "../columns/column-type.ts";
import { type EntityModel, isClass, modelOf } from "../entity/model.ts";
import { RowcastError } from "../errors.ts";
import { andThen } from "../query/driver.ts";
import { Queryable } from "../query/queryable.ts";
import type { Session } from "../query/session.ts";
import type { TransactionOptions } from "../query/transactions/transaction.ts";
import type { Binding } from "./binding.ts";
import { BEHAVIOR_TRUST_MS, type BoundWork, withBinding } from "./bindings.ts";
import { filterConditions } from "./filtering/where.ts";
import {
  FIND_ONE_OPTIONS,
  FIND_OPTIONS,
  GET_OPTIONS,
  INSERT_MANY_OPTIONS,
  PAGE_OPTIONS,
  ROUTING_OPTIONS,
  UPDATE_OPTIONS,
  UPSERT_OPTIONS,
  WRITE_OPTIONS,
} from "./option-rules.ts";
import { readPage } from "./reading/page.ts";
import { anyRow, countRows, findAll, getByKey, streamAll } from "./reading/reads.ts";
import { routingOf } from "./reading/select.ts";
import type { KeyedPatch, KeyOf, NewRow, Patch } from "./row-types.ts";
import { sessionFor } from "./scoping.ts";
import type {
  ByOption,
  Exactly,
  Filter,
  FindOptions,
  Found,
  GetOptions,
  InsertManyOptions,
  KeysetOrder,
  Page,
  PageOptions,
  RoutingOptions,
  UpdateOptions,
  UpsertOptions,
  WriteOptions,
} from "./types.ts";
import { insertMany, withRows } from "./writing/bulk.ts";
import { insertOne, uniqueKeyOf } from "./writing/insert.ts";
import { saveEntity } from "./writing/save.ts";
import { updateByKey } from "./writing/update.ts";
import { updateMany } from "./writing/update-many.ts";
import { deleteMatching, removeByKey, removeRows, updateMatching } from "./writing/write-where.ts";

/** What `ids.map(repository.delete, repository)` passes after each key. It is ignored. */
type Position = number;

/** What a repository class can do with its database: all but close it. */
export interface RepositoryDatabase extends Queryable {
  repository<T extends object>(entity: Class<T>): Repository<T>;
  transaction<T>(
    callback: (tx: RepositoryDatabase) => T | Promise<T>,
    options?: TransactionOptions,
  ): Promise<T>;
  outside<T>(callback: () => T): T;
  afterCommit(callback: () => unknown): Promise<void>;
  connection<T>(
    callback: (connection: RepositoryDatabase) => T | Promise<T>,
    options?: WriteOptions,
  ): Promise<T>;
}

type NoOptions = Record<never, never>;
type StreamOptions<T> = Omit<FindOptions<T>, "include">;
type FindOneOptions<T> = Omit<FindOptions<T>, "limit">;

/**
 * Reads and writes one entity's table. Get one from `db.repository(Class)`, or extend it.
 *
 * @example
 * class Tracks extends Repository<Track> {
 *   constructor(db: Database) { super(db, Track); }
 *   longest() { return this.find({ orderBy: { milliseconds: "desc" }, limit: 10 }); }
 * }
 */
export class Repository<T extends object> {
  /** For a subclass's own SQL. Inside a transaction's callback it joins the transaction. */
  protected readonly db: RepositoryDatabase;
  readonly #session: Session;
  readonly #model: EntityModel;

  constructor(db: RepositoryDatabase, entity: Class<T>) {
    if (!(db instanceof Queryable) || !isClass(entity)) {
      const got = `${kindOf(db)} and ${kindOf(entity)}`;
      throw new RowcastError(
        "INVALID_ARGUMENT",
        `A repository needs the database that connect() resolves to, and an entity class, got ${got}.`,
      );
    }
    this.db = db;
    this.#session = db.session;
    this.#model = modelOf(entity);
  }

  /** The entity with this key, or null. A composite key is an object of its properties. */
  get<const O extends GetOptions<T> = NoOptions>(
    key: KeyOf<T>,
    options?: O & Exactly<O, GetOptions<T>>,
  ): Promise<Found<T, O> | null> {
    return this.#run("get()", options, GET_OPTIONS, (session, binding) => {
      return getByKey(session, binding, key, options as GetOptions<object> | undefined);
    });
  }

  /** The entities that match. With no `where`, all of them. */
  find<const O extends FindOptions<T> = NoOptions>(
    options?: O & Exactly<O, FindOptions<T>>,
  ): Promise<Found<T, O>[]> {
    return this.#run("find()", options, FIND_OPTIONS, (session, binding) => {
      return findAll(session, binding, (options ?? {}) as FindOptions<object>);
    });
  }

  /** The first entity that matches, or null. It needs a `where` or an `orderBy`. */
  findOne<const O extends FindOneOptions<T>>(
    options: O & Exactly<O, FindOneOptions<T>>,
  ): Promise<Found<T, O> | null> {
    return this.#run("findOne()", options, FIND_ONE_OPTIONS, (session, binding) => {
      const given = (options ?? {}) as FindOptions<object>;
      if (given.where === undefined && (given.orderBy === undefined || "where" in given)) {
        throw new RowcastError(
          "INVALID_FILTER",
          'findOne() has no "where", so it could give any row at all. For the first of all rows, give only "orderBy".',
        );
      }
      return andThen(findAll(session, binding, { ...given, limit: 1 }), (items) => items[0] ?? null);
    });
  }

  /** How many rows match. With no filter, all of them. */
  count(where?: Filter<T>, options?: RoutingOptions): Promise<number> {
    return this.#run("count()", options, ROUTING_OPTIONS, (session, binding) => {
      return countRows(session, binding, (context) => filterConditions(context, where), routingOf(options));
    });
  }

  /** Whether any row matches. */
  exists(where: Filter<T>, options?: RoutingOptions): Promise<boolean> {
    return this.#run("exists()", options, ROUTING_OPTIONS, (session, binding) => {
      if (where === undefined)
        throw new RowcastError(
          "INVALID_FILTER",
          "exists() was given no filter. For any row at all, pass {}.",
        );
      return anyRow(session, binding, where, routingOf(options));
    });
  }

  /** The entities that match, one at a time, in constant memory. */
  stream<const O extends StreamOptions<T> = NoOptions>(
    options?: O & Exactly<O, StreamOptions<T>>,
  ): AsyncIterableIterator<Found<T, O>> {
    checkOptions("stream()", options, FIND_OPTIONS);
    return streamAll(
      this.#session,
      this.#model,
      (options ?? {}) as FindOptions<object>,
    ) as AsyncIterableIterator<Found<T, O>>;
  }

  /** One page by keyset: as fast at the end as at the start, and right while rows come and go. The key breaks ties. */
  page<const O extends PageOptions<T>>(
    options: O & Exactly<O, PageOptions<T>> & KeysetOrder<O>,
  ): Promise<ByOption<O, "total", Page<Found<T, O>>, Page<Found<T, O>> & { readonly total: number }>> {
    return this.#run("page()", options, PAGE_OPTIONS, (session, binding) => {
      if (options?.limit === undefined) throw new RowcastError("INVALID_OPTION", 'page() needs a "limit".');
      return readPage(session, binding, options as PageOptions<object>);
    });
  }

  /** Inserts a row and gives the stored entity, with its generated values and defaults. */
  insert(values: NewRow<T>, options?: WriteOptions | Position): Promise<T> {
    return this.#write("insert()", options, WRITE_OPTIONS, (session, binding) =>
      insertOne(session, binding, values, undefined),
    );
  }

  /** Inserts every row or none, in bounded memory, and gives their number or, with `returning`, the stored entities. */
  insertMany<const O extends InsertManyOptions = NoOptions>(
    rows: Iterable<NewRow<T>> | AsyncIterable<NewRow<T>>,
    options?: O & Exactly<O, InsertManyOptions>,
  ): Promise<ByOption<O, "returning", number, T[]>> {
    return this.#writeRows("insertMany()", rows, options, INSERT_MANY_OPTIONS, (session, binding, source) =>
      insertMany(session, binding, source, options ?? {}),
    );
  }

  /** Inserts a row or, if its unique key exists, updates the columns given. Gives the stored entity. */
  upsert(values: NewRow<T>, options?: UpsertOptions<T>): Promise<T> {
    const work: BoundWork<unknown> = (session, binding) =>
      insertOne(session, binding, values, uniqueKeyOf(binding, options?.on));
    return this.#run("upsert()", options, UPSERT_OPTIONS, work, BEHAVIOR_TRUST_MS);
  }

  /** Upserts every row or none, in order, and gives their number. */
  upsertMany(
    rows: Iterable<NewRow<T>> | AsyncIterable<NewRow<T>>,
    options?: UpsertOptions<T>,
  ): Promise<number> {
    return this.#writeRows("upsertMany()", rows, options, UPSERT_OPTIONS, (session, binding, source) =>
      insertMany(session, binding, source, { upsert: options ?? {} }),
    );
  }

  /** Sets the given columns and gives the stored entity. Throws `NotFoundError`, or `StaleEntityError` if the patch holds an old version. */
  update(key: KeyOf<T>, patch: Patch<T>, options?: UpdateOptions): Promise<T> {
    return this.#write("update()", options, UPDATE_OPTIONS, (session, binding) =>
      updateByKey(session, binding, key, patch),
    );
  }

  /** Writes the properties that differ from `original`, or else from the stored row. Then refreshes and returns the entity. */
  save<E extends T>(entity: E, original?: T | UpdateOptions, options?: UpdateOptions): Promise<E> {
    if (options === undefined && holdsOnly(UPDATE_OPTIONS, original))
      return this.save(entity, undefined, original);
    return this.#write("save()", options, UPDATE_OPTIONS, (session, binding) =>
      saveEntity(session, binding, entity, original),
    );
  }

  /** Sets the given columns in the rows that match, and gives their number. An empty filter is an error. */
  updateWhere(where: Filter<T>, patch: Patch<T>, options?: UpdateOptions): Promise<number> {
    return this.#write("updateWhere()", options, UPDATE_OPTIONS, (session, binding) =>
      updateMatching(session, binding, where, patch),
    );
  }

  /** Applies each row's own patch by the key that it holds, all or nothing, and gives their number. */
  updateMany(
    rows: Iterable<KeyedPatch<T>> | AsyncIterable<KeyedPatch<T>>,
    options?: UpdateOptions,
  ): Promise<number> {
    return this.#writeRows("updateMany()", rows, options, UPDATE_OPTIONS, updateMany);
  }

  /** Deletes the row with this key, or sets its `.deletedAt()`, and tells whether there was one. */
  delete(key: KeyOf<T>, options?: WriteOptions | Position): Promise<boolean> {
    return this.#write("delete()", options, WRITE_OPTIONS, (session, binding) =>
      removeByKey(session, binding, "delete", key),
    );
  }

  /** Clears a row's `.deletedAt()`, and tells whether there was such a deleted row. */
  restore(key: KeyOf<T>, options?: WriteOptions): Promise<boolean> {
    return this.#write("restore()", options, WRITE_OPTIONS, (session, binding) =>
      removeByKey(session, binding, "restore", key),
    );
  }

  /** Really deletes the row with this key, whatever its `.deletedAt()`, and tells whether there was one. */
  purge(key: KeyOf<T>, options?: WriteOptions): Promise<boolean> {
    return this.#write("purge()", options, WRITE_OPTIONS, (session, binding) =>
      removeByKey(session, binding, "purge", key),
    );
  }

  /** Deletes the rows that match, and gives their number. An empty filter is an error. */
  deleteWhere(where: Filter<T>, options?: WriteOptions): Promise<number> {
    return this.#write("deleteWhere()", options, WRITE_OPTIONS, (session, binding) =>
      deleteMatching(session, binding, where),
    );
  }

  /** Deletes every row of this entity, and gives their number. */
  deleteAll(options?: Required<WriteOptions>): Promise<number>;
  async deleteAll(...given: unknown[]): Promise<number> {
    const [options] = given;
    if (given.length > 0 && !holdsOnly(WRITE_OPTIONS, options))
      throw new RowcastError("INVALID_ARGUMENT", "deleteAll() takes no filter. Use deleteWhere().");
    return this.#write("deleteAll()", options as WriteOptions, WRITE_OPTIONS, (session, binding) =>
      removeRows(session, binding, "delete", () => []),
    );
  }

  #write<R>(
    method: string,
    options: UpdateOptions | Position | undefined,
    rules: OptionRules,
    work: BoundWork<unknown>,
  ): Promise<R> {
    return this.#run(
      method,
      typeof options === "number" ? undefined : options,
      rules,
      work,
      BEHAVIOR_TRUST_MS,
    );
  }

  async #writeRows<R>(
    method: string,
    rows: unknown,
    options: UpdateOptions | undefined,
    rules: OptionRules,
    write: (
      session: Session,
      binding: Binding,
      rows: Iterable<unknown> | AsyncIterable<unknown>,
    ) => Promise<unknown>,
  ): Promise<R> {
    checkOptions(method, options, rules);
    const session = sessionFor(this.#session, options);
    return (await withRows(session, this.#model, rows, (binding, source) =>
      write(session, binding, source),
    )) as R;
  }

  /** The work's result is typed by the calling method, which knows the entity and its options. */
  #run<R>(
    method: string,
    options: UpdateOptions | undefined,
    rules: OptionRules,
    work: BoundWork<unknown>,
    maxAgeMs?: number,
  ): Promise<R> {
    try {
      checkOptions(method, options, rules);
      return Promise.resolve(
        withBinding(sessionFor(this.#session, options), this.#model, work, maxAgeMs) as R,
      );
    } catch (error) {
      return Promise.reject(error);
    }
  }
}

/** Tells options from an entity or a filter in the same place. */
function holdsOnly(rules: OptionRules, value: unknown): value is UpdateOptions {
  const given = isPlainObject(value) ? Object.entries(value) : [];
  return (
    given.length > 0 &&
    given.every(
      ([name, each]) => Object.hasOwn(rules, name) && (each === undefined || rules[name]!.accepts(each)),
    )
  );
}
