import { type Syntax, significantTokens } from "../../sql/lexer.ts";

export const SQLITE_SYNTAX: Syntax = {
  backslashEscapes: false,
  dollarQuotes: false,
  hashComments: false,
  nameQuotes: "`[",
};

/** What a statement's text tells about how it may be run. */
export interface StatementShape {
  /** A pragma acts when it is prepared, and DDL is run once, so neither is kept. */
  readonly reusable: boolean;
  /** It has a `*`, so its columns follow the schema. */
  readonly hasStar: boolean;
}

const REUSABLE_STARTS = new Set(["select", "with", "insert", "update", "delete", "replace", "values"]);
const BEFORE_STAR = new Set(["select", "distinct", "all", "returning", ",", "."]);

export function shapeOf(text: string): StatementShape {
  let first: string | undefined;
  let previous = "";
  let hasStar = false;
  for (const token of significantTokens(text, SQLITE_SYNTAX)) {
    first ??= token.text;
    hasStar ||= token.text === "*" && BEFORE_STAR.has(previous);
    previous = token.text;
  }
  return { reusable: REUSABLE_STARTS.has(first ?? ""), hasStar };
}

/** The first few tokens, parted by single spaces, without comments. */
export function openingOf(text: string): string {
  const words: string[] = [];
  for (const token of significantTokens(text, SQLITE_SYNTAX)) if (words.push(token.text) === 6) break;
  return words.join(" ");
}

const TRIGGER_OPENING = /^(?:explain (?:query plan )?)?create (?:temp |temporary )?trigger /;

/** A script's statements, by the rule of `sqlite3_complete`: each ends at a semicolon, and a trigger at `; end;`. */
export function* statementsIn(script: string): Generator<string> {
  let start = 0;
  let inTrigger = false;
  let [beforeLast, last] = ["", ""];
  for (const token of significantTokens(script, SQLITE_SYNTAX)) {
    if (token.text === ";") {
      const text = script.slice(start, token.start + 1);
      inTrigger = inTrigger ? beforeLast !== ";" || last !== "end" : TRIGGER_OPENING.test(openingOf(text));
      if (!inTrigger) {
        yield text;
        start = token.start + 1;
      }
    }
    [beforeLast, last] = [last, token.text];
  }
  yield script.slice(start);
}
