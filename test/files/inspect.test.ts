import { join } from "node:path";
import { Readable } from "node:stream";
import { DataTable, t } from "rowcast";
import { inspectFile, writeTable } from "rowcast/files";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const typeOf = ({ type, precision, scale }) =>
  precision === undefined ? type : `${type}(${precision}, ${scale})`;
const column = (cells: string[]) =>
  Buffer.from(`key\tvalue\n${cells.map((cell) => `k\t${cell}\n`).join("")}`);

test("a clean file is described, with no notes", async () => {
  expect(await inspectFile(Readable.from(["sku;price\n00501;3,75\nb;\n"]))).toMatchObject({
    format: "csv",
    encoding: "utf-8",
    delimiter: ";",
    headerLine: 1,
    rows: 2,
    notes: [],
    columns: [
      { name: "sku", type: "text", nullable: false, samples: ["00501", "b"] },
      { name: "price", type: "decimal", precision: 3, scale: 2, nullable: true, samples: ["3,75"] },
    ],
  });
});

// biome-ignore format: a table of cells and their type
test.each([
  [["1", "0", "-7"], "int"],
  [["1", "9007199254740993"], "bigint"],
  [["1", "123456789012345678901234"], "decimal(24, 0)"],
  [["19.90", "1,200.5"], "decimal(6, 2)"],
  [["1.000", "2.500", "0.125"], "decimal(4, 3)"],
  [["1e+05", "3"], "int"],
  [["1.5e-70", "3"], "float"],
  [["12", "007"], "text"],
  [["+4930123456"], "text"],
  [["12E3", "14E2"], "text"],
  [["192.168.100.200"], "text"],
  [["1,5", "2.5"], "text"],
  [["yes", "No"], "boolean"],
  [["TRUE"], "boolean"],
  [["F", "F"], "text"],
  [["2024-02-29", "5 March 2024"], "date"],
  [["2023-02-29"], "text"],
  [["25/04/2024", "04/25/2024"], "text"],
  [["2024-01-01", "2024-01-01T10:00:00+02:00"], "datetime"],
  [["2024-01-01 10:00:00.1234"], "timestamp"],
  [["9:30", "14:05"], "time"],
  [["3:10"], "text"],
  [["0b1e2f3a-0000-4000-8000-00000000000a"], "uuid"],
  [["d41d8cd98f00b204e9800998ecf8427e"], "text"],
])("%j is %s", async (cells, type) => {
  const { columns, notes } = await inspectFile(column(cells));
  expect([typeOf(columns[1]), notes]).toEqual([type, []]);
});

test.each([
  [["1", "n/a"], "text", /because of "n\/a" on line 3.*nullValues/],
  [["03/04/2024"], "text", /2024-04-03 or 2024-03-04.*dateOrder/],
  [["123456789012", "1.23457E+11"], "text", /a spreadsheet may have rounded/],
  [["$5.00", "$7.25"], "decimal(3, 2)", /without their currency/],
  [["04/25/99", "03/04/99"], "date", /twoDigitYears/],
  [["1", "2\t3", "4"], "int", /^Line 3 cannot be read/],
])("%j is %s, with a note", async (cells, type, note) => {
  const { columns, notes } = await inspectFile(column(cells));
  expect([typeOf(columns[1]), notes.map(({ message }) => message)]).toEqual([
    type,
    [expect.stringMatching(note)],
  ]);
});

test("a workbook's rounding noise is no reason for more places, but a third is", async () => {
  const path = join(temporaryFolder(), "a.xlsx");
  const rows = [
    [0.1 + 0.2, 1 / 3, new Date("2024-03-05"), true],
    [19.99, 2, new Date("2024-03-06"), false],
  ];
  await writeTable(new DataTable(["sum", "third", "day", "paid"], rows), path);
  const { format, columns, notes } = await inspectFile(path);
  expect([format, columns.map(typeOf), notes]).toEqual([
    "xlsx",
    ["decimal(4, 2)", "decimal(17, 16)", "date", "boolean"],
    [],
  ]);
});

test("with a target, the header and the notes are those of a read into it", async () => {
  const { headerLine, notes } = await inspectFile(Buffer.from("made by,us\nitem,qty\na,x\n"), {
    target: { item: t.text(), qty: t.int() },
  });
  expect(headerLine).toBe(2);
  expect(notes.at(-1)).toMatchObject({ line: 3, column: "qty" });
});

test("a locale decides what the cells leave open, and brings its words", async () => {
  const { columns, notes } = await inspectFile(Buffer.from("a;b;c;d\n1.234;03.04.2024;3. März 2024;WAHR\n"), {
    locale: "de",
  });
  expect([columns.map(typeOf), notes]).toEqual([["int", "date", "date", "boolean"], []]);
});

test("JSON Lines keep their digits and their objects", async () => {
  const { format, columns, notes } = await inspectFile(
    Buffer.from('{"id":9007199254740993,"price":1.50,"tags":["a"]}\n{"id":2,"price":3}\n'),
  );
  expect([format, columns.map(typeOf), columns[2].nullable, notes]).toEqual([
    "jsonl",
    ["bigint", "decimal(3, 2)", "json"],
    true,
    [],
  ]);
});

test.each([
  ["Total,3,6\n", "int"],
  ["Made by our system\n", "text"],
])("the last line %j is not taken for data in silence", async (last, type) => {
  const { columns, notes } = await inspectFile(Buffer.from(`id,qty,price\n7,1,2\n8,2,4\n${last}`));
  expect([columns[0].type, notes.map(({ message }) => message)]).toEqual([
    type,
    [expect.stringContaining("footer: 1")],
  ]);
});

test("an empty file has no columns", async () => {
  expect(await inspectFile(Buffer.alloc(0))).toMatchObject({ rows: 0, columns: [] });
});
