import type { Present } from "../../../columns/codec.ts";
import type { ColumnAccess } from "../../../query/dialect.ts";

const SHORTEST_RUN = 8;

/** The ends of a list that holds every whole number between them, once each. */
function endsOfRun(cells: readonly Present[]): [least: number, most: number] | undefined {
  if (cells.length < SHORTEST_RUN) return undefined;
  let [least, most] = [Infinity, -Infinity];
  for (const cell of cells) {
    if (!Number.isSafeInteger(cell)) return undefined;
    least = Math.min(least, cell as number);
    most = Math.max(most, cell as number);
  }
  return most - least + 1 === cells.length && new Set(cells).size === cells.length
    ? [least, most]
    : undefined;
}

/**
 * Sends a list of consecutive numbers, as the keys of a page of parents often are, as a range: one scan
 * of the index instead of a search for each. Only for a column that can hold nothing but whole numbers.
 * It would not suit MySQL, where a range also locks the row after it.
 */
export function withRunsAsRanges(access: ColumnAccess): ColumnAccess {
  return {
    ...access,
    within(cells, negated, bind) {
      const ends = negated ? undefined : endsOfRun(cells);
      if (ends === undefined) return access.within(cells, negated, bind);
      return `(${access.compare(">=", ends[0], bind)} and ${access.compare("<=", ends[1], bind)})`;
    },
  };
}
