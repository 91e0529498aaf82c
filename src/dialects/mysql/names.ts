import { RowcastError } from "../../errors.ts";
import { tokenize } from "../../sql/lexer.ts";
import { MYSQL_SYNTAX } from "./statement-shape.ts";

const BEYOND_THREE_BYTES = /[\ud800-\udfff]/;

/** Names are kept in three-byte UTF-8. MySQL would put "?" for any other character, and so name another table. */
export function checkedName(name: string): string {
  if (!BEYOND_THREE_BYTES.test(name)) return name;
  throw new RowcastError(
    "INVALID_STATEMENT",
    `The name ${JSON.stringify(name)} has a character beyond U+FFFF, such as an emoji, which MySQL cannot keep in a name. Choose another.`,
  );
}

/** Checks the quoted names of DDL or a script, such as a migration. */
export function checkNamesIn(text: string): void {
  if (!BEYOND_THREE_BYTES.test(text)) return;
  for (const token of tokenize(text, MYSQL_SYNTAX))
    if (token.text[0] === "`") checkedName(token.text.slice(1, -1));
}
