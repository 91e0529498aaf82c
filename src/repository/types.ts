import type { DataOf } from "../entity/declarations.ts";
import type { Fragment } from "../sql/fragment.ts";
import type { Combination, Operator } from "./operators.ts";

/** Objects that are one value, and not a group of properties. */
type Whole = Date | Uint8Array | readonly unknown[];
type IsGroup<V> = [NonNullable<V>] extends [Whole] ? false : [NonNullable<V>] extends [object] ? true : false;

interface Conditions<V> extends Combination<Condition<V>> {}
type Condition<V> = V | Operator<V> | Conditions<V>;

type PropertyFilters<T> = {
  readonly [K in keyof DataOf<T>]?:
    | Condition<Exclude<DataOf<T>[K], undefined>>
    | (IsGroup<DataOf<T>[K]> extends true ? PropertyFilters<NonNullable<DataOf<T>[K]>> : never);
};

interface Filters<T> extends Combination<Filter<T>> {}

/** Which rows: values and operators by property, a combination made by `op`, or a fragment. */
export type Filter<T> = PropertyFilters<T> | Filters<T> | Fragment;

/** Some of an entity's data properties. Undefined ones are skipped. */
export type Values<T> = {
  readonly [K in keyof DataOf<T>]?:
    | DataOf<T>[K]
    | (IsGroup<DataOf<T>[K]> extends true ? Values<NonNullable<DataOf<T>[K]>> : never)
    | undefined;
};

/** The key's value or, for a composite key, an object of its properties. */
export type Key<T> = string | number | bigint | Date | Uint8Array | Values<T>;

/** The names of an entity's data properties. */
export type PropertyName<T> = keyof DataOf<T> & string;

type Directions<T> = {
  readonly [K in keyof DataOf<T>]?:
    | "asc"
    | "desc"
    | (IsGroup<DataOf<T>[K]> extends true ? Directions<NonNullable<DataOf<T>[K]>> : never);
};

/** Directions by property, in order of importance. */
export type OrderBy<T> = Directions<T> | readonly Directions<T>[];

type Related<V> = NonNullable<V> extends readonly (infer Item)[] ? Item : NonNullable<V>;
type RelationName<T> = {
  [K in PropertyName<T>]: IsGroup<Related<DataOf<T>[K]>> extends true ? K : never;
}[PropertyName<T>];

/** What to load of a relation. */
export interface RelationOptions<T> {
  readonly where?: Filter<T>;
  readonly orderBy?: OrderBy<T>;
  readonly select?: readonly PropertyName<T>[];
  readonly include?: Include<T>;
  /** The most rows: for an included relation, of each parent. */
  readonly limit?: number;
  /** Takes rows whose `.deletedAt()` is set too. An included relation follows the call, unless it says otherwise. */
  readonly withDeleted?: boolean;
}

/** The relations to load. Each costs one query. */
export type Include<T> = {
  readonly [K in RelationName<T>]?: boolean | RelationOptions<Related<DataOf<T>[K]>>;
};

/** A row lock, which needs a transaction. */
export type LockOption =
  | "update"
  | "share"
  | { readonly mode?: "update" | "share"; readonly skipLocked?: boolean; readonly noWait?: boolean };

/** The options of every repository read. */
export interface RoutingOptions {
  /** Read from the primary even if there are replicas. */
  readonly primary?: boolean;
  /** Takes rows whose `.deletedAt()` is set too, also in relations. */
  readonly withDeleted?: boolean;
  readonly signal?: AbortSignal;
}

/** The options of `get`. */
export interface GetOptions<T> extends RoutingOptions {
  /** Gives plain objects with only these properties. */
  readonly select?: readonly PropertyName<T>[];
  readonly include?: Include<T>;
  readonly lock?: LockOption;
}

/** The options of `find`. */
export interface FindOptions<T> extends GetOptions<T>, RelationOptions<T> {
  readonly limit?: number;
  readonly offset?: number;
}

/** The options of `page`. */
export interface PageOptions<T> extends RoutingOptions, RelationOptions<T> {
  readonly limit: number;
  /** The `next` of the page before. Null or absent for the first page. */
  readonly after?: string | null;
  /** Adds `total`: how many rows match on all pages. */
  readonly total?: boolean;
}

/** One page of a keyset scan. `next` is null on the last. */
export interface Page<T> {
  readonly items: T[];
  readonly next: string | null;
}

/** The options of every repository write. */
export interface WriteOptions {
  /** Cancels every wait of the call. */
  readonly signal?: AbortSignal;
}

/** The options of `update`, `save`, `updateWhere` and `updateMany`. */
export interface UpdateOptions extends WriteOptions {
  /** Reaches rows whose `.deletedAt()` is set too. */
  readonly withDeleted?: boolean;
}

/** The options of `insertMany`. */
export interface InsertManyOptions extends WriteOptions {
  /** Gives the stored entities, in the order given, and not their number. */
  readonly returning?: boolean;
  /** Passes over rows that clash on a unique key. Other failures stay errors. */
  readonly skipDuplicates?: boolean;
}

/** The options of `upsert` and `upsertMany`. */
export interface UpsertOptions<T> extends WriteOptions {
  /** The properties of the unique key that finds an existing row. By default the primary key. */
  readonly on?: PropertyName<T> | readonly PropertyName<T>[];
}

type Selected<T, Options> = Options extends { readonly select: readonly (infer K)[] }
  ? Pick<T, K & keyof T>
  : T;
type LoadedRelation<V, Options> = V extends readonly (infer Item)[]
  ? Found<Item, Options>[]
  : V extends object
    ? Found<V, Options>
    : V;
type Loaded<T, I> = {
  -readonly [K in keyof I & keyof T as false extends I[K] ? never : K]-?: LoadedRelation<
    Exclude<T[K], undefined>,
    I[K]
  >;
};

/** Stays the entity's own type, unless a nested `select` has made a relation less than it is declared to be. */
type WithLoaded<Base, Relations> = Relations &
  (Relations extends Pick<Base, keyof Relations & keyof Base> ? Base : Omit<Base, keyof Relations>);

/** What a read gives under its `select` and `include`. */
export type Found<T, Options> = Options extends { readonly include: infer I }
  ? WithLoaded<Selected<T, Options>, Loaded<T, I>>
  : Selected<T, Options>;

/** Makes a misspelt name a compile error, which inference of `Options` would otherwise let through. */
export type Exactly<Options, Allowed> = Options extends
  | Whole
  | Operator
  | Combination
  | Fragment
  | AbortSignal
  ? Options
  : Options extends object
    ? { [K in keyof Options]: K extends KeysOf<Allowed> ? Exactly<Options[K], MemberOf<Allowed, K>> : never }
    : Options;

type KeysOf<U> = U extends object ? keyof U : never;
type MemberOf<U, K> = U extends object ? (K extends keyof U ? U[K] : never) : never;
