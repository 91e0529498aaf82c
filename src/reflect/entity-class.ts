// Here, and not in entity/, since its instances need `toPlain`.
import { checkDefinition, checkOptions } from "../base/options.ts";
import type { Class, Shape } from "../columns/column-type.ts";
import { type EntityOptions, registerGeneratedBase } from "../entity/declarations.ts";
import { aClass, DEFINITION_OPTIONS, type Definition, declareMembers } from "../entity/define-entity.ts";
import type { EntityColumns, TraitsOf } from "../entity/entity-columns.ts";
import { RowcastError } from "../errors.ts";
import { GeneratedCode, identityOf } from "../mapping/generated-code.ts";
import { toPlain } from "./plain.ts";

// These types are not exported, so a user's declaration file spells them out instead of importing a private path.

type IsOptional<Column> = Column extends { readonly "~types": { readonly optional: true } } ? true : false;
type ValueOf<Member> = Member extends { readonly "~types": { readonly value: infer Value } } ? Value : never;
type Loadable<Value> = Value extends readonly unknown[] ? Value : Value | null;

type Fields<Columns> = {
  -readonly [K in keyof Columns as IsOptional<Columns[K]> extends true ? never : K]: ValueOf<Columns[K]>;
} & {
  -readonly [K in keyof Columns as IsOptional<Columns[K]> extends true ? K : never]?: ValueOf<Columns[K]>;
};

type Instance<Columns, Relations, Discriminator> = Fields<Columns> & {
  -readonly [K in keyof Relations]?: Loadable<ValueOf<Relations[K]>>;
} & EntityColumns<{
    [K in keyof Columns]: TraitsOf<Columns[K]> | (K extends Discriminator ? "omittable" : never);
  }>;

interface ClassDefinition<Columns, Relations, Discriminator> extends Omit<EntityOptions, "construct"> {
  readonly columns: Columns;
  readonly relations?: Relations;
  readonly discriminator?: Discriminator & string;
  /** Builds the instance. Write `(values): object => …`, since the class cannot be inferred from itself. */
  readonly construct?: (values: Fields<Columns>) => object;
}

/**
 * A base class whose properties are these columns, so that each type is stated once and the compiler knows what an
 * insert needs. `JSON.stringify` of an instance gives `toPlain`.
 *
 * @example
 * class Film extends entityClass({ table: "film", columns: { id: t.int().key().generated(), title: t.text() } }) {}
 */
export function entityClass<
  Columns extends Shape,
  Relations extends object = object,
  Discriminator extends string = never,
>(
  definition: ClassDefinition<Columns, Relations, Discriminator>,
): new () => Instance<Columns, Relations, Discriminator>;
/** The same, on top of another class and its columns. */
export function entityClass<
  Base extends Class,
  Columns extends Shape,
  Relations extends object = object,
  Discriminator extends string = never,
>(
  base: Base,
  definition: Omit<ClassDefinition<Columns, Relations, Discriminator>, "variant">,
): (new (
  ...args: ConstructorParameters<Base>
) => InstanceType<Base> & Instance<Columns, Relations, Discriminator>) &
  Omit<Base, "prototype">;
export function entityClass(...given: unknown[]): Class {
  const [base, definition] = (given.length > 1 ? given : [undefined, given[0]]) as [Class?, Definition?];
  if (given.length > 1) checkDefinition("The base of entityClass()", base, aClass);
  checkOptions("entityClass()", definition, DEFINITION_OPTIONS);
  if (definition?.columns === undefined || (!base && Object.keys(definition.columns).length === 0))
    throw invalid('needs "columns", as in { columns: { id: t.int().key() } }.');
  if (Object.hasOwn({ ...definition.columns, ...definition.relations }, "toJSON"))
    throw invalid('cannot have a property "toJSON". Call it something else, with .named("toJSON").');
  if (base && definition.variant !== undefined) {
    throw invalid(
      'cannot see the class that extends it, so rows could not become that class. Give "variant" to the class itself, with @entity({ variant }) or defineEntity(Class, { variant }).',
    );
  }
  const generated = classWithRoomFor(Object.keys(definition.columns).length, base);
  if (!("toJSON" in generated.prototype))
    Object.defineProperty(generated.prototype, "toJSON", {
      value: toJSON,
      writable: true,
      configurable: true,
    });
  registerGeneratedBase(
    generated,
    declareMembers(generated, definition.table ?? "entityClass()", definition),
  );
  return generated;
}

/**
 * An empty class. V8 sizes instances by the assignments that it sees in their constructor, even those that never
 * run. Without them, reading 60 columns takes twice as long as into a class with fields. Real assignments would
 * call a subclass's setters, and leave an absent `.optional()` column as an own property.
 */
function classWithRoomFor(properties: number, base: Class | undefined): Class {
  const code = new GeneratedCode();
  const room = `if (false) { ${"this.room = 0; ".repeat(properties)}}`;
  const source = base
    ? `class extends ${code.constant(base)} { constructor(...given) { super(...given); ${room} } }`
    : `class { constructor() { ${room} } }`;
  // Each class gets code of its own, which the engine then tunes to that class's instances.
  return (
    code.build<Class>(source, String(identityOf(code))) ??
    (base ? class extends (base as new () => object) {} : class {})
  );
}

function toJSON(this: object): unknown {
  return toPlain(this);
}

function invalid(problem: string): RowcastError {
  return new RowcastError("INVALID_DEFINITION", `entityClass() ${problem}`);
}
