import { kindOf } from "../../base/show.ts";
import { mayBeFreeText } from "../../columns/facts.ts";
import { RowcastError } from "../../errors.ts";
import type { PatternPart } from "../../query/expression-dialect.ts";
import { forEveryValue } from "../../query/standard-sql.ts";
import type { BoundColumn } from "../binding.ts";
import type { Operator } from "../operators.ts";
import type { Context } from "./context.ts";

/** A longer pattern would pass the limit of a database's regular expressions. */
const LONGEST_CASELESS_PATTERN = 500;

function partsOf(kind: string, text: string): PatternPart[] {
  if (kind !== "like")
    return [...(kind === "contains" ? ["%" as const] : []), ...Array.from(text, (each) => [each]), "%"];
  return Array.from(text.matchAll(/\\(.)|./gsu), ([found, escaped]) =>
    found === "%" || found === "_" ? found : [escaped ?? found],
  );
}

/** A character in each case that is one character too. Greek has two small sigmas. */
function casesOf(character: string): string[] {
  const upper = character.toUpperCase();
  const cases = [
    character,
    upper,
    character.toLowerCase(),
    upper.toLowerCase(),
    ...(upper === "Σ" ? ["ς"] : []),
  ];
  return [...new Set(cases)].filter((each) => [...each].length === 1);
}

/** The condition of `op.like`, `op.contains` or `op.startsWith`. */
export function textCondition(
  { binding, bind }: Context,
  column: BoundColumn,
  { kind, operands }: Operator,
): string {
  const { label, type, access, sql } = column;
  const [text, ignoreCase] = operands;
  const invalid = (problem: string): RowcastError =>
    new RowcastError("INVALID_FILTER", `op.${kind}() ${problem}.`);
  if (!mayBeFreeText(type.spec.codec.facts))
    throw invalid(`needs a text property, and ${label} is t.${type.spec.codec.name}()`);
  const holds = (characters: string): boolean => access.hasCharacters?.(characters) !== false;
  if (typeof text === "string" && text.isWellFormed() && !holds(text)) return forEveryValue(sql, false);
  if (typeof text !== "string" || text.includes("\0") || !text.isWellFormed())
    throw invalid(`on ${label} needs a string with no NUL or broken character, got ${kindOf(text)}`);
  const parts = partsOf(kind, text);
  if (!ignoreCase) {
    // The escape is `!`, since the databases disagree about backslashes.
    const pattern = parts.map((part) => (typeof part === "string" ? part : part[0]!.replace(/[!%_]/, "!$&")));
    return `${access.text} like ${bind(pattern.join(""))} escape '!'`;
  }
  if (parts.length > LONGEST_CASELESS_PATTERN)
    throw new RowcastError(
      "LIMIT_EXCEEDED",
      `op.${kind}() with "ignoreCase" takes about ${LONGEST_CASELESS_PATTERN} characters at most.`,
    );
  // The cases are spelled out, because each database's own idea of case depends on its locale and collation.
  const caseless = parts.map((part) => (typeof part === "string" ? part : casesOf(part[0]!).filter(holds)));
  return binding.dialect.expressions.fitsPattern(access.text, caseless, bind);
}
