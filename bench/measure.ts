import assert from "node:assert/strict";
import { type ComparisonResult, type Figure, keep } from "./results.ts";

/** One way to do a piece of work. `before` resets state and is not timed. */
export interface Side {
  readonly name: string;
  run(): unknown;
  before?(): unknown;
  /** What the work produced, in a form that all sides share. By default the result of `run`. */
  outcome?(result: unknown): unknown;
}

/** A piece of work. Every ratio is a side's time over the first side's. */
export interface Comparison {
  readonly title: string;
  readonly sides: readonly Side[];
  /** The highest ratio that the side named "rowcast" should have. */
  readonly target?: number;
  readonly rounds?: number;
}

const SMALL = process.env.ROWCAST_BENCH_SMALL === "1";

/** A count of rows or calls. With `--small`, which only shows that the suites work, a fiftieth of it. */
export function sized(count: number): number {
  return SMALL ? Math.ceil(count / 50) : count;
}

/** Prints a measurement that is no ratio of times, and keeps it for the report. */
export function record(figure: Figure): void {
  const { title, value, unit, target } = figure;
  console.log(`${title}: ${value.toFixed(1)} ${unit}${verdict(value, target)}`);
  keep({ figure });
}

function verdict(value: number, target: number | undefined): string {
  return target === undefined ? "" : `  ${value <= target ? "meets" : "MISSES"} ${target}`;
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)]!;
}

async function time(side: Side): Promise<number> {
  await side.before?.();
  // Otherwise a side pays for the garbage of the one before it.
  globalThis.gc?.();
  const start = performance.now();
  await side.run();
  return performance.now() - start;
}

async function outcomeOf(side: Side): Promise<unknown> {
  await side.before?.();
  const result = await side.run();
  return side.outcome ? side.outcome(result) : result;
}

/** Checks that all sides give the same outcome, then times them in turn, and prints the ratios. */
export async function compare({ title, sides, target, rounds = 15 }: Comparison): Promise<ComparisonResult> {
  const expected = await outcomeOf(sides[0]!);
  assert.notEqual(expected, undefined, `${title}: the work has no outcome to compare`);
  for (const side of sides.slice(1))
    assert.deepEqual(await outcomeOf(side), expected, `${title}: ${side.name} differs`);
  for (const side of sides) await time(side);

  const times = sides.map((): number[] => []);
  for (let round = 0; round < (SMALL ? 3 : rounds); round++) {
    for (let turn = 0; turn < sides.length; turn++) {
      const at = (round + turn) % sides.length;
      times[at]!.push(await time(sides[at]!));
    }
  }
  const result = {
    title,
    target,
    sides: sides.map(({ name }, at) => {
      const ratios = times[at]!.map((ms, round) => ms / times[0]![round]!);
      const spread = [quantile(ratios, 0.25), quantile(ratios, 0.75)] as const;
      return { name, medianMs: quantile(times[at]!, 0.5), ratio: quantile(ratios, 0.5), spread };
    }),
  };
  keep({ comparison: result });
  print(result);
  return result;
}

function print({ title, target, sides }: ComparisonResult): void {
  console.log(`\n${title}`);
  for (const { name, medianMs, ratio, spread } of sides) {
    const figures = `${medianMs.toFixed(1).padStart(9)} ms  ${ratio.toFixed(2)} (${spread.map((each) => each.toFixed(2)).join("–")})`;
    console.log(`  ${name.padEnd(28)}${figures}${name === "rowcast" ? verdict(ratio, target) : ""}`);
  }
}
