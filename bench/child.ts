import assert from "node:assert/strict";
import { execFile, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/**
 * Each timing follows a forced collection. Without the second flag, those collections would discard
 * the compiled code of every side that is waiting for its turn, which costs a large library most.
 */
export const NODE_FLAGS = ["--expose-gc", "--no-flush-bytecode", "--import", "tsx"];

/** As `outputOf`, for measurements of memory, which may run side by side. */
export async function laterOutputOf(module: URL, args: readonly string[]): Promise<string> {
  return (await promisify(execFile)(process.execPath, [...NODE_FLAGS, fileURLToPath(module), ...args]))
    .stdout;
}

/** Runs a module in a new process, and gives what it prints. */
export function outputOf(module: URL, args: readonly string[], flags = NODE_FLAGS): string {
  const { status, stdout } = spawnSync(process.execPath, [...flags, fileURLToPath(module), ...args], {
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
  });
  assert.equal(status, 0, `${module} failed:\n${stdout}`);
  return stdout;
}
