import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, rmSync } from "node:fs";
import { createRequire } from "node:module";

const root = new URL("..", import.meta.url);
// tsc leaves behind the output of files that no longer exist.
rmSync(new URL("dist", root), { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
const { status } = spawnSync(process.execPath, [tsc], { cwd: root, stdio: "inherit" });
const command = new URL("dist/cli/main.js", root);
if (existsSync(command)) chmodSync(command, 0o755);
process.exitCode = status ?? 1;
