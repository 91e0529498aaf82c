import type { Present } from "../../columns/codec.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { digitsOf } from "../../columns/digits.ts";
import type { ColumnAccess } from "../../query/dialect.ts";
import { directAccess } from "../../query/standard-sql.ts";
import type { Notation, Parameter } from "../../sql/notation.ts";
import { survivesAsSingle } from "../single-precision.ts";
import type { PostgresColumn } from "./catalog.ts";
import { withRunsAsRanges } from "./runs.ts";
import { storageFor } from "./storage.ts";

const UUID = /^[0-9a-f]{8}-?(?:[0-9a-f]{4}-?){3}[0-9a-f]{12}$/i;
const NUMBER_TYPES = new Set(["int", "bigint", "float", "boolean"]);

/** The type in which a value is compared, if the server would refuse it, or round it, as the column's own type. */
type Widening = (value: Parameter) => string | undefined;

function wideningFor(
  type: ColumnType,
  { family, kind, labels, castType }: PostgresColumn,
): Widening | undefined {
  const { name } = type.spec.codec;
  // The labels may have changed since they were read, so an unknown one is looked for too.
  if (kind === "enum") return (value) => (labels.includes(String(value)) ? undefined : "text");
  if (kind === "uuid" && name !== "uuid") return (value) => (UUID.test(String(value)) ? undefined : "text");
  // The server would infer a record, which it cannot read from text.
  if (kind === "composite") return () => castType;
  if (kind === "float4") return (value) => (survivesAsSingle(Number(value)) ? undefined : "float8");
  if (family === "date" && (name === "datetime" || name === "timestamp")) return () => "timestamp";
  if (family === "json") return () => "jsonb";
  // Numbers are widened when they are bound.
  if ((family !== "integer" && family !== "decimal") || NUMBER_TYPES.has(name)) return undefined;
  return (value) => {
    if (typeof value !== "string") return undefined;
    if (digitsOf(value) === undefined) return "text";
    return family === "decimal" ? undefined : /^-?\d{1,18}$/.test(value) ? "int8" : "numeric";
  };
}

export function postgresAccess(notation: Notation, type: ColumnType, column: PostgresColumn): ColumnAccess {
  const { operand, encode } = storageFor(type, column);
  const direct = directAccess(notation, column, operand);
  const { kind, family, castType } = column;
  const name = direct.select;
  const typeName = type.spec.codec.name;
  // A domain over an enum has no operators, json cannot be sorted, and money prints in the server's locale.
  const valueType =
    kind === "enum" ? castType : kind === "money" ? "numeric" : kind === "json" ? "jsonb" : undefined;
  const value = valueType === undefined ? name : `${name}::${valueType}`;
  const widen = wideningFor(type, column);
  const inUtc = typeName === "date" && kind === "timestamptz";
  const access: ColumnAccess = {
    ...direct,
    encode,
    select: inUtc ? `${name} at time zone 'UTC'` : kind === "money" ? value : name,
    order: value,
    text: family === "text" ? name : `${name}::text`,
    seek: (comparison, cell, bind) =>
      `${value} ${comparison} ${bind(inUtc ? `${cell}Z` : family === "instant" || family === "date" ? operand(cell) : (cell as Parameter))}${kind === "composite" ? `::${castType}` : ""}`,
  };
  if (family === "integer" && typeName === "int") return withRunsAsRanges(access);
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
    return `${left} ${notation.membership(values, negated, (list) => bind(list) + (cast && `${cast}[]`))}`;
  }

  return {
    ...access,
    operand: undefined,
    compare(comparison, cell: Present, bind) {
      const parameter = operand(cell);
      const wider = widen?.(parameter);
      // Text has an order of its own, so only equality can fall back on it.
      const [left, cast] = sides(
        wider === "text" && comparison !== "=" && comparison !== "<>" ? undefined : wider,
      );
      return `${left} ${comparison} ${bind(parameter)}${cast}`;
    },
    within(cells, negated, bind) {
      const groups = new Map<string | undefined, Parameter[]>();
      for (const parameter of cells.map(operand)) {
        const wider = widen?.(parameter);
        if (groups.get(wider)?.push(parameter) === undefined) groups.set(wider, [parameter]);
      }
      if (groups.size === 0) groups.set(undefined, []);
      const tests = Array.from(groups, ([wider, values]) => withinOneType(values, wider, negated, bind));
      return `(${tests.join(negated ? " and " : " or ")})`;
    },
  };
}
