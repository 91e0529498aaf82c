import type { ColumnType } from "../columns/column-type.ts";

/**
 * Part of the type of an `entityClass` instance: each column's traits, by property. It is exported so that the
 * compiler can name it in a declaration file; there is no such class at run time.
 */
export declare class EntityColumns<Traits> {
  /** Protected, which keeps it out of `keyof`, of mapped types and of completions. */
  protected readonly "~columns"?: Traits;
}

/** Each column's traits by property, or `unknown` for a class that was not made by `entityClass`. */
export type ColumnTraits<T> = T extends EntityColumns<infer Traits> ? Traits : unknown;

/** A column type that was annotated as `ColumnType<T>` has lost its traits, so an insert may leave it out. */
export type TraitsOf<Column> =
  Column extends ColumnType<unknown, boolean, infer Traits>
    ? string extends Traits
      ? "omittable"
      : Traits
    : never;

/** The columns that have a trait. */
export type ColumnsWith<T, Trait> = {
  [K in keyof ColumnTraits<T>]: Trait extends ColumnTraits<T>[K] ? K : never;
}[keyof ColumnTraits<T>];

type Style<T> = T extends unknown ? (unknown extends ColumnTraits<T> ? "open" : "known") : never;

/**
 * `Known` for a class made by `entityClass`, else `Open`. An index, not a conditional type: where `T` is a type
 * parameter, the compiler resolves an index by the parameter's constraint, so generic code still gets `Open`.
 */
export type ByStyle<T, Open, Known> = { open: Open; known: Known }[Style<T>];
