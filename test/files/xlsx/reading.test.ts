import { gzipSync } from "node:zlib";
import { t } from "rowcast";
import { readRows, readTable, tryReadRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { csv, inPieces, number, row, workbook, zipOf } from "../sources.ts";

const column = (...cells: string[]) => row("v") + cells.map((cell) => row(cell)).join("");
const [text, day] = [t.text().named("v"), t.date().named("v")];

test("day numbers follow the workbook's date system", async () => {
  const cells = column(number(43830, 1), number(43830));
  expect(await readRows(day, await workbook(cells, { formats: [14], is1904: true }))).toEqual([
    "2024-01-01",
    "2024-01-01",
  ]);
  expect(await readRows(day, await workbook(cells, { formats: [14] }))).toEqual(["2019-12-31", "2019-12-31"]);
});

test("the false leap day of 1900 is an issue, and a bare year is not a day number", async () => {
  const file = await workbook(column(number(59, 1), number(60, 1), number(61, 1), number(2024)), {
    formats: [14],
  });
  const { items, issues } = await tryReadRows(day, file);
  expect(items).toEqual(["1900-02-28", "1900-03-01"]);
  expect(issues.map(({ line }) => line)).toEqual([3, 5]);
});

test("a cell's format says whether its number is a date, a time or a number", async () => {
  const formats = ["[$-409]d\\-mmm\\-yy h:mm", "h:mm AM/PM", "[h]:mm", '0.0 "days"', "[Red]0.00E+00", "mmm"];
  const cells = [45292.75, 0.5, 1.5, 2.5, 3, 45292].map((value, at) => number(value, at + 1));
  expect((await readTable(await workbook(column(...cells), { formats }))).rows.flat()).toEqual([
    new Date("2024-01-01T18:00:00Z"),
    "12:00:00",
    "36:00:00",
    2.5,
    3,
    new Date("2024-01-01T00:00:00Z"),
  ]);
});

test("a text property gets what the cell shows", async () => {
  const cells = column(number(501, 1), number(4711), number(45292, 2), '<c t="b"><v>1</v></c>');
  const file = await workbook(cells, { formats: ["00000", 14] });
  expect(await readRows(text, file)).toEqual(["00501", "4711", "2024-01-01", "TRUE"]);
  expect((await tryReadRows(t.int().named("v"), file)).items).toEqual([501, 4711]);
});

test("shared, rich and inline text, and formulas, give their values", async () => {
  const shared = [
    '<r><rPr><b/></rPr><t>bold</t></r><r><t xml:space="preserve"> &amp; plain</t></r>',
    "<t>東京</t><rPh><t>トウキョウ</t></rPh>",
  ];
  const cells = column(
    '<c t="s"><v>0</v></c>',
    '<c t="s"><v>1</v></c>',
    '<c t="inlineStr"><is><r><t>a_x000D_</t></r><r><t><![CDATA[<b>]]>&#128512;</t></r></is></c>',
    '<c t="str"><f>UPPER(A2)</f><v>BOLD</v></c>',
    "<c><f>1+1</f><v>2</v></c>",
    '<x:c xmlns:x="x" t="d"><x:v>2024-01-02T00:00:00</x:v></x:c>',
  );
  expect(await readRows(text, await workbook(cells, { shared }))).toEqual([
    "bold & plain",
    "東京",
    "a\r<b>😀",
    "BOLD",
    "2",
    "2024-01-02",
  ]);
});

test("an error cell, or a formula that was never calculated, is an issue even for text", async () => {
  const file = await workbook(
    column('<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', "<c><f>1+1</f><v/></c>", '<c t="e"><v>#N/A</v></c>'),
  );
  const { items, issues } = await tryReadRows(text.nullable(), file, { nullValues: ["#N/A"] });
  expect(items).toEqual([null]);
  expect(issues).toMatchObject([
    { line: 2, column: "v", value: "#DIV/0!" },
    { line: 3, message: expect.stringContaining("no saved value") },
  ]);
});

test("numbers keep every digit that the file has, and lose a formula's noise", async () => {
  expect(await readRows(t.bigint().named("v"), await workbook(column(number("9007199254740993"))))).toEqual([
    9007199254740993n,
  ]);
  await expect(
    readRows(t.bigint().named("v"), await workbook(column(number("1.23456789012346E+17")))),
  ).rejects.toThrow("lost digits");
  expect(
    await readRows(t.decimal(5, 2).named("v"), await workbook(column(number("0.30000000000000004")))),
  ).toEqual(["0.30"]);
});

test("numbers and dates typed as text are read as in CSV, with no usual decimal mark", async () => {
  expect(await readRows(t.float().named("v"), await workbook(column("1.234,5", number(2.5))))).toEqual([
    1234.5, 2.5,
  ]);
  await expect(readRows(t.float().named("v"), await workbook(column("1,234")))).rejects.toThrow(
    "option decimal",
  );
});

test("lines and gaps are those of the sheet", async () => {
  const cell = (reference: string, value: string) => `<c r="${reference}" t="str"><v>${value}</v></c>`;
  const rows = `<row r="3">${cell("B3", "a")}${cell("D3", "b")}</row><row r="7">${cell("D7", "x")}</row><row r="9">${cell("B9", "y")}</row>`;
  const { items, issues } = await tryReadRows({ a: t.text(), b: t.int().nullable() }, await workbook(rows));
  expect(items).toEqual([{ a: "y", b: null }]);
  expect(issues).toMatchObject([{ row: 0, line: 7, column: "b" }]);
});

test("the sheet is the visible one whose header fits, or the one named or numbered", async () => {
  const file = await workbook(
    { Old: column("old"), Notes: row("Read me"), Data: column("new"), "Q2 2024": column("next") },
    { hidden: ["Old"] },
  );
  expect(await readRows(text, file)).toEqual(["new"]);
  expect(await readRows(text, inPieces(file, 100))).toEqual(["new"]);
  expect(await readRows(text, file, { sheet: 1 })).toEqual(["old"]);
  expect(await readRows(text, file, { sheet: "q2 2024" })).toEqual(["next"]);
  expect(await readRows(text, file, { range: "'Q2 2024'!$A$1:A2" })).toEqual(["next"]);
  await expect(readRows(text, file, { sheet: "Date" })).rejects.toThrow('Did you mean "Data"?');
  await expect(readRows(text, file, { sheet: 5 })).rejects.toThrow("count from 1");
});

const compound = (stream: string) =>
  Buffer.concat([Buffer.from("d0cf11e0a1b11ae1", "hex"), Buffer.alloc(1016), Buffer.from(stream, "utf16le")]);

test.each([
  ["an old .xls", () => compound("Workbook")],
  ["an encrypted workbook", () => compound("EncryptedPackage")],
  ["OpenDocument", () => zipOf({ "content.xml": "<a/>" })],
  ["not an xlsx workbook", () => zipOf({ "data.csv": "v" })],
  ["compressed twice", () => gzipSync(gzipSync("v\n1\n"))],
  ["HTML", () => csv("<html><table></table></html>")],
  ["neither text nor", () => Buffer.from([1, 2, 0, 3, 4])],
  ["cut short", async () => (await workbook(column("a"))).subarray(0, 300)],
  ["cannot be read", () => workbook("<row><c></row>")],
  ["is missing", () => workbook(column('<c t="s"><v>3</v></c>'))],
  ["nests more than", () => workbook("<a>".repeat(200))],
  [
    "checksum",
    async () =>
      Buffer.from(
        (await workbook(column("1234"), { compress: false })).toString("latin1").replace("1234", "9234"),
        "latin1",
      ),
  ],
])("a file that cannot be read says so: %s", async (words, make) => {
  const error = await rejectionOf(readRows(text, await make()));
  expect(error.code).toBe("FILE_MALFORMED");
  expect(error.message).toContain(words);
});

test("a stated format that the bytes belie is refused", async () => {
  await expect(readRows(text, csv("v\n"), { format: "xlsx" })).rejects.toThrow("not an xlsx workbook");
});

test("a code under a mask keeps its zeros as text, and is still a number", async () => {
  const cells = column(number(5011234, 1), number(12345678, 2));
  const file = await workbook(cells, { formats: ["00000\\-0000", '000"-"00"-"0000'] });
  expect(await readRows(text, file)).toEqual(["00501-1234", "012-34-5678"]);
  expect(await readRows(t.decimal().named("v"), file)).toEqual(["5011234", "12345678"]);
});

test("a unit's letters do not make a number a date, nor do parts of a second make a time a number", async () => {
  const formats = ["#,##0.00 USD", "0 pcs", "hh:mm:ss.000", "[s].00"];
  const file = await workbook(column(...formats.map((_, at) => number(0.5, at + 1))), { formats });
  expect((await readTable(file)).rows.flat()).toEqual([0.5, 0.5, "12:00:00", "12:00:00"]);
});

test("the 0 that a program saves for a formula it cannot calculate is an issue", async () => {
  const cells = column("<c><f>2+2</f><v>0</v></c>", "<c><f>2+2</f><v>4</v></c>", number(0));
  const value = t.int().named("v");
  const { items, issues } = await tryReadRows(value, await workbook(cells, { isUncalculated: true }));
  expect(items).toEqual([4, 0]);
  expect(issues).toMatchObject([{ line: 2, message: expect.stringContaining("no saved value") }]);
  expect(await readRows(value, await workbook(cells))).toEqual([0, 4, 0]);
});

test("a hidden sheet does not stand in for a visible one with a misspelt heading", async () => {
  const sheets = { Data: row("id", "naem") + row("1", "new"), Old: row("id", "name") + row("1", "old") };
  const file = await workbook(sheets, { hidden: ["Old"] });
  await expect(readRows({ id: t.int(), name: t.text() }, file)).rejects.toThrow('Did you mean "naem"?');
});

test("with no names to go by, a cover sheet before a table is not taken for the data", async () => {
  const sheets = {
    About: row("Exported by the shop") + row("Do not edit"),
    Data: row("a", "b") + row("x", "y"),
  };
  const file = await workbook(sheets);
  const error = await rejectionOf(readTable(file));
  expect(error.code).toBe("FILE_AMBIGUOUS");
  expect(error.message).toMatch(/"About".*"Data".*option "sheet"/);
  expect((await readTable(file, { sheet: "Data" })).rows).toEqual([["x", "y"]]);
  expect(await readRows({ b: t.text() }, file)).toEqual([{ b: "y" }]);
  expect((await readTable(await workbook(sheets, { hidden: ["Data"] }))).rows).toEqual([["Do not edit"]]);
  expect((await readTable(await workbook({ ...sheets, About: column(number(1)) }))).rows).toEqual([[1]]);
});

test("a long code that the sheet rounded is an issue, not text with invented digits", async () => {
  const file = await workbook(column(number("1.23456789012346E+18"), number(123456789012345)));
  const { items, issues } = await tryReadRows(text, file);
  expect(items).toEqual(["123456789012345"]);
  expect(issues).toMatchObject([{ line: 2, expected: "a whole number with all its digits" }]);
});
