import assert from "node:assert/strict";
import { type ComparisonResult, type Figure, keep, type LoadResult } from "./results.ts";
import { roundsFor } from "./rounds.ts";

/** One way to do a piece of work. `before` resets state and is not timed. */
export interface Side {
  readonly name: string;
  /** The highest ratio that this side's time should have to that of the side named "rowcast". */
  readonly atMostOverRowcast?: number;
  run(): unknown;
  before?(): unknown;
  /** What the work produced, in a form that all sides share. By default the result of `run`. */
  outcome?(result: unknown): unknown;
  /** Checks the result of a timed run, outside its time. Gives the milliseconds that each of its calls took. */
  latencies?(result: unknown): number[];
  /** The item of a result that stays alive between rounds. By default an array's last. */
  survivor?(result: unknown): unknown;
}

/** A piece of work. Every ratio is a side's time over the first side's. */
export interface Comparison {
  readonly title: string;
  readonly sides: readonly Side[];
  /** The highest ratio that the side named "rowcast" should have. */
  readonly target?: number;
  readonly rounds?: number;
  readonly warmUpMs?: number;
  /** Work that tells a reader nothing new, and runs only when `--only` asks for it. */
  readonly onRequest?: boolean;
  /** A short title, which puts the work in the chart and in the README. */
  readonly chart?: string;
}

const SMALL = process.env.ROWCAST_BENCH_SMALL === "1";
const BY_CPU = process.env.ROWCAST_BENCH_CPU === "1";
/** Each side runs for this long before it is timed, so that the engine has compiled it. */
const WARM_UP_MS = 250;

/** A count of rows or calls. With `--small`, which only shows that the suites work, a fiftieth of it. */
export function sized(count: number): number {
  return SMALL ? Math.ceil(count / 50) : count;
}

/** 100000 as "100,000", for titles. */
export function spelled(count: number): string {
  return count.toLocaleString("en-US");
}

/** Prints a measurement that is no ratio of times, and keeps it for the report. */
export function record(figure: Figure): void {
  const { title, value, unit, target } = figure;
  console.log(`${title}: ${value.toFixed(2)} ${unit}${verdict(value, target)}`);
  keep({ figure });
}

/** Says what cannot be measured here, and why. */
export function skip(message: string): void {
  console.log(`\nSkipped ${message}`);
  keep({ skipped: message });
}

/** Whether `--only` lets this work run. */
export function isChosen(title: string, onRequest = false): boolean {
  const only = process.env.ROWCAST_BENCH_ONLY;
  return only ? only.split("|").some((text) => title.includes(text)) : !onRequest;
}

function verdict(value: number, target: number | undefined): string {
  return target === undefined ? "" : `  ${value <= target ? "meets" : "MISSES"} ${target}`;
}

export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(place)]!, sorted[Math.ceil(place)]!];
  return below + (above - below) * (place % 1);
}

/** Milliseconds. With `--cpu`, those that this process has run for, which a busy machine disturbs less. */
export function now(): number {
  if (!BY_CPU) return performance.now();
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * One item from each side's last result. When a collection finds no object of a shape, the engine drops
 * the code that it tuned to that shape, and every round would then time the side's warming up.
 */
const survivors = new WeakMap<Side, unknown>();

function spare(side: Side, result: unknown): void {
  if (side.survivor) survivors.set(side, side.survivor(result));
  else if (Array.isArray(result)) survivors.set(side, result.at(-1));
}

interface Timing {
  readonly ms: number;
  readonly latencies: number[] | undefined;
}

async function time(side: Side, collects = true): Promise<[timing: Timing, result: unknown]> {
  await side.before?.();
  // Otherwise a side pays for the garbage of the one before it.
  if (collects) globalThis.gc?.();
  const start = now();
  const result = await side.run();
  const ms = now() - start;
  spare(side, result);
  return [{ ms, latencies: side.latencies?.(result) }, result];
}

/** Checks that all sides give the same outcome. Gives the timing of each, cold. */
async function check({ title, sides }: Comparison): Promise<Timing[]> {
  const timings = [];
  let expected: unknown;
  for (const side of sides) {
    const [timing, result] = await time(side);
    timings.push(timing);
    const outcome = await (side.outcome ? side.outcome(result) : result);
    expected ??= outcome;
    assert.notEqual(expected, undefined, `${title}: the work has no outcome to compare`);
    assert.deepEqual(outcome, expected, `${title}: ${side.name} differs`);
  }
  return timings;
}

/** Keeps the result out of the caller's frame, where it would stay alive during the next side's turn. */
async function timingOf(side: Side, collects = true): Promise<Timing> {
  return (await time(side, collects))[0];
}

/** Gives the time of the side's last run. */
async function warmUp(side: Side, coldMs: number, warmUpMs = WARM_UP_MS): Promise<number> {
  let ms = coldMs;
  for (let spent = ms; spent < (SMALL ? 0 : warmUpMs); spent += ms) ({ ms } = await timingOf(side, false));
  return ms;
}

/** Gives each side's timings by round. The first side has one in every round. */
async function timeInTurn(comparison: Comparison): Promise<Map<number, Timing>[]> {
  const { sides } = comparison;
  const cold = await check(comparison);
  const warm = [];
  for (const [at, side] of sides.entries())
    warm.push({ name: side.name, ms: await warmUp(side, cold[at]!.ms, comparison.warmUpMs) });
  const plan = roundsFor(warm, SMALL ? 3 : (comparison.rounds ?? 15));
  const rounds = plan[0]!;
  const timings = sides.map((_, at) => new Map(plan[at] === 0 ? [[0, cold[at]!]] : []));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < sides.length; turn++) {
      const at = (round + turn) % sides.length;
      const isDue = timings[at]!.size * rounds < plan[at]! * (round + 1);
      if (isDue) timings[at]!.set(round, await timingOf(sides[at]!));
    }
  }
  return timings;
}

function ratiosOf(timings: Map<number, Timing>, base: Map<number, Timing>): number[] {
  return Array.from(timings, ([round, { ms }]) => ms / base.get(round)!.ms);
}

function loadOf(timings: readonly Timing[], medianMs: number): LoadResult | undefined {
  const latencies = timings.flatMap((timing) => timing.latencies ?? []);
  if (latencies.length === 0) return undefined;
  return {
    callsPerSecond: (latencies.length / timings.length / medianMs) * 1000,
    p99Ms: quantile(latencies, 0.99),
    longestMs: quantile(latencies, 1),
  };
}

/** Checks that all sides give the same outcome, then times them in turn, and prints the ratios. */
export async function compare(comparison: Comparison): Promise<void> {
  const { title, sides, target, chart } = comparison;
  if (!isChosen(title, comparison.onRequest)) return;
  const times = await timeInTurn(comparison);
  const result = {
    title,
    target,
    chart,
    sides: sides.map(({ name }, at) => {
      const ratios = ratiosOf(times[at]!, times[0]!);
      const timings = [...times[at]!.values()];
      const medianMs = quantile(
        timings.map(({ ms }) => ms),
        0.5,
      );
      return {
        name,
        rounds: ratios.length,
        medianMs,
        load: loadOf(timings, medianMs),
        ratio: quantile(ratios, 0.5),
        spread: [quantile(ratios, 0.25), quantile(ratios, 0.75)] as const,
      };
    }),
  };
  keep({ comparison: result });
  print(result);
  const rowcast = times[sides.findIndex(({ name }) => name === "rowcast")];
  for (const [at, { name, atMostOverRowcast }] of sides.entries()) {
    if (atMostOverRowcast === undefined) continue;
    const value = quantile(ratiosOf(times[at]!, rowcast!), 0.5);
    record({ title: `${title}: ${name}`, value, unit: "of rowcast", target: atMostOverRowcast });
  }
}

function print({ title, target, sides }: ComparisonResult): void {
  console.log(`\n${title}`);
  for (const { name, medianMs, ratio, spread, load } of sides) {
    const figures = `${medianMs.toFixed(1).padStart(9)} ms  ${ratio.toFixed(2)} (${spread.map((each) => each.toFixed(2)).join("–")})`;
    const served = load
      ? `${spelled(Math.round(load.callsPerSecond)).padStart(9)}/s  p99 ${load.p99Ms.toFixed(1)} ms  longest ${load.longestMs.toFixed(1)} ms`
      : "";
    console.log(`  ${name.padEnd(32)}${figures}${served}${name === "rowcast" ? verdict(ratio, target) : ""}`);
  }
}
