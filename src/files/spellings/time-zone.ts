import { DAY_MS, formatFraction, formatInstant, fractionOf, parseInstant } from "../../columns/calendar.ts";
import { Refusal, refuse } from "../../columns/codec.ts";

const WITHOUT_ZONE = /^\d{4}-\d\d-\d\d(?:[Tt ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)?$/;
const OFFSET = /GMT([+\-\u2212])(\d\d):(\d\d)(?::(\d\d))?/;
const MOST_CACHED_DAYS = 100_000;

/** Turns the times that a zone's clocks show into instants. */
export class TimeZone {
  readonly #name: string;
  readonly #format: Intl.DateTimeFormat;
  /** The offset at the start of each day, since asking `Intl` takes microseconds. */
  readonly #offsets = new Map<number, number>();

  constructor(name: string) {
    this.#name = name;
    this.#format = new Intl.DateTimeFormat("en", { timeZone: name, timeZoneName: "longOffset" });
  }

  #offsetAt(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(this.#format.format(instant)) ?? [];
    return (sign === "+" ? 1000 : -1000) * ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds));
  }

  #offsetOnDay(day: number): number {
    if (this.#offsets.size >= MOST_CACHED_DAYS) this.#offsets.clear();
    if (!this.#offsets.has(day)) this.#offsets.set(day, this.#offsetAt(day * DAY_MS));
    return this.#offsets.get(day)!;
  }

  /** `clock` is the time shown, counted as if it were UTC. */
  instantOf(clock: number): number | Refusal {
    const day = Math.floor(clock / DAY_MS);
    const [before, after] = [this.#offsetOnDay(day - 1), this.#offsetOnDay(day + 2)];
    if (before === after) return clock - before;
    const offsets = [before, after].filter((offset) => this.#offsetAt(clock - offset) === offset);
    if (offsets.length === 1) return clock - offsets[0]!;
    const problem = offsets.length === 0 ? "skip it" : "show it twice";
    return refuse(
      `a time that occurs once in the timeZone ${this.#name}`,
      `the clocks there ${problem}: write its offset after it, such as +01:00`,
    );
  }

  /** ISO 8601 text in UTC, for such text with no zone. Any other text stays as it is. */
  inUtc(text: string): string | Refusal {
    const trimmed = text.trim();
    const clock = WITHOUT_ZONE.test(trimmed) ? parseInstant(trimmed) : Number.NaN;
    if (Number.isNaN(clock)) return text;
    const instant = this.instantOf(clock);
    if (instant instanceof Refusal) return instant;
    return `${formatInstant(instant).slice(0, 19)}${formatFraction(fractionOf(trimmed))}Z`;
  }
}
