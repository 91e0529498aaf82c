type Method = (...args: never[]) => unknown;
type Single = string | number | bigint | boolean | Date | Uint8Array;
type NoSuchPath = { readonly "~noSuchPath": true };

type Dotted<P extends string> = P extends `${infer Head}[${infer Position}]${infer Rest}`
  ? Dotted<`${Head extends "" ? "" : `${Head}.`}${Position}${Rest}`>
  : P;

/** Distributes over a union, so a name that only some members have gives undefined for the others. */
type MemberOf<T, Name extends string> = T extends Single | null | undefined
  ? undefined
  : T extends readonly (infer Item)[]
    ? Name extends "length"
      ? number
      : Item | undefined
    : Name extends keyof T
      ? T[Name]
      : T extends { readonly [position: number]: infer Item }
        ? Item | undefined
        : undefined;

type Has<T, Name extends string> = T extends Single | null | undefined
  ? never
  : T extends readonly unknown[]
    ? Name extends `${number}` | "length"
      ? true
      : never
    : Name extends keyof T
      ? [T[Name]] extends [Method]
        ? unknown extends T[Name]
          ? true
          : never
        : true
      : [Name, number] extends [`${number}`, keyof T]
        ? true
        : never;

type Walk<T, P extends string> = unknown extends T
  ? unknown
  : [keyof NonNullable<T>, object] extends [never, T]
    ? unknown
    : P extends `${infer Name}.${infer Rest}`
      ? true extends Has<T, Name>
        ? Walk<MemberOf<T, Name>, Rest>
        : NoSuchPath
      : true extends Has<T, P>
        ? MemberOf<T, P>
        : NoSuchPath;

/** The type of the value at a path: exact for a literal, `unknown` for any `string`. */
export type ValueAt<T, P extends string> = string extends P
  ? unknown
  : P extends `${string}["${string}`
    ? unknown
    : Walk<T, Dotted<P>>;

type WrongPaths<T, P extends string> = P extends string
  ? unknown extends ValueAt<T, P>
    ? never
    : [ValueAt<T, P>] extends [NoSuchPath]
      ? P
      : never
  : never;

/** Intersected with a path, makes a literal that `T` lacks a compile error. */
export type CheckPath<T, P extends string> = [WrongPaths<T, P>] extends [never]
  ? unknown
  : { readonly "there is no such path": WrongPaths<T, P> };

/** A value, or what its column type may convert to it: text for a number, plain data for an instance. */
export type Convertible<V> = unknown extends V
  ? unknown
  : V extends null | undefined
    ? V
    : V extends Single
      ? V | string | number | bigint
      : V extends readonly (infer Item)[]
        ? readonly Convertible<Item>[]
        : V | string | { readonly [K in keyof V]?: Convertible<V[K]> };

/** An object's data as JSON holds it. Hidden columns are absent, though the compiler cannot know which they are. */
export type Plain<T> = unknown extends T
  ? unknown
  : T extends bigint | Date | Uint8Array
    ? string
    : T extends readonly (infer Item)[]
      ? Plain<Item>[]
      : T extends object
        ? { -readonly [K in keyof T as T[K] extends Method ? never : K]: Plain<T[K]> }
        : T;
