import { markOutcomeUnknown, RowcastError } from "../errors.ts";
import { effectOf, plainlyWrites } from "../sql/effect.ts";
import type { Syntax } from "../sql/lexer.ts";
import type { Connection } from "./driver.ts";

/** Makes the error of a call outside any transaction say so, if its writes may be stored all the same. */
export function markIfInDoubt(
  error: unknown,
  connection: Connection,
  kind: "statement" | "script" | "stream",
  text: string,
  syntax: Syntax,
): unknown {
  if (!(error instanceof RowcastError)) return error;
  const wasStopped = error.code === "CANCELLED" || error.code === "DATABASE_CLOSED";
  // A server undoes a plain write that it stops. A script or a procedure commits as it goes, and a
  // stream's write is done before its rows are read.
  const isInDoubt =
    connection.isLost || (wasStopped && (kind !== "statement" || effectOf(text, syntax) !== "rows"));
  if (!isInDoubt || (kind !== "script" && !plainlyWrites(text, syntax))) return error;
  return markOutcomeUnknown(error, kind === "script" ? "the script" : "the statement");
}
