import { readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "rowcast";
import { expect, test } from "vitest";
import { checkSources } from "../../../src/check/sources/check-sources.ts";
import { PACKAGE_ROOT } from "../../cli/run.ts";
import { temporaryFolder } from "../../support/temporary.ts";

const PAGES = [
  "README.md",
  ...readdirSync(join(PACKAGE_ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
/** A string or template that starts by creating something. */
const DEFINITIONS = /(["`])(\s*create (?:table|view)\b(?:(?!\1)[\s\S])*)\1/gi;

test("the only errors in the manual's programs are the mistakes that it shows on purpose", async () => {
  const folder = realpathSync(temporaryFolder());
  const errors = [];
  let calls = 0;
  for (const page of PAGES) {
    const blocks = readFileSync(join(PACKAGE_ROOT, page), "utf8").matchAll(/^```ts\n([\s\S]*?)^```/gm);
    const program = Array.from(blocks, ([, code]) => code).join("");
    const path = join(folder, "page.ts");
    writeFileSync(path, program);
    const db = await connect(":memory:");
    for (const [, , script] of program.matchAll(DEFINITIONS)) await db.script(script);
    const report = await checkSources(db, [path]);
    await db.close();
    calls += report.calls;
    for (const { line, severity, message } of report.problems)
      if (severity === "error") errors.push(`${page}: ${program.split("\n")[line - 1].trim()} ${message}`);
  }
  expect(errors).toEqual([]);
  expect(calls).toBeGreaterThan(30);
});
