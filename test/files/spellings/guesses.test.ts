import { t } from "rowcast";
import { readRows, readTable, tryReadRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { csv, inPieces, number, row, workbook } from "../sources.ts";

const read = (type, values: string[], options?) =>
  tryReadRows(type.named("v"), csv(`k,v\n${values.map((value) => `k,"${value}"\n`).join("")}`), options);
const sheet = (cells: string[], formats?) =>
  workbook(row("v") + cells.map((cell) => row(cell)).join(""), { formats });
const naming = (option: string) => [{ message: expect.stringContaining(option) }];

test("points that may group thousands are ambiguous for whole numbers, and noted for decimals", async () => {
  const values = ["1.000", "250", "12.000"];
  expect((await read(t.int(), values)).issues[0]!.message).toContain("option decimal");
  expect((await read(t.int(), values, { locale: "de" })).items).toEqual([1000, 250, 12000]);
  expect(await read(t.float(), values)).toMatchObject({
    items: [1, 250, 12],
    notes: [{ option: "decimal" }],
  });
  expect(await read(t.float(), ["1.000", "2.500", "0.125"])).toEqual({
    items: [1, 2.5, 0.125],
    issues: [],
    notes: [],
  });
});

test("two-digit years are noted, with the order if the year could come first", async () => {
  const options = async (values, given?) =>
    (await read(t.date(), values, given)).notes.map(({ option }) => option);
  expect((await read(t.date(), ["24/03/15", "24/04/02"])).items).toEqual(["2015-03-24", "2002-04-24"]);
  expect(await options(["24/03/15", "24/04/02"])).toEqual(["dateOrder", "twoDigitYears"]);
  expect(await options(["24/03/15", "24/04/99"], { twoDigitYears: 1950 })).toEqual([]);
  const { items } = await read(t.date(), ["1 Feb 29", "1 Feb 30"], { twoDigitYears: 1930 });
  expect(items).toEqual(["2029-02-01", "1930-02-01"]);
});

test("a column keeps to one currency", async () => {
  expect((await read(t.int(), ["$100", "€100"])).issues).toMatchObject([
    { line: 3, ...naming("currency")[0] },
  ]);
  expect((await read(t.int(), ["$1", "USD 2", "US$3", "4", "5 CAD"])).items).toEqual([1, 2, 3, 4]);
  expect((await read(t.int(), ["$100", "€100"], { currency: "ignore" })).items).toEqual([100, 100]);
  expect((await read(t.int(), ["5 KGS"])).notes).toMatchObject([{ option: "currency" }]);
  const file = await sheet([number(1, 1), number(2, 2)], ['"$"#,##0.00', "#,##0.00\\ [$€-407]"]);
  expect(await tryReadRows(t.float().named("v"), file)).toMatchObject({
    items: [1],
    issues: naming("currency"),
  });
});

test("a percentage is no whole number", async () => {
  expect((await read(t.int(), ["100%"])).issues).toHaveLength(1);
  expect((await read(t.float(), ["12%", "0.7%"])).items).toEqual([0.12, 0.007]);
});

test.each([
  ["de", "3. März 2024"],
  ["de", "Sonntag, 3. März 2024"],
  ["es", "3 de marzo de 2024"],
  ["fr", "dim. 3 mars 2024"],
  ["ru", "3 марта 2024 г."],
  ["hu", "2024. március 3."],
])("with the locale %s, %s is a date", async (locale, text) => {
  expect((await read(t.date(), [text])).issues).toMatchObject(naming("locale"));
  expect((await read(t.date(), [text], { locale })).items).toEqual(["2024-03-03"]);
});

test("a locale gives the words for true and false, after the type's own", async () => {
  expect((await read(t.boolean(), ["WAHR"])).issues).toMatchObject(naming("locale"));
  expect((await read(t.boolean(), ["WAHR", "nein", "true"], { locale: "de-AT" })).items).toEqual([
    true,
    false,
    true,
  ]);
});

test("timeZone places the times that name no zone, unless its clocks skip or repeat them", async () => {
  const options = { timeZone: "Europe/Berlin" };
  const values = ["2024-07-01 00:30", "31.12.2024 23:00:00.123456", "2024-03-31 03:00", "2024-07-01T00:30Z"];
  expect(
    await read(t.timestamp(), [...values, "2024-03-31 02:30", "2024-10-27 02:30"], options),
  ).toMatchObject({
    items: [
      "2024-06-30T22:30:00Z",
      "2024-12-31T22:00:00.123456Z",
      "2024-03-31T01:00:00Z",
      "2024-07-01T00:30:00Z",
    ],
    issues: [...naming("skip it"), ...naming("twice")],
  });
  const file = await sheet([number(45474, 1)], [22]);
  expect(await readRows(t.datetime().named("v"), file, options)).toEqual([new Date("2024-06-30T22:00Z")]);
  expect(await readRows(t.date().named("v"), file, options)).toEqual(["2024-07-01"]);
});

test.each([{ timeZone: "Berlin" }, { locale: "de_DE" }, { twoDigitYears: 30 }, { footer: -1 }])(
  "%o is refused",
  async (options) => {
    expect((await rejectionOf(read(t.text(), [], options))).code).toBe("INVALID_OPTION");
  },
);

test("a number that a spreadsheet may have cut to 15 digits is an issue wherever every digit counts", async () => {
  const file = await sheet([number("1234567890123450"), number("123456789012345")]);
  for (const type of [t.text(), t.bigint(), t.decimal(20, 0)])
    expect((await tryReadRows(type.named("v"), file)).issues).toMatchObject([{ line: 2 }]);
  expect((await read(t.decimal(20, 0), ["1.23457E+11"])).issues).toMatchObject(naming("rounded"));
  expect((await read(t.float(), ["1.23457E+11"])).items).toEqual([123457000000]);
});

test("a code keeps its zeros under a format of several sections", async () => {
  const formats = ["00000;@", "[&lt;=99999]00000;00000\\-0000"];
  const file = await sheet([number(501, 1), number(501, 2), number(5011234, 2)], formats);
  expect(await readRows(t.text().named("v"), file)).toEqual(["00501", "00501", "00501-1234"]);
});

test("a strict workbook's times and durations read as an ordinary one's", async () => {
  const texts = ["09:59:59.99999979045242400", "PT27H0M0.000S", "2024-01-01T09:59:59.9999997"];
  const table = await readTable(await sheet(texts.map((text) => `<c t="d"><v>${text}</v></c>`)));
  expect(table.rows.flat()).toEqual(["10:00:00", "27:00:00", new Date("2024-01-01T10:00Z")]);
});

test("a guessed code page is noted, or refused where the words are unlikely", async () => {
  const names = (text: string) => tryReadRows({ name: t.text() }, Buffer.from(`name\n${text}\n`, "latin1"));
  expect((await names("x\nM\xfcller")).notes).toMatchObject([{ option: "encoding", line: 3 }]);
  for (const name of ["Pore\xe8", "Metkovi\xe6"])
    expect((await rejectionOf(names(name))).code).toBe("FILE_AMBIGUOUS");
});

test.each([
  ["utf-8", "\x8d", "\xef\xbf\xbd", "\ufffd"],
  ["windows-1252", "\x8d", "\xe9", "é"],
])("under the encoding %s, a bad byte spoils only its cell", async (encoding, bad, good, name) => {
  const file = Buffer.from(`id,name\n1,Bo${bad}b\n2,${good}\n`, "latin1");
  expect(await tryReadRows({ id: t.int(), name: t.text() }, inPieces(file, 1), { encoding })).toMatchObject({
    items: [{ id: 2, name }],
    issues: [{ line: 2, column: "name" }],
  });
  await expect(readTable(file, { encoding })).rejects.toThrow('Line 2, column "name"');
});

test("where every cell is quoted, an empty one stays text, with a note", async () => {
  const [shape, file] = [{ b: t.text().nullable() }, csv('"a","b"\n"1",""\n')];
  expect(await tryReadRows(shape, file)).toMatchObject({
    items: [{ b: "" }],
    notes: [{ option: "nullValues" }],
  });
  expect(await tryReadRows(shape, file, { nullValues: [""] })).toMatchObject({
    items: [{ b: null }],
    notes: [],
  });
});
