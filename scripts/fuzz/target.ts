import { RowcastError } from "../../src/index.ts";

/** A parser to fuzz. */
export interface Target {
  readonly name: string;
  /** Valid inputs, to be damaged. */
  readonly samples: readonly string[];
  /** Text that means something to the parser. */
  readonly pieces: readonly string[];
  /** Parses, and asserts what must hold of the result. It may throw a RowcastError. */
  run(input: string): unknown;
}

/** The result, or undefined for a refusal, so that a target can go on to its next parser. */
export function unlessRefused<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof RowcastError) return undefined;
    throw error;
  }
}
