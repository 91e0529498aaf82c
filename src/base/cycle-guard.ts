/** Pairs are remembered only past this many, so small values pay almost nothing for the guard. */
const UNGUARDED_PAIRS = 200;

/** Ends a comparison of data with cycles: a pair that is met again is taken to be equal. */
export class CycleGuard {
  #pairs = 0;
  #seen: Map<unknown, Set<unknown>> | undefined;

  /** Notes a pair, and tells whether it was noted before. */
  repeats(a: unknown, b: unknown): boolean {
    if (++this.#pairs <= UNGUARDED_PAIRS) return false;
    this.#seen ??= new Map();
    const partners = this.#seen.get(a) ?? new Set();
    if (partners.has(b)) return true;
    this.#seen.set(a, partners.add(b));
    return false;
  }
}
