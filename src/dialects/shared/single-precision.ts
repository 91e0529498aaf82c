/** Below this, a single-precision float has fewer than six digits. */
const SMALLEST_NORMAL = 2 ** -126;

/** The number with the fewest digits that a 32-bit column stores as this one: 0.1, not 0.10000000149011612. */
export function shortestSingle(single: number): number {
  for (let digits = Math.abs(single) < SMALLEST_NORMAL ? 1 : 6; digits < 9; digits++) {
    const candidate = Number(single.toPrecision(digits));
    if (Math.fround(candidate) === single) return candidate;
  }
  return Number(single.toPrecision(9));
}

/** Whether a 32-bit column gives this number back. */
export function survivesAsSingle(value: number): boolean {
  return shortestSingle(Math.fround(value)) === value;
}
