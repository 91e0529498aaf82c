// rowcast's own functions, as the scanned code sees them. Targets and fragments are built by the real ones,
// so the check cannot drift from what the program does. A user's callback is never passed on.
import { isPlainObject } from "../../../base/objects.ts";
import { type Class, ColumnType } from "../../../columns/column-type.ts";
import { t } from "../../../columns/t.ts";
import { declarationFor } from "../../../entity/declarations.ts";
import { alias, column, entity, ignore, relation } from "../../../entity/decorators.ts";
import { defineEntity } from "../../../entity/define-entity.ts";
import { belongsTo, hasMany, hasOne, manyToMany } from "../../../entity/relations.ts";
import { RowcastError } from "../../../errors.ts";
import { nest } from "../../../mapping/nesting/nest.ts";
import { fromRow, split } from "../../../mapping/target.ts";
import { entityClass } from "../../../reflect/entity-class.ts";
import { Fragment, sql } from "../../../sql/fragment.ts";
import { Choice, each, eachDeep, eachLiteral, IMPOSSIBLE } from "./choice.ts";
import type { Evaluator } from "./evaluator.ts";
import {
  Builtin,
  Closure,
  DATABASE,
  FOREIGN,
  FRAGMENT,
  isPrimitive,
  kindOfUnknown,
  PARAMETER,
  quoted,
  SCHEMA,
  type StaticType,
  Unknown,
  UnknownList,
  Unresolved,
  type Value,
} from "./value.ts";

type RealFunction = (...given: never[]) => unknown;

/** What `@column`, `@entity` and their kin give. Without `apply`, it is a `@column()` that takes the property's type. */
export class Decorator {
  readonly apply: ((owner: object, name?: string) => void) | undefined;

  constructor(apply: unknown) {
    this.apply = apply as Decorator["apply"];
  }
}

/** Stands in a fragment for any number of values with commas between. */
export class UnknownValues extends Unknown {}

/** The modifiers that say nothing about which columns can be read. */
const IRRELEVANT_MODIFIERS = new Set(["validate", "references", "sqlDefault", "renamedFrom"]);
const SCHEMA_LIBRARIES = /^(?:zod|valibot|arktype|rowcast\/zod)(?:\/|$)/;
/** A schema, like a function, does not say which columns it reads. */
const ANY_ROW = fromRow((row) => row);
const RELEVANT_OPTIONS = ["table", "discriminator", "variant", "columns", "relations"];

export const REPOSITORY: StaticType = {
  kind: "object",
  member: (name) => (name === "db" ? new Unknown("this.db", DATABASE) : undefined),
};

function relevantOptions(options: Value): Value {
  if (!isPlainObject(options)) return options;
  return Object.fromEntries(Object.entries(options).filter(([name]) => RELEVANT_OPTIONS.includes(name)));
}

function isOnlyValue(item: Value): boolean {
  if (!(item instanceof Fragment)) return !(item instanceof Choice) && kindOfUnknown(item) !== "fragment";
  return item.texts.join("").trim() === "" && item.values.every(isOnlyValue);
}

function join([items, separator = ", "]: readonly Value[], name: string): Value {
  return each(items, (list) =>
    eachLiteral(separator, (between) => {
      if (between instanceof Unknown) return new Unknown(name, FRAGMENT, between.reason);
      if (typeof between !== "string" && !(between instanceof Fragment)) return new Unknown(name, FRAGMENT);
      if (Array.isArray(list)) return sql.join(list, between);
      if (!(list instanceof Unknown)) return new Unknown(name, FRAGMENT);
      const item = list instanceof UnknownList ? list.item : new Unknown(name, list.type?.element?.());
      const hasCommas = (typeof between === "string" ? between : between.texts.join("")).trim() === ",";
      if (hasCommas && isOnlyValue(item)) return sql`${new UnknownValues(name, FRAGMENT, list.reason)}`;
      // One item stands for all: the statement is checked as it is for a list of one.
      return list instanceof UnknownList ? sql`${item}` : new Unknown(name, FRAGMENT, list.reason);
    }),
  );
}

export class Library {
  readonly #evaluator: Evaluator;
  readonly #exports: Readonly<Record<string, Value>>;
  /** Why an `() => Class` gave no class. Such a function is called late, while a statement is being checked. */
  lateFailure: string | undefined;

  constructor(evaluator: Evaluator) {
    this.#evaluator = evaluator;
    const real = (functions: Record<string, RealFunction>): Record<string, Builtin> =>
      Object.fromEntries(Object.entries(functions).map(([name, run]) => [name, this.#real(run)]));
    const decorator = (make: RealFunction, prepare?: (given: Value) => Value): Builtin =>
      this.#real((...given) => new Decorator(make(...given)), prepare);
    const same = (cell: unknown): never => cell as never;
    this.#exports = {
      ...real({ split, nest, belongsTo, hasOne, hasMany, manyToMany }),
      t: {
        ...real(t),
        // Which members it has says little about the columns that it can read.
        enum: new Builtin((given, name) =>
          given[0] instanceof Unknown ? t.unknown() : this.#real(t.enum).call(given, name),
        ),
        json: new Builtin(() => t.json()),
        custom: new Builtin(() => t.custom({ read: same, write: same })),
      },
      sql: new Builtin(([texts, ...values]) => new Fragment(texts as string[], values), {
        id: this.#real(sql.id, undefined, FRAGMENT),
        raw: this.#real(sql.raw, undefined, FRAGMENT),
        join: new Builtin(join),
        value: new Builtin((_, name) => new Unknown(name, PARAMETER)),
      }),
      fromRow: new Builtin(() => ANY_ROW),
      column: this.#real((...given) => new Decorator(given.length === 0 ? undefined : column(given[0]))),
      alias: decorator(alias),
      ignore: decorator(ignore),
      relation: decorator(relation),
      entity: decorator(entity, relevantOptions),
      entityClass: this.#real(entityClass, relevantOptions),
      defineEntity: this.#real(
        // A class applies its definition when it is built, which is before the call itself is reached.
        (target: Class, options: never) =>
          declarationFor(target).options ? target : defineEntity(target, options),
        relevantOptions,
      ),
      connect: new Builtin((_, name) => new Unknown(name, DATABASE)),
      Database: new Unknown("Database", { kind: "object", result: () => DATABASE }),
      Repository: new Unknown("Repository", { kind: "object", result: () => REPOSITORY }),
    };
  }

  /** An export of a package, or with "*" all of it. */
  exported(specifier: string, name: string): Value {
    if (specifier === "rowcast" && (name === "*" || name === "default")) return this.#exports;
    if (specifier === "rowcast" && Object.hasOwn(this.#exports, name)) return this.#exports[name];
    const what = name === "*" || name === "default" ? "it" : quoted(name);
    return new Unknown(
      name,
      SCHEMA_LIBRARIES.test(specifier) ? SCHEMA : FOREIGN,
      `${what} comes from "${specifier}", whose code is not read`,
    );
  }

  /** A modifier of a column type, such as `.nullable`. */
  modifier(type: ColumnType, name: string): Value {
    if (IRRELEVANT_MODIFIERS.has(name)) return new Builtin(() => type);
    if (name === "default")
      return new Builtin(([value]) => type.default(isPrimitive(value) ? (value ?? null) : () => null));
    const method = Object.getOwnPropertyDescriptor(ColumnType.prototype, name)?.value as
      | RealFunction
      | undefined;
    return method && name !== "constructor" ? this.#real(method.bind(type)) : undefined;
  }

  #real(run: RealFunction, prepare = (given: Value): Value => given, type?: StaticType): Builtin {
    return new Builtin((all, name) =>
      eachDeep(all.map(prepare), (given) => {
        if ((given as Value[]).includes(IMPOSSIBLE)) return IMPOSSIBLE;
        try {
          return run(...(this.definite(given) as never[]));
        } catch (error) {
          if (error instanceof Unresolved) return new Unknown(name, type, error.message);
          if (!(error instanceof RowcastError)) throw error;
          return new Unknown(name, type, `${quoted(name)} would throw: ${error.message.replace(/\.$/, "")}`);
        }
      }),
    );
  }

  /** A value as the real functions take it. Throws `Unresolved` if a part of it is unknown. */
  definite(value: Value): Value {
    if (value instanceof Unknown && value.type === SCHEMA) return ANY_ROW;
    if (value instanceof Unknown) throw new Unresolved(value.reason);
    if (value instanceof Choice) throw new Unresolved(`it depends on ${quoted(value.test.subject)}`);
    if (value instanceof Closure) return () => this.#resultOf(value);
    if (!Array.isArray(value) && !isPlainObject(value)) return value;
    const entries = Object.entries(value).map(([key, item]) => [key, this.definite(item)] as const);
    // The same object where nothing changed, since plans are cached by their target.
    if (entries.every(([key, item]) => item === (value as Record<string, Value>)[key])) return value;
    return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  }

  #resultOf(thunk: Closure): Value {
    try {
      return this.definite(this.#evaluator.call(thunk, [], "() => …"));
    } catch (error) {
      if (error instanceof Unresolved) this.lateFailure = error.message;
      throw error;
    }
  }
}
