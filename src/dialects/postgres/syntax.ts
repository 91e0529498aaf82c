import { type SplittingRules, type Syntax, significantTokens } from "../../sql/lexer.ts";
import { textsOf } from "../../sql/statements.ts";

export const POSTGRES_SYNTAX: Syntax = {
  backslashEscapes: false,
  dollarQuotes: true,
  hashComments: false,
  nameQuotes: "",
};

/** Other bodies are strings, which the lexer knows. An empty one ends before its first semicolon. */
function startsAtomicBody(text: string, syntax: Syntax): boolean {
  if (!/\batomic\b/i.test(text)) return false;
  const words = Array.from(significantTokens(text, syntax), (token) => token.text);
  return (
    words[0] === "create" &&
    words.some((word, at) => word === "begin" && words[at + 1] === "atomic" && words[at + 2] !== "end")
  );
}

export const POSTGRES_SPLITTING: SplittingRules = {
  opensBody: startsAtomicBody,
  bodiesNest: false,
  delimiterLines: false,
};

export function statementsOf(script: string): string[] {
  return textsOf(script, POSTGRES_SYNTAX, POSTGRES_SPLITTING);
}

const STORING_WORDS = new Set(["insert", "set", "call"]);
const TESTING_WORDS = new Set(["where", "having", "on", "returning"]);

/** The positions, from 0, of the placeholders whose values may be stored or cast, where a fraction would be rounded. */
export function roundedPlaceholders(statement: string): Set<number> {
  const tokens = Array.from(significantTokens(statement, POSTGRES_SYNTAX), ({ text }) => text);
  const rounded = new Set<number>();
  /** For each open parenthesis: whether its values are being stored. */
  const storing = [false];
  tokens.forEach((token, at) => {
    if (token === "(") storing.push(storing.at(-1)! || tokens[at - 1] === "cast");
    else if (token === ")") storing.pop();
    else if (STORING_WORDS.has(token)) storing[storing.length - 1] = true;
    else if (TESTING_WORDS.has(token)) storing[storing.length - 1] = false;
    else if (token === "$") {
      const isCount = tokens[at - 1] === "limit" || tokens[at - 1] === "offset";
      if (storing.at(-1) || isCount || tokens[at + 2] === "::") rounded.add(Number(tokens[at + 1]) - 1);
    }
  });
  return rounded;
}
