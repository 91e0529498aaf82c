import type { Cell } from "../../../columns/codec.ts";
import {
  type ColumnRole,
  isInteger,
  type Kind,
  type SchemaColumn,
  type Storage,
} from "../../../schema/schema-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { standardLiteral, withLimits } from "../../shared/schema/changes.ts";
import { baseTypeOf, sizesOf } from "../queries/catalog.ts";
import { membersOf } from "../queries/storage.ts";
import { toDatetimeText } from "../values/parameters.ts";

const KINDS: readonly (readonly [RegExp, Kind["name"]])[] = [
  [/^bool(ean)?$/, "boolean"],
  [/^((tiny|small|medium)?int|integer|year|bit)$/, "int"],
  [/^bigint$/, "bigint"],
  [/^(float|double|real)$/, "float"],
  [/^(decimal|numeric)$/, "decimal"],
  [/^date$/, "date"],
  [/^(datetime|timestamp)$/, "datetime"],
  [/^time$/, "time"],
  [/^uuid$/, "uuid"],
  [/^json$/, "json"],
  [/^enum$/, "enum"],
  [/(char|text)$/, "text"],
  [/(binary|blob|point|linestring|polygon)$|^geom|^vector$/, "bytes"],
];
const BITS_IN_A_NUMBER = 53;

export function kindOf(sqlType: string): Kind {
  const base = baseTypeOf(sqlType);
  const [size, scale = 0] = sizesOf(sqlType.replaceAll(" ", ""));
  const name = KINDS.find(([pattern]) => pattern.test(base))?.[1] ?? "other";
  switch (name) {
    case "int":
      if (size === 1 && (base === "tinyint" || base === "bit")) return { name: "boolean" };
      if (base === "bit" && size! > BITS_IN_A_NUMBER) return { name: "bigint" };
      return base === "tinyint" ? { name, alsoHolds: ["boolean"] } : { name };
    case "decimal":
      return { name, precision: size ?? 10, scale };
    case "datetime":
      return { name, scale: size ?? 0 };
    case "enum":
      return { name, members: membersOf(sqlType) };
    case "text":
      return { name, maxLength: size, alsoHolds: size === 32 || size === 36 ? ["uuid"] : undefined };
    default:
      return name === "bytes" && size === 16 ? { name, alsoHolds: ["uuid"] } : { name };
  }
}

const TYPE_NAMES: Record<Kind["name"], string> = {
  text: "longtext",
  int: "int",
  bigint: "bigint",
  float: "double",
  decimal: "decimal(65,30)",
  boolean: "tinyint(1)",
  date: "date",
  datetime: "datetime(6)",
  time: "time(6)",
  uuid: "char(36)",
  enum: "varchar(255)",
  json: "json",
  bytes: "longblob",
  list: "json",
  other: "longtext",
  any: "longtext",
};
/** Only a type with a length can be indexed whole. */
const INDEXED_TYPES: Readonly<Record<string, string>> = {
  longtext: "varchar(255)",
  longblob: "varbinary(255)",
};
/** All the VARCHARs of a row share 65,535 bytes, at four to a character. */
const LONGEST_VARCHAR = 2000;

export function sqlTypeFor(kind: Kind, { indexed, current }: ColumnRole): string {
  if (kind.name === "enum" && current?.kind.name === "enum")
    return `enum(${kind.members!.map((member) => quoteWith("'", escaped(member))).join(",")})`;
  if (kind.precision !== undefined) return withLimits("decimal", kind);
  if (kind.maxLength !== undefined && (indexed || kind.maxLength <= LONGEST_VARCHAR))
    return withLimits("varchar", kind);
  const sqlType = TYPE_NAMES[kind.name];
  return indexed ? (INDEXED_TYPES[sqlType] ?? sqlType) : sqlType;
}

export function isLargeObject({ sqlType }: Storage): boolean {
  return /(text|blob|json)$/.test(baseTypeOf(sqlType));
}

/** Strings may differ in length, and integers in their display width. */
export function canReference(child: Storage, parent: Storage): boolean {
  const { name } = child.kind;
  if (name === "text" || name === "bytes") return name === parent.kind.name && !isLargeObject(child);
  const spelling = ({ sqlType }: Storage): string => sqlType.replace(/int\(\d+\)/, "int");
  return spelling(child) === spelling(parent);
}

const GENERATED: Partial<Record<Kind["name"], string>> = {
  date: "utc_date()",
  time: "utc_time(6)",
};

export function generate(
  { kind, sqlType }: SchemaColumn,
  isWholeKey: boolean,
): Partial<SchemaColumn> | undefined {
  if (isInteger(kind)) return isWholeKey && isInteger(kindOf(sqlType)) ? { autoIncrement: true } : undefined;
  if (kind.name === "datetime") {
    // A DATETIME has no zone, and another client's session may not be in UTC.
    const now = baseTypeOf(sqlType) === "timestamp" ? "current_timestamp" : "utc_timestamp";
    return { defaultSql: `${now}(${kindOf(sqlType).scale ?? 6})` };
  }
  if (kind.name === "uuid")
    return { defaultSql: sizesOf(sqlType)[0] === 32 ? "replace(uuid(), '-', '')" : "uuid()" };
  const defaultSql = GENERATED[kind.name];
  return defaultSql === undefined ? undefined : { defaultSql };
}

/** For the places that take only a plain string: a member or a comment. */
export function escaped(text: string): string {
  return text
    .replaceAll("\\", "\\\\")
    .replaceAll("\r", "\\r")
    .replaceAll("\n", "\\n")
    .replaceAll("\0", "\\0");
}

/** A migration's line ends may be rewritten, and what a backslash means depends on a mode. */
export function textLiteral(text: string): string {
  return escaped(text) === text
    ? quoteWith("'", text)
    : `convert(x'${Buffer.from(text).toString("hex")}' using utf8mb4)`;
}

export function literal(cell: NonNullable<Cell>, { kind }: SchemaColumn): string {
  if (kind.name === "datetime" && typeof cell === "string") return textLiteral(toDatetimeText(cell));
  // An ENUM takes a number for a position.
  if (kind.name === "enum") return textLiteral(String(cell));
  return standardLiteral(typeof cell === "boolean" ? Number(cell) : cell, textLiteral);
}
