import { asBuffer } from "../../../columns/binary.ts";
import type { Cell } from "../../../columns/codec.ts";
import {
  type ColumnRole,
  isInteger,
  isNumeric,
  type Kind,
  type SchemaColumn,
  type Storage,
} from "../../../schema/schema-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { standardLiteral, withLimits } from "../../shared/schema/changes.ts";
import { parseType } from "../../shared/schema/text.ts";

const KINDS: readonly (readonly [RegExp, Kind["name"]])[] = [
  [/^(text|citext|name|(var|bp)?char|character( varying)?)$/, "text"],
  [/^(smallint|integer|int[24]?)$/, "int"],
  [/^(bigint|int8)$/, "bigint"],
  [/^(real|double precision|float[48]?)$/, "float"],
  [/^(numeric|decimal|money)$/, "decimal"],
  [/^bool(ean)?$/, "boolean"],
  [/^date$/, "date"],
  [/^timestamp(tz| with(out)? time zone)?$/, "datetime"],
  [/^time( without time zone)?$/, "time"],
  [/^uuid$/, "uuid"],
  [/^jsonb?$/, "json"],
  [/^bytea$/, "bytes"],
];
const MICROSECOND_DIGITS = 6;

export function kindOf(sqlType: string): Kind {
  if (sqlType.endsWith("[]")) return { name: "list", element: kindOf(sqlType.replace(/(\[\])+$/, "")) };
  const { base, sizes } = parseType(sqlType);
  const [size, scale = 0] = sizes;
  const name = KINDS.find(([pattern]) => pattern.test(base))?.[1] ?? "other";
  if (name === "datetime") return { name, scale: size ?? MICROSECOND_DIGITS };
  if (name === "text") return { name, maxLength: size };
  return name === "decimal" && size !== undefined ? { name, precision: size, scale } : { name };
}

const TYPE_NAMES: Record<Exclude<Kind["name"], "list">, string> = {
  text: "text",
  int: "integer",
  bigint: "bigint",
  float: "double precision",
  decimal: "numeric",
  boolean: "boolean",
  date: "date",
  datetime: "timestamptz",
  time: "time",
  uuid: "uuid",
  json: "jsonb",
  bytes: "bytea",
  enum: "text",
  other: "text",
  any: "text",
};

export function sqlTypeFor(kind: Kind, { current }: ColumnRole): string {
  if (kind.name === "list") return `${sqlTypeFor(kind.element!, { indexed: false })}[]`;
  if (kind.name === "enum" && current?.kind.name === "enum") return current.sqlType;
  return withLimits(kind.maxLength === undefined ? TYPE_NAMES[kind.name] : "varchar", kind);
}

export function canReference(child: Storage, parent: Storage): boolean {
  if (isInteger(child.kind)) return isNumeric(parent.kind);
  const isNamedType = child.kind.name === "enum" || child.kind.name === "other";
  return isNamedType ? child.sqlType === parent.sqlType : child.kind.name === parent.kind.name;
}

export function hasZone({ sqlType }: SchemaColumn): boolean {
  return /^timestamptz|with time zone$/i.test(sqlType);
}

const UTC_NOW = "(now() at time zone 'UTC')";

export function generate(column: SchemaColumn): Partial<SchemaColumn> | undefined {
  const { kind, sqlType, nullable } = column;
  // An identity is never NULL, and is one of the three integer types.
  if (isInteger(kind)) return !nullable && isInteger(kindOf(sqlType)) ? { autoIncrement: true } : undefined;
  if (kind.name === "uuid") return { defaultSql: "gen_random_uuid()" };
  if (kind.name === "datetime") return { defaultSql: hasZone(column) ? "now()" : UTC_NOW };
  return kind.name === "date" || kind.name === "time"
    ? { defaultSql: `${UTC_NOW}::${kind.name}` }
    : undefined;
}

/** A migration's line ends may be rewritten, and what a plain backslash means depends on a setting. */
export function textLiteral(text: string): string {
  const escaped = text.replaceAll("\\", "\\\\").replaceAll("\r", "\\r").replaceAll("\n", "\\n");
  return (escaped === text ? "" : "E") + quoteWith("'", escaped);
}

function arrayText(members: readonly unknown[], element: Kind): string {
  const texts = members.map((member) => {
    if (member === null) return "NULL";
    if (Array.isArray(member) && element.name !== "json") return arrayText(member, element);
    const text = element.name === "json" ? JSON.stringify(member) : String(member);
    return `"${text.replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${texts.join(",")}}`;
}

export function literal(cell: NonNullable<Cell>, { kind }: SchemaColumn): string {
  if (cell instanceof Uint8Array) return `decode('${asBuffer(cell).toString("hex")}', 'hex')`;
  if (kind.name === "list" && typeof cell === "string" && cell.startsWith("["))
    return textLiteral(arrayText(JSON.parse(cell), kind.element!));
  // Text takes on the column's type, which a bare number or boolean would not.
  const isBare = typeof cell === "object" || isNumeric(kind) || kind.name === "boolean";
  return standardLiteral(isBare ? cell : String(cell), textLiteral);
}
