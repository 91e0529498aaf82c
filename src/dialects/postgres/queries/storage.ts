import { type Present, Refusal, refuse } from "../../../columns/codec.ts";
import type { ColumnType } from "../../../columns/column-type.ts";
import { digitsOf, formatDigits } from "../../../columns/digits.ts";
import { hasDay } from "../../../columns/facts.ts";
import { withRounding } from "../../../query/rounding.ts";
import { type CellBinder, roundingCheck, withoutWords, wouldChange } from "../../../query/standard-sql.ts";
import type { Parameter } from "../../../sql/notation.ts";
import { survivesAsSingle } from "../../shared/single-precision.ts";
import { listElements } from "../values/lists.ts";
import { cutsText, mayCutText } from "../values/literals.ts";
import { textOf, withEra } from "../values/parameters.ts";
import type { PostgresColumn } from "./catalog.ts";

const NOT_STORABLE = refuse("text, a number, a boolean, a Date or bytes");
const HAS_NUL = refuse("text without a NUL character, which PostgreSQL cannot store");
const NOT_RECTANGLE = refuse("inner lists of one length, and not empty, as a PostgreSQL array needs");

function operandFor(type: ColumnType, column: PostgresColumn): ((cell: Present) => Parameter) | undefined {
  const { facts } = type.spec.codec;
  const { family, kind } = column;
  const { toBytes } = facts;
  if (toBytes && family === "bytes") return (cell) => toBytes(cell as string);
  if (hasDay(facts) && (family === "date" || family === "instant")) {
    // The server would take a bare date as midnight in the session's zone.
    const time = facts.category === "date" && kind === "timestamptz" ? "T00:00:00Z" : "";
    return (cell) => (typeof cell === "string" ? withEra(cell + time) : (cell as Parameter));
  }
  if (facts.category !== "boolean" || family === "boolean")
    return withoutWords(type, column) as (cell: Present) => Parameter;
  if (family === "text" || family === "json" || kind === "enum") return String;
  const toBoolean = withoutWords(type, column);
  return (cell) => Number(toBoolean ? toBoolean(cell) : cell);
}

/** Tells the cells that the column would alter without a word. */
function changeCheck(type: ColumnType, column: PostgresColumn): ((cell: Present) => boolean) | undefined {
  const { kind, family, scale = 0 } = column;
  const { facts } = type.spec.codec;
  const rounds = roundingCheck(type, scale < 0 ? { ...column, scale: 0 } : column);
  if (kind === "float4") return (cell) => rounds?.(cell) || !survivesAsSingle(Number(cell));
  // These cells have one spelling, for which the common check is enough.
  const isCanonical =
    family === "decimal" ? scale >= 0 : hasDay(facts) && (family === "date" || family === "instant");
  if (isCanonical || !mayCutText(column)) return rounds;
  return (cell) => rounds?.(cell) || cutsText(column, cell instanceof Date ? textOf(cell) : String(cell));
}

function arrayStorage(type: ColumnType, column: PostgresColumn): CellBinder {
  let leaf = type;
  while (leaf.spec.element !== undefined) leaf = leaf.spec.element;
  const inner = storageFor(leaf, { ...column, ...column.element!, element: undefined });
  const isList = type.spec.codec.name === "list";
  const operand = (cell: Present): Parameter =>
    isList ? listElements(type, JSON.parse(cell as string)) : (cell as Parameter);

  function encodeEach(value: Parameter): Parameter | Refusal {
    if (!Array.isArray(value)) return value === null ? null : inner.encode(value);
    if (
      value.some((inner) => Array.isArray(inner) && (inner.length === 0 || inner.length !== value[0]?.length))
    )
      return NOT_RECTANGLE;
    const elements = value.map(encodeEach);
    return elements.find((element) => element instanceof Refusal) ?? (elements as Parameter[]);
  }

  return {
    operand,
    encode(cell) {
      if (isList || typeof cell !== "string") return encodeEach(operand(cell));
      return cutsText(column, cell) ? wouldChange(column) : cell;
    },
  };
}

/** The server reads money in its own locale, where a point may only group digits, and rounds it. */
function moneyStorage(type: ColumnType, column: PostgresColumn): CellBinder {
  const [, mark = ".", zeros = ""] = /0(\D+)(0+)/.exec(column.moneyZero!) ?? [];
  const asDecimal = storageFor(type, { ...column, kind: "numeric", family: "decimal", scale: zeros.length });
  return {
    operand: asDecimal.operand,
    encode(cell) {
      const value = asDecimal.encode(cell);
      if (value instanceof Refusal) return value;
      const digits = digitsOf(value);
      return digits === undefined ? wouldChange(column) : formatDigits(digits).replace(".", mark);
    },
  };
}

function exactStorage(type: ColumnType, column: PostgresColumn): CellBinder {
  const convert = operandFor(type, column);
  const changes = changeCheck(type, column);
  const changed = wouldChange(column);
  const { facts } = type.spec.codec;
  const takesBytes = column.family === "bytes";
  return {
    operand: convert ?? ((cell) => cell as Parameter),
    encode(cell) {
      const value = convert === undefined ? cell : convert(cell)!;
      if (changes?.(convert === undefined || facts.category === "boolean" ? value : cell)) return changed;
      if (typeof value === "string") {
        // The server would read text for a bytea column as escapes.
        if (takesBytes && facts.category !== "bytes") return changed;
        return value.includes("\0") ? HAS_NUL : value;
      }
      if (typeof value !== "object" || value instanceof Date) return value as Parameter;
      return value instanceof Uint8Array ? (takesBytes ? value : changed) : NOT_STORABLE;
    },
  };
}

export function storageFor(type: ColumnType, column: PostgresColumn): CellBinder {
  if (column.element !== undefined) return arrayStorage(type, column);
  if (column.kind === "money") return moneyStorage(type, column);
  const limits = column.kind === "timetz" ? { ...column, family: "time" as const } : column;
  return withRounding(type, limits, exactStorage(type, column));
}
