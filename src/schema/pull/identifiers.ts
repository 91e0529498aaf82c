import { separateWords } from "../names.ts";

/** Names that the generated file uses, or that a compiler's decorator code does. */
const RESERVED_CLASS_NAMES = new Set(
  "Array BigInt Boolean Date Error Function Infinity Map NaN Number Object Promise Reflect Set String Symbol TypeError Uint8Array WeakMap".split(
    " ",
  ),
);

/** Text as a string literal that is safe anywhere in source, in a comment too. */
export function stringSource(text: string): string {
  return JSON.stringify(text).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** One name as a string, or several as an array. */
export function namesSource(names: readonly string[]): string {
  return names.length === 1 ? stringSource(names[0]!) : `[${names.map(stringSource).join(", ")}]`;
}

/** Compilers lag behind Unicode, so words keep to the letters of its first plane. */
function wordsOf(name: string): string[] {
  return separateWords(name.normalize("NFKC"))
    .toLowerCase()
    .split(/(?:[\P{ID_Continue}\p{Pc}\p{Po}\p{Cf}]|[\u{10000}-\u{10ffff}])+/u)
    .filter((word) => word !== "");
}

function capitalised(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

const startsWell = (name: string): boolean => /^\p{ID_Start}/u.test(name);

export function classNameFor(table: string): string {
  const name = wordsOf(table).map(capitalised).join("");
  if (!startsWell(name)) return `Table${name}`;
  return RESERVED_CLASS_NAMES.has(name) ? `${name}Row` : name;
}

export function propertyNameFor(column: string): string {
  const name = wordsOf(column)
    .map((word, at) => (at === 0 ? word : capitalised(word)))
    .join("");
  if (!startsWell(name)) return `column${name}`;
  // `constructor` cannot be a field, and `toString` or `then` would change how the object behaves.
  return name in Object.prototype || name === "then" ? `${name}Value` : name;
}

/** A table's name that ends in "s" is taken to be a plural already. */
export function plural(name: string): string {
  if (/(ss|us|x|ch|sh)$/.test(name)) return `${name}es`;
  if (/[^aeiou]y$/.test(name)) return `${name.slice(0, -1)}ies`;
  return name.endsWith("s") ? name : `${name}s`;
}
