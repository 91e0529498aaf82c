import { type Codec, Refusal } from "./codec.ts";
import { equalData } from "./equality.ts";
import { checkJsonData, DEEPEST_NESTING, mayHoldLongNumbers, NOT_JSON, parseJson } from "./json-text.ts";
import { writingThrough } from "./json-writing.ts";
import { applySchema, type StandardSchema } from "./standard-schema.ts";

export function jsonCodec(schema: StandardSchema | undefined): Codec {
  function validated(data: unknown): unknown {
    return schema === undefined || data instanceof Refusal ? data : applySchema(schema, data);
  }

  function readNested(member: unknown): unknown {
    return validated(checkJsonData(member, false));
  }

  function read(cell: unknown): unknown {
    if (typeof cell !== "string") return cell instanceof Uint8Array ? NOT_JSON : readNested(cell);
    const parsed = parseJson(cell);
    if (parsed instanceof Refusal) return parsed;
    const needsWalk = cell.length > DEEPEST_NESTING * 2 || mayHoldLongNumbers(cell);
    return needsWalk ? readNested(parsed) : validated(parsed);
  }

  return {
    name: "json",
    facts: {
      category: "json",
      valueType: "unknown",
      mayLookNumeric: true,
      jsonSchema: undefined,
      toBytes: undefined,
    },
    expected: "JSON",
    read,
    readNested,
    accept: readNested,
    store: (value) => JSON.stringify(value),
    toNested: (value) => value,
    equals: equalData,
    ...(schema && writingThrough(schema, read)),
  };
}
