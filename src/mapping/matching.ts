import { listNames, looseName, nearestName, suggestion } from "../base/names.ts";
import { show } from "../base/show.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { prefixedName } from "../entity/stored-columns.ts";
import { MappingError } from "../errors.ts";
import { ambiguousColumn, ColumnIndex, columnsPresent } from "../table/column-index.ts";

/** The columns that a target may read: a whole row, or one part of a `split`. */
export class ColumnRange {
  readonly all: readonly string[];
  readonly start: number;
  readonly end: number;
  readonly index: ColumnIndex;
  /** How the user can cut this row by position, for messages. */
  readonly cutWith: string;

  /** `visible` is `all` with "" for each column that is not to be found. */
  constructor(
    all: readonly string[],
    start = 0,
    end: number = all.length,
    visible: readonly string[] = all,
    cutWith = "split()",
  ) {
    this.cutWith = cutWith;
    this.all = all;
    this.start = start;
    this.end = end;
    this.index = new ColumnIndex(visible, start, end);
  }

  /** The sentence that tells which columns these are. */
  get description(): string {
    const names = this.all.slice(this.start, this.end);
    return names.length < this.all.length
      ? `Its part of the row has: ${listNames(names)}.`
      : columnsPresent(names);
  }

  get positions(): number[] {
    return Array.from({ length: this.end - this.start }, (_, offset) => this.start + offset);
  }
}

/** The spellings of an embedded object's prefix, its own before those made from aliases. */
export type Prefixes = readonly string[];

export const NO_PREFIX: Prefixes = [""];

function spellings(prefix: string, name: string): string[] {
  return prefix === "" ? [name] : [prefixedName(prefix, name), `${prefix}.${name}`, prefix + name];
}

/** The position of a property's column. Its own name comes before its aliases; a tie is an error. */
export function matchColumn(
  range: ColumnRange,
  prefixes: Prefixes,
  name: string,
  type: ColumnType,
  label: string,
): number | undefined {
  for (const names of [[name], type.spec.aliases]) {
    for (const prefix of prefixes) {
      const positions = range.index.find(names.flatMap((each) => spellings(prefix, each)));
      if (positions.length === 1) return positions[0];
      if (positions.length === 0) continue;
      const cure = `Rename one with AS, choose one with .named() or .at(), or cut a joined row with ${range.cutWith}.`;
      throw ambiguousColumn(label, range.all, positions, cure);
    }
  }
  return undefined;
}

/** The prefixes under which an embedded property's columns may stand, of those that some column has. */
export function innerPrefixes(range: ColumnRange, outer: Prefixes, name: string, type: ColumnType): Prefixes {
  const { prefix, aliases } = type.spec;
  if (prefix === "") return outer;
  return (prefix === undefined ? [name, ...aliases] : [prefix])
    .flatMap((inner) => outer.map((each) => prefixedName(each, inner)))
    .filter((each) => range.index.hasPrefix(each));
}

/** A property that found no column. */
export interface Absence {
  readonly label: string;
  readonly property: string;
  /** The name that was looked for. */
  readonly wanted: string;
  /** False for a plain class's field, which is missed only when a column is a near miss for it. */
  readonly required: boolean;
  readonly position?: number;
}

/** Short names differ by one letter without being typing errors: "id" and "ip". */
function nearMiss(wanted: string, unused: readonly string[]): string | undefined {
  const { length } = looseName(wanted);
  return length < 4 ? undefined : nearestName(wanted, unused, length < 8 ? 1 : 2);
}

/** The error for the properties that cannot go without a column, if there are any. */
export function missingColumns(
  absences: readonly Absence[],
  range: ColumnRange,
  unused: readonly string[],
): MappingError | undefined {
  const missed = absences.filter(
    ({ required, wanted }) => required || nearMiss(wanted, unused) !== undefined,
  );
  const [first] = missed;
  if (first === undefined) return undefined;
  const near = missed.map(({ wanted, position }) =>
    position === undefined ? nearestName(wanted, unused) : undefined,
  );
  const subject =
    missed.length === 1 ? `${first.label} has` : `${missed.map(({ label }) => label).join(", ")} have`;
  const place = missed.length === 1 && first.position !== undefined ? ` at position ${first.position}` : "";
  const guesses = near.flatMap((name, at) =>
    name === undefined
      ? []
      : ` Did you mean ${show(name)}${missed.length > 1 ? ` for ${missed[at]!.label}` : ""}?`,
  );
  const name = show(near.find((each) => each !== undefined) ?? "its name");
  const cure = first.required
    ? `Add .alias(${name}), or .optional() if it may be absent.`
    : `Add @alias(${name}), or pass { missing: "ignore" }.`;
  return new MappingError(
    "MISSING_COLUMN",
    `${subject} no column${place}. ${range.description}${guesses.join("")}\n${cure}`,
  ).about({ column: first.wanted, property: first.property });
}

/** The positions at which `split` cuts a row: each name's last column before the cut to its right. */
export function cutPositions(range: ColumnRange, names: readonly string[], caller = "split()"): number[] {
  const cuts = [range.end];
  for (const name of names.toReversed()) {
    const loose = looseName(name);
    const cut = range.all.findLastIndex(
      (column, at) => at > range.start && at < cuts[0]! && looseName(column) === loose,
    );
    if (cut < 0) {
      const others = range.index.names.filter((column) => looseName(column) !== loose);
      throw new MappingError(
        "MISSING_COLUMN",
        `${caller} finds no column ${show(name)} to cut at, with columns left for each part. ${range.description}${suggestion(name, others)}`,
      );
    }
    cuts.unshift(cut);
  }
  return [range.start, ...cuts];
}
