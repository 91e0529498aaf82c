import type { ColumnType } from "../columns/column-type.ts";
import { variantsOf } from "../entity/declarations.ts";
import { type EntityModel, embeddedModel, type PropertyModel } from "../entity/model.ts";
import { prefixedName } from "../entity/stored-columns.ts";
import { variantModels, variantValue } from "../entity/variants.ts";
import { RowcastError } from "../errors.ts";
import { defaultReader, mayBeAbsent, planCell } from "./cell-planner.ts";
import { compileObject } from "./compiler.ts";
import { unlessEmpty } from "./empty-object.ts";
import { Findings } from "./findings.ts";
import { interpretObject } from "./interpreter.ts";
import { innerPrefixes } from "./matching.ts";
import { findPosition, labelOf, type Place, placeOf, siteAt } from "./place.ts";
import { keepingRelations, planRelations } from "./relation-planner.ts";
import { type FieldStep, finishing, needsFinishing, type ObjectStep, type RowReader } from "./steps.ts";
import { planVariants, variantPicker } from "./variant-planner.ts";

const DEEPEST_EMBEDDING = 32;
/** Variants that embed their base multiply at each level, and a header decides how many levels there are. */
const MOST_EMBEDDED_OBJECTS = 5000;

/** An instance of a model, or of the subclass that the row's discriminator picks. */
export function planObject(model: EntityModel, place: Place, findings: Findings): RowReader {
  const { discriminator, class: entity } = model;
  if (discriminator === undefined) return planInstance(model, place, findings);
  const known = variantsOf(entity!);
  findings.freshness.push(() => variantsOf(entity!) === known);
  const variants = variantModels(model);
  const kindPlace = placeOf(discriminator, place);
  const isOnlyVariant = variants.size === 1 && model.variant !== undefined;
  if (isOnlyVariant && findPosition(discriminator, kindPlace) === undefined)
    return planInstance(model, place, findings);

  const kind = planField(discriminator, { ...place, ignoresMissing: false }, findings);
  // The base's columns are missed at once, whichever variants arrive.
  const shared = new Findings();
  for (const property of model.properties) if (property !== discriminator) planField(property, place, shared);
  findings.absences.push(...shared.absences);
  const readers = planVariants(variants, place, findings, planInstance);
  return variantPicker(variants, readers, kind?.source, kind?.site ?? siteAt(kindPlace));
}

/** An instance of exactly this model. A variant's discriminator is already known, so it is not read again. */
function planInstance(model: EntityModel, place: Place, findings: Findings): RowReader {
  const fields = model.properties.flatMap((property): FieldStep | [] => {
    if (property !== model.discriminator) return planField(property, place, findings) ?? [];
    const value = variantValue(model);
    return { property, site: siteAt(placeOf(property, place)), source: () => value, maySkip: false };
  });
  const relations = planRelations(model, place, findings);
  const step = {
    model: keepingRelations(model, relations),
    site: siteAt(place),
    fields: [...fields, ...relations],
  };
  findings.runsUserCode ||= needsFinishing(model);
  if (place.path.length === 0 && model.discriminator === undefined) return readerFor(step);
  // Built on first use, so that a trial that is dropped compiles nothing.
  let read: RowReader | undefined;
  return (cells, faults, row) => {
    read ??= readerFor(step);
    return read(cells, faults, row);
  };
}

function readerFor(step: ObjectStep): RowReader {
  return finishing(compileObject(step) ?? interpretObject(step), step);
}

/** A property reads the columns under its prefix, else its one column, else its default. */
function planField(property: PropertyModel, holder: Place, findings: Findings): FieldStep | undefined {
  if (holder.children?.includes(property.name)) return undefined;
  const { type } = property;
  const place = placeOf(property, holder);
  const site = siteAt(place);
  const maySkip = mayBeAbsent(type, place);
  const position = findPosition(property, place);

  const spread = planSpread(property, place, position !== undefined, findings);
  if (spread !== undefined) return { property, site, source: spread, maySkip };
  if (position !== undefined) {
    const source = planCell(position, type, place, findings);
    return { property, site: source.site, source, maySkip };
  }
  const { makeDefault } = type.converter;
  if (makeDefault) return { property, site, source: defaultReader(makeDefault, site), maySkip: false };
  if (!type.spec.optional && !place.ignoresMissing) {
    findings.absences.push({
      label: labelOf(place),
      property: site.property,
      wanted: prefixedName(place.prefixes[0]!, property.column),
      required: !property.inferred,
      position: place.byName ? undefined : type.spec.position,
    });
  }
  return undefined;
}

/** An embedded property that is spread over prefixed columns; undefined if it is not. */
function planSpread(
  { type, column }: PropertyModel,
  place: Place,
  hasOwnCell: boolean,
  findings: Findings,
): RowReader | undefined {
  const model = embeddedModel(type);
  if (model === undefined) return undefined;
  const prefixes = innerPrefixes(place.range, place.prefixes, column, type);
  if (prefixes.length === 0) return undefined;
  const trial = new Findings();
  const read = planEmbedded(model, type, { ...place, prefixes }, trial);
  // `artistId` beside a cell `artist` also starts with the prefix, but is not the whole object.
  const isPartial = trial.absences.length > 0 || place.ignoresMissing;
  if (trial.uses.length === 0 || (isPartial && hasOwnCell)) return undefined;
  const canGoWithout = type.spec.optional || type.spec.default !== undefined;
  if (trial.absences.length > 0 && canGoWithout && readsNothingNew(trial, findings)) return undefined;
  findings.adopt(trial);
  return read;
}

function readsNothingNew(trial: Findings, findings: Findings): boolean {
  return trial.uses.every((use) => findings.uses.some(({ position }) => position === use.position));
}

/** An object spread over columns, under the modifiers of its `t.embedded` type. */
export function planEmbedded(
  model: EntityModel,
  type: ColumnType,
  place: Place,
  findings: Findings,
): RowReader {
  if (place.path.length > DEEPEST_EMBEDDING || ++place.planned.embeddedObjects > MOST_EMBEDDED_OBJECTS) {
    throw new RowcastError(
      "LIMIT_EXCEEDED",
      `${model.name || "A shape"} is embedded more than ${DEEPEST_EMBEDDING} deep, or in more than ${MOST_EMBEDDED_OBJECTS} ways. Does it embed itself without a prefix? Hold deep objects in one JSON cell.`,
    );
  }
  const firstUse = findings.uses.length;
  const { validators } = type.spec;
  findings.runsUserCode ||= validators.length > 0;
  const checks = { model: { ...model, construct: undefined, validators }, site: siteAt(place), fields: [] };
  const read = finishing(planObject(model, place, findings), checks);
  return unlessEmpty(read, type, place, findings.uses.slice(firstUse));
}
