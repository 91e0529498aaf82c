import { messageOf, RowcastError } from "../../errors.ts";
import type { CheckDialect } from "../check-dialect.ts";
import { type ParsedStatement, Undecided } from "./syntax-tree.ts";

const PACKAGE = "@guanmingchiu/sqlparser-ts";
/** The parser takes time and stack in proportion to the text. */
const LONGEST_PARSED_SQL = 100_000;

/** Throws {@link Undecided} for text that it cannot read. */
export type Parse = (text: string, dialect: CheckDialect) => ParsedStatement;

export async function loadParser(): Promise<Parse> {
  const { init, parse } = await import("@guanmingchiu/sqlparser-ts").catch((cause: NodeJS.ErrnoException) => {
    if (!/MODULE_NOT_FOUND$/.test(cause.code ?? "")) throw cause;
    const message = `Checking SQL needs the package "${PACKAGE}". Run: npm install --save-dev ${PACKAGE}`;
    throw new RowcastError("MISSING_DEPENDENCY", message, { cause });
  });
  await init();
  return (text, dialect) => {
    if (text.length > LONGEST_PARSED_SQL)
      throw new Undecided(`the SQL is longer than ${LONGEST_PARSED_SQL} characters`);
    if (dialect.hiddenSyntax?.test(text)) throw new Undecided("the SQL has a comment that the server runs");
    let statements: unknown[];
    try {
      statements = parse(text, dialect.parserDialect);
    } catch (error) {
      throw new Undecided(
        `the SQL could not be parsed (${messageOf(error).replace(/^sql parser error: /, "")})`,
      );
    }
    if (statements.length !== 1) throw new Undecided("the SQL is not one statement");
    return statements[0] as ParsedStatement;
  };
}
