import { show } from "../../base/show.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { t } from "../../columns/t.ts";
import { ErrorCell, type FileCell, type FileRow, type Grid, isBlank, shownText } from "../file-row.ts";
import type { FileNote } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import { CellPreparer } from "../reading/cell-preparer.ts";
import { NO_VALUE } from "../reading/row-shape.ts";
import { DATES } from "../spellings/dates.ts";
import type { Notation } from "../spellings/notation.ts";
import { NUMBERS } from "../spellings/numbers.ts";
import {
  type Extent,
  emptyExtent,
  type Measure,
  measureBoolean,
  measureDate,
  measureJson,
  measureNumber,
  measureTime,
  measureUuid,
  mergeExtents,
  SEEN,
} from "./extent.ts";
import { type Contents, type Family, isShortenedCode, narrowestType, TEXT } from "./narrowest-type.ts";

type Filled = NonNullable<FileCell>;

/** In order of preference: 20240131 is a number before it is a date. */
const FAMILIES: readonly [family: Family, type: ColumnType, measure: Measure, notation?: Notation][] = [
  ["number", t.decimal(), measureNumber, NUMBERS],
  ["date", t.timestamp(), measureDate, DATES],
  ["boolean", t.boolean(), measureBoolean],
  ["time", t.time(), measureTime],
  ["uuid", t.uuid(), measureUuid],
  ["json", t.json(), measureJson],
];
const [ZERO, NINE] = [48, 57];
const [MOST_SAMPLES, LONGEST_SAMPLE, SAMPLED_CELLS] = [3, 100, 1000];

/** A column read under one decimal mark or date order. */
export interface Reading {
  readonly convention: string | undefined;
  readonly preparer: CellPreparer;
  readonly extent: Extent;
}

export interface PlacedCell {
  readonly text: string;
  readonly line: number;
}

/** The claim that all of a column's cells are of one family, with the readings under which it still holds. */
export class Candidate {
  readonly family: Family;
  readonly type: ColumnType;
  readonly notation: Notation | undefined;
  readings: Reading[];
  /** For each set of readings that has disagreed, the first cell on which it did. */
  readonly #disputes = new Map<string, PlacedCell>();
  readonly #measure: Measure;
  /** Of the cells that are the same under every convention, which are measured only once. */
  readonly #plain = emptyExtent();

  constructor(
    [family, type, measure, notation]: (typeof FAMILIES)[number],
    position: number,
    settings: ReadSettings,
    grid: Grid,
  ) {
    this.family = family;
    this.type = type;
    this.notation = notation;
    this.#measure = measure;
    const chosen = notation && settings[notation.option];
    const conventions = notation === undefined || chosen !== undefined ? [chosen] : notation.conventions;
    this.readings = conventions.map((convention) => {
      const forced = { ...settings, ...(notation && { [notation.option]: convention }) };
      return {
        convention,
        preparer: new CellPreparer(position, [type.spec], forced, grid),
        extent: emptyExtent(),
      };
    });
  }

  /** Tells whether the claim still holds. */
  add(cell: Filled, line: number): boolean {
    if (typeof cell === "string" && this.notation?.isPlain(cell))
      return this.#measure(this.#plain, cell, cell);
    if (this.readings.length > 1) return this.#addToEach(cell, line);
    const { preparer, extent } = this.readings[0]!;
    return this.#measure(extent, preparer.prepare(cell), cell);
  }

  #addToEach(cell: Filled, line: number): boolean {
    const values = new Map<Reading, string>();
    // Left to themselves, the readers take fewer dates to start with the year than when they are told so.
    const { notation } = this.readings[0]!.preparer.convention!;
    const unaided = typeof cell === "string" ? notation.readings(cell, undefined) : undefined;
    for (const reading of this.readings) {
      if (unaided !== undefined && unaided[notation.conventions.indexOf(reading.convention!)] === undefined)
        continue;
      const strict = reading.preparer.prepare(cell);
      if (this.#measure(reading.extent, strict, cell))
        values.set(reading, typeof cell === "string" ? String(strict) : "");
    }
    this.readings = [...values.keys()];
    for (const [a, first] of values)
      for (const [b, second] of values) {
        const pair = first === second ? undefined : `${a.convention} ${b.convention}`;
        if (pair !== undefined && !this.#disputes.has(pair))
          this.#disputes.set(pair, { text: shownText(cell), line });
      }
    return values.size > 0;
  }

  /** Whether a cell read two ways, even if a later one decided. */
  get wasDisputed(): boolean {
    return this.#disputes.size > 0;
  }

  /** A cell on which these readings disagree, if there is one. */
  disputeAmong(readings: readonly Reading[]): PlacedCell | undefined {
    const pairs = readings.flatMap((a) => readings.map((b) => `${a.convention} ${b.convention}`));
    return pairs.map((pair) => this.#disputes.get(pair)).find((cell) => cell !== undefined);
  }

  contentsUnder({ extent }: Reading): Contents {
    return { family: this.family, extent: mergeExtents(this.#plain, extent) };
  }
}

/** What is known of one column after the cells so far. Its size does not grow with them. */
export class ColumnProfile {
  /** The first few different values, as the file has them. */
  readonly samples: string[] = [];
  filled = 0;
  readonly #nullValues: readonly string[];
  #candidates: Candidate[];
  /** The first cell such as "n/a", or of a remark under the table. Only the user can say that it is no value. */
  #placeholder: (PlacedCell & { readonly footer: number | undefined }) | undefined;
  #blanks = 0;
  #placeholders = 0;

  /** @param settings The profile's trials must leave no notes in them. */
  constructor(position: number, settings: ReadSettings, grid: Grid) {
    this.#nullValues = (settings.nullValues ?? []).map((text) => text.trim());
    this.#candidates = FAMILIES.map((family) => new Candidate(family, position, settings, grid));
  }

  add(cell: Filled, row: FileRow): void {
    const { line } = row;
    if (this.#nullValues.length > 0 && this.#nullValues.includes(shownText(cell).trim())) return;
    if (isBlank(cell)) return void this.#blanks++;
    if (this.filled++ < SAMPLED_CELLS && this.samples.length < MOST_SAMPLES) this.#sample(cell);
    const candidates = this.#candidates;
    for (let at = 0; at < candidates.length; at++) {
      if (at === 0 && this.#isNoValue(cell, row)) return;
      if (!candidates[at]!.add(cell, line))
        this.#candidates = this.#candidates.filter((each) => each !== candidates[at]);
    }
  }

  #sample(cell: Filled): void {
    const text = shownText(cell).slice(0, LONGEST_SAMPLE);
    if (!this.samples.includes(text)) this.samples.push(text);
  }

  #isNoValue(cell: Filled, { line, footer }: FileRow): boolean {
    if (typeof cell === "string") {
      const first = cell.charCodeAt(0);
      const isRemark =
        footer !== undefined &&
        this.#candidates[0]!.notation?.readings(cell, undefined).some(Boolean) === false;
      if (!isRemark && ((first >= ZERO && first <= NINE) || !NO_VALUE.test(cell))) return false;
      this.#placeholder ??= { text: cell, line, footer: isRemark ? footer : undefined };
    }
    // No type reads a spreadsheet's error, so it says nothing about the others.
    else if (!(cell instanceof ErrorCell)) return false;
    this.#placeholders++;
    return true;
  }

  /** Undefined for text, and for a column without values. */
  get candidate(): Candidate | undefined {
    return this.filled > this.#placeholders ? this.#candidates[0] : undefined;
  }

  /** Blank text is a value of a text column, and NULL in any other. */
  hasNulls(rows: number, isText: boolean): boolean {
    return this.filled === 0 || this.filled + (isText ? this.#blanks : 0) < rows;
  }

  /** The column's contents under the reading that was chosen, and what the user should know of that. */
  conclude(reading: Reading | undefined, column: string): { contents: Contents; note?: FileNote } {
    if (reading === undefined) return { contents: this.filled === 0 ? { ...TEXT, family: "empty" } : TEXT };
    const contents = this.candidate!.contentsUnder(reading);
    const { seen } = contents.extent;
    const { type } = narrowestType(contents);
    const about = (text: string): FileNote => ({
      kind: "assumed",
      column,
      message: `Column ${show(column)} ${text}`,
    });
    if (isShortenedCode(seen))
      return {
        contents: TEXT,
        note: about(
          "is text: it has numbers such as 1.23457E+11, which a spreadsheet may have rounded. Format the column as text, and enter them again.",
        ),
      };
    if (type === "text") return { contents };
    if (this.#placeholder !== undefined) {
      const { text, line, footer } = this.#placeholder;
      const cure =
        footer === undefined
          ? "stands for no value, list it in the option nullValues"
          : `is a remark, leave it out with the option footer: ${footer}`;
      const note = about(
        `is text, and not ${type}, because of ${show(text)} on line ${line}. If that ${cure}.`,
      );
      return {
        contents: TEXT,
        note: { ...note, option: footer === undefined ? "nullValues" : "footer", line },
      };
    }
    return seen & SEEN.currency
      ? { contents, note: about("is read as amounts, without their currency.") }
      : { contents };
  }
}
