import { type Codec, Refusal } from "./codec.ts";
import { equalData } from "./equality.ts";
import { checkJsonData, DEEPEST_NESTING, mayHoldLongNumbers, NOT_JSON, parseJson } from "./json-text.ts";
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

  /** With a schema, a value is what its stored text would be read back as. */
  function acceptThroughSchema(value: unknown): unknown {
    const checked = checkJsonData(value, true);
    return checked instanceof Refusal ? checked : read(JSON.stringify(checked));
  }

  return {
    name: "json",
    expected: "JSON",
    read,
    readNested,
    accept: schema === undefined ? readNested : acceptThroughSchema,
    store: (value) => JSON.stringify(value),
    toNested: (value) => value,
    equals: equalData,
  };
}
