import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";

/** How a side served many callers at once. The latencies are of all its timed rounds together. */
export interface LoadResult {
  readonly callsPerSecond: number;
  readonly p99Ms: number;
  readonly longestMs: number;
}

export interface SideResult {
  readonly name: string;
  readonly rounds: number;
  readonly medianMs: number;
  /** The median of the rounds' ratios, then their lower and upper quartiles. */
  readonly ratio: number;
  readonly spread: readonly [number, number];
  readonly load?: LoadResult;
}

export interface ComparisonResult {
  readonly title: string;
  readonly target: number | undefined;
  readonly chart: string | undefined;
  readonly sides: readonly SideResult[];
}

/** A measurement that is no ratio of times, such as a size in memory. */
export interface Figure {
  readonly title: string;
  readonly value: number;
  readonly unit: string;
  /** The highest value that it should have. */
  readonly target?: number;
}

export type Result =
  | { readonly comparison: ComparisonResult }
  | { readonly figure: Figure }
  | { readonly software: string }
  | { readonly skipped: string }
  | { readonly run: { readonly seconds: number; readonly load: number; readonly node: string } };

export interface SuiteResults {
  readonly suite: string;
  readonly results: readonly Result[];
}

type KeysOf<T> = T extends unknown ? keyof T : never;
type Kept<Kind extends KeysOf<Result>> = Extract<Result, Record<Kind, unknown>>[Kind];

/** All results of one kind, in the order in which they were measured. */
export function allOf<Kind extends KeysOf<Result>>(
  kind: Kind,
  suites: readonly SuiteResults[],
): Kept<Kind>[] {
  return suites.flatMap(({ results }) =>
    results.flatMap((result) =>
      kind in result ? [(result as object as Record<Kind, Kept<Kind>>)[kind]] : [],
    ),
  );
}

/** The variable that names the file in which the runner gathers results, one to a line. Children inherit it. */
export const RESULTS_FILE = "ROWCAST_BENCH_RESULTS";

export function keep(result: Result): void {
  const file = process.env[RESULTS_FILE];
  if (file) appendFileSync(file, `${JSON.stringify(result)}\n`);
}

export function readResults(file: string): Result[] {
  if (!existsSync(file)) return [];
  return readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

export function saveResults(file: string, results: readonly Result[]): void {
  writeFileSync(file, results.map((result) => `${JSON.stringify(result)}\n`).join(""));
}
