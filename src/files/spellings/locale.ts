/** What spreadsheets and people write for true and for false, by language. `Intl` has no such words. */
const BOOLEAN_WORDS: Readonly<Record<string, readonly [yes: string, no: string]>> = {
  cs: ["pravda ano", "nepravda ne"],
  da: ["sand ja", "falsk nej"],
  de: ["wahr ja", "falsch nein"],
  es: ["verdadero sí si", "falso no"],
  fi: ["tosi kyllä", "epätosi ei"],
  fr: ["vrai oui", "faux non"],
  hu: ["igaz igen", "hamis nem"],
  it: ["vero sì si", "falso no"],
  nb: ["sann ja", "usann nei"],
  nl: ["waar ja", "onwaar nee"],
  no: ["sann ja", "usann nei"],
  pl: ["prawda tak", "fałsz nie"],
  pt: ["verdadeiro sim", "falso não"],
  ru: ["истина да", "ложь нет"],
  sv: ["sant ja", "falskt nej"],
  tr: ["doğru evet", "yanlış hayır"],
  uk: ["істина так", "хибність ні"],
};

/** Upper case first, which makes one letter of the Turkish ı and i. */
function folded(word: string): string {
  return word.trim().normalize("NFC").toUpperCase().toLowerCase();
}

function booleansOf(language: string): Map<string, boolean> {
  const words = BOOLEAN_WORDS[language] ?? [];
  return new Map(
    words.flatMap((list, at) => list.split(" ").map((word) => [folded(word), at === 0] as const)),
  );
}

let foreignBooleans: ReadonlySet<string> | undefined;

/** Whether some language's locale would read this text as true or false. */
export function isForeignBoolean(text: string): boolean {
  foreignBooleans ??= new Set(
    Object.keys(BOOLEAN_WORDS).flatMap((language) => [...booleansOf(language).keys()]),
  );
  return text.length < 20 && foreignBooleans.has(folded(text));
}

const WORD = /\p{L}[\p{L}\p{M}]*/gu;
const WORD_AND_POINT = /\p{L}[\p{L}\p{M}]*\.?/gu;
/** The 15th of each month, which between them fall on every day of the week. */
const SAMPLE_DAYS = Array.from({ length: 12 }, (_, month) => Date.UTC(2024, month, 15, 12));
const DATE_STYLES: readonly Intl.DateTimeFormatOptions[] = [
  { month: "long" },
  { month: "short" },
  { weekday: "short", day: "numeric", month: "short", year: "numeric" },
  { dateStyle: "full", timeStyle: "short" },
  { dateStyle: "medium" },
];

/** How a locale writes dates, numbers and booleans. */
export class Locale {
  readonly decimal: "." | ",";
  readonly dateOrder: string;
  readonly #booleans: ReadonlyMap<string, boolean>;
  readonly #months = new Map<string, number>();
  /** Weekdays, and words such as the "de" of "3 de marzo". */
  readonly #fillers = new Set<string>();

  constructor(tag: string) {
    const partsOf = (style: Intl.DateTimeFormatOptions): Intl.DateTimeFormatPart[][] => {
      const format = new Intl.DateTimeFormat(tag, { ...style, calendar: "gregory", timeZone: "UTC" });
      return SAMPLE_DAYS.map((day) => format.formatToParts(day));
    };
    for (const style of DATE_STYLES) {
      partsOf(style).forEach((parts, month) => {
        for (const { type, value } of parts) {
          const words = (value.match(WORD) ?? []).map(folded);
          // Some languages put a preposition into the month's name: "de març".
          if (type === "month" && words.length > 0 && !/\d/.test(value))
            this.#months.set(words.pop()!, month + 1);
          if (type === "month" || type === "weekday" || type === "literal")
            for (const word of words) this.#fillers.add(word);
        }
      });
    }
    const order = partsOf({ day: "numeric", month: "numeric", year: "numeric" })[0]!;
    this.dateOrder = order
      .flatMap(({ type }) => (["day", "month", "year"].includes(type) ? type[0] : []))
      .join("");
    this.decimal = new Intl.NumberFormat(tag, { numberingSystem: "latn" }).format(0.5).includes(",")
      ? ","
      : ".";
    this.#booleans = booleansOf(new Intl.Locale(tag).language);
  }

  /** From 1; undefined if the word is no month's name. */
  monthOf(word: string): number | undefined {
    return this.#months.get(folded(word));
  }

  booleanOf(text: string): boolean | undefined {
    return this.#booleans.get(folded(text));
  }

  /** A date with no words of this language but its month's name. A weekday may be spelled like a month, and comes first. */
  withoutFillers(date: string): string {
    const month = Array.from(date.matchAll(WORD)).findLast(
      ([word]) => this.monthOf(word) !== undefined,
    )?.index;
    return date
      .replace(WORD_AND_POINT, (word, at) =>
        at !== month && this.#fillers.has(folded(word.replace(".", ""))) ? " " : word,
      )
      .replace(/^[\s,-]+|[\s,]+$/g, "")
      .replace(/\s+/g, " ")
      .replaceAll(" ,", ",");
  }
}

const MOST_CACHED = 100;
const locales = new Map<string, Locale>();

export function localeOf(tag: string): Locale {
  if (locales.size >= MOST_CACHED) locales.clear();
  if (!locales.has(tag)) locales.set(tag, new Locale(tag));
  return locales.get(tag)!;
}
