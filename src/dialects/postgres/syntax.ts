import { type Syntax, significantTokens } from "../../sql/lexer.ts";

export const POSTGRES_SYNTAX: Syntax = {
  backslashEscapes: false,
  dollarQuotes: true,
  hashComments: false,
  nameQuotes: "",
};

/** Cuts a script as psql does: at each semicolon outside parentheses and the `begin atomic … end` of a routine. */
export function* statementsOf(script: string): Generator<string> {
  let start: number | undefined;
  let previous = "";
  let parentheses = 0;
  let blocks = 0;
  for (const { text, start: at } of significantTokens(script, POSTGRES_SYNTAX)) {
    if (text === ";" && parentheses <= 0 && blocks === 0) {
      if (start !== undefined) yield script.slice(start, at);
      start = undefined;
    } else start ??= at;
    if (text === "(") parentheses++;
    else if (text === ")") parentheses--;
    else if (text === "atomic" && previous === "begin") blocks++;
    else if (blocks > 0 && previous !== "." && previous !== "as")
      blocks += text === "case" ? 1 : text === "end" ? -1 : 0;
    previous = text;
  }
  if (start !== undefined) yield script.slice(start);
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
