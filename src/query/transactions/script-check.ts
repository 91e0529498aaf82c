import { RowcastError } from "../../errors.ts";
import { significantTokens } from "../../sql/lexer.ts";
import type { Notation } from "../../sql/notation.ts";
import { textsOf } from "../../sql/statements.ts";

const MAY_END = /\b(?:commit|end|abort|rollback|prepare)\b/i;
const ENDS = /^(?:commit|end|abort|prepare transaction(?= ')|rollback(?!(?: \S+){0,2} to\b))(?![\w$]| ?:)/i;
const WORDS_THAT_TELL = 4;

/** Refuses a script that would end the transaction around it. Noticing that afterwards is too late to roll back. */
export function checkKeepsTransaction(script: string, { syntax, splitting }: Notation): void {
  if (!MAY_END.test(script)) return;
  for (const statement of textsOf(script, syntax, splitting)) {
    const words: string[] = [];
    for (const { text } of significantTokens(statement, syntax))
      if (words.push(text) === WORDS_THAT_TELL) break;
    if (!ENDS.test(words.join(" "))) continue;
    throw new RowcastError(
      "INVALID_STATEMENT",
      `The script's ${words[0]!.toUpperCase()} ends the open transaction, whose writes could then not be rolled back together, so none of the script was run. Remove it, or run the script where no db.transaction() or db.beginTest() is open.`,
    );
  }
}
