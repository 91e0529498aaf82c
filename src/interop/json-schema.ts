import type { TypeName } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import type { StandardSchema } from "../columns/standard-schema.ts";
import { plainValue } from "../reflect/plain.ts";

type Keywords = Record<string, unknown>;

/** A schema that follows Standard JSON Schema, as zod 4 does. */
interface Describable {
  readonly jsonSchema?: { input(options: { target: string }): Keywords };
}

/** How JSON spells the types that zod has no JSON Schema for, or a stricter one than the column's. */
const SPELLINGS: Partial<Record<TypeName, Keywords>> = {
  bigint: { type: "string", pattern: "^-?\\d+$" },
  date: { type: "string", format: "date" },
  datetime: { type: "string", format: "date-time" },
  timestamp: { type: "string", format: "date-time" },
  time: { type: "string", pattern: "^([01]\\d|2[0-3]):[0-5]\\d(:[0-5]\\d(\\.\\d+)?)?$" },
  uuid: { type: "string", format: "uuid" },
  bytes: { type: "string", pattern: "^\\\\x([0-9a-fA-F]{2})*$" },
};

function decimalPattern(precision: number | undefined, scale = 0): string {
  if (precision === undefined) return "^-?\\d+(\\.\\d+)?$";
  const whole = precision === scale ? "0" : `\\d{1,${precision - scale}}`;
  return `^-?${whole}${scale === 0 ? "" : `(\\.\\d{1,${scale}})?`}$`;
}

/** What a user's schema says of itself. Nothing, if it cannot say or refers to its own parts, which would move. */
function keywordsOfSchema(schema: StandardSchema): Keywords {
  try {
    const described = (schema["~standard"] as Describable).jsonSchema?.input({ target: "draft-2020-12" });
    const { $schema, id, ...keywords } = described ?? {};
    return JSON.stringify(keywords).includes('"$ref"') ? {} : keywords;
  } catch {
    return {};
  }
}

/** Adds keywords. Where one is there already with another value, both must hold. */
function merged(keywords: Keywords, added: Keywords): Keywords {
  const result = { ...keywords };
  for (const [name, value] of Object.entries(added)) {
    if (result[name] === undefined || result[name] === value) result[name] = value;
    else result.allOf = [...((result.allOf as Keywords[] | undefined) ?? []), { [name]: value }];
  }
  return result;
}

/** The JSON Schema keywords for what a column's type, arguments and validators ask. */
export function keywordsOf(type: ColumnType): Keywords {
  const { codec, maxLength, precision, scale, schema, validators, hidden } = type.spec;
  const own: Keywords = {
    ...SPELLINGS[codec.name],
    ...(codec.name === "decimal" && { type: "string", pattern: decimalPattern(precision, scale) }),
    ...(maxLength !== undefined && { maxLength }),
    ...(schema && keywordsOfSchema(schema)),
    ...(hidden && { writeOnly: true }),
  };
  // A validator sees the value and not its JSON, and may leave out members that the column declares.
  const isSeenAsJson = !["custom", "embedded", "bigint", "datetime", "bytes"].includes(codec.name);
  const added = (isSeenAsJson ? validators : []).map(keywordsOfSchema);
  const keepsOwnType = codec.name !== "json" && codec.name !== "unknown";
  return added
    .map(({ type: kind, items, ...rest }) => (keepsOwnType ? rest : { type: kind, items, ...rest }))
    .reduce(merged, own);
}

/** The keywords for a column's default. One that is made anew each time, or is a secret, has no value to publish. */
export function defaultKeywords(type: ColumnType): Keywords {
  const source = type.spec.default?.source;
  const isPublic = typeof source !== "function" && !type.spec.hidden;
  // zod would otherwise publish a sample of it, by way of this key.
  return { _prefault: undefined, ...(isPublic && { default: plainValue(source, type, "A default") }) };
}
