import type { PatternPart } from "../../query/expression-dialect.ts";

/** A part of a pattern as a regular expression. Only ASCII punctuation is special there, and may always be escaped. */
export function regexOf(part: PatternPart): string {
  if (typeof part === "string") return part === "%" ? ".*" : ".";
  return part.length === 1 ? part[0]!.replace(/[!-/:-@[-`{-~]/, "\\$&") : `[${part.join("")}]`;
}
