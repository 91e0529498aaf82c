import { keepHiddenClass } from "../base/hidden-classes.ts";
import { isIterable } from "../base/objects.ts";
import { checkDefinition } from "../base/options.ts";
import { kindOf, show } from "../base/show.ts";
import { type Cell, Refusal } from "../columns/codec.ts";
import { aColumnType, type ColumnType } from "../columns/column-type.ts";
import { invalidValue } from "../columns/converter.ts";
import { RowcastError } from "../errors.ts";

/** A piece of SQL with its parameters, made by the `sql` tag. Fragments nest, and can be used many times. */
export class Fragment {
  /** Keeps other objects from passing for a fragment at compile time. */
  declare readonly "~sql": true;
  /** @internal The text before, between and after the values. */
  readonly texts: readonly string[];
  /** @internal */
  readonly values: readonly unknown[];

  /** @internal */
  constructor(texts: readonly string[], values: readonly unknown[]) {
    this.texts = texts;
    this.values = values;
  }
}

/** A name, quoted when the database is known. */
export class Identifier {
  readonly parts: readonly string[];

  constructor(parts: readonly string[]) {
    this.parts = parts;
  }
}

/** A value that has passed through a column type. */
export class TypedValue {
  readonly type: ColumnType;
  readonly cell: Cell;

  constructor(type: ColumnType, cell: Cell) {
    this.type = type;
    this.cell = cell;
  }
}

const ALONE = ["", ""];
keepHiddenClass(Fragment, ALONE, [null]);

function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_ARGUMENT", message);
}

/**
 * SQL with parameters. Each `${value}` is bound, never spliced; a fragment nests; an array after `in` expands.
 *
 * @example sql`select * from Track where AlbumId in ${ids} and Name like ${pattern}`
 */
export function sql(texts: TemplateStringsArray, ...values: unknown[]): Fragment {
  if (!Array.isArray(texts) || !Array.isArray(texts.raw)) {
    throw invalid(
      "sql is a template tag: write sql`…`, without parentheses. For text that you trust, use sql.raw(text).",
    );
  }
  if ((texts as readonly unknown[]).includes(undefined)) {
    throw invalid(
      "The template has an escape that JavaScript cannot read. Double each backslash that is meant for SQL.",
    );
  }
  return new Fragment(texts, values);
}

/** A quoted name: `sql.id("sales", "order")`. Any text is safe in it. */
sql.id = (...parts: string[]): Fragment => {
  for (const part of parts.length === 0 ? [undefined] : parts) {
    if (typeof part === "string" && part !== "" && !part.includes("\0") && part.isWellFormed()) continue;
    throw invalid(
      `sql.id() needs names that are not empty and hold no NUL or broken character, got ${show(part)}.`,
    );
  }
  return new Fragment(ALONE, [new Identifier(parts)]);
};

/** Fragments or values with a separator, by default a comma. A separator that is a string is SQL, not a value. */
sql.join = (items: Iterable<unknown>, separator: Fragment | string = ", "): Fragment => {
  if (!isIterable(items)) throw invalid(`sql.join() needs an array, got ${kindOf(items)}.`);
  const between = separator instanceof Fragment ? separator : sql.raw(separator);
  const values = [...items].flatMap((item, at) => (at === 0 ? [item] : [between, item]));
  return new Fragment(Array(values.length + 1).fill(""), values);
};

/** A value written as a column type writes it: `sql.value(tags, t.json())`. */
sql.value = <T>(value: NoInfer<T>, type: ColumnType<T>): Fragment => {
  checkDefinition("The second argument of sql.value()", type, aColumnType);
  if (value === undefined)
    throw new RowcastError("INVALID_PARAMETER", "sql.value() was given undefined. For NULL, pass null.");
  const cell = type.converter.write(value);
  if (cell instanceof Refusal) throw invalidValue("sql.value()", cell, value, type.spec.hidden);
  return new Fragment(ALONE, [new TypedValue(type, cell)]);
};

/** SQL text as it is. Never give it text from a user. */
sql.raw = (text: string): Fragment => {
  if (typeof text !== "string") throw invalid(`sql.raw() needs a string, got ${kindOf(text)}.`);
  return new Fragment([text], []);
};
