import { looseName } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { ColumnType } from "../../columns/column-type.ts";
import type { EntityModel, PropertyModel } from "../../entity/model.ts";
import { prefixedName } from "../../entity/stored-columns.ts";
import { MappingError } from "../../errors.ts";
import { joinPath, type Site } from "../../table/issues.ts";
import { planCell } from "../cell-planner.ts";
import { type ColumnUse, Findings } from "../findings.ts";
import { ColumnRange, cutPositions, matchColumn } from "../matching.ts";
import type { Place } from "../place.ts";
import { type RowReader, readCell } from "../steps.ts";
import type { Target } from "../target.ts";
import { type Identity, identifier } from "./identity.ts";
import { isSingleValue, type NestPart, type NestTarget } from "./nest.ts";

/** A column of a part. A schema or a function reads its columns without a type. */
export interface OwnColumn {
  readonly position: number;
  readonly type: ColumnType | undefined;
  readonly site: Site;
}

/** How one part of a `nest` is found in a row, and built. */
export interface PartStep {
  /** The holder's property; undefined for the outermost part. */
  readonly property: PropertyModel | undefined;
  readonly isList: boolean;
  /** The part as a whole, at its first identifying column. */
  readonly site: Site;
  /** Builds the object without its children. */
  readonly read: RowReader;
  readonly columns: readonly OwnColumn[];
  readonly positions: readonly number[];
  /** The stretch of the row that holds those positions. */
  readonly start: number;
  readonly end: number;
  /** The key's columns, or without a key all its own. */
  readonly identifying: readonly OwnColumn[];
  readonly identify: (cells: readonly unknown[]) => Identity;
  /** Its own columns and its children's. It is absent from a row in which all are NULL. */
  readonly allColumns: readonly OwnColumn[];
  readonly children: readonly PartStep[];
}

/** What planning a `nest` needs from the planner of all other targets. */
export interface PartPlanner {
  modelOf(target: Target): EntityModel | undefined;
  placeOf(target: Target, range: ColumnRange): Place;
  plan(target: Target, range: ColumnRange, findings: Findings, place: Partial<Place>): RowReader;
}

const CUT_WITH = 'the option "on" of nest()';

export function planNest(
  nest: NestTarget,
  columns: readonly string[],
  planner: PartPlanner,
  findings: Findings,
): PartStep {
  const owner = planner.modelOf(nest.root.target)!.name;
  const cuts = nest.on && cutPositions(new ColumnRange(columns), nest.on, "nest()");
  const claims = new Map<number, Site>();

  function planPart(part: NestPart): PartStep {
    const at = nest.parts.indexOf(part);
    const { target, path } = part;
    const model = planner.modelOf(target);
    const hidden = target instanceof ColumnType && target.spec.hidden;
    const site = { column: "", owner, property: path.map(({ name }) => name).join("."), hidden };
    const range = cuts
      ? new ColumnRange(columns, cuts[at], cuts[at + 1])
      : new ColumnRange(columns, 0, columns.length, namesSeenBy(part, nest, columns), CUT_WITH);
    const place: Partial<Place> = {
      owner,
      path,
      prefixes: [cuts ? "" : underscored(part.prefix)],
      inOptionalPart: at > 0,
      children: part.children.map((child) => child.path.at(-1)!.name),
    };
    const own = new Findings();
    const plan = (): { read: RowReader; whole?: OwnColumn[] } => {
      if (model !== undefined || (cuts && isSingleValue(target)))
        return { read: planner.plan(target, range, own, place) };
      if (!isSingleValue(target))
        return planWholeRow(target, cuts ? "" : part.prefix, range, site, planner, own);
      const name = target.spec.named ?? path.at(-1)!.name;
      const label = joinPath(owner, site.property);
      const position = target.spec.position ?? matchColumn(range, place.prefixes!, name, target, label);
      if (position === undefined || position >= columns.length) throw noColumn(site, range);
      const step = planCell(position, target, { ...planner.placeOf(target, range), ...place }, own);
      return { read: (cells, faults) => readCell(step, cells, faults) };
    };
    const { read, whole } = withCure(plan, part, cuts !== undefined);
    findings.adopt(own);
    const ownColumns = whole ?? distinct(own.uses);
    for (const column of ownColumns) claim(column, claims);
    for (const { position } of whole ?? [])
      findings.wholeRanges.push(new ColumnRange(columns, position, position + 1));
    const key = model === undefined ? [] : keyOf(model, own.uses, path.length);
    const identifying = key.length > 0 ? key : ownColumns;
    const positions = ownColumns.map(({ position }) => position);
    const first = identifying[0]!;
    const isSecret = first.site.hidden || first.type?.converter.holdsSecret?.() === true;
    const children = part.children.map(planPart);
    return {
      property: path.at(-1),
      isList: part.isList,
      site: { ...site, column: first.site.column, hidden: isSecret },
      read,
      columns: ownColumns,
      positions,
      start: Math.min(...positions),
      end: Math.max(...positions) + 1,
      identifying,
      identify: identifier(identifying, key.length > 0),
      allColumns: [...ownColumns, ...children.flatMap(({ allColumns }) => allColumns)],
      children,
    };
  }

  return planPart(nest.root);
}

/** The positions of the cells that tell objects apart, in a part and below it. */
export function identifyingPositions({ identifying, children }: PartStep): number[] {
  return [...identifying.map(({ position }) => position), ...children.flatMap(identifyingPositions)];
}

/** "albums.tracks." as "albums_tracks", the spelling from which the others are derived. */
function underscored(prefix: string): string {
  return prefix.replace(/\.$/, "").replaceAll(".", "_");
}

/**
 * The columns' names, with "" for those that are not this part's. A dot settles what loose matching
 * cannot: "artist.id" is the child's, which leaves artist_id to its holder.
 */
function namesSeenBy({ prefix }: NestPart, { parts }: NestTarget, columns: readonly string[]): string[] {
  const startsWith = (name: string, start: string): boolean =>
    name.toLowerCase().startsWith(start.toLowerCase());
  const dotted = parts.map((part) => part.prefix).filter((each) => each.endsWith("."));
  const others = dotted.filter((each) => !startsWith(prefix, each));
  const isOwn = (name: string): boolean => prefix.endsWith(".") && startsWith(name, prefix);
  const ownNames = new Set(columns.filter(isOwn).map(looseName));
  return columns.map((name) =>
    others.some((each) => startsWith(name, each)) || (!isOwn(name) && ownNames.has(looseName(name)))
      ? ""
      : name,
  );
}

/** A schema or a function is given the columns under the prefix, without it. */
function planWholeRow(
  target: Target,
  prefix: string,
  range: ColumnRange,
  site: Site,
  planner: PartPlanner,
  findings: Findings,
): { read: RowReader; whole: OwnColumn[] } {
  const wanted = looseName(prefix);
  const found = range.index.names.flatMap((column, offset) => {
    const loose = looseName(column);
    if (prefix !== "" && (loose === wanted || !loose.startsWith(wanted))) return [];
    let end = 0;
    while (looseName(column.slice(0, end)).length < wanted.length) end++;
    const name = prefix === "" ? column : column.slice(end).replace(/^[\s_.-]/, "");
    return { position: range.start + offset, name, type: undefined, site: { ...site, column } };
  });
  if (found.length === 0) throw noColumn(site, range);
  const readOwn = planner.plan(target, new ColumnRange(found.map(({ name }) => name)), findings, {});
  const read: RowReader = (cells, faults, row) => {
    const before = faults.length;
    const own = found.map(({ position }) => cells[position]);
    const value = readOwn(own, faults, row);
    for (const fault of faults.splice(before)) {
      const column = found.find(({ name }) => name === fault.site.column)?.site.column ?? "";
      const property = joinPath(site.property, fault.site.property);
      faults.push({ ...fault, site: { ...fault.site, owner: site.owner, property, column } });
    }
    return value;
  };
  return { read, whole: found };
}

function noColumn({ owner, property }: Site, range: ColumnRange): MappingError {
  return new MappingError(
    "MISSING_COLUMN",
    `${joinPath(owner, property)} has no column. ${range.description}`,
  );
}

/** Adds to a missing column's error how a `nest` finds a child's columns. */
function withCure<T>(plan: () => T, { prefix, path, target }: NestPart, isCut: boolean): T {
  try {
    return plan();
  } catch (error) {
    if (!(error instanceof MappingError) || error.code !== "MISSING_COLUMN") throw error;
    if (!isCut && path.length === 0) throw error;
    const name = isSingleValue(target) ? (target.spec.named ?? path.at(-1)!.name) : "…";
    const cure = isCut
      ? 'The option "on" must name the first column of each child, depth first.'
      : `Alias a child's columns, as in AS ${prefixedName(underscored(prefix), name)}, or cut the row by position with ${CUT_WITH}.`;
    throw new MappingError(error.code, `${error.message}\n${cure}`).about(error.subject);
  }
}

function claim({ position, site }: OwnColumn, claims: Map<number, Site>): void {
  const earlier = claims.get(position);
  claims.set(position, site);
  if (earlier === undefined) return;
  const [first, second] = [earlier, site].map(({ owner, property }) => joinPath(owner, property));
  throw new MappingError(
    "AMBIGUOUS_COLUMN",
    `The column ${show(site.column)} could be ${first} or ${second}. Select it for each, with an alias such as AS "${site.property}" for the child, or cut the row by position with ${CUT_WITH}.`,
  );
}

/** Variants each read their base's columns. */
function distinct(uses: readonly ColumnUse[]): ColumnUse[] {
  return uses.filter((use, at) => uses.findIndex(({ position }) => position === use.position) === at);
}

/** Empty unless the row has the whole key, since a part of it would make different objects one. */
function keyOf(model: EntityModel, uses: readonly ColumnUse[], depth: number): ColumnUse[] {
  const key = model.properties
    .filter(({ type }) => type.spec.key)
    .map(({ name }) => uses.filter(({ path }) => path[depth]?.name === name));
  return key.some(({ length }) => length === 0) ? [] : distinct(key.flat());
}
