import { looseName } from "../base/names.ts";

/** What some database refuses in a name, or a terminal would obey. */
const UNFIT = /[\p{Cc}\p{Cs}\u{10000}-\u{10ffff}]+/gu;

/** Names that any database would take for the same. */
function comparable(name: string): string {
  return looseName(name.normalize("NFKD").replace(/[\u0300-\u036f]/g, ""));
}

function cutTo(bytes: number, name: string): string {
  let cut = name.slice(0, bytes);
  while (Buffer.byteLength(cut) > bytes) cut = cut.slice(0, -1);
  return cut.trimEnd();
}

/** A column's name for each heading. It is the heading itself wherever the database allows. */
export function columnNames(
  headings: readonly string[],
  longestName: number,
  forbidden: readonly string[],
): string[] {
  const taken = new Set(forbidden.map(comparable));
  const stems = headings.map((heading) => {
    const stem = heading.replace(UNFIT, " ").trim();
    return comparable(stem) === "" || stem in Object.prototype ? `column ${stem}`.trim() : stem;
  });
  const claim = (name: string): boolean =>
    !taken.has(comparable(name)) && Boolean(taken.add(comparable(name)));
  // A heading that needs no change keeps its name, even if a duplicate before it would be given the same.
  const firstChoices = stems
    .map((stem) => cutTo(longestName, stem))
    .map((name) => (claim(name) ? name : undefined));
  return firstChoices.map((name, at) => {
    for (let number = 2; name === undefined; number++) {
      const numbered = `${cutTo(longestName - `_${number}`.length, stems[at]!)}_${number}`;
      if (claim(numbered)) return numbered;
    }
    return name;
  });
}
