import { RowcastError } from "../../errors.ts";
import type { SplittingRules } from "../../sql/lexer.ts";
import { type Syntax, significantTokens } from "../../sql/lexer.ts";
import { textsOf } from "../../sql/statements.ts";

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

export const SQLITE_SPLITTING: SplittingRules = {
  opensBody: (text) => TRIGGER_OPENING.test(openingOf(text)),
  bodiesNest: false,
  delimiterLines: false,
};

export function statementsIn(script: string): string[] {
  return textsOf(script, SQLITE_SYNTAX, SQLITE_SPLITTING);
}

/** Many pragmas act as soon as they are prepared. */
export function checkDescribable(text: string): void {
  if (/^(?:explain (?:query plan )?)?pragma\b/.test(openingOf(text)))
    throw new RowcastError("UNSUPPORTED", "A pragma cannot be described without running it.");
}

/** The declared types of a statement's columns. A UNION is given those of one part, which the others need not keep to. */
export function declaredTypes(text: string, columns: readonly { type: string | null }[]): (string | null)[] {
  const isUnion =
    /union/i.test(text) &&
    [...significantTokens(text, SQLITE_SYNTAX)].some((token) => token.text === "union");
  return columns.map(({ type }) => (isUnion ? null : type || null));
}
