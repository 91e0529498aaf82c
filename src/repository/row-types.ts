// The rows, patches and keys that a repository takes. The compiler knows the columns of a class made by
// `entityClass`. Of any other class it knows only the properties, so those types are wider.
import type { DataOf } from "../entity/declarations.ts";
import type { ByStyle, ColumnsWith, ColumnTraits } from "../entity/entity-columns.ts";
import type { Fragment } from "../sql/fragment.ts";
import type { Increment } from "./operators.ts";

/** Objects that are one value, and not a group of properties. */
export type Whole = Date | Uint8Array | readonly unknown[];
export type IsGroup<V> = [NonNullable<V>] extends [Whole]
  ? false
  : [NonNullable<V>] extends [object]
    ? true
    : false;
export type Related<V> = NonNullable<V> extends readonly (infer Item)[] ? Item : NonNullable<V>;

/** The same members, which a hover then spells out. */
export type Flat<T> = { [K in keyof T]: T[K] } & {};

/** A getter without a setter is readonly. Only a test of identity can tell. */
type IsReadonly<T, K extends keyof T> =
  (<U>() => U extends Pick<T, K> ? 1 : 0) extends <U>() => U extends Readonly<Pick<T, K>> ? 1 : 0
    ? true
    : false;

/** What a member of the class's own body is. The compiler cannot see decorators, so this goes by its type. */
type RoleOf<T, K extends keyof T> = T[K] extends (...args: never[]) => unknown
  ? never
  : [IsGroup<Related<T[K]>>, Partial<Pick<T, K>>] extends [true, Pick<T, K>]
    ? "relation"
    : IsReadonly<T, K> extends true
      ? never
      : IsGroup<Related<T[K]>> extends false
        ? "column"
        : "relation" | (unknown extends ColumnTraits<Related<T[K]>> ? "column" : never);

type MembersThatAre<T, Role, K = Exclude<keyof T, keyof ColumnTraits<T>>> = K extends keyof T
  ? Role extends RoleOf<T, K>
    ? K
    : never
  : never;

/** The columns of a class made by `entityClass`, with those that a subclass may have added by `@column`. */
export type KnownColumn<T> = (keyof ColumnTraits<T> & keyof T) | MembersThatAre<T, "column">;
export type KnownRelation<T> = MembersThatAre<T, "relation">;

/** `Yes` if the column has the trait, or may have it. */
export type IfTrait<T, K, Trait, Yes> = K extends keyof ColumnTraits<T>
  ? Trait extends ColumnTraits<T>[K]
    ? Yes
    : never
  : Yes;

/** `Parts` for a column that is an embedded object. */
export type IfEmbedded<T, K extends keyof T, Parts> =
  IsGroup<T[K]> extends true ? IfTrait<T, K, "embedded", Parts> : never;

/** The names of an entity's columns. */
export type PropertyName<T> = ByStyle<T, keyof DataOf<T> & string, KnownColumn<T> & string>;

type OpenValues<T> = {
  readonly [K in keyof DataOf<T>]?:
    | DataOf<T>[K]
    | (IsGroup<DataOf<T>[K]> extends true ? Values<NonNullable<DataOf<T>[K]>> : never)
    | undefined;
};

type KnownValues<T> = {
  readonly [K in KnownColumn<T>]?: T[K] | IfEmbedded<T, K, Values<NonNullable<T[K]>>> | undefined;
} & {};

/** Some of an entity's columns. Undefined ones are skipped. */
export type Values<T> = ByStyle<T, OpenValues<T>, KnownValues<T>>;

type Needed<T> = Exclude<keyof ColumnTraits<T> & keyof T, ColumnsWith<T, "omittable">>;
type NewValue<T, K extends keyof T> =
  IfEmbedded<T, K, true> extends never ? T[K] : T[K] | NewRow<NonNullable<T[K]>>;
type KnownNewRow<T> = Flat<
  { [K in Needed<T>]: NewValue<T, K> } & {
    [K in Exclude<KnownColumn<T>, Needed<T>>]?: NewValue<T, K> | undefined;
  }
>;

/**
 * What `insert` takes. For a class made by `entityClass`, it needs each column that is not nullable, generated,
 * defaulted or filled by the repository. For any other class it is `Values<T>`.
 */
export type NewRow<T> = ByStyle<T, OpenValues<T>, KnownNewRow<T>>;

/** What may be added to a value. A decimal's values are strings. */
type AmountFor<V> = V extends number
  ? Increment<number>
  : V extends bigint
    ? Increment<number | bigint>
    : string extends V
      ? Increment<number | bigint | string>
      : never;

type OpenPatch<T> = {
  readonly [K in keyof DataOf<T>]?:
    | DataOf<T>[K]
    | (IsGroup<DataOf<T>[K]> extends true ? Patch<NonNullable<DataOf<T>[K]>> : never)
    | AmountFor<DataOf<T>[K]>
    | Fragment
    | undefined;
};

type KnownPatch<T> = {
  readonly [K in KnownColumn<T>]?:
    | T[K]
    | IfEmbedded<T, K, Patch<NonNullable<T[K]>>>
    | (string extends T[K] ? IfTrait<T, K, "decimal", AmountFor<T[K]>> : AmountFor<T[K]>)
    | Fragment
    | undefined;
} & {};

/** New values for some columns, or what the database is to work out: `op.increment` or a fragment. */
export type Patch<T> = ByStyle<T, OpenPatch<T> | OpenValues<T>, KnownPatch<T>>;

type KeyColumn<T> = ColumnsWith<T, "key"> & keyof T;
type KeyObject<T> = { [K in KeyColumn<T>]: NonNullable<T[K]> } & {};
type OpenKey<T> = string | number | bigint | Date | Uint8Array | Values<T>;
type KnownKey<T, K extends keyof T = KeyColumn<T>> = [K] extends [never]
  ? OpenKey<T>
  : K extends unknown
    ? [KeyColumn<T>] extends [K]
      ? NonNullable<T[K]>
      : KeyObject<T>
    : never;

/** The key's value or, for a composite key, an object of its properties. Exact for a class made by `entityClass`. */
export type KeyOf<T> = ByStyle<T, OpenKey<T>, KnownKey<T>>;

/** A patch that holds its row's key. */
export type KeyedPatch<T> = ByStyle<T, Patch<T>, Flat<KeyObject<T> & Omit<KnownPatch<T>, KeyColumn<T>>>>;
