import { Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { contentsOf } from "../entity/contents.ts";
import type { Site } from "../table/issues.ts";
import type { Findings } from "./findings.ts";
import { type Place, siteAt } from "./place.ts";
import { type CellStep, needsFinishing, type RowReader } from "./steps.ts";

/** Whether converting a cell of this type calls a function that may do anything, such as use the database. */
export function callsUserCode(type: ColumnType): boolean {
  const { types, models } = contentsOf([type]);
  return (
    models.some(needsFinishing) ||
    types.some(({ spec }) => spec.codec.name === "custom" || spec.validators.length > 0 || !!spec.schema)
  );
}

/** Whether an embedded object of this type has another value when its columns are NULL. */
export function takesAllNull({ spec }: ColumnType): boolean {
  return spec.codec.name === "embedded" && (spec.nullable || spec.default !== undefined);
}

const leaveAlone = (): undefined => undefined;

/** How the cell at a position becomes the value at a place. */
export function planCell(position: number, type: ColumnType, place: Place, findings: Findings): CellStep {
  const { readNull, readNested, readPresent, makeDefault } = type.converter;
  const site = siteAt(place, place.range.all[position]!);
  const holderMayBeAbsent =
    place.inOptionalPart || place.path.slice(0, -1).some(({ type }) => takesAllNull(type));
  findings.uses.push({ position, type, path: place.path, site, holderMayBeAbsent });
  findings.runsUserCode ||= callsUserCode(type);
  const inferred = place.path.at(-1)?.inferred === true;
  const onNull = inferred && !type.spec.nullable ? leaveAlone : readNull;
  const onAbsent = makeDefault ?? (mayBeAbsent(type, place) ? leaveAlone : readNull);
  return {
    position,
    site,
    readPresent: place.nested ? readNested : readPresent,
    readEmpty: onNull === onAbsent ? onNull : (cell) => (cell === null ? onNull() : onAbsent()),
  };
}

/** Whether the value at a place is left alone when it has no column. */
export function mayBeAbsent(type: ColumnType, { path, ignoresMissing }: Place): boolean {
  return type.spec.optional || ignoresMissing || path.at(-1)?.inferred === true;
}

/** Gives a default, whatever the row holds. */
export function defaultReader(makeDefault: () => unknown, site: Site): RowReader {
  return (_cells, faults) => {
    const value = makeDefault();
    if (value instanceof Refusal) faults.push({ site, cell: undefined, refusal: value });
    return value;
  };
}
