import { BoundedCache } from "../../../base/bounded-cache.ts";
import { SQLITE_SYNTAX, shapeOf, statementsIn } from "../../../dialects/sqlite/statement-shape.ts";
import { significantTokens } from "../../../sql/lexer.ts";
import { LONGEST_CACHED_SQL } from "../../../sql/render.ts";
import type { Statement } from "../seam.ts";

/** "rows" reads or writes rows, "returning" is a write that gives rows, and "other" is DDL, a pragma or the like. */
export type StatementKind = "rows" | "returning" | "other";

interface Facts {
  readonly kind: StatementKind;
  readonly placeholders: number;
}

const MOST_CACHED_TEXTS = 500;
const known = new BoundedCache<string, Facts>(MOST_CACHED_TEXTS);
/** The placeholders that SQLite has besides a bare `?`, by their first two characters. */
const OTHER_PLACEHOLDER = /^(?:[:@$#]|\?\d)/;

function factsOf(text: string): Facts {
  const statements = statementsIn(text).length;
  if (statements !== 1)
    throw new RangeError(`The SQL contains ${statements === 0 ? "no" : "more than one"} statement`);
  let placeholders = 0;
  let returns = false;
  for (const { start, text: token } of significantTokens(text, SQLITE_SYNTAX)) {
    if (OTHER_PLACEHOLDER.test(text.slice(start, start + 2)))
      throw new RangeError("A named or numbered parameter has no value");
    if (token === "?") placeholders++;
    returns ||= token === "returning";
  }
  return { kind: shapeOf(text).reusable ? (returns ? "returning" : "rows") : "other", placeholders };
}

/** Throws for what SQLite lets pass: it ignores a second statement, and takes a parameter without a value for NULL. */
export function checkedKindOf({ text, values }: Statement): StatementKind {
  let facts = known.get(text);
  if (facts === undefined) {
    facts = factsOf(text);
    if (text.length <= LONGEST_CACHED_SQL) known.set(text, facts);
  }
  if (facts.placeholders === values.length) return facts.kind;
  throw new RangeError(`The statement has ${facts.placeholders} parameters, and ${values.length} values`);
}
