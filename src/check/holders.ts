import { ColumnType } from "../columns/column-type.ts";
import { type EntityModel, embeddedModel } from "../entity/model.ts";
import type { ColumnUse } from "../mapping/findings.ts";
import { ColumnRange, cutPositions } from "../mapping/matching.ts";
import { type NestPart, NestTarget } from "../mapping/nesting/nest.ts";
import type { PartStep } from "../mapping/nesting/planner.ts";
import { modelOfTarget, type Plan } from "../mapping/plan.ts";
import { SplitTarget, type Target } from "../mapping/target.ts";

/** An object that is left out of a row in which all of these columns are NULL. */
export interface OptionalHolder {
  readonly positions: readonly number[];
  readonly isEmbedded: boolean;
}

/** A column that a plan reads, and what the objects around its property mean for a NULL in it. */
export interface Reading {
  readonly use: ColumnUse;
  readonly holders: readonly OptionalHolder[];
  /** Only the rows of some variants read it. */
  readonly isOfVariant: boolean;
}

export function readingsOf(target: Target, plan: Plan, columns: readonly string[]): Reading[] {
  if (target instanceof NestTarget) return nestReadings(target.root, plan.nesting!, plan.uses);
  return rangeReadings(target, new ColumnRange(columns), plan.uses);
}

function nestReadings(part: NestPart, step: PartStep, uses: readonly ColumnUse[]): Reading[] {
  const own = uses.filter(({ position }) => step.positions.includes(position));
  const positions = step.allColumns.map(({ position }) => position);
  const holders = part.path.length === 0 ? [] : [{ positions, isEmbedded: false }];
  return [
    ...targetReadings(part.target, own, part.path.length, holders),
    ...part.children.flatMap((child, at) => nestReadings(child, step.children[at]!, uses)),
  ];
}

function rangeReadings(target: Target, range: ColumnRange, uses: readonly ColumnUse[]): Reading[] {
  if (!(target instanceof SplitTarget)) {
    const own = uses.filter(({ position }) => position >= range.start && position < range.end);
    return targetReadings(target, own, 0, []);
  }
  const cuts = cutPositions(range, target.on);
  return target.parts.flatMap((part, at) =>
    rangeReadings(part, new ColumnRange(range.all, cuts[at], cuts[at + 1]), uses),
  );
}

function targetReadings(
  target: Target,
  uses: readonly ColumnUse[],
  depth: number,
  holders: readonly OptionalHolder[],
): Reading[] {
  const model = modelOfTarget(target);
  if (model === undefined) return uses.map((use) => ({ use, holders, isOfVariant: false }));
  const own = target instanceof ColumnType ? embeddedHolder(target, uses, depth) : [];
  return objectReadings(model, uses, depth, [...holders, ...own], false);
}

/** `depth` is where the object's own properties are in the paths of its uses. */
function objectReadings(
  model: EntityModel,
  uses: readonly ColumnUse[],
  depth: number,
  holders: readonly OptionalHolder[],
  isInVariant: boolean,
): Reading[] {
  return [...new Set(uses.map(({ path }) => path[depth]!))].flatMap((property) => {
    const own = uses.filter(({ path }) => path[depth] === property);
    const isShared = model.properties.some(
      ({ name, type }) => name === property.name && type === property.type,
    );
    const isOfVariant = isInVariant || (model.discriminator !== undefined && !isShared);
    if (own[0]!.path.length === depth + 1) return own.map((use) => ({ use, holders, isOfVariant }));
    const inner = [...holders, ...embeddedHolder(property.type, own, depth + 1)];
    return objectReadings(embeddedModel(property.type)!, own, depth + 1, inner, isOfVariant);
  });
}

/** An embedded object is NULL when its key is; without a key, when all its columns are. */
function embeddedHolder({ spec }: ColumnType, uses: readonly ColumnUse[], depth: number): OptionalHolder[] {
  if (!spec.nullable && spec.default === undefined) return [];
  const keys = uses.filter(({ type, path }) => type.spec.key && path.length === depth + 1);
  return [{ positions: (keys.length > 0 ? keys : uses).map(({ position }) => position), isEmbedded: true }];
}
