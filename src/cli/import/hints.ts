import { show } from "../../base/show.ts";
import type { Reject } from "./loader.ts";

/** How programs and people spell a missing value. */
const NO_VALUE = /^(#?n\/?a|null|nil|none|nan|\\n|[-–—?.])$/i;

/** Notices the kinds of bad row that a flag would cure. */
export class Hints {
  readonly #nullTexts = new Set<string>();
  #firstLine = Infinity;
  /** A row of data seldom has more than one bad cell. */
  #hasUnlikeRow = false;

  note({ row }: Reject): void {
    this.#firstLine = Math.min(this.#firstLine, row.line);
    this.#hasUnlikeRow ||= row.issues.length > 1;
    for (const { value } of row.issues)
      if (typeof value === "string" && NO_VALUE.test(value)) this.#nullTexts.add(value);
  }

  /** @param lastLoadedLine 0 if no row was good. */
  lines(headerLine: number | undefined, lastLoadedLine: number): string[] {
    const nulls = [...this.#nullTexts].map(
      (text) => `If ${show(text)} means no value, add --null '${text}'.`,
    );
    const endsInFooter = this.#hasUnlikeRow && lastLoadedLine > 0 && this.#firstLine > lastLoadedLine;
    if (!endsInFooter) return nulls;
    return [
      ...nulls,
      `If the file ends in totals or notes, add --range ${headerLine ?? 1}:N, where N is the last line of its data.`,
    ];
  }
}
