import { show } from "../../base/show.ts";
import type { Grid } from "../file-row.ts";
import type { FileNote } from "../notes.ts";
import type { ReadOptions, ReadSettings } from "../options.ts";
import { DATES } from "../spellings/dates.ts";
import { localeOf } from "../spellings/locale.ts";
import { NUMBERS } from "../spellings/numbers.ts";
import type { Candidate, Reading } from "./column-profile.ts";
import { SEEN } from "./extent.ts";

/** The readings that are left once the file's other columns have had their say. */
function agreedReadings(candidate: Candidate, all: readonly Candidate[]): Reading[] {
  const others = all.filter(({ notation }) => notation === candidate.notation);
  const agreed = candidate.readings.filter(({ convention }) =>
    others.every(({ readings }) => readings.some((each) => each.convention === convention)),
  );
  return agreed.length > 0 ? agreed : candidate.readings;
}

/** The reading that the readers take when no cell decides, if they take one. */
function usualReading(
  candidate: Candidate,
  readings: readonly Reading[],
  { delimiter, format }: Grid,
  locale: string | undefined,
): Reading | undefined {
  const ofLocale = locale && localeOf(locale)[candidate.notation!.option];
  const local = readings.find(({ convention }) => convention === ofLocale);
  if (local !== undefined || candidate.notation !== NUMBERS || (delimiter !== "," && format !== "jsonl"))
    return local;
  const point = readings.find(({ convention }) => convention === ".")!;
  const { seen } = candidate.contentsUnder(point).extent;
  // Whoever writes 12.000 for twelve would not write 250 beside it.
  return seen & SEEN.wholeNumber &&
    seen & SEEN.trailingZero &&
    /\.\d{3}/.test(candidate.disputeAmong(readings)!.text)
    ? undefined
    : point;
}

/** How a column is read, or else the note that asks for its option. */
export function chooseReading(
  candidate: Candidate,
  all: readonly Candidate[],
  column: string,
  grid: Grid,
  locale: string | undefined,
): Reading | FileNote {
  const readings = agreedReadings(candidate, all);
  const dispute = candidate.disputeAmong(readings);
  const reading = dispute === undefined ? readings[0] : usualReading(candidate, readings, grid, locale);
  if (reading !== undefined) return reading;
  const { text, line } = dispute!;
  const { option } = candidate.notation!;
  const values = new Set(readings.map(({ preparer }) => preparer.prepare(text)));
  const choices = readings.map(({ convention }) => show(convention)).join(" or ");
  const message = `Line ${line}, column ${show(column)}: ${show(text)} could be ${[...values].join(" or ")}, and nothing in the file decides. Pass the option ${option} (${choices}).`;
  return { kind: "assumed", option, line, column, message };
}

/** The options that the file's cells have decided, perhaps further down than a streaming reader looks ahead. */
export function decidedOptions(all: readonly Candidate[], settings: ReadSettings): ReadOptions {
  const decided = [NUMBERS, DATES].flatMap((notation) => {
    const columns = all.filter((candidate) => candidate.notation === notation);
    const possible = notation.conventions.filter((convention) =>
      columns.every(({ readings }) => readings.some((each) => each.convention === convention)),
    );
    const isNeeded =
      settings[notation.option] === undefined && columns.some(({ wasDisputed }) => wasDisputed);
    return isNeeded && possible.length === 1 ? [[notation.option, possible[0]]] : [];
  });
  return Object.fromEntries(decided);
}
