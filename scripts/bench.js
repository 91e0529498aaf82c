// Runs each suite in bench/suites, or those named as arguments, in a process of its own.
import { execSync, spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";

const bench = new URL("../bench/", import.meta.url);
execSync("npm install --no-save --no-audit --no-fund --silent", { cwd: bench, stdio: "inherit" });
const suites = readdirSync(new URL("suites", bench)).map((file) => file.replace(/\.ts$/, ""));
for (const suite of process.argv.length > 2 ? process.argv.slice(2) : suites) {
  const flags = ["--expose-gc", "--import", "tsx"];
  const { status } = spawnSync(process.execPath, [...flags, `suites/${suite}.ts`], {
    cwd: bench,
    stdio: "inherit",
  });
  if (status !== 0) process.exitCode = 1;
}
