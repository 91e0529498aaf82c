import {
  aFunction,
  aListOf,
  aName,
  checkDefinition,
  checkOptions,
  type OptionRules,
  oneOf,
} from "../base/options.ts";
import type { Class, ColumnType, Shape, ShapeValue } from "../columns/column-type.ts";
import type { StandardSchema } from "../columns/standard-schema.ts";
import { RowcastError } from "../errors.ts";
import type { DataRow } from "../table/data-row.ts";

/** A target made by `fromRow`, `split` or `nest`. */
export abstract class RowTarget<T = unknown> {
  /** For the compiler only: there is no such member at run time. */
  declare readonly "~types": { readonly value: T };
}

/** Whatever a row can become: a class, a shape, one column type, a Standard Schema, `fromRow`, `split` or `nest`. */
export type Target = Class<unknown> | Shape | ColumnType | StandardSchema | RowTarget;

/** What a row becomes under a target. */
export type Mapped<T> = T extends { readonly "~types": { readonly value: infer Value } }
  ? Value
  : T extends Class<infer Instance>
    ? Instance
    : T extends StandardSchema<infer Output>
      ? Output
      : T extends Shape
        ? ShapeValue<T>
        : never;

/** What to do when the columns and the target's properties do not pair up. */
export interface MappingOptions {
  /** "ignore" leaves a property without a column alone. By default that is an error. */
  readonly missing?: "error" | "ignore";
  /** "error" refuses a column that no property reads. By default it is ignored. */
  readonly extra?: "error" | "ignore";
}

export const MAPPING_OPTIONS: OptionRules = {
  missing: oneOf("error", "ignore"),
  extra: oneOf("error", "ignore"),
};

export class FunctionTarget<T = unknown> extends RowTarget<T> {
  readonly convert: (row: DataRow) => T;

  constructor(convert: (row: DataRow) => T) {
    super();
    this.convert = convert;
  }
}

export class SplitTarget<T = unknown> extends RowTarget<T> {
  readonly parts: readonly Target[];
  readonly on: readonly string[];

  constructor(parts: readonly Target[], on: readonly string[]) {
    super();
    this.parts = parts;
    this.on = on;
  }
}

/**
 * A target that is your own function. What it throws becomes an issue.
 *
 * @example fromRow((row) => `${row.get("first", t.text())} ${row.get("last", t.text())}`)
 */
export function fromRow<T>(convert: (row: DataRow) => T): RowTarget<T> {
  checkDefinition("The argument of fromRow()", convert, aFunction);
  return new FunctionTarget(convert);
}

/**
 * Cuts a joined row into a tuple. `on` names the first column of each part after the first, and each
 * is looked for from the right. One name serves for all the cuts.
 *
 * @example split([Artist, t.embedded(Album).nullable()], { on: ["AlbumId"] })
 */
export function split<const Parts extends readonly Target[]>(
  parts: Parts,
  options: { readonly on: string | readonly string[] },
): RowTarget<{ -readonly [K in keyof Parts]: Mapped<Parts[K]> }> {
  const twoOrMore = {
    expected: "an array of two or more targets",
    accepts: () => Array.isArray(parts) && parts.length > 1,
  };
  checkDefinition("The first argument of split()", parts, twoOrMore);
  const names = [options?.on].flat();
  checkOptions("split()", { ...options, on: names }, { on: aListOf(aName) });
  const cuts = parts.length - 1;
  if (names.length !== 1 && names.length !== cuts) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      `split() into ${parts.length} parts needs ${cuts} names in "on", got ${names.length}.`,
    );
  }
  return new SplitTarget([...parts], names.length === cuts ? names : Array(cuts).fill(names[0]));
}
