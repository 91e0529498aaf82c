import { mapRows, t } from "rowcast";
import { readRows, streamRows, tryReadRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { collect, csv } from "../sources.ts";

const amount = t.decimal().named("amount");
const column = (...values: string[]) => csv(`name;amount\n${values.map((value) => `x;${value}\n`).join("")}`);

test.each([
  ["3,75", "3.75"],
  ["0,125", "0.125"],
  [",5", "0.5"],
  ["1.234,5", "1234.5"],
  ["1,234.5", "1234.5"],
  ["1.234.567", "1234567"],
  ["12,34,567.8", "1234567.8"],
  ["1 234,567", "1234.567"],
  ["1\u202f234\u202f567", "1234567"],
  ["1'234.50", "1234.50"],
  ["$1,234.50", "1234.50"],
  ["-$5.25", "-5.25"],
  ["R$ -5,25", "-5.25"],
  ["3,75\u00a0€", "3.75"],
  ["EUR 12", "12"],
  ["100 kr", "100"],
  ["\u22127.5", "-7.5"],
  ["(1,234.50)", "-1234.50"],
  ["$ (12.00)", "-12.00"],
  ["12,50-", "-12.50"],
  ["12%", "0.12"],
  ["-0,5 %", "-0.005"],
  ["(7.25%)", "-0.0725"],
  [" $ -   ", "0"],
  [" -   € ", "0"],
  ["1,5E+03", "1500"],
  ["３．７５", "3.75"],
  ["12.345.678.901.234.567.890,12", "12345678901234567890.12"],
])("%s is %s", async (spelling, expected) => {
  expect(await readRows(amount, column(spelling))).toEqual([expected]);
});

test.each([
  "12 MB",
  "$12%",
  "50¢",
  "5 M$",
  "5 €K",
  "1,2,3",
  "1.2.3",
  "12 34",
  "1,23.5",
  "(5",
  "-(5)",
  "--5",
  "5-3",
  "TOP10",
  "$",
  "-",
  "1.5.2024",
  "2²",
])("%s is not a number", async (spelling) => {
  const { issues } = await tryReadRows(amount, column(spelling));
  expect(issues).toMatchObject([{ line: 2, value: spelling, expected: "a decimal number" }]);
});

test("a value further down decides for the whole column", async () => {
  expect(await readRows(amount, column("1.234", "2,5"))).toEqual(["1234", "2.5"]);
  expect(await readRows(amount, column("1.234", "2.5"))).toEqual(["1.234", "2.5"]);
  expect(await readRows(amount, csv('amount,b\n"1,234",x\n"2,5",x\n'))).toEqual(["1.234", "2.5"]);
});

test("other columns decide if they agree, but never against a column's own values", async () => {
  const shape = { a: t.float(), b: t.float(), c: t.float() };
  expect(await readRows(shape, csv("a;b;c\n1.234;2,5;7\n"))).toEqual([{ a: 1234, b: 2.5, c: 7 }]);
  expect(await readRows(shape, csv("a;b;c\n1.5;2,5;7\n"))).toEqual([{ a: 1.5, b: 2.5, c: 7 }]);
  await expect(readRows(shape, csv('a,b,c\n1.234,"2,5",7.5\n'))).rejects.toMatchObject({
    code: "FILE_AMBIGUOUS",
  });
});

test("without evidence, a comma-separated file has a decimal point", async () => {
  expect(await readRows(amount, csv('amount,b\n"1,234",x\n1.234,x\n'))).toEqual(["1234", "1.234"]);
});

test("with nothing that decides, the error names the option, even if only one reading fits the type", async () => {
  const error = await rejectionOf(readRows({ amount: t.int() }, column("7", "1.234")));
  expect(error.code).toBe("FILE_AMBIGUOUS");
  expect(error.message).toMatch(/^Line 3, column "amount".*option decimal.*1\.234 or 1234/);
  expect(await readRows(amount, column("1.234"), { decimal: "," })).toEqual(["1234"]);
});

test("a contradiction is an issue that names the deciding line, or the option", async () => {
  const { items, issues } = await tryReadRows(amount, column("3,75", "4.5", "1.000"));
  expect(items).toEqual(["3.75", "1000"]);
  expect(issues).toMatchObject([
    { line: 3, value: "4.5", expected: "a number with a decimal comma, as on line 2" },
  ]);
  await expect(readRows(amount, column("3,75"), { decimal: "." })).rejects.toThrow(
    "as the option decimal says",
  );
});

test("a stream looks ahead only so far, and its decision then stands", async () => {
  const file = csv(`amount,b\n"1,234",x\n${"7,padding padding\n".repeat(30_000)}"2,5",x\n`);
  expect((await readRows(amount, file))[0]).toBe("1.234");
  expect((await collect(streamRows(amount, file, { limits: { lookAhead: 50_000 } })))[0]).toBe("1.234");
  await expect(collect(streamRows(amount, file))).rejects.toThrow(/^Line 30003.*a decimal point/);
});

test("null texts and rows that are out of step are no evidence", async () => {
  const file = column("-9.9", "2.5;extra", "1.234", "2,5");
  expect((await tryReadRows(amount.nullable().nullIf("-9.9"), file)).items).toEqual([null, "1234", "2.5"]);
  expect((await tryReadRows(amount.nullable(), file, { nullValues: ["-9.9"] })).items).toEqual([
    null,
    "1234",
    "2.5",
  ]);
});

test("an issue shows the cell as the file has it", async () => {
  const { issues } = await tryReadRows({ amount: t.int() }, column("1.234,5 €"));
  expect(issues[0]!.message).toBe(
    'Line 2, column "amount" → amount: expected a whole number, got "1.234,5 €"',
  );
});

test("a column that is read both as text and as a number is never respelled for one of them", async () => {
  const both = { raw: t.text().named("amount"), amount: t.float() };
  expect(await readRows(both, column("2.5"))).toEqual([{ raw: "2.5", amount: 2.5 }]);
  await expect(readRows(both, column("2,5"))).rejects.toThrow("a plain spelling");
});

test("megabytes of digits, groups or spaces are refused", async () => {
  const values = ["1,".repeat(500_000), `1${" ".repeat(1e6)}x`, `${"1".repeat(1e6)}x`, `${"1e".repeat(900)}`];
  const { issues } = await tryReadRows({ amount: t.float() }, column(...values));
  expect(issues.map(({ line }) => line)).toEqual([2, 3, 4, 5]);
});

test("cells from other sources stay strict", () => {
  expect(() => mapRows(amount, [{ amount: "3,75" }])).toThrow("expected a decimal number");
});

test("a whole number may have an exponent, unless a spreadsheet may have rounded it", async () => {
  const file = column("1e+05", "-2,45E+02", "1,23456789012E+11", "1,23457E+11", "1,25E+01");
  const { items, issues } = await tryReadRows(t.int().named("amount"), file);
  expect(items).toEqual([100000, -245, 123456789012]);
  expect(issues).toMatchObject([
    { line: 5, value: "1,23457E+11", message: expect.stringContaining("may have rounded") },
    { line: 6, expected: "a whole number" },
  ]);
});
