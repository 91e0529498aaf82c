import { type Syntax, type Token, tokenize } from "../../sql/lexer.ts";
import { MYSQL_SYNTAX } from "./statement-shape.ts";

const DIRECTIVE = /delimiter[ \t]+(\S{1,15})[ \t]*(?:\r?\n|$)/iy;
const WORD_CHARACTER = /[\w$\u0080-\uffff]/;

/**
 * The server finds the end of a trigger's body by itself, and does not know the DELIMITER lines that
 * scripts for the `mysql` program have. They are taken out, and their delimiters become semicolons.
 */
export function withoutDelimiters(text: string): string {
  if (!/delimiter[ \t]/i.test(text)) return text;
  let delimiter = ";";
  let finished = "";
  let statement = "";
  let atStart = true;
  for (let at = 0; at < text.length; ) {
    DIRECTIVE.lastIndex = at;
    const directive: RegExpExecArray | null = atStart ? DIRECTIVE.exec(text) : null;
    if (directive !== null) {
      delimiter = directive[1]!;
      at += directive[0].length;
      statement += "\n";
    } else if (text.startsWith(delimiter, at)) {
      finished += atStart || statement.trimEnd().endsWith(";") ? statement : `${statement};`;
      statement = "";
      at += delimiter.length;
      atStart = true;
    } else {
      const piece = pieceAt(text, at, delimiter);
      statement += piece.text;
      at += piece.text.length;
      atStart &&= isBlank(piece);
    }
  }
  return finished + statement;
}

/** The next token, but a word only up to the delimiter: `end$$` is one word to the lexer. */
function pieceAt(text: string, start: number, delimiter: string): Token {
  let end = start;
  while (WORD_CHARACTER.test(text.charAt(end)) && !text.startsWith(delimiter, end)) end++;
  if (end > start) return { kind: "word", text: text.slice(start, end), start };
  return tokenize(text.slice(start), MYSQL_SYNTAX).next().value;
}

/** A comment that starts with an exclamation mark is run by the server. */
function isBlank({ kind, text }: Token): boolean {
  return kind === "space" || (kind === "comment" && !/^\/\*M?!/.test(text));
}

/** Where the next semicolon is, or else the text's end, and whether there is no SQL before it. */
export function nextSemicolon(text: string, from: number, syntax: Syntax): { end: number; isEmpty: boolean } {
  let isEmpty = true;
  for (const token of tokenize(text.slice(from), syntax)) {
    if (token.text === ";") return { end: from + token.start, isEmpty };
    isEmpty &&= isBlank(token);
  }
  return { end: text.length, isEmpty };
}

/** Whether a script that stops halfway may leave settings or locks behind. */
export function mayLeaveState(text: string): boolean {
  return /(?:^|;)[ \t]*(?:\/\*M?!\d*\s*)?(?:set|use|lock)\b/im.test(text);
}
