import { show } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import { type Codec, type Refusal, refuse } from "./codec.ts";

/** The words that a source uses for true and false. The first of each is the one written. */
export interface BooleanWords {
  readonly true: readonly string[];
  readonly false: readonly string[];
}

const USUAL_WORDS: BooleanWords = { true: ["true", "t", "yes", "y"], false: ["false", "f", "no", "n"] };

export function booleanCodec(givenWords: BooleanWords | undefined): Codec<boolean> {
  const words = givenWords ?? USUAL_WORDS;
  const meanings = meaningsOf(words);
  const notBoolean = refuse(
    givenWords
      ? `a boolean (${show(words.true[0])} or ${show(words.false[0])})`
      : "a boolean (true/false, yes/no or 1/0)",
  );

  function convert(cell: unknown): boolean | Refusal {
    if (typeof cell === "string")
      return meanings.get(cell) ?? meanings.get(cell.trim().toLowerCase()) ?? notBoolean;
    if (typeof cell === "boolean") return cell;
    const bit = cell instanceof Uint8Array && cell.length === 1 ? BigInt(cell[0]!) : cell;
    return bit === 1n || bit === 0n ? bit === 1n : notBoolean;
  }

  return {
    name: "boolean",
    facts: {
      category: "boolean",
      valueType: "boolean",
      mayLookNumeric: true,
      jsonSchema: undefined,
      toBytes: undefined,
    },
    expected: notBoolean.expected,
    read: (cell) =>
      cell === 1 || cell === true ? true : cell === 0 || cell === false ? false : convert(cell),
    store: givenWords && ((value) => (value ? words.true : words.false)[0]!),
    toNested: (value) => value,
  };
}

function meaningsOf(words: BooleanWords): Map<string, boolean> {
  const meanings = new Map<string, boolean>();
  for (const meaning of [true, false]) {
    for (const word of words[`${meaning}`]) {
      const key = word.trim().toLowerCase();
      if (meanings.get(key) === !meaning) {
        throw new RowcastError("INVALID_DEFINITION", `t.boolean() has ${show(word)} as both true and false.`);
      }
      meanings.set(key, meaning);
    }
  }
  return new Map([["1", true], ["0", false], ...meanings]);
}
