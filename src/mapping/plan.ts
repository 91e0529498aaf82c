import { BoundedCache } from "../base/bounded-cache.ts";
import { listNames } from "../base/names.ts";
import { isPlainObject } from "../base/objects.ts";
import { kindOf } from "../base/show.ts";
import { ColumnType, type Shape } from "../columns/column-type.ts";
import { isStandardSchema, type StandardSchema } from "../columns/standard-schema.ts";
import { type EntityModel, embeddedModel, isClass, modelOf } from "../entity/model.ts";
import { MappingError, RowcastError } from "../errors.ts";
import { planCell, takesAllNull } from "./cell-planner.ts";
import { type ColumnUse, Findings } from "./findings.ts";
import { ColumnRange, cutPositions, missingColumns, NO_PREFIX } from "./matching.ts";
import { Fold } from "./nesting/fold.ts";
import { NestTarget } from "./nesting/nest.ts";
import { identifyingPositions, type PartPlanner, type PartStep, planNest } from "./nesting/planner.ts";
import { planEmbedded, planObject } from "./object-planner.ts";
import { labelOf, type Place } from "./place.ts";
import { type RowReader, readCell } from "./steps.ts";
import { FunctionTarget, type MappingOptions, RowTarget, SplitTarget, type Target } from "./target.ts";
import { planFunction, planSchema } from "./whole-row.ts";

/** How rows with certain columns become a certain target. */
export interface Plan {
  /** Reads one row by itself. */
  readonly read: RowReader;
  /** For a `nest`, whose rows go through a `Fold` instead. */
  readonly nesting: PartStep | undefined;
  readonly uses: readonly ColumnUse[];
  /** Reading calls `t.custom`, `construct`, a schema or `fromRow`, which may do anything. */
  readonly runsUserCode: boolean;
  /** The columns for which a Date serves as well as an instant's text. */
  readonly dateColumns: readonly number[];
}

export interface PlanOptions extends MappingOptions {
  /** The cells are members of parsed JSON. */
  readonly nested?: boolean;
  /** Match by name even where `.at()` gives a position. */
  readonly byName?: boolean;
}

interface CachedPlan extends Plan {
  readonly freshness: readonly (() => boolean)[];
}

/** One target's plans. The last one is kept by the identity of its columns, which a prepared statement reuses. */
interface TargetPlans {
  readonly byColumns: BoundedCache<string, CachedPlan>;
  last: { columns: readonly string[]; flags: number; plan: CachedPlan } | undefined;
}

const MOST_PLANS_PER_TARGET = 64;
const plans = new WeakMap<object, TargetPlans>();

/** The cached plan for a target and these columns, which must not change afterwards. Throws if they do not fit. */
export function planFor(target: Target, columns: readonly string[], options?: PlanOptions): Plan {
  const flags =
    options === undefined
      ? 0
      : (options.missing === "ignore" ? 1 : 0) |
        (options.extra === "error" ? 2 : 0) |
        (options.nested ? 4 : 0) |
        (options.byName ? 8 : 0);
  let known = plans.get(target);
  const last = known?.last;
  if (last !== undefined && last.columns === columns && last.flags === flags && isFresh(last.plan))
    return last.plan;
  if (known === undefined) {
    checkTarget(target);
    known = { byColumns: new BoundedCache(MOST_PLANS_PER_TARGET), last: undefined };
    plans.set(target, known);
  }
  const key = flags + JSON.stringify(columns);
  let plan = known.byColumns.get(key);
  if (plan === undefined || !isFresh(plan))
    plan = known.byColumns.set(key, buildPlan(target, columns, options ?? {}));
  known.last = { columns, flags, plan };
  return plan;
}

function isFresh({ freshness }: CachedPlan): boolean {
  return freshness.length === 0 || freshness.every((check) => check());
}

/** Refuses what is not a target, before any statement runs or any file opens. */
export function checkTarget(target: unknown): asserts target is Target {
  if (plans.has(target as object)) return;
  if (target instanceof SplitTarget) {
    if (target.parts.some((part) => part instanceof NestTarget))
      throw new RowcastError(
        "INVALID_ARGUMENT",
        "A part of split() cannot be a nest(). Make the other parts its children.",
      );
    for (const part of target.parts) checkTarget(part);
  } else if (target instanceof NestTarget) for (const part of target.parts) checkTarget(part.target);
  else if (target instanceof ColumnType || target instanceof FunctionTarget || isStandardSchema(target))
    return;
  else if (isClass(target) || isPlainObject(target)) modelOf(target as Shape);
  else {
    const cure =
      typeof target === "function" ? " Wrap a function in fromRow(), and call a column type: t.int()." : "";
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `The target must be a class, a shape, a column type, a Standard Schema, fromRow(), split() or nest(), got ${kindOf(target)}.${cure}`,
    );
  }
}

/** The model of a target that is one object with declared properties; else undefined. */
export function modelOfTarget(target: Target): EntityModel | undefined {
  checkTarget(target);
  if (target instanceof ColumnType) return embeddedModel(target);
  if (target instanceof RowTarget || isSchemaTarget(target)) return undefined;
  return modelOf(target as Shape);
}

function isSchemaTarget(target: Target): target is StandardSchema {
  return isStandardSchema(target) && !isClass(target);
}

function buildPlan(target: Target, columns: readonly string[], options: PlanOptions): CachedPlan {
  const findings = new Findings();
  const range = new ColumnRange(columns);
  const planner: PartPlanner = {
    modelOf: modelOfTarget,
    placeOf: (part, partRange) => placeOfTarget(part, partRange, options),
    plan: (part, partRange, found, place) => planTarget(part, partRange, options, found, place),
  };
  const nesting = target instanceof NestTarget ? planNest(target, columns, planner, findings) : undefined;
  const read = nesting ? loneRowReader(nesting) : planTarget(target, range, options, findings);
  const unused = findings.unusedColumns(range);
  if (options.extra === "error" && unused.length > 0) {
    const message = `No property reads ${listNames(unused)}. Leave them out, add properties for them, or drop { extra: "error" }.`;
    throw new MappingError("EXTRA_COLUMN", message);
  }
  const { uses, runsUserCode, freshness } = findings;
  // A Date would drop digits that tell two objects apart.
  const identifying = nesting ? identifyingPositions(nesting) : [];
  const dateColumns = findings.dateColumns().filter((position) => !identifying.includes(position));
  return { read, nesting, uses, runsUserCode, freshness, dateColumns };
}

function loneRowReader(nesting: PartStep): RowReader {
  return (cells, faults, row) => {
    const fold = new Fold(false);
    fold.add(nesting, cells, faults, row);
    return fold.finish()[0] ?? null;
  };
}

function planTarget(
  target: Target,
  range: ColumnRange,
  options: PlanOptions,
  findings: Findings,
  within?: Partial<Place>,
): RowReader {
  if (target instanceof SplitTarget) {
    const cuts = cutPositions(range, target.on);
    const readers = target.parts.map((part, at) =>
      planTarget(part, new ColumnRange(range.all, cuts[at], cuts[at + 1]), options, findings),
    );
    return (cells, faults, row) => readers.map((read) => read(cells, faults, row));
  }
  if (target instanceof FunctionTarget || isSchemaTarget(target)) {
    findings.runsUserCode = true;
    findings.wholeRanges.push(range);
    return target instanceof FunctionTarget ? planFunction(target, range) : planSchema(target, range);
  }
  const model = modelOfTarget(target);
  const place = { ...placeOfTarget(target, range, options), ...within };
  const part = new Findings();
  let read: RowReader;
  if (model === undefined) read = planSingleValue(target as ColumnType, place, part);
  else if (target instanceof ColumnType) read = planEmbedded(model, target, place, part);
  else read = planObject(model, place, part);
  const missing = missingColumns(part.absences, range, part.unusedColumns(range));
  if (missing) throw missing;
  // A JSON object may rightly hold none of a class's optional members.
  if (model !== undefined && part.uses.length === 0 && !place.nested) throw noColumnMatches(model, place);
  findings.adopt(part);
  return read;
}

function placeOfTarget(target: Target, range: ColumnRange, options: PlanOptions): Place {
  return {
    range,
    prefixes: target instanceof ColumnType && target.spec.prefix ? [target.spec.prefix] : NO_PREFIX,
    owner: modelOfTarget(target)?.name ?? "",
    path: [],
    hidden: target instanceof ColumnType && target.spec.hidden,
    planned: { embeddedObjects: 0 },
    ignoresMissing: options.missing === "ignore",
    nested: options.nested === true,
    byName: options.byName === true,
    inOptionalPart: target instanceof ColumnType && takesAllNull(target),
    children: undefined,
  };
}

function noColumnMatches(model: EntityModel, place: Place): MappingError {
  const wanted = model.properties.map(({ column }) => column);
  const label = place.path.length > 0 ? labelOf(place) : model.name || "The shape";
  const detail =
    wanted.length === 0
      ? "It has no properties: give its fields initial values, or declare them with @column."
      : `It looks for: ${listNames(wanted)}.`;
  return new MappingError(
    "MISSING_COLUMN",
    `${label} matches no column at all. ${detail} ${place.range.description}`,
  );
}

/** One column type as the target reads the first column, unless it names or places another. */
function planSingleValue(type: ColumnType, place: Place, findings: Findings): RowReader {
  const { named, position = 0 } = type.spec;
  const { range } = place;
  if (named !== undefined) {
    const read = planObject(modelOf({ [named]: type }), place, findings);
    return (cells, faults, row) => (read(cells, faults, row) as Record<string, unknown> | undefined)?.[named];
  }
  if (range.start + position >= range.end) {
    throw new MappingError(
      "MISSING_COLUMN",
      `There is no column at position ${position}. ${range.description}`,
    );
  }
  const step = planCell(range.start + position, type, place, findings);
  return (cells, faults) => readCell(step, cells, faults);
}
