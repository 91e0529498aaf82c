import { type Cell, Refusal } from "../../columns/codec.ts";
import { invalidValue } from "../../columns/converter.ts";
import type { Kind, SchemaColumn, SchemaDialect } from "../schema-dialect.ts";
import type { Claim } from "./claims.ts";

const BLANKS: Record<Kind["name"], NonNullable<Cell> | undefined> = {
  text: "",
  int: 0,
  bigint: 0,
  float: 0,
  decimal: 0,
  boolean: false,
  date: "1970-01-01",
  datetime: "1970-01-01T00:00:00.000Z",
  time: "00:00:00",
  uuid: "00000000-0000-0000-0000-000000000000",
  enum: undefined,
  json: "{}",
  bytes: new Uint8Array(),
  list: "[]",
  other: undefined,
  any: undefined,
};

/** The emptiest value of a kind, as SQL for a column. */
export function blankFill(kind: Kind, column: SchemaColumn, dialect: SchemaDialect): string | undefined {
  const cell = kind.members?.[0] ?? BLANKS[kind.name];
  return cell === undefined ? undefined : dialect.literal(cell, column);
}

/** A property's value as SQL for its column. */
export function valueFill(
  { type, label }: Claim,
  value: unknown,
  column: SchemaColumn,
  dialect: SchemaDialect,
): string | undefined {
  const cell = value instanceof Refusal ? value : type.converter.write(value);
  if (cell instanceof Refusal) throw invalidValue(`The default of ${label}`, cell, value, type.spec.hidden);
  if (cell === null) return undefined;
  const { category, toBytes } = type.spec.codec.facts;
  if (toBytes && column.kind.name === "bytes") return dialect.literal(toBytes(cell as string), column);
  // A boolean's own words are for text columns.
  const takesWords = column.kind.name === "text" || column.kind.name === "enum";
  return dialect.literal(category === "boolean" && !takesWords ? (value as boolean) : cell, column);
}

/** What the entities say that a row holds where the column gives nothing, as SQL. */
export function declaredFill(
  claims: readonly Claim[],
  column: SchemaColumn,
  dialect: SchemaDialect,
): string | undefined {
  for (const claim of claims) {
    // A value inside a nullable object, or of one variant, would make up that object in every row.
    if (claim.nullable && (claim.path.length > 1 || !claim.type.spec.nullable)) continue;
    const value = claim.implied ?? claim.type.converter.makeDefault?.();
    if (value !== undefined) return valueFill(claim, value, column, dialect);
  }
  return undefined;
}
