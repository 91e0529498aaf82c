/** How UTF-8's accents and curly quotes look when they are taken for Windows-1252. */
const UTF8_MISREAD = /[ÂÃ][\xa0-¿]|â€/;

/** What a Western European word does not hold, but other code pages show as when they are taken for it. */
const UNLIKELY: readonly RegExp[] = [
  /\ufffd/, // a byte that Windows-1252 leaves unused
  UTF8_MISREAD,
  // Cyrillic, Greek, Hebrew, Arabic and Thai: words with no ASCII letter.
  /(?<![A-Za-z])(?=.{0,2}[ÁÂÃËÌÍÎÏÐÒÓÕÚÛÝÞáâãëìíîïðòóõ÷úûýþÿ])[À-ÿ]{3}(?![A-Za-z])/,
  // East Asian: each character becomes two, of any kind.
  /(?!(.)\1|[äöüßÄÖÜéèêàçæøåÆØÅñ€]{5})[\xa1-\uffff]{5}/,
  /(?!(.)\1)(?:[¤¦¨¬¯¶¸‡ˆ˜][\xa1-\uffff]|[\xa1-\uffff][¤¦¨¬¯¶¸‡ˆ˜])|ƒ[^\d\xa0]/,
  /[¢£¥§©®±¹²³¼½¾†‰·][À-ÖØ-öø-ÿŠŒŽšœžŸ]|[À-ÖÙ-öø-ÿŠŒŽšœžŸ][¢£¥§±µ¼½¾¡¿«‚„‹†‰]/,
  /(?<!\w)(?!(.)\1|¡¿|¿¡|.°|[¼½¾×Ø][¼½¾×])(?:[¡-ª¬-º¼-ÿ][¡-ª¬-º¼-¿]|[°´µ¹º»][À-ÿ])(?!\w)/,
  // DOS, Mac and Central European letters that are signs or capitals here.
  /[A-Za-z][‚„”•‹›¡¿«¢£¤¥¦§¨¬¯±¶¸¹¼½¾³÷†‡ˆ‰˜ŠŽŸ][a-z]|[a-z]{2}[¤¦¨¬¯¶¸ƒ‡ˆ˜‚„¡¹]|[a-z]{3}³/,
  /[¤¦¨¬¯¶¸‡ˆ˜¥³¹][a-z]{2}|[£‚™][a-z]{3}|[a-z][ŠŒŽŸÀ-ÖØ-Þ](?![A-Z])/,
  // Turkish, Central European and Baltic letters that are other letters here, in places where those never stand.
  /[A-Za-z]þ|ý(?![a-zð])|ý[a-zðþ]{1,4}ý|^Ý|[A-Za-z][ìù][a-z]|[Èè][aeiouáíý]|ø[áíéì]|[a-z]õ(?!e)/,
  /[aeiou]æ(?![a-zà-ÿ])|[ae]è(?![a-z])|[aeiou]è[aiouk]|[aeiou]æ[aeiu]|[a-z]{2}º[a-z]|^ª[a-z]|Ð[a-zà-ÿ]/,
  /[Œœ][æclmnprw]|ñ[cks]/,
];
/** No whole word is needed to judge a part this long. */
const LONGEST_WORD = 100;
const BREAKS = '\t\n\r ,;|"';

/** A word that is more likely to be in another code page. */
export interface UnlikelyWord {
  /** Only the telling ones, since the word may be a secret. */
  readonly characters: string;
  readonly isUtf8: boolean;
  /** The part of the latest piece that comes before it. */
  readonly textBefore: string;
}

function wordStart(text: string, end: number): number {
  let start = end;
  while (start > 0 && end - start < LONGEST_WORD && !BREAKS.includes(text[start - 1]!)) start--;
  return start;
}

/** Watches text that was decoded as Windows-1252 for signs that it is something else. */
export class WesternCheck {
  /** The last word so far, which the next piece may continue. */
  #unjudged = "";

  find(piece: string, isLast: boolean): UnlikelyWord | undefined {
    const carried = this.#unjudged.length;
    const seen = this.#unjudged + piece;
    const text = isLast ? seen : seen.slice(0, wordStart(seen, seen.length));
    this.#unjudged = seen.slice(text.length);
    const judged = new Set<string>();
    for (const { index, 0: rest } of text.matchAll(/[\x80-\uffff][^\t\n\r ,;|"]*/g)) {
      const start = wordStart(text, index);
      const word = text.slice(start, index + rest.length);
      if (judged.has(word)) continue;
      const characters = UNLIKELY.find((pattern) => pattern.test(word))?.exec(word)?.[0];
      if (characters !== undefined)
        return { characters, isUtf8: UTF8_MISREAD.test(word), textBefore: text.slice(carried, start) };
      judged.add(word);
    }
    return undefined;
  }
}
