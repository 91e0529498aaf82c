import type { ComparisonResult, SideResult } from "../results.ts";

/** "TypeORM" for the side "TypeORM, raw results". */
export function libraryOf({ name }: SideResult): string {
  return name.split(", ")[0]!;
}

export function databaseOf({ title }: ComparisonResult): string {
  return title.split(": ")[0]!;
}

export function rowcastIn({ sides }: ComparisonResult): SideResult | undefined {
  return sides.find(({ name }) => name === "rowcast");
}

/** The fastest side of each library, fastest first. rowcast gets no such choice. */
export function standingsOf({ sides }: ComparisonResult): SideResult[] {
  const ranked = sides
    .filter((side) => side.name === "rowcast" || libraryOf(side) !== "rowcast")
    .toSorted((a, b) => a.ratio - b.ratio);
  return ranked.filter((side) => side === ranked.find((other) => libraryOf(other) === libraryOf(side)));
}

/** The other libraries, without the side that the ratios are over and its variants. */
export function peersIn(comparison: ComparisonResult): SideResult[] {
  const others = ["rowcast", libraryOf(comparison.sides[0]!)];
  return standingsOf(comparison).filter((side) => !others.includes(libraryOf(side)));
}

export function spellRatio(ratio: number): string {
  return ratio.toFixed(ratio < 9.995 ? 2 : ratio < 99.95 ? 1 : 0);
}
