/** About how long each side is timed for. */
const BUDGET_MS = { leading: 1000, other: 300 };
const FEWEST_ROUNDS = { leading: 5, other: 3 };
/** A side is far behind when it takes this many times as long as both the first side and rowcast. */
const FAR_BEHIND = 1.75;
/** The engine warms up early in a run this long, so a second run would take much the same time. */
const LONG_RUN_MS = 1000;

interface WarmSide {
  readonly name: string;
  readonly ms: number;
}

/**
 * How many rounds each side takes part in, up to `most`. The first side and rowcast's take part in all.
 * 0 means that the run which checked the side is its one timing.
 */
export function roundsFor(sides: readonly WarmSide[], most: number): number[] {
  const first = sides[0]!;
  const rounds = Math.min(most, Math.max(FEWEST_ROUNDS.leading, Math.floor(BUDGET_MS.leading / first.ms)));
  const behindMs = FAR_BEHIND * Math.max(first.ms, sides.find(({ name }) => name === "rowcast")?.ms ?? 0);
  return sides.map((side) => {
    if (side === first || side.name.startsWith("rowcast")) return rounds;
    if (side.ms > behindMs && side.ms > LONG_RUN_MS) return 0;
    const fewest = side.ms > behindMs ? 1 : FEWEST_ROUNDS.other;
    return Math.min(rounds, Math.max(fewest, Math.floor(BUDGET_MS.other / side.ms)));
  });
}
