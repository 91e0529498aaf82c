// Runs each suite in a process of its own, and with --write puts the figures in the documentation.
import { execSync, spawnSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { loadavg } from "node:os";
import { join } from "node:path";
import { Command, Option } from "commander";
import { NODE_FLAGS } from "./child.ts";
import { writeReport } from "./report/write.ts";
import { keep, RESULTS_FILE, type Result, type SuiteResults } from "./results.ts";

interface Options {
  readonly small?: boolean;
  readonly only?: string;
  readonly peers?: string;
  readonly cpu?: boolean;
  readonly write?: boolean;
}

const bench = import.meta.dirname;
const saved = join(bench, "..", ".scratch", "bench");
const LEADING_SUITES = ["sqlite", "postgres", "mysql", "load", "mapping", "transactions", "scale"];
const suites = [
  ...new Set([
    ...LEADING_SUITES,
    ...readdirSync(join(bench, "suites"))
      .map((file) => file.replace(/\.ts$/, ""))
      .sort(),
  ]),
];

const command = new Command("npm run bench --")
  .argument("[suites...]", `by default all: ${suites.join(", ")}`)
  .option("--small", "a fiftieth of the rows, to show that the suites work")
  .option("--only <text>", "only the work whose title holds this text")
  .option("--peers <names>", 'only these other libraries, such as "postgres.js,Drizzle", or "none"')
  .option("--cpu", "count this process's CPU time, for tuning on a busy machine")
  .addOption(
    new Option(
      "--write",
      "rewrite the figures in the documentation. A suite that is not named keeps those of its last full run",
    ).conflicts(["small", "only", "peers", "cpu"]),
  )
  .parse();
const options = command.opts<Options>();
const unknown = command.args.find((name) => !suites.includes(name));
if (unknown) command.error(`There is no suite "${unknown}". The suites are ${suites.join(", ")}.`);
const chosen = command.args.length > 0 ? command.args : suites;

function fileOf(suite: string): string {
  return join(saved, `${suite}.jsonl`);
}

function installPeers(): void {
  const [wanted, installed] = [join(bench, "package-lock.json"), join(bench, "node_modules", ".installed")];
  if (existsSync(installed) && readFileSync(installed).equals(readFileSync(wanted))) return;
  console.log("Installing the peers in bench/node_modules");
  execSync("npm ci --no-audit --no-fund", { cwd: bench, stdio: "inherit" });
  copyFileSync(wanted, installed);
}

/** Gives whether the suite ran to its end. The results of a full run are saved. */
function run(suite: string): boolean {
  const gathering = join(saved, `${suite}.${process.pid}.partial`);
  const start = performance.now();
  process.env[RESULTS_FILE] = gathering;
  const { status } = spawnSync(process.execPath, [...NODE_FLAGS, join("suites", `${suite}.ts`)], {
    cwd: bench,
    stdio: "inherit",
    env: {
      ...process.env,
      ROWCAST_BENCH_SMALL: options.small ? "1" : "",
      ROWCAST_BENCH_CPU: options.cpu ? "1" : "",
      ROWCAST_BENCH_PEERS: options.peers ?? "",
      ROWCAST_BENCH_ONLY: options.only ?? "",
    },
  });
  const seconds = (performance.now() - start) / 1000;
  keep({ run: { seconds, load: loadavg()[0]! } });
  console.log(`\n[${suite} ${status === 0 ? "took" : "FAILED after"} ${seconds.toFixed(0)} s]\n`);
  if (status === 0 && !options.small && !options.cpu && !options.only && !options.peers)
    renameSync(gathering, fileOf(suite));
  else rmSync(gathering);
  return status === 0;
}

function resultsOf(suite: string): SuiteResults {
  if (!existsSync(fileOf(suite))) return { suite, results: [{ skipped: "in this run." }] };
  const lines = readFileSync(fileOf(suite), "utf8").trim().split("\n");
  return { suite, results: lines.map((line): Result => JSON.parse(line)) };
}

installPeers();
mkdirSync(saved, { recursive: true });
const failed = chosen.filter((suite) => !run(suite));
if (failed.length > 0)
  command.error(`These suites failed${options.write ? ", so nothing was written" : ""}: ${failed.join(" ")}`);
if (options.write) {
  for (const suite of suites.filter((each) => !chosen.includes(each))) {
    const measured = statSync(fileOf(suite), { throwIfNoEntry: false })?.mtime.toISOString();
    console.log(
      measured ? `${suite} keeps its figures of ${measured}.` : `${suite} has no figures: run it too.`,
    );
  }
  writeReport(suites.map(resultsOf));
}
