import { suggestion } from "../base/names.ts";
import { isPlainObject, memberOf, setOwn } from "../base/objects.ts";
import { aFunction } from "../base/options.ts";
import { kindOf, show } from "../base/show.ts";
import { aThunk, type Class, ColumnType, type Shape } from "../columns/column-type.ts";
import type { StandardSchema } from "../columns/standard-schema.ts";
import { messageOf, RowcastError } from "../errors.ts";
import {
  type Access,
  declarationsOf,
  type EntityOptions,
  type IndexOptions,
  lineageOf,
  type MemberDeclaration,
  optionsOf,
  registerOnFirstUse,
} from "./declarations.ts";
import { accessorPairsOf, initialValues, typeFromValue } from "./inference.ts";
import type { RelationSpec } from "./relations.ts";

/** A property that is a column, or an embedded group of columns. */
export interface PropertyModel extends Access {
  readonly name: string;
  /** The column's own name: `.named()`, else the property's. */
  readonly column: string;
  /** With the names of `@alias` added. */
  readonly type: ColumnType;
  /** Undefined in a shape. */
  readonly declaredBy: Class | undefined;
  /** Typed by its initial value, which it keeps when the column is absent or NULL. */
  readonly inferred: boolean;
  /** A `#private` member: only `get` and `set` reach it. */
  readonly isPrivate: boolean;
}

export interface RelationModel extends RelationSpec {
  readonly name: string;
  readonly declaredBy: Class;
}

/** All that is known of a class or a shape, with inheritance resolved. */
export interface EntityModel {
  /** Undefined for a shape. */
  readonly class: Class | undefined;
  /** "" for a shape. */
  readonly name: string;
  readonly table: string;
  /** In declared order, a base's first. */
  readonly properties: readonly PropertyModel[];
  readonly propertiesByName: ReadonlyMap<string, PropertyModel>;
  readonly relations: ReadonlyMap<string, RelationModel>;
  readonly discriminator: PropertyModel | undefined;
  readonly variant: string | number | undefined;
  readonly construct: ((values: Record<string, unknown>) => unknown) | undefined;
  /** Its own and its bases'. */
  readonly validators: readonly StandardSchema[];
  /** Its own and its bases'. Undefined if none of them declares the option. */
  readonly indexes?: readonly IndexOptions[] | undefined;
  readonly checks?: Readonly<Record<string, string>> | undefined;
  readonly renamedFrom?: string | undefined;
}

const models = new WeakMap<object, EntityModel>();

export function isClass(value: unknown): value is Class {
  return aFunction.accepts(value) && !aThunk.accepts(value);
}

/** The cached model of a class or a shape. */
export function modelOf(target: Class | Shape): EntityModel {
  let model = models.get(target);
  if (model === undefined) {
    model = isClass(target) ? classModel(target) : shapeModel(target);
    models.set(target, model);
  }
  return model;
}

/** Whether the model has been built, after which a new declaration would go unnoticed. */
export function hasModel(entity: Class): boolean {
  return models.has(entity);
}

/** The model behind a `t.embedded` type; undefined for any other type. */
export function embeddedModel(type: ColumnType): EntityModel | undefined {
  return type.spec.codec.name === "embedded" ? modelOfDeferred(type.spec.target) : undefined;
}

/** The model of a class, a shape, or `() => Class`. */
export function modelOfDeferred(target: unknown): EntityModel {
  if (!aThunk.accepts(target)) return modelOf(target as Class | Shape);
  const thunk = target as () => Class | Shape;
  // Called once, so that a shape written inside the function keeps one model.
  let model = models.get(thunk);
  if (model === undefined) {
    model = modelOf(resultOf(thunk));
    models.set(thunk, model);
  }
  return model;
}

function resultOf(thunk: () => Class | Shape): Class | Shape {
  try {
    return thunk();
  } catch (cause) {
    const message = `A function that should give a class failed: ${messageOf(cause)}. Is the class used before it is defined?`;
    throw new RowcastError("INVALID_DEFINITION", message, { cause });
  }
}

/** The error for a name that a model lacks. */
export function unknownProperty(model: EntityModel, name: string, names?: Iterable<string>): RowcastError {
  const near = suggestion(name, names ?? model.propertiesByName.keys());
  return new RowcastError(
    "UNKNOWN_PROPERTY",
    `${model.name || "The shape"} has no property ${show(name)}.${near}`,
  );
}

function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_DEFINITION", message);
}

function propertyModel(
  name: string,
  type: ColumnType,
  declaredBy?: Class,
  access?: Access,
  inferred = false,
): PropertyModel {
  return {
    name,
    column: type.spec.named ?? (access ? name.slice(1) : name),
    type,
    declaredBy,
    inferred,
    isPrivate: access !== undefined,
    ...(access ?? accessByName(name)),
  };
}

function accessByName(name: string): Access {
  type Members = Record<string, unknown>;
  if (name in Object.prototype) {
    return {
      get: (object) => memberOf(object, name),
      set: (object, value) => setOwn(object as Members, name, value),
    };
  }
  return {
    get: (object) => (object as Members)[name],
    set(object, value) {
      (object as Members)[name] = value;
    },
  };
}

function shapeModel(shape: Shape): EntityModel {
  if (!isPlainObject(shape) || Object.keys(shape).length === 0) {
    const got = isPlainObject(shape) ? "an empty object" : kindOf(shape);
    throw invalid(`Expected a class, or a shape such as { id: t.int() }, got ${got}.`);
  }
  const properties = Object.entries(shape).map(([name, type]) => {
    if (type instanceof ColumnType) return propertyModel(name, type);
    const cure = isPlainObject(type) ? " Wrap a nested shape in t.embedded()." : "";
    throw invalid(
      `The shape's ${show(name)} must be a column type, such as t.text(), got ${kindOf(type)}.${cure}`,
    );
  });
  return {
    class: undefined,
    name: "",
    table: "",
    properties,
    propertiesByName: new Map(properties.map((property) => [property.name, property])),
    relations: new Map(),
    discriminator: undefined,
    variant: undefined,
    construct: undefined,
    validators: [],
  };
}

type Member = MemberDeclaration & { declaredBy: Class };

/** A subclass's column, relation or `@ignore` replaces the base's; its `@alias` alone adds to it. */
function membersOf(lineage: readonly Class[]): Map<string, Member> {
  const members = new Map<string, Member>();
  for (const declaredBy of lineage) {
    for (const [name, own] of declarationsOf(declaredBy).flatMap((declaration) => [...declaration.members])) {
      const inherited = own.type || own.relation || own.ignored ? undefined : members.get(name);
      const aliases = [...(inherited?.aliases ?? []), ...(own.aliases ?? [])];
      members.set(name, { declaredBy, ...inherited, ...own, aliases });
    }
  }
  return members;
}

function propertiesOf(entity: Class, members: ReadonlyMap<string, Member>): PropertyModel[] {
  const declared = [...members.values()];
  const isPlain = !declared.some((member) => member.type);
  const needsInstance =
    isPlain || declared.some((member) => !member.type && !member.relation && !member.ignored);
  const initial = needsInstance ? initialValues(entity) : new Map<string, unknown>();
  const names = new Set(isPlain ? [...initial.keys(), ...members.keys()] : members.keys());
  return [...names].flatMap((name) => {
    const member = members.get(name);
    if (member?.ignored || member?.relation) return [];
    const type = member?.type ?? typeFromValue(initial.get(name));
    if (type === undefined) return [];
    const aliased = member?.aliases?.length ? type.alias(...member.aliases) : type;
    const declaredBy = member?.type ? member.declaredBy : firstToHave(entity, name);
    return [propertyModel(name, aliased, declaredBy, member?.access, !member?.type)];
  });
}

/** The most basic class that has an inferred property. */
function firstToHave(entity: Class, name: string): Class {
  const base = lineageOf(entity).at(-2);
  if (base === undefined || accessorPairsOf(entity.prototype).includes(name)) return entity;
  try {
    return modelOf(base).propertiesByName.get(name)?.declaredBy ?? entity;
  } catch {
    // A base that cannot be built alone declares nothing that we can see.
    return entity;
  }
}

function classModel(entity: Class): EntityModel {
  const name = entity.name || "(anonymous class)";
  const lineage = lineageOf(entity);
  lineage.forEach(registerOnFirstUse);
  const options = lineage.map((level): EntityOptions<never> => optionsOf(level) ?? {});
  const own = options.at(-1)!;
  const members = membersOf(lineage);
  const properties = propertiesOf(entity, members);
  const propertiesByName = new Map(properties.map((property) => [property.name, property]));

  const rootAt = options.findIndex((level) => level.discriminator !== undefined);
  if (new Set(options.flatMap((level) => level.discriminator ?? [])).size > 1)
    throw invalid(`${name} and its bases name several discriminators. Keep the one on the base class.`);
  const discriminatorName = options[rootAt]?.discriminator;
  const discriminator = discriminatorName === undefined ? undefined : propertiesByName.get(discriminatorName);
  if (discriminatorName !== undefined && discriminator === undefined) {
    const near = suggestion(discriminatorName, propertiesByName.keys());
    throw invalid(
      `The discriminator of ${name}, ${show(discriminatorName)}, is not one of its columns.${near}`,
    );
  }
  if (own.variant !== undefined && discriminator === undefined) {
    throw invalid(
      `${name} has a variant, but no base class has a discriminator. Add { discriminator: "kind" } to the base.`,
    );
  }
  if (properties.filter(({ type }) => type.spec.version).length > 1)
    throw invalid(`${name} has more than one .version() column.`);
  const roles = properties.flatMap(({ type }) => type.spec.role ?? []);
  const repeated = roles.find((role, at) => roles.indexOf(role) < at);
  if (repeated !== undefined) throw invalid(`${name} has more than one .${repeated}() column.`);

  const relations = new Map<string, RelationModel>();
  for (const [property, { relation, declaredBy, ignored }] of members) {
    if (relation && !ignored) relations.set(property, { ...relation.spec, name: property, declaredBy });
  }
  return {
    class: entity,
    name,
    table: options.findLast((level) => level.table !== undefined)?.table ?? (lineage[rootAt] ?? entity).name,
    properties,
    propertiesByName,
    relations,
    discriminator,
    variant: own.variant,
    // Not inherited: a base's function would build the base.
    construct: own.construct as EntityModel["construct"],
    validators: options.flatMap((level) => level.validate ?? []),
    indexes: options.some((level) => level.indexes)
      ? options.flatMap((level) => level.indexes ?? [])
      : undefined,
    checks: options.some((level) => level.checks)
      ? Object.fromEntries(options.flatMap((level) => Object.entries(level.checks ?? {})))
      : undefined,
    renamedFrom: options.findLast((level) => (level.renamedFrom ?? level.table) !== undefined)?.renamedFrom,
  };
}
