import {
  chmodSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { PassThrough, Writable } from "node:stream";
import { buffer, text as textOf } from "node:stream/consumers";
import { DataTable, type Target, t } from "rowcast";
import { readRows, readTable, type WriteOptions, writeRows, writeTable } from "rowcast/files";
import { expect, test } from "vitest";
import yauzl from "yauzl";
import { z } from "zod";
import { temporaryFolder } from "../support/temporary.ts";
import { csv } from "./sources.ts";

async function written(
  target: Target,
  items: Iterable<unknown> | AsyncIterable<unknown>,
  options?: WriteOptions,
): Promise<Buffer> {
  const stream = new PassThrough();
  return (await Promise.all([writeRows(target, items as never[], stream, options), buffer(stream)]))[1];
}

const asCsv = async (...given: Parameters<typeof written>) => String(await written(...given));

async function sheetXml(target: Target, items: unknown[]): Promise<string> {
  const zip = await yauzl.fromBufferPromise(await written(target, items, { format: "xlsx" }));
  for await (const entry of zip.eachEntry())
    if (entry.fileName.endsWith("sheet1.xml")) return textOf(await zip.openReadStreamPromise(entry));
  throw new Error("The workbook has no sheet.");
}

const product = {
  name: t.text(),
  price: t.decimal(10, 2).named("Unit Price"),
  secret: t.text().hidden(),
  note: t.text().nullable(),
};
const PRODUCTS = [
  { note: null, secret: "s", price: "-3.5", name: 'tea, "green"' },
  { note: "", secret: "s", price: "4", name: "mug" },
];

test("columns come in declared order, without the hidden ones", async () => {
  expect(await asCsv(product, PRODUCTS)).toBe('name,Unit Price,note\n"tea, ""green""",-3.50,\nmug,4.00,""\n');
  expect(await asCsv(product, [])).toBe("name,Unit Price,note\n");
});

test("columns can be chosen and given headings, but a hidden one cannot", async () => {
  expect(
    await asCsv(product, PRODUCTS.slice(1), { columns: ["price", "name"], headings: { price: "Preis" } }),
  ).toBe("Preis,name\n4.00,mug\n");
  await expect(asCsv(product, [], { columns: ["secret"] })).rejects.toThrow("unknown or hidden");
  await expect(asCsv(product, [], { headings: { nmae: "x" } })).rejects.toThrow('Did you mean "name"?');
});

test("a file can be written for a spreadsheet with decimal commas", async () => {
  const options = { decimal: ",", bom: true, lineEnd: "\r\n", header: false } as const;
  expect(await asCsv(product, PRODUCTS.slice(1), options)).toBe('\ufeffmug;4,00;""\r\n');
});

test("columns with a position are written where they will be read", async () => {
  const placed = { c: t.int().at("C"), a: t.int().at(0) };
  const file = await written(placed, [{ a: 1, c: 3 }]);
  expect(String(file)).toBe("a,,c\n1,,3\n");
  expect(await readRows(placed, file)).toEqual([{ a: 1, c: 3 }]);
});

test("text that a spreadsheet would run stays text, and negative numbers are untouched", async () => {
  const texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "'=1", "-5", "'tis"];
  const file = await written(t.text().named("=head"), texts);
  expect(String(file)).toBe("'=head\n'=1+1\n'+A1\n'-2+3\n'@SUM(A1)\n''=1\n-5\n'tis\n");
  expect(await readRows(t.text().named("=head"), file)).toEqual(texts);
  expect(await asCsv(t.text(), ["=1"], { escapeFormulas: false })).toBe("value\n=1\n");
  expect(await readRows(t.text(), csv("value\n'=1\n"), { escapeFormulas: false })).toEqual(["'=1"]);
  expect(await sheetXml(t.text(), ["=1+1"])).toContain('t="inlineStr"><is><t xml:space="preserve">=1+1</t>');
});

test("a workbook has typed cells, a frozen header and fitting widths", async () => {
  const shape = { name: t.text(), price: t.decimal(20, 2), day: t.date(), paid: t.boolean(), id: t.bigint() };
  const xml = await sheetXml(shape, [
    {
      name: "a name of twenty-six chars",
      price: "3.50",
      day: "2024-01-01",
      paid: true,
      id: 999999999999999n,
    },
    { name: "b", price: "12345678901234.56", day: "1850-01-01", paid: false, id: 1000000000000001n },
  ]);
  expect(xml).toContain('<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>');
  expect(xml).toContain('<col min="1" max="1" width="28"');
  expect(Array.from(xml.matchAll(/<v>(.*?)</g), ([, value]) => value)).toEqual([
    "3.50",
    "45292",
    "1",
    "999999999999999",
    "0",
  ]);
  for (const text of ["12345678901234.56", "1850-01-01", "1000000000000001"])
    expect(xml).toContain(`>${text}</t>`);
});

test("text too long for a workbook's cell is refused, not cut", async () => {
  await expect(sheetXml(t.text(), ["x".repeat(32_768)])).rejects.toThrow("at most 32767 characters");
});

test.each(["out.csv", "out.xlsx"])("%s is replaced only when the new file is complete", async (name) => {
  const folder = temporaryFolder();
  const path = join(folder, name);
  writeFileSync(path, "old");
  const failure = new Error("the source failed");
  async function* numbers(fails: boolean) {
    for (let value = 0; value < 30_000; value++) yield value;
    expect(readFileSync(path, "utf8")).toBe("old");
    if (fails) throw failure;
  }
  await expect(writeRows(t.int(), numbers(true), path)).rejects.toBe(failure);
  await expect(writeRows(t.int(), [1, 1.5], path)).rejects.toMatchObject({
    issues: [{ row: 1, value: 1.5 }],
  });
  await expect(writeRows(t.int(), [1], path, { signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: "CANCELLED",
  });
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([[name], "old"]);
  expect(await writeRows(t.int(), numbers(false), path)).toBe(30_000);
  expect((await readRows(t.int(), path)).at(-1)).toBe(29_999);
});

test.skipIf(process.platform === "win32")(
  "a replaced file keeps its permissions, and a link stays a link",
  async () => {
    const folder = temporaryFolder();
    const [file, link] = [join(folder, "file.csv"), join(folder, "link.csv")];
    writeFileSync(file, "old");
    chmodSync(file, 0o600);
    symlinkSync(file, link);
    await writeRows(t.int(), [1], link);
    expect([
      readFileSync(file, "utf8"),
      statSync(file).mode & 0o777,
      lstatSync(link).isSymbolicLink(),
    ]).toEqual(["value\n1\n", 0o600, true]);
  },
);

test.each(["csv", "xlsx"] as const)("a destination that fails ends the items, for %s", async (format) => {
  let isEnded = false;
  function* endless() {
    try {
      for (let value = 0; ; value++) yield value;
    } finally {
      isEnded = true;
    }
  }
  let writes = 0;
  const full = new Writable({
    write: (_chunk, _encoding, done) =>
      done(++writes > (format === "csv" ? 1 : 20) ? new Error("disk full") : null),
  });
  await expect(writeRows(t.int(), endless(), full, { format })).rejects.toMatchObject({
    code: "FILE_UNWRITABLE",
  });
  expect(isEnded).toBe(true);
});

test("what cannot be written is refused by name", async () => {
  const folder = temporaryFolder();
  await expect(writeRows(t.int(), [1], join(folder, "absent", "a.csv"))).rejects.toMatchObject({
    code: "FILE_UNWRITABLE",
  });
  await expect(writeRows(t.int(), [1], join(folder, "a.xls"))).rejects.toMatchObject({ code: "UNSUPPORTED" });
  await expect(writeRows(t.int(), [1], join(folder, "a.xlsx"), { sheet: "a/b" })).rejects.toMatchObject({
    code: "INVALID_OPTION",
  });
  await expect(writeTable(new DataTable(["a"], [["\ud800"]]), join(folder, "a.csv"))).rejects.toThrow(
    "surrogate",
  );
});

test("a table's cells keep their types in a workbook, and become text in CSV", async () => {
  const folder = temporaryFolder();
  const columns = ["a", "a", "when", "ok", "none"];
  const table = new DataTable(columns, [["007", 1.5, new Date("2024-01-02T03:04:05.006Z"), true, null]]);
  await writeTable(table, join(folder, "t.xlsx"), { sheet: "R&D" });
  expect(await readTable(join(folder, "t.xlsx"), { sheet: "R&D" })).toEqual(table);
  await writeTable(table, join(folder, "t.tsv"));
  expect(readFileSync(join(folder, "t.tsv"), "utf8")).toBe(
    "a\ta\twhen\tok\tnone\n007\t1.5\t2024-01-02T03:04:05.006Z\ttrue\t\n",
  );
});

test("a schema's objects are written by their keys, and a later new key is not dropped", async () => {
  const schema = z.looseObject({ a: z.number(), b: z.string().optional() });
  expect(await asCsv(schema, [{ a: 1 }, { a: 2, b: "x" }])).toBe("a,b\n1,\n2,x\n");
  await expect(asCsv(schema, [{ a: 1 }, { a: 2, c: 3 }])).rejects.toThrow('got "c"');
});
