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
    const uncommented = tokens.map(({ kind, text }) => (kind === "comment" ? " " : text)).join("");
    return this.renamed(uncommented.trim(), new Map([...renames].map(([now, later]) => [later, now])));
  }

  /** As `declared`, in the form that may follow DEFAULT. */
  declaredDefault(sql: string, draft: Draft, label: string): string {
    const text = this.#withoutParentheses(this.declared(sql, draft, `The .sqlDefault() of ${label}`));
    return BARE_VALUE.test(text) ? text : `(${text})`;
  }

  /** Gives SQL with these names replaced. */
  renamed(sql: string, names: ReadonlyMap<string, string>): string {
    const byLowerCase = new Map([...names].map(([from, to]) => [from.toLowerCase(), to]));
    const stringQuotes = this.syntax.backslashEscapes ? `'"` : "'";
    return [...significantTokens(sql, this.syntax)].reduceRight(
      (result, { kind, text, start }, at, tokens) => {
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
      },
      sql,
    );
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
    // One that is refused names something that the database does not have yet, so it cannot be what is there.
    return (await this.#attempt(ask)) === true;
  }

  /** Why the database cannot read an expression over a planned table's columns, if it cannot. Nothing is evaluated. */
  async refusalOf(expression: string, table: SchemaTable): Promise<string | undefined> {
    const { quote } = this.#session.engine.dialect;
    const row = table.columns.map(
      (column) => `${this.#dialect.typedNull?.(column) ?? "null"} as ${quote(column.name)}`,
    );
    const text = `explain select (${expression}) from (select ${row.join(", ")}) as ${quote(table.name)} where 1 = 0`;
    const outcome = await this.#attempt(({ readRows }) => readRows({ text, values: [] }));
    return outcome instanceof RowcastError ? outcome.message : undefined;
  }

  /** Gives the database's refusal instead of throwing it, and leaves the caller's transaction unspoilt. */
  async #attempt<T>(ask: (session: Session) => Promise<T>): Promise<T | RowcastError> {
    const session = this.#session;
    try {
      return await (session.inTransaction ? session.atomically(ask) : session.onOneConnection(ask));
    } catch (error) {
      if (error instanceof RowcastError && error.code === "QUERY_FAILED") return error;
      throw error;
    }
  }
}
