import { show } from "../../base/show.ts";
import { Refusal, refuse } from "../../columns/codec.ts";
import type { Notation } from "./notation.ts";

/** The refusal of a value that can be read in two ways. */
export class Ambiguity extends Refusal {}

/** What is known of one column's decimal mark or date order. Conventions are only ever ruled out, so a decision stands. */
export class ColumnConvention {
  readonly notation: Notation;
  readonly #chosen: string | undefined;
  /** A bit for each convention that is still possible. */
  #possible: number;
  /** Those that the column's own values leave possible. */
  #evidence: number;
  /** The only possible convention, or -1. */
  #decided = -1;
  /** What last ruled a convention out. */
  #because = "";
  #hasDoubtfulValue = false;

  constructor(notation: Notation, chosen: string | undefined) {
    this.notation = notation;
    this.#chosen = chosen;
    this.#possible = (1 << notation.conventions.length) - 1;
    this.#evidence = this.#possible;
    if (chosen !== undefined)
      this.#narrow(1 << notation.conventions.indexOf(chosen), `the option ${notation.option} says`);
  }

  get isDecided(): boolean {
    return this.#decided >= 0;
  }

  /** A value that has been observed cannot be read yet. */
  get isWaiting(): boolean {
    return this.#hasDoubtfulValue && !this.isDecided;
  }

  #narrow(allowed: number, because: string): void {
    const possible = this.#possible & allowed;
    if (possible === 0 || possible === this.#possible) return;
    [this.#possible, this.#because] = [possible, because];
    if ((possible & (possible - 1)) === 0) this.#decided = Math.log2(possible);
  }

  #stillPossible<T>(byConvention: readonly (T | undefined)[]): T[] {
    return byConvention.filter(
      (each, at): each is T => each !== undefined && (this.#possible & (1 << at)) !== 0,
    );
  }

  /** Takes a value as evidence. Values must come in the file's order. */
  observe(text: string, line: number): void {
    const readings = this.notation.readings(text, this.#chosen);
    const allowed = readings.reduce(
      (bits, reading, at) => (reading === undefined ? bits : bits | (1 << at)),
      0,
    );
    if ((allowed & this.#possible) === 0) return;
    this.#evidence &= allowed;
    this.#narrow(allowed, `on line ${line}`);
    this.#hasDoubtfulValue ||= new Set(this.#stillPossible(readings)).size > 1;
  }

  /**
   * Stops waiting: goes by the file's other columns if they agree, then by the caller's locale, and by `usual`
   * if both say nothing. True if it came to that.
   */
  settle(columns: readonly ColumnConvention[], usual: string | undefined, ofLocale?: string): boolean {
    if (!this.isWaiting) return false;
    this.#hasDoubtfulValue = false;
    const { conventions, option } = this.notation;
    const every = (1 << conventions.length) - 1;
    const agreed = columns
      .filter(({ notation }) => notation.option === option)
      .reduce((bits, column) => bits & column.#evidence, every);
    this.#narrow(agreed, "in the other columns");
    if (ofLocale !== undefined) this.#narrow(1 << conventions.indexOf(ofLocale), "the option locale says");
    if (agreed !== every || usual === undefined || this.isDecided) return false;
    this.#narrow(1 << conventions.indexOf(usual), "is usual in such a file");
    return true;
  }

  /** The strict form of the commonest spellings, which have nothing around their digits; else undefined. */
  resolveQuickly(text: string): string | undefined {
    return this.#decided < 0 ? undefined : this.notation.quickReading?.(text, this.#decided);
  }

  /** The strict form of a value that is not plain. Text that no convention reads is left for its column's type to refuse. */
  resolve(text: string): string | Refusal {
    const { notation } = this;
    const readings = notation.readings(text, this.#chosen);
    const possible = this.#stillPossible(readings);
    if (possible.length === 0)
      return readings.some((reading) => reading !== undefined) ? this.#contradiction() : text;
    if (possible.every((reading) => reading === possible[0])) return possible[0]!;
    const choices = this.#stillPossible(
      readings.map((reading, at) => reading && show(notation.conventions[at])),
    );
    return new Ambiguity(
      `a value that reads one way only, or the option ${notation.option} (${choices.join(" or ")})`,
      `it could be ${[...new Set(possible)].join(" or ")}, and nothing in the file decides`,
    );
  }

  #contradiction(): Refusal {
    const { descriptions, option } = this.notation;
    const expected = `${this.#stillPossible(descriptions).join(" or ")}, as ${this.#because}`;
    return refuse(
      expected,
      this.#chosen === undefined ? `the option ${option} sets this for the whole file` : undefined,
    );
  }
}
