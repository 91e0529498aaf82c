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

/** A table that the program makes by an import or from an entity is not in the database that is checked against. */
function blamesMadeTable(program, message) {
  const [, table] = /^no such table: (\w+)/.exec(message) ?? [];
  return table !== undefined && program.includes(`table: "${table}"`);
}

test("the manual's programs give no false error", async () => {
  const folder = realpathSync(temporaryFolder());
  const errors = [];
  let calls = 0;
  for (const page of PAGES) {
    const blocks = readFileSync(join(PACKAGE_ROOT, page), "utf8").matchAll(/^```ts\n([\s\S]*?)^```/gm);
    const program = Array.from(blocks, ([, code]) => code).join("");
    const path = join(folder, "page.ts");
    writeFileSync(path, program);
    const db = await connect(":memory:");
    // A page may create a table twice, or for another database.
    for (const [, , script] of program.matchAll(DEFINITIONS)) await db.script(script).catch(() => {});
    const report = await checkSources(db, [path]);
    calls += report.calls;
    for (const { line, severity, message } of report.problems)
      if (severity === "error" && !blamesMadeTable(program, message))
        errors.push(`${page}: ${program.split("\n")[line - 1].trim()} ${message}`);
    await db.close();
  }
  // The page on checking shows one mistake on purpose.
  expect(errors).toEqual([
    expect.stringMatching(/^docs\/checking.md: .*track.composer is not declared NOT NULL/),
  ]);
  expect(calls).toBeGreaterThan(20);
});
