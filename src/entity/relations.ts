import { aListOf, aName, checkDefinition, checkOptions, either } from "../base/options.ts";
import { aThunk, type Class, type Deferred } from "../columns/column-type.ts";

/** A name, or one name for each part of a composite key, in the key's order. */
type Names = string | readonly string[];

/** How two entities are linked. */
export interface RelationSpec {
  readonly kind: "belongsTo" | "hasOne" | "hasMany" | "manyToMany";
  readonly target: () => Class;
  /** The properties that hold the other side's key: this entity's for `belongsTo`, else the target's. */
  readonly foreignKey: readonly string[];
  /** The properties that the foreign key points at, where they are not the key. */
  readonly references: readonly string[] | undefined;
  readonly link:
    | { readonly through: string; readonly from: readonly string[]; readonly to: readonly string[] }
    | undefined;
}

/** A link to another entity, for `@relation` or `defineEntity`. `T` is what `include` loads. */
export class Relation<T = unknown> {
  /** For the compiler only: there is no such member at run time. */
  declare readonly "~types": { readonly value: T };
  /** @internal */
  readonly spec: RelationSpec;

  /** @internal */
  constructor(spec: RelationSpec) {
    this.spec = spec;
  }
}

type Target<Thunk> = Thunk extends () => Class<infer T> ? T : never;

/**
 * A `Relation` whose target the compiler works out only when it is needed, so that two classes made by `entityClass`
 * can name each other in their options. The functions below have a second signature, for a stated `T`.
 */
type RelationTo<Thunk, Count extends "one" | "many"> = {
  readonly "~types": { readonly value: Count extends "many" ? Target<Thunk>[] : Target<Thunk> };
  /** @internal */
  readonly spec: RelationSpec;
};

const someNames = either(aName, aListOf(aName));

function namesOf(what: string, names: Names): string[] {
  checkDefinition(what, Array.isArray(names) && names.length === 0 ? undefined : names, someNames);
  return [names].flat();
}

function byForeignKey<T>(
  kind: RelationSpec["kind"],
  target: () => unknown,
  foreignKey: Names,
  options: { references?: Names } | undefined,
): Relation<T> {
  checkDefinition(`The target of ${kind}(), as in () => Artist,`, target, aThunk);
  checkOptions(`${kind}()`, options, { references: someNames });
  return new Relation({
    kind,
    target: target as () => Class,
    foreignKey: namesOf(`The foreign key of ${kind}()`, foreignKey),
    references: options?.references === undefined ? undefined : [options.references].flat(),
    link: undefined,
  });
}

/**
 * This entity's `foreignKey` property holds the target's key, or the target's `references` property.
 *
 * @example belongsTo(() => Artist, "artistId")
 */
export function belongsTo<Thunk extends Deferred>(
  target: Thunk,
  foreignKey: Names,
  options?: { references?: Names },
): RelationTo<Thunk, "one">;
export function belongsTo<T>(
  target: () => Class<T>,
  foreignKey: Names,
  options?: { references?: Names },
): Relation<T>;
export function belongsTo<T>(
  target: () => Class<T>,
  foreignKey: Names,
  options?: { references?: Names },
): Relation<T> {
  return byForeignKey("belongsTo", target, foreignKey, options);
}

/** At most one target holds this entity's key in its `foreignKey` property. */
export function hasOne<Thunk extends Deferred>(
  target: Thunk,
  foreignKey: Names,
  options?: { references?: Names },
): RelationTo<Thunk, "one">;
export function hasOne<T>(
  target: () => Class<T>,
  foreignKey: Names,
  options?: { references?: Names },
): Relation<T>;
export function hasOne<T>(
  target: () => Class<T>,
  foreignKey: Names,
  options?: { references?: Names },
): Relation<T> {
  return byForeignKey("hasOne", target, foreignKey, options);
}

/**
 * Any number of targets hold this entity's key in their `foreignKey` property.
 *
 * @example hasMany(() => Track, "albumId")
 */
export function hasMany<Thunk extends Deferred>(
  target: Thunk,
  foreignKey: Names,
  options?: { references?: Names },
): RelationTo<Thunk, "many">;
export function hasMany<T>(
  target: () => Class<T>,
  foreignKey: Names,
  options?: { references?: Names },
): Relation<T[]>;
export function hasMany<T>(
  target: () => Class<T>,
  foreignKey: Names,
  options?: { references?: Names },
): Relation<T[]> {
  return byForeignKey("hasMany", target, foreignKey, options);
}

/**
 * The table `through` pairs this entity's key, in its column `from`, with the target's, in its column `to`.
 *
 * @example manyToMany(() => Track, { through: "PlaylistTrack", from: "PlaylistId", to: "TrackId" })
 */
export function manyToMany<Thunk extends Deferred>(
  target: Thunk,
  link: { through: string; from: Names; to: Names },
): RelationTo<Thunk, "many">;
export function manyToMany<T>(
  target: () => Class<T>,
  link: { through: string; from: Names; to: Names },
): Relation<T[]>;
export function manyToMany<T>(
  target: () => Class<T>,
  link: { through: string; from: Names; to: Names },
): Relation<T[]> {
  checkDefinition("The target of manyToMany(), as in () => Track,", target, aThunk);
  checkOptions("manyToMany()", link, { through: aName, from: someNames, to: someNames });
  checkDefinition('The "through" of manyToMany()', link?.through, aName);
  return new Relation({
    kind: "manyToMany",
    target: target as () => Class,
    foreignKey: [],
    references: undefined,
    link: {
      through: link.through,
      from: namesOf('The "from" of manyToMany()', link.from),
      to: namesOf('The "to" of manyToMany()', link.to),
    },
  });
}
