import { createReadStream, existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { connect, defineEntity, t } from "rowcast";
import { type FileProgress, issueTable, readRows, readTable, streamRows, tryReadRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../support/failure.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { collect, csv, row, workbook } from "./sources.ts";

const item = { name: t.text(), count: t.int() };
const TEXT = "name,count\n😀,1\n";

test("a source is a path, a URL, bytes, a Blob or a stream", async () => {
  const path = join(temporaryFolder(), "really-csv.xlsx");
  writeFileSync(path, TEXT);
  const bytes = new TextEncoder().encode(TEXT);
  const sources = [
    path,
    pathToFileURL(path),
    bytes,
    bytes.buffer,
    new Blob([TEXT]),
    new Blob([TEXT]).stream(),
    createReadStream(path),
    Readable.from(TEXT.split("")),
  ];
  for (const source of sources) expect(await readRows(item, source)).toEqual([{ name: "😀", count: 1 }]);
});

test("a source that cannot be read says why", async () => {
  const folder = temporaryFolder();
  await expect(readRows(item, join(folder, "absent.csv"))).rejects.toMatchObject({ code: "FILE_UNREADABLE" });
  await expect(readRows(item, folder)).rejects.toMatchObject({ code: "FILE_UNREADABLE" });
  await expect(readRows(item, TEXT)).rejects.toThrow("Buffer.from(text)");
  await expect(readRows(item, 5 as never)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  const stream = createReadStream(join(folder, "absent.csv"));
  const rows = streamRows(item, stream);
  await new Promise<void>((resolve) => stream.on("close", resolve));
  await expect(collect(rows)).rejects.toMatchObject({ code: "FILE_UNREADABLE" });
});

test("every bad cell is reported, and the issues print as a table", async () => {
  const shape = { count: t.int(), day: t.date(), pin: t.int().hidden() };
  const { items, issues } = await tryReadRows(
    shape,
    csv("Day,Count,Pin\n2024-01-01,1,1\n\nsoon,two,s3cret\n"),
  );
  expect(items).toHaveLength(1);
  expect(String(issueTable(issues))).toBe(
    [
      "Line  Column  Value     Problem",
      "----  ------  --------  -------------------------------------------",
      '   4  Day     soon      expected a date (YYYY-MM-DD), got "soon"',
      '   4  Count   two       expected a whole number, got "two"',
      "   4  Pin     [hidden]  expected a whole number, got a hidden value",
    ].join("\n"),
  );
});

test("a secret stays out of the issues of rows that are out of step or ambiguous", async () => {
  const { issues } = await tryReadRows(
    { a: t.text(), pin: t.int().hidden() },
    csv('a;pin\nx;y;9871\n"x;9872\nx;9.873\n'),
  );
  expect(issues).toHaveLength(3);
  expect(JSON.stringify(issues)).not.toMatch(/9\.?87/);
});

test("a stream gives the rows before a bad one", async () => {
  const rows = streamRows(item, csv("name,count\na,1\nb,x\n"));
  expect((await rows.next()).value).toEqual({ name: "a", count: 1 });
  await expect(rows.next()).rejects.toMatchObject({ code: "MAPPING_FAILED", issues: [{ row: 1, line: 3 }] });
});

function endlessItems(): Readable {
  return Readable.from(
    (function* () {
      yield "name,count\n";
      while (true) yield "tea,1\n".repeat(1000);
    })(),
  );
}

test("leaving a stream early, a header that does not fit, and a signal each close the source", async () => {
  const [left, misfit, aborted] = [endlessItems(), endlessItems(), endlessItems()];
  for await (const _ of streamRows(item, left)) break;
  await expect(readRows({ other: t.int() }, misfit)).rejects.toMatchObject({ code: "MISSING_COLUMN" });
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  await expect(readRows(item, aborted, options)).rejects.toMatchObject({ code: "CANCELLED" });
  expect([left, misfit, aborted].map(({ destroyed }) => destroyed)).toEqual([true, true, true]);
});

test.skipIf(!existsSync("/proc/self/fd"))("no file stays open, however a read ends", async () => {
  const folder = temporaryFolder();
  const rows = 20_000;
  writeFileSync(join(folder, "a.csv"), `name,count\n${"tea,1\n".repeat(rows * 5)}`);
  writeFileSync(
    join(folder, "a.xlsx"),
    await workbook(
      { Notes: row("x").repeat(rows), Data: row("name", "count") + row("tea", "1").repeat(rows) },
      { compress: false },
    ),
  );
  const openFiles = () => readdirSync("/proc/self/fd").length;
  const before = openFiles();
  for (const path of [join(folder, "a.csv"), join(folder, "a.xlsx")]) {
    await readTable(path);
    for await (const _ of streamRows(item, path)) break;
    await expect(readRows({ name: t.int() }, path)).rejects.toThrow("Line 2");
    await expect(readRows({ other: t.int() }, path)).rejects.toThrow("no column");
  }
  await expect.poll(openFiles).toBeLessThanOrEqual(before);
});

test("progress rises to the whole file", async () => {
  const file = csv(`name,count\n${"tea,1\n".repeat(50_000)}`);
  const reports: FileProgress[] = [];
  await readRows(item, file, { onProgress: (progress) => reports.push(progress) });
  expect(reports[0]!.rows).toBeLessThan(50_000);
  expect(reports.at(-1)).toEqual({ rows: 50_000, bytes: 300_011, totalBytes: 300_011 });
});

test("good and bad rows under a title keep their lines", async () => {
  expect(await tryReadRows(item, csv("Title\nName;Count\ntea;1 000\nbad;x;y\n"))).toMatchObject({
    items: [{ name: "tea", count: 1000 }],
    issues: [{ line: 4, row: 1 }],
  });
});

test("a file streams into a table, all or nothing", async () => {
  const Item = defineEntity(class Item {}, { table: "item", columns: item });
  const db = await connect(":memory:");
  await db.script("create table item (name text, count integer)");
  const items = db.repository(Item);
  await expect(items.insertMany(streamRows(Item, csv("name,count\na,1\nb,x\n")))).rejects.toThrow("Line 3");
  expect(await items.insertMany(streamRows(Item, csv("name,count\na,1\nb,2\n")))).toBe(2);
  expect(await items.count()).toBe(2);
  await db.close();
});

test("the example's untidy price list has one bad cell", async () => {
  const product = {
    sku: t.text(),
    productName: t.text(),
    unitPrice: t.decimal(10, 2),
    inStock: t.int(),
    released: t.date(),
  };
  const { items, issues } = await tryReadRows(
    product,
    new URL("../../examples/shop/untidy-products.csv", import.meta.url),
  );
  expect(items[2]).toEqual({
    sku: "COF-020",
    productName: "Café crème beans",
    unitPrice: "12.90",
    inStock: 1200,
    released: "2024-02-01",
  });
  expect(issues).toMatchObject([{ line: 7, column: "Unit Price", value: "on request" }]);
});

test("a signal ends the wait for a stream that has stalled", async () => {
  const stalled = new Readable({ read() {} });
  stalled.push("id\n1\n");
  const webStream = new ReadableStream<Uint8Array>();
  for (const source of [stalled, webStream]) {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 20);
    const error = await rejectionOf(readRows({ id: t.int() }, source, { signal: controller.signal }));
    expect(error.code).toBe("CANCELLED");
  }
  expect(stalled.destroyed).toBe(true);
});
