import { execSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { arch, availableParallelism, cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { allOf, type SuiteResults } from "../results.ts";
import { chartOf } from "./chart.ts";
import { details, headline, losses, table, targets } from "./tables.ts";

const root = join(import.meta.dirname, "..", "..");
const PAGES = ["docs/performance.md", "README.md"];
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
  const load = Math.max(...runs.map((each) => each.load));
  const busy = load > availableParallelism() ? ". **The machine was busy, so the times are noisy**" : "";
  const memory = `${(totalmem() / 2 ** 30).toFixed(0)} GB`;
  return table(
    ["Command", "`npm run bench -- --write`"],
    [
      [
        "Hardware",
        `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory}, ${type()} ${arch()}`,
      ],
      ["Run", `${minutes.toFixed(0)} minutes, with a load average of up to ${load.toFixed(1)}${busy}`],
      ["Software", [`Node ${process.versions.node}`, ...new Set(allOf("software", suites))].join(", ")],
      ["Libraries", libraries.sort().join(", ")],
    ],
  );
}

/** Draws the chart, and replaces what stands between each pair of markers in the pages. */
export function writeReport(suites: readonly SuiteResults[]): void {
  const blocks: Record<string, typeof headline> = { conditions, details, headline, losses, targets };
  writeFileSync(join(root, "docs", "performance.svg"), chartOf(allOf("comparison", suites)));
  for (const page of PAGES) {
    const text = readFileSync(join(root, page), "utf8").replace(BLOCK, (_, start, name, end) => {
      const block = blocks[name];
      if (block === undefined) throw new Error(`${page} asks for the figures "${name}", and there are none.`);
      return `${start}\n${block(suites)}\n\n${end}`;
    });
    writeFileSync(join(root, page), text);
  }
  execSync(`npx biome format --write ${PAGES.join(" ")}`, { cwd: root });
  console.log("Wrote docs/performance.md, docs/performance.svg and the README's headline.");
}
