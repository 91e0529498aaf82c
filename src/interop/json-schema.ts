import type { ColumnType } from "../columns/column-type.ts";
import type { ValueType } from "../columns/facts.ts";
import type { StandardSchema } from "../columns/standard-schema.ts";
import { plainValue } from "../reflect/plain.ts";

type Keywords = Record<string, unknown>;

/** A schema that follows Standard JSON Schema, as zod 4 does. */
interface Describable {
  readonly jsonSchema?: { input(options: { target: string }): Keywords };
}

/** Whether a value is what JSON holds for it, so that what a validator says of the one is true of the other. */
const IS_OWN_JSON: Record<ValueType, boolean> = {
  string: true,
  number: true,
  "string | number": true,
  bigint: false,
  boolean: true,
  Date: false,
  Uint8Array: false,
  "unknown[]": true,
  unknown: true,
  declared: false,
};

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
  const { codec, maxLength, schema, validators, hidden } = type.spec;
  const own: Keywords = {
    ...codec.facts.jsonSchema,
    ...(maxLength !== undefined && { maxLength }),
    ...(schema && keywordsOfSchema(schema)),
    ...(hidden && { writeOnly: true }),
  };
  // A validator sees the value and not its JSON, and may leave out members that the column declares.
  const isSeenAsJson = IS_OWN_JSON[codec.facts.valueType];
  const added = (isSeenAsJson ? validators : []).map(keywordsOfSchema);
  const keepsOwnType = codec.facts.valueType !== "unknown";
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
