import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { creates } from "../migrations/folder.ts";
import { COMMAND, Workspace } from "./run.ts";

const ERASE_LINE = "\r\u001b[K";

/** What a terminal is sent by a shell command, in which `rowcast` is the built command. */
async function onTerminal({ folder }: Workspace, line: string): Promise<string[]> {
  const command = `rowcast() { "$NODE" "$COMMAND" --db sqlite:app.db "$@"; }; ${line}`;
  const { stdout } = await promisify(execFile)("script", ["-qec", command, "/dev/null"], {
    cwd: folder,
    env: { ...process.env, SHELL: "/bin/sh", TERM: "xterm", NODE: process.execPath, COMMAND },
  });
  return stdout.split(ERASE_LINE);
}

// Other systems' script(1) takes other arguments.
describe.runIf(process.platform === "linux")("on a terminal", () => {
  test("migrations show a bar, which each message erases", async () => {
    const workspace = new Workspace({
      "migrations/1_a.sql": creates("a"),
      "migrations/2_b.sql": creates("b"),
    });
    expect(await onTerminal(workspace, "rowcast migrate up")).toEqual([
      "",
      expect.stringMatching(/^░+ {3}0% {2}Applying 1_a$/),
      expect.stringMatching(/^Applied 1_a \(\d+ ms\)\r\n$/),
      expect.stringMatching(/^█+░+ {2}50% {2}Applying 2_b$/),
      expect.stringMatching(/^Applied 2_b \(\d+ ms\)\r\n$/),
    ]);
  });

  test("a long import shows how far it has come, and leaves only its result", async () => {
    const workspace = new Workspace({
      "a.csv": `n\n${"1234567\n".repeat(50_000)}`,
      // Makes the import long on any machine.
      "a.mjs": `import { defineEntity, t } from "rowcast";
        let wait = 300;
        const read = (cell) => (Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, wait), (wait = 0), cell);
        export const A = defineEntity(class {}, { table: "a", columns: { n: t.custom({ read, write: String }) } });`,
    });
    await workspace.rowcast("query", "create table a (n text)", "--db", "sqlite:app.db");
    const screens = await onTerminal(workspace, "rowcast import a.csv --entity a.mjs");
    expect(screens.at(-2)).toMatch(/^█+░* +\d+% {2}[\d,]+ rows {2}\d+:\d\d left$/);
    expect(screens.at(-1)).toBe("Imported 50,000 rows into a.\r\n");
  });
});
