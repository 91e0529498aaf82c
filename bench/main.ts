// Runs each suite in a process of its own, and with --write puts the figures in the documentation.
import { execFileSync, execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { loadavg } from "node:os";
import { join, resolve } from "node:path";
import { Command, Option } from "commander";
import { NODE_FLAGS } from "./child.ts";
import { RESULTS_FILE, type Result, readResults, type SuiteResults, saveResults } from "./results.ts";
import { shareServers } from "./servers.ts";

interface Options {
  readonly small?: boolean;
  readonly only?: string;
  readonly peers?: string;
  readonly cpu?: boolean;
  readonly lts?: boolean;
  readonly write?: boolean;
  readonly preview?: string;
}

/** One suite on one release of Node. */
interface Job extends Pick<Options, "only" | "peers"> {
  readonly suite: string;
  /** What its results are saved as, unless the options have narrowed it. */
  readonly name: string;
  readonly node: NodeRelease;
}

interface NodeRelease {
  readonly version: string;
  readonly path: string;
  readonly env?: NodeJS.ProcessEnv;
}

const bench = import.meta.dirname;
const saved = join(bench, "..", ".scratch", "bench");
const LEADING_SUITES = ["sqlite", "postgres", "mysql", "load", "mapping", "transactions", "scale"];
/** These measure memory and no time, so they run side by side. */
const UNTIMED_SUITES = ["files-memory", "streaming"];
/** What a report repeats on the LTS release, against hand-written code alone. */
const LTS_WORK: Record<string, string> = {
  sqlite: "rows of ten mixed columns|one row by key",
  postgres: "rows of ten mixed columns|one row by key",
  mysql: "rows of ten mixed columns|one row by key",
  load: "get(key)|two reads, on loopback",
  transactions: "after a transaction",
};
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
  .option("--only <text>", 'only the work whose title holds this text, or one of "this|that"')
  .option("--peers <names>", 'only these other libraries, such as "postgres.js,Drizzle", or "none"')
  .option("--cpu", "count this process's CPU time, for tuning on a busy machine")
  .option("--lts", "run on the current LTS release of Node, which is installed on first use")
  .option("--preview <folder>", "as --write, but into this folder and from this run alone, however narrow")
  .addOption(
    new Option(
      "--write",
      "rewrite the figures in the documentation. A suite that is not named keeps those of its last full run",
    ).conflicts(["small", "only", "peers", "cpu", "lts", "preview"]),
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

function installLts(): NodeRelease {
  const output = execFileSync(process.execPath, [join(bench, "lts.js")], {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
  const { name, path, binding } = JSON.parse(output);
  const preload = `--require ${JSON.stringify(join(bench, "probes", "lts-binding.cjs"))}`;
  const env = {
    ROWCAST_BENCH_BINDING: binding,
    NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} ${preload}`,
  };
  return { version: name.replace("Node ", ""), path, env };
}

function jobsOf(): Job[] {
  const node = options.lts ? installLts() : { version: process.versions.node, path: process.execPath };
  const jobs = chosen.map((suite) => ({
    suite,
    name: suite,
    node,
    only: options.only,
    peers: options.peers,
  }));
  const repeated =
    options.write || (options.preview && !options.lts) ? chosen.filter((suite) => suite in LTS_WORK) : [];
  if (repeated.length === 0) return jobs;
  const lts = installLts();
  return [
    ...jobs,
    ...repeated.map((suite) => ({
      suite,
      name: `${suite}.lts`,
      node: lts,
      only: options.only ?? LTS_WORK[suite],
      peers: "none",
    })),
  ];
}

const measured = new Map<string, Result[]>();

/** Keeps the results of a job that runs to its end, and saves those of a full run. */
async function run({ suite, name, node, only, peers }: Job): Promise<void> {
  const gathering = join(saved, `${name}.${process.pid}.partial`);
  const start = performance.now();
  const child = spawn(node.path, [...NODE_FLAGS, join("suites", `${suite}.ts`)], {
    cwd: bench,
    stdio: "inherit",
    env: {
      ...process.env,
      ...node.env,
      [RESULTS_FILE]: gathering,
      ROWCAST_BENCH_SMALL: options.small ? "1" : "",
      ROWCAST_BENCH_CPU: options.cpu ? "1" : "",
      ROWCAST_BENCH_PEERS: peers ?? "",
      ROWCAST_BENCH_ONLY: only ?? "",
    },
  });
  const [status] = await once(child, "exit");
  const seconds = (performance.now() - start) / 1000;
  console.log(
    `\n[${suite} on Node ${node.version} ${status === 0 ? "took" : "FAILED after"} ${seconds.toFixed(0)} s]\n`,
  );
  // The untimed suites load the machine on purpose.
  const load = UNTIMED_SUITES.includes(suite) ? 0 : loadavg()[0]!;
  const results = [...readResults(gathering), { run: { seconds, load, node: node.version } }];
  rmSync(gathering, { force: true });
  if (status !== 0) return;
  measured.set(name, results);
  if (![options.small, options.cpu, options.only, options.peers, options.lts].some(Boolean))
    saveResults(fileOf(name), results);
}

function resultsOf(suite: string, name = suite): SuiteResults {
  const results = measured.get(name) ?? (options.write ? readResults(fileOf(name)) : []);
  return { suite, results: results.length > 0 ? results : [{ skipped: "in this run." }] };
}

installPeers();
mkdirSync(saved, { recursive: true });
const jobs = jobsOf();
const isUntimed = ({ suite }: Job): boolean => UNTIMED_SUITES.includes(suite);
const stopServers = jobs.length > 1 ? await shareServers() : undefined;
for (const job of jobs.filter((each) => !isUntimed(each))) await run(job);
await Promise.all(jobs.filter(isUntimed).map(run));
await stopServers?.();

const failed = jobs.map(({ name }) => name).filter((name) => !measured.has(name));
if (failed.length > 0) {
  const advice = options.write
    ? " Nothing was written. Name just these with --write, and the others keep their figures."
    : "";
  command.error(`These suites failed: ${failed.join(" ")}.${advice}`);
}
for (const suite of options.write ? suites.filter((each) => !chosen.includes(each)) : []) {
  const time = statSync(fileOf(suite), { throwIfNoEntry: false })?.mtime.toISOString();
  console.log(time ? `${suite} keeps its figures of ${time}.` : `${suite} has no figures: run it too.`);
}
if (options.write || options.preview) {
  // It imports rowcast from among the peers, which may only just have been installed.
  const { writeReport } = await import("./report/write.ts");
  writeReport(
    suites.map((suite) => resultsOf(suite)),
    Object.keys(LTS_WORK).map((suite) => resultsOf(suite, `${suite}.lts`)),
    options.preview && resolve(options.preview),
  );
}
