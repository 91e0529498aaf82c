import type { DataOf } from "../entity/declarations.ts";
import type { ByStyle } from "../entity/entity-columns.ts";
import type { Fragment } from "../sql/fragment.ts";
import type { Combination, IfDefined, Operator, RelationTest } from "./operators.ts";
import type {
  Flat,
  IfEmbedded,
  IsGroup,
  KnownColumn,
  KnownRelation,
  PropertyName,
  Related,
  Whole,
} from "./row-types.ts";

interface Conditions<V> extends Combination<Condition<V>> {}
interface OptionalCondition<V> extends IfDefined<Condition<V>> {}
type Condition<V> = V | Operator<V> | Conditions<V> | OptionalCondition<V>;

interface ToOneFilters<T> extends Combination<ToOneFilter<T>> {}
interface OptionalToOneFilter<T> extends IfDefined<ToOneFilter<T>> {}
type ToOneFilter<T> =
  | PropertyFilters<T>
  | null
  | Operator<null>
  | Fragment
  | RelationTest<Filter<T>>
  | ToOneFilters<T>
  | OptionalToOneFilter<T>;

interface ToManyFilters<T> extends Combination<ToManyFilter<T>> {}
interface OptionalToManyFilter<T> extends IfDefined<ToManyFilter<T>> {}
type ToManyFilter<T> = RelationTest<Filter<T>> | ToManyFilters<T> | OptionalToManyFilter<T>;

type RelationFilter<V> =
  NonNullable<V> extends readonly (infer Item)[] ? ToManyFilter<Item> : ToOneFilter<NonNullable<V>>;

type OpenFilters<T> = {
  readonly [K in keyof DataOf<T>]?:
    | Condition<Exclude<DataOf<T>[K], undefined>>
    | (IsGroup<Related<DataOf<T>[K]>> extends true ? RelationFilter<DataOf<T>[K]> : never);
};

type KnownFilters<T> = {
  readonly [K in KnownColumn<T> | KnownRelation<T>]?:
    | (K extends KnownRelation<T> ? RelationFilter<T[K]> : never)
    | (K extends KnownColumn<T>
        ? Condition<Exclude<T[K], undefined>> | IfEmbedded<T, K, PropertyFilters<NonNullable<T[K]>>>
        : never);
};

type PropertyFilters<T> = ByStyle<T, OpenFilters<T>, KnownFilters<T>>;

interface Filters<T> extends Combination<Filter<T>> {}
interface OptionalFilter<T> extends IfDefined<Filter<T>> {}

/** Which rows: values and operators by property, filters by relation, a combination made by `op`, or a fragment. */
export type Filter<T> = PropertyFilters<T> | Filters<T> | OptionalFilter<T> | Fragment;

type OpenDirections<T> = {
  readonly [K in keyof DataOf<T>]?:
    | "asc"
    | "desc"
    | (IsGroup<DataOf<T>[K]> extends true ? Directions<NonNullable<DataOf<T>[K]>> : never);
};

type ColumnDirections<T> = {
  readonly [K in KnownColumn<T>]?: "asc" | "desc" | IfEmbedded<T, K, Directions<NonNullable<T[K]>>>;
};

type ToOneRelation<T, K extends keyof T = KnownRelation<T>> = K extends unknown
  ? IsGroup<T[K]> extends true
    ? K
    : never
  : never;

type KnownDirections<T> = {
  readonly [K in KnownColumn<T> | ToOneRelation<T>]?: K extends KnownColumn<T>
    ? ColumnDirections<T>[K]
    : Directions<NonNullable<T[K]>>;
};

type Directions<T> = ByStyle<T, OpenDirections<T>, KnownDirections<T>>;

/** Directions by property or to-one relation, or fragments, in order of importance. */
export type OrderBy<T> = Directions<T> | Fragment | readonly (Directions<T> | Fragment)[];

type OpenRelation<T> = {
  [K in keyof DataOf<T> & string]: IsGroup<Related<DataOf<T>[K]>> extends true ? K : never;
}[keyof DataOf<T> & string];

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
export type Include<T> = ByStyle<
  T,
  { readonly [K in OpenRelation<T>]?: boolean | RelationOptions<Related<DataOf<T>[K]>> },
  { readonly [K in KnownRelation<T>]?: boolean | RelationOptions<Related<T[K]>> }
>;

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
  readonly signal?: AbortSignal | undefined;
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
export interface PageOptions<T> extends RoutingOptions, Omit<RelationOptions<T>, "orderBy"> {
  /** By the entity's own columns: not by a relation or a fragment. */
  readonly orderBy?: ByStyle<T, OrderBy<T>, ColumnDirections<T> | readonly ColumnDirections<T>[]>;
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
  readonly signal?: AbortSignal | undefined;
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

type Picked<T, K extends keyof T> = { [P in K]: T[P] } & {};
type Selected<T, Options> = Options extends { readonly select: readonly (infer K)[] }
  ? Picked<T, K & keyof T>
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
} & {};

/** Stays the entity's own type, unless a nested `select` has made a relation less than it is declared to be. */
type WithLoaded<Base, Relations> = Relations extends unknown
  ? Relations &
      (Relations extends Pick<Base, keyof Relations & keyof Base> ? Base : Flat<Omit<Base, keyof Relations>>)
  : never;

/** What a read gives under its `select` and `include`. */
export type Found<T, Options> = Options extends { readonly include: infer I }
  ? WithLoaded<Selected<T, Options>, Loaded<T, I>>
  : Selected<T, Options>;

type Setting<Value> = Value extends true ? "on" : "off";
type SettingOf<Options, Name extends string> = Options extends unknown
  ? Setting<Options extends Record<Name, infer Value> ? Value : false>
  : never;

/**
 * A result that depends on a boolean option. An index, not overloads or a conditional type, so that a subclass
 * can still override the method with one that gives `Off`.
 */
export type ByOption<Options, Name extends string, Off, On> = { off: Off; on: On }[SettingOf<Options, Name>];

/** No value has this type, so the compiler's error shows the text. */
interface Mistake<Text> {
  readonly "~mistake": Text;
}

/** Refuses a fragment as the order of `page`, also for a class whose `OrderBy` must stay assignable to it. */
export type KeysetOrder<Options> = Options extends {
  readonly orderBy: Fragment | readonly [Fragment, ...unknown[]];
}
  ? { readonly orderBy: Mistake<"page() cannot order by a fragment"> }
  : unknown;

/**
 * Makes a misspelt name a compile error, which inference of `Options` would otherwise let through. Options that
 * are wrong in another way are inferred as `Allowed` itself, and their error is clearer with nothing added.
 */
export type Exactly<Options, Allowed> = Allowed extends Options ? unknown : OnlyNamesOf<Options, Allowed>;

type OnlyNamesOf<Given, Allowed> = Given extends Whole | Operator | Combination | Fragment | AbortSignal
  ? Given
  : Given extends object
    ? {
        [K in keyof Given]: K extends KeysOf<Allowed>
          ? OnlyNamesOf<Given[K], MemberOf<Allowed, K>>
          : Mistake<`${K & string} is not known here`>;
      }
    : Given;

type KeysOf<U> = U extends object ? keyof U : never;
type MemberOf<U, K> = U extends object ? (K extends keyof U ? U[K] : never) : never;
