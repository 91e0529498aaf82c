import { isPlainObject } from "../../base/objects.ts";
import { aListOf, aName, checkDefinition, checkOptions } from "../../base/options.ts";
import { show } from "../../base/show.ts";
import { ColumnType, type Shape } from "../../columns/column-type.ts";
import { isStandardSchema } from "../../columns/standard-schema.ts";
import { t } from "../../columns/t.ts";
import { isClass, modelOf, type PropertyModel } from "../../entity/model.ts";
import { noteNestedProperties } from "../../entity/nested-properties.ts";
import { prefixedName } from "../../entity/stored-columns.ts";
import { RowcastError } from "../../errors.ts";
import { type Mapped, RowTarget, SplitTarget, type Target } from "../target.ts";

type Children = { readonly [property: string]: Target | readonly [Target] };

type ChildValues<C> = {
  -readonly [K in keyof C]: C[K] extends readonly [infer Item]
    ? NonNullable<Mapped<Item>>[]
    : Mapped<C[K]> | null;
} & {};

/** Single children that the parent declares without null. An intersection would hide that they may be null. */
type NeverNull<Parent, C> = {
  [K in keyof C & keyof Parent]: C[K] extends readonly unknown[] ? never : null extends Parent[K] ? never : K;
}[keyof C & keyof Parent];

type Nested<Parent, C> = ([NeverNull<Parent, C>] extends [never]
  ? Parent
  : Omit<Parent, NeverNull<Parent, C>>) &
  ChildValues<C>;

/** The outermost target of a `nest`, or a child at any depth. */
export interface NestPart {
  /** Never a `nest` itself. */
  readonly target: Target;
  /** The properties that lead here from the outermost object. */
  readonly path: readonly PropertyModel[];
  /** What its columns' names start with, such as "albums.tracks.". For a single value, its holder's. */
  readonly prefix: string;
  readonly isList: boolean;
  readonly children: readonly NestPart[];
}

export class NestTarget<T = unknown> extends RowTarget<T> {
  readonly root: NestPart;
  /** Depth first, starting with the root. */
  readonly parts: readonly NestPart[];
  /** The first column of each part after the root; undefined if columns go by their prefixes. */
  readonly on: readonly string[] | undefined;

  constructor(root: NestPart, on: readonly string[] | undefined) {
    super();
    this.root = root;
    this.parts = depthFirst(root);
    this.on = on?.length === 1 ? Array(this.parts.length - 1).fill(on[0]) : on;
  }

  /** For each part, a target that names its columns as they stand in the row. */
  get flatTargets(): Target[] {
    return this.parts.map(({ target, path, prefix }, at) => {
      if (isSingleValue(target)) {
        const name = target.spec.named ?? path.at(-1)!.name;
        return target.named(this.on?.[at - 1] ?? prefixedName(prefix, name));
      }
      if (this.on !== undefined || prefix === "" || !hasProperties(target)) return target;
      return t.embedded((target instanceof ColumnType ? target.spec.target : target) as Shape, { prefix });
    });
  }
}

function depthFirst(part: NestPart): NestPart[] {
  return [part, ...part.children.flatMap(depthFirst)];
}

export function isSingleValue(target: Target): target is ColumnType {
  return target instanceof ColumnType && target.spec.codec.name !== "embedded";
}

function hasProperties(target: Target): boolean {
  if (target instanceof ColumnType) return !isSingleValue(target);
  return isClass(target) || (isPlainObject(target) && !isStandardSchema(target));
}

function ownPrefix(target: Target): string | undefined {
  return target instanceof ColumnType ? target.spec.prefix : undefined;
}

function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_DEFINITION", message);
}

/** The same part, as seen from an object further out. */
function placedUnder(part: NestPart, property: PropertyModel, prefix: string): NestPart {
  return {
    ...part,
    path: [property, ...part.path],
    prefix: part.prefix === "" ? prefix : prefixedName(prefix, part.prefix),
    children: part.children.map((child) => placedUnder(child, property, prefix)),
  };
}

function childPart(name: string, given: Children[string], holderPrefix: string): NestPart {
  const isList = Array.isArray(given);
  if (isList && given.length !== 1)
    throw invalid(
      `The list ${show(name)} of nest() must hold one target, as in [Track], got ${given.length}.`,
    );
  const target = (isList ? given[0] : given) as Target;
  if (target instanceof SplitTarget)
    throw invalid(`The child ${show(name)} of nest() cannot be a split(). Make each of its parts a child.`);
  if (target instanceof NestTarget && target.on !== undefined)
    throw invalid(
      `The nest() for ${show(name)} has "on". Give it once, on the outermost nest(), for all parts.`,
    );
  const inner =
    target instanceof NestTarget
      ? target.root
      : { target, path: [], prefix: ownPrefix(target) ?? "", children: [] };
  const hasOwnName = isSingleValue(inner.target) || ownPrefix(inner.target) !== undefined;
  const prefix = hasOwnName ? holderPrefix : prefixedName(holderPrefix, `${name}.`);
  // The type says only that the child may be absent: the part's own target reads it.
  const [property] = modelOf({ [name]: t.json().nullable() }).properties;
  return placedUnder({ ...inner, isList }, property!, prefix);
}

/**
 * Folds joined rows into objects. A child is a target (one object, or null) or `[target]` (a list). It reads
 * the columns with its property's prefix; with `on`, the row is cut by position, depth first, as `split` does.
 *
 * @example nest(Artist, { albums: [nest(Album, { tracks: [Track] })] }, { on: ["AlbumId", "TrackId"] })
 */
export function nest<Parent extends Target, const C extends Children>(
  target: Parent,
  children: C,
  options?: { readonly on?: string | readonly string[] },
): RowTarget<Nested<NonNullable<Mapped<Parent>>, C>> {
  checkDefinition("The first argument of nest()", target, {
    expected: "a class or a shape",
    accepts: () => hasProperties(target),
  });
  checkDefinition("The second argument of nest()", children, {
    expected: "an object with one or more children, such as { albums: [Album] }",
    accepts: () => isPlainObject(children) && Object.keys(children).length > 0,
  });
  const on = options?.on === undefined ? undefined : [options.on].flat();
  checkOptions("nest()", on ? { ...options, on } : options, { on: aListOf(aName) });
  const prefix = ownPrefix(target) ?? "";
  const parts = Object.entries(children).map(([name, child]) => childPart(name, child, prefix));
  const cuts = parts.flatMap(depthFirst).map(({ path }) => path.map(({ name }) => name).join("."));
  if (on !== undefined && on.length !== 1 && on.length !== cuts.length)
    throw invalid(`nest() needs a name in "on" for each of ${cuts.join(", ")}, got ${on.length}.`);
  const parent = target instanceof ColumnType ? target.spec.target : target;
  if (isClass(parent)) noteNestedProperties(parent, Object.keys(children));
  return new NestTarget({ target, path: [], prefix, isList: true, children: parts }, on);
}
