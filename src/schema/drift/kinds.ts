import type { ColumnType } from "../../columns/column-type.ts";
import {
  type ColumnRole,
  isInteger,
  isNumeric,
  type Kind,
  type SchemaDialect,
  type Storage,
} from "../schema-dialect.ts";

const NOT_IN_ARRAYS: readonly Kind["name"][] = ["list", "json", "any"];

/** The kind of column that a type is stored in. */
export function kindFor({ spec }: ColumnType): Kind {
  const { name } = spec.codec;
  switch (name) {
    case "text":
      return { name, maxLength: spec.maxLength };
    case "decimal":
      return { name, precision: spec.precision, scale: spec.scale };
    case "datetime":
    case "timestamp":
      // Seconds are written with their fraction.
      return { name: spec.epoch === "s" ? "float" : spec.epoch === "ms" ? "bigint" : "datetime" };
    case "enum": {
      const values = spec.members!.map(({ value }) => value);
      if (values.some((value) => typeof value === "string")) return { name, members: values.map(String) };
      return { name: values.every(Number.isSafeInteger) ? "int" : "float" };
    }
    case "list": {
      const element = kindFor(spec.element!);
      // An element is written as it stands in JSON, where an instant is never a number.
      const isNative = !NOT_IN_ARRAYS.includes(element.name) && spec.element!.spec.epoch === undefined;
      return isNative ? { name, element } : { name: "json" };
    }
    case "embedded":
      return { name: "json" };
    case "custom":
    case "unknown":
      return { name: "any" };
    default:
      return { name };
  }
}

/** The column type to create for a type. An enum column keeps its members, and gains the new ones. */
export function storageFor(type: ColumnType, role: ColumnRole, dialect: SchemaDialect): Storage {
  const wanted = kindFor(type);
  if (wanted.name === "enum" && role.current?.kind.name === "enum") {
    const kind: Kind = {
      name: "enum",
      members: [...new Set([...role.current.kind.members!, ...wanted.members!])],
    };
    return { sqlType: dialect.sqlTypeFor(kind, role), kind };
  }
  const sqlType = type.spec.sqlType ?? dialect.sqlTypeFor(wanted, role);
  return { sqlType, kind: dialect.kindOf(sqlType) };
}

function sameLimits(a: Kind, b: Kind): boolean {
  if (a.name === "list") return sameKind(a.element!, b.element!);
  return (
    a.maxLength === b.maxLength &&
    a.precision === b.precision &&
    (a.name !== "decimal" || a.scale === b.scale)
  );
}

const sameKind = (a: Kind, b: Kind): boolean => a.name === b.name && sameLimits(a, b);

/** Whether a column of this kind suits a type. What the type leaves unsaid, such as a length, may be anything. */
function suits(type: ColumnType, actual: Kind): boolean {
  const { codec, words, epoch, members, element } = type.spec;
  const wanted = kindFor(type);
  if (wanted.name === "any" || actual.name === "any" || actual.alsoHolds?.includes(wanted.name)) return true;
  if (epoch !== undefined) return isNumeric(actual) && (epoch === "s" || actual.name !== "int");
  if (codec.name === "enum") {
    const texts = members!.map(({ value }) => String(value));
    if (actual.name === "enum") return texts.every((text) => actual.members!.includes(text));
    if (actual.name === "text")
      return texts.every((text) => [...text].length <= (actual.maxLength ?? Infinity));
  }
  if (codec.name === "list")
    return actual.name === "json" || (actual.name === "list" && suits(element!, actual.element!));
  const isWhole = actual.name === "decimal" && actual.scale === 0;
  switch (wanted.name) {
    case "text":
      return wanted.maxLength === undefined
        ? ["text", "enum", "other"].includes(actual.name)
        : sameKind(wanted, actual);
    case "decimal":
      return wanted.precision === undefined ? actual.name === "decimal" : sameKind(wanted, actual);
    case "int":
      return isInteger(actual) || isWhole;
    case "bigint":
      return actual.name === "bigint" || isWhole;
    case "boolean":
      return (
        actual.name === "boolean" ||
        (words !== undefined && (actual.name === "text" || actual.name === "enum"))
      );
    default:
      return wanted.name === actual.name;
  }
}

const spelling = (sqlType: string): string => sqlType.replace(/[\s"]+/g, "").toLowerCase();

/** Whether a column suits a type, or is what would be created for it. */
export function fits(type: ColumnType, column: Storage, dialect: SchemaDialect): boolean {
  const made = storageFor(type, { indexed: false }, dialect);
  if (spelling(made.sqlType) === spelling(column.sqlType)) return true;
  if (made.kind.name !== "other" && made.kind.name !== "enum" && sameKind(made.kind, column.kind))
    return true;
  return type.spec.sqlType === undefined
    ? suits(type, column.kind)
    : column.kind.alsoHolds?.includes(made.kind.name) === true;
}

/** A type as its source would start: "t.decimal(10, 2)". */
export function typeText({ spec }: ColumnType): string {
  const { codec, maxLength, precision, scale, element, epoch, sqlType, members } = spec;
  const detail = [
    maxLength,
    precision,
    scale,
    element && typeText(element),
    epoch && `{ epoch: "${epoch}" }`,
    sqlType && `{ sqlType: ${JSON.stringify(sqlType)} }`,
    members && JSON.stringify(members.map(({ value }) => value)),
  ];
  return `t.${codec.name}(${detail.filter((part) => part !== undefined).join(", ")})`;
}
