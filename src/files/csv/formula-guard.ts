/** Apostrophes in front are guarded too, so that taking one off always gives the text back. */
const FORMULA_START = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const NEGATIVE_NUMBER = /^-\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?$/;

/** Whether a spreadsheet might run this text. */
export function looksLikeFormula(text: string): boolean {
  return FORMULA_START.test(text) && !NEGATIVE_NUMBER.test(text);
}

export function guardFormula(text: string): string {
  return looksLikeFormula(text) ? `'${text}` : text;
}

/** The reverse of {@link guardFormula}, for text that starts with an apostrophe. */
export function unguardFormula(text: string): string {
  const rest = text.slice(1);
  return looksLikeFormula(rest) ? rest : text;
}

/** The text that a spreadsheet shows for `="00501"`, which exports write to keep leading zeros. Other cells stay. */
export function withoutTextFormula(text: string): string {
  return /^="[^"]*"$/.test(text) ? text.slice(2, -1) : text;
}
