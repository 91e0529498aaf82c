import { type Syntax, significantTokens } from "./lexer.ts";

/** What a statement does, as far as its first word tells. */
export type Effect = "rows" | "transaction" | "other";

const COMMON_START = /^\s*(?:select|insert|update|delete|with)\b/i;
const ROW_WORDS = new Set(["select", "insert", "update", "delete", "with", "values", "replace", "merge"]);
const TRANSACTION_WORDS = new Set(["begin", "commit", "rollback", "end", "abort"]);

/** "rows" only reads or writes rows; "transaction" starts or ends one; "other" may change the schema. */
export function effectOf(text: string, syntax: Syntax): Effect {
  if (COMMON_START.test(text)) return "rows";
  const [first = "", second, third] = firstTokens(text, syntax, 3);
  if (ROW_WORDS.has(first) || first === "(") return "rows";
  // `rollback to` a savepoint and MariaDB's `begin not atomic` leave the transaction as it is.
  if (second === "to" || third === "to" || second === "not") return "other";
  return TRANSACTION_WORDS.has(first) || (first === "start" && second === "transaction")
    ? "transaction"
    : "other";
}

const SESSION_START = /^\s*(?:set|reset|show|explain|lock|listen|unlisten|notify|savepoint|release)\b/i;
const NAME_RESOLUTION = /\b(?:search_path|schema|role|all|create|alter|drop)\b/i;

/** For a statement whose effect is "other": false if it only reads or sets the session, as one in each transaction may. */
export function mayChangeSchema(text: string): boolean {
  return !SESSION_START.test(text) || NAME_RESOLUTION.test(text);
}

function firstTokens(text: string, syntax: Syntax, count: number): string[] {
  const found: string[] = [];
  for (const token of significantTokens(text, syntax)) if (found.push(token.text) === count) break;
  return found;
}

const READING_STARTS = new Set(["select", "with", "values", "table", "show", "("]);
const WRITING_WORDS = new Set(["insert", "update", "delete", "merge", "into", "share", "nextval", "setval"]);

/** Whether a statement's own words neither write nor lock. A function that it calls still might. */
export function onlyReads(text: string, syntax: Syntax): boolean {
  const tokens = [...significantTokens(text, syntax)];
  return READING_STARTS.has(tokens[0]?.text ?? "") && !tokens.some((token) => WRITING_WORDS.has(token.text));
}

const INSPECTING_STARTS = new Set([...READING_STARTS, "explain", "describe", "desc", "pragma"]);
const WRITING_PHRASE = /\b(?:(?:insert|replace|merge) into|delete from|update \S+ .*?\bset)\b/;

/** Whether a statement is anything but a query, or holds a write. Unlike `onlyReads`, it takes a doubtful word for a name. */
export function plainlyWrites(text: string, syntax: Syntax): boolean {
  const words = Array.from(significantTokens(text, syntax), (token) =>
    token.kind === "quoted" ? "_" : token.text,
  );
  return !INSPECTING_STARTS.has(words[0] ?? "") || WRITING_PHRASE.test(words.join(" "));
}
