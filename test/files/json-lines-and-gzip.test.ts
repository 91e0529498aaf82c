import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { nest, t } from "rowcast";
import { readRows, readTable, streamRows, tryReadRows, writeRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../support/failure.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { collect, csv, inPieces, row, workbook } from "./sources.ts";

test("JSON Lines keeps every digit, both ways", async () => {
  const shape = {
    id: t.bigint(),
    price: t.decimal(),
    rate: t.float(),
    ok: t.boolean(),
    note: t.text().nullable(),
    doc: t.json(),
  };
  const items = [
    {
      id: 9007199254740993n,
      price: "12345678901234567890.10",
      rate: 0.1 + 0.2,
      ok: true,
      note: "=1\n",
      doc: { a: [1] },
    },
    { id: 1000000000000000n, price: "1.000", rate: 1e21, ok: false, note: null, doc: "12" },
  ];
  const path = join(temporaryFolder(), "rows.jsonl");
  await writeRows(shape, items, path);
  expect(readFileSync(path, "utf8").split("\n")[0]).toBe(
    '{"id":9007199254740993,"price":12345678901234567890.10,"rate":0.30000000000000004,"ok":true,"note":"=1\\n","doc":{"a":[1]}}',
  );
  expect(await tryReadRows(shape, path)).toEqual({ items, issues: [], notes: [] });
  expect((await readTable(path)).rows[0]!.slice(0, 2)).toEqual([
    9007199254740993n,
    "12345678901234567890.10",
  ]);
});

test("cells go by key, and a bad line is an issue of its own", async () => {
  const text =
    '{"a":"x"}\r\n\n{ "b" : {"n": 9007199254740993}, "\\u0061":"}\\","}\n[1]\n{"a":"x","a":"y"}\n{"a":null}\n{"a":';
  const shape = { a: t.text(), b: t.embedded({ n: t.bigint() }).nullable() };
  const { items, issues } = await tryReadRows(shape, inPieces(csv(text), 3));
  expect(items).toEqual([
    { a: "x", b: null },
    { a: '}",', b: { n: 9007199254740993n } },
  ]);
  expect(issues.map(({ line }) => line)).toEqual([4, 5, 6, 7]);
  await expect(readTable(csv('[{"a":1}]'))).rejects.toThrow("JSON array");
});

test("a key that a stream meets too late is an issue, if the target reads it", async () => {
  const file = csv(`${'{"a":1}\n'.repeat(30_000)}{"a":1,"c":1}\n{"a":1,"b":2}\n`);
  const shape = { a: t.int(), b: t.int().nullable().optional() };
  expect((await readRows(shape, file)).at(-1)).toEqual({ a: 1, b: 2 });
  const notes = [];
  const rows = streamRows(shape, file, { onNote: (note) => notes.push(note) });
  await expect(collect(rows)).rejects.toThrow(/^Line 30002.*lookAhead/);
  expect(notes).toMatchObject([{ line: 30_001, column: "c" }]);
});

test("a nest goes through JSON Lines", async () => {
  const target = nest({ id: t.int().key() }, { tags: [{ name: t.text() }] });
  const items = [
    { id: 1, tags: [{ name: "a" }, { name: "b" }] },
    { id: 2, tags: [] },
  ];
  const path = join(temporaryFolder(), "rows.ndjson");
  await writeRows(target, items, path);
  expect(await readRows(target, path)).toEqual(items);
});

test("gzip is unpacked, whatever it holds and however it is cut", async () => {
  for (const bytes of [csv("v\nx\n"), csv('{"v":"x"}'), await workbook(row("v") + row("x"))])
    for (const source of [gzipSync(bytes), inPieces(gzipSync(bytes), 7)])
      expect(await readRows({ v: t.text() }, source)).toEqual([{ v: "x" }]);
  expect(await readRows(t.int(), Buffer.concat([gzipSync("v\n1\n"), gzipSync("2\n")]))).toEqual([1, 2]);
});

test("gzip that is too large, cut short or followed by other bytes is refused", async () => {
  const file = gzipSync(`v\n${"x".repeat(99).concat("\n").repeat(5000)}`);
  expect(await readTable(file)).toHaveLength(5000);
  expect((await rejectionOf(readTable(file, { limits: { unpackedSize: 100_000 } }))).code).toBe(
    "LIMIT_EXCEEDED",
  );
  for (const damaged of [file.subarray(0, -4), Buffer.concat([file, csv("more\n")])])
    expect((await rejectionOf(readTable(damaged))).code).toBe("FILE_MALFORMED");
});

test("leaving a gzip stream early closes it, though it has stalled", async () => {
  const stalled = new Readable({ read() {} });
  stalled.push(gzipSync(`v\n${Array.from({ length: 50_000 }, (_, at) => at).join("\n")}`));
  for await (const _ of streamRows(t.int(), stalled)) break;
  expect(stalled.destroyed).toBe(true);
});
