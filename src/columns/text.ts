import { type Codec, Refusal, refuse } from "./codec.ts";
import { shortestDigits } from "./digits.ts";

const NOT_TEXT = refuse("text");
const HALF_CHARACTER = refuse("text without half of a surrogate pair, which UTF-8 cannot store");

function readText(cell: unknown): string | Refusal {
  return typeof cell === "string" ? cell : (shortestDigits(cell) ?? NOT_TEXT);
}

function storeText(text: string): string | Refusal {
  return text.isWellFormed() ? text : HALF_CHARACTER;
}

/** Counts as databases do: a character outside the basic plane is one, not two. */
export function isLongerThan(text: string, maxLength: number): boolean {
  if (text.length <= maxLength) return false;
  return text.length > maxLength * 2 || Array.from(text).length > maxLength;
}

export function textCodec(maxLength: number | undefined): Codec<string> {
  const anyText: Codec<string> = {
    name: "text",
    facts: {
      category: "text",
      valueType: "string",
      mayLookNumeric: true,
      jsonSchema: undefined,
      toBytes: undefined,
    },
    expected: NOT_TEXT.expected,
    read: readText,
    store: storeText,
  };
  if (maxLength === undefined) return anyText;
  const tooLong = refuse(`text of at most ${maxLength} characters`);
  return {
    ...anyText,
    read(cell) {
      const text = readText(cell);
      return text instanceof Refusal || !isLongerThan(text, maxLength) ? text : tooLong;
    },
  };
}
