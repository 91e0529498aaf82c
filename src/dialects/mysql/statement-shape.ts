import { BoundedCache } from "../../base/bounded-cache.ts";
import { type Syntax, significantTokens } from "../../sql/lexer.ts";
import { LONGEST_CACHED_SQL } from "../../sql/render.ts";

export const MYSQL_SYNTAX: Syntax = {
  backslashEscapes: true,
  dollarQuotes: false,
  hashComments: true,
  nameQuotes: "`",
};

/**
 * What a statement's words tell about it. A "merge" is an insert that may replace or update rows, which
 * the server counts twice. "other" may change the schema or the session.
 */
export type StatementKind = "read" | "write" | "update" | "merge" | "call" | "savepoint" | "other";

const MOST_CACHED_KINDS = 500;
const KINDS = new Map<string, StatementKind>([
  ["select", "read"],
  ["values", "read"],
  ["table", "read"],
  ["insert", "write"],
  ["delete", "write"],
  ["load", "write"],
  ["update", "update"],
  ["replace", "merge"],
  ["call", "call"],
  ["do", "call"],
  ["savepoint", "savepoint"],
  ["release", "savepoint"],
  ["rollback", "savepoint"],
]);
const kinds = new BoundedCache<string, StatementKind>(MOST_CACHED_KINDS);

/** The statement's first word or, after WITH, the first that follows the common tables. */
function verbOf(text: string): string {
  let depth = 0;
  let afterWith = false;
  for (const { text: word } of significantTokens(text, MYSQL_SYNTAX)) {
    if (word === "(" || word === ")") depth += word === "(" ? 1 : -1;
    else if (word === "with") afterWith = true;
    else if (!afterWith || (depth === 0 && /^(?:select|update|delete)$/.test(word))) return word;
  }
  return afterWith ? "select" : "";
}

function findKind(text: string): StatementKind {
  const verb = verbOf(text);
  if (verb === "insert" && /\bon\s+duplicate\s+key\s+update\b/i.test(text)) return "merge";
  return KINDS.get(verb) ?? "other";
}

export function kindOfStatement(text: string): StatementKind {
  if (text.length > LONGEST_CACHED_SQL) return findKind(text);
  return kinds.get(text) ?? kinds.set(text, findKind(text));
}

const COMMITTING =
  /^(?:(?:create|drop) (?!(?:or replace )?temporary |prepare )|(?:alter|rename|truncate|grant|revoke|lock|flush|optimize|repair|check|install|uninstall|commit) |analyze (?:\w+ )?tables? |start transaction |begin (?:work )?$|rollback (?!(?:work )?to )|set password )/;
const WORDS_THAT_TELL = 4;

/** The first word of the first statement in the text that would end an open transaction. */
export function transactionEnder(text: string): string | undefined {
  let words: string[] = [];
  const ends = (): boolean => COMMITTING.test(`${words.join(" ")} `);
  for (const token of significantTokens(text, MYSQL_SYNTAX)) {
    if (token.text !== ";") {
      if (words.length < WORDS_THAT_TELL) words.push(token.text);
    } else if (ends()) break;
    else words = [];
  }
  return ends() ? words[0] : undefined;
}
