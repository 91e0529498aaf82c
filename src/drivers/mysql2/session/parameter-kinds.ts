import { DecimalParameter } from "../../../dialects/mysql/values/parameters.ts";
import type { Parameter } from "../../../sql/notation.ts";

const [UNSEEN, TEXT, WHOLE, FLOAT, LARGE, DECIMAL, DATE, BYTES] = [0, 1, 2, 3, 4, 5, 6, 7];

function kindOf(value: NonNullable<Parameter>, numbersAlike: boolean): number {
  if (typeof value === "string") return TEXT;
  if (typeof value === "number") return numbersAlike || Number.isSafeInteger(value) ? WHOLE : FLOAT;
  if (typeof value === "boolean") return WHOLE;
  if (typeof value === "bigint") return LARGE;
  if (value instanceof Date) return DATE;
  return value instanceof DecimalParameter ? DECIMAL : BYTES;
}

/**
 * MySQL keeps a prepared statement's parameter types for as long as it can convert later values to them.
 * After one run with 0.5, it would round 2^53 + 1 to a double. So a statement serves one kind of value in each place.
 */
export class ParameterKinds {
  readonly #kinds: Uint8Array;
  readonly #numbersAlike: boolean;

  /** `numbersAlike` suits the rows of a bulk insert, where 1 and 1.5 take turns in one column. */
  constructor(count: number, numbersAlike: boolean) {
    this.#kinds = new Uint8Array(count);
    this.#numbersAlike = numbersAlike;
  }

  /** Notes the values' kinds, and tells whether they are those of the earlier runs. */
  admit(values: readonly Parameter[]): boolean {
    const kinds = this.#kinds;
    for (let index = 0; index < values.length; index++) {
      const value = values[index]!;
      if (value === null) continue;
      const kind = kindOf(value, this.#numbersAlike);
      if (kinds[index] === UNSEEN) kinds[index] = kind;
      else if (kinds[index] !== kind) return false;
    }
    return true;
  }
}
