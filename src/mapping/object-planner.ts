import { Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { variantsOf } from "../entity/declarations.ts";
import { type EntityModel, embeddedModel, type PropertyModel } from "../entity/model.ts";
import { prefixedName } from "../entity/stored-columns.ts";
import { notAVariant, variantModels, variantValue } from "../entity/variants.ts";
import { RowcastError } from "../errors.ts";
import { joinPath, type Site } from "../table/issues.ts";
import { compileObject } from "./compiler.ts";
import { interpretObject } from "./interpreter.ts";
import {
  type Absence,
  type ColumnRange,
  innerPrefixes,
  matchColumn,
  missingColumns,
  type Prefixes,
} from "./matching.ts";
import {
  type CellStep,
  type FieldStep,
  finishObject,
  type ObjectStep,
  type RowReader,
  readCell,
} from "./steps.ts";

/** One column that a plan reads into a property. */
export interface ColumnUse {
  readonly position: number;
  readonly type: ColumnType;
  /** From the target's own property down to the one that is read; empty for a single value. */
  readonly path: readonly PropertyModel[];
  readonly site: Site;
}

/** What planning has found so far. */
export class Findings {
  readonly uses: ColumnUse[] = [];
  readonly absences: Absence[] = [];
  /** Each says whether the subclasses that the plan knows are still all there are. */
  readonly freshness: (() => boolean)[] = [];
  /** A target reads the whole row, so no column is extra. */
  readonly wholeRanges: ColumnRange[] = [];
  runsUserCode = false;

  /** Adds a trial's findings to these. */
  adopt(trial: Findings, withAbsences = true): void {
    this.uses.push(...trial.uses);
    if (withAbsences) this.absences.push(...trial.absences);
    this.freshness.push(...trial.freshness);
    this.runsUserCode ||= trial.runsUserCode;
  }

  unusedColumns(columns: readonly string[]): string[] {
    const used = new Set([
      ...this.uses.map(({ position }) => position),
      ...this.wholeRanges.flatMap((range) => range.positions),
    ]);
    return columns.filter((_, position) => !used.has(position));
  }
}

/** Where in the target, and in the row, an object is being planned. */
export interface Place {
  readonly range: ColumnRange;
  readonly prefixes: Prefixes;
  readonly owner: string;
  readonly path: readonly PropertyModel[];
  readonly ignoresMissing: boolean;
  /** The cells are members of parsed JSON. */
  readonly nested: boolean;
  /** `.at()` is passed over, because the columns are a table's or an object's and not a row set's. */
  readonly byName: boolean;
}

const DEEPEST_EMBEDDING = 32;

function siteAt({ owner, path }: Place, column: string): Site {
  const property = path.map(({ name }) => name).join(".");
  return { column, owner, property, hidden: path.some(({ type }) => type.spec.hidden) };
}

/** Whether converting a cell of this type calls a function that may do anything, such as use the database. */
function callsUserCode(type: ColumnType, seen = new Set<EntityModel>()): boolean {
  const { codec, validators, schema, element } = type.spec;
  if (codec.name === "custom" || validators.length > 0 || schema !== undefined) return true;
  if (element !== undefined) return callsUserCode(element, seen);
  const model = embeddedModel(type);
  if (model === undefined || seen.has(model)) return false;
  seen.add(model);
  return finishes(model) || model.properties.some((property) => callsUserCode(property.type, seen));
}

function finishes(model: EntityModel): boolean {
  return model.construct !== undefined || model.validators.length > 0;
}

export function planCell(position: number, type: ColumnType, place: Place, findings: Findings): CellStep {
  const { readNull, readNested, readPresent, makeDefault } = type.converter;
  const site = { ...siteAt(place, place.range.all[position]!) };
  site.hidden ||= type.spec.hidden;
  findings.uses.push({ position, type, path: place.path, site });
  findings.runsUserCode ||= callsUserCode(type);
  const inferred = place.path.at(-1)?.inferred === true;
  const leave = (): undefined => undefined;
  const onNull = inferred && !type.spec.nullable ? leave : readNull;
  const onAbsent = makeDefault ?? (inferred || type.spec.optional || place.ignoresMissing ? leave : readNull);
  return {
    position,
    site,
    readPresent: place.nested ? readNested : readPresent,
    readEmpty: onNull === onAbsent ? onNull : (cell) => (cell === null ? onNull() : onAbsent()),
  };
}

function defaultReader(makeDefault: () => unknown, site: Site): RowReader {
  return (_cells, faults) => {
    const value = makeDefault();
    if (value instanceof Refusal) faults.push({ site, cell: undefined, refusal: value });
    return value;
  };
}

function findPosition(property: PropertyModel, place: Place): number | undefined {
  const { range, prefixes, owner } = place;
  const { position } = property.type.spec;
  if (position !== undefined && !place.byName)
    return range.start + position < range.end ? range.start + position : undefined;
  return matchColumn(
    range,
    prefixes,
    property.column,
    property.type,
    joinPath(owner, siteAt(place, "").property),
  );
}

function planField(property: PropertyModel, holder: Place, findings: Findings): FieldStep | undefined {
  const { type, inferred } = property;
  const place = { ...holder, path: [...holder.path, property] };
  const site = siteAt(place, "");
  const maySkip = inferred || type.spec.optional || place.ignoresMissing;
  const position = findPosition(property, place);

  const inner = embeddedModel(type);
  const prefixes = inner ? innerPrefixes(place.range, place.prefixes, property.column, type) : [];
  if (inner && prefixes.length > 0) {
    const trial = new Findings();
    const source = planEmbedded(inner, type, { ...place, prefixes }, trial);
    // `artistId` beside a cell `artist` also starts with the prefix, but is not the whole object.
    const isWhole =
      trial.absences.length === 0 || (position === undefined && !onlyHoldersColumns(trial, findings, type));
    if (trial.uses.length > 0 && isWhole) {
      findings.adopt(trial);
      return { property, site, source, maySkip: false };
    }
  }
  if (position !== undefined) {
    const source = planCell(position, type, place, findings);
    return { property, site: source.site, source, maySkip };
  }
  const { makeDefault } = type.converter;
  if (makeDefault) return { property, site, source: defaultReader(makeDefault, site), maySkip: false };
  if (!type.spec.optional && !place.ignoresMissing) {
    findings.absences.push({
      label: joinPath(site.owner, site.property),
      wanted: prefixedName(place.prefixes[0]!, property.column),
      required: !inferred,
      position: place.byName ? undefined : type.spec.position,
    });
  }
  return undefined;
}

/** Whether an object that may be absent matched nothing but columns that earlier properties already read. */
function onlyHoldersColumns(trial: Findings, findings: Findings, type: ColumnType): boolean {
  const mayBeAbsent = type.spec.optional || type.spec.default !== undefined;
  return (
    mayBeAbsent && trial.uses.every((use) => findings.uses.some(({ position }) => position === use.position))
  );
}

/** An object spread over columns, under the modifiers of its `t.embedded` type. */
export function planEmbedded(
  model: EntityModel,
  type: ColumnType,
  place: Place,
  findings: Findings,
): RowReader {
  if (place.path.length > DEEPEST_EMBEDDING) {
    throw new RowcastError(
      "LIMIT_EXCEEDED",
      `${model.name || "A shape"} is embedded more than ${DEEPEST_EMBEDDING} deep. Does it embed itself without a prefix?`,
    );
  }
  const firstUse = findings.uses.length;
  const plain = planObject(model, place, findings);
  const { nullable, validators } = type.spec;
  findings.runsUserCode ||= validators.length > 0;
  const checks: ObjectStep = {
    model: { ...model, construct: undefined, validators },
    site: siteAt(place, ""),
    fields: [],
  };
  const read = validators.length === 0 ? plain : finishing(plain, checks);
  if (!nullable) return read;

  const uses = findings.uses.slice(firstUse);
  const keys = uses.filter((use) => use.type.spec.key && use.path.length === place.path.length + 1);
  const deciding = keys.length > 0 ? keys : uses;
  const positions = deciding.map(({ position }) => position);
  const spelledNull = deciding.some(({ type: { spec } }) => spec.blankAsNull || spec.nullTexts.length > 0);
  const isNull = (cell: unknown, at: number): boolean =>
    cell === null || cell === undefined || (spelledNull && spellsNull(deciding[at]!.type, cell));
  return (cells, faults, row) => {
    for (let at = 0; at < positions.length; at++)
      if (!isNull(cells[positions[at]!], at)) return read(cells, faults, row);
    return null;
  };
}

function spellsNull({ spec }: ColumnType, cell: unknown): boolean {
  return (
    typeof cell === "string" &&
    ((spec.blankAsNull && cell.trim() === "") || spec.nullTexts.includes(cell.trim()))
  );
}

function finishing(read: RowReader, step: ObjectStep): RowReader {
  return (cells, faults, row) => {
    const before = faults.length;
    const built = read(cells, faults, row);
    return faults.length > before ? undefined : finishObject(step, built, faults);
  };
}

/** An instance of exactly this model. A variant's discriminator is already known, so it is not read again. */
function planInstance(model: EntityModel, place: Place, findings: Findings): RowReader {
  const fields = model.properties.flatMap((property): FieldStep | [] => {
    if (property !== model.discriminator) return planField(property, place, findings) ?? [];
    const value = variantValue(model);
    const site = siteAt({ ...place, path: [...place.path, property] }, "");
    return { property, site, source: () => value, maySkip: false };
  });
  const step = { model, site: siteAt(place, ""), fields };
  findings.runsUserCode ||= finishes(model);
  // Built on first use, so that a trial that is dropped compiles nothing.
  let read: RowReader = (cells, faults, row) => {
    read = readerFor(step);
    return read(cells, faults, row);
  };
  return place.path.length === 0 && model.discriminator === undefined
    ? readerFor(step)
    : (cells, faults, row) => read(cells, faults, row);
}

function readerFor(step: ObjectStep): RowReader {
  const read = compileObject(step) ?? interpretObject(step);
  return finishes(step.model) ? finishing(read, step) : read;
}

/** An instance of a model, or of the subclass that the row's discriminator picks. */
export function planObject(model: EntityModel, place: Place, findings: Findings): RowReader {
  const { discriminator, class: entity } = model;
  if (discriminator === undefined) return planInstance(model, place, findings);
  const known = variantsOf(entity!);
  findings.freshness.push(() => variantsOf(entity!) === known);
  const variants = variantModels(model);
  const kind = { ...place, path: [...place.path, discriminator] };
  const isOnlyVariant = variants.size === 1 && model.variant !== undefined;
  if (isOnlyVariant && findPosition(discriminator, kind) === undefined)
    return planInstance(model, place, findings);

  const source = planField(discriminator, { ...place, ignoresMissing: false }, findings)?.source;
  const readers = planVariants(model, variants, place, findings);
  const refusal = notAVariant(variants);
  return (cells, faults, row) => {
    const value = typeof source === "object" ? readCell(source, cells, faults) : source?.(cells, faults, row);
    const read = readers.get(value);
    if (read !== undefined) return read(cells, faults, row);
    const at =
      typeof source === "object"
        ? { site: source.site, cell: cells[source.position] }
        : { site: siteAt(kind, ""), cell: value };
    if (!(value instanceof Refusal)) faults.push({ ...at, refusal });
    return undefined;
  };
}

/** A variant's own columns are missed only when a row of it arrives: a query for dogs need not select what cats have. */
function planVariants(
  base: EntityModel,
  variants: ReadonlyMap<unknown, EntityModel>,
  place: Place,
  findings: Findings,
): Map<unknown, RowReader> {
  const shared = new Findings();
  for (const property of base.properties)
    if (property !== base.discriminator) planField(property, place, shared);
  findings.absences.push(...shared.absences);
  const trials = [...variants].map(([value, variant]) => {
    const trial = new Findings();
    const read = planInstance(
      variant,
      place.path.length === 0 ? { ...place, owner: variant.name } : place,
      trial,
    );
    findings.adopt(trial, false);
    return { value, read, absences: trial.absences };
  });
  const { all, index } = place.range;
  return new Map(
    trials.map(({ value, read, absences }) => {
      const missing = (): Error | undefined =>
        missingColumns(absences, index.names, findings.unusedColumns(all));
      const refuseRow: RowReader = () => {
        throw missing();
      };
      return [value, missing() === undefined ? read : refuseRow];
    }),
  );
}
