import { listNames, looseName } from "../base/names.ts";
import { show } from "../base/show.ts";
import { MappingError } from "../errors.ts";

const NONE: readonly number[] = [];

/** Finds columns by name. Results are positions, so duplicate names survive. */
export class ColumnIndex {
  readonly names: readonly string[];
  readonly #exact = new Map<string, number[]>();
  readonly #loose = new Map<string, number[]>();

  /** Only the columns from `start` up to `end` can be found. */
  constructor(names: readonly string[], start = 0, end: number = names.length) {
    this.names = names.slice(start, end);
    for (let position = start; position < end; position++) {
      add(this.#exact, names[position]!, position);
      add(this.#loose, looseName(names[position]!), position);
    }
  }

  /** The best matches for any of these equally good spellings: the exact ones, else the loose ones. */
  find(spellings: readonly string[]): number[] {
    const exact = spellings.flatMap((name) => this.#exact.get(name) ?? NONE);
    if (exact.length > 0) return [...new Set(exact)];
    const loose = spellings.map(looseName).filter((name) => name !== "");
    return [...new Set(loose.flatMap((name) => this.#loose.get(name) ?? NONE))];
  }

  /** Whether some column's name continues this prefix. */
  hasPrefix(prefix: string): boolean {
    const loose = looseName(prefix);
    return [...this.#loose.keys()].some((name) => name.length > loose.length && name.startsWith(loose));
  }
}

function add(positions: Map<string, number[]>, name: string, position: number): void {
  const known = positions.get(name);
  if (known) known.push(position);
  else positions.set(name, [position]);
}

/** The error for a name that fits several columns equally well. */
export function ambiguousColumn(
  label: string,
  names: readonly string[],
  positions: readonly number[],
  cure: string,
): MappingError {
  const candidates = positions.slice(0, 10).map((position) => `${show(names[position])} (at ${position})`);
  return new MappingError(
    "AMBIGUOUS_COLUMN",
    `${label} is ambiguous: it matches ${candidates.join(" and ")}. ${cure}`,
  ).about({ column: names[positions[0]!]! });
}

/** The sentence that tells which columns there are. */
export function columnsPresent(names: readonly string[]): string {
  return `The row set has: ${listNames(names)}.`;
}
