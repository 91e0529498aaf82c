import { execFile } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { samplePath, withoutSamples } from "./support/samples.ts";

// A page's ```ts blocks are one program, and a ```text block straight after one is its output.
// A ```ts no-run block is compiled alone, and not run.
const BLOCK = /^```ts( no-run)?\n([\s\S]*?)^```\n(?:\n?```text\n([\s\S]*?)^```\n)?/gm;
const BOUNDARY = "--- end of block ---";

const root = join(import.meta.dirname, "..");
const run = promisify(execFile);
const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((file) => file.endsWith(".md"))
    .map((file) => `docs/${file}`),
].map((path) => {
  const text = readFileSync(join(root, path), "utf8");
  const blocks = [...text.matchAll(BLOCK)].map(([, alone, code, output]) => ({ alone, code, output }));
  return {
    path,
    text,
    name: path.replace(/\W/g, "-"),
    blocks,
    program: blocks.filter(({ alone }) => !alone),
  };
});
const [readme] = pages;
const project = mkdtempSync(join(tmpdir(), "rowcast-docs-"));
let complaints = "";

beforeAll(async () => {
  mkdirSync(join(project, "node_modules"));
  symlinkSync(root, join(project, "node_modules", "rowcast"));
  for (const name of readdirSync(join(root, "node_modules")))
    symlinkSync(join(root, "node_modules", name), join(project, "node_modules", name));
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  const compilerOptions = {
    strict: true,
    target: "es2023",
    module: "nodenext",
    moduleDetection: "force",
    skipLibCheck: true,
    types: ["node"],
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  for (const { name, blocks, program } of pages) {
    writeFileSync(
      join(project, `${name}.ts`),
      program.map(({ code }) => `${code}\nconsole.log("${BOUNDARY}");\n`).join(""),
    );
    for (const [at, { alone, code }] of blocks.entries())
      if (alone) writeFileSync(join(project, `${name}-${at}.ts`), code);
  }
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  complaints = await run(process.execPath, [tsc], { cwd: project }).then(
    () => "",
    ({ stdout, message }) => stdout || message,
  );
}, 180_000);

afterAll(() => rmSync(project, { recursive: true, force: true }));

/** What each block of a page prints, when run in a folder of its own. */
async function outputsOf({ name }, prepare = (_folder) => {}) {
  const cwd = mkdtempSync(join(project, "run-"));
  prepare(cwd);
  const { stdout } = await run(process.execPath, [join(project, `${name}.js`)], {
    cwd,
    env: { ...process.env, NO_COLOR: "1", FORCE_COLOR: undefined },
  });
  return stdout.split(`${BOUNDARY}\n`);
}

test("every example compiles under strict TypeScript", () => {
  expect(complaints).toBe("");
});

test.each(pages.filter(({ program }) => program.length > 0))(
  "the examples of $path run, and print what it shows",
  async (page) => {
    const outputs = await outputsOf(page);
    expect(outputs).toHaveLength(page.program.length + 1);
    for (const [at, { output }] of page.program.entries())
      if (output !== undefined) expect(outputs[at]).toBe(output);
  },
);

describe.skipIf(withoutSamples("the README's example on Chinook"))("on Chinook", () => {
  test("the README's first class and query give every track", async () => {
    const figures = `console.log(tracks.filter((track) => track instanceof Track).length,
      tracks.reduce((sum, track) => sum + track.milliseconds, 0), tracks.filter((track) => track.composer === null).length);`;
    const [firstBlock] = readFileSync(join(project, `${readme.name}.js`), "utf8").split(
      `console.log("${BOUNDARY}")`,
    );
    const onChinook = firstBlock.replace(/":memory:"\)[\s\S]*(?=^const tracks)/m, '"sqlite:chinook.db");\n');
    writeFileSync(join(project, "chinook.js"), onChinook + figures);
    const [output] = await outputsOf({ name: "chinook" }, (folder) =>
      copyFileSync(samplePath("chinook", "Chinook_Sqlite.sqlite"), join(folder, "chinook.db")),
    );
    expect(output.trimEnd().split("\n").at(-1)).toBe("3503 1378778040 977");
  });
});

test("every link leads somewhere in the installed package too, and the README lists every page", () => {
  const anchorsOf = (text) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const isPublished = (path) =>
    ["README.md", "LICENSE", ...manifest.files].some((entry) =>
      `${path}${sep}`.startsWith(join(root, entry) + sep),
    );
  const broken = pages.flatMap(({ path, text }) =>
    [...text.replace(/^```[\s\S]*?^```/gm, "").matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const target = file === "" ? join(root, path) : join(root, dirname(path), file);
        return existsSync(target) &&
          isPublished(target) &&
          (!anchor || anchorsOf(readFileSync(target, "utf8")).includes(anchor))
          ? []
          : `${path}: ${link}`;
      },
    ),
  );
  expect(broken).toEqual([]);
  expect(
    pages
      .slice(1)
      .map(({ path }) => path)
      .filter((path) => !readme.text.includes(`(${path})`)),
  ).toEqual([]);
});

test("docs/errors.md explains every error code, and no other", () => {
  const codesIn = (path, pattern) =>
    [...readFileSync(join(root, path), "utf8").matchAll(pattern)].map(([, code]) => code).sort();
  expect(codesIn("docs/errors.md", /^\| `([A-Z_]+)`/gm)).toEqual(
    codesIn("src/errors.ts", /^ {2}\| "([A-Z_]+)"/gm),
  );
});
