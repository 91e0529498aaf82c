import { mapRows, t, tryMapRows } from "rowcast";
import { expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";
import { thrownBy } from "../support/failure.ts";

const rows = [{ v: '"1"' }, { v: '"bad"' }, { v: '"3"' }];
const standard = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } });

function refuseBad(text) {
  if (text.includes("bad")) throw new Error("not today");
  return text;
}

test.each([
  ["a JSON column's transform", { v: t.json(z.string().transform(refuseBad)) }],
  ["a column's refinement", { v: t.text().validate(z.string().refine(refuseBad)) }],
  ["a whole row's transform", z.object({ v: z.string().transform(refuseBad) })],
  ["zod 3", { v: t.json(z3.string().transform(refuseBad)) }],
  ["zod mini", { v: t.json(mini.pipe(mini.string(), mini.transform(refuseBad))) }],
  ["another library", { v: t.json(standard((text) => ({ value: refuseBad(text) }))) }],
])("a schema that throws on one cell gives one issue: %s", (_name, target) => {
  const { items, issues } = tryMapRows(target, rows);
  expect(items).toHaveLength(2);
  expect(issues).toEqual([expect.objectContaining({ message: expect.stringContaining("not today") })]);
});

test.each([
  z.string().transform(async (text) => text),
  z.string().refine(async () => true),
  z3.string().transform(async (text) => text),
  z3.string().refine(async () => true),
  standard(() => Promise.reject(new Error("later"))),
])("an asynchronous schema is refused as such (%#)", (schema) => {
  expect(thrownBy(() => tryMapRows({ v: t.json(schema) }, rows))).toMatchObject({
    code: "INVALID_DEFINITION",
    message: expect.stringContaining("asynchronous"),
  });
});

test("a result whose issues are null is a success, and an issue's path may be null", () => {
  const passing = standard((value) => ({ value, issues: null }));
  expect(mapRows(t.json(passing), rows)).toEqual(["1", "bad", "3"]);
  const failing = standard(() => ({ issues: [{ message: "no", path: null }] }));
  expect(tryMapRows(t.json(failing), rows).issues).toHaveLength(3);
});
