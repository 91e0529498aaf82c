import { MYSQL_SYNTAX } from "../../dialects/mysql/statement-shape.ts";
import { cancelled } from "../../query/cancellation.ts";
import { type Token, tokenize } from "../../sql/lexer.ts";
import { ACKNOWLEDGEMENT } from "./internals/replies.ts";
import { multipleStatementsRequest } from "./internals/requests.ts";
import type { Link } from "./link.ts";

const MULTIPLE_STATEMENTS = 0x10000;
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
      atStart &&= piece.kind === "space" || (piece.kind === "comment" && !/^\/\*M?!/.test(piece.text));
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

/** Runs several statements, which the connection allows for just that long. */
export async function runScript(link: Link, text: string, signal: AbortSignal | undefined): Promise<void> {
  const { channel } = link;
  const isAllowed = (channel.native.config.clientFlags & MULTIPLE_STATEMENTS) !== 0;
  link.forgetStatements();
  if (!isAllowed) await channel.exchange(multipleStatementsRequest(true), ACKNOWLEDGEMENT);
  try {
    if (signal?.aborted) throw cancelled(signal);
    await link.query(text);
  } finally {
    if (!isAllowed)
      await channel
        .exchange(multipleStatementsRequest(false), ACKNOWLEDGEMENT)
        .catch((error: unknown) => channel.destroy(error));
  }
}
