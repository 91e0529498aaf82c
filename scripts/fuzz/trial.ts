import { createContext, Script } from "node:vm";
import { RowcastError } from "../../src/index.ts";
import { type Pattern, stretch } from "./inputs.ts";
import type { Target } from "./target.ts";

const SHORT = 4000;
const GROWTH = 8;
/** At eight times the length, linear work takes 8 times as long and quadratic work 64 times. */
const WORST_RATIO = 24;
/** Below this, a ratio is mostly noise. */
const LEAST_MS = 15;
/** Above this, it is no noise, and a longer input would only take longer to say the same. */
const CERTAIN_MS = 1000;
/** A short run that the compiler or the collector slowed would hide the growth. */
const SHORT_RUNS = 5;
const HUNG_MS = 60_000;

// A script's timeout is the one thing that can stop a regular expression midway.
const context = createContext({});
const call = new Script("run()");

/** The processor's milliseconds for one input, which other processes disturb far less than the clock's. */
export async function attempt(target: Target, input: string): Promise<number> {
  const before = process.cpuUsage();
  context.run = () => target.run(input);
  try {
    await call.runInContext(context, { timeout: HUNG_MS });
  } catch (error) {
    if (!(error instanceof RowcastError)) throw error;
  }
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function fastest(target: Target, input: string, runs: number): Promise<number> {
  let least = Infinity;
  for (let run = 0; run < runs; run++) least = Math.min(least, await attempt(target, input));
  return least;
}

/** Throws if time grows faster than length. A pause can slow any one run, so the growth must show in three rounds. */
export async function checkGrowth(target: Target, pattern: Pattern): Promise<void> {
  let finding = "";
  for (const round of [1, 2, 3]) {
    const length = SHORT * round;
    const long = await fastest(target, stretch(pattern, length * GROWTH), round);
    if (long < LEAST_MS * round) return;
    const short = await fastest(target, stretch(pattern, length), SHORT_RUNS);
    if (long < short * WORST_RATIO) return;
    finding = `${length} characters take ${short.toFixed(1)} ms, and ${length * GROWTH} take ${long.toFixed(1)} ms`;
    if (long > CERTAIN_MS) break;
  }
  throw new Error(`Not linear: ${finding}.`);
}
