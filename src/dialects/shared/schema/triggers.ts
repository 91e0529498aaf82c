import { type Syntax, significantTokens } from "../../../sql/lexer.ts";
import { unquote } from "./text.ts";

const BEFORE_ASSIGNMENT = new Set(["begin", ";", "then", "else", "loop", "set", ","]);

/** The columns, in lower case, that a trigger's code gives a value: `new.a := …`, `set new.a = …`, `into new.a` or `set a = …`. */
export function assignedColumns(code: string, syntax: Syntax): string[] {
  const words = [...significantTokens(code, syntax)].map(({ text }) => text.toLowerCase());
  return words
    .filter((_, at) => {
      const before = words[words[at - 2] === "new" && words[at - 1] === "." ? at - 3 : at - 1] ?? "";
      if (before === "into") return words[at - 1] === ".";
      return BEFORE_ASSIGNMENT.has(before) && /^[:=]/.test(words[at + 1] ?? "");
    })
    .map(unquote);
}
