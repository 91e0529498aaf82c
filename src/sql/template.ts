import { RowcastError } from "../errors.ts";
import { type Syntax, type Token, tokenize } from "./lexer.ts";

/** A place for a value in SQL text. */
export interface Slot {
  /** The `:name` without its colon; undefined for a positional slot. */
  readonly name: string | undefined;
  readonly start: number;
  readonly end: number;
  /** When the slot is all that follows `in`: the stretch from `in` or `not in` to its end, with any parentheses. */
  readonly list: { readonly start: number; readonly end: number; readonly negated: boolean } | undefined;
}

/** Which slots to look for: `:name`, `?`, or the marks that stand for a fragment's values. */
export type SlotStyle = "named" | "positional" | "marked";

/** Stands for a value while a fragment is lexed. SQL text never holds it. */
export const MARK = "\0";

/** Finds the slots that are outside strings, quoted names and comments. */
export function findSlots(text: string, style: SlotStyle, syntax: Syntax): Slot[] {
  const tokens = [...tokenize(text, syntax)].filter(({ kind }) => kind !== "space" && kind !== "comment");
  const slots: Slot[] = [];
  tokens.forEach((token, at) => {
    if (token.kind !== "symbol") return;
    const name = style === "named" ? nameAfter(token, tokens[at - 1], tokens[at + 1]) : undefined;
    if (name === undefined && (style === "named" || token.text !== (style === "marked" ? MARK : "?"))) return;
    const last = name === undefined ? at : at + 1;
    slots.push({ name, start: token.start, end: endOf(tokens[last]!), list: listAround(tokens, at, last) });
  });
  return slots;
}

function endOf({ start, text }: Token): number {
  return start + text.length;
}

/** The name after a colon. A colon straight after a number, name or bracket belongs to an array slice or a label. */
function nameAfter(colon: Token, before: Token | undefined, after: Token | undefined): string | undefined {
  if (colon.text !== ":" || after?.kind !== "word" || after.start !== endOf(colon) || /^\d/.test(after.text))
    return undefined;
  const isAttached = before !== undefined && endOf(before) === colon.start;
  return isAttached && (before.kind === "word" || before.text === "]") ? undefined : after.text;
}

function listAround(tokens: readonly Token[], first: number, last: number): Slot["list"] {
  const isWord = (at: number, word: string): boolean =>
    tokens[at]?.kind === "word" && tokens[at].text.toLowerCase() === word;
  const brackets = tokens[first - 1]?.text === "(" && tokens[last + 1]?.text === ")" ? 1 : 0;
  const keyword = first - 1 - brackets;
  if (!isWord(keyword, "in")) return undefined;
  const negated = isWord(keyword - 1, "not");
  return {
    start: tokens[negated ? keyword - 1 : keyword]!.start,
    end: endOf(tokens[last + brackets]!),
    negated,
  };
}

/** SQLite would silently drop what follows a NUL. */
export function checkNoNul(text: string): void {
  if (text.includes(MARK))
    throw new RowcastError(
      "INVALID_STATEMENT",
      "The SQL text holds a NUL character. Pass such text as a parameter.",
    );
}
