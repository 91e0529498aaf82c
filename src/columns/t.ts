import { isPlainObject } from "../base/objects.ts";
import {
  aFunction,
  aListOf,
  aName,
  aString,
  aWholeNumber,
  checkDefinition,
  checkOptions,
  either,
  type OptionRule,
  oneOf,
} from "../base/options.ts";
import { bytesCodec, uuidCodec } from "./binary.ts";
import { booleanCodec } from "./boolean.ts";
import type { Codec } from "./codec.ts";
import { aColumnType, type Class, ColumnType, type Shape, type ShapeValue } from "./column-type.ts";
import { type CustomConversion, customCodec, unknownCodec } from "./custom.ts";
import { decimalCodec } from "./decimal.ts";
import { embeddedCodec } from "./embedded.ts";
import { enumCodec, membersOf } from "./enum.ts";
import { jsonCodec } from "./json.ts";
import { listCodec } from "./list.ts";
import { bigintCodec, floatCodec, intCodec } from "./numbers.ts";
import { NO_MODIFIERS, type TypeArguments } from "./spec.ts";
import { aSchema, isStandardSchema, type StandardSchema } from "./standard-schema.ts";
import { dateCodec, datetimeCodec, timeCodec, timestampCodec } from "./temporal.ts";
import { textCodec } from "./text.ts";

type Type<T> = ColumnType<T, false, never>;
type Words = string | readonly string[];
type EnumObject = Readonly<Record<string, string | number>>;
type Embeddable = Class<unknown> | Shape;
type Embedded<E> = E extends Class<infer T> ? T : E extends Shape ? ShapeValue<E> : never;

/** PostgreSQL's limit, the widest of the three databases. */
export const LARGEST_PRECISION = 1000;

const aClassOrShape: OptionRule = {
  expected: "a class or a shape (t.json() takes a schema)",
  accepts: (value) => typeof value === "function" || (isPlainObject(value) && !isStandardSchema(value)),
};

/** A column type from its rules and the arguments that made them. */
export function columnType<T>(codec: Codec<T>, typeArguments?: TypeArguments): Type<T> {
  return new ColumnType({ codec: codec as Codec, ...NO_MODIFIERS, ...typeArguments });
}

/** The column types. Each converts a cell exactly, or refuses it. */
export const t = {
  /** Text, untouched; a number gives its digits. `maxLength` counts characters. */
  text(maxLength?: number): Type<string> {
    if (maxLength !== undefined) checkDefinition("The length of t.text()", maxLength, aWholeNumber(1));
    return columnType(textCodec(maxLength), { maxLength });
  },

  /** A whole number that a double holds exactly. */
  int: (): Type<number> => columnType(intCodec),

  /** A whole number of any size. */
  bigint: (): Type<bigint> => columnType(bigintCodec),

  /** A finite floating-point number. */
  float: (): Type<number> => columnType(floatCodec),

  /** Exact digits as a string, padded to the scale: "1.50". As in SQL, the scale defaults to 0 once a precision is given. */
  decimal(precision?: number, scale?: number): ColumnType<string, false, "decimal"> {
    if (precision === undefined && scale === undefined) return columnType(decimalCodec(undefined, undefined));
    checkDefinition("The precision of t.decimal()", precision, aWholeNumber(1, LARGEST_PRECISION));
    checkDefinition("The scale of t.decimal()", scale ?? 0, aWholeNumber(0, precision));
    return columnType(decimalCodec(precision, scale), { precision, scale: scale ?? 0 });
  },

  /** A boolean, from 1/0, true/false, t/f, yes/no or y/n; given words replace the usual ones. */
  boolean(words?: { true: Words; false: Words }): Type<boolean> {
    if (words === undefined) return columnType(booleanCodec(undefined));
    const someWords = either(aString, aListOf(aString));
    checkOptions("t.boolean()", words, { true: someWords, false: someWords });
    const lists = { true: [words.true].flat(), false: [words.false].flat() };
    checkDefinition("The first word for true", lists.true[0], aString);
    checkDefinition("The first word for false", lists.false[0], aString);
    return columnType(booleanCodec(lists), { words: lists });
  },

  /** A calendar date in no zone, as "YYYY-MM-DD". A format such as "DD.MM.YYYY" is read as well as ISO. */
  date(format?: string): Type<string> {
    if (format !== undefined) checkDefinition("The format of t.date()", format, aString);
    return columnType(dateCodec(format), { format });
  },

  /** An instant as a `Date`. No zone means UTC; digits below a millisecond are dropped. */
  datetime(options?: { epoch?: "s" | "ms" }): Type<Date> {
    checkOptions("t.datetime()", options, { epoch: oneOf("s", "ms") });
    return columnType(datetimeCodec(options?.epoch), { epoch: options?.epoch });
  },

  /** An instant as ISO text in UTC, with every digit: "2024-05-05T10:00:00.123456Z". */
  timestamp: (): Type<string> => columnType(timestampCodec),

  /** A time of day, with every digit: "09:30:00". */
  time: (): Type<string> => columnType(timeCodec),

  /** A UUID in lower case, from text or 16 bytes. */
  uuid: (): Type<string> => columnType(uuidCodec),

  /** A member of an array or a TypeScript enum: by value, else by name, ignoring case where that is unambiguous. */
  enum<const E extends readonly (string | number)[] | EnumObject>(
    source: E,
  ): Type<E extends readonly (infer Member)[] ? Member : E[keyof E]> {
    const members = membersOf(source);
    return columnType(enumCodec(members), { members }) as never;
  },

  /** Parsed JSON, checked by the schema if one is given. Without one, `t.json<T>()` states the type unchecked. */
  json<T = unknown>(schema?: StandardSchema<T>): Type<T> {
    if (schema !== undefined) checkDefinition("The argument of t.json()", schema, aSchema);
    return columnType(jsonCodec(schema) as Codec<T>, { schema });
  },

  /** A blob. */
  bytes: (): Type<Uint8Array> => columnType(bytesCodec),

  /** An array, from a PostgreSQL array, a JSON array, or repeated names in `pivot`. */
  list<T>(element: ColumnType<T>): Type<T[]> {
    checkDefinition("The argument of t.list()", element, aColumnType);
    const list = columnType(listCodec(element.converter) as Codec<T[]>, { element });
    return element.spec.hidden ? list.hidden() : list;
  },

  /**
   * An object, from the columns that start with a prefix (by default the property's name), or else from
   * one cell that holds JSON. Write `() => Class` for a class that is defined later.
   */
  embedded<E extends Embeddable>(
    target: E | (() => E),
    options?: { prefix?: string },
  ): ColumnType<Embedded<E>, false, "embedded"> {
    checkDefinition("The target of t.embedded()", target, aClassOrShape);
    checkOptions("t.embedded()", options, { prefix: aString });
    return columnType(embeddedCodec(target) as Codec<Embedded<E>>, { target, prefix: options?.prefix });
  },

  /** Your own conversion. What it throws becomes an issue. */
  custom<T>(conversion: CustomConversion<T>): Type<T> {
    checkOptions("t.custom()", conversion, { read: aFunction, write: aFunction, sqlType: aName });
    checkDefinition("The read of t.custom()", conversion?.read, aFunction);
    checkDefinition("The write of t.custom()", conversion.write, aFunction);
    return columnType(customCodec(conversion), { sqlType: conversion.sqlType });
  },

  /** The cell as it came. */
  unknown: (): Type<unknown> => columnType(unknownCodec),
};
