import { execSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { arch, availableParallelism, cpus, totalmem, type } from "node:os";
import { dirname, join } from "node:path";
import { allOf, type SuiteResults } from "../results.ts";
import { chartOf } from "./chart.ts";
import { details, headline, load, losses, ltsDifferences, table, targets } from "./tables.ts";

const root = join(import.meta.dirname, "..", "..");
const PAGES = ["docs/performance.md", "bench/figures.md", "README.md"];
const BLOCK = /(<!-- figures: (\w+) -->\n)[\s\S]*?(<!-- end of figures -->)/g;
/** Peers that the checkout itself installs. */
const SHARED_PEERS = ["zod", "class-transformer", "papaparse"];

function manifestOf(...folder: string[]): { version: string; dependencies: Record<string, string> } {
  return JSON.parse(readFileSync(join(root, ...folder, "package.json"), "utf8"));
}

function conditions(suites: readonly SuiteResults[]): string {
  const libraries = [
    ...Object.keys(manifestOf("bench").dependencies)
      .filter((name) => !name.startsWith("@mikro-orm/") || name.endsWith("/core"))
      .map((name) => `${name} ${manifestOf("bench", "node_modules", name).version}`),
    ...SHARED_PEERS.map((name) => `${name} ${manifestOf("node_modules", name).version}`),
  ];
  const runs = allOf("run", suites);
  const minutes = runs.reduce((sum, { seconds }) => sum + seconds, 0) / 60;
  const highest = Math.max(...runs.map((each) => each.load));
  const busy = highest > availableParallelism() ? ". **The machine was busy, so the times are noisy**" : "";
  const memory = `${(totalmem() / 2 ** 30).toFixed(0)} GB`;
  return table(
    ["Command", "`npm run bench -- --write`"],
    [
      [
        "Hardware",
        `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory}, ${type()} ${arch()}`,
      ],
      [
        "Run",
        `${minutes.toFixed(0)} minutes of suites, with a load average of up to ${highest.toFixed(1)}${busy}`,
      ],
      ["Software", [`Node ${process.versions.node}`, ...new Set(allOf("software", suites))].join(", ")],
      ["Libraries", libraries.sort().join(", ")],
    ],
  );
}

/** Draws the chart, and replaces what stands between each pair of markers in the pages. They go into `folder`. */
export function writeReport(
  suites: readonly SuiteResults[],
  lts: readonly SuiteResults[],
  folder = root,
): void {
  const blocks: Record<string, typeof ltsDifferences> = {
    conditions,
    details,
    headline,
    load,
    losses,
    lts: ltsDifferences,
    targets,
  };
  function write(file: string, text: string | Buffer): void {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
    console.log(`Wrote ${join(folder, file)}`);
  }
  write("docs/performance.svg", chartOf(allOf("comparison", suites)));
  for (const page of PAGES) {
    const input = readFileSync(join(root, page), "utf8").replace(BLOCK, (_, start, name, end) => {
      const block = blocks[name];
      if (block === undefined) throw new Error(`${page} asks for the figures "${name}", and there are none.`);
      return `${start}\n${block(suites, lts)}\n\n${end}`;
    });
    write(page, execSync(`npx biome format --stdin-file-path=${page}`, { cwd: root, input }));
  }
}
