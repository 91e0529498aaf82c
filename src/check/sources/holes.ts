// A `${…}` of unknown type may hold a value or a fragment. Where it stands in the SQL usually tells which.
import { type Syntax, significantTokens } from "../../sql/lexer.ts";
import { MARK } from "../../sql/template.ts";

/** "list": it follows `in`. "value": only an expression fits. "anything": a clause, a name or a list may be meant. */
export type HoleKind = "list" | "value" | "anything";

const words = (list: string): Set<string> => new Set(list.split(" "));
const OPERATORS = words("= < > + - / % | & ^ ~ ! @ ? # like ilike glob regexp match between escape");
const BEFORE_VALUE = words("limit offset then else when interval zone first next [");
const AFTER_VALUE = words(":: is in as between like ilike");
/** The words whose parentheses hold a query, a condition or names, unlike those of a function or of VALUES. */
const BEFORE_CLAUSE = words(
  "from join exists as on where having and or not using conflict over filter lateral union intersect except all select by set materialized",
);

/** The kind of each hole, in a text whose holes are marked. */
export function holeKinds(text: string, syntax: Syntax): HoleKind[] {
  const tokens = Array.from(significantTokens(text, syntax), (token) => token.text);
  const kinds: HoleKind[] = [];
  /** For each open bracket, whether it holds values. */
  const open: boolean[] = [];
  let isAfterInto = false;
  tokens.forEach((token, at) => {
    const [before = "", after = ""] = [tokens[at - 1], tokens[at + 1]];
    if (token === "into" || token === "values" || token === "select") isAfterInto = token === "into";
    if (token === "(" || token === "[") {
      const isInner = before === "(" && !open.at(-1);
      open.push(
        !isAfterInto && !isInner && before !== "" && !BEFORE_CLAUSE.has(before) && after !== "select",
      );
    } else if (token === ")" || token === "]") open.pop();
    if (token !== MARK) return;
    const isItem = open.at(-1) === true && (before === "(" || before === ",");
    const isValue =
      isItem ||
      OPERATORS.has(before) ||
      BEFORE_VALUE.has(before) ||
      (before === "*" && !["select", ".", ","].includes(tokens[at - 2] ?? "")) ||
      (before === "and" && tokens.slice(Math.max(0, at - 8), at - 1).findLast(isRangeWord) === "between") ||
      (before === "from" && tokens[at - 2] === "distinct") ||
      (before === "," && tokens[at - 3] === "limit") ||
      ((OPERATORS.has(after) || AFTER_VALUE.has(after)) &&
        !["from", "join", "update", "set", "with", "."].includes(before));
    const isList = before === "in" || (before === "(" && tokens[at - 2] === "in" && after === ")");
    const isName = after === "." || (before === "," && after === "=" && open.length === 0);
    kinds.push(isList ? "list" : isValue && !isName ? "value" : "anything");
  });
  return kinds;
}

function isRangeWord(token: string): boolean {
  return token === "between" || token === "and";
}
