import { createHash } from "node:crypto";
import type { TableName } from "./schema-dialect.ts";

export function qualifiedName({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/** Puts "_" where a new word starts by its case: "parseHTMLText" is "parse_HTML_Text". */
export function separateWords(name: string): string {
  return name.replace(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, "_");
}

export function snakeCase(name: string): string {
  return separateWords(name).toLowerCase();
}

/** `name`, or failing that `name2`, `name3` and so on. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  let candidate = name;
  for (let number = 2; isTaken(candidate); number++) candidate = `${name}${number}`;
  return candidate;
}

/** Short enough for every database, with room for the number that `freeName` may add. */
const LONGEST_MADE_NAME = 60;

/** The name of an index or a constraint. One that is too long ends in a hash of the whole. */
export function constraintName(table: string, columns: readonly string[], suffix: string): string {
  const stem = [table, ...columns]
    .map(snakeCase)
    .join("_")
    .replace(/[^\p{L}\p{N}_]+/gu, "_");
  if (Buffer.byteLength(`${stem}_${suffix}`) <= LONGEST_MADE_NAME) return `${stem}_${suffix}`;
  const end = `_${createHash("sha256").update(stem).digest("hex").slice(0, 8)}_${suffix}`;
  const letters = [...stem].slice(0, LONGEST_MADE_NAME);
  while (Buffer.byteLength(letters.join("") + end) > LONGEST_MADE_NAME) letters.pop();
  return letters.join("") + end;
}
