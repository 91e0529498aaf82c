import { fractionOf } from "../../../columns/calendar.ts";
import type { Present } from "../../../columns/codec.ts";
import type { ColumnType } from "../../../columns/column-type.ts";
import { digitsOf } from "../../../columns/digits.ts";
import type { TypeFacts } from "../../../columns/facts.ts";
import type { ColumnAccess } from "../../../query/dialect.ts";
import {
  type CellBinder,
  directAccess,
  inPlaceholders,
  withoutImpossible,
} from "../../../query/standard-sql.ts";
import type { Notation, Parameter } from "../../../sql/notation.ts";
import { survivesAsSingle } from "../../shared/single-precision.ts";
import { isContainer } from "../values/containers.ts";
import { parseInterval } from "../values/intervals.ts";
import { cutsText, hasRules, isValueOf } from "../values/literals.ts";
import { textOf } from "../values/parameters.ts";
import type { PostgresColumn } from "./catalog.ts";
import { withRunsAsRanges } from "./runs.ts";
import { storageFor } from "./storage.ts";

/** Types with no equality, with one that compares only areas or lengths, or whose syntax is a language. */
const COMPARED_AS_TEXT =
  /^(?:point|line|lseg|box|path|polygon|circle|xml|jsonpath|tsquery|(?:pg|txid)_snapshot)$/;
const MICROSECOND_DIGITS = 6;

function isBoundAsNumber({ category }: TypeFacts): boolean {
  return category === "integer" || category === "float" || category === "boolean";
}

/** The type in which a value is compared, if the server would refuse it, or round it, as the column's own type. */
type Widening = (value: Parameter) => string | undefined;

function mayHaveUnknownValues(column: PostgresColumn): boolean {
  return column.kind === "enum" || column.kind === "interval" || isContainer(column);
}

function wideningFor(type: ColumnType, column: PostgresColumn): Widening | undefined {
  const { family, kind, castType, element } = column;
  const { facts } = type.spec.codec;
  if (COMPARED_AS_TEXT.test(element?.kind ?? kind) || element?.kind === "json") return () => "text";
  // Labels and fields may have changed since they were read, and newer servers have an infinite interval,
  // so what does not seem to be a value is still looked for as text.
  if (mayHaveUnknownValues(column)) {
    // The server would infer a record, which it cannot read from text.
    const own = kind === "composite" ? castType : undefined;
    return (value) => (isValueOf(column, textOf(value!)) ? own : "text");
  }
  if (kind === "float4") return (value) => (survivesAsSingle(Number(value)) ? undefined : "float8");
  if (family === "date" && facts.category === "instant") return () => "timestamp";
  if (family === "date" && facts.category === "text")
    return (value) => (cutsText(column, textOf(value!)) ? "timestamp" : undefined);
  if (family === "json") return () => "jsonb";
  // Numbers are widened when they are bound.
  if ((family !== "integer" && family !== "decimal") || isBoundAsNumber(facts)) return undefined;
  return (value) => {
    if (typeof value !== "string") return undefined;
    if (digitsOf(value) === undefined) return "text";
    return family === "decimal" ? undefined : /^-?\d{1,18}$/.test(value) ? "int8" : "numeric";
  };
}

function typedAccess(
  notation: Notation,
  type: ColumnType,
  column: PostgresColumn,
  { operand, encode }: CellBinder,
): ColumnAccess {
  const direct = directAccess(notation, column, operand);
  const { kind, family, castType } = column;
  const name = direct.select;
  const facts = type.spec.codec.facts;
  // A domain over an enum has no operators, json cannot be sorted, and money prints in the server's locale.
  const asNumeric = kind === "money" ? "numeric" : column.element?.kind === "money" ? "numeric[]" : undefined;
  const valueType = kind === "enum" ? castType : kind === "json" ? "jsonb" : asNumeric;
  const value = valueType === undefined ? name : `${name}::${valueType}`;
  const widen = wideningFor(type, column);
  const inUtc = facts.category === "date" && kind === "timestamptz";
  const access: ColumnAccess = {
    ...direct,
    encode,
    select: inUtc ? `${name} at time zone 'UTC'` : asNumeric ? value : name,
    order: value,
    text: family === "text" ? name : `${name}::text`,
    seek: (comparison, cell, bind) =>
      `${value} ${comparison} ${bind(inUtc ? `${cell}Z` : family === "instant" || family === "date" ? operand(cell) : (cell as Parameter))}${kind === "composite" ? `::${castType}` : ""}`,
  };
  if (family === "integer" && facts.category === "integer" && facts.valueType === "number")
    return withRunsAsRanges(access);
  if (widen === undefined && valueType === undefined) return access;

  function sides(wider: string | undefined): [column: string, cast: string] {
    return wider === undefined ? [value, ""] : [wider === "text" ? `${name}::text` : value, `::${wider}`];
  }

  function withinOneType(
    values: Parameter[],
    wider: string | undefined,
    negated: boolean,
    bind: (value: Parameter) => string,
  ): string {
    const [left, cast] = sides(wider);
    // There is no array of arrays to search.
    if (family === "array" && wider === undefined && values.length > 0)
      return `${left} ${inPlaceholders(values, negated, bind)}`;
    return `${left} ${notation.membership(values, negated, (list) => bind(list) + (cast && `${cast}[]`))}`;
  }

  return {
    ...access,
    operand: undefined,
    compare(comparison, cell: Present, bind) {
      const parameter = operand(cell);
      const wider = widen?.(parameter);
      // Text has an order of its own, so only equality can fall back on it.
      const needsOwnOrder = wider === "text" && comparison !== "=" && comparison !== "<>";
      if (needsOwnOrder && kind === "enum")
        return `${value} ${comparison} (select label from unnest(enum_range(null::${castType})) label where label::text = ${bind(parameter)})`;
      const [left, cast] = sides(needsOwnOrder ? undefined : wider);
      return `${left} ${comparison} ${bind(parameter)}${cast}`;
    },
    within(cells, negated, bind) {
      const groups = new Map<string | undefined, Parameter[]>();
      for (const parameter of cells.map(operand)) {
        const wider = widen?.(parameter);
        if (groups.get(wider)?.push(parameter) === undefined) groups.set(wider, [parameter]);
      }
      if (groups.size === 0) groups.set("text", []);
      const tests = Array.from(groups, ([wider, values]) => withinOneType(values, wider, negated, bind));
      return `(${tests.join(negated ? " and " : " or ")})`;
    },
  };
}

/** Tells the operands that are a value of the type in which they are compared; undefined if all are. */
function valueTestFor(type: ColumnType, column: PostgresColumn): ((text: string) => boolean) | undefined {
  const { kind, family } = column;
  const { name, facts } = type.spec.codec;
  if (!hasRules(column) || mayHaveUnknownValues(column) || family === "integer") return undefined;
  if ((name === "uuid" && kind === "uuid") || (name === "boolean" && kind === "bool")) return undefined;
  // The server would round to microseconds, or drop the time of day, and find a neighbouring value.
  const isFiner = (text: string): boolean =>
    kind === "date" && facts.category !== "instant"
      ? cutsText(column, text)
      : /^(?:date|time)/.test(kind) && fractionOf(text).length > MICROSECOND_DIGITS;
  const compared = kind === "float4" ? { ...column, kind: "float8" } : column;
  return (text) => isValueOf(compared, text) && !isFiner(text);
}

/** Whether text is less or greater than the column's values, although it may equal none. */
function hasPlaceInOrder(column: PostgresColumn, text: string): boolean {
  const { kind, family } = column;
  if (family === "integer") return digitsOf(text) !== undefined;
  if (kind === "interval") return parseInterval(text) !== undefined || /^[+-]?infinity$/i.test(text);
  if (kind === "enum" || kind === "name" || kind === "char") return true;
  return isValueOf(kind === "float4" ? { ...column, kind: "float8" } : column, text);
}

export function postgresAccess(notation: Notation, type: ColumnType, column: PostgresColumn): ColumnAccess {
  const storage = storageFor(type, column);
  const hasCharacters = (text: string): boolean =>
    !text.includes("\0") && (column.repertoire?.(text) ?? true);
  const access = { ...typedAccess(notation, type, column, storage), hasCharacters };
  if (column.family === "integer" && isBoundAsNumber(type.spec.codec.facts)) return access;
  const isValue = valueTestFor(type, column);
  const testing = (test: (text: string) => boolean) => (cell: Present) => {
    const operand = storage.operand(cell);
    if (operand === null || operand instanceof Uint8Array) return true;
    const text = textOf(operand);
    return hasCharacters(text) && test(text);
  };
  return withoutImpossible(
    access,
    notation.quote(column.name),
    testing((text) => isValue?.(text) ?? true),
    testing((text) => hasPlaceInOrder(column, text)),
  );
}
