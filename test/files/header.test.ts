import { fromRow, split, t } from "rowcast";
import { readRows, readTable } from "rowcast/files";
import { expect, test } from "vitest";
import { z } from "zod";
import { rejectionOf } from "../support/failure.ts";
import { csv } from "./sources.ts";

const product = { sku: t.text().alias("Article"), unitPrice: t.decimal(10, 2) };
const TEA = [{ sku: "00501", unitPrice: "3.75" }];

test.each([
  ["another order, case and spacing", " UNIT PRICE ,Extra,Sku\n3.75,x,00501\n"],
  ["an alias", "Article,unit_price\n00501,3.75\n"],
  ["a title above it", "Prices, spring, 2024\n\nsku;unit price\n00501;3,75\n"],
  ["export details above it", "SKU,all\nDate,2024-01-01\nsku,unit price\n00501,3.75\n"],
  ["a title with a stray quote", '"Best" prices\nsku,unit price\n00501,3.75\n'],
])("the header is found with %s", async (_, text) => {
  expect(await readRows(product, csv(text))).toEqual(TEA);
});

test("a missing column names the near miss and the line taken as the header", async () => {
  const error = await rejectionOf(readRows(product, csv("Title\nsku,unit prize\n1,2\n")));
  expect(error.code).toBe("MISSING_COLUMN");
  expect(error.message).toContain('Did you mean "unit prize"?');
  expect(error.message).toContain("line 2");
  await expect(readRows(product, csv("sku\n"))).rejects.toMatchObject({ code: "MISSING_COLUMN" });
});

test("a footer that holds a column's name is not taken for the header", async () => {
  await expect(readRows({ total: t.int() }, csv("name,totl\na,1\nTotal,1\n"))).rejects.toThrow(
    'Did you mean "totl"?',
  );
});

test("an empty file, and a header alone, have no rows", async () => {
  expect(await readRows(product, csv(""))).toEqual([]);
  expect(await readRows(product, csv("sku,unitPrice"))).toEqual([]);
  expect((await readTable(csv("a,b\n"))).columns).toEqual(["a", "b"]);
});

test("the option header names a line, however far down", async () => {
  const file = csv(`${"note, and more\n".repeat(200)}sku;unit price\n00501;3,75\n`);
  expect(await readRows(product, file, { header: 201 })).toEqual(TEA);
  await expect(readRows(product, csv("a\n\nsku\n"), { header: 2 })).rejects.toThrow("starts on line 3");
});

test("without a header, columns go by position, by letters, or in declared order", async () => {
  const file = csv("00501;3,75\n");
  expect(
    await readRows({ unitPrice: t.decimal(10, 2).at("B"), sku: t.text().at(0) }, file, { header: false }),
  ).toEqual(TEA);
  expect(await readRows(product, file, { header: false })).toEqual(TEA);
  expect((await readTable(file, { header: false })).toRecords()).toEqual([{ A: "00501", B: "3,75" }]);
});

test("a target that goes by position never loses its first row to a guess", async () => {
  const placed = { sku: t.text().at(0), unitPrice: t.decimal(10, 2).at(1) };
  expect(await readRows(placed, csv("00501,3.75\n"))).toEqual(TEA);
  expect(await readRows(placed, csv("Code,Cost\n00501,3.75\n"))).toEqual(TEA);
  expect(await readRows(t.int(), csv("1\n2\n"))).toEqual([1, 2]);
  await expect(readRows({ a: t.text().at(0) }, csv("x\ny\n"))).rejects.toThrow("header: false");
});

test("in a range, numbers count from its first column and letters are the sheet's", async () => {
  const file = csv("x,x,x,x\nx,00501,3.75,x\nx,x,x,x\n");
  const options = { range: "B2:C2", header: false } as const;
  expect(await readRows({ sku: t.text().at(0), unitPrice: t.decimal().at(1) }, file, options)).toEqual(TEA);
  expect(await readRows({ sku: t.text().at("B"), unitPrice: t.decimal().at("C") }, file, options)).toEqual(
    TEA,
  );
  await expect(readRows({ sku: t.text().at("A") }, file, options)).rejects.toThrow("inside the range");
});

test("without a target, titles are passed over but a data frame's header is not", async () => {
  expect((await readTable(csv("Report\n\na,b,c\n1,2,3\n4,5,6\n"))).columns).toEqual(["a", "b", "c"]);
  expect((await readTable(csv("Report\nat,the,top\na,b,c,d\n1,2,3,4\n5,6,7,8\n"))).columns).toEqual([
    "a",
    "b",
    "c",
    "d",
  ]);
  expect((await readTable(csv(",v\nx,p\ny,q\n"))).toRecords()).toEqual([
    { A: "x", v: "p" },
    { A: "y", v: "q" },
  ]);
});

test("duplicate and dangerous names are plain data", async () => {
  expect((await readTable(csv("a,a,__proto__\n1,2,3\n"))).columns).toEqual(["a", "a", "__proto__"]);
  await expect(readRows({ a: t.int() }, csv("a,a\n1,2\n"))).rejects.toMatchObject({
    code: "AMBIGUOUS_COLUMN",
  });
});

test("extra and missing act as in mapping, and a nameless empty column is not extra", async () => {
  expect(await readRows(product, csv("sku,,unitPrice,\n00501,,3.75,\n"), { extra: "error" })).toEqual(TEA);
  await expect(readRows(product, csv("sku,unitPrice,x\n1,2,3\n"), { extra: "error" })).rejects.toMatchObject({
    code: "EXTRA_COLUMN",
  });
  expect(await readRows(product, csv("sku\n1\n"), { missing: "ignore" })).toEqual([{ sku: "1" }]);
});

test("every kind of target reads a file", async () => {
  const file = csv("Stock\n\nId;Artist Name;Price;;\n1;Ann;2,5;;\n");
  class Plain {
    id = 0;
    price = 0;
  }
  expect(await readRows(Plain, file)).toStrictEqual([Object.assign(new Plain(), { id: 1, price: 2.5 })]);
  expect(await readRows({ artist: t.embedded({ name: t.text() }) }, file)).toEqual([
    { artist: { name: "Ann" } },
  ]);
  expect(await readRows(z.object({ id: z.coerce.number(), artistName: z.string() }), file)).toEqual([
    { id: 1, artistName: "Ann" },
  ]);
  expect(
    await readRows(
      fromRow((row) => row.toRecord()),
      file,
    ),
  ).toEqual([{ Id: "1", "Artist Name": "Ann", Price: "2,5" }]);
  expect(await readRows(split([{ id: t.int() }, { price: t.float() }], { on: "Price" }), file)).toEqual([
    [{ id: 1 }, { price: 2.5 }],
  ]);
});

test("an optional object with empty cells is null, not an object of empty texts", async () => {
  const shape = { id: t.int(), home: t.embedded({ street: t.text(), city: t.text() }).nullable() };
  expect(await readRows(shape, csv("id,home_street,home_city\n1,,\n2,,Oslo\n"))).toEqual([
    { id: 1, home: null },
    { id: 2, home: { street: "", city: "Oslo" } },
  ]);
});
