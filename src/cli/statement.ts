import { buffer } from "node:stream/consumers";
import type { Cell } from "../columns/codec.ts";
import type { Database } from "../database/database.ts";
import { savedText } from "../migrations/saved-text.ts";
import type { Batch } from "../query/session.ts";
import { effectOf } from "../sql/effect.ts";
import { significantTokens } from "../sql/lexer.ts";
import type { Statement } from "../sql/notation.ts";
import { statementsOf } from "../sql/statements.ts";
import { usageError, Verdict } from "./exit.ts";

/** Rows that arrive a few at a time. */
export interface Result {
  readonly columns: readonly string[];
  readonly batches: AsyncIterable<Batch["rows"]> | Iterable<Batch["rows"]>;
}

/** The SQL of an argument, or of stdin for "-". */
export async function sqlText(argument: string): Promise<string> {
  return argument === "-" ? savedText(await buffer(process.stdin), "The SQL on stdin") : argument;
}

/** The one statement of a text, with the values of --param. */
export async function statementOf(
  db: Database,
  text: string,
  parameters: Readonly<Record<string, string>> | undefined,
): Promise<Statement> {
  const { dialect, renderer } = db.session.engine;
  const spans = statementsOf(text, dialect.syntax, dialect.splitting);
  if (spans.length === 0) throw usageError('There is no statement. Give one in quotes, such as "select 1".');
  if (spans.length > 1)
    throw usageError(`There are ${spans.length} statements. Run one at a time, or write a migration.`);
  const statement = renderer.text(text.slice(spans[0]!.start, spans[0]!.end), parameters);
  if (effectOf(statement.text, dialect.syntax) !== "transaction") return statement;
  throw usageError(
    "A transaction cannot span commands: each statement commits by itself. Write a migration.",
  );
}

/** Starts a query, in constant memory. It resolves once the first rows are there. */
export async function streamed(db: Database, statement: Statement, signal: AbortSignal): Promise<Result> {
  const source = db.session.batches(statement, { signal });
  const first = (await source.next()).value as Batch;
  async function* batches(): AsyncGenerator<Batch["rows"]> {
    try {
      yield first.rows;
      for await (const { rows } of source) yield rows;
    } finally {
      await source.return(undefined);
    }
  }
  return { columns: first.columns, batches: batches() };
}

/** For a query whose reader left early. That is no failure, unless the rest of it may have had writes to make. */
export async function checkMayStop(db: Database, { text }: Statement): Promise<void> {
  const { writingFunctionsSql } = db.dialectParts;
  if (writingFunctionsSql === undefined) return;
  const words = Array.from(significantTokens(text, db.session.engine.dialect.syntax), (token) =>
    token.text.replace(/^["`]|["`]$/g, "").toLowerCase(),
  );
  const called = new Set(words.filter((_, at) => words[at + 1] === "("));
  const functions = await db.session.readRows({ text: writingFunctionsSql, values: [] });
  const writer = functions.find(([name]) => called.has(String(name).toLowerCase()));
  if (writer !== undefined)
    throw new Verdict(
      `The output was closed, which stopped the query. It calls ${writer[0]}(), which may write, so check what took effect.`,
    );
}

export async function* rowsOf({ batches }: Result): AsyncGenerator<readonly Cell[]> {
  for await (const rows of batches) yield* rows;
}
