/** The items, each after those that it needs and otherwise in their order. A cycle is cut where it closes. */
export function inDependencyOrder<T>(items: readonly T[], needsOf: (item: T) => readonly T[]): T[] {
  const seen = new Set<T>();
  const visit = (item: T): T[] => {
    if (seen.has(item)) return [];
    seen.add(item);
    return [...needsOf(item).flatMap(visit), item];
  };
  return items.flatMap(visit);
}
