import { expect, test } from "vitest";
import { publicDeclarations } from "./declarations.ts";

const { modules, unexported } = publicDeclarations();

// After an addition that is meant: npm test -- test/trust/public-api --update
test("the exports and their types are those that were promised", async () => {
  const sections = [];
  for (const { name, exports } of modules) {
    const atRunTime = Object.keys(await import(name)).sort();
    const names = `// Exports: ${exports.map((each) => each.name).join(" ")}\n// At run time: ${atRunTime.join(" ")}`;
    sections.push(`// ${name}\n${names}`, ...exports.map(({ text }) => text));
  }
  sections.push("// Not exported, but part of the types above", ...unexported);
  await expect(`${sections.join("\n\n")}\n`).toMatchFileSnapshot("public-api.txt");
});

test("every export has a doc comment", () => {
  const exports = modules.flatMap((module) => module.exports);
  expect(exports.filter(({ isDocumented }) => !isDocumented).map(({ name }) => name)).toEqual([]);
});

test("no public type holds `any`", () => {
  const texts = [...modules.flatMap((module) => module.exports.map(({ text }) => text)), ...unexported];
  expect(texts.filter((text) => /\bany\b/.test(text))).toEqual([]);
});
