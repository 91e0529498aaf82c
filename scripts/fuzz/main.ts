// Gives our parsers random input. Each must give a result or a RowcastError, in linear time.
// npm run fuzz -- [--seconds 30] [--seed 1] [--only "SQL"]
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { DATE_TARGETS } from "./dates.ts";
import { CSV_FILES, WORKBOOK_TEXT } from "./files.ts";
import { Inputs } from "./inputs.ts";
import { NUMBER_TARGETS } from "./numbers.ts";
import { MIGRATION_FILES, SQL_TEXT } from "./sql.ts";
import { LISTS_AND_JSON, PATHS } from "./structures.ts";
import type { Target } from "./target.ts";
import { attempt, checkGrowth } from "./trial.ts";
import { URLS } from "./urls.ts";

const TARGETS = [
  SQL_TEXT,
  MIGRATION_FILES,
  ...DATE_TARGETS,
  ...NUMBER_TARGETS,
  PATHS,
  LISTS_AND_JSON,
  CSV_FILES,
  WORKBOOK_TEXT,
  URLS,
];
const TEXTS_PER_PATTERN = 20;

/** Gives the number of inputs tried, or throws with the input that failed. */
async function fuzz(target: Target, seed: number, seconds: number): Promise<number> {
  const inputs = new Inputs(target, seed);
  const end = performance.now() + seconds * 1000;
  let tried = 0;
  do {
    const input = ++tried % TEXTS_PER_PATTERN === 0 ? inputs.pattern() : inputs.text();
    try {
      await (typeof input === "string" ? attempt(target, input) : checkGrowth(target, input));
    } catch (cause) {
      throw new Error(`Input ${tried} of seed ${seed}: ${JSON.stringify(input)}`, { cause });
    }
  } while (performance.now() < end || tried < TEXTS_PER_PATTERN);
  return tried;
}

/** A fuzzer that cannot see these two faults would pass whatever the parsers did. */
async function checkOwnSight(): Promise<void> {
  const slow: Target = {
    name: "slow",
    samples: [],
    pieces: [],
    run: (text) => /x+$/.test(`${text.slice(0, text.length / 3)}!`),
  };
  await assert.rejects(checkGrowth(slow, { before: "", repeated: "x", after: "" }), /Not linear/);
  await assert.rejects(attempt({ ...slow, run: BigInt }, "x"), SyntaxError);
}

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "30" },
    seed: { type: "string", default: "1" },
    only: { type: "string", default: "" },
  },
});
const [seconds, seed] = [Number(flags.seconds), Number(flags.seed)];
const targets = TARGETS.filter(({ name }) => name.includes(flags.only));
assert(
  seconds > 0 && Number.isSafeInteger(seed),
  "--seconds takes a positive number, and --seed a whole one.",
);
assert(targets.length > 0, `--only takes a part of: ${TARGETS.map(({ name }) => name).join(", ")}.`);

await checkOwnSight();
for (const target of targets) {
  try {
    console.log(`ok      ${target.name}: ${await fuzz(target, seed, seconds / targets.length)} inputs`);
  } catch (error) {
    const { message, cause } = error as Error;
    console.log(`FAILED  ${target.name}. ${message}\n${String((cause as Error).stack).slice(0, 1500)}`);
    process.exitCode = 1;
  }
}
