import type { Target } from "./target.ts";

/** An input that can be made as long as wanted. */
export interface Pattern {
  readonly before: string;
  readonly repeated: string;
  readonly after: string;
}

const AWKWARD = [..." \t\n\r\0\\\"'\u00a0\u2028\ufeffé٣😀", "\ud800", "__proto__", "constructor"];

export function stretch({ before, repeated, after }: Pattern, length: number): string {
  return before + repeated.repeat(Math.ceil(length / repeated.length)) + after;
}

/** Random inputs for one target. The same seed gives the same sequence. */
export class Inputs {
  readonly #target: Target;
  #state: number;

  constructor(target: Target, seed: number) {
    this.#target = target;
    this.#state = seed;
  }

  /** A damaged sample, or a run of pieces. */
  text(): string {
    if (this.#below(4) === 0) return this.#pieces(12);
    let text = this.#pick(this.#target.samples);
    for (let edits = this.#below(4); edits > 0; edits--) {
      const at = this.#below(text.length + 1);
      const inserted = this.#below(4) === 0 ? "" : this.#pieces(2);
      text = text.slice(0, at) + inserted + text.slice(at + this.#below(3));
    }
    return text;
  }

  /** Repeats a part of an input, or some pieces in the middle of it. */
  pattern(): Pattern {
    const text = this.text();
    const at = this.#below(text.length + 1);
    const own = this.#below(3) === 0 ? text.slice(at, at + 1 + this.#below(20)) : "";
    return { before: text.slice(0, at), repeated: own || this.#pieces(3), after: text.slice(at) };
  }

  #pieces(most: number): string {
    const piece = (): string => this.#pick(this.#below(6) === 0 ? AWKWARD : this.#target.pieces);
    return Array.from({ length: 1 + this.#below(most) }, piece).join("");
  }

  #pick(items: readonly string[]): string {
    return items[this.#below(items.length)]!;
  }

  /** A linear congruential generator, of which only the high bits are used. */
  #below(limit: number): number {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.#state / 2 ** 32) * limit);
  }
}
