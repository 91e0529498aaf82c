import { type Token, tokenize } from "../../sql/lexer.ts";
import { SORT_KEY_FUNCTION } from "./queries/sort-keys.ts";
import { SQLITE_SYNTAX } from "./statement-shape.ts";

/*
 * Which statements give the same cells as a subquery as they do alone. Only those may be rewritten.
 *
 * A subquery's column takes an affinity from its expression, and REAL affinity turns an integer into a
 * float. That changes nothing as long as every value comes from an ordinary table's column of that same
 * affinity. SQLite may also merge a subquery into the query around it, which moves and repeats its
 * expressions. That changes nothing as long as every function is built in and deterministic.
 */

/** A SELECT whose text allows it to be a subquery. The catalog has the last word: see {@link isSafeAsSubquery}. */
export interface SimpleSelect {
  /** The text without its final semicolon or comment. */
  readonly text: string;
  /** The names that it reads rows from. */
  readonly sources: ReadonlySet<string>;
  /** The names that may call a function. Some keywords before a bracket are among them. */
  readonly calls: ReadonlySet<string>;
}

/** One pair of brackets, or the statement itself. */
interface Level {
  /** It is a subquery in a FROM clause. */
  readonly isSource: boolean;
  inFromClause: boolean;
}

/** With these, a query is more than one simple SELECT, and a column's values may come from several places. */
const BEYOND_SIMPLE_SELECT = new Set(["with", "values", "union", "intersect", "except"]);
const AFTER_FROM_CLAUSE = new Set(["where", "group", "having", "order", "limit"]);
/** These cannot name a function, which spares most statements the slow look at the list of functions. */
const RESERVED_BEFORE_BRACKET = new Set(["in", "and", "or", "not", "exists", "where", "on", "from", "join"]);
const OPERATORS_THAT_CALL = new Set(["like", "glob", "regexp", "match"]);
/** The one virtual table that is allowed, for long lists after `in`. Its columns have no affinity. */
const LIST_SOURCE = "json_each";

/** The name that a token spells. SQLite also takes a string for one. */
function nameOf(token: Token | undefined): string | undefined {
  if (token?.kind !== "quoted") return token?.kind === "word" ? token.text : undefined;
  const quote = token.text[0]!;
  const inner = token.text.slice(1, -1);
  return quote === "[" ? inner : inner.replaceAll(quote + quote, quote);
}

/** Reads a statement that SQLite has accepted. Undefined unless it and all its subqueries are simple SELECTs. */
export function simpleSelectOf(text: string): SimpleSelect | undefined {
  const tokens = [...tokenize(text, SQLITE_SYNTAX)].filter(
    ({ kind }) => kind !== "space" && kind !== "comment",
  );
  const words = tokens.map((token) => token.text.toLowerCase());
  if (words[0] !== "select" || words.some((word) => BEYOND_SIMPLE_SELECT.has(word))) return undefined;
  // A column that such a join shares has the affinity of one table, and values from both.
  const keepsRightRows = words.includes("full") || words.includes("right");
  if (keepsRightRows && (words.includes("using") || words.includes("natural"))) return undefined;

  const sources = new Set<string>();
  const calls = new Set<string>();
  const levels: Level[] = [{ isSource: false, inFromClause: false }];
  let isSource = false;
  for (const [at, word] of words.entries()) {
    const level = levels.at(-1)!;
    const next = words[at + 1];
    if (isSource && (word !== "(" || next !== "select")) {
      const source = nameOf(tokens[next === "." ? at + 2 : at]);
      if (source === undefined) return undefined;
      sources.add(source);
    } else if (OPERATORS_THAT_CALL.has(word) || (next === "(" && !RESERVED_BEFORE_BRACKET.has(word))) {
      const name = nameOf(tokens[at]);
      if (name !== undefined) calls.add(name);
    }

    // Whether SQLite keeps the order of such a subquery depends on the outermost query.
    if (word === "order" && level.isSource) return undefined;
    const startsFromClause = word === "from" && words[at - 1] !== "distinct";
    if (word === "(") levels.push({ isSource, inFromClause: false });
    else if (word === ")" && levels.length > 1) levels.pop();
    else if (startsFromClause || AFTER_FROM_CLAUSE.has(word)) level.inFromClause = startsFromClause;
    isSource =
      startsFromClause ||
      word === "join" ||
      (word === "," && level.inFromClause) ||
      (word === "in" && next !== "(");
  }
  const last = tokens.findLast((token) => token.text !== ";")!;
  return { text: text.slice(0, last.start + last.text.length), sources, calls };
}

/** Gives the one value of a query with one parameter. */
export type AskCatalog = (text: string, parameter: string) => unknown;

/** NULL if nothing has the name. The version of the schema, which tells when to ask again, covers no attached database. */
const IS_ORDINARY_TABLE =
  "select min(type = 'table' and schema in ('main', 'temp')) from pragma_table_list(?)";
const DETERMINISTIC_FLAG = 0x800;
/** SQLite's own aggregates and window functions are deterministic, but lack the flag. */
const COUNT_OTHER_FUNCTIONS = `select count(*) from pragma_function_list
  where name collate nocase in (select value from json_each(?)) and name <> '${SORT_KEY_FUNCTION}'
  and not (builtin and (type <> 's' or flags & ${DETERMINISTIC_FLAG}))`;

/** Whether it reads only ordinary tables, and calls only deterministic functions of SQLite's or ours. */
export function isSafeAsSubquery({ sources, calls }: SimpleSelect, ask: AskCatalog): boolean {
  return (
    [...sources].every((name) => ask(IS_ORDINARY_TABLE, name) ?? name.toLowerCase() === LIST_SOURCE) &&
    (calls.size === 0 || ask(COUNT_OTHER_FUNCTIONS, JSON.stringify([...calls])) === 0)
  );
}
