import { cancelled } from "../../query/gate.ts";
import { tokenize } from "../../sql/lexer.ts";
import type { Link } from "./link.ts";
import { ACKNOWLEDGEMENT } from "./replies.ts";
import { multipleStatementsRequest } from "./requests.ts";
import { MYSQL_SYNTAX } from "./statement-shape.ts";

const MULTIPLE_STATEMENTS = 0x10000;
const DIRECTIVE = /delimiter[ \t]+(\S+)[ \t]*(?:\r?\n|$)/iy;

/**
 * The server finds the end of a trigger's body by itself, and does not know the DELIMITER lines that
 * scripts for the `mysql` program have. They are taken out, and their delimiters become semicolons.
 */
export function withoutDelimiters(text: string): string {
  if (!/^\s*delimiter\s/im.test(text)) return text;
  let delimiter = ";";
  let plain = "";
  let atStart = true;
  for (let at = 0; at < text.length; ) {
    DIRECTIVE.lastIndex = at;
    const directive: RegExpExecArray | null = atStart ? DIRECTIVE.exec(text) : null;
    if (directive !== null) {
      delimiter = directive[1]!;
      at += directive[0].length;
      plain += "\n";
    } else if (text.startsWith(delimiter, at)) {
      if (!atStart) plain = `${plain.replace(/;\s*$/, "")};`;
      at += delimiter.length;
      atStart = true;
    } else {
      const [token] = tokenize(text.slice(at), MYSQL_SYNTAX);
      // `end$$` is one word to the lexer.
      const piece = token!.kind === "word" ? token!.text.split(delimiter)[0]! : token!.text;
      plain += piece;
      at += piece.length;
      atStart &&= token!.kind === "space" || (token!.kind === "comment" && !/^\/\*M?!/.test(piece));
    }
  }
  return plain;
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
