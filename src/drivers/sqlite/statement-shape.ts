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
  /** The text without its final semicolon or comment, if it gives the same cells as a subquery. */
  readonly asSubquery: string | undefined;
}

const QUERY_STARTS = new Set(["select", "with"]);
const WRITE_STARTS = new Set(["insert", "update", "delete", "replace", "values"]);
/** As a subquery, a compound gives all its arms the first one's affinity, which turns integers into floats. */
const COMPOUND_WORDS = new Set(["union", "intersect", "except", "values"]);
const BEFORE_STAR = new Set(["select", "distinct", "all", "returning", ",", "."]);

export function shapeOf(text: string): StatementShape {
  let first: string | undefined;
  let previous = "";
  let depth = 0;
  let end = 0;
  let hasStar = false;
  let wrappable = true;
  for (const token of significantTokens(text, SQLITE_SYNTAX)) {
    first ??= token.text;
    if (token.text === "(") depth++;
    else if (token.text === ")") depth--;
    hasStar ||= token.text === "*" && BEFORE_STAR.has(previous);
    if ((depth === 0 && COMPOUND_WORDS.has(token.text)) || /rowcast_rows/i.test(token.text))
      wrappable = false;
    if (token.text !== ";") end = token.start + token.text.length;
    previous = token.text;
  }
  const isQuery = QUERY_STARTS.has(first ?? "");
  return {
    reusable: isQuery || WRITE_STARTS.has(first ?? ""),
    hasStar,
    asSubquery: isQuery && wrappable ? text.slice(0, end) : undefined,
  };
}
