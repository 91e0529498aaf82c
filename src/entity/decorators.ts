import { isRecord } from "../base/objects.ts";
import { aListOf, aName, checkDefinition, checkOptions } from "../base/options.ts";
import { aColumnType, type Class, type ColumnType } from "../columns/column-type.ts";
import { RowcastError } from "../errors.ts";
import {
  type Access,
  ENTITY_OPTIONS,
  type EntityOptions,
  type InstanceOf,
  type MemberDeclaration,
  memberFor,
  registerEntity,
} from "./declarations.ts";
import { aClass, aRelation } from "./define-entity.ts";
import { typeFromMetadata } from "./inference.ts";
import type { Relation } from "./relations.ts";

type Mismatch<Value, Property> = { "the column's values do not fit the property's type": [Value, Property] };
type Fits<Value, Property> = [Value] extends [Property] ? unknown : Mismatch<Value, Property>;
type MemberContext<This, Property> =
  | ClassFieldDecoratorContext<This, Property>
  | ClassAccessorDecoratorContext<This, Property>
  | ClassSetterDecoratorContext<This, Property>
  | ClassGetterDecoratorContext<This, Property>;

/** Decorates a property that can hold a `Value`, as a standard decorator or under `experimentalDecorators`. */
export interface MemberDecorator<Value = never> {
  <This, Property>(target: unknown, context: MemberContext<This, Property> & Fits<Value, Property>): void;
  <Owner extends object, Name extends string>(
    prototype: Owner,
    // A private property is not in `keyof`, so it cannot be checked.
    name: Name & (Name extends keyof Owner ? Fits<Value, Owner[Name]> : unknown),
    descriptor?: PropertyDescriptor,
  ): void;
}

/** `prototype` is known only to legacy decorators. */
type Declare = (member: MemberDeclaration, name: string, prototype: object | undefined) => void;

function memberDecorator<Value>(decorator: string, declare: Declare): MemberDecorator<Value> {
  function misplaced(name: unknown, reason: string): RowcastError {
    return new RowcastError(
      "INVALID_DEFINITION",
      `@${decorator} cannot decorate ${String(name)}: ${reason}.`,
    );
  }

  function legacy(prototype: object, name: string | symbol, descriptor?: PropertyDescriptor): void {
    if (!isRecord(prototype) || typeof name !== "string" || typeof descriptor?.value === "function") {
      throw misplaced(name, "it is not a named instance property");
    }
    declare(memberFor(prototype.constructor, name), name, prototype);
  }

  function standard(context: DecoratorContext): void {
    if (
      context.kind === "class" ||
      context.kind === "method" ||
      context.static ||
      typeof context.name !== "string"
    ) {
      throw misplaced(context.name, "it is not a named instance property");
    }
    if (!context.metadata)
      throw misplaced(context.name, "the compiler gave no decorator metadata; use TypeScript 5.2 or later");
    const member = memberFor(context.metadata, context.name);
    if (context.private) {
      const { get, set } = context.access as Partial<Access>;
      if (!get || !set)
        throw misplaced(context.name, "a private getter or setter cannot be both read and written");
      member.access = { get, set };
    }
    declare(member, context.name, undefined);
  }

  return (target: unknown, context: unknown, descriptor?: PropertyDescriptor): void => {
    if (typeof context === "object" && context !== null) standard(context as DecoratorContext);
    else legacy(target as object, context as string, descriptor);
  };
}

function checkUndeclared({ type, relation }: MemberDeclaration, name: string): void {
  if (type === undefined && relation === undefined) return;
  throw new RowcastError("INVALID_DEFINITION", `${name} has more than one @column or @relation. Keep one.`);
}

/**
 * Makes a property a column. With no type, it takes the one that `emitDecoratorMetadata` recorded.
 *
 * @example `@column(t.text().nullable()) composer!: string | null;`
 */
export function column<Value = never>(type?: ColumnType<Value>): MemberDecorator<Value>;
export function column(...given: unknown[]): MemberDecorator {
  if (given.length > 1)
    throw new RowcastError("INVALID_DEFINITION", "@column needs parentheses, as in @column(t.text()).");
  if (given.length === 1) checkDefinition("The argument of @column()", given[0], aColumnType);
  return memberDecorator("column", (member, name, prototype) => {
    checkUndeclared(member, name);
    member.type = (given[0] as ColumnType | undefined) ?? (prototype && typeFromMetadata(prototype, name));
    if (member.type) return;
    throw new RowcastError(
      "INVALID_DEFINITION",
      `@column() cannot tell the type of ${prototype ? `${prototype.constructor.name}.` : ""}${name}. Name it, as in @column(t.text().nullable()). Only string, number, boolean, bigint, Date and Uint8Array are inferred, and only with emitDecoratorMetadata and reflect-metadata.`,
    );
  });
}

/** Adds names that a property's column may have. */
export function alias(...names: string[]): MemberDecorator {
  checkDefinition("The arguments of @alias()", names, aListOf(aName));
  return memberDecorator("alias", (member) => {
    member.aliases = [...names, ...(member.aliases ?? [])];
  });
}

/** Leaves a property out: a plain class's field, or an inherited column. */
export function ignore(): MemberDecorator;
export function ignore(...given: unknown[]): MemberDecorator {
  if (given.length > 0)
    throw new RowcastError("INVALID_DEFINITION", "@ignore needs parentheses, as in @ignore().");
  return memberDecorator("ignore", (member) => {
    member.ignored = true;
  });
}

/**
 * Makes a property a relation, which `include` loads.
 *
 * @example `@relation(hasMany(() => Track, "albumId")) tracks?: Track[];`
 */
export function relation<Value>(link: Relation<Value>): MemberDecorator<Value> {
  checkDefinition("The argument of @relation()", link, aRelation);
  return memberDecorator("relation", (member, name) => {
    if (member.access)
      throw new RowcastError("INVALID_DEFINITION", `The relation ${name} cannot be private.`);
    checkUndeclared(member, name);
    member.relation = link;
  });
}

/**
 * Declares an entity and its options.
 *
 * @example `@entity({ table: "Track" }) class Track { … }`
 */
export function entity<C extends Class = Class>(
  options: EntityOptions<InstanceOf<C>> = {},
): (target: C, context?: unknown) => void {
  if (typeof options === "function")
    throw new RowcastError("INVALID_DEFINITION", "@entity needs parentheses, as in @entity().");
  checkOptions("@entity", options, ENTITY_OPTIONS);
  return (target) => {
    checkDefinition("What @entity decorates", target, aClass);
    registerEntity(target, options as EntityOptions<never>);
  };
}
