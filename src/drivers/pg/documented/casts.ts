import { POSTGRES_SYNTAX } from "../../../dialects/postgres/syntax.ts";
import type { BoundStatement } from "../../../dialects/postgres/values/parameters.ts";
import { TYPE } from "../../../dialects/postgres/values/type-ids.ts";
import { significantTokens } from "../../../sql/lexer.ts";

/** The types that `bindValues` may state. */
const NAMES = new Map<number | undefined, string>([
  [TYPE.bytea, "bytea"],
  [TYPE.int8, "int8"],
  [TYPE.numeric, "numeric"],
  [TYPE.int8Array, "int8[]"],
  [TYPE.numericArray, "numeric[]"],
]);

/** `client.query` takes no types for parameters, so those that are stated become casts in the text. */
export function withCasts({ text, types }: BoundStatement): string {
  if (types.length === 0) return text;
  let result = "";
  let copied = 0;
  let previous = "";
  for (const token of significantTokens(text, POSTGRES_SYNTAX)) {
    const name = previous === "$" ? NAMES.get(types[Number(token.text) - 1]) : undefined;
    previous = token.text;
    if (name === undefined) continue;
    result += `${text.slice(copied, token.start - 1)}($${token.text}::pg_catalog.${name})`;
    copied = token.start + token.text.length;
  }
  return result + text.slice(copied);
}
