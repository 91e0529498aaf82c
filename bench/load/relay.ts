import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

export const DELAY_MS = 2;

/** Gives `work` a URL that reaches the same server through a process that adds `DELAY_MS` to a round trip. */
export async function withRelay(url: string, work: (url: string) => Promise<void>): Promise<void> {
  const relayed = new URL(url);
  const program = fileURLToPath(new URL("../probes/relay.js", import.meta.url));
  const relay = spawn(process.execPath, [program, relayed.port, String(DELAY_MS)], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  try {
    relayed.port = String((await once(relay.stdout, "data"))[0]).trim();
    await work(relayed.href);
  } finally {
    relay.stdin.end();
  }
}
