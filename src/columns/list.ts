import { parseArrayLiteral } from "./array-literal.ts";
import { type Codec, Refusal, refuse } from "./codec.ts";
import type { Converter } from "./converter.ts";
import { parseJson } from "./json-text.ts";

const NOT_LIST = refuse("a list (an array, or a JSON array as text)");

export function listCodec(element: Converter): Codec<unknown[]> {
  function convertEach(items: unknown, convert: (item: unknown) => unknown): unknown[] | Refusal {
    if (!Array.isArray(items)) return NOT_LIST;
    const values: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      const value = convert(items[index]);
      if (value instanceof Refusal) return value.within(`[${index}]`, items[index], element.hidden);
      values.push(value);
    }
    return values;
  }

  function read(cell: unknown): unknown[] | Refusal {
    if (typeof cell !== "string") return convertEach(cell, element.readNested);
    const text = cell.trim();
    const literal = parseArrayLiteral(text);
    return literal ? convertEach(literal, element.read) : convertEach(parseJson(text), element.readNested);
  }

  const toNested = (values: unknown[]): unknown[] | Refusal => convertEach(values, element.toNested);

  return {
    name: "list",
    facts: {
      category: "json",
      valueType: "unknown[]",
      mayLookNumeric: false,
      jsonSchema: undefined,
      toBytes: undefined,
    },
    expected: "a list",
    read,
    readNested: (member) => convertEach(member, element.readNested),
    accept: (value) => convertEach(value, element.accept),
    store(values) {
      const nested = toNested(values);
      return nested instanceof Refusal ? nested : JSON.stringify(nested);
    },
    toNested,
    holdsSecret: element.holdsSecret,
    equals: (a, b) =>
      Array.isArray(a) &&
      Array.isArray(b) &&
      a.length === b.length &&
      a.every((value, index) => element.equals(value, b[index])),
  };
}
