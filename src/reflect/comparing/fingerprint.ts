import { createHash } from "node:crypto";
import type { Class, ColumnType } from "../../columns/column-type.ts";
import { declarationsOf, lineageOf } from "../../entity/declarations.ts";
import { type EntityModel, embeddedModel, modelOfDeferred } from "../../entity/model.ts";
import { plainValue } from "../plain.ts";
import { membersOf } from "../types/members.ts";

// Nothing here reads a class's name or a function's text, since a bundler may change both.

function declaredTable(entity: Class | undefined): string | undefined {
  const declarations = entity ? lineageOf(entity).flatMap(declarationsOf) : [];
  return declarations.findLast(({ options }) => options?.table !== undefined)?.options?.table;
}

/** Another entity is known by its table and key, so a change to its other columns is no change here. */
function otherEntity(target: unknown): unknown {
  const model = modelOfDeferred(target);
  return [
    declaredTable(model.class),
    model.properties.flatMap(({ type, column }) => (type.spec.key ? column : [])),
  ];
}

/** Leaves out what is not set, so a modifier that rowcast gains later changes no fingerprint. */
function whatIsSet(facts: Record<string, unknown>): unknown {
  return Object.entries(facts)
    .filter(([, fact]) => fact !== undefined && fact !== false && !(Array.isArray(fact) && fact.length === 0))
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

function typeStructure(type: ColumnType, met: EntityModel[]): unknown {
  const { codec, element, target, schema, validators, named, references, ...facts } = type.spec;
  const inner = embeddedModel(type);
  const source = facts.default?.source;
  return whatIsSet({
    ...facts,
    type: codec.name,
    element: element && typeStructure(element, met),
    embedded: inner && modelStructure(inner, met),
    references: references && [otherEntity(references.target), references.onDelete],
    default: facts.default && (typeof source === "function" || [plainValue(source, type, "A default")]),
  });
}

function modelStructure(model: EntityModel, met: EntityModel[]): unknown {
  if (met.includes(model)) return met.indexOf(model);
  const members = membersOf(model).map(({ key, column, type, inferred, relation }) => {
    if (relation === undefined) return [key, column, inferred, typeStructure(type, [...met, model])];
    const { kind, target, foreignKey, references, link } = relation;
    return [key, kind, otherEntity(target), foreignKey, references, link];
  });
  return whatIsSet({ members, discriminator: model.discriminator?.name, variant: model.variant });
}

/** A hash of what a model maps, the same in every process and build. */
export function fingerprintOf(model: EntityModel): string {
  const structure = [declaredTable(model.class), modelStructure(model, [])];
  return createHash("sha256").update(JSON.stringify(structure)).digest("hex").slice(0, 32);
}
