/** The ways in which databases differ in where a string, a quoted name or a comment ends. */
export interface Syntax {
  /** A backslash escapes the next character in every string. */
  readonly backslashEscapes: boolean;
  /** `$tag$…$tag$` and `E'…'` strings, and block comments that nest. */
  readonly dollarQuotes: boolean;
  /** `#` starts a comment, and `--` does so only before a space. */
  readonly hashComments: boolean;
  /** The characters, besides `"`, that open a quoted name. */
  readonly nameQuotes: "" | "`" | "`[";
}

/** How a script is cut into statements, beyond what the lexer knows. */
export interface SplittingRules {
  /** Whether the text up to a semicolon starts a body, in which semicolons end no statement. */
  opensBody(text: string, syntax: Syntax): boolean;
  /** A body runs to its last END, and not its first. */
  readonly bodiesNest: boolean;
  /** A `DELIMITER $$` line changes what ends a statement. */
  readonly delimiterLines: boolean;
  /** Matches a comment that the database runs. */
  readonly runnableComment?: RegExp;
  /** Matches a statement other than BEGIN after which a COMMIT is due. */
  readonly opensTransaction?: RegExp;
}

export interface Token {
  /** "quoted" is a string or a quoted name; a "symbol" is one character, or `::`. */
  readonly kind: "word" | "quoted" | "comment" | "space" | "symbol";
  readonly text: string;
  readonly start: number;
}

const SPACE = /\s+/y;
const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function endAfter(text: string, closer: string, from: number): number {
  const at = text.indexOf(closer, from);
  return at < 0 ? text.length : at + closer.length;
}

function quoteEnd(text: string, opener: number, backslashEscapes: boolean): number {
  const quote = text[opener];
  for (let at = opener + 1; at < text.length; at++) {
    if (backslashEscapes && text[at] === "\\") at++;
    else if (text[at] === quote && text[++at] !== quote) return at;
  }
  return text.length;
}

function nestedCommentEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (text.startsWith("/*", at)) depth++;
    else if (text.startsWith("*/", at)) depth--;
    else continue;
    at++;
    if (depth === 0) return at + 1;
  }
  return text.length;
}

function tokenAt(text: string, at: number, syntax: Syntax): [Token["kind"], number] {
  const first = text[at]!;
  const second = text[at + 1] ?? " ";
  if (first === "'" || first === '"') return ["quoted", quoteEnd(text, at, syntax.backslashEscapes)];
  if (syntax.nameQuotes.includes(first)) {
    return ["quoted", first === "[" ? endAfter(text, "]", at) : quoteEnd(text, at, false)];
  }
  const isDashes = first === "-" && second === "-" && (!syntax.hashComments || (text[at + 2] ?? " ") <= " ");
  if (isDashes || (first === "#" && syntax.hashComments)) return ["comment", endAfter(text, "\n", at)];
  if (first === "/" && second === "*") {
    return ["comment", syntax.dollarQuotes ? nestedCommentEnd(text, at) : endAfter(text, "*/", at + 2)];
  }
  if (syntax.dollarQuotes) {
    if (second === "'" && (first === "e" || first === "E")) return ["quoted", quoteEnd(text, at + 1, true)];
    const tag = first === "$" ? matchAt(DOLLAR_TAG, text, at) : undefined;
    if (tag !== undefined) return ["quoted", endAfter(text, tag, at + tag.length)];
  }
  const space = matchAt(SPACE, text, at);
  if (space !== undefined) return ["space", at + space.length];
  const word = matchAt(WORD, text, at);
  if (word !== undefined) return ["word", at + word.length];
  return ["symbol", at + (first === ":" && second === ":" ? 2 : 1)];
}

/** Cuts SQL into tokens that join back to the same text. What is left open runs to the end. */
export function* tokenize(text: string, syntax: Syntax): Generator<Token> {
  for (let start = 0; start < text.length; ) {
    const [kind, end] = tokenAt(text, start, syntax);
    yield { kind, text: text.slice(start, end), start };
    start = end;
  }
}

/** The tokens that carry meaning, with words in lower case. */
export function* significantTokens(text: string, syntax: Syntax): Generator<Token> {
  for (const token of tokenize(text, syntax)) {
    if (token.kind === "word") yield { ...token, text: token.text.toLowerCase() };
    else if (token.kind !== "space" && token.kind !== "comment") yield token;
  }
}
