import { isPlainObject, isRecord } from "../base/objects.ts";
import { type Codec, Refusal, refuse } from "./codec.ts";
import { equalData } from "./equality.ts";
import { checkJsonData } from "./json-text.ts";
import type { StandardSchema } from "./standard-schema.ts";

const NOT_REVERSIBLE = refuse(
  "a value that its schema reads back unchanged (a transform needs a way back: use z.codec() or t.custom())",
);

/** JSON text, and the value that the schema makes of it. */
interface RoundTrip {
  readonly text: string;
  readonly back: unknown;
}

/** The input for which a zod schema gives this output. Standard Schema itself has no way back. */
function encoded(schema: StandardSchema, value: unknown): unknown {
  const { encode } = schema as { encode?: unknown };
  if (schema["~standard"].vendor !== "zod" || typeof encode !== "function") return undefined;
  try {
    return encode.call(schema, value);
  } catch {
    // The value is not an output, or the schema has a one-way transform.
    return undefined;
  }
}

function lettersAndDigits(text: string): string {
  return text
    .normalize("NFKD")
    .replace(/[^\p{L}\p{N}]/gu, "")
    .toLowerCase();
}

/**
 * Whether a schema only completed or cleaned a value: added or dropped keys, tidied text, sorted a list
 * or dropped its repeats and blanks, or coerced something to another type.
 */
function isCleaned(given: unknown, back: unknown): boolean {
  if (given === null || given === undefined || equalData(given, back)) return true;
  if (typeof given === "string" && lettersAndDigits(given) === "" && !back) return true;
  if (back === null || back === undefined) return false;
  if (typeof given !== typeof back) return true;
  if (typeof given === "string") return lettersAndDigits(given) === lettersAndDigits(back as string);
  if (Array.isArray(given) && Array.isArray(back)) {
    return given.every(
      (item, at) => isCleaned(item, back[at]) || back.some((other) => isCleaned(item, other)),
    );
  }
  return (
    isRecord(given) &&
    isRecord(back) &&
    // An object that shows no keys, such as a Date, has changed within.
    (isPlainObject(given) || Object.keys(given).length > 0) &&
    Object.keys(given).every((key) => !Object.hasOwn(back, key) || isCleaned(given[key], back[key]))
  );
}

/** How JSON with a schema is written. A program holds the schema's output, and what is stored must be its input. */
export function writingThrough(
  schema: StandardSchema,
  read: (text: string) => unknown,
): Pick<Codec, "accept" | "store" | "toNested"> {
  function roundTrip(data: unknown): RoundTrip | Refusal {
    const checked = checkJsonData(data, true);
    if (checked instanceof Refusal) return checked;
    const text = JSON.stringify(checked);
    const back = read(text);
    return back instanceof Refusal ? back : { text, back };
  }

  /** The round trip of the value itself or of its encoding: one that gives it back equal, else one that only cleans it. */
  function bestRoundTrip(value: unknown): RoundTrip | Refusal {
    const plain = roundTrip(value);
    if (!(plain instanceof Refusal) && equalData(value, plain.back)) return plain;
    const input = encoded(schema, value);
    const trips = (input === undefined ? [plain] : [roundTrip(input), plain]).filter(
      (trip): trip is RoundTrip => !(trip instanceof Refusal),
    );
    if (trips.length === 0) return plain;
    return trips.find(({ back }) => isCleaned(value, back)) ?? NOT_REVERSIBLE;
  }

  function store(value: unknown): string | Refusal {
    const trip = bestRoundTrip(value);
    return trip instanceof Refusal || !equalData(value, trip.back) ? NOT_REVERSIBLE : trip.text;
  }

  return {
    accept(value) {
      const trip = bestRoundTrip(value);
      // An output that cannot be stored may still be held, as a default or in a copy.
      if (trip === NOT_REVERSIBLE) return value;
      return trip instanceof Refusal ? trip : trip.back;
    },
    store,
    toNested(value) {
      const text = store(value);
      return text instanceof Refusal ? text : JSON.parse(text);
    },
  };
}
