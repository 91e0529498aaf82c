import { show } from "../../base/show.ts";
import { termsOf, unquote } from "../../dialects/shared/schema/text.ts";
import { RowcastError } from "../../errors.ts";
import type { Session } from "../../query/session.ts";
import { type Syntax, significantTokens, type Token, tokenize } from "../../sql/lexer.ts";
import type { SchemaColumn, SchemaDialect, SchemaTable } from "../schema-dialect.ts";
import type { Draft } from "./draft.ts";

/** A value that every database takes after DEFAULT without parentheses. */
const BARE_VALUE = /^(?:[-+]?[\d.]+(?:e[-+]?\d+)?|[bex]?'(?:[^']|'')*'|\w+)$/i;

/** Whether SQL that is put in parentheses can neither close them, nor leave others open, nor end the statement. */
function staysInParentheses(tokens: readonly Token[]): boolean {
  let depth = 0;
  for (const { text } of tokens) {
    depth += Number(text === "(") - Number(text === ")");
    if (depth < 0 || text === ";") return false;
  }
  return depth === 0;
}

/** The SQL that entities declare: defaults, checks and the conditions of indexes. */
export class Expressions {
  readonly #session: Session;
  readonly #dialect: SchemaDialect;
  readonly syntax: Syntax;

  constructor(session: Session, dialect: SchemaDialect) {
    this.#session = session;
    this.#dialect = dialect;
    this.syntax = session.engine.dialect.syntax;
  }

  /** One expression, without comments, and in the names that the table has before its renames. */
  declared(sql: string, draft: Draft, label: string): string {
    // What is left open runs to the end, so it swallows this semicolon.
    const all = [...tokenize(`${sql}\n;`, this.syntax)];
    const tokens = all.slice(0, -1);
    const isEmpty = tokens.every(({ kind }) => kind === "space" || kind === "comment");
    if (all.at(-1)!.text !== ";" || isEmpty || !staysInParentheses(tokens))
      throw new RowcastError(
        "INVALID_DEFINITION",
        `${label} is ${show(sql)}, which is not one SQL expression. Close its quotes and parentheses, and leave out any semicolon.`,
      );
    const renames = new Map(draft.renamedColumns);
    if (draft.newName !== undefined) renames.set(draft.table.name, draft.newName.name);
    const present = this.#renamer(new Map([...renames].map(([now, later]) => [later, now])));
    return present(tokens.map(({ kind, text }) => (kind === "comment" ? " " : text)).join("")).trim();
  }

  /** As `declared`, in the form that may follow DEFAULT. */
  declaredDefault(sql: string, draft: Draft, label: string): string {
    const text = this.#withoutParentheses(this.declared(sql, draft, `The .sqlDefault() of ${label}`));
    return BARE_VALUE.test(text) ? text : `(${text})`;
  }

  /** Gives SQL with these names replaced. */
  renamed(sql: string, names: ReadonlyMap<string, string>): string {
    return this.#renamer(names)(sql);
  }

  #renamer(names: ReadonlyMap<string, string>): (sql: string) => string {
    const byLowerCase = new Map([...names].map(([from, to]) => [from.toLowerCase(), to]));
    const stringQuotes = this.syntax.backslashEscapes ? `'"` : "'";
    return (sql) =>
      [...significantTokens(sql, this.syntax)].reduceRight((result, { kind, text, start }, at, tokens) => {
        const isTypeOrCall =
          ["::", "as"].includes(tokens[at - 1]?.text ?? "") || tokens[at + 1]?.text === "(";
        if (kind === "symbol" || stringQuotes.includes(text[0]!) || isTypeOrCall) return result;
        const name = byLowerCase.get(unquote(text).toLowerCase());
        if (name === undefined) return result;
        return (
          result.slice(0, start) +
          this.#session.engine.dialect.quote(name) +
          result.slice(start + text.length)
        );
      }, sql);
  }

  #withoutParentheses(sql: string): string {
    const [only, more] = termsOf(sql, this.syntax);
    return only?.word === "()" && more === undefined
      ? this.#withoutParentheses(sql.slice(only.start + 1, only.end - 1).trim())
      : sql;
  }

  /** Whether two expressions over a table mean the same; with a column, as its default. The database is the judge. */
  async areSame(a: string, b: string, table: SchemaTable, column?: SchemaColumn): Promise<boolean> {
    const [first, second] = [this.#withoutParentheses(a), this.#withoutParentheses(b)];
    const spelling = (sql: string): string =>
      Array.from(significantTokens(sql, this.syntax), ({ text }) => text).join(" ");
    if (spelling(first) === spelling(second)) return true;
    const ask = async ({ readRows }: Session): Promise<boolean> =>
      (await this.#dialect.canonicalForm(readRows, table, first, column)) ===
      (await this.#dialect.canonicalForm(readRows, table, second, column));
    const session = this.#session;
    try {
      // A refusal must not spoil the caller's transaction.
      return await (session.inTransaction ? session.atomically(ask) : session.onOneConnection(ask));
    } catch (error) {
      // It names something that the database does not have yet, so it cannot be what is there.
      if (error instanceof RowcastError && error.code === "QUERY_FAILED") return false;
      throw error;
    }
  }
}
