import type { TypeName } from "../../columns/codec.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { t } from "../../columns/t.ts";
import { type Extent, emptyExtent, MOST_DIGITS_BEFORE_NOISE, mergeExtents, SEEN } from "./extent.ts";

/** What all of a column's cells are. */
export type Family = "number" | "date" | "time" | "boolean" | "uuid" | "json" | "text" | "empty";

export interface Contents {
  readonly family: Family;
  readonly extent: Extent;
}

export const TEXT: Contents = { family: "text", extent: emptyExtent() };

/** The contents of a column that holds the cells of both. */
export function combined(a: Contents, b: Contents): Contents {
  if (a.family === "empty" || b.family === "empty") return a.family === "empty" ? b : a;
  return a.family === b.family ? { family: a.family, extent: mergeExtents(a.extent, b.extent) } : TEXT;
}

export type InferredName = Exclude<TypeName, "enum" | "bytes" | "list" | "embedded" | "custom" | "unknown">;

export interface InferredType {
  readonly type: InferredName;
  /** For a decimal. */
  readonly precision?: number;
  readonly scale?: number;
}

/** The most that every database keeps. */
const [MOST_DIGITS, MOST_PLACES, MOST_PLACES_OF_SECONDS] = [65, 30, 6];

function numberType({
  whole,
  scale: shownScale,
  noisyScale,
  bits,
  seen,
}: Extent): InferredName | InferredType {
  if (!(seen & SEEN.noAddress) || isShortenedCode(seen)) return "text";
  const scale =
    whole + shownScale <= MOST_DIGITS_BEFORE_NOISE ? shownScale : Math.max(shownScale, noisyScale);
  const isExact = !(seen & SEEN.shortened);
  if (isExact && scale === 0 && noisyScale === 0 && bits <= 64) return bits === 64 ? "bigint" : "int";
  if (isExact && whole + scale <= MOST_DIGITS && scale <= MOST_PLACES)
    return { type: "decimal", precision: Math.max(1, whole) + scale, scale };
  return seen & SEEN.tooFineForFloat ? "text" : "float";
}

/** Among whole numbers, 1.23457E+11 is what a spreadsheet left of a long code. */
export function isShortenedCode(seen: number): boolean {
  return (seen & SEEN.shortened) !== 0 && !(seen & SEEN.fraction);
}

function typeOrName({ family, extent }: Contents): InferredName | InferredType {
  const { scale, seen } = extent;
  switch (family) {
    case "number":
      return numberType(extent);
    case "date":
      if (!(seen & SEEN.clock)) return "date";
      return scale <= 3 ? "datetime" : scale <= MOST_PLACES_OF_SECONDS ? "timestamp" : "text";
    case "time":
      return seen & SEEN.fullTime && scale <= MOST_PLACES_OF_SECONDS ? "time" : "text";
    case "boolean":
      return seen & SEEN.booleanWord || (seen & SEEN.yes && seen & SEEN.no) ? "boolean" : "text";
    case "uuid":
    case "json":
      return family;
    case "text":
    case "empty":
      return "text";
  }
}

/** The narrowest type that reads every cell without loss. A float is only for what no decimal column holds. */
export function narrowestType(contents: Contents): InferredType {
  const found = typeOrName(contents);
  return typeof found === "string" ? { type: found } : found;
}

export function columnTypeOf({ type, precision, scale }: InferredType): ColumnType {
  return type === "decimal" ? t.decimal(precision!, scale) : t[type]();
}
