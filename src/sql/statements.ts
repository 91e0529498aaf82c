import { type SplittingRules, type Syntax, significantTokens, type Token, tokenize } from "./lexer.ts";
import type { Notation, Statement } from "./notation.ts";

/** A stretch of a script, from its first word up to its delimiter. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

interface Piece extends Span {
  readonly firstWord: string;
  /** It was ended by a delimiter of the script's own, so it is a whole statement. */
  readonly isWhole: boolean;
}

const DELIMITER_LINE = /delimiter[ \t]+(\S{1,16})[^\n]*/iy;

/** Where the delimiter starts within a token, as in `end$$`, or -1. */
function delimiterIn(text: string, token: Token, from: number, delimiter: string): number {
  if (token.kind !== "word" && token.kind !== "symbol") return -1;
  for (let at = from; at < token.start + token.text.length; at++)
    if (text.startsWith(delimiter, at)) return at;
  return -1;
}

function* piecesOf(text: string, syntax: Syntax, rules: SplittingRules): Generator<Piece> {
  let delimiter = ";";
  let open: { start: number; end: number; firstWord: string } | undefined;
  let depth = 0;
  let resumeAt = 0;
  for (const token of tokenize(text, syntax)) {
    const end = token.start + token.text.length;
    if (token.kind === "space" || (token.kind === "comment" && !rules.runnableComment?.test(token.text)))
      continue;
    for (let from = Math.max(token.start, resumeAt); from < end; from = resumeAt) {
      DELIMITER_LINE.lastIndex = from;
      const line = open === undefined && rules.delimiterLines ? DELIMITER_LINE.exec(text) : null;
      if (line !== null) {
        [delimiter, resumeAt] = [line[1]!, from + line[0].length];
        continue;
      }
      const cut = depth > 0 ? -1 : delimiterIn(text, token, from, delimiter);
      if (cut !== from) {
        open ??= { start: from, end, firstWord: token.kind === "word" ? token.text.toLowerCase() : "" };
        open.end = cut < 0 ? end : cut;
      }
      if (cut < 0) break;
      if (open !== undefined) yield { ...open, isWhole: delimiter !== ";" };
      [open, resumeAt] = [undefined, cut + delimiter.length];
    }
    if (token.text === "(") depth++;
    else if (token.text === ")" && depth > 0) depth--;
  }
  if (open !== undefined) yield { ...open, isWhole: delimiter !== ";" };
}

/**
 * The statements of a script, in one pass. The END of a body always follows a semicolon, and that of
 * a CASE expression never does, so a piece that starts with END joins all since the body's start.
 */
export function statementsOf(text: string, syntax: Syntax, rules: SplittingRules): Span[] {
  const statements: Span[] = [];
  let body: number | undefined;
  for (const { start, end, firstWord, isWhole } of piecesOf(text, syntax, rules)) {
    if (isWhole) body = undefined;
    if (body !== undefined && (firstWord === "end" || firstWord === "until")) {
      statements.splice(body, Infinity, { start: statements[body]!.start, end });
      if (!rules.bodiesNest) body = undefined;
      continue;
    }
    if (!isWhole && rules.opensBody(text.slice(start, end), syntax)) body = statements.length;
    statements.push({ start, end });
  }
  return statements;
}

/** The text of each statement of a script. */
export function textsOf(script: string, syntax: Syntax, rules: SplittingRules): string[] {
  return statementsOf(script, syntax, rules).map(({ start, end }) => script.slice(start, end));
}

/** Cuts rendered SQL into its statements, each with its own values and its placeholders counted from 1. */
export function splitStatement(whole: Statement, notation: Notation): Statement[] {
  const texts = textsOf(whole.text, notation.syntax, notation.splitting);
  if (texts.length === 1) return [{ text: texts[0]!, values: whole.values }];
  if (whole.values.length === 0) return texts.map((text) => ({ text, values: [] }));
  const isNumbered = notation.placeholder(1) !== "?";
  let unnumbered = 0;
  return texts.map((source) => {
    /** Where each of the statement's values is in the whole's. */
    const positions = new Map<number, number>();
    let [text, copied, previous] = ["", 0, ""];
    for (const token of significantTokens(source, notation.syntax)) {
      if (!isNumbered && token.text === "?") positions.set(unnumbered++, positions.size + 1);
      else if (isNumbered && previous === "$" && /^\d+$/.test(token.text)) {
        const position = Number(token.text) - 1;
        if (!positions.has(position)) positions.set(position, positions.size + 1);
        text += source.slice(copied, token.start) + positions.get(position);
        copied = token.start + token.text.length;
      }
      previous = token.text;
    }
    // A placeholder without a value is left for the database to report.
    const values = [...positions.keys()].flatMap((at) => whole.values.slice(at, at + 1));
    return { text: text + source.slice(copied), values };
  });
}
