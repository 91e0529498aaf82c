import fc from "fast-check";
import { t } from "rowcast";
import { readRows, readTable, tryReadRows } from "rowcast/files";
import { expect, test } from "vitest";
import { csv, inPieces } from "../sources.ts";

const item = { name: t.text(), count: t.int() };
const ITEMS = [
  { name: "tea", count: 1 },
  { name: "a, b", count: 2 },
];

test.each([
  ["commas", 'name,count\ntea,1\n"a, b",2\n'],
  ["semicolons", "name;count\ntea;1\na, b;2"],
  ["tabs", "name\tcount\ntea\t1\na, b\t2\n"],
  ["bars", "name|count\ntea|1\na, b|2\n"],
  ["a sep= line", "sep=~\r\nname~count\r\ntea~1\r\na, b~2\r\n"],
  ["Markdown's code fences", '```csv\nname,count\ntea,1\n"a, b",2\n```\n'],
  ["Windows line ends", 'count,name\r\n1,tea\r\n2,"a, b"\r\n'],
  ["old Mac line ends", 'count,name\r1,tea\r2,"a, b"\r'],
  ["mixed line ends", 'count,name\r1,tea\r\n2,"a, b"\n'],
  ["empty rows", '\nname,count\n\ntea,1\n , \n,\n"a, b",2\n\n,,,\n\x1a'],
  ["quotes around everything", '"name","count"\n"tea","1"\n"",""\n"a, b","2"\n'],
  ["a space after each comma", 'count, name\n1, tea\n2, "a, b"\n'],
  ["nameless empty columns", ',name,,count,,\n,tea,,1,,\n,"a, b",,2,,\n'],
  ["empty cells past the header", 'name,count\ntea,1,,\n"a, b",2,\n'],
])("a file with %s gives the same objects", async (_, text) => {
  expect(await readRows(item, csv(text))).toEqual(ITEMS);
  expect(await readRows(item, inPieces(csv(text), 1))).toEqual(ITEMS);
  expect((await readTable(csv(text))).toRecords()).toEqual(
    ITEMS.map(({ name, count }) => ({ name, count: String(count) })),
  );
});

test("spaces are text unless the whole file has them, or when the delimiter is stated", async () => {
  expect(await readRows(item, csv("count,name\n1, tea \n"))).toEqual([{ name: " tea ", count: 1 }]);
  expect(await readRows(item, csv("count, name\n1, tea\n"), { delimiter: "," })).toEqual([
    { name: " tea", count: 1 },
  ]);
});

test("line breaks inside quotes are kept as they are, and counted", async () => {
  const { items, issues } = await tryReadRows(item, csv('name,count\r"a\r\nb\rc\nd",1\rbad,x\r'));
  expect(items).toEqual([{ name: "a\r\nb\rc\nd", count: 1 }]);
  expect(issues).toMatchObject([{ row: 1, line: 6, column: "count", value: "x" }]);
});

test("an empty cell is NULL, but text is empty if it is quoted or cannot be NULL", async () => {
  const shape = { id: t.int(), a: t.text(), b: t.text().nullable(), c: t.int().nullable() };
  expect(await readRows(shape, csv('id,a,b,c\n1,,,\n2,"","",""\n3, , , \n'))).toEqual([
    { id: 1, a: "", b: null, c: null },
    { id: 2, a: "", b: "", c: null },
    { id: 3, a: " ", b: " ", c: null },
  ]);
});

test("a short row's missing cells are NULL", async () => {
  const shape = { a: t.int(), b: t.text(), c: t.text().nullable() };
  const { items, issues } = await tryReadRows(shape, csv("a,b,c\n1,x\n2\n"));
  expect(items).toEqual([{ a: 1, b: "x", c: null }]);
  expect(issues).toMatchObject([{ line: 3, column: "b", value: null }]);
});

test("a row with too many cells and a footer are issues with their lines", async () => {
  const { items, issues } = await tryReadRows(item, csv("name,count\ntea,1\na,2,5\n\nEnd of report\n"));
  expect(items).toEqual([{ name: "tea", count: 1 }]);
  expect(issues).toMatchObject([
    { line: 3, column: "", value: "5", expected: "at most 2 cells" },
    { line: 5, column: "count" },
  ]);
  await expect(readTable(csv("a,b\n1,2,3\n"))).rejects.toThrow("Line 2: expected at most 2 cells");
});

test.each([
  ["is never closed", 'name,count\n"open,1\ntea,2\nlast,3\n', '"open,1'],
  ["meets a later row's quote", 'name,count\n"open,1\n"tea",2\nlast,3\n', '"open,1'],
  ["has text after it", 'name,count\n"5" disk,1\ntea,2\nlast,3', '"5" disk,1'],
])("a quote that %s spoils only its own line", async (_, text, value) => {
  for (const source of [csv(text), inPieces(csv(text), 1)]) {
    const { items, issues } = await tryReadRows(item, source);
    expect(items.map(({ count }) => count)).toEqual([2, 3]);
    expect(issues).toMatchObject([{ line: 2, value, expected: expect.stringContaining("closing quote") }]);
  }
});

test("a quote inside an unquoted cell is text", async () => {
  expect(await readRows(item, csv('name,count\n5" disk,1\n'))).toEqual([{ name: '5" disk', count: 1 }]);
});

test("a bad quote on each of 20,000 lines gives an issue for each", async () => {
  const { issues } = await tryReadRows(item, csv(`name,count\n${'"a"b,1\n'.repeat(20_000)}`));
  expect(issues).toHaveLength(20_000);
  expect(issues.at(-1)!.line).toBe(20_001);
});

test("a file of one column of prices may have decimal commas", async () => {
  expect(await readRows({ price: t.float() }, csv("price\n3,75\n12\n"))).toEqual([
    { price: 3.75 },
    { price: 12 },
  ]);
  await expect(readRows({ name: t.text() }, csv("name\n3,75\n"))).rejects.toThrow("at most 1 cell");
});

test("whatever the text, where its bytes are cut changes nothing", async () => {
  const pieces = fc.constantFrom("a", "é", "😀", ",", '"', '""', "\n", "\r", "\r\n", " ", "'", "=");
  const shape = { a: t.text().nullable(), b: t.text().nullable() };
  await fc.assert(
    fc.asyncProperty(
      fc.array(pieces, { maxLength: 40 }),
      fc.integer({ min: 1, max: 7 }),
      async (parts, size) => {
        const file = csv(`a,b\n${parts.join("")}`);
        const options = { delimiter: ",", header: 1 };
        expect(await tryReadRows(shape, inPieces(file, size), options)).toEqual(
          await tryReadRows(shape, file, options),
        );
      },
    ),
    { seed: 5, numRuns: 300 },
  );
});

test.each([
  ["an empty last column", "name,count,note\na,1,\ntea,3,75,\nb,2,x\n"],
  ["nameless columns", "name,count,,\na,1,,\ntea,3,75,,\nb,2,,x\n"],
])("an unquoted delimiter is an issue even if it only pushes a cell into %s", async (_, text) => {
  const { items, issues } = await tryReadRows(item, csv(text));
  expect(items.map(({ name }) => name)).toEqual(["a", "b"]);
  expect(issues).toMatchObject([
    { line: 3, value: "75", expected: expect.stringContaining("as the header has") },
  ]);
  await expect(readTable(csv(text))).rejects.toThrow("Line 3");
});

test("a delimiter at the end of every row, or of one among full rows, is harmless", async () => {
  expect(await readRows(item, csv('name,count,note\ntea,1,,\n"a, b",2,x,\n'))).toEqual(ITEMS);
  expect(await readRows(item, csv('name,count\ntea,1\n"a, b",2,\n'))).toEqual(ITEMS);
});

test.each([
  ["plain", "name,city\r\n"],
  ["with a byte-order mark", '\ufeff"name","city"\n'],
])("a header repeated by joining files is an issue, also where all is text: %s", async (_, header) => {
  const place = { name: t.text(), city: t.text() };
  const { items, issues } = await tryReadRows(place, csv(`${header}Ann,city\n${header}name,Rome\n`));
  expect(items).toEqual([
    { name: "Ann", city: "city" },
    { name: "name", city: "Rome" },
  ]);
  expect(issues).toMatchObject([{ line: 3, expected: "data, not the header again" }]);
});

test("a row like the header is data in a single column, or once the header's line is given", async () => {
  expect(await readRows({ name: t.text() }, csv("name\nname\n"))).toEqual([{ name: "name" }]);
  expect(await readRows({ b: t.text() }, csv("a,b\na,b\n"), { header: 1 })).toEqual([{ b: "b" }]);
});

test("text that an export wraps as a formula reads as a spreadsheet shows it", async () => {
  const file = csv('name,count\n="00501",="12"\n"=""00502""",3\n="a"&"b",4\n\'="x",5\n');
  expect(await readRows(item, file)).toEqual([
    { name: "00501", count: 12 },
    { name: "00502", count: 3 },
    { name: '="a"&"b"', count: 4 },
    { name: '="x"', count: 5 },
  ]);
  expect((await readTable(file, { escapeFormulas: false })).rows[0]).toEqual(['="00501"', '="12"']);
});

test("an issue says when the row is short, or the cell may stand for no value", async () => {
  const { issues } = await tryReadRows(item, csv("name,count\ntea,n/a\nEnd of report\njam,many\n"));
  expect(issues.map(({ message }) => message.split(" a whole number, ")[1])).toEqual([
    'got "n/a" (if it stands for no value, list it in the option nullValues)',
    "got NULL (the row ends before this column)",
    'got "many"',
  ]);
});

test("a table's column names have no spaces around them", async () => {
  expect((await readTable(csv("id ,\u00a0unit price\n1,2\n"))).columns).toEqual(["id", "unit price"]);
});

test.each([
  ["the end of the file", ""],
  ["a stray quote", '"x,1\n'],
])("20,000 lines that each reopen a quote, up to %s, give an issue each", async (_, ending) => {
  const text = `name,count\n${'a","\ntea,1\n'.repeat(20_000)}${ending}`;
  const { items, issues } = await tryReadRows(item, csv(text));
  expect(items).toHaveLength(20_000);
  expect(issues).toHaveLength(ending === "" ? 20_000 : 20_001);
});
