import { significantTokens } from "../../sql/lexer.ts";
import type { Statement } from "../../sql/notation.ts";
import { MYSQL_SYNTAX } from "./statement-shape.ts";

const BEFORE_TABLE = /^(?:insert|replace|delete|low_priority|high_priority|delayed|quick|ignore|into|from)$/;

/** MariaDB tells the columns of RETURNING only when the write runs. A SELECT of the same list has the same ones. */
export function selectOfReturning({ text, values }: Statement): Statement | undefined {
  const tokens = [...significantTokens(text, MYSQL_SYNTAX)];
  const returning = tokens.findLastIndex(
    (token, at) => token.text === "returning" && tokens[at - 1]?.text !== ".",
  );
  const table = tokens.findIndex((token) => !BEFORE_TABLE.test(token.text));
  if (returning < 0 || table < 1) return undefined;
  const tableEnd = tokens[table + (tokens[table + 1]?.text === "." ? 3 : 1)]?.start;
  const list = tokens.slice(returning + 1).filter((token) => token.text !== ";");
  const last = list.at(-1);
  if (last === undefined) return undefined;
  const columns = text.slice(list[0]!.start, last.start + last.text.length);
  return {
    text: `select ${columns} from ${text.slice(tokens[table]!.start, tableEnd)}`,
    values: values.slice(values.length - list.filter((token) => token.text === "?").length),
  };
}
