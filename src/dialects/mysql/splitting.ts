import { type SplittingRules, type Syntax, significantTokens } from "../../sql/lexer.ts";

const ROUTINES = new Set(["trigger", "procedure", "function", "event"]);
/** Once one of these has been read, a routine's word is only a name. */
const OTHER_OBJECTS = new Set(["table", "view", "index", "database", "schema", "user", "role", "sequence"]);

function startsCompound(text: string, syntax: Syntax): boolean {
  const tokens = significantTokens(text, syntax);
  const first = tokens.next().value?.text;
  if (first === "begin") return tokens.next().value?.text === "not";
  if (first !== "create" && first !== "alter") return false;
  for (const { text: word } of tokens)
    if (ROUTINES.has(word) || OTHER_OBJECTS.has(word)) return ROUTINES.has(word);
  return false;
}

export const MYSQL_SPLITTING: SplittingRules = {
  opensBody: startsCompound,
  bodiesNest: true,
  delimiterLines: true,
  runnableComment: /^\/\*M?!/,
  opensTransaction: /^set\b.{0,200}\bautocommit ?= ?(0|off)\b/is,
};
