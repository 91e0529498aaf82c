import { isRecord } from "../base/objects.ts";
import { Refusal } from "../columns/codec.ts";
import { parseJson } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";
import { type EntityModel, modelOf, type PropertyModel, type RelationModel } from "../entity/model.ts";
import { planCell } from "./cell-planner.ts";
import type { Findings } from "./findings.ts";
import { matchColumn } from "./matching.ts";
import { labelOf, type Place, placeOf } from "./place.ts";
import type { FieldStep } from "./steps.ts";

const properties = new WeakMap<RelationModel, PropertyModel>();

/** A relation as if it were a JSON column. Its class is looked up only when a cell is read. */
function propertyOf(relation: RelationModel): PropertyModel {
  let property = properties.get(relation);
  if (property === undefined) {
    const one = t.embedded(relation.target).nullable();
    const type = isToMany(relation) ? t.list(one).nullable() : one;
    property = modelOf({ [relation.name]: type.optional() }).properties[0]!;
    properties.set(relation, property);
  }
  return property;
}

function isToMany({ kind }: RelationModel): boolean {
  return kind === "hasMany" || kind === "manyToMany";
}

/** Queries also give a relation's name to a count or the joined names of its objects, or to the name or key of its one object. */
function isAggregate(cell: unknown, isList: boolean): boolean {
  if (typeof cell !== "string") return typeof cell === "object" && (isList || !(cell instanceof Uint8Array));
  return isList ? /^\s*(?:[[{]|null\s*$)/.test(cell) : /^\s*(?:\{|\[\s*[{\]]|null\s*$)/.test(cell);
}

/** An aggregate over a left join has an object of NULLs where nothing matched. */
function nullIfEmpty(member: unknown): unknown {
  const values = isRecord(member) ? Object.values(member) : [];
  return values.length > 0 && values.every((value) => value === null) ? null : member;
}

function aggregateReader(
  { type: { converter } }: PropertyModel,
  isList: boolean,
): (cell: unknown) => unknown {
  return (cell) => {
    if (!isAggregate(cell, isList)) return undefined;
    const parsed = typeof cell === "string" ? parseJson(cell) : cell;
    // PostgreSQL's array of JSON is no JSON itself. For any other text, this gives the type's own refusal.
    const value =
      parsed instanceof Refusal
        ? converter.readPresent(cell)
        : converter.readNested(Array.isArray(parsed) ? parsed.map(nullIfEmpty) : nullIfEmpty(parsed));
    if (!isList || value instanceof Refusal) return value;
    return ((value ?? []) as unknown[]).filter((item) => item !== null);
  };
}

/** The relations that have a column of their name, which none of the model's properties reads. */
export function planRelations(model: EntityModel, holder: Place, findings: Findings): FieldStep[] {
  // A repository loads relations with `include`, whatever columns its table has.
  if (holder.byName && !holder.nested) return [];
  return [...model.relations.values()].flatMap((relation) => {
    if (holder.children?.includes(relation.name)) return [];
    const property = propertyOf(relation);
    const place = placeOf(property, holder);
    const position = matchColumn(place.range, place.prefixes, property.name, property.type, labelOf(place));
    const isTaken = findings.uses.some(
      (use) => use.position === position && use.path.at(-1)?.name !== relation.name,
    );
    if (position === undefined || isTaken) return [];
    const isList = isToMany(relation);
    // The aggregate may hold further relations, of any class.
    findings.runsUserCode = true;
    const { site } = planCell(position, property.type, place, findings);
    const readEmpty = (cell: null | undefined): unknown => (cell === null && isList ? [] : cell);
    const source = { position, site, readEmpty, readPresent: aggregateReader(property, isList) };
    return { property, site, source, maySkip: true };
  });
}

/** The model, with a `construct` that cannot lose these relations by not knowing of them. */
export function keepingRelations(model: EntityModel, relations: readonly FieldStep[]): EntityModel {
  const { construct } = model;
  if (construct === undefined || relations.length === 0) return model;
  return {
    ...model,
    construct(values) {
      const object = construct(values);
      if (!isRecord(object)) return object;
      for (const { property } of relations) {
        const value = property.get(values);
        const isKept = Object.isFrozen(object) && property.get(object) !== undefined;
        if (value !== undefined && !isKept) property.set(object, value);
      }
      return object;
    },
  };
}
