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
import { RowcastError } from "../errors.ts";
import { type Converter, createConverter } from "./converter.ts";
import { hasFraction, hasTimeOfDay } from "./facts.ts";
import type { ColumnSpec, Modifiers, OnDelete } from "./spec.ts";
import { aSchema, type StandardSchema } from "./standard-schema.ts";

const someLetters: OptionRule = {
  expected: 'spreadsheet letters such as "AB"',
  accepts: (value) => typeof value === "string" && /^[A-Za-z]{1,3}$/.test(value),
};

/** The position, from 0, of the spreadsheet column with these letters. */
export function positionOfLetters(letters: string): number {
  return (
    [...letters.toUpperCase()].reduce((position, letter) => position * 26 + letter.charCodeAt(0) - 64, 0) - 1
  );
}

/**
 * How one property is read, written and compared. Make one with `t`; each modifier returns a new type.
 * `Traits` tells `entityClass` whether it is a "key", "embedded", a "decimal", or "omittable" from an insert.
 * No member has that type, so types that differ only in their traits are assignable to each other.
 *
 * @example t.text(120).nullable().alias("Title")
 */
export class ColumnType<T = unknown, Optional extends boolean = boolean, Traits extends string = string> {
  /** For the compiler only: there is no such member at run time. */
  declare readonly "~types": { readonly value: T; readonly optional: Optional };
  /** @internal */
  readonly spec: ColumnSpec;
  #converter: Converter | undefined;

  /** @internal */
  constructor(spec: ColumnSpec) {
    this.spec = spec;
  }

  /** @internal */
  get converter(): Converter {
    this.#converter ??= createConverter(this.spec);
    return this.#converter;
  }

  /** @internal */
  with<U = T, O extends boolean = Optional>(changes: Partial<Modifiers>): ColumnType<U, O> {
    return new ColumnType({ ...this.spec, ...changes });
  }

  /** NULL gives `null`. Without this, NULL is an error. */
  nullable(): ColumnType<T | null, Optional, Traits | "omittable"> {
    return this.with({ nullable: true });
  }

  /** Tells checks of SQL that the column is never NULL, though they cannot prove it. A NULL cell is still an error. */
  assumeNotNull(): ColumnType<T, Optional, Traits> {
    return this.with({ assumeNotNull: true });
  }

  /** Used when the column is absent, or NULL and not nullable, and on insert when no value is given. Not DDL. */
  default(value: T | (() => T)): ColumnType<T, Optional, Traits | "omittable"> {
    checkDefinition("A default", value, {
      expected: "a value or a function",
      accepts: (v) => v !== undefined,
    });
    return this.with({ default: { source: value } });
  }

  /** The column may be absent; the property is then left alone. */
  optional(): ColumnType<T, true, Traits | "omittable"> {
    return this.with({ optional: true });
  }

  /** The column's name, where it is not the property's. */
  named(name: string): ColumnType<T, Optional, Traits> {
    checkDefinition("The argument of .named()", name, aName);
    return this.with({ named: name });
  }

  /** Other names that the column may have. */
  alias(...names: string[]): ColumnType<T, Optional, Traits> {
    checkDefinition("The arguments of .alias()", names, aListOf(aName));
    return this.with({ aliases: [...this.spec.aliases, ...names] });
  }

  /** Reads the column at a position, from 0, or under spreadsheet letters, whatever its name. */
  at(position: number | string): ColumnType<T, Optional, Traits> {
    checkDefinition("The argument of .at()", position, either(aWholeNumber(0), someLetters));
    const lettered = typeof position === "string";
    return this.with({ position: lettered ? positionOfLetters(position) : position, lettered });
  }

  /** Removes the spaces around text. */
  trim(): ColumnType<T, Optional, Traits> {
    return this.with({ trim: true });
  }

  /** Reads these texts, such as "NA", as NULL. */
  nullIf(...texts: string[]): ColumnType<T, Optional, Traits> {
    checkDefinition("The arguments of .nullIf()", texts, aListOf(aString));
    return this.with({ nullTexts: [...this.spec.nullTexts, ...texts] });
  }

  /** Blank text is NULL, when read and when written. */
  blankAsNull(): ColumnType<T, Optional, Traits> {
    return this.with({ blankAsNull: true });
  }

  /**
   * Consents to a loss that is otherwise refused. A number is rounded to its scale, and to its column's, half
   * away from zero. An instant or a time is cut to what its column keeps.
   *
   * @example t.decimal(10, 2).rounded() // "1.005" gives "1.01"
   */
  rounded(): ColumnType<T, Optional, Traits> {
    const { codec } = this.spec;
    if (!canBeRounded(this)) {
      const advice = codec.name === "list" ? " Put it on the list's element." : "";
      throw new RowcastError(
        "INVALID_DEFINITION",
        `.rounded() needs t.decimal(), t.float(), t.datetime(), t.timestamp() or t.time(), not t.${codec.name}().${advice}`,
      );
    }
    return new ColumnType({ ...this.spec, rounded: true, codec: codec.whenRounded ?? codec });
  }

  /** Checks each converted value, but not null, with a Standard Schema. The schema's output is not used. */
  validate(schema: StandardSchema): ColumnType<T, Optional, Traits> {
    checkDefinition("The argument of .validate()", schema, aSchema);
    return this.with({ validators: [...this.spec.validators, schema] });
  }

  /** A secret: left out of `toPlain`, `toTable`, dumps, exports and error messages. */
  hidden(): ColumnType<T, Optional, Traits> {
    return this.with({ hidden: true });
  }

  /** The primary key, or a part of it. */
  key(): ColumnType<T, Optional, Traits | "key"> {
    return this.with({ key: true });
  }

  /** The database supplies the value when an insert gives none. */
  generated(): ColumnType<T, Optional, Traits | "omittable"> {
    return this.with({ generated: true });
  }

  /** A counter that starts at 1 and that every update raises, so a stale `save` is refused. */
  version(): ColumnType<T, Optional, Traits | "omittable"> {
    const { name, facts } = this.spec.codec;
    if (facts.category !== "integer") {
      throw new RowcastError(
        "INVALID_DEFINITION",
        `.version() needs t.int() or t.bigint(), not t.${name}().`,
      );
    }
    return this.with({ version: true });
  }

  /** Repositories set it on insert, unless a value is given, to the time as the column can keep it. */
  createdAt(): ColumnType<T, Optional, Traits | "omittable"> {
    return this.#stamp("createdAt");
  }

  /** Repositories set it on every insert, update and upsert, to the time as the column can keep it. */
  updatedAt(): ColumnType<T, Optional, Traits | "omittable"> {
    return this.#stamp("updatedAt");
  }

  /** Deleting sets it instead. Repositories then pass over the row, unless given `withDeleted: true`. It is nullable. */
  deletedAt(): ColumnType<T | null, Optional, Traits | "omittable"> {
    return this.#stamp("deletedAt").nullable();
  }

  /** The entity's repositories work only through `db.forTenant(value)` or `db.allTenants()`. */
  tenant(): ColumnType<T, Optional, Traits | "omittable"> {
    return this.with({ role: "tenant" });
  }

  #stamp(role: "createdAt" | "updatedAt" | "deletedAt"): ColumnType<T, Optional, Traits> {
    const { name } = this.spec.codec;
    if (name === "datetime" || name === "timestamp") return this.rounded().with({ role });
    throw new RowcastError(
      "INVALID_DEFINITION",
      `.${role}() needs t.datetime() or t.timestamp(), not t.${name}().`,
    );
  }

  /** The column's default in the schema, as SQL. An insert may leave the value to it. */
  sqlDefault(sql: string): ColumnType<T, Optional, Traits | "omittable"> {
    checkDefinition("The argument of .sqlDefault()", sql, aName);
    return this.with({ sqlDefault: sql });
  }

  /** The name that the column had, so that a generated migration renames it and keeps its data. */
  renamedFrom(name: string): ColumnType<T, Optional, Traits> {
    checkDefinition("The argument of .renamedFrom()", name, aName);
    return this.with({ renamedFrom: name });
  }

  /** The schema has a unique index on the column. */
  unique(): ColumnType<T, Optional, Traits> {
    return this.with({ unique: true });
  }

  /** The schema has an index on the column. */
  index(): ColumnType<T, Optional, Traits> {
    return this.with({ index: true });
  }

  /** The schema has a foreign key from the column to another entity's key. */
  references(target: Deferred, options?: { onDelete?: OnDelete }): ColumnType<T, Optional, Traits> {
    checkDefinition("The target of .references(), as in () => Artist,", target, aThunk);
    checkOptions(".references()", options, {
      onDelete: oneOf("cascade", "restrict", "set null", "no action"),
    });
    return this.with({ references: { target, onDelete: options?.onDelete } });
  }
}

/**
 * A function such as `() => Artist`. The compiler leaves the result of a function alone when it is given for
 * two different signatures, so classes made by `entityClass` can name themselves and each other.
 */
export type Deferred = (() => void) | ((unused?: never) => void);

/** @internal */
export function canBeRounded({ spec }: ColumnType): boolean {
  return hasFraction(spec.codec.facts) || hasTimeOfDay(spec.codec.facts);
}

export const aColumnType: OptionRule = {
  expected: "a column type, such as t.text()",
  accepts: (value) => value instanceof ColumnType,
};

/** An arrow function, as opposed to a class given where `() => Class` belongs. */
export const aThunk: OptionRule = {
  expected: "an arrow function",
  accepts: (value) => aFunction.accepts(value) && (value as { prototype?: unknown }).prototype === undefined,
};

/** A class whose instances are `T`. Its constructor may take arguments. */
export type Class<T = object> = abstract new (...args: never[]) => T;

/** Column types by property name: the target for a typed plain object. */
export type Shape = { readonly [property: string]: ColumnType };

type OptionalKeys<S extends Shape> = {
  [K in keyof S]: S[K]["~types"]["optional"] extends true ? K : never;
}[keyof S];
type Flat<T> = { [K in keyof T]: T[K] } & {};

/** The object that a shape describes. */
export type ShapeValue<S extends Shape> = Flat<
  { -readonly [K in Exclude<keyof S, OptionalKeys<S>>]: S[K]["~types"]["value"] } & {
    -readonly [K in OptionalKeys<S>]?: S[K]["~types"]["value"];
  }
>;
