import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/temporary.ts";
import { manyRows, onEachServer } from "./sessions.ts";

const root = join(import.meta.dirname, "../../..");
const PEERS = { postgres: "pg", mysql: "mysql2" };

/** What a program prints. It has `connect`, `t` and `url`, and must end by itself. */
async function outputOf(program: string, url: string, { cwd = root, flags = [] } = {}): Promise<string> {
  const source = `import { connect, t } from "rowcast"; const url = process.env.TEST_URL; ${program}`;
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [...flags, "--input-type=module", "--eval", source],
    { cwd, env: { ...process.env, NODE_PATH: "", FORCE_COLOR: undefined, TEST_URL: url }, timeout: 55_000 },
  );
  return stdout.trim();
}

/** A project with the built package and its dependencies, and none of its optional peers. */
function projectWithoutPeers(): string {
  const project = temporaryFolder();
  const installed = join(project, "node_modules", "rowcast");
  mkdirSync(installed, { recursive: true });
  for (const name of ["package.json", "dist"])
    cpSync(join(root, name), join(installed, name), { recursive: true });
  for (const name of Object.keys(JSON.parse(readFileSync(join(root, "package.json"), "utf8")).dependencies))
    symlinkSync(join(root, "node_modules", name), join(project, "node_modules", name));
  return project;
}

test("the drivers add no heavy built-in module to the package's import", async () => {
  // Node's --eval may load some by itself, so the program is a file.
  const file = join(projectWithoutPeers(), "main.mjs");
  writeFileSync(file, 'import "rowcast"; console.log(JSON.stringify(process.moduleLoadList));');
  const loaded = JSON.parse((await promisify(execFile)(process.execPath, [file])).stdout);
  expect(loaded).toContain("NativeModule async_hooks");
  expect(
    loaded.filter((name) => /^NativeModule (crypto|net|tls|dns|zlib|http|child_process)$/.test(name)),
  ).toEqual([]);
});

onEachServer((databases) => {
  const peer = PEERS[databases.dialect];

  test("a missing driver library is an error with its install command", async () => {
    const program = "await connect(url).catch(({ code, message }) => console.log(code, message))";
    const output = await outputOf(program, await databases.url(), { cwd: projectWithoutPeers() });
    expect(output).toMatch(new RegExp(`^MISSING_DEPENDENCY .* npm install ${peer}$`));
  });

  test("a program ends without close(), but not before its statements have", async () => {
    const program = `const db = await connect(url);
      process.once("beforeExit", () => console.log("idle"));
      await db.one(t.int(), "select 1");
      db.one(t.int(), "select 2").then(console.log);`;
    expect(await outputOf(program, await databases.url())).toBe("2\nidle");
  });

  test("a stream of rows that would fill the heap twice keeps pace with a slow reader", async () => {
    const program = `const db = await connect(url);
      let [sum, peak] = [0, 0];
      for await (const { n } of db.stream({ n: t.int(), padding: t.text() }, ${JSON.stringify(manyRows(5).replace("500", "1500"))})) {
        if (n % 20_000 === 0) {
          await new Promise((wake) => setTimeout(wake, 200));
          gc();
          peak = Math.max(peak, process.memoryUsage().arrayBuffers);
        }
        sum += n;
      }
      console.log(sum, peak < 64e6);`;
    const flags = ["--max-old-space-size=64", "--expose-gc"];
    expect(await outputOf(program, await databases.url(), { flags })).toBe("4999950000 true");
  });
});
