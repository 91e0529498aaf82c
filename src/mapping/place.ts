import type { PropertyModel } from "../entity/model.ts";
import { joinPath, type Site } from "../table/issues.ts";
import { type ColumnRange, matchColumn, type Prefixes } from "./matching.ts";

/** Where in the target, and in the row, an object or one of its properties is being planned. */
export interface Place {
  readonly range: ColumnRange;
  readonly prefixes: Prefixes;
  readonly owner: string;
  readonly path: readonly PropertyModel[];
  /** This value, or an object around it, is `.hidden()`. */
  readonly hidden: boolean;
  readonly ignoresMissing: boolean;
  /** The cells are members of parsed JSON. */
  readonly nested: boolean;
  /** `.at()` is passed over, because the columns are a table's or an object's and not a row set's. */
  readonly byName: boolean;
  /** This is in a child of `nest`, or in a target that is null when its columns are. */
  readonly inOptionalPart: boolean;
  /** The properties of this object that `nest` fills. */
  readonly children: readonly string[] | undefined;
  /** Shared by all the places of one target. */
  readonly planned: { embeddedObjects: number };
}

/** The place of one of an object's properties. */
export function placeOf(property: PropertyModel, holder: Place): Place {
  return {
    ...holder,
    children: undefined,
    path: [...holder.path, property],
    hidden: holder.hidden || property.type.spec.hidden,
  };
}

export function siteAt({ owner, path, hidden }: Place, column = ""): Site {
  return { column, owner, property: path.map(({ name }) => name).join("."), hidden };
}

/** The name of a place in messages, such as "Track.album.title". */
export function labelOf(place: Place): string {
  return joinPath(place.owner, siteAt(place).property);
}

/** The position of the column that a property reads, if there is one. `place` is the property's own. */
export function findPosition({ column, type }: PropertyModel, place: Place): number | undefined {
  const { range, prefixes, byName } = place;
  const { position } = type.spec;
  if (position === undefined || byName) return matchColumn(range, prefixes, column, type, labelOf(place));
  return range.start + position < range.end ? range.start + position : undefined;
}
