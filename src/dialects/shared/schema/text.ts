import { type Syntax, significantTokens, tokenize } from "../../../sql/lexer.ts";

/** A word, a quoted text or a symbol, in lower case; or "()" for a whole group in parentheses. */
export interface Term {
  readonly word: string;
  readonly start: number;
  readonly end: number;
}

/** The terms of some SQL, without its comments. */
export function termsOf(text: string, syntax: Syntax): Term[] {
  const terms: Term[] = [];
  let depth = 0;
  let opened = 0;
  for (const token of tokenize(text, syntax)) {
    if (token.kind === "space" || token.kind === "comment") continue;
    const end = token.start + token.text.length;
    if (token.text === "(") {
      if (depth++ === 0) opened = token.start;
    } else if (token.text === ")") {
      if (--depth === 0) terms.push({ word: "()", start: opened, end });
    } else if (depth === 0) terms.push({ word: token.text.toLowerCase(), start: token.start, end });
  }
  return terms;
}

/** CREATE TABLE, cut into its columns and constraints, each with its comments, and what follows them. */
export function splitDefinition(text: string, syntax: Syntax): { items: string[]; options: string } {
  const group = termsOf(text, syntax).find(({ word }) => word === "()")!;
  const body = text.slice(group.start + 1, group.end - 1);
  const commas = termsOf(body, syntax).filter(({ word }) => word === ",");
  const starts = [0, ...commas.map(({ end }) => end)];
  return {
    items: starts.map((start, at) => body.slice(start, commas[at]?.start)),
    options: text.slice(group.end),
  };
}

/** A name without its quotes. */
export function unquote(name: string): string {
  const [quote] = name;
  if (quote === "[") return name.slice(1, -1);
  return quote === '"' || quote === "`" || quote === "'"
    ? name.slice(1, -1).replaceAll(quote + quote, quote)
    : name;
}

/** The words and quoted names in some SQL that are not calls of functions, in lower case. */
export function namesIn(text: string, syntax: Syntax): string[] {
  const tokens = [...significantTokens(text, syntax)];
  return tokens
    .filter(({ kind, text }, at) => kind !== "symbol" && text[0] !== "'" && tokens[at + 1]?.text !== "(")
    .map((token) => unquote(token.text).toLowerCase());
}

/** A type's words and numbers: "Decimal (10, 2) unsigned" is "decimal unsigned" with 10 and 2. */
export function parseType(sqlType: string): { base: string; sizes: (number | undefined)[] } {
  const sizes = /\(\s*(\d+)\s*(?:,\s*(-?\d+)\s*)?\)/.exec(sqlType)?.slice(1) ?? [];
  return {
    base: sqlType
      .replace(/\(.*\)/s, " ")
      .replace(/\s+/g, " ")
      .trim()
      .toLowerCase(),
    sizes: sizes.map((size) => (size === undefined ? undefined : Number(size))),
  };
}

/** Rows grouped by their first cell, in their order. */
export function groupRows<Row extends readonly unknown[]>(rows: readonly Row[]): [Row, ...Row[]][] {
  const groups = new Map<unknown, Row[]>();
  for (const row of rows) groups.set(row[0], [...(groups.get(row[0]) ?? []), row]);
  return [...groups.values()] as [Row, ...Row[]][];
}

/** Looks up the rows that start with a table's name or number, and gives them without that cell. */
export function rowsByTable<Row>(rows: readonly (readonly unknown[])[]): (table: unknown) => Row[] {
  const groups = new Map<unknown, Row[]>();
  for (const [table, ...rest] of rows) {
    if (!groups.has(table)) groups.set(table, []);
    groups.get(table)!.push(rest as Row);
  }
  return (table) => groups.get(table) ?? [];
}

/** What stands in a group's parentheses, without the space and comments around it. */
export function insideOf(text: string, group: Term, syntax: Syntax): string {
  const inside = text.slice(group.start + 1, group.end - 1);
  const terms = termsOf(inside, syntax);
  return inside.slice(terms[0]?.start, terms.at(-1)?.end);
}

/** Those of the columns that some SQL names. */
export function columnsIn(text: string, columns: readonly { name: string }[], syntax: Syntax): string[] {
  const mentioned = namesIn(text, syntax);
  return columns.map(({ name }) => name).filter((name) => mentioned.includes(name.toLowerCase()));
}
