import type { Cell } from "../../../columns/codec.ts";
import type { Kind, SchemaColumn } from "../../../schema/schema-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { standardLiteral, withLimits } from "../../shared/schema/changes.ts";
import { parseType } from "../../shared/schema/text.ts";
import { affinityOf } from "../queries/catalog.ts";

const TEXT: Kind = {
  name: "text",
  alsoHolds: ["text", "decimal", "date", "datetime", "time", "uuid", "json", "list"],
};
const INTEGER: Kind = { name: "int", alsoHolds: ["bigint", "boolean"] };
const NUMERIC: Kind = { name: "decimal", alsoHolds: ["int", "bigint", "float", "decimal", "boolean"] };

const NAMED_KINDS: readonly (readonly [RegExp, Kind["name"]])[] = [
  [/^(jsonb?|json_text)$/, "json"],
  [/^(uuid|guid|uuid_text)$/, "uuid"],
  [/^(bool|boolean|bit)$/, "boolean"],
  [/^date$/, "date"],
  [/^(datetime|timestamp)/, "datetime"],
  [/^time$/, "time"],
  [/big ?int|^int8$/, "bigint"],
  [/blob|binary/, "bytes"],
];

/** SQLite takes any words as a type, so they tell what the author meant. Failing that, the affinity decides. */
export function kindOf(sqlType: string): Kind {
  const { base, sizes } = parseType(sqlType);
  const [size, scale = 0] = sizes;
  const affinity = affinityOf(sqlType);
  const named = NAMED_KINDS.find(([pattern]) => pattern.test(base))?.[1];
  if (named !== undefined && named !== "bytes") return { name: named };
  // Firebird's BLOB SUB_TYPE TEXT, for one, holds text.
  if (named === "bytes" && affinity !== "text") return { name: named, alsoHolds: ["uuid"] };
  if (/^(decimal|decimal_text|numeric|number|money)$/.test(base)) {
    if (size !== undefined) return { name: "decimal", precision: size, scale };
    return base === "decimal_text" ? { name: "decimal" } : NUMERIC;
  }
  if (affinity === "text") return size ? { name: "text", maxLength: size } : TEXT;
  if (affinity === "integer") return INTEGER;
  return { name: affinity === "real" ? "float" : "any" };
}

/** A name with "text" in it has TEXT affinity, which keeps every digit, and still says what the column is for. */
const TYPE_NAMES: Record<Kind["name"], string> = {
  text: "text",
  int: "integer",
  bigint: "bigint",
  float: "real",
  decimal: "decimal_text",
  boolean: "boolean",
  date: "date",
  datetime: "datetime",
  time: "time",
  uuid: "uuid_text",
  enum: "text",
  json: "json_text",
  bytes: "blob",
  list: "json_text",
  other: "text",
  any: "",
};

export function sqlTypeFor(kind: Kind): string {
  return withLimits(kind.maxLength === undefined ? TYPE_NAMES[kind.name] : "varchar", kind);
}

/** A STRICT table takes only the names of storage classes. */
export function strictType({ kind, sqlType }: SchemaColumn): string {
  if (kind.name === "any") return "any";
  if (kind.name === "int" || kind.name === "bigint" || kind.name === "boolean") return "integer";
  return kind.name === "float" || kind.name === "bytes" ? sqlType : "text";
}

const randomHex = (digits: number): string => `substr(hex(randomblob(6)), 1, ${digits})`;
const RANDOM_UUID = `(lower(${randomHex(8)} || '-' || ${randomHex(4)} || '-4' || ${randomHex(3)} || '-' || substr('89ab', 1 + (random() & 3), 1) || ${randomHex(3)} || '-' || ${randomHex(12)}))`;

const GENERATED: Partial<Record<Kind["name"], string>> = {
  uuid: RANDOM_UUID,
  datetime: "(strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
  date: "current_date",
  time: "current_time",
};

export function generate({ kind }: SchemaColumn, isWholeKey: boolean): Partial<SchemaColumn> | undefined {
  // Only a key spelled INTEGER stands for the rowid.
  if (isWholeKey && (kind.name === "int" || kind.name === "bigint"))
    return { autoIncrement: true, sqlType: "integer", kind: INTEGER };
  const defaultSql = GENERATED[kind.name];
  return defaultSql === undefined ? undefined : { defaultSql };
}

export function textLiteral(text: string): string {
  // A migration's line ends may be rewritten, and a NUL would end the statement.
  return /[\0\r\n]/.test(text)
    ? `cast(x'${Buffer.from(text).toString("hex")}' as text)`
    : quoteWith("'", text);
}

export function literal(cell: NonNullable<Cell>): string {
  return standardLiteral(typeof cell === "boolean" ? Number(cell) : cell, textLiteral);
}
