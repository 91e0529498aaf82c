/** Tells whether a character set has every character of a text. */
export type Repertoire = (text: string) => boolean;

/** Of the character sets that keep at most three bytes of UTF-8, or two of UTF-16. */
export const BASIC_PLANE: Repertoire = (text) => !/[\ud800-\udfff]/.test(text);

/** The repertoire of these characters, which are all in the basic plane. */
export function repertoireOf(characters: Iterable<string>): Repertoire {
  const known = new Set(characters);
  return (text) => {
    for (const character of text) if (!known.has(character)) return false;
    return true;
  };
}

/** What bytes that are not UTF-8 read as. */
export const REPLACEMENT_CHARACTER = "\ufffd";
